"""A tilt that keeps a margin in W at a fine gap, where it has next to none along the incumbent.

The iterations would leave it none elsewhere either. So they work on W + t (I - P P^H), which asks a margin of t in all
directions but those of P. These are y (x) y for the incumbent, and for any rival: another optimum that is within t.
"""

import math

import numpy as np

from ...._support.arrays import Array

TILT = 2e-3  # t and the gap together, at first

_WINDOW, _SETTLED = 10, 0.7  # lambda has settled if its mean over so many rounds is this share of the mean before
_RETREAT = 1.5  # times the margin that is missing
_LEAST_SHARE = 0.3  # of the first t: with a nearer rival, splitting the node is faster


def squares_of(points: Array) -> Array:
    """Return P^T, whose rows are an orthonormal basis of y (x) y for the columns y of `points`."""
    i, a = np.triu_indices(len(points))
    squares = points[i] * points[a] * np.where(i == a, 1, math.sqrt(2))[:, None]
    return np.linalg.qr(squares)[0].T.astype(np.complex64, order="C")


def point_beside(rows: Array, squares: Array, order: int) -> Array:
    """Return the y for which y (x) y is nearest to the strongest direction of the moments off P."""
    rest = rows - rows @ squares.conj().T @ squares
    strongest = np.linalg.eigh(rest @ rest.conj().T)[1][:, -1].conj() @ rest
    (i, a), matrix = np.triu_indices(order), np.zeros((order, order), complex)
    matrix[i, a] = matrix[a, i] = strongest * np.where(i == a, 1, math.sqrt(0.5))
    return np.linalg.svd(matrix)[0][:, 0]


class Tilt:
    """The size of t, which gives way once lambda settles, since an unknown rival denies that margin."""

    def __init__(self) -> None:
        self._share = 1.0
        self._shortfalls: list[float] = []

    @property
    def is_spent(self) -> bool:
        return self._share < _LEAST_SHARE

    def next_size(self, gap: float, shortfall: float, elsewhere: float) -> float:
        """Return t, given the last round's lambda and the share of its moments that lay off P."""
        first, shortfalls = TILT - gap, self._shortfalls
        shortfalls.append(shortfall + self._share * first * elsewhere)
        if len(shortfalls) >= 2 * _WINDOW:
            before, now = sum(shortfalls[-2 * _WINDOW : -_WINDOW]) / _WINDOW, sum(shortfalls[-_WINDOW:]) / _WINDOW
            if now > max(gap, _SETTLED * before):
                self._share = max(self._share - _RETREAT * now / first, 0.0)
                shortfalls.clear()
        return self._share * first
