"""The method `qr-dl`: Abdelkader's channel orthogonalisation, refined by the steps of `lli`. Our reconstruction."""

import numpy as np

from .._result import Status
from .._solver.search.run import Run
from .._support.arrays import Complexes, Indices
from . import lli
from .sampling import clear_of_nulls, offer_best

_ORDERS = 200
_FIRST_STEP = 0.3  # shorter than lli's, which would lose the start that it is to refine
_DEPENDENT = 1e-6  # a unit row with no more than this outside the span of the earlier ones adds no direction


def solve(run: Run) -> Status:
    return lli.iterate(run, _best_of_orders(run) if run.start is None else run.start, _FIRST_STEP)


def _best_of_orders(run: Run) -> Complexes:
    rng, (users, antennas) = np.random.default_rng(run.settings.seed), run.problem.rows.shape
    for _ in range(_ORDERS):
        x = _served_in_turn(run, rng.permutation(users)[:antennas])
        offer_best(run, clear_of_nulls(run, x)[:, None])
        if run.out_of_time():
            break
    assert run.best[1] is not None
    return run.best[1]


def _served_in_turn(run: Run, order: Indices) -> Complexes:
    """Give each user what it lacks along q_k, the part of h_k that no earlier user hears (Gram-Schmidt)."""
    rows, radius = run.problem.rows, run.problem.radius
    x, unheard = np.zeros(len(order), np.complex128), np.eye(len(order), dtype=np.complex128)
    for k in order:
        q, c = unheard @ rows[k].conj(), rows[k] @ x
        length = np.linalg.norm(q)
        if length > _DEPENDENT:
            # w <- w + max(1 - |h_k^H w|, 0) e^(i arg h_k^H w) q_k / |q_k|^2
            x += max(radius[k] - abs(c), 0) * (np.sign(c) or 1) / length**2 * q
            unheard -= np.outer(q, q.conj() / length**2)
        if run.out_of_time():
            break
    return x
