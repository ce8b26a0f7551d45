"""A first bound where many users may be left out, whose tree would take long to give any.

It is the dual of the SDR with relaxed indicators. For any p >= 0, a point that leaves out at most s users has

    sum p - (the s largest p) <= sum p_k |c_k|^2 / radius_k^2 <= |x|^2 lambda_max(sum p_k h_k h_k^H / radius_k^2).

Each step raises the p of the users who get too little from the leading eigenvectors, up to a cap of 1.
With weights, those are the caps, and the largest p go in the order of p / weight, the last in part.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._model.inputs import EPSILON
from ..._model.problem import Problem
from ..._support.arrays import Reals

_STAGES, _STEPS = (4, 16, 64), 15  # the powers of the matrix that stand for its leading eigenvectors
_RATE, _MOMENTUM = 2.5, 0.7
_LEAST_ENTRIES = 1000  # of the channels; with fewer, the tree soon has as good a bound
_MOST_PRODUCTS = 2e8  # of a step, which nothing interrupts


def spectral_bound(problem: Problem, must_stop: Callable[[], bool]) -> float:
    (users, unknowns), spare, best = problem.rows.shape, problem.spare_weight, 0.0
    caps = np.ones(users) if problem.weights is None else problem.weights
    if users * unknowns < _LEAST_ENTRIES or users * unknowns**2 > _MOST_PRODUCTS:
        return best
    rows = problem.rows / problem.radius.clip(1e-30)[:, None]
    edge = problem.radius[problem.by_weakness[min(2 * (len(problem.anchors) - 1), users - 1)]]
    p, move = caps * (problem.radius / edge).clip(1e-60, 1) ** 4, np.zeros(users)
    for power in np.repeat(_STAGES, _STEPS):
        values, vectors = np.linalg.eigh((rows.conj().T * p) @ rows)
        order = np.argsort(-p / caps)
        paid = p[order] @ ((np.cumsum(caps[order]) - spare) / caps[order]).clip(0, 1)
        best = max(best, _with_rounding(problem, p, paid, values[-1]))
        if must_stop():
            break
        shares = (values / values[-1]).clip(0) ** power
        gains = np.abs(rows @ vectors) ** 2 @ shares * (max(p.sum() - spare, paid / 2) / (shares @ values))
        move = _MOMENTUM * move * (p < caps) - _RATE / power * np.log(gains + 1e-100).clip(-3, 3)
        p = (p * np.exp(move)).clip(1e-100, caps)
    return best


def _with_rounding(problem: Problem, p: Reals, paid: float, largest: float) -> float:
    """Return the bound. The trace bounds the rounding of the matrix, of its eigenvalues and of the rows."""
    trace = float(p @ problem.radius.clip(1e-30) ** -2.0)
    largest += 8 * (sum(problem.rows.shape) + 16) * EPSILON * trace
    paid -= p[problem.radius < 1e-30].sum()
    return float(paid * (1 - 1e-12) / (math.sqrt(largest) + problem.error * math.sqrt(trace)) ** 2)
