"""Tell the rows of numbers from titles, headers and remarks. A damaged row must never pass for one of those."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from ...._errors import InputError
from ...._support.axis_names import role_of
from ...._support.wording import shown
from .numbers import is_integer, looks_numeric, numbers_in

_HINTS = {
    r"\.\.\.|[\u2026\u22ee\u22ef]": "it was printed with parts left out",
    r"^\([0-9.]+\)$": "write it without brackets, with a minus sign if it is negative",
    r"^-?[0-9]{1,3}[,. ][0-9]{3}[,.]": "write it with no mark between thousands",
    r"^[ij]$": "write the imaginary unit as 1i",
    r"(: |=) ?[-(0-9]": "set its label apart as the numbers are",
    r"\],? *\[": "a cell may hold one list, but no lists within it",
}


@dataclass
class TextRow:
    line: int  # in the file, from 1
    cells: list[str]
    heading: str | None = None  # the comment just above it; "" after an empty line, and None right after a row
    separator: str | None = None  # None in a workbook

    @property
    def place(self) -> str:
        return f"{'line' if self.separator else 'row'} {self.line}"

    @cached_property
    def values(self) -> list[complex | None]:
        return numbers_in(self.cells)

    @cached_property
    def words(self) -> tuple[int, ...]:
        """Return the positions of the cells that are not numbers."""
        return tuple(k for k, value in enumerate(self.values) if value is None) if None in self.values else ()

    @cached_property
    def numbers(self) -> int:
        return len(self.cells) - len(self.words) - self.cells.count("") - self.cells.count("-")

    @cached_property
    def used(self) -> int:
        """Return the width without empty cells at the end."""
        return next((width for width in range(len(self.cells), 0, -1) if self.cells[width - 1]), 0)

    @property
    def is_numeric(self) -> bool:
        return self.numbers > 0 and self.numbers >= len(self.words) - 1

    def not_a_number(self, position: int) -> InputError:
        cell = self.cells[position]
        hint = next((f"; {text}" for pattern, text in _HINTS.items() if re.search(pattern, cell)), "")
        return InputError(f"{self.place}, column {position + 1}: '{shown(cell, 40)}' is not a number{hint}")


def start_of_numbers(rows: list[TextRow]) -> int:
    """Return the position of the first row that is not a title or a header of words."""
    forms = Counter((row.words, row.used) for row in reversed(rows) if row.is_numeric)
    labels, width = max(forms, key=lambda form: forms[form] * (form[1] - len(form[0])), default=((), 0))
    return next((position for position, row in enumerate(rows) if _is_data(row, labels, width)), 0)


def _is_data(row: TextRow, labels: tuple[int, ...], width: int) -> bool:
    """Say whether `row` is meant as a row of a table of this width, whose cells at `labels` are text."""
    strange = [row.cells[position] for position in row.words if position not in labels]
    if not strange:
        return row.numbers > 0 and (not row.words or row.used == width or row.numbers > 1)
    if row.words == (0,) and role_of(strange[0]) and all(map(is_integer, row.cells[1 : row.used])):
        return False  # such as "Users: 3" or "user,10,20"
    mistyped = all(map(looks_numeric, strange))
    if row.used == width:
        return row.numbers >= len(strange) or (mistyped and re.search(r"[0-9][.+-][0-9]", strange[0]) is not None)
    return (mistyped and row.numbers > 0) or row.numbers > len(row.words) + 1


def is_remark(row: TextRow, first: TextRow) -> bool:
    """Say whether a row is text below the table that begins with `first`. A row as wide as the table is not."""
    if row.numbers >= len(row.words) or looks_numeric(next(cell for cell in row.cells if cell)):
        return False
    return row.words != first.words and not row.used == first.used > 1
