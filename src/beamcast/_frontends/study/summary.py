"""Computes statistics of a study's rows, with 95% confidence intervals."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .rows import UNUSABLE, Row
from .task import FAILED

_UPPER_QUANTILE = 0.975


class Estimate(NamedTuple):
    """Holds a mean or a chance, and its 95% confidence interval. What too few values leave unknown is NaN."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Summary:
    """Holds one method at one size. Means and worst cases are over the draws that it answered.

    A mean or a chance is a named tuple `(value, low, high)`, with its 95% confidence interval.
    """

    antennas: int
    users: int
    method: str
    draws: int
    failures: int
    unproved: int
    """Draws whose optimum is not proved. If there are any, the true gaps and hit rate may be higher than these."""
    power: Estimate
    gap: Estimate
    worst_gap: float
    hit_rate: Estimate
    """The chance of an answer within 1e-3 of the optimum. A failure is a miss."""
    iterations: Estimate
    worst_iterations: float
    seconds: Estimate
    worst_seconds: float
    value: Estimate | None = None
    """Of the objective."""
    optimum: Estimate | None = None
    """Over all usable draws."""
    setting: float | None = None
    """Of the argument that is swept."""


def summaries(rows: Iterable[Row]) -> list[Summary]:
    """Summarise each size, setting and method, in the order of the rows. Unusable draws count for nothing."""
    groups = defaultdict(list)
    for row in rows:
        if row.status != UNUSABLE:
            groups[row.antennas, row.users, row.setting, row.method].append(row)
    return [_summary(group) for group in groups.values()]


def mean(values: Sequence[float]) -> Estimate:
    """Return the mean, with Student's t interval."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return Estimate(float(values[0]) if values else math.nan, math.nan, math.nan)
    scale = max(map(abs, values)) or 1.0  # Squares of powers like 1e200 would overflow.
    scaled = np.array(values) / scale
    middle = float(scaled.mean() * scale)
    half = float(stdtrit(len(values) - 1, _UPPER_QUANTILE) * scaled.std(ddof=1) / math.sqrt(len(values)) * scale)
    return Estimate(middle, middle - half, middle + half)


def chance(hits: int, trials: int) -> Estimate:
    """Return the hit rate with Wilson's score interval, which still has a width when all or none of the trials hit."""
    from scipy.special import ndtri

    z = float(ndtri(_UPPER_QUANTILE))
    middle = (hits + z**2 / 2) / (trials + z**2)
    half = z * math.sqrt(hits * (trials - hits) / trials + z**2 / 4) / (trials + z**2)
    return Estimate(hits / trials, middle - half if hits else 0.0, middle + half if hits < trials else 1.0)


def _summary(rows: Sequence[Row]) -> Summary:
    columns = zip(*((row.power, row.gap, row.iterations, row.seconds) for row in rows), strict=True)
    powers, gaps, iterations, seconds = ([value for value in column if value is not None] for column in columns)
    return Summary(
        rows[0].antennas,
        rows[0].users,
        rows[0].method,
        draws=len(rows),
        failures=sum(row.status == FAILED for row in rows),
        unproved=sum(not row.proved for row in rows),
        power=mean(powers),
        gap=mean(gaps),
        worst_gap=max(gaps, default=math.nan),
        hit_rate=chance(sum(row.hit for row in rows), len(rows)),
        iterations=mean(iterations),
        worst_iterations=max(iterations, default=math.nan),
        seconds=mean(seconds),
        worst_seconds=max(seconds, default=math.nan),
        value=mean([row.value for row in rows if row.value is not None]),
        optimum=mean([row.optimum for row in rows if row.optimum is not None]),
        setting=rows[0].setting,
    )
