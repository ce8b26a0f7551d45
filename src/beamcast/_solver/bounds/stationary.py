"""The bound that a polished point's own multipliers give. Where the SDR is tight, that proves it with no tree.

A feasible x has sum mu_k (radius_k - error |x|)^2 <= sum mu_k |c_k|^2 <= lambda |x|^2, if Cholesky's method shows
that lambda I - sum mu_k h_k h_k^H is positive definite.
"""

import math

from ..._jit.compiler import inline
from ..._jit.memory import Floats
from ..heuristics.polish import Polisher

_LIFT, _ROUNDING = 0.6, 1e-12  # lambda - 1, over the gap; of the matrix and its factor, for up to 16 unknowns


@inline
def _is_definite(matrix: Floats, n: int) -> bool:
    """Eliminate in a complex matrix's lower triangle, and say whether all pivots are positive."""
    for j in range(n):
        pivot = matrix[2 * (j * n + j)]
        if not pivot > 0:
            return False
        for i in range(j + 1, n):
            row = matrix + 2 * i * n
            re, im = row[2 * j] / pivot, row[2 * j + 1] / pivot
            for k in range(j + 1, i + 1):
                other = matrix + 2 * (k * n + j)
                row[2 * k] -= re * other[0] + im * other[1]
                row[2 * k + 1] -= im * other[0] - re * other[1]
    return True


@inline
def stationary_bound(polisher: Polisher, matrix: Floats, gap: float) -> float:
    """Return the bound, or 0. `matrix` is room for a complex square of the unknowns."""
    users, n, paid, weight = polisher.users, polisher.users.antennas, 0.0, 0.0
    for i in range(2 * n * n):
        matrix[i] = 0.0
    for i in range(n):
        matrix[2 * (i * n + i)] = 1 + _LIFT * gap
    for user in range(users.count):
        if polisher.multipliers[user] > 0:
            mu, row = polisher.multipliers[user] / users.radius[user] ** 2, users.rows + 2 * user * users.width
            paid, weight = paid + polisher.multipliers[user], weight + mu
            for i in range(n):
                for k in range(i + 1):
                    matrix[2 * (i * n + k)] -= mu * (row[2 * i] * row[2 * k] + row[2 * i + 1] * row[2 * k + 1])
                    matrix[2 * (i * n + k) + 1] -= mu * (row[2 * i + 1] * row[2 * k] - row[2 * i] * row[2 * k + 1])
    if not _is_definite(matrix, n):
        return 0.0
    return paid / (math.sqrt(1 + _LIFT * gap + _ROUNDING * (1 + weight)) + users.error * math.sqrt(weight)) ** 2
