"""A search's answer for the caller's objective: the least power, or the best least SNR."""

import math
from typing import Any

import numpy as np

from .._errors import InputError
from .._model.inputs import EPSILON
from .._model.model import Model
from .._model.multipliers import by_user, multipliers_at, shares_at
from .._model.options import Objective
from .._model.problem import Problem
from .._result import History, MaxMinResult, Result, Status
from .._solver.search.run import Run
from .._support.arrays import Complexes, Reals


def bracket(problem: Problem, lower: Any, upper: Any) -> tuple[Any, Any]:
    """Return bounds on the reduced problem's power as bounds on the caller's objective.

    The best least SNR is the budget over the least power that gives every user an SNR of 1.
    """
    lower, upper = problem.reduction.power(lower), problem.reduction.power(upper)
    if problem.model.objective != Objective.MAX_MIN:
        return lower, upper
    return problem.model.budget / upper, problem.model.budget / lower * (1 + 4 * EPSILON)


def checked_budget(problem: Problem) -> Problem:
    model = problem.model
    if model.objective == Objective.MAX_MIN and not 1e-280 < model.budget / problem.reduction.scale**2 < 1e280:
        raise InputError("this power gives SNRs beyond floating point on these channels: rescale them")
    return problem


def result_of(run: Run, status: Status) -> Result | MaxMinResult:
    problem, model, w = run.problem, run.problem.model, _beamformer(run)
    served, (lower, upper) = model.served(w), bracket(problem, run.lower, run.lower)
    if model.objective != Objective.MAX_MIN:
        power = float(np.vdot(w, w).real)
        return Result(w, power, model.snrs(w), lower, *_ending(run, status, lower, power), served, _multipliers(run, w))
    shares, w = _multipliers(run, w), w * model.room(w) if problem.is_scalable else w
    least, power = float((snr := model.snrs(w))[served].min()), float(np.vdot(w, w).real)
    if shares is not None:  # only without interference do the users' shares make up the whole objective
        shares = shares * least / (model.budget / least if "groups" in model.options else shares.sum())
    return MaxMinResult(w, power, snr, least, upper, *_ending(run, status, least, upper), served, shares)


def claims_of(model: Model, result: Result | MaxMinResult) -> dict[str, Any]:
    """Return what a certificate says of a result."""
    claims = {"objective": model.objective.value, "power": result.power, "w": result.w, "served": result.served}
    if isinstance(result, Result):
        return claims
    min_snr = float(model.sure_snrs(result.w)[result.served].min()) * (1 - 16 * EPSILON)
    return claims | {"power": model.budget, "min_snr": min_snr, "upper_bound": result.upper_bound}


def _beamformer(run: Run) -> Complexes:
    """Return the best point as a beamformer, turned so that the first user who is served gets a positive number."""
    x, model, reduction = run.best[1], run.problem.model, run.problem.reduction
    if x is None:  # stopped before the first point was found: a random one reaches every user
        x = np.random.default_rng(run.settings.seed).normal(size=2 * run.problem.unknowns).view(np.complex128)
    if "surface" in model.features:
        return run.problem.beamformer(x)
    if type(model) is not Model and run.problem.is_scalable:
        return run.problem.beamformer(reduction.apply(model.aligned(w := run.problem.beamformer(x), model.served(w))))
    w = reduction.invert(x)
    c = complex(model.channels[model.served(w)[0] if model.blocks else 0].dot(w))
    turn = c.conjugate() / abs(c) if 0 < abs(c) < math.inf else 1.0
    return run.problem.beamformer(x * (turn if run.problem.is_scalable else reduction.phases(np.array([turn]))))


def _multipliers(run: Run, w: Complexes) -> Reals | None:
    if run.multipliers is not None and run.multipliers[0] == run.best[0]:
        return by_user(run.problem, run.multipliers[1])
    if type(run.problem) is not Problem:
        return None
    find = shares_at if run.problem.model.objective == Objective.MAX_MIN else multipliers_at
    return by_user(run.problem, find(run.problem, run.problem.reduction.apply(w), lambda: run.is_over))


def _ending(
    run: Run, status: Status, lower: float, upper: float
) -> tuple[float, Status, int, int, float, History | None, float | None]:
    """Return the fields from `gap` to `seconds_left`. `optimal` is decided here, on the caller's own numbers."""
    gap = (upper - lower) / lower if lower else math.inf
    is_met = gap <= run.settings.gap
    if status == Status.OPTIMAL and not is_met:
        status = Status.FEASIBLE
    elif status in (Status.TIME_LIMIT, Status.NODE_LIMIT) and is_met:
        status = Status.OPTIMAL
    history = _history(run, lower, upper) if run.settings.history else None
    wait = None if is_met or status == Status.FEASIBLE else run.seconds_left
    return gap, status, run.iterations, run.nodes, run.seconds, history, wait


def _history(run: Run, last_lower: float, last_upper: float) -> History:
    iteration, seconds, lower, upper = np.array(run.trace, dtype=np.float64).reshape(-1, 4).T
    lower, upper = bracket(run.problem, lower, upper)
    if run.settings.method != "acr-bb" or not len(run.trace):  # the paper's trace ends at its last stopping test
        iteration, seconds = np.append(iteration, run.iterations), np.append(seconds, run.seconds)
        lower = np.append(np.minimum(lower, last_lower), last_lower)
        upper = np.append(np.maximum(upper, last_upper), last_upper)
    return History(iteration.astype(np.int64), seconds, lower, upper)
