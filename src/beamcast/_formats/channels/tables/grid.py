"""Find the table among rows of cells: its rows of numbers and its width."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.wording import counted, shown
from ..cells.numbers import looks_numeric
from ..cells.rows import TextRow, is_remark, start_of_numbers
from ..cells.splitting import names_in
from ..tree.nodes import FileNode
from ..tree.sizes import check_cells
from .assembly import read_table
from .header import header_ambiguity, is_numbered_header, names_of
from .table import TableHints, columns_of

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|std|min|max)\W*", re.IGNORECASE)
_SCALE_FACTOR = re.compile(r"(?:\w++=)?+[-+^.,0-9eE]++ *+[*x\xd7]|[*x\xd7] *+1(?:[.,]0*+)?+(?:[eE]|0\^)[-+0-9]++")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


class NoNumbers(InputError):
    """There is no row of numbers at all."""


def read_grid(rows: list[TextRow], hints: TableHints, tail: NDArray[Any] | None = None) -> FileNode:
    """Read the table in `rows`, and in the `tail` of plain numbers below them."""
    filled = _filled(rows)
    above, body, notes = _parts(filled, hints.header_lines)
    if len(filled) == 1 and body[0].numbers == 1 and body[0].words and not looks_numeric(body[0].cells[0]):
        raise NoNumbers("it holds no table of numbers")  # but a title, such as "Run 3"
    if gaps := [row for row in rows if row.cells and not row.used and body[0].line < row.line < body[-1].line]:
        notes.append(f"{gaps[0].place} has only empty cells, and was passed over")
    numbers = _numbers(body) if tail is None else np.vstack([_numbers(body), tail])
    width = numbers.shape[1]
    names = names_of(above, body, width)
    title = [] if names else [*names_in(filled[0]), *(cell for row in above[-3:] for cell in row.cells)]
    ambiguity = header_ambiguity(body[0], body[1:]) if hints.header_lines is None and len(set(names)) < width else None
    try:
        return read_table(columns_of(names or [""] * width, body, numbers), title[:1000], hints, notes, ambiguity)
    except InputError as error:
        raise ambiguity or error from None


def read_matrix(rows: list[TextRow]) -> NDArray[Any]:
    """Read rows with nothing but numbers, as between brackets."""
    body = _filled(rows)
    numbers = _numbers(body)
    return np.column_stack([column.numbers for column in columns_of([""] * numbers.shape[1], body, numbers)])


def _filled(rows: list[TextRow]) -> list[TextRow]:
    """Return the rows that are in use. An empty one, which may carry a comment, gives the next its heading."""
    check_cells(sum(len(row.cells) for row in rows))
    filled, heading = [], None
    for row in rows:
        if row.used:
            filled.append(row)
            row.heading = heading
        heading = None if row.used else (row.heading or "").strip().lstrip("#%/ ") or heading or ""
    if any(row.is_numeric for row in filled):
        return filled
    for row in filled:
        for position in row.words:
            if row.cells[position].startswith("[[") or all(looks_numeric(cell) for cell in row.cells if cell):
                raise row.not_a_number(position)
    raise NoNumbers("it holds no table of numbers")


def _parts(rows: list[TextRow], header_lines: int | None) -> tuple[list[TextRow], list[TextRow], list[str]]:
    """Return the rows above the numbers, the rows of numbers, and notes on what was left out."""
    start = start_of_numbers(rows) if header_lines is None else sum(row.line <= header_lines for row in rows)
    if start == len(rows):
        raise InputError(f"--header-lines {header_lines} leaves no row of numbers")
    notes, end = [], len(rows)
    if header_lines is None and is_numbered_header(rows[start], rows[start + 1 :]):
        if rows[start].cells[0] == "0":
            notes.append(f"{rows[start].place} only counts the columns, so it was taken as a header")
        start += 1 + start_of_numbers(rows[start + 1 :])
    for row in rows[:start]:
        if _SCALE_FACTOR.fullmatch("".join(row.cells)):
            raise InputError(f"{row.place} looks like a scale factor; multiply the values by it, and remove it")
    while end > start + 1 and is_remark(rows[end - 1], rows[start]):
        end -= 1
    if end < len(rows):
        notes.append(f"the text from {rows[end].place} on was passed over")
    return rows[:start], rows[start:end], notes


def _numbers(body: list[TextRow]) -> NDArray[np.complex128]:
    width = _width(body)
    if any("," in "".join(row.cells) for row in body):
        _check_decimal_marks(body)
    for row in body:
        if cell := next((row.cells[k] for k in row.words if _SUMMARY.fullmatch(row.cells[k])), None):
            raise InputError(f"{row.place} is a summary ('{shown(cell)}'); remove it")
    return np.array([row.values[:width] for row in body], dtype=np.complex128)


def _width(body: list[TextRow]) -> int:
    """Return the table's width. Every row must reach the last column in use, if only with empty cells."""
    width = min(len(row.cells) for row in body)
    if all(row.used <= width for row in body):
        return width
    usual = Counter(row.used for row in body).most_common(1)[0][0]
    odd = next(row for row in body if row.used > usual or len(row.cells) < usual)
    for position in odd.words:
        if position or looks_numeric(odd.cells[0]) or not body[0].words:
            raise odd.not_a_number(position)
    other = next(row for row in body if row.used == usual)
    raise InputError(f"{odd.place} has {counted(odd.used, 'value')}, but {other.place} has {usual}")


def _check_decimal_marks(body: list[TextRow]) -> None:
    """Refuse 1,234 or 1.234 where the other numbers do not show whether its mark is decimal or for thousands."""
    cells = [(row.place, c) for row in body for c, v in zip(row.cells, row.values, strict=True) if type(v) is complex]
    commas, points = ([(place, cell) for place, cell in cells if mark in cell] for mark in ",.")
    texts = cells if body[0].separator else commas  # a workbook's own numbers always have points
    if commas and points and any(_GROUPED.fullmatch(cell.replace(".", ",")) for _, cell in texts):
        both = " and ".join(f"{place} has '{shown(cell)}'" for place, cell in (commas[0], points[0]))
        raise InputError(f"{both}: use one decimal mark, and none between thousands")
    if 0 < len(commas) < len(cells) and all(_GROUPED.fullmatch(cell) for _, cell in commas):
        raise InputError(
            f"'{shown(commas[0][1])}' on {commas[0][0]} could have a decimal comma or a thousands comma; "
            "write it with a point, or with no mark"
        )
