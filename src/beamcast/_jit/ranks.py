"""Order statistics of positive numbers, by counting in vectors."""

import math

from .compiler import inline, kernel
from .memory import Floats
from .simd import LANES, greatest, larger, least, load, smaller, splat, total, where


@inline
def _around(values: Floats, count: int, pivot: float) -> tuple[float, float, float]:
    """Return how many values lie above the pivot, the least of those, and the greatest of the others."""
    above, up, down = splat(0.0), splat(math.inf), splat(0.0)
    for k in range(0, count, LANES):
        value = load(values, k)
        is_above = value > pivot
        above += where(is_above, 1.0, 0.0)
        up, down = smaller(where(is_above, value, math.inf), up), larger(where(is_above, 0.0, value), down)
    return total(above), least(up), greatest(down)


@kernel
def largest_but(values: Floats, count: int, skipped: int, guess: float) -> float:
    """Return the largest value but for the `skipped` largest. The padding must be smaller than the values."""
    low, high, pivot = 0.0, math.inf, guess
    while True:
        above, up, down = _around(values, count, pivot)
        if above == skipped:
            return down
        low, high = (up, high) if above > skipped else (low, down)
        if above == skipped + 1 or low >= high:
            return low
        pivot = 2 * low if high == math.inf else high / 2 if low == 0 else math.sqrt(low) * math.sqrt(high)
        pivot = pivot if low <= pivot < high else low
