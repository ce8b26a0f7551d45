"""The multipliers of a stationary point, for answers that no polish has supplied them for."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Complexes, Reals
from .._support.patience import unless_stopped
from .problem import Problem
from .reductions import all_rows

_BINDING = 1e-6  # the relative slack under which a constraint may have a multiplier
_SHORT, _MOST_ENTRIES, _MOST_FOR_NNLS = 256, 2**22, 2**19
_RESIDUAL = 1e-4  # of |x|: a polish that has the power to 1e-13 has the point to about 1e-6


def multipliers_at(problem: Problem, x: Complexes, must_stop: Callable[[], bool]) -> Reals | None:
    """Return d |x|^2 / d ln radius_k^2 for each row at a just feasible x, or None if no such multipliers exist.

    x = sum lambda_k g_k^H c_k - sum nu_j g_j^H c_j, over the targets k and the limits j that bind, with both >= 0.
    It may have a column for each of several beams.
    """
    if x.ndim == 1 and not len(problem.limit_rows) and _is_askew_to_a_lone_user(problem, x):
        return None
    rows, radius = all_rows(problem), np.append(problem.radius, problem.limit_radius)
    gains = np.linalg.norm(c := rows @ x.reshape(len(x), -1), axis=1)
    binding = np.flatnonzero(np.abs(gains - radius) <= _BINDING * radius)
    signed = c[binding] * (np.where(binding < len(problem.rows), 1, -1) / gains[binding])[:, None]
    if not 0 < len(binding) * min(len(binding), 2 * x.size) <= _MOST_ENTRIES:
        return None
    pulls = factor_of_pulls(rows[binding], signed, x.reshape(len(x), -1))
    fit = partial(_nonnegative_fit, pulls[:-1].T, pulls[-1])
    if (weights := unless_stopped(fit, pulls.size * min(pulls.shape) / 4, must_stop)) is None:
        return None
    multipliers = np.zeros(len(rows))
    multipliers[binding] = weights * radius[binding]
    return multipliers[: len(problem.rows)]


def stacked_multipliers(rows: Complexes, radius: Reals, limit_rows: Complexes, limits: Reals, x: Complexes) -> Reals:
    """Do as `multipliers_at` for small problems along the first axis, with NaN where a plain fit finds none."""
    users, rows, radius = radius.shape[1], np.hstack([rows, limit_rows]), np.hstack([radius, limits])
    c = (rows @ x[:, :, None])[:, :, 0]
    factor = (radius / np.abs(c))[:, :users].max(axis=1, keepdims=True)
    binds, target = np.abs(np.abs(c) * factor - radius) <= _BINDING * radius, (x * factor).view(np.float64)[:, :, None]
    signed = np.where(binds, c / np.abs(c), 0) * np.where(np.arange(c.shape[1]) < users, 1, -1)
    pulls = np.nan_to_num(np.ascontiguousarray(rows.conj() * signed[:, :, None]).view(np.float64))
    weights = np.linalg.solve(pulls @ pulls.mT + 1e-13 * np.eye(c.shape[1]), pulls @ target).clip(0)
    fits = np.linalg.norm(pulls.mT @ weights - target, axis=1) <= _RESIDUAL * np.linalg.norm(target, axis=1)
    return np.where(fits, weights[:, :users, 0] * radius[:, :users], np.nan)


def factor_of_pulls(rows: Complexes, units: Complexes, X: Complexes | None = None) -> Reals:
    """Return real rows with the inner products of the matrices rows_k^H units_k, and then of X if it is given.

    With many beams those matrices are far larger than their number, so the rows then come from their Gram matrix.
    """
    if rows.shape[1] * units.shape[1] <= max(len(rows), _SHORT):
        pulls = (rows.conj()[:, :, None] * units[:, None]).reshape(len(rows), -1)
        return np.vstack([pulls, *([] if X is None else [X.ravel()])]).view(np.float64)
    gram = ((rows @ rows.conj().T) * (units.conj() @ units.T)).real
    if X is not None:
        gains = np.vecdot(units, rows @ X).real[None]
        gram = np.block([[gram, gains.T], [gains, np.vdot(X, X).real]])
    return np.asarray(np.linalg.cholesky(gram + np.diag(np.diagonal(gram)) * 1e-15 * (len(gram) + 100)), np.float64)


def _is_askew_to_a_lone_user(problem: Problem, x: Complexes) -> bool:
    """Say whether one user binds and x is not along its channel: a cheap test that rejects most unpolished points."""
    gains = np.abs(problem.rows @ x)
    (binding,) = (gains <= problem.radius * (1 + _BINDING)).nonzero()
    if len(binding) != 1:
        return False
    row = problem.rows[binding[0]]
    return bool(gains[binding[0]] ** 2 < (1 - 2 * _RESIDUAL**2) * (np.vdot(row, row) * np.vdot(x, x)).real)


def by_user(problem: Problem, by_row: Reals | None) -> Reals | None:
    """Turn the rows' multipliers into the users', in the caller's units, with zeros for those who have no row."""
    if by_row is None:
        return None
    users, scaled = len(problem.model.channels), problem.reduction.power(by_row)
    return scaled if len(scaled) == users else np.bincount(problem.reduction.users, scaled, users).astype(np.float64)


def _nonnegative_fit(columns: Reals, target: Reals) -> Reals | None:
    def fits(weights: NDArray[np.floating]) -> bool:
        return bool(np.linalg.norm(columns @ weights - target) <= _RESIDUAL * np.linalg.norm(target))

    if not columns.size or not fits(weights := np.linalg.lstsq(columns, target, rcond=1e-10)[0]):
        return None
    if not fits(weights := np.maximum(weights, 0)) and columns.size <= _MOST_FOR_NNLS:
        from scipy.optimize import nnls  # slow to import, and needed only where more users bind than x has freedom

        weights = nnls(columns, target, maxiter=30 * len(weights))[0]
    return weights.astype(np.float64) if fits(weights) else None
