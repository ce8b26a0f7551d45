"""The method `lli`: Lozano's step, with Matskani's damping and Lopez's start. Our reconstruction."""

import math

import numpy as np

from .._result import Status
from .._solver.search.run import Run
from .._support.arrays import Complexes, Reals
from .sampling import clear_of_nulls, eigenpairs, offer_best

_FIRST_STEP, _STEPS_A_STAGE, _MOST_STEPS = 1.0, 10, 5000
_DECIMALS = 8  # long steps amplify the last bits, which vary with the channels' scale, so the steps see rounded data
_TIE = 1e-6  # nor should rounding choose among equally weak users
_MOST_GAIN = 1e100  # keeps a step's squared length finite


def solve(run: Run) -> Status:
    return iterate(run, _best_on_average(run) if run.start is None else run.start, _FIRST_STEP)


def iterate(run: Run, start: Complexes, first_step: float) -> Status:
    """Repeat w <- w + step h_k (h_k^H w), normalised, where k has the least SNR and the step shrinks as 1 / stage."""
    rows, gains = run.problem.rows.round(_DECIMALS), _gains(run)
    x, record = clear_of_nulls(run, start).round(_DECIMALS), -math.inf
    while True:
        c = rows @ x
        snrs = gains * (c.real**2 + c.imag**2)
        if (least := snrs.min()) > record:
            record = least
            offer_best(run, x[:, None])
        if run.iterations == _MOST_STEPS:
            return Status.FEASIBLE
        if run.out_of_time():
            return Status.TIME_LIMIT
        k, step = (snrs <= least * (1 + _TIE)).argmax(), first_step / (1 + run.iterations // _STEPS_A_STAGE)
        x = x + (step * gains[k] * c[k]) * rows[k].conj()
        x /= math.sqrt(np.vdot(x, x).real)
        run.iterations += 1


def _gains(run: Run) -> Reals:
    """Return each |h_k|^2 over the weakest user's, so that a step means the same at any scale."""
    radius = run.problem.radius
    return np.exp(-np.log((radius / radius.max()) ** 2 + 1 / _MOST_GAIN).round(_DECIMALS))


def _best_on_average(run: Run) -> Complexes:
    """Return the leading eigenvector of sum h_k h_k^H."""
    rows = run.problem.rows
    return eigenpairs(run, (rows.conj().T * _gains(run)) @ rows)[1][:, -1]
