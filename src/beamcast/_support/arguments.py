"""Checks the single numbers that callers pass."""

import math
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

from .._errors import InputError
from .._tensors import CONVERSION_ERRORS, to_numpy


def positive(value: Any, name: str) -> float:
    number = value
    if not isinstance(value, float) and hasattr(value, "shape"):  # an array or tensor of one entry
        with suppress(*CONVERSION_ERRORS):
            number = to_numpy(value).item()
    if isinstance(number, bool) or not isinstance(number, (float, Real)) or not 0 < float(number) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(number)


def whole_number(value: Any, name: str, least: int, most: float = math.inf) -> int:
    is_whole = isinstance(value, (int, Integral)) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if value > most:
        raise InputError(f"{name} must be at most {most}, not {value!r}")
    return int(value)


def time_and_node_limits(time_limit: Any, node_limit: Any) -> tuple[float | None, int | None]:
    """Check a time limit and a node limit. None stands for no limit, and so does infinity."""
    seconds = None if time_limit is None or is_infinite(time_limit) else positive(time_limit, "time_limit")
    return seconds, None if node_limit is None or is_infinite(node_limit) else whole_number(node_limit, "node_limit", 1)


def is_infinite(value: Any) -> bool:
    return isinstance(value, float) and value == math.inf
