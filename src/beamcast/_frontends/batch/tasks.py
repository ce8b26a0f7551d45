"""Cuts a batch's work into tasks, and runs them in order on threads.

Each task stores what it finds, and may leave further tasks. The calling thread only hands them out, and so hears Ctrl-C
at once.
"""

import functools
import itertools
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._errors import Infeasible, InputError, Interrupted
from ..._methods import method_named
from ..._methods.answering import carry_out, reported
from ..._methods.dispatch import answer_call
from ..._model.model import block_types, new_model
from ..._model.options import TERMS
from ..._model.reductions import reduce
from ..._model.stack import stacked_blocks, usual_stack
from ..._result import Status
from ..._solver.layout import load_kernels
from ..._solver.search.run import Settings
from ..._support.signals import holding_interrupts
from . import compiled
from .arguments import Arguments
from .kernel import solve_instances
from .results import Answers, store_arrays, store_error, store_result

_STACK_EFFORT, _MOST_IN_STACK = 2**16, 1024  # unknowns^2 users, in all: about 40 ms of work
_STACK_TO_RANGE = 64  # instances that go through `solve` take longer
_WAITING_A_THREAD = 2  # tasks, so that no thread waits for the calling one
_WATCH_SECONDS = 0.1  # on Windows, a wait without an end would not hear Ctrl-C


class TaskDone(NamedTuple):
    finished: int  # instances
    further: "list[BatchTask]"


BatchTask = Callable[[], TaskDone]


def run_tasks(
    tasks: Iterator[BatchTask], threads: int, cancelled: threading.Event, report: Callable[[int], None]
) -> None:
    """Run all tasks, none of which outlives the call. `report` gets the instances finished, in the calling thread."""
    with ThreadPoolExecutor(threads, thread_name_prefix="beamcast") as pool:
        try:
            _hand_out(tasks, pool, threads * _WAITING_A_THREAD, report)
        finally:
            cancelled.set()


def _hand_out(tasks: Iterator[BatchTask], pool: ThreadPoolExecutor, most: int, report: Callable[[int], None]) -> None:
    ended, further = queue.SimpleQueue[Future[TaskDone]](), deque[BatchTask]()
    finished = under_way = 0
    while True:
        urgent = [further.popleft() for _ in range(min(most - under_way, len(further)))]
        with holding_interrupts():  # the pool would lose track of a thread that it was starting
            for task in [*urgent, *itertools.islice(tasks, most - under_way - len(urgent))]:
                pool.submit(task).add_done_callback(ended.put)
                under_way += 1
        if not under_way:
            return
        try:
            outcome = ended.get(timeout=_WATCH_SECONDS).result()
        except queue.Empty:
            continue
        finished, under_way = finished + outcome.finished, under_way - 1
        further += outcome.further
        report(finished)


@dataclass(frozen=True)
class Work:
    """Cuts a batch into tasks by its shape alone, so that its answers do not depend on the threads."""

    arguments: Arguments
    settings: Settings  # of each instance
    answers: Answers[Any]

    @property
    def is_compiled(self) -> bool:
        blocks = stacked_blocks(self.arguments.options)
        return blocks is not None and compiled.suits(self.arguments.H.shape, self.settings, blocks)

    def load(self) -> None:
        """Load the kernels. Call this in the caller's thread, where Ctrl-C can stop the compiler."""
        arguments, method = self.arguments, method_named(self.settings.method, self.arguments.features)
        blocks = block_types(arguments.options & TERMS.keys()).values()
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
        given, blocks = self.arguments.of_all(indices.start, indices.stop), stacked_blocks(self.arguments.options) or []
        settled, begun = np.zeros(0, np.intp), {}
        if stack := usual_stack(np.arange(indices.start, indices.stop), given, blocks):
            solved = compiled.solve_stack(stack, self.settings, self._is_cancelled)
            arrays = stack.answers(solved.x, solved.lower, solved.multipliers) | solved.tallies
            is_proved = (arrays["gap"] <= self.settings.gap) & (self.settings.method == "global")
            arrays["status"] = np.where(is_proved, Status.OPTIMAL.value, Status.FEASIBLE.value)
            is_settled = np.isfinite(arrays["gap"]) & np.isfinite(arrays["snr"]).all(axis=1)
            is_settled &= np.isfinite(solved.x).all(axis=1)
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
        """Finish a search that the kernel left open. A node names users and their phases, and so holds in any basis."""
        arguments, own = self.arguments, self.arguments.of(begun.instance)
        values = own.get("snr", 1.0), own["noise"], arguments.call.objective, float(own.get("power", math.inf))
        problem = reduce(new_model(arguments.H[begun.instance], *values), drop_implied=True)
        run = reported(problem, self.settings, time.perf_counter() - begun.seconds)
        x, run.nodes = problem.just_feasible(problem.reduction.apply(begun.w)), begun.nodes
        run.offer(problem.feasible_power(x), x)
        if problem.reduction.scale == begun.scale and len(problem.reduction.users) == arguments.H.shape[1]:
            run.begun, run.anchor, run.lower = begun.tree, begun.anchor, max(run.lower, begun.tree.lower)
        return carry_out(run)
