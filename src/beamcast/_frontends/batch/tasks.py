"""The pieces of a batch's work. Each stores what it finds, and may leave further pieces."""

import functools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import Infeasible, InputError, Interrupted
from ..._methods import method_named
from ..._methods.answering import carry_out, reported
from ..._methods.dispatch import answer_call
from ..._model.model import block_types, new_model
from ..._model.options import OPTIONS
from ..._model.reductions import reduce
from ..._result import Status
from ..._solver.layout import load_kernels
from ..._solver.search.run import Settings
from . import compiled
from .arguments import Arguments
from .kernel import solve_instances
from .results import Answers, store_arrays, store_error, store_result
from .stack import stacked
from .threads import BatchTask, TaskDone

_STACK_EFFORT, _MOST_IN_STACK = 2**15, 1024  # unknowns^2 users, in all: about 20 ms of work
_STACK_TO_RANGE = 32  # instances that go through `solve` take longer


@dataclass(frozen=True)
class Work:
    """Its pieces depend on the batch's shape alone, and so its answers do not depend on the threads."""

    arguments: Arguments
    settings: Settings  # of each instance
    answers: Answers[Any]

    @property
    def is_compiled(self) -> bool:
        return not self.arguments.features and compiled.suits(self.arguments.H.shape, self.settings)

    def load(self) -> None:
        """Call this in the caller's thread, where Ctrl-C can stop the compiler."""
        arguments, method = self.arguments, method_named(self.settings.method, self.arguments.features)
        blocks = block_types(arguments.features & OPTIONS.keys()).values()
        load_kernels([*method.entries, *[solve_instances] * self.is_compiled], blocks)

    def tasks(self) -> Iterator[BatchTask]:
        count, users, antennas = self.arguments.H.shape
        size = min(_STACK_EFFORT // (users * antennas * min(users, antennas)), _MOST_IN_STACK)
        size, solve = (size, self._solve_stack) if self.is_compiled else (size // _STACK_TO_RANGE, self._solve_each)
        for first in range(0, count, size := max(size, 1)):
            yield functools.partial(solve, range(first, min(first + size, count)))

    def _is_cancelled(self) -> bool:
        return self.settings.cancelled is not None and self.settings.cancelled.is_set()

    def _solve_stack(self, indices: range) -> TaskDone:
        stack = stacked(self.arguments, indices.start, indices.stop)
        settled, begun = stack.indices[:0], {}
        if len(stack.indices):
            solved = compiled.solve_stack(stack, self.settings, self._is_cancelled)
            arrays = stack.answers(solved.x, solved.lower, solved.multipliers) | solved.tallies
            is_proved = (arrays["gap"] <= self.settings.gap) & (self.settings.method == "global")
            arrays["status"] = np.where(is_proved, Status.OPTIMAL.value, Status.FEASIBLE.value)
            is_settled = np.isfinite(arrays["gap"]) & np.isfinite(arrays["snr"]).all(axis=1)
            is_settled[solved.reached :] = is_settled[list(solved.begun)] = False
            settled, begun = stack.indices[is_settled], {search.instance: search for search in solved.begun.values()}
            store_arrays(self.answers, settled, {name: array[is_settled] for name, array in arrays.items()})
        left = [] if len(settled) == len(indices) else np.setdiff1d(indices, settled).tolist()
        return TaskDone(len(settled), [functools.partial(self._solve_one, index, begun.get(index)) for index in left])

    def _solve_each(self, indices: range) -> TaskDone:
        return TaskDone(sum(self._solve_one(index, None).finished for index in indices), [])

    def _solve_one(self, index: int, begun: compiled.Begun | None) -> TaskDone:
        if self._is_cancelled():
            return TaskDone(0, [])
        try:
            store_result(self.answers, index, self._carry_on(begun) if begun else self._answer(index))
        except (InputError, Infeasible) as error:
            store_error(self.answers, index, error)
        except Interrupted as stop:
            if stop.result is not None:
                store_result(self.answers, index, stop.result)
            return TaskDone(0, [])
        return TaskDone(1, [])

    def _answer(self, index: int) -> Any:
        own = self.arguments.of(index)
        settings = replace(self.settings, start=own.pop("start", None))
        values = own.pop("snr", 1.0), own.pop("noise"), own.pop("power", 1.0)
        return answer_call(self.arguments.call, self.arguments.H[index], *values, own, settings)

    def _carry_on(self, begun: compiled.Begun) -> Any:
        """A node names users and their phases, and so holds in any basis."""
        arguments, own = self.arguments, self.arguments.of(begun.instance)
        values = own.get("snr", 1.0), own["noise"], arguments.call.objective, float(own.get("power", math.inf))
        problem = reduce(new_model(arguments.H[begun.instance], *values), drop_implied=True)
        run = reported(problem, self.settings, time.perf_counter() - begun.seconds)
        x, run.nodes = problem.just_feasible(problem.reduction.apply(begun.w)), begun.nodes
        run.offer(problem.feasible_power(x), x)
        if problem.reduction.scale == begun.scale and len(problem.reduction.users) == arguments.H.shape[1]:
            run.begun, run.anchor, run.lower = begun.tree, begun.anchor, max(run.lower, begun.tree.lower)
        return carry_out(run)
