"""A tilt that keeps a margin in W at a fine gap, where it has next to none along the incumbent.

The iterations would leave it none elsewhere either. So they work on W + t (I - p p^H), for the incumbent's
p = y (x) y, which asks a margin of t in all other directions.
"""

import math

import numpy as np

from ...._support.arrays import Array

TILT = 2e-3  # t and the gap together, at first

_WINDOW, _SETTLED = 10, 0.7  # lambda has settled if its mean over so many rounds is this share of the mean before
_RETREAT = 1.5  # times the margin that is missing
_LEAST_SHARE = 0.3  # of the first t: with a nearer rival, splitting the node is faster


def square_of(y: Array) -> Array:
    """Return p = y (x) y, at unit length."""
    i, a = np.triu_indices(len(y))
    return (y[i] * y[a] * np.where(i == a, 1, math.sqrt(2)) / np.vdot(y, y).real).astype(np.complex64)


class Tilt:
    """The size of t, which gives way once lambda settles, since a rival optimum within t denies that margin."""

    def __init__(self) -> None:
        self._share = 1.0
        self._shortfalls: list[float] = []

    @property
    def is_spent(self) -> bool:
        return self._share < _LEAST_SHARE

    def next_size(self, gap: float, shortfall: float, elsewhere: float) -> float:
        """Return t, given the last round's lambda and the share of its moments that lay off p."""
        first, shortfalls = TILT - gap, self._shortfalls
        shortfalls.append(shortfall + self._share * first * elsewhere)
        if len(shortfalls) >= 2 * _WINDOW:
            before, now = sum(shortfalls[-2 * _WINDOW : -_WINDOW]) / _WINDOW, sum(shortfalls[-_WINDOW:]) / _WINDOW
            if now > max(gap, _SETTLED * before):
                self._share = max(self._share - _RETREAT * now / first, 0.0)
                shortfalls.clear()
        return self._share * first
