"""The most users that a budget serves, by bisection on questions of the form: can it serve K?

With weights, K counts the quanta of `in_quanta`.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._blocks.choice import in_quanta
from .._blocks.limits.reduced import with_fixed_limits
from .._model.inputs import EPSILON, as_start
from .._model.model import Model
from .._model.options import Objective
from .._model.problem import Problem
from .._model.reductions import reduce
from .._result import AdmitResult, History, Progress, Status
from .._solver.bounds import GROUPS
from .._solver.search.driver import search
from .._solver.search.reporting import Reporter
from .._solver.search.run import Clock, Run, Settings
from .._support.arrays import Complexes, Reals
from . import branch_and_bound, local
from .answering import checkpointing, conclude, warmed_up

if TYPE_CHECKING:
    from .._formats.checkpoints.saving import Checkpointer

_GAPS = (1e-4, 1e-10)  # a question is asked again at the second if its least power is within the first of the budget
_NEAR_ENOUGH = 1e-3  # of the weight, at which the heuristic's bisection ends
_HEURISTIC_SHARE = 0.3  # of a time limit, before the first proof


class Admission:
    def __init__(self, model: Model, settings: Settings, started: float) -> None:
        self._model, self._budget, self._settings = model, model.budget, settings
        self._clock = Clock(started, settings.time_limit)
        self._w, self._served = np.zeros(model.shape, complex), np.zeros(0, np.intp)
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            alone = (model.amplitudes / model.norms) ** 2
        self._weights = model.options.get("weights")
        quanta: tuple[Reals, float] = (np.ones(len(alone)), 1) if self._weights is None else in_quanta(self._weights)
        self._counts, self._unit = quanta
        self._count, self._within_reach = 0, int(self._counts[alone * (1 - 1e-6) <= model.budget].sum())
        self._questions: dict[int, Run] = {}
        self._in_hand: Run | None = None
        self._checkpointer: Checkpointer | None = None
        self._nodes = self._iterations = 0  # of the questions that are no longer kept
        self._start = None if settings.start is None else as_start(settings.start, model.shape)
        self._reporter, self._trace = Reporter(settings, lambda *bounds: bounds), list[tuple[float, ...]]()

    def answer(self) -> AdmitResult:
        try:
            with checkpointing(self._model, self._clock, replace(self._settings, gap=_GAPS[0]), self._problem) as saver:
                if saver:
                    self._resume(saver)
                if self._start is not None and self._within_reach:
                    self._take(self._new_run(1, None))
                status = self._drop_greedily() if self._settings.method == "greedy" else self._guess()
                status = self._prove() if self._settings.method == "global" else status
            self._polish()
        except KeyboardInterrupt:
            status = Status.INTERRUPTED
        if self._in_hand:
            self._take(self._in_hand)
        return conclude(self._result(status), status, self._settings, lambda _: self._certify(status))

    @property
    def _upper(self) -> int:
        refuted = (count for count, run in self._questions.items() if run.lower >= run.problem.ceiling)
        return min([self._within_reach + 1, *refuted]) - 1

    @property
    def _bracket(self) -> tuple[float, float]:
        """Return what is served, and the most that can be, in the caller's units."""
        if self._weights is None:
            return self._count, self._upper
        is_rounded = self._upper > 0 and not np.array_equal(self._counts * self._unit, self._weights)
        return math.fsum(self._weights[self._served]), (self._upper + is_rounded) * self._unit

    @property
    def _gap(self) -> float:
        count, upper = self._bracket
        return (upper - count) / count if count else math.inf if upper else 0.0

    def _tallies(self) -> tuple[int, int, float]:
        runs = self._questions.values()
        iterations = self._iterations + sum(run.iterations for run in runs)
        return iterations, self._nodes + sum(run.nodes for run in runs), self._clock.seconds

    def _problem(self, count: int) -> Problem:
        return reduce(self._serving(count)).ask_whether(self._budget, 1e-8)

    def _serving(self, count: int) -> Model:
        options = {"serve": count * self._unit} | self._model.options
        return replace(self._model, objective=Objective.LEAST_POWER, options=options)

    def _new_run(self, count: int, method: str | None, gap: float = _GAPS[0], problem: Problem | None = None) -> Run:
        run = Run(problem or self._problem(count), replace(self._settings, gap=gap, history=False), self._clock.began)
        run.take_start()
        run.whole, run.report, self._in_hand = self._clock, self._report, run
        if method:
            warmed_up(run, method)
        return run

    def _guess(self) -> Status:
        """Bisect with the heuristic alone."""
        high, share = self._upper, _HEURISTIC_SHARE if self._settings.method == "global" else 1.0
        while self._count * (1 + _NEAR_ENOUGH * (self._weights is not None)) < high:
            run = self._new_run(count := (self._count + high + 1) // 2, "local")
            run.deadline = run.began + share * (run.deadline - run.began)
            local.solve(run)
            self._take(run)
            if run.out_of_time():
                return Status.TIME_LIMIT
            high = high if self._count >= count else count - 1
        return Status.FEASIBLE

    def _drop_greedily(self) -> Status:
        from .greedy import stages

        for stage in stages(self._model, self._settings, self._clock) if self._within_reach else ():
            self._iterations += 1
            self._take_beamformer(stage.w)
            if self._count >= self._counts[stage.users].sum():
                break
            if self._clock.is_over:
                return Status.TIME_LIMIT
        return Status.FEASIBLE

    def _next_question(self, high: int) -> int:
        """Halve the range until it is one user's weight. Then ask for just so much more as would close the gap."""
        if begun := [count for count in self._questions if self._count < count <= high]:
            return min(begun)
        if (middle := (self._count + high + 2) // 2) - self._count >= self._counts.mean():
            return middle
        return max(int(self._count * (1 + 0.99 * self._settings.gap)), self._count + 1)

    def _prove(self) -> Status:
        """Bisect with the global search. Large counts are the quickest to refute, so the bound falls early."""
        high, last_node = self._upper, self._tallies()[1] + (self._settings.node_limit or math.inf)
        while self._gap > self._settings.gap and (count := self._next_question(high)) <= high and self._count < high:
            for gap in _GAPS:
                if (status := self._ask(count, gap, last_node)) not in (Status.OPTIMAL, Status.FEASIBLE):
                    return status
                if not self._count < count <= self._upper:
                    break
                self._forget(count)
            high = high if self._count >= count else count - 1
            for other in [other for other in self._questions if not self._count <= other <= self._upper + 1]:
                self._forget(other)
        return Status.OPTIMAL

    def _ask(self, count: int, gap: float, last_node: float) -> Status:
        if (nodes_left := last_node - self._tallies()[1]) <= 0:
            return Status.NODE_LIMIT
        self._questions[count] = run = self._new_run(count, "global", gap)
        run.node_limit, store = nodes_left, self._checkpointer.store(count, run) if self._checkpointer else None
        status = search(run, store, branch_and_bound.spread_for(run.settings))
        self._take(run)
        return status

    def _forget(self, count: int) -> None:
        run = self._questions.pop(count)
        self._nodes, self._iterations = self._nodes + run.nodes, self._iterations + run.iterations
        if self._checkpointer:
            self._checkpointer.searches.pop(count, None)

    def _polish(self) -> None:
        """Serve the present number of users with as little power as the heuristic can."""
        if self._count and not self._clock.is_over and self._settings.method != "greedy":
            problem = self._problem(self._count)
            problem = with_fixed_limits(problem) if self._model.features & GROUPS else problem
            in_hand, run = self._in_hand, self._new_run(self._count, "local", problem=problem)
            run.enough, x = 0.0, run.problem.reduction.apply(self._w)
            run.offer(run.problem.feasible_power(x), x)
            run.start = None if self._start is None else x
            local.solve(run)
            self._take(run)
            self._in_hand = in_hand

    def _take(self, run: Run) -> None:
        self._take_beamformer(None if run.best[1] is None else run.problem.reduction.invert(run.best[1]))

    def _take_beamformer(self, w: Complexes | None) -> None:
        """Scale w to the budget and the limits, and keep it if it serves more, or as much with less power."""
        model = self._model
        if w is not None and len(served := np.flatnonzero((model.needs(w) <= model.room(w)) & (self._counts > 0))):
            w = model.aligned(w, served)
            need, count = model.needs(w)[served].max() * (1 + 8 * EPSILON), int(self._counts[served].sum())
            is_better = (count, -need * np.linalg.norm(w)) > (self._count, -np.linalg.norm(self._w))
            if is_better and need <= model.room(w):
                self._w, self._served, self._count = w * need, served, count
        if self._settings.history and (not self._trace or self._trace[-1][2:] != self._bracket):
            self._trace.append((self._tallies()[0], self._clock.seconds, *self._bracket))

    def _report(self, run: Run) -> None:
        self._take(run)
        state = Progress(*self._bracket, *self._tallies()[1:], run.seconds_left)
        self._reporter.tell(state, self._clock)

    def _resume(self, saver: "Checkpointer") -> None:
        self._checkpointer = saver
        for count in saver.searches:
            self._questions[count] = run = self._new_run(count, None)
            saver.store(count, run).resume()
            self._take(run)

    def _result(self, status: Status) -> AdmitResult:
        w, is_met, history = self._w, self._gap <= self._settings.gap, None
        if status != Status.INTERRUPTED:
            status = Status.OPTIMAL if is_met else Status.FEASIBLE if status == Status.OPTIMAL else status
        iterations, _, seconds = tallies = self._tallies()
        if self._settings.history:
            columns = np.array([*self._trace, (iterations, seconds, *self._bracket)]).T
            history = History(columns[0].astype(np.int64), *columns[1:])
        wait = None if is_met or status == Status.FEASIBLE or not self._in_hand else self._in_hand.seconds_left
        power, snr, (weight, upper) = float(np.vdot(w, w).real), self._model.snrs(w), self._bracket
        further = history, wait, None if self._weights is None else weight
        return AdmitResult(w, power, snr, self._served, upper, self._gap, status, *tallies, *further)

    def _certify(self, status: Status) -> AdmitResult:
        """Write the certificate, whose tree proves that one user more than the upper bound exceeds the budget."""
        from .._formats.certificates.writer import best_proof, write_certificate

        proofs = {count: best_proof(run) for count, run in self._questions.items() if run.lower >= run.problem.ceiling}
        result, count = self._result(status), self._upper + 1
        if count not in proofs and count <= self._counts[self._model.norms > 0].sum():
            proofs[count] = best_proof(self._new_run(count, None))
        claims = {"objective": "admit", "power": self._budget, "w": result.w, "served": result.served}
        write_certificate(self._settings, self._serving(count), claims, proofs.get(count))
        return result


def admit_most(model: Model, settings: Settings, started: float) -> AdmitResult:
    return Admission(model, settings, started).answer()
