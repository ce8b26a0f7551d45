"""Describes a table's columns, and what the caller says about them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.axis_names import role_of
from ...._support.wording import shown
from ..cells.numbers import Listed, is_missing
from ..cells.rows import TextRow
from ..tree.nodes import FileNode
from ..tree.pairs import find_pairs

INDEX_ROLES = ("batch", "user", "antenna")
TEXT, WHOLE, FRACTION, COMPLEX = range(4)  # the forms of a column, the plainest first
Roles = dict[str, list["Column"]]  # by the words of --columns; "" is for the channel's own entries


class AmbiguousRoles(Exception):
    """The roles are not settled, and could be any of `readings`."""

    def __init__(self, problem: str, readings: list[Roles]) -> None:
        self.problem, self.readings = problem, readings


@dataclass(frozen=True)
class TableHints:
    """Holds what the caller said about a table."""

    var: str | None = None
    axes: str | None = None
    columns: str | None = None
    header_lines: int | None = None
    claimed: frozenset[str] = frozenset()  # the names that other flags give, as for noise

    @property
    def axis_words(self) -> list[str]:
        return "".join(self.axes.lower().split()).split(",") if self.axes else []

    def of(self, name: str) -> "TableHints":
        """Return the hints for one sheet or named matrix: the caller's words are about the channel only."""
        is_meant = self.var is None or re.search(rf"(^|[,=/]) *{re.escape(name)}($|[,./])", self.var)
        claimed = frozenset(each.removeprefix(f"{name}.") for each in self.claimed)
        return replace(self, claimed=claimed) if is_meant else TableHints()

    def claims(self, column: "Column") -> bool:
        """Say whether another flag names it. The letter case counts only if some column has exactly that name."""
        loosely = (name for name in self.claimed if name.lower() in (column.name.lower(), column.key))
        return bool(column.name) and any(name == column.name or name not in column.header for name in loosely)

    def has_parts(self, axis: int) -> bool:
        """Say whether --axes says that the rows (0) or the columns (-1) are real and imaginary parts."""
        return bool(self.axes) and "/" in self.axis_words[axis]


Content = (
    FileNode | Callable[[TableHints], FileNode]
)  # of a file: with tables, it depends on what the caller says about them


@dataclass(eq=False)
class Column:
    position: int
    name: str  # "" if it has none
    key: str  # the name in lower case; h1 for both h1_re and h1_im
    form: int
    is_list: bool
    header: list[str]
    rows: list[TextRow]  # of a long, plain table only the first
    table: NDArray[Any]  # the numbers of every row and column; NaN for text and lists
    is_part: bool = False  # by its name, the real or imaginary part beside another column

    def __str__(self) -> str:
        is_unclear = self.header.count(self.name) > 1 if self.name else str(self.position) in self.header
        return f"{self.name or 'unnamed'} (at {self.position})" if is_unclear else self.name or str(self.position)

    @cached_property
    def cells(self) -> list[str]:
        return [row.cells[self.position] for row in self.rows]

    @cached_property
    def numbers(self) -> NDArray[Any]:
        """Return one value a row, or one row of values for a column of lists."""
        if self.form == TEXT:
            raise self.not_a_number()
        values = self._lists() if self.is_list else self.table[:, self.position]
        return values if self.form == COMPLEX else values.real

    @cached_property
    def ranks(self) -> NDArray[np.intp]:
        """Return each row's place among the different cells: numbers by size, and text by first appearance."""
        if self.form != TEXT and not self.is_list:
            return np.unique(self.numbers, return_inverse=True)[1]
        order = {cell: rank for rank, cell in enumerate(dict.fromkeys(self.cells))}
        return np.array([order[cell] for cell in self.cells])

    @property
    def index_role(self) -> str | None:
        """Return the role of a column named just "user", "antenna" or "batch", whose cells say which each row is."""
        role = role_of(self.name) if self.form <= WHOLE and not re.search("[0-9]", self.name) else None
        return role if role in INDEX_ROLES else None

    def not_a_number(self) -> InputError:
        return next(row for row in self.rows if self.position in row.words).not_a_number(self.position)

    def _lists(self) -> NDArray[np.complex128]:
        lists = [getattr(row.values[self.position], "items", []) for row in self.rows]
        length = max(map(len, lists))
        for row, cell, items in zip(self.rows, self.cells, lists, strict=True):
            if len(items) < length and not is_missing(cell):
                raise InputError(f"{row.place}, column '{shown(self)}': the longest list has {length} numbers")
        return np.array([items or [np.nan] * length for items in lists], dtype=np.complex128)


def columns_of(names: list[str], rows: list[TextRow], numbers: NDArray[Any]) -> list[Column]:
    """Return the columns that have a name or a cell."""
    has_fraction, is_empty = (numbers.real != numbers.real.round()).any(axis=0), np.isnan(numbers).all(axis=0)
    forms = np.select([numbers.imag.any(axis=0), has_fraction], [COMPLEX, FRACTION], WHOLE)
    forms[[position for row in rows for position in row.words]] = TEXT
    with_lists = {k for row in rows for k, value in enumerate(row.values) if type(value) is Listed}
    columns = [
        Column(k, name, name.lower(), form, k in with_lists and form != TEXT, names, rows, numbers)
        for k, (name, form) in enumerate(zip(names, forms.tolist(), strict=True))
        if name or not is_empty[k] or any(row.cells[k] for row in rows)
    ]
    for real, imaginary, key in _pairs(columns):
        real.key, real.is_part = imaginary.key, imaginary.is_part = key, True
    return columns


def _pairs(columns: list[Column]) -> list[tuple[Column, Column, str]]:
    real = [column for column in columns if column.name and TEXT < column.form < COMPLEX]
    return [(real[a], real[b], key) for a, b, key in find_pairs([column.name.lower() for column in real])]


def as_channel(columns: list[Column]) -> Roles:
    """Return these columns as the channel, with those that are named as its two parts paired."""
    pairs = _pairs(columns)
    paired = {column for pair in pairs for column in pair[:2]}
    roles = {"": [c for c in columns if c not in paired], "re": [p[0] for p in pairs], "im": [p[1] for p in pairs]}
    return {role: group for role, group in roles.items() if group}
