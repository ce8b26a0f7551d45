"""Random points, as several heuristics draw them."""

import math

import numpy as np

from .._solver.search.run import Run
from .._support.arrays import Complexes, Reals
from .._support.patience import unless_stopped

RANDOM_POINTS = 1000
_GAINS_AT_ONCE = 2**19
_NULL = 1e-6  # of a unit row times a unit point


def gaussian(run: Run, rows: int, columns: int) -> Complexes:
    return np.random.default_rng(run.settings.seed).standard_normal((rows, 2 * columns)).view(np.complex128)


def eigenpairs(run: Run, matrix: Complexes) -> tuple[Reals, Complexes]:
    """Return what `eigh` does, or the eigenpairs of the matrix's diagonal if the time runs out first."""
    if (pairs := unless_stopped(lambda: np.linalg.eigh(matrix), len(matrix) ** 3, run.out_of_time)) is not None:
        return pairs
    order = np.argsort(diagonal := np.diagonal(matrix).real)
    return diagonal[order], np.eye(len(matrix), dtype=complex)[:, order]


def clear_of_nulls(run: Run, x: Complexes) -> Complexes:
    """Return x at unit length, plus a random unit vector if a user is in its null, where no scaling would serve."""
    x = _unit(x)
    if np.abs(run.problem.rows @ x).min() > _NULL:
        return x
    return _unit(x + _unit(gaussian(run, len(x), 1)[:, 0]))


def _unit(x: Complexes) -> Complexes:
    return x / (np.linalg.norm(x) or 1.0)


def offer_best(run: Run, points: Complexes) -> None:
    """Offer the column that needs the least power once it is scaled to meet every target."""
    at_once = max(_GAINS_AT_ONCE // len(run.problem.rows), 1)
    for first in range(0, points.shape[1], at_once):
        some = points[:, first : first + at_once]
        powers, squares = run.problem.powers(some)
        best = int(powers.argmin())
        if powers[best] < run.best[0]:
            run.offer(float(powers[best]), some[:, best] * math.sqrt(squares[best]))
        if run.out_of_time():
            break
    run.note()
