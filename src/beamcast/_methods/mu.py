"""The method `mu`: Gopalakrishnan and Sidiropoulos's multiplicative update."""

import math

import numpy as np

from .._result import Status
from .._solver.search.run import Run
from .._support.arrays import Complexes
from .sampling import gaussian, offer_best

_EPSILON, _TOLERANCE, _MOST_STEPS = 1e-3, 1e-6, 5000


def solve(run: Run) -> Status:
    iterate(run)
    return Status.TIME_LIMIT if run.out_of_time() else Status.FEASIBLE


def iterate(run: Run) -> Complexes:
    """Repeat w <- sum h_k (h_k^H w) / (|h_k^H w|^2 + eps), normalised. Offer the last point, and return it."""
    rows, radius = run.problem.rows, run.problem.radius
    # With h_k = row_k * gain_k, the weakest gain is 1, so that eps means the same at any scale.
    softening = _EPSILON * (radius / radius.max()) ** 2 + 1e-300
    back = rows.conj().T.copy()
    x = _normalised(gaussian(run, rows.shape[1], 1)[:, 0] if run.start is None else run.start)
    share, move, size = 1.0, np.zeros_like(x), math.inf
    while run.iterations < _MOST_STEPS and size > _TOLERANCE and not run.out_of_time():
        c = rows @ x
        before, move = move, _normalised(back @ (c / (c.real**2 + c.imag**2 + softening))) - x
        size = math.sqrt(np.vdot(move, move).real)
        if run.iterations % 20 == 19 and np.vdot(before, move).real < -0.9 * np.vdot(before, before).real:
            share /= 2  # it swings to and fro about a fixed point, which shorter steps reach
        x = _normalised(x + share * move)
        run.iterations += 1
    offer_best(run, x[:, None])
    return x


def _normalised(x: Complexes) -> Complexes:
    return x / math.sqrt(np.vdot(x, x).real)
