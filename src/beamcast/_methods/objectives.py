"""A search's answer in the caller's terms: the least power, or the best least SNR."""

import math
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from .._errors import InputError
from .._model.inputs import Complexes, Reals
from .._model.multipliers import by_user, multipliers_at
from .._model.problem import EPSILON, Problem
from .._result import History, MaxMinResult, Result, Status
from .._solver.search.run import Run

Answer_co = TypeVar("Answer_co", covariant=True)


class Objective(Protocol[Answer_co]):
    def bracket(self, problem: Problem, lower: Any, upper: Any) -> tuple[Any, Any]:
        """Bounds on the reduced problem's power, as bounds for the caller."""

    def result(self, run: Run, status: Status) -> Answer_co: ...

    def claims(self, run: Run, result: Any) -> dict[str, Any]:
        """What a certificate says of the result."""


class LeastPower:
    def bracket(self, problem: Problem, lower: Any, upper: Any) -> tuple[Any, Any]:
        return problem.power_bound(lower), problem.power_bound(upper)

    def result(self, run: Run, status: Status) -> Result:
        problem, w = run.problem, _beamformer(run)
        power, lower = float(np.vdot(w, w).real), problem.power_bound(run.lower)
        gap = (power - lower) / lower
        ending = _ending(self, run, status, gap, lower, power)
        return Result(w, power, problem.statement.snrs(w), lower, gap, *ending, problem.served(w), _multipliers(run, w))

    def claims(self, run: Run, result: Result) -> dict[str, Any]:
        return {"objective": "min-power", "power": result.power, "w": result.w, "served": result.served}


@dataclass(frozen=True)
class BestLeastSnr:
    budget: float

    def check(self, problem: Problem) -> None:
        if not 1e-280 < self.budget / problem.scale**2 < 1e280:
            raise InputError("this power gives SNRs beyond floating point on these channels: rescale them")

    def bracket(self, problem: Problem, lower: Any, upper: Any) -> tuple[Any, Any]:
        return self.budget / problem.power_bound(upper), self.budget / problem.power_bound(lower) * (1 + 4 * EPSILON)

    def result(self, run: Run, status: Status) -> MaxMinResult:
        problem, w = run.problem, _beamformer(run)
        served = problem.served(w)
        w *= problem.room(w, self.budget)
        snr = problem.statement.snrs(w)
        least, upper = float(snr[served].min()), self.bracket(problem, run.lower, run.lower)[1]
        gap = (upper - least) / least if least else math.inf
        ending = _ending(self, run, status, gap, least, upper)
        return MaxMinResult(w, float(np.vdot(w, w).real), snr, least, upper, gap, *ending, served)

    def claims(self, run: Run, result: MaxMinResult) -> dict[str, Any]:
        least = float(
            (run.problem.sure_amplitudes(result.w) / np.sqrt(run.problem.statement.noise))[result.served].min()
        )
        bracket = {"min_snr": least * least * (1 - 16 * EPSILON), "upper_bound": result.upper_bound}
        return {"objective": "max-min", "power": self.budget, "w": result.w, "served": result.served} | bracket


def _beamformer(run: Run) -> Complexes:
    x = run.best[1]
    if x is None:  # stopped before the first point was found: a random one reaches every user
        x = np.random.default_rng(run.options.seed).normal(size=2 * run.problem.rows.shape[1]).view(np.complex128)
    return run.problem.beamformer(x)


def _multipliers(run: Run, w: Complexes) -> Reals | None:
    if run.multipliers is not None and run.multipliers[0] == run.best[0]:
        return by_user(run.problem, run.multipliers[1])
    return by_user(run.problem, multipliers_at(run.problem, run.problem.reduced(w), lambda: run.is_over))


def _ending(
    objective: Objective[Any], run: Run, status: Status, gap: float, lower: float, upper: float
) -> tuple[Status, int, int, float, History | None, float | None]:
    """The fields from `status` to `seconds_left`. `optimal` is decided here, on the numbers that the caller gets."""
    is_met = gap <= run.options.gap
    if status == Status.OPTIMAL and not is_met:
        status = Status.FEASIBLE
    elif status in (Status.TIME_LIMIT, Status.NODE_LIMIT) and is_met:
        status = Status.OPTIMAL
    history = _history(objective, run, lower, upper) if run.options.history else None
    wait = None if is_met or status == Status.FEASIBLE else run.seconds_left
    return status, run.iterations, run.nodes, run.seconds, history, wait


def _history(objective: Objective[Any], run: Run, last_lower: float, last_upper: float) -> History:
    iteration, seconds, lower, upper = np.array(run.trace, dtype=np.float64).reshape(-1, 4).T
    lower, upper = objective.bracket(run.problem, lower, upper)
    if run.options.method != "acr-bb" or not len(run.trace):  # the paper's trace ends at its last stopping test
        iteration, seconds = np.append(iteration, run.iterations), np.append(seconds, run.seconds)
        lower = np.append(np.minimum(lower, last_lower), last_lower)
        upper = np.append(np.maximum(upper, last_upper), last_upper)
    return History(iteration.astype(np.int64), seconds, lower, upper)
