"""The semidefinite relaxation of a phase-only problem, as a factor V with unit rows: never a matrix of elements.

For weights mu >= 0 on the users and nu > 0 on the elements, every choice of phases has

    min |c|^2 <= sum(nu) / sum(mu) * |sqrt(mu) G / sqrt(nu)|^2

in the spectral norm. Power steps on V give nu, while mu is steered towards the users who get least. Where
users may be left out, sum(mu) is without so many of the largest. Protected receivers are ignored.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Complexes
from ..._support.patience import unless_stopped

_GAIN, _MOMENTUM, _STEPS_A_BOUND, _PATIENCE = 0.3, 0.3, 10, 5


class Relaxed(NamedTuple):
    factor: Complexes
    most: float  # an upper bound on the least |c|^2
    steps: int


def relax_phases(G: Complexes, accuracy: float, most_steps: int, must_stop: Callable[[], bool], spare: int) -> Relaxed:
    (users, elements), back = G.shape, G.conj().T.copy()
    rank, mu = min(users, elements, math.isqrt(users + elements) + 1), np.abs(G).sum(axis=1) ** -2
    draws = np.random.default_rng(0).normal(size=(users, 2 * rank)).view(complex)
    V = before = unit_rows(back @ (draws * np.sqrt(mu)[:, None]))[0]
    gain, least, most, gaps = _GAIN, 0.0, math.inf, [math.inf] * _PATIENCE
    for step in range(1, most_steps + 1):
        C = G @ V
        squares = np.vecdot(C, C).real + 1e-100
        lack = np.exp(gain * np.clip(np.log(mu @ squares / mu.sum() / squares), -1, 1))
        mu = capped(np.maximum(mu * lack / (mu @ squares), 1e-9 / squares), spare)
        W, nu = unit_rows(back @ (C * (mu * lack)[:, None]))
        V, before, least = unit_rows(W + _MOMENTUM * (W - before))[0], W, max(least, np.sort(squares)[spare])
        if (stops := must_stop()) or step % _STEPS_A_BOUND == 0:
            bound = unless_stopped(
                partial(_bound, G, capped(mu * lack, spare), nu, spare), G.size * min(G.shape) / 8, must_stop
            )
            most = min(most, bound or math.inf)
            gaps.append(most / least - 1)
            if stops or gaps[-1] <= accuracy:
                break
            if gaps[-1] > 0.98 * gaps[-1 - _PATIENCE] and len(gaps) % _PATIENCE == 0:  # it swings
                gain = max(gain / 2, _GAIN / 8)
    return Relaxed(V, most, step)


def capped(mu: NDArray[np.float64], spare: int) -> NDArray[np.float64]:
    """Cut down the largest weights, which do not count, to about the level of the largest that do."""
    return np.minimum(mu, np.sort(mu)[-min(2 * spare + 1, len(mu))]) if spare else mu


def unit_rows(A: Complexes) -> tuple[Complexes, NDArray[np.float64]]:
    norms = np.sqrt(np.vecdot(A, A).real)
    norms += 1e-12 * norms.max() + 1e-150
    return A / norms[:, None], norms


def _bound(G: Complexes, mu: NDArray[np.float64], nu: NDArray[np.float64], spare: int) -> float:
    A = G * np.sqrt(mu)[:, None] / np.sqrt(nu)
    gram = A @ A.conj().T if len(mu) <= len(nu) else A.conj().T @ A
    rounding = 1e-15 * (sum(G.shape) + 100) * np.trace(gram).real
    return float(
        (np.linalg.eigvalsh(gram)[-1] + rounding) * nu.sum() / np.sort(mu)[: len(mu) - spare].sum() * (1 + 1e-11)
    )
