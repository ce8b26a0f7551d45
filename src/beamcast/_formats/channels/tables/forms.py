"""Spots a header, an index or a position by its plainer form, among rows and columns whose names say nothing.

Each function compares the cells of one row or column at the table's edge with some of the cells beside them.
"""

import re
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cells.numbers import is_counting, is_integer, is_written_complex, numbers_in


def is_pandas_count(cells: list[str], beside: list[str]) -> bool:
    """Say whether cells count 0, 1, 2, ... beside fractions. Beside Python's complex numbers, 0 alone is enough."""
    return cells[0] == "0" and is_counting(cells, 1 if _are_pythons(beside) else 3) and not are_whole(beside)


def is_pandas_index(cells: list[str], beside: list[str]) -> bool:
    """Say whether cells are pandas' count, or beside Python's complex numbers what a filter left of that."""
    return is_pandas_count(cells, beside) or (_are_pythons(beside) and is_index_like(cells))


def could_be_header(cells: list[str], below: list[str]) -> bool:
    """Say whether cells could be labels: whole numbers, or real ones above complex ones that rise or look unlike."""
    names = [cell.removesuffix(".1") for cell in cells] if "0" in cells else cells  # pandas' name for a second 0
    values, is_bare = _values(names), not any(map(is_written_complex, cells))
    if is_bare and len(values) and (_are_pythons(below) or (_rise(values) and all(map(is_written_complex, below)))):
        return len(cells) == 1 or not is_reference(values)
    if not len(values) or (set(values) == {0, 1} and not _counts(values)):  # lists, or a unit vector such as 1,0,0
        return False
    is_whole = all(map(is_integer, names)) or (len(names) > 2 and (_rise(values) or _counts(values)))
    return is_whole and could_be_labels(names, values, below, least=2)


def could_be_labels(cells: list[str], values: NDArray[Any], beside: list[str], least: int = 3) -> bool:
    """Say whether whole numbers stand out. The more whole numbers there are beside them, the more order they need.

    Among as many they must count, among some they must rise, and among hardly any it is enough that they are `least`.
    """
    if not len(values) or (values != values.real.round()).any() or _is_said_to_be_values(cells):
        return False
    others = _values(beside)
    is_whole = list(map(is_integer, beside)) if is_integer(cells[0]) else others == others.real.round()
    share_of_whole = np.mean(is_whole)
    if share_of_whole >= 1 / 2:
        return _counts(values) and len(values) > 3
    are_ones = values[0] == 1 and 2 * np.sum(values == 1) == 2 * np.sum(values == 0) == len(values)  # in two parts
    is_plain = share_of_whole < 1 / 4 and values.real.min() >= 0 and not (are_ones or is_reference(values))
    return cells == ["0"] or _counts(values) or (len(values) >= least and (bool(is_plain) or _rise(values)))


def could_be_quantity(cells: list[str], beside: list[str]) -> bool:
    """Say whether a real column may be no part of the complex one beside it.

    One antenna is real if the phases refer to it. It then has the size of the others, and is written as they would be.
    """
    lack_a_part = (not is_written_complex(cell) or not re.search("[0-9.] *[+-]", cell) for cell in beside if cell)
    is_terse = not any(cell.startswith("(") for cell in beside) and any(lack_a_part)
    sizes = [abs(numbers).max(initial=0) for numbers in (_values(cells), _values(beside))]
    return not (is_terse or any(map(is_written_complex, cells))) or bool(max(sizes) >= 10 * min(sizes))


def count_of_far_larger(columns: list[NDArray[Any]]) -> int:
    """Count the first columns that dwarf the others, as metres do a channel. Those must be more than rounding."""
    sizes = [np.nanmax(abs(values), initial=0) for values in columns]
    return next((k for k in range(1, len(sizes)) if 1e3 * max(sizes[k:]) < min(sizes[:k]) < 1e13 * max(sizes[k:])), 0)


def is_index_like(cells: list[str]) -> bool:
    """Say whether cells are rising whole numbers, like the index of a pandas table: three or more, or from 0."""
    if not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    return all(int(a) < int(b) for a, b in pairwise(cells)) and (len(cells) > 2 or cells[0] == "0")


def are_whole(cells: list[str]) -> bool:
    """Say whether most are written as whole numbers, so that counting ones do not stand out."""
    return 2 * sum(map(is_integer, cells)) >= len(cells) - cells.count("")


def _values(cells: list[str]) -> NDArray[np.complex128]:
    values = np.array(numbers_in(cells), dtype=np.complex128)
    return values[~np.isnan(values)]


def _counts(values: NDArray[Any]) -> bool:
    """Say whether values count from 0 or 1, as one index of several does: 0,1,2 or 0,0,1,1,2,2 or 0,1,2,0,1,2."""
    run, distinct = int(np.argmax(values != values[0])), len(np.unique(values))
    if not run or values[0] not in (0, 1) or len(values) % (run * distinct):
        return False
    return np.array_equal(values - values[0], np.arange(len(values)) // run % distinct)


def _rise(values: NDArray[Any]) -> bool:
    return len(values) > 1 and bool((np.diff(values.real) > 0).all())


def _are_pythons(cells: list[str]) -> bool:
    return bool(cells) and all(cell.startswith("(") and cell.endswith("j)") for cell in cells)


def is_reference(values: NDArray[Any]) -> bool:
    """Say whether values count nothing: all 1, as at the antenna that a channel is normalised to, signs, or all 0."""
    return set(abs(values[~np.isnan(values)]).tolist()) in ({1}, {0})


def _is_said_to_be_values(cells: list[str]) -> bool:
    """Say whether cells are like 1.0, 2, 3: no program counts so, and it is how a person says that these do not."""
    return len(cells) > 1 and cells[0].endswith(".0") and all(map(is_integer, cells[1:]))
