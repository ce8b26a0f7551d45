"""The most users that a budget serves, by bisection on questions of the form: can it serve K?"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._model.inputs import EPSILON, as_start
from .._model.model import Model
from .._model.options import Objective
from .._model.problem import Problem
from .._model.reductions import reduce
from .._result import AdmitResult, History, Progress, Status
from .._solver.search.driver import search
from .._solver.search.reporting import Reporter
from .._solver.search.run import Clock, Run, Settings
from . import branch_and_bound, local
from .answering import checkpointing, conclude, warmed_up

if TYPE_CHECKING:
    from .._formats.checkpoints.saving import Checkpointer

_GAPS = (1e-4, 1e-10)  # a question is asked again at the second if its least power is within the first of the budget
_HEURISTIC_SHARE = 0.3  # of a time limit, before the first proof


class Admission:
    def __init__(self, model: Model, settings: Settings, started: float) -> None:
        self._model, self._budget, self._settings = model, model.budget, settings
        self._clock = Clock(started, settings.time_limit)
        self._w, self._served = np.zeros(model.channels.shape[1], complex), np.zeros(0, np.intp)
        with np.errstate(divide="ignore", over="ignore", under="ignore"):
            alone = (model.amplitudes / model.norms) ** 2
        self._within_reach = int((alone * (1 - 1e-6) <= model.budget).sum())
        self._questions: dict[int, Run] = {}
        self._in_hand: Run | None = None
        self._checkpointer: Checkpointer | None = None
        self._nodes = self._iterations = 0  # of the questions that are no longer kept
        self._start = None if settings.start is None else as_start(settings.start, len(self._w))
        self._reporter, self._trace = Reporter(settings, lambda *bounds: bounds), list[tuple[float, ...]]()

    def answer(self) -> AdmitResult:
        try:
            with checkpointing(self._model, self._clock, replace(self._settings, gap=_GAPS[0]), self._problem) as saver:
                if saver:
                    self._resume(saver)
                if self._start is not None and self._within_reach:
                    self._take(self._new_run(1, None))
                status = self._guess()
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
        return min(self._within_reach + 1, *refuted, len(self._model.channels) + 1) - 1

    @property
    def _gap(self) -> float:
        count, upper = len(self._served), self._upper
        return (upper - count) / count if count else math.inf if upper else 0.0

    def _tallies(self) -> tuple[int, int, float]:
        runs = self._questions.values()
        iterations = self._iterations + sum(run.iterations for run in runs)
        return iterations, self._nodes + sum(run.nodes for run in runs), self._clock.seconds

    def _problem(self, count: int) -> Problem:
        return reduce(self._serving(count)).ask_whether(self._budget, 1e-8)

    def _serving(self, count: int) -> Model:
        return replace(self._model, objective=Objective.LEAST_POWER, options={"serve": count})

    def _new_run(self, count: int, method: str | None, gap: float = _GAPS[0]) -> Run:
        run = Run(self._problem(count), replace(self._settings, gap=gap, history=False), self._clock.began)
        run.take_start()
        run.whole, run.report, self._in_hand = self._clock, self._report, run
        if method:
            warmed_up(run, method)
        return run

    def _guess(self) -> Status:
        """Bisect with the heuristic alone."""
        high, share = self._upper, _HEURISTIC_SHARE if self._settings.method == "global" else 1.0
        while len(self._served) < high:
            run = self._new_run(count := (len(self._served) + high + 1) // 2, "local")
            run.deadline = run.began + share * (run.deadline - run.began)
            local.solve(run)
            self._take(run)
            if run.out_of_time():
                return Status.TIME_LIMIT
            high = high if len(self._served) >= count else count - 1
        return Status.FEASIBLE

    def _prove(self) -> Status:
        """Bisect with the global search. Large counts are the quickest to refute, so the bound falls early."""
        high, last_node = self._upper, self._tallies()[1] + (self._settings.node_limit or math.inf)
        while self._gap > self._settings.gap and len(self._served) < high:
            begun = [count for count in self._questions if len(self._served) < count <= high]
            count = min(begun, default=(len(self._served) + high + 2) // 2)
            for gap in _GAPS:
                if (status := self._ask(count, gap, last_node)) not in (Status.OPTIMAL, Status.FEASIBLE):
                    return status
                if not len(self._served) < count <= self._upper:
                    break
                self._forget(count)
            high = high if len(self._served) >= count else count - 1
            for other in [other for other in self._questions if not len(self._served) <= other <= self._upper + 1]:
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
        if len(self._served) and not self._clock.is_over:
            in_hand, run = self._in_hand, self._new_run(len(self._served), "local")
            run.enough, x = 0.0, run.problem.reduction.apply(self._w)
            run.offer(run.problem.feasible_power(x), x)
            run.start = None if self._start is None else x
            local.solve(run)
            self._take(run)
            self._in_hand = in_hand

    def _take(self, run: Run) -> None:
        """Scale a run's best point to the budget, and keep it if it serves more, or as many with less power."""
        if run.best[1] is not None:
            w = run.problem.reduction.invert(run.best[1])
            with np.errstate(over="ignore", invalid="ignore"):
                order = np.argsort(needs := self._model.needs(w) * (1 + 8 * EPSILON), kind="stable")
                powers = (needs[order] * np.linalg.norm(w)) ** 2 * (1 + 4 * (len(w) + 4) * EPSILON)
            count = int((powers <= self._budget).sum())
            if count and (count, -powers[count - 1]) > (len(self._served), -float(np.vdot(self._w, self._w).real)):
                self._w, self._served = w * needs[order[count - 1]], np.sort(order[:count])
        bracket = (len(self._served), self._upper)
        if self._settings.history and (not self._trace or self._trace[-1][2:] != bracket):
            self._trace.append((self._tallies()[0], self._clock.seconds, *bracket))

    def _report(self, run: Run) -> None:
        self._take(run)
        state = Progress(len(self._served), self._upper, *self._tallies()[1:], run.seconds_left)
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
            columns = np.array([*self._trace, (iterations, seconds, len(self._served), self._upper)]).T
            history = History(columns[0].astype(np.int64), *columns[1:])
        wait = None if is_met or status == Status.FEASIBLE or not self._in_hand else self._in_hand.seconds_left
        power, snr = float(np.vdot(w, w).real), self._model.snrs(w)
        return AdmitResult(w, power, snr, self._served, self._upper, self._gap, status, *tallies, history, wait)

    def _certify(self, status: Status) -> AdmitResult:
        """Write the certificate, whose tree proves that one user more than the upper bound exceeds the budget."""
        from .._formats.certificates.writer import best_proof, write_certificate

        proofs = {count: best_proof(run) for count, run in self._questions.items() if run.lower >= run.problem.ceiling}
        result, count = self._result(status), self._upper + 1
        if count not in proofs and count <= np.count_nonzero(self._model.norms):
            proofs[count] = best_proof(self._new_run(count, None))
        claims = {"objective": "admit", "power": self._budget, "w": result.w, "served": result.served}
        write_certificate(self._settings, self._serving(count), claims, proofs.get(count))
        return result


def admit_most(model: Model, settings: Settings, started: float) -> AdmitResult:
    return Admission(model, settings, started).answer()
