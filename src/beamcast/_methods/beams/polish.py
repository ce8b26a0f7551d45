"""Taking several beams to a local optimum, and making them keep their constraints exactly."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize, nnls

from ..._model.multipliers import factor_of_pulls
from ..._support.arrays import Complexes, Reals
from .constraints import BeamConstraints, lengths

_FIRST_WEIGHT, _LAST_WEIGHT, _GROWTH = 2.0, 1e5, 3.0
_MOST_ROUNDS, _STEPS_A_ROUND = 30, 300
_MOST_REPAIRS, _NEAR = 12, 30.0  # a repair heeds the constraints within so many times the worst violation
_FEW_NEAR, _MOST_NEAR = 128, 768  # a repair cannot be stopped, and with so many takes milliseconds, or half a second
MARGIN = 1e-11
"""The room for rounding, in the caller's units too: this share of each radius, and a hundredth of it of |X|."""


def polished(constraints: BeamConstraints, X: Complexes, tolerance: float, must_stop: Callable[[], bool]) -> Complexes:
    """Run the method of multipliers on |X|^2 + weight * sum (shift_k - slack_k)_+^2. Its point needs a repair."""
    shifts, weight, worst, size = np.zeros(len(constraints.rows)), _FIRST_WEIGHT, math.inf, float(np.linalg.norm(X))
    back = constraints.rows.reshape(-1, len(X)).conj().T.copy()

    def penalised(parts: Reals) -> tuple[float, Reals]:
        Y = parts.view(np.complex128).reshape(X.shape)
        gains = lengths(C := constraints.received(Y)) + 1e-150
        short = np.maximum(shifts - constraints.sense * (gains - constraints.radius), 0)
        slope = Y - back @ (C * (weight * short * constraints.sense / gains)[:, None, None]).reshape(-1, X.shape[1])
        return parts @ parts + weight * (short @ short), 2 * slope.view(np.float64).ravel()

    def look_at_clock(_: Reals) -> None:
        if must_stop():
            raise StopIteration

    for _ in range(_MOST_ROUNDS):
        options = {"maxiter": _STEPS_A_ROUND, "ftol": 0.0, "gtol": size * max(min(worst, 0.1) * 0.03, tolerance)}
        parts = np.ascontiguousarray(X).view(np.float64).ravel()
        found = minimize(penalised, parts, jac=True, method="L-BFGS-B", options=options, callback=look_at_clock)
        X = found.x.view(np.complex128).reshape(X.shape)
        earlier, shifts = shifts, np.maximum(shifts - constraints.slacks(X), 0)
        before, worst = worst, np.abs(shifts - earlier).max() / size
        if worst < tolerance or must_stop():
            break
        if (worst > 0.25 * before or before == math.inf) and weight < _LAST_WEIGHT:
            weight, shifts = weight * _GROWTH, shifts / _GROWTH
    return X


def repaired(constraints: BeamConstraints, X: Complexes, must_stop: Callable[[], bool]) -> Complexes | None:
    """Return a point near X that keeps each constraint with a margin, by least moves into their linearisations."""
    margins = MARGIN * (constraints.radius + 0.01 * np.linalg.norm(X))
    margins += np.hypot(constraints.radius, np.sqrt(2 * constraints.deficit) * np.linalg.norm(X)) - constraints.radius
    for _ in range(_MOST_REPAIRS):
        if (worst := (needs := margins - constraints.slacks(X)).max()) <= 0:
            return X
        near = np.flatnonzero(needs > -_NEAR * worst)
        if len(near) > _MOST_NEAR or (len(near) > _FEW_NEAR and must_stop()):
            return None
        C = (rows := constraints.rows[near]) @ X
        C[lengths(C) == 0, 0, 0] = 1
        units = C * (constraints.sense[near] / lengths(C))[:, None, None]
        if (weights := _least_move(factor_of_pulls(rows, units), (needs + margins)[near])) is None:
            return None
        X = X + np.tensordot(rows.conj(), units * weights[:, None, None], ([0, 1], [0, 1]))
    return None


def _least_move(normals: Reals, floors: Reals) -> Reals | None:
    """Return the normals' weights in the least d with normals @ d >= floors, as Lawson and Hanson find them."""
    columns, goal = np.vstack([normals.T, floors / floors.max()]), np.append(np.zeros(normals.shape[1]), 1.0)
    try:
        weights = nnls(columns, goal, maxiter=30 * len(floors))[0]
    except RuntimeError:  # its iterations ran out
        return None
    return weights * (floors.max() / room) if (room := 1 - columns[-1] @ weights) > 1e-13 else None
