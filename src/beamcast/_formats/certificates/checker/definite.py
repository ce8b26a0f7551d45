"""Decides whether a bordered Hermitian matrix of integers, [[A, b], [b^H, c]], has A > 0 and c >= b^H A^-1 b.

A matrix is its lower triangle: row i is a complex vector of i + 1 entries.
"""

from enum import Enum, auto
from math import isqrt

from .exact import IntVector, dot, times_i

BITS = 128
_EXACT_WORK = 1 << 42
"""The most order^5 bits^2, which is how the cost of exact elimination grows, that is worth waiting for."""


class Verdict(Enum):
    HOLDS = auto()
    NOT_DEFINITE = auto()
    CORNER_TOO_SMALL = auto()


def decide(matrix: list[IntVector], precision: int = BITS) -> Verdict:
    """Test the matrix. `HOLDS` is certain; so is a failure, except for a large matrix about 2^-120 from holding."""
    verdict = in_fixed_point(matrix, precision)
    if verdict is Verdict.HOLDS:
        return verdict
    bits = max(entry.bit_length() for row in matrix for entry in row)
    return exactly(matrix) if len(matrix) ** 5 * bits**2 <= _EXACT_WORK else verdict


def in_fixed_point(matrix: list[IntVector], bits: int = BITS) -> Verdict:
    """Prove the whole matrix positive definite by a Cholesky factor of `bits` bits.

    Powers of two scale rows and columns alike, to a matrix M with a diagonal below 4^bits. The loop finds an integer
    L and so a remainder R = M - L L^H. Off the diagonal, each part of R is what a floor division by some
    L_jj < 2^bits leaves, so |R_ij| < 2^(bits + 1). On it, R_ii >= slack. So R is strictly diagonally dominant, and
    M = L L^H + R is positive definite.
    """
    order, largest = len(matrix), 1 << bits
    slack = order << (bits + 1)
    halves = [(row[-2].bit_length() + 1) // 2 for row in matrix]
    factor: list[tuple[IntVector, IntVector, int]] = []
    for i, row in enumerate(matrix):
        failure = Verdict.CORNER_TOO_SMALL if i == order - 1 else Verdict.NOT_DEFINITE
        found: list[int] = []
        for j, (above, turned, pivot) in enumerate(factor):
            shift = halves[i] + halves[j]
            real = ((row[2 * j] << 2 * bits >> shift) - dot(found, above)) // pivot
            imaginary = ((row[2 * j + 1] << 2 * bits >> shift) - dot(found, turned)) // pivot
            if abs(real) > largest or abs(imaginary) > largest:  # this row must fail: stop before its numbers grow
                return failure
            found += real, imaginary
        square = (row[-2] << 2 * bits >> 2 * halves[i]) - slack - dot(found, found)
        if square < 1:
            return failure
        factor.append((found, times_i(found), isqrt(square)))
    return Verdict.HOLDS


def exactly(matrix: list[IntVector]) -> Verdict:
    """Decide by Bareiss's elimination, whose pivots are the leading minors and whose divisions leave no remainder."""
    rows, previous = [list(row) for row in matrix], 1
    for k in range(len(rows) - 1):
        pivot = rows[k][-2]
        if pivot <= 0:
            return Verdict.NOT_DEFINITE
        for i in range(k + 1, len(rows)):
            row = rows[i]
            a, b = row[2 * k : 2 * k + 2]
            for j in range(k + 1, i + 1):
                c, d = rows[j][2 * k : 2 * k + 2]
                row[2 * j] = (pivot * row[2 * j] - (a * c + b * d)) // previous
                row[2 * j + 1] = (pivot * row[2 * j + 1] - (b * c - a * d)) // previous
        previous = pivot
    return Verdict.HOLDS if rows[-1][-2] >= 0 else Verdict.CORNER_TOO_SMALL
