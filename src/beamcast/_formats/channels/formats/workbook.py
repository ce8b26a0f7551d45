"""Reads each sheet of an Excel workbook as a table. Formulas are never evaluated: Excel's stored values are used."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from typing import IO, Any

import openpyxl
from openpyxl.utils import get_column_letter

from ...._errors import InputError
from ...._support.wording import shown
from ..cells.numbers import is_comment, plain
from ..cells.rows import TextRow
from ..tables.grid import NoNumbers, read_grid
from ..tables.table import TableHints
from ..tree.nodes import FileNode, Other, lazy_group
from ..tree.sizes import check_cells, check_size
from .pasted import read_text


def read_workbook(
    stream: IO[bytes], unpacked_bytes: int, size: int, stack: ExitStack
) -> Callable[[TableHints], FileNode]:
    check_size("the unpacked workbook", unpacked_bytes, size)

    @cache
    def book(data_only: bool) -> Any:
        opened = openpyxl.load_workbook(stream, read_only=True, data_only=data_only, keep_links=False)
        stack.callback(opened.close)
        return opened

    @cache
    def table(name: str) -> Callable[[TableHints], FileNode]:
        cells = {(cell.row, cell.column): cell for cell in _cells(book(False)[name])}
        formulas = {place for place, cell in cells.items() if cell.data_type == "f"}
        if formulas:
            cells = {(cell.row, cell.column): cell for cell in _cells(book(True)[name])}
        for row, column in sorted(formulas - cells.keys())[:1]:
            raise InputError(
                f"cell {get_column_letter(column)}{row} of sheet {shown(name)} is a formula with no stored value; "
                "open the workbook in a spreadsheet program and save it"
            )
        return _table(cells) if cells else lambda hints: Other("an empty sheet")

    def sheet(hints: TableHints, name: str) -> FileNode:
        try:
            return table(name)(replace(hints, claimed=hints.claimed.difference(names)).of(name))
        except NoNumbers:
            return Other("text")

    names = [worksheet.title for worksheet in book(False).worksheets]
    return lambda hints: lazy_group(names, partial(sheet, hints))


def _cells(worksheet: Any) -> Iterator[Any]:
    worksheet.reset_dimensions()  # some programs declare the wrong size, and the rest would be cut off
    count = 0
    for row in worksheet.iter_rows():
        count += len(row) or 1
        check_cells(count)
        yield from (cell for cell in row if cell.value is not None or getattr(cell, "data_type", "") == "str")


def _table(cells: dict[tuple[int, int], Any]) -> Callable[[TableHints], FileNode]:
    first, last = min(column for _, column in cells), max(column for _, column in cells)
    numbers = {row for row, _ in cells}
    check_cells(len(numbers) * (last - first + 1))
    texts = {place: _text(cell.value) for place, cell in cells.items()}
    if first == last:  # text that was pasted, or opened with the wrong separator, lands in one column
        return read_text("\n".join(texts.get((row, first), "") for row in range(1, max(numbers) + 1)))
    rows = []
    for number in sorted(numbers):
        rows += [TextRow(number - 1, [])] * (number - 1 not in numbers)
        row = [texts.get((number, column), "") for column in range(first, last + 1)]
        rows.append(TextRow(number, [], row[0]) if is_comment(row[0]) and row[0] != "#" else TextRow(number, row))
    return partial(read_grid, rows)


def _text(value: object) -> str:
    """Return a cell as the text that a table would hold. Numbers keep every digit."""
    return "" if value is None else plain(str(value)).strip()
