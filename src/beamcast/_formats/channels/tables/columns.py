"""Parses the language of --columns: which columns of a table hold the channel, and which are its indices."""

import re
from itertools import pairwise

from ...._errors import InputError
from ...._support.wording import listed, shown
from ..tree.pairs import PARTS
from .roles import as_polar, check_not_polar
from .table import COMPLEX, INDEX_ROLES, Column, Roles, as_channel

_POSITIONS = re.compile(r"(-?[0-9]{1,9})|(-?[0-9]{0,9}):(-?[0-9]{0,9})(?::([1-9][0-9]{0,8}))?")


def parse_columns(text: str, columns: list[Column]) -> Roles:
    """Parse names, positions or slices, each with a role or else part of the channel: user=rx,antenna=tx,re,im."""
    roles: Roles = {}
    for word in map(str.strip, text.split(",")):
        role, equals, which = word.partition("=")
        if not equals or role not in (*INDEX_ROLES, *PARTS, "skip"):
            role, which = "", word
        for column in _named(which, columns):
            roles.setdefault(role or column.index_role or "", []).append(column)
    chosen = [column for group in roles.values() for column in group]
    if len(set(chosen)) < len(chosen):
        raise InputError("--columns names a column twice")
    if not set(roles) - {*INDEX_ROLES, "skip"}:
        raise InputError("--columns must name the channel's columns too, as in --columns user=rx,antenna=tx,re,im")
    entries = roles.pop("", [])
    channel = as_polar(entries) or as_channel(entries)
    if "" in channel and "re" in channel:
        raise InputError("--columns mixes real and imaginary parts with other columns; name an index as in user=rx")
    check_not_polar([column for column in channel.get("", []) if column.form < COMPLEX])
    return roles | {role: roles.get(role, []) + group for role, group in channel.items()}


def _named(which: str, columns: list[Column]) -> list[Column]:
    named = [c for c in columns if c.name == which] or [c for c in columns if c.name.lower() == which.lower()]
    found, places = _POSITIONS.fullmatch(which), range(columns[0].table.shape[1])
    if not found:
        if not named or not which:
            raise InputError(f"--columns: there is no column '{shown(which)}'; it has {listed(columns)}")
        return named
    single, *bounds = found.groups()
    ends = [int(single), int(single) + 1 or None] if single else [int(e) if e else None for e in bounds]
    wanted = places[slice(*ends)]
    chosen = [column for column in columns if column.position in wanted]
    if not chosen or any(abs(end or 0) > len(places) for end in ends[:2]):
        raise InputError(f"'{which}' in --columns is out of range: there are {len(places)} columns, counted from 0")
    if named and named != chosen:
        raise InputError(
            f"'{which}' in --columns could be a name or a position; write {_slices(named[:1])[0]} for the column of "
            f"that name, or {_slices(chosen)[0]} for that position"
        )
    return chosen


def columns_text(roles: Roles, columns: list[Column]) -> str:
    """Return the --columns that gives these roles: by names where they are few and plain."""
    names, words = [column.name for column in columns], []
    for role, group in roles.items():
        runs = _slices(group)
        are_plain = (re.fullmatch(r"(?a)[^\W\d]\w*", c.name) and names.count(c.name) == 1 for c in group)
        if len(group) < 4 + len(runs) and all(are_plain):
            runs = [column.name for column in group]
        words += [f"{role}={which}" if role else which for which in runs]
    return ",".join(words)


def _slices(group: list[Column]) -> list[str]:
    """Return one slice if the columns are evenly spaced, and else one each."""
    steps = {after.position - before.position for before, after in pairwise(group)}
    if len(steps) != 1 or min(steps) < 0:
        return [f"{column.position}:{column.position + 1}" for column in group]
    return [f"{group[0].position}:{group[-1].position + 1}" + f":{min(steps)}" * (min(steps) > 1)]
