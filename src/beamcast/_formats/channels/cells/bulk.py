"""Has NumPy read the long, plain end of a table at once. The first lines go the usual way, and set the roles."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tree.sizes import MOST_CELLS
from .numbers import PLAIN_CHARACTERS
from .rows import TextRow

_LEAST_CHARACTERS = 20_000
_HEAD_LINES, _LEAST_HEAD_ROWS = 24, 3


def split_off_tail(text: str) -> tuple[str, NDArray[Any]] | None:
    """Return the first lines, and the numbers from the last of those on, if nothing but plain numbers follows."""
    if len(text) < _LEAST_CHARACTERS:
        return None
    lines = text.split("\n", MOST_CELLS)
    while lines and not lines[-1].strip():
        lines.pop()
    # Of a wide table fewer rows are enough.
    long = [place for place, line in enumerate(lines[:_HEAD_LINES]) if len(line) > _LEAST_CHARACTERS // 10]
    last = long[_LEAST_HEAD_ROWS - 1] if len(long) >= _LEAST_HEAD_ROWS else _HEAD_LINES
    if len(lines) <= last + 1:
        return None
    tail = text[sum(map(len, lines[:last])) + last :]
    separator = next((mark for mark in "\t;," if mark in lines[last]), None)
    if len(lines) * len(lines[last].split(separator)) > MOST_CELLS or not _is_plain(tail):
        return None
    rows = [line.replace("i", "j") for line in lines[last:]] if "i" in tail else lines[last:]
    is_complex = "i" in tail or "j" in tail
    try:
        numbers = np.loadtxt(rows, complex if is_complex else float, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    could_be_one = False
    if separator is None and is_complex:  # between spaces, 1 -2j could be one number or two
        could_be_one = ((numbers[:, 1:].real == 0) & (numbers[:, 1:].imag != 0) & (numbers[:, :-1].imag == 0)).any()
    return None if len(numbers) != len(rows) or could_be_one else ("\n".join(lines[: last + 1]), numbers)


def leads_into(rows: list[TextRow], tail: NDArray[Any], header_lines: int) -> bool:
    """Say whether the first rows can stand for all: they end in plain numbers, which NumPy read as we do."""
    if len(rows) < 2 or "," in "".join(rows[-1].cells) or rows[-1].values != tail[0].tolist():
        return False
    return header_lines < rows[-2].line and rows[-2].numbers == len(rows[-2].cells) == tail.shape[1]


def _is_plain(tail: str) -> bool:
    """Say whether NumPy can read the text. It would read the spreadsheet's negative number, (1.5), as positive."""
    if not tail.isascii() or tail.encode().translate(None, PLAIN_CHARACTERS + b"\t;,\n"):
        return False
    return ")" not in tail or not re.search(r"\)(?<![ij]\))", tail)
