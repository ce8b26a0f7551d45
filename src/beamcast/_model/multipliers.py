"""The multipliers of a stationary point, for answers that no polish has supplied them for."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Array, Complexes, Reals
from .._support.patience import unless_stopped
from .problem import Problem
from .reductions import all_rows

_BINDING = 1e-6  # the relative slack under which a constraint may have a multiplier
_SHORT, _MOST_ENTRIES, _MOST_FOR_NNLS = 256, 2**22, 2**19
_RESIDUAL = 1e-4  # of |x|: a polish that has the power to 1e-13 has the point to about 1e-6
_PHASE_BINDING, PHASE_RESIDUAL = 1e-4, 1e-2  # the ascent on phases ends further from its limit


def multipliers_at(problem: Problem, x: Complexes, must_stop: Callable[[], bool]) -> Reals | None:
    """Return d |x|^2 / d ln radius_k^2 for each row at a just feasible x, or None if no such multipliers exist.

    x = sum lambda_k g_k^H c_k - sum nu_j g_j^H c_j, over the targets k and the limits j that bind, with both >= 0.
    It may have a column for each of several beams.
    """
    if x.ndim == 1 and not problem.blocks and _is_askew_to_a_lone_user(problem, x):
        return None
    (rows, x), radius = _on_support(problem, x), np.append(problem.radius, problem.limit_radius)
    rows = rows[:, None] if problem.further_rows is None else problem.receivers
    c = (rows.reshape(-1, len(x)) @ x.reshape(len(x), -1)).reshape(*rows.shape[:2], -1)
    gains = np.linalg.norm(c.reshape(len(c), -1), axis=1)
    binding = np.flatnonzero(np.abs(gains - radius) <= _BINDING * radius)
    signed = c[binding] * (np.where(binding < len(problem.rows), 1, -1) / gains[binding])[:, None, None]
    if not 0 < len(binding) * min(len(binding), 2 * x.size) <= _MOST_ENTRIES:
        return None
    pulls = factor_of_pulls(rows[binding], signed, x.reshape(len(x), -1))
    fit = partial(_nonnegative_fit, pulls[:-1].T, pulls[-1])
    if (weights := unless_stopped(fit, pulls.size * min(pulls.shape) / 4, must_stop)) is None:
        return None
    multipliers = np.zeros(len(rows))
    multipliers[binding] = weights * radius[binding]
    return multipliers[: len(problem.rows)]


def shares_at(problem: Problem, x: Complexes, must_stop: Callable[[], bool]) -> Reals | None:
    """Return multiples of what each row costs the least SNR at a just feasible x, or None if x is not stationary."""
    users, limits = len(problem.rows), problem.limit_radius
    if problem.is_scalable:
        rows, x = _on_support(problem, x)
        pulls, binds = scaled_pulls(rows, problem.radius, limits, x, math.inf)
    else:
        c = all_rows(problem) @ (x := problem.reduction.phases(x))
        least = 1 / problem.factor_for(1 / (np.abs(c[:users]) + 1e-300))
        if "bits" in problem.model.options:  # small changes leave the levels as they are
            return np.asarray(np.abs(np.abs(c[:users]) - least) <= 1e-12 * least + 1e-300, np.float64)
        pulls, binds = phase_pulls(all_rows(problem), least, limits, x)
    columns = np.vstack([pulls[binds].T, np.flatnonzero(binds) < users])
    if not 0 < columns.shape[1] * min(columns.shape) <= _MOST_ENTRIES:
        return None
    residual = _RESIDUAL if problem.is_scalable else PHASE_RESIDUAL
    fit = partial(_nonnegative_fit, columns, np.eye(1, len(columns), len(columns) - 1)[0], residual)
    if (weights := unless_stopped(fit, columns.size * min(columns.shape) / 4, must_stop)) is None:
        return None
    return np.bincount(np.flatnonzero(binds), weights, users)[:users] * problem.radius


def scaled_pulls(rows: Complexes, radius: Reals, limits: Reals, x: Complexes, objective: Any) -> tuple[Reals, Array]:
    """Return the slopes at a just feasible x of the targets, the limits and the power, and which of these bind.

    The limits scale with the least objective that covers x, unless a lesser one is given. All may be stacks.
    """
    c, users = np.vecdot(rows.conj(), x[..., None, :]), radius.shape[-1]
    length = np.linalg.norm(x, axis=-1, keepdims=True)
    used = np.concatenate([np.abs(c[..., users:]) / limits, length], axis=-1)
    most = np.minimum(used.max(axis=-1, keepdims=True), objective)
    slacks = np.concatenate([np.abs(c[..., :users]) / radius - 1, np.minimum(used / most, 1) - 1], axis=-1)
    pulls = np.concatenate([rows.conj() * np.exp(1j * np.angle(c))[..., None], (x / length)[..., None, :]], axis=-2)
    pulls[..., users:, :] *= -1
    return pulls.view(np.float64), np.abs(slacks) <= _BINDING


def phase_pulls(rows: Complexes, least: Any, limits: Reals, w: Complexes) -> tuple[Reals, Array]:
    """Do as `scaled_pulls` for the slopes by each phase. A null may pull in any of four directions."""
    users = rows.shape[-2] - len(limits)
    c = (terms := rows * w[..., None, :]).sum(axis=-1)
    terms = terms * np.exp(-1j * np.angle(c))[..., None]
    binds = np.abs(np.abs(c[..., :users]) / least - 1) <= _PHASE_BINDING
    pulls = terms[..., :users, :].imag / (least * np.ones_like(c.real[..., :users]))[..., None] * w.shape[-1] ** 0.5
    if not len(limits):
        return pulls, binds
    nulls = [terms[users:][limits < _BINDING] * turn for turn in (1, 1j, -1j)]
    held = np.concatenate([-terms[users:][np.abs(c[users:]) > limits * (1 - _PHASE_BINDING) - _BINDING], *nulls])
    return np.concatenate([pulls, held.imag * len(w) ** 0.5]), np.append(binds, np.ones(len(held), bool))


def stacked_weights(pulls: Reals, binds: Array, users: int, residual: float = _RESIDUAL) -> Reals:
    """Return weights that balance a stack's binding pulls, the users' adding up to 1; NaN where that fails."""
    is_user = binds & (np.arange(binds.shape[1]) < users)
    columns = np.dstack([np.nan_to_num(pulls) * binds[:, :, None], is_user])
    gram = columns @ columns.mT + 1e-11 * np.eye(binds.shape[1])
    weights = np.linalg.solve(gram, is_user[:, :, None] * 1.0).clip(0)
    errors = (columns.mT @ weights)[:, :, 0] - np.eye(columns.shape[2])[-1]
    return np.where(np.linalg.norm(errors, axis=1, keepdims=True) <= residual, weights[:, :, 0], np.nan)


def _on_support(problem: Problem, x: Complexes) -> tuple[Complexes, Complexes]:
    """Return the targets' and the limits' rows, and x, in the subspace in which the same antennas are off."""
    if problem.entry_rows is None:
        return all_rows(problem), x
    _, values, vectors = np.linalg.svd(problem.entry_rows[problem.reduction.invert(x) == 0])
    free = vectors[np.count_nonzero(values > 1e-9) :]
    return np.concatenate([problem.rows, problem.limit_rows]) @ free.conj().T, free @ x


def factor_of_pulls(rows: Complexes, units: Complexes, X: Complexes | None = None) -> Reals:
    """Return real rows with the inner products of the matrices rows_k^H units_k, and then of X if it is given.

    Each receiver has one or more rows. With many beams those matrices are far larger than their number,
    so the rows then come from their Gram matrix.
    """
    if rows.shape[1] > 1 or rows.shape[2] * units.shape[2] <= max(len(rows), _SHORT):
        pulls = (rows.conj().mT @ units).reshape(len(rows), -1)
        return np.vstack([pulls, *([] if X is None else [X.ravel()])]).view(np.float64)
    rows, units = rows[:, 0], units[:, 0]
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


def _nonnegative_fit(columns: Reals, target: Reals, residual: float = _RESIDUAL) -> Reals | None:
    def fits(weights: NDArray[np.floating]) -> bool:
        return bool(np.linalg.norm(columns @ weights - target) <= residual * np.linalg.norm(target))

    if not columns.size or not fits(weights := np.linalg.lstsq(columns, target, rcond=1e-10)[0]):
        return None
    if not fits(weights := np.maximum(weights, 0)) and columns.size <= _MOST_FOR_NNLS:
        from scipy.optimize import nnls  # slow to import, and needed only where more users bind than x has freedom

        weights = nnls(columns, target, maxiter=30 * len(weights))[0]
    return weights.astype(np.float64) if fits(weights) else None
