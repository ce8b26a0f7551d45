"""The semidefinite relaxation of a surface's problem, as factors V and Y with |Y_n| = |U_n V|.

Weights mu on the users, nu on the elements and t above the largest eigenvalue of N = U^H nu U give a form
nu . |y|^2 + w^H (t - N) w, which is t |w|^2 at every point. The most that sum mu |c|^2 can be for a unit of that form
is an eigenvalue of a matrix of the users' size. Power steps on the factors give nu, as for phases alone.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._support.arrays import Complexes, Reals
from ..._support.patience import unless_stopped
from ..phases.low_rank import Relaxed, capped, unit_rows
from .problem import SurfaceProblem

_GAIN, _MOMENTUM, _STEPS_A_BOUND, _PATIENCE, _MOST_RANK = 0.3, 0.5, 40, 2, 24


def relax_surface(problem: SurfaceProblem, accuracy: float, most_steps: int, must_stop: Callable[[], bool]) -> Relaxed:
    """Solve it for the caller's own beam w, whose length is that of x."""
    reduction, spare, (users, layers, _) = problem.reduction, problem.spare, problem.layers.shape
    antennas, to_v = len(reduction.to_beam), np.linalg.inv(reduction.to_beam)
    A = (problem.layers / problem.radius[:, None, None]).reshape(users * layers, -1)
    A[:, :antennas], U = A[:, :antennas] @ to_v, reduction.incident @ to_v
    back, U_back, rank = (
        A.conj().T.copy(),
        U.conj().T.copy(),
        min(users * layers + 1, math.isqrt(sum(A.shape)) + 3, _MOST_RANK),
    )
    draws = np.random.default_rng(0).normal(size=(A.shape[1], 2 * rank)).view(complex)
    V, phases = draws[:antennas] / np.linalg.norm(draws[:antennas]), unit_rows(draws)[0][antennas:]
    mu, before = (problem.radius / reduction.reach) ** 2, [V, phases]
    gain, least, most, gaps = _GAIN, 1e-300, math.inf, [math.inf] * _PATIENCE
    for step in range(1, most_steps + 1):
        lit = np.sqrt(np.vecdot(incident := U @ V, incident).real) + 1e-100
        C = (A @ (X := np.concatenate([V, phases * lit[:, None]]))).reshape(users, -1)
        squares = np.vecdot(C, C).real + 1e-100
        lack = np.exp(gain * np.clip(np.log(mu @ squares / mu.sum() / squares), -1, 1))
        mu = capped(np.maximum(mu * lack / (mu @ squares), 1e-9 / squares), spare)
        Z = back @ (C * (mu * lack)[:, None]).reshape(len(A), -1)
        turned, pulls = (each[antennas:] for each in unit_rows(Z))
        W = Z[:antennas] + U_back @ (incident * (nu := pulls / lit)[:, None])
        W, least = W / np.linalg.norm(W), max(least, np.sort(squares)[spare])
        V, phases = (
            W + _MOMENTUM * (W - before[0]),
            unit_rows(np.concatenate([W, turned + _MOMENTUM * (turned - before[1])]))[0][antennas:],
        )
        V, before = V / np.linalg.norm(V), [W, turned]
        if (stops := must_stop()) or step % _STEPS_A_BOUND == 0:
            weights = capped(mu * lack, spare)
            weighted = A * np.sqrt(weights).repeat(layers)[:, None]
            find = partial(_most_gain, weighted, U, nu, problem.error + problem.model_error)
            found = unless_stopped(find, (A.size + 20 * min(A.shape) ** 2) * min(A.shape) / 8, must_stop) or math.inf
            most = min(most, found / np.sort(weights)[: users - spare].sum())
            gaps.append(most / least - 1)
            if stops or gaps[-1] <= accuracy:
                break
            if gaps[-1] > 0.98 * gaps[-1 - _PATIENCE] and len(gaps) % _PATIENCE == 0:  # it swings
                gain = max(gain / 2, _GAIN / 8)
    return Relaxed(np.concatenate([to_v @ X[:antennas], X[antennas:]]), most, step)


def _most_gain(A: Complexes, U: Complexes, nu: Reals, error: float) -> float:
    """Return an upper bound on |A x|^2 for |w| = 1, from the best t that a search finds."""
    antennas, rounding = U.shape[1], 1e-15 * (sum(A.shape) + 100)
    values, vectors = np.linalg.eigh((U.conj().T * nu) @ U)
    values = values + rounding * values.sum()
    direct, reflected = A[:, :antennas] @ vectors, A[:, antennas:] / np.sqrt(nu)
    if len(A) > A.shape[1]:
        direct, reflected = np.split(np.linalg.qr(np.hstack([direct, reflected]), mode="r"), [antennas], axis=1)
    fixed, size = reflected @ reflected.conj().T, values[-1] + np.linalg.norm(direct)

    def bound(power: float) -> float:
        t = values[-1] + size * math.exp(power)
        gram = fixed + (direct / (t - values)) @ direct.conj().T
        return float(t * (np.linalg.eigvalsh(gram)[-1] + rounding * np.trace(gram).real))

    middle, most = -7.0, bound(-7.0)
    for reach in 5 * 0.55 ** np.arange(9):  # the bound has one valley
        for power in (middle + reach, middle - reach):
            if (found := bound(power)) < most:
                middle, most = power, found
                break
    return (math.sqrt(most) + 4 * error * float(np.linalg.norm(A))) ** 2 * (1 + 1e-11)
