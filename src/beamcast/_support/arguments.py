"""Checks of single numbers that callers pass."""

import math
from numbers import Integral, Real
from typing import Any

from .._errors import InputError
from .._tensors import CONVERSION_ERRORS, to_numpy


def positive(value: Any, name: str) -> float:
    number = value if isinstance(value, float) else _unwrapped(value)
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
    """None stands for no limit, and so does infinity."""
    seconds = None if _is_unlimited(time_limit) else positive(time_limit, "time_limit")
    return seconds, None if _is_unlimited(node_limit) else whole_number(node_limit, "node_limit", 1)


def is_infinite(value: Any) -> bool:
    return isinstance(value, float) and value == math.inf


def _unwrapped(value: Any) -> Any:
    """The number in an array or tensor of one entry."""
    try:
        return to_numpy(value).item() if hasattr(value, "shape") else value
    except CONVERSION_ERRORS:
        return value


def _is_unlimited(value: Any) -> bool:
    return value is None or is_infinite(value)
