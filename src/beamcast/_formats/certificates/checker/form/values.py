"""Checks the form of single values in a certificate."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

from .stream import Malformed, Stream, brief

MAX_SIDE = 1 << 16  # users, and antennas


def number(value: Any) -> float:
    if type(value) is not float:
        raise Malformed(f"expected a number, not {brief(value)}")
    if not math.isfinite(value):
        raise Malformed("a number is too large for a double")
    return value


def index_below(value: Any, users: int = MAX_SIDE) -> int:
    if type(value) is not float or not 0 <= value < users or not value.is_integer():
        raise Malformed(f"expected the index of a user, not {brief(value)}")
    return int(value)


def indices_below(values: list[Any], users: int) -> list[int]:
    """Apply `index_below` to each value. Like `table`, it looks at values one by one only to name a fault."""
    are_whole = set(map(type, values)) == {float} and all(map(float.is_integer, values))
    if are_whole and 0 <= min(values) <= max(values) < users:
        return list(map(int, values))
    return [index_below(value, users) for value in values]


def table(rows: Any, width: int) -> list[float]:
    """Return the numbers of a list of lists of `width` numbers, in one row."""
    if type(rows) is not list or set(map(type, rows)) - {list} or set(map(len, rows)) - {width}:
        raise Malformed(f"expected lists of {width} numbers")
    numbers = list(chain.from_iterable(rows))
    if set(map(type, numbers)) - {float} or not math.isfinite(sum(numbers)):
        return [number(value) for value in numbers]
    return numbers


def items(stream: Stream) -> Iterator[Any]:
    for count, item in enumerate(stream.items()):
        if count == MAX_SIDE:
            raise Malformed(f"there are more than {MAX_SIDE:,} entries")
        yield item


def numbers_in(values: Any) -> list[float]:
    if type(values) is not list:
        raise Malformed(f"expected a list of numbers, not {brief(values)}")
    return table([values], len(values))


def values_of(value: Any, *keys: str) -> list[Any]:
    """Return the values of an object that has just these keys."""
    if type(value) is not dict or value.keys() != set(keys):
        raise Malformed(f"expected an object with just {', '.join(map(brief, keys))}")
    return [value[key] for key in keys]
