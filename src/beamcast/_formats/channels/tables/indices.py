"""Decides what a row of a table is: a user, an antenna, or one entry of a matrix that its index columns lay out."""

import re
from itertools import combinations, permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.axis_names import role_of
from ...._support.wording import listed
from ..tree.nodes import LazyArray, in_memory
from .names import OF_A_USER, POSITION
from .table import INDEX_ROLES, TEXT, WHOLE, AmbiguousRoles, Column, Roles, TableHints

Index = list[Column]  # one column, or several that tell one thing together, as x and y do
_MOST_INDICES = 20


def ranks_of(index: Index) -> NDArray[np.intp]:
    ranks = index[0].ranks
    for column in index[1:]:
        ranks = np.unique(ranks * len(ranks) + column.ranks, return_inverse=True)[1]
    return ranks


def distinct(index: Index) -> int:
    return int(ranks_of(index).max()) + 1


def check_rows(aside: list[Column], roles: Roles, shape: tuple[int, ...]) -> None:
    """Check that no two of the channel's rows have the same indices, and that no column set aside is an index."""
    named = [column for role in INDEX_ROLES for column in roles.get(role, [])]
    if named and distinct(named) >= shape[0]:
        return
    others = [c for c in aside if not c.is_list and not OF_A_USER.fullmatch(c.key)][:_MOST_INDICES]
    place = [column for column in others if POSITION.fullmatch(column.key)]
    spare = [index for index in [place, *([c] for c in others if c not in place)] if index and _repeats(index)]
    is_one_value = shape[1] == 1 and not any(column.key[-1:].isdigit() for column in roles.get("", roles.get("re", [])))
    if named:
        problem = f"it has more than one row for the same {listed(named)}"
    elif spare and (is_one_value or len(spare[0]) > 1 or any(map(_is_grid, combinations(spare, 2)))):
        repeated = listed([column for index in spare for column in index])
        problem = f"its rows repeat their {repeated}, so a row may not be one user or antenna"
        if len(spare) == 1:  # with one user or one antenna, the other index does not repeat
            spare += [[column] for column in others if column.form <= WHOLE and column not in spare[0]][-1:]
    else:
        return
    raise AmbiguousRoles(problem, _readings(roles, named, spare, shape[1]))


def check_one_value(roles: Roles) -> None:
    """Check that, with a user and an antenna column, the channel is one column, or one for each part."""
    indices = {role: group for role, group in roles.items() if role in (*INDEX_ROLES, "skip")}
    parts = {role: group for role, group in roles.items() if role not in indices}
    count = len(next(iter(parts.values())))
    if "user" in roles and "antenna" in roles and count > 1 and all(len(group) == count for group in parts.values()):
        names = listed([column for group in parts.values() for column in group])
        each = [indices | {role: [group[k]] for role, group in parts.items()} for k in range(min(count, 5))]
        raise AmbiguousRoles(f"a row is one user's entry for one antenna, but has several values: {names}", each)


def _readings(roles: Roles, named: Index, spare: list[Index], width: int) -> list[Roles]:
    """List the readings of the channel: with some of the `spare` columns as its indices, or row by row."""
    readings = []
    for names in (("user", "antenna"), INDEX_ROLES) if width == 1 else (("batch", "user"),):
        lacking = [name for name in names if name not in roles]
        for chosen in permutations(spare[:3], len(lacking)) if lacking else ():
            readings.append(roles | dict(zip(lacking, chosen, strict=True)))
    skipped = [*roles.get("skip", []), *named, *(column for index in spare for column in index)]
    values = {role: group for role, group in roles.items() if role not in INDEX_ROLES}
    return [*readings, values | {"skip": skipped}]


def _repeats(index: Index) -> bool:
    """Say whether cells repeat as an index does. A constant counts if it is 0 or 1, and labels like h_1_2 hold two."""
    first = index[0]
    if first.form == TEXT and all(re.fullmatch(r"\D*\d+\D+\d+\D*", cell) for cell in first.cells):
        return len({re.findall(r"\d+", cell)[0] for cell in first.cells}) < len(first.cells)
    start = re.sub(r"\D", "", first.cells[0]) if first.form == TEXT else f"{first.numbers[0]:g}"
    return distinct(index) < len(first.ranks) and (distinct(index) > 1 or start in ("0", "1"))


def _is_grid(two: tuple[Index, Index]) -> bool:
    return min(map(distinct, two)) > 1 and distinct(two[0] + two[1]) == distinct(two[0]) * distinct(two[1])


def by_indices(values: NDArray[Any], places: dict[str, NDArray[np.intp]], hints: TableHints) -> LazyArray:
    """Lay out a table with one row an entry, as in user,antenna,re,im, or one for each user of each instance."""
    lacking = tuple(role for role in ("user", "antenna") if role not in places)
    if not lacking and values.shape[1] != 1:
        raise InputError(f"a row is one user's entry for one antenna, so it takes one value, not {values.shape[1]}")
    shape = tuple(int(ranks.max()) + 1 for ranks in places.values())
    if np.prod(shape, dtype=float) > 100 * len(values):
        raise InputError(f"it has a row for hardly any of the pairs of {' and '.join(places)}")
    whole = np.full(shape + values.shape[1:] * len(lacking), np.nan, dtype=values.dtype)
    whole[tuple(places.values())] = values if lacking else values[:, 0]
    # Such a table has no order of its own, so the order in --axes only sets the conjugation.
    names, asked = [*places, *lacking], [role_of(word.partition("=")[0]) for word in hints.axis_words]
    unnamed = iter([name for name in names if name not in asked])
    order = [role or next(unnamed, "") for role in asked]
    order = order if sorted(order) == sorted(names) else names
    return in_memory(whole.transpose([names.index(name) for name in order]), axis_names=tuple(order))
