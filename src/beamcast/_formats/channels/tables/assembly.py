"""Make the channel of a table from its columns' roles, and say what was read."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.axis_names import role_of
from ...._support.choices import Ambiguous, Choice
from ...._support.wording import counted, listed
from ..tree.nodes import FileNode, Group, LazyArray, complex_from, group_of, in_memory
from ..tree.pairs import PARTS, joined
from .blocks import in_blocks, paired_rows, with_odd_rows
from .columns import columns_text, parse_columns
from .indices import by_indices, check_one_value, check_rows, distinct, ranks_of
from .names import is_row_number
from .roles import check_title, established
from .table import COMPLEX, INDEX_ROLES, TEXT, AmbiguousRoles, Column, Roles, TableHints

_MEANINGS = {"": "the channel", **PARTS, **{role: f"the {role} index" for role in INDEX_ROLES}}


def read_table(
    columns: list[Column], title: list[str], hints: TableHints, notes: list[str], ambiguity: Ambiguous | None
) -> FileNode:
    """Return the channel as one array, or as H in a group with the named columns of numbers that stand beside it."""
    try:
        roles = parse_columns(hints.columns, columns) if hints.columns is not None else established(columns, hints)
        roles = _with_named_indices(columns, roles)
        array = _channel(columns, roles, hints)
        if not array.is_complex and hints.columns is None and "complex" not in "".join(hints.axis_words):
            check_title(title, roles[""])
    except AmbiguousRoles as unsettled:
        readings = unsettled.readings
        meanings = {columns_text(r, columns): _told(columns, _with_named_indices(columns, r)) for r in readings}
        choices = [Choice({"columns": text}, "; ".join(told)) for text, told in meanings.items()]
        roles = _with_named_indices(columns, {"": _entries(unsettled.readings[-1])})
        array = in_memory(_side_by_side(roles[""]), ambiguity=Ambiguous(unsettled.problem, choices))
    array = replace(array, columns=tuple(c.name for c in _entries(roles)), ambiguity=ambiguity or array.ambiguity)
    lay_out = partial(_laid_out, columns, roles, hints)

    def variable(column: Column) -> LazyArray:
        return in_memory(column.numbers, lay_out=lay_out)

    named = {c.name: c for c in columns if c.name and c.form != TEXT}
    table = Group({name: partial(variable, c) for name, c in named.items()}, any_case=True)
    array = replace(array.noted(*_told(columns, roles), *notes), table=table, users=_users(roles))
    beside = [c for c in _aside(columns, roles) if c.name and c.form != TEXT and not is_row_number(c, columns)]
    return group_of({c.name: variable(c) for c in beside} | {"H": array}, main="H") if beside else array


def _laid_out(
    columns: list[Column], roles: Roles, hints: TableHints, values: NDArray[Any], has_parts: bool
) -> LazyArray:
    """Arrange values that stand beside the channel, one or a list of them in each row, as the channel's rows are."""
    values = values.reshape(len(values), -1)
    places = {role: ranks_of(roles[role]) for role in INDEX_ROLES if role in roles}
    if halves := paired_rows(columns, hints):
        first, second = values[halves]
        if not has_parts and ((first != second) & ~np.isnan(first) & ~np.isnan(second)).any():
            raise InputError("it differs between the row of a real part and that of its imaginary part")
        is_whole = not has_parts or np.iscomplexobj(values)
        values = np.asarray(np.where(np.isnan(first), second, first)) if is_whole else complex_from(first, second)
        places = {role: ranks[halves[0]] for role, ranks in places.items()}
    if len(places) > 1:
        if len(set(zip(*places.values(), strict=True))) < len(values):
            raise InputError(f"its table has more than one row for the same {' and '.join(places)}")
        return replace(by_indices(values, places, hints), users=_users(roles))
    array = in_memory(values, axis_names=(next(iter(places), ""), ""), users=_users(roles))
    return array if halves or places or hints.has_parts(0) else in_blocks(array, columns, hints)


def _users(roles: Roles) -> tuple[str, ...]:
    """Return the users' labels: beside another index in the order of their ranks, and else of their rows."""
    if len(index := roles.get("user", [])) != 1:
        return ()
    labels = index[0].cells if index[0].form == TEXT else list(map(str, index[0].numbers.tolist()))
    is_ranked = "antenna" in roles or "batch" in roles
    rows = np.unique(index[0].ranks, return_index=True)[1].tolist() if is_ranked else range(len(labels))
    return tuple(dict.fromkeys(labels[row] for row in rows))


def _with_named_indices(columns: list[Column], roles: Roles) -> Roles:
    named = Roles()
    for column in _without_role(columns, roles):
        if column.index_role and column.index_role not in roles:
            named.setdefault(column.index_role, []).append(column)
    is_one_instance = list(named) == ["batch"] and not roles.keys() & INDEX_ROLES and distinct(named["batch"]) == 1
    return roles if is_one_instance else roles | named


def _entries(roles: Roles) -> list[Column]:
    return [column for role in ("", *PARTS) for column in roles.get(role, [])]


def _aside(columns: list[Column], roles: Roles) -> list[Column]:
    used = {column for role in _MEANINGS for column in roles.get(role, [])}
    return [column for column in columns if column not in used]


def _without_role(columns: list[Column], roles: Roles) -> list[Column]:
    """Return the columns set aside that the caller did not skip, and that could therefore be indices."""
    return [column for column in _aside(columns, roles) if column not in roles.get("skip", [])]


def _told(columns: list[Column], roles: Roles) -> list[str]:
    if not columns[0].name and len(roles.get("", [])) == len(columns):
        return [f"the channel in all {counted(len(columns), 'column')}"]
    parts = [f"{meaning} in {_which(roles[role])}" for role, meaning in _MEANINGS.items() if role in roles]
    aside = _aside(columns, roles)
    return ["; ".join(parts), *[f"set aside: {_which(aside)}"] * bool(aside)]


def _which(columns: list[Column]) -> str:
    return f"column{'s' * (len(columns) > 1)} {listed(columns, 8)}"


def _channel(columns: list[Column], roles: Roles, hints: TableHints) -> LazyArray:
    parts = {role: in_memory(_side_by_side(roles[role])) for role in ("", *PARTS) if role in roles}
    values = (parts[""] if list(parts) == [""] else joined(**parts)).whole()
    places = {role: ranks_of(roles[role]) for role in INDEX_ROLES if role in roles}
    aside, notes = [column for column in _without_role(columns, roles) if not hints.claims(column)], []
    if halves := paired_rows(columns, hints):
        if np.iscomplexobj(values) or any((ranks[halves[0]] != ranks[halves[1]]).any() for ranks in places.values()):
            raise InputError("its rows are labelled as real and imaginary parts, but do not match as such")
        values, places = complex_from(*values[halves]), {role: ranks[halves[0]] for role, ranks in places.items()}
        aside, notes = [], ["the rows were paired as real and imaginary parts, by their labels"]
    check_rows(aside, roles, values.shape)
    check_one_value(roles)
    across, order = _across(roles)
    if len(places) > 1:
        return by_indices(values, places, hints).noted(*notes, *order)
    labels = next((column.cells for column in columns if column.form == TEXT and not halves), [])
    down = next(iter(places), "") or _shared_role(labels)
    array = in_memory(values, axis_names=(down, across) if down != across else ())
    array = with_odd_rows(array, labels, hints) if columns[0].form == TEXT else array
    is_settled = halves or places or hints.has_parts(0)
    return (array if is_settled else in_blocks(array, columns, hints)).noted(*notes, *order)


def _across(roles: Roles) -> tuple[str, list[str]]:
    """Return the role that the channel's columns have by name, and a note if they are out of numerical order."""
    names = [column.key for column in roles.get("re") or _entries(roles)]
    role = _shared_role(names)
    numbering = [[int(digits[:9]) for digits in re.findall("[0-9]+", name)] for name in names] if role else []
    note = f"the columns are taken in the file's order, not by their numbers: {listed(names, 4)}"
    return role, [note] * (numbering != sorted(numbering))


def _side_by_side(columns: list[Column]) -> NDArray[Any]:
    if any(column.is_list or column.form == TEXT for column in columns):
        return np.column_stack([column.numbers for column in columns])
    numbers = columns[0].table if any(column.form == COMPLEX for column in columns) else columns[0].table.real
    return numbers[:, [column.position for column in columns]]


def _shared_role(names: list[str]) -> str:
    """Return the role of an axis whose entries have these names, as in ant1, ant2, ant3."""
    roles = {role_of(name.removeprefix("h_")) for name in {name.rstrip("0123456789") for name in names}}
    return (roles.pop() if len(roles) == 1 else None) or ""
