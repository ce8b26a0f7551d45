"""Weighted order statistics of positive numbers, by counting in vectors."""

import math

import numpy as np

from .compiler import inline, shared
from .memory import Floats, Struct
from .simd import LANES, greatest, larger, least, load, pad, smaller, splat, total, where


class Quota(Struct):
    """How much of some items may be passed over. All sums of their weights are exact."""

    count: int
    weight: Floats
    lightest: float
    spare: float


def new_quota(weights: Floats, spare: float, room: int = 0) -> Quota:
    padded = np.zeros(pad(max(len(weights), room)))
    padded[: len(weights)] = weights
    return Quota(count=len(weights), weight=padded, lightest=weights.min(), spare=spare)


@inline
def _around(quota: Quota, values: Floats, pivot: float) -> tuple[float, float, float]:
    """Return the weight of the values above the pivot, the least of those, and the greatest of the others."""
    above, up, down = splat(0.0), splat(math.inf), splat(0.0)
    for k in range(0, quota.count, LANES):
        weight = load(quota.weight, k)
        value = where(weight > 0.0, load(values, k), 0.0)
        is_above = value > pivot
        above += where(is_above, weight, 0.0)
        up, down = smaller(where(is_above, value, math.inf), up), larger(where(is_above, 0.0, value), down)
    return total(above), least(up), greatest(down)


@shared
def largest_but(quota: Quota, values: Floats, guess: float) -> float:
    """Return the largest value that is left once the quota is spent on the largest."""
    low, high, pivot = 0.0, math.inf, guess
    while True:
        above, up, down = _around(quota, values, pivot)
        if quota.spare - quota.lightest < above <= quota.spare:
            return down
        low, high = (up, high) if above > quota.spare else (low, down)
        if quota.spare < above <= quota.spare + quota.lightest or low >= high:
            return low
        pivot = 2 * low if high == math.inf else high / 2 if low == 0 else math.sqrt(low) * math.sqrt(high)
        pivot = pivot if low <= pivot < high else low
