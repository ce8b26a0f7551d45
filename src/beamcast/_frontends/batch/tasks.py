"""The pieces of a batch's work. Each stores what it finds, and may leave further pieces."""

import functools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._blocks import multicast
from ..._errors import Infeasible, InputError, Interrupted
from ..._methods.answering import carry_out, reported, warm_up
from ..._methods.objectives import BestLeastSnr, LeastPower, Objective
from ..._methods.posing import best_least_snr, least_power
from ..._result import Status
from ..._solver.search.run import Options
from . import compiled
from .arguments import Arguments, row_of
from .results import Answers, store_arrays, store_error, store_result
from .stack import stacked
from .threads import Outcome, Task

_STACK_EFFORT, _MOST_IN_STACK = 2**15, 1024  # unknowns^2 users, in all: about 20 ms of work
_STACK_TO_RANGE = 32  # instances that go through `solve` take longer


@dataclass(frozen=True)
class Work:
    """Its pieces depend on the batch's shape alone, and so its answers do not depend on the threads."""

    arguments: Arguments
    options: Options  # of each instance
    answers: Answers[Any]

    @property
    def is_compiled(self) -> bool:
        return self.arguments.variant is None and compiled.suits(self.arguments.H.shape, self.options)

    def load(self) -> None:
        """In the calling thread, where Ctrl-C can stop the compiler."""
        warm_up(self.options.method, self._kernels())
        if self.is_compiled:
            compiled.load()

    def _kernels(self) -> Any:
        terms = self.arguments.terms
        if terms.has_limits:
            from ..._blocks.limits import kernels as limit_kernels

            return limit_kernels
        if terms.serve not in (None, self.arguments.H.shape[1]):
            from ..._blocks.choice import branching as selection_kernels

            return selection_kernels
        return multicast.kernels

    def tasks(self) -> Iterator[Task]:
        count, users, antennas = self.arguments.H.shape
        size = min(_STACK_EFFORT // (users * antennas * min(users, antennas)), _MOST_IN_STACK)
        size, solve = (size, self._solve_stack) if self.is_compiled else (size // _STACK_TO_RANGE, self._solve_each)
        for first in range(0, count, size := max(size, 1)):
            yield functools.partial(solve, range(first, min(first + size, count)))

    def _is_cancelled(self) -> bool:
        return self.options.cancelled is not None and self.options.cancelled.is_set()

    def _solve_stack(self, indices: range) -> Outcome:
        stack = stacked(self.arguments, indices.start, indices.stop)
        settled, begun = stack.indices[:0], {}
        if len(stack.indices):
            solved = compiled.solve_stack(stack, self.options, self._is_cancelled)
            arrays = stack.answers(solved.x, solved.lower, solved.multipliers) | solved.tallies
            is_proved = (arrays["gap"] <= self.options.gap) & (self.options.method == "global")
            arrays["status"] = np.where(is_proved, Status.OPTIMAL.value, Status.FEASIBLE.value)
            is_settled = np.isfinite(arrays["gap"]) & np.isfinite(arrays["snr"]).all(axis=1)
            is_settled[solved.reached :] = is_settled[list(solved.begun)] = False
            settled, begun = stack.indices[is_settled], {search.instance: search for search in solved.begun.values()}
            store_arrays(self.answers, settled, {name: array[is_settled] for name, array in arrays.items()})
        left = [] if len(settled) == len(indices) else np.setdiff1d(indices, settled).tolist()
        return Outcome(len(settled), [functools.partial(self._solve_one, index, begun.get(index)) for index in left])

    def _solve_each(self, indices: range) -> Outcome:
        return Outcome(sum(self._solve_one(index, None).finished for index in indices), [])

    def _solve_one(self, index: int, begun: compiled.Begun | None) -> Outcome:
        if self._is_cancelled():
            return Outcome(0, [])
        try:
            store_result(self.answers, index, self._carry_on(begun) if begun else self._answer(index))
        except (InputError, Infeasible) as error:
            store_error(self.answers, index, error)
        except Interrupted as stop:
            if stop.result is not None:
                store_result(self.answers, index, stop.result)
            return Outcome(0, [])
        return Outcome(1, [])

    def _answer(self, index: int) -> Any:
        arguments, options = self.arguments, self.options
        if arguments.start is not None:
            options = replace(options, start=row_of(arguments.start, index))
        solve: Callable[..., Any] = least_power if arguments.power is None else best_least_snr
        level = row_of(arguments.snr if arguments.power is None else arguments.power, index)
        return solve(arguments.H[index], level, row_of(arguments.noise, index), options, arguments.terms_of(index))

    def _carry_on(self, begun: compiled.Begun) -> Any:
        """A node names users and their phases, and so holds in any basis."""
        arguments, index, started = self.arguments, begun.instance, time.perf_counter() - begun.seconds
        problem = multicast.prepare(arguments.H[index], row_of(arguments.snr, index), row_of(arguments.noise, index))
        budget = row_of(arguments.power, index)
        objective: Objective[Any] = LeastPower() if budget is None else BestLeastSnr(float(budget))
        run = reported(problem, objective, self.options, started)
        x, run.nodes = problem.just_feasible(problem.reduced(begun.w)), begun.nodes
        run.offer(problem.feasible_power(x), x)
        if problem.scale == begun.scale and len(problem.users) == arguments.H.shape[1]:
            run.begun, run.anchor, run.lower = begun.tree, begun.anchor, max(run.lower, begun.tree.lower)
        return carry_out(run, objective)
