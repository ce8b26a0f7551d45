"""Rank reduction, after Huang and Palomar: from a solution X X^H of the relaxation to an extreme one.

X (I + t D) X^H gives each binding receiver what X X^H does, if the Hermitian D is orthogonal to all their c^H c. Such a
D exists while rank^2 exceeds their number, and t goes on until a column vanishes or one more receiver binds.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._support.arrays import Complexes, Reals
from ..._support.patience import unless_stopped
from .constraints import BeamConstraints, lengths

_BINDING = 1e-6  # a smaller relative slack is the interior-point method's own
_IDLE = 1e-7  # the share of a target that dropping columns may lose
_DEPENDENT = 1e-9
_MOST_PRODUCTS = 2**33  # of a step, at which 2,000 receivers bind


def principal(X: Complexes) -> Complexes:
    """Return a factor of the same X X^H with orthogonal columns, from the strongest to the weakest."""
    return X @ np.linalg.svd(X, full_matrices=False).Vh.conj().T


def reduce_rank(constraints: BeamConstraints, X: Complexes, must_stop: Callable[[], bool]) -> Complexes:
    for _ in range(X.shape[1] + len(constraints.rows)):
        if X.shape[1] == 1 or must_stop() or (moved := _step(constraints, X, must_stop)) is None:
            break
        X = without_idle_columns(constraints, principal(moved))
    return X


def without_idle_columns(constraints: BeamConstraints, X: Complexes) -> Complexes:
    is_target = constraints.sense > 0
    gains = np.cumsum((np.abs(constraints.received(X)[is_target]) ** 2).sum(axis=1), axis=1)
    needed = np.minimum(gains[:, -1], constraints.radius[is_target] ** 2) * (1 - _IDLE)
    return X[:, : 1 + int((gains >= needed[:, None]).all(axis=0).argmax())]


def _step(constraints: BeamConstraints, X: Complexes, must_stop: Callable[[], bool]) -> Complexes | None:
    """Take one step of the rank reduction. Only the weakest columns move: as few as leave a direction free."""
    gains, squares = lengths(constraints.received(X)) ** 2, constraints.radius**2
    slacks = constraints.sense * (gains - squares)
    binds = slacks <= _BINDING * squares
    kept, moving = np.split(X, [max(X.shape[1] - math.isqrt(int(binds.sum())) - 1, 0)], axis=1)
    C = constraints.received(moving)
    products = binds.sum() * C.shape[2] ** 4
    find = partial(_free_direction, C[binds])
    if products > _MOST_PRODUCTS or (D := unless_stopped(find, products, must_stop)) is None:
        return None
    D = -D if np.vdot(moving, moving @ D).real > 0 else D  # the power never rises
    values, vectors = np.linalg.eigh(D)
    losses = -(constraints.sense * np.vecdot(C, C @ D).real.sum(axis=1))[~binds]
    t = min(-1 / min(values[0], -1e-12), (slacks[~binds] / np.maximum(losses, 1e-100)).min(initial=math.inf))
    return np.hstack([kept, moving @ vectors * np.sqrt(np.maximum(1 + t * values, 0))])


def _free_direction(C: Complexes) -> Complexes | None:
    """Return a Hermitian D with tr(c D c^H) = 0 for each c, or None. It is sym(R) + i skew(R), for a real R."""
    C = C / (lengths(C)[:, None, None] + 1e-300)
    outer = C.mT @ C.conj()
    system: Reals = (outer.real - outer.imag).reshape(len(C), C.shape[2] ** 2)
    _, values, vectors = np.linalg.svd(system, full_matrices=len(system) < system.shape[1])
    if len(values) == len(vectors) and values[-1] > _DEPENDENT:
        return None
    R = vectors[-1].reshape(C.shape[2], -1)
    return np.asarray(R + R.T + 1j * (R - R.T), np.complex128)
