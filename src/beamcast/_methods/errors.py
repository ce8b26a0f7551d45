"""Answers with channel errors. Polishes find the level of the best point, and one search just above it is the proof."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np

from .._blocks.errors import RobustProblem
from .._errors import Infeasible, Interrupted
from .._model.model import Model
from .._model.problem import Problem
from .._model.reductions import MOST_POWER, reduce
from .._result import MaxMinResult, Result, Status
from .._solver.schedule import policy
from .._solver.search import primal
from .._solver.search.driver import find_first_incumbent, search
from .._solver.search.run import Run, Settings
from . import branch_and_bound, local
from .answering import checkpointing, conclude, reported, warmed_up
from .objectives import checked_budget, claims_of, result_of

if TYPE_CHECKING:
    from .._formats.checkpoints.saving import Checkpointer

_LOWEST = 0.6 * MOST_POWER**-0.5  # the level that asks whether there is any beamformer
_FIRST_SHARE = 0.3  # of the level that the hardest user could reach alone
_MOST_STEPS, _SETTLED, _RELAXED = 30, 1e-10, 1e-4  # the last two are relative errors of a level
_EFFORT = 4  # with few antennas the tree itself finds the incumbents, and each would begin a new search
_AIM = 0.97  # of a gap


class Levels:
    """The plain runs of one answer. Each hands its point and its bound on to the whole run."""

    def __init__(self, run: Run) -> None:
        self._run, self._problem = run, cast(RobustProblem, run.problem)
        self._settings = replace(run.settings, history=False, progress=None, checkpoint=None, start=None)
        self._level, self._x, self._nodes, self._iterations = 0.0, run.start, 0, 0
        self._in_hand: Run | None = None
        self._proof: Run | None = None
        self.least_at_no_targets = math.inf

    def _pose(self, level: float) -> Run:
        self.take()
        self._level, self._nodes, self._iterations = max(level, _LOWEST), self._run.nodes, self._run.iterations
        posed = self._in_hand = Run(self._problem.at_level(self._level), self._settings, self._run.began)
        posed.whole, posed.report = self._run, self._report
        if self._x is not None:
            posed.start = posed.problem.just_feasible(self._x)
            posed.offer(posed.problem.feasible_power(posed.start), posed.start)
        return posed

    def take(self) -> None:
        if (posed := self._in_hand) is None:
            return
        run, (power, x) = self._run, posed.best
        if x is not None:
            self._x = x
            run.offer(self._problem.feasible_power(x), x)
            if self._level == _LOWEST:
                self.least_at_no_targets = min(self.least_at_no_targets, posed.problem.reduction.power(power))
        if (bound := self._problem.bound_from(posed.problem, posed.lower)) > run.lower:
            run.lower, self._proof = bound, posed
        run.nodes, run.iterations = self._nodes + posed.nodes, self._iterations + posed.iterations
        run.seconds_left = posed.seconds_left
        run.note()

    def _report(self, _: Run) -> None:
        self.take()
        self._run.out_of_time()

    def solve(self) -> Status:
        run, method = self._run, self._run.settings.method
        warmed_up(posed := self._pose(_FIRST_SHARE * run.lower**-0.5 if self._x is None else run.best[0] ** -0.5))
        if run.lower >= MOST_POWER:
            return Status.OPTIMAL
        if method == "sdr":
            return self._relax(posed)
        if method == "local" and run.start is not None:
            local.solve(posed)
        else:
            with local.multistart_for(posed) as multistart:
                multistart.effort = _EFFORT if run.problem.unknowns <= policy.FEW_ANTENNAS else 1
                find_first_incumbent(posed, multistart)
                primal.finish(posed, multistart)
        self._settle(posed)
        if method == "global":
            with checkpointing(self._problem.model, run, run.settings, self._problem_of) as saver:
                return self._prove(saver)
        if run.start is None or run.best[1] is None:
            (posed := self._pose(self._level)).start = None
            local.solve(posed)
            self._settle(posed)
        return Status.TIME_LIMIT if run.is_over else Status.FEASIBLE

    def _polished(self, level: float) -> Run:
        with local.multistart_for(posed := self._pose(level)) as multistart:
            primal.finish(posed, multistart)
        return posed

    def _rates(self, posed: Run) -> Any:
        """Return how fast the logarithm of each user's radius grows with the level."""
        return self._problem.radius / (posed.problem.radius * posed.problem.reduction.scale)

    def _settle(self, posed: Run) -> None:
        """Find the level at which a local optimum has a power of 1, by Newton's method on its length."""
        run = self._run
        for _ in range(_MOST_STEPS):
            self.take()
            if (x := posed.best[1]) is None:
                return
            is_known = posed.multipliers is not None and posed.multipliers[0] == posed.best[0]
            needs = posed.problem.radius / np.abs(posed.problem.rows @ x)
            shares = cast(Any, posed.multipliers)[1] if is_known else needs >= needs.max() * (1 - 1e-6)
            shares = shares * self._rates(posed) / shares.sum()
            level = self._level + (posed.problem.reduction.power(posed.best[0]) ** -0.5 - 1) / shares.sum()
            if run.best[0] ** -0.5 > level * (1 - _SETTLED) > 0:
                is_best = is_known and run.best[0] ** -0.5 < level * (1 + _SETTLED)
                run.multipliers = (run.best[0], run.best[0] * shares / shares.sum()) if is_best else run.multipliers
                return
            if max(level, self._level) <= _LOWEST or run.out_of_time():
                return
            posed = self._polished(level)

    def _relax(self, posed: Run) -> Status:
        """Run `sdr` at levels that approach the one at which the relaxation has a power of 1, by secants."""
        rate, before = float(self._rates(posed)[posed.anchor]), None
        for _ in range(_MOST_STEPS):
            status = warmed_up(posed).solve(posed)
            self.take()
            length = math.sqrt(posed.problem.reduction.power(posed.lower))
            if before is not None and (length - before[1]) * (self._level - before[0]) > 0:
                rate = (length - before[1]) / (self._level - before[0]) / length
            level, before = max(self._level + (1 / length - 1) / rate, _LOWEST), (self._level, length)
            if status != Status.FEASIBLE or level == self._level or self._run.lower**-0.5 <= level * (1 + _RELAXED):
                break
            posed = self._pose(level)
        return status

    def _problem_of(self, key: int) -> Problem:
        """Return a checkpoint's problem. Its key is the bits of its level."""
        if not _LOWEST <= (level := float(np.int64(key).view(np.float64))) < 1e100:
            raise ValueError("no such level")
        return self._problem.at_level(level)

    def _prove(self, saver: "Checkpointer | None") -> Status:
        """Search at the level that would close the gap. A point of power 1 there is better, and begins a new search."""
        run, last = self._run, None
        while run.lower < min(run.best[0] / (1 + run.settings.search_gap), MOST_POWER):
            level = max(math.sqrt((1 + _AIM * run.settings.search_gap) / run.best[0]), _LOWEST)
            key = next(iter(saver.searches if saver else ()), int(np.float64(level).view(np.int64)))
            if key == last:
                break
            posed, last = self._polished(float(np.int64(key).view(np.float64))), key
            if store := saver.store(key, posed) if saver else None:
                store.resume()
            power = posed.problem.reduction.power(posed.best[0])
            posed.settings = replace(self._settings, gap=max(_AIM * (power - 1), 1e-10))
            posed.enough, posed.has_starts = 1 / posed.problem.reduction.power(1.0), False
            posed.node_limit = max(run.node_limit - self._nodes, 0)
            spread = branch_and_bound.spread_for(posed.settings)
            status = search(posed, store, spread) if store else branch_and_bound.solve(posed)
            self.take()
            if posed.problem.reduction.power(posed.best[0]) < power * (1 - _SETTLED):
                self._settle(posed)
            if status not in (Status.OPTIMAL, Status.FEASIBLE):
                return status
            if saver and run.lower < min(run.best[0] / (1 + run.settings.search_gap), MOST_POWER):
                saver.searches.clear()
        return Status.OPTIMAL

    def write_certificate(self, status: Status) -> Result | MaxMinResult | Infeasible:
        """Write the proof of the best level's problem, with the targets that it had, and return what that proves."""
        from .._formats.certificates.writer import best_proof, write_certificate

        run, model = self._run, self._problem.model
        posed = self._proof or Run(self._problem.at_level(max(run.lower**-0.5, _LOWEST)), self._settings, run.began)
        proof, run.lower = best_proof(posed), min(run.lower, self._problem.bound_from(posed.problem, posed.lower))
        stated = {"targets": posed.problem.model.snr, "lower_bound": self._problem.reduction.power(run.lower)}
        outcome = self.verdict(status) if run.best[1] is None else result_of(run, status)
        if isinstance(outcome, Infeasible):
            claims = {"objective": "infeasible", "power": stated["lower_bound"] / 2}
        else:
            claims = claims_of(model, outcome)
        write_certificate(run.settings, model, claims | stated, proof)
        return outcome

    def verdict(self, status: Status) -> Infeasible:
        run, share = self._run, self.least_at_no_targets**-0.5
        hint = f" One was found for errors that are {share:.3g} times as large." if 0 < share < 0.9995 else ""
        if run.lower < MOST_POWER:
            why = {Status.TIME_LIMIT: "in time", Status.NODE_LIMIT: "within the node limit"}.get(status)
            message = f"no beamformer outweighs the errors among those found {why or f'by {run.settings.method}'}"
            reason = str(status) if why else "not_found"
            return Infeasible(f"{message}, and none was ruled out.{hint}", False, (0.0, math.inf), reason)
        cause = "every beamformer is silenced for some user by a channel within its error."
        if (lost := self._problem.lost).max() >= 1:
            cause = f"the error of user {lost.argmax()} (counting from 0) is as large as its channel"
        return Infeasible(f"infeasible: {cause}{hint}", True, (math.inf, math.inf), "infeasible")


def answer_with_errors(model: Model, settings: Settings, started: float) -> Result | MaxMinResult:
    levels = Levels(run := reported(checked_budget(reduce(model)), settings, started))
    try:
        status = levels.solve()
    except KeyboardInterrupt:
        status = Status.INTERRUPTED
    levels.take()
    if run.best[1] is None:
        _give_up(levels, status, settings)
    return cast(
        Any, conclude(cast(Any, result_of(run, status)), status, settings, lambda _: levels.write_certificate(status))
    )


def _give_up(levels: Levels, status: Status, settings: Settings) -> NoReturn:
    if status == Status.INTERRUPTED:
        raise Interrupted(None)
    outcome: Any = levels.verdict(status)
    raise conclude(outcome, status, settings, lambda _: levels.write_certificate(status)) if outcome.proved else outcome
