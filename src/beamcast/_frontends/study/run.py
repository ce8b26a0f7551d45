"""Runs a study: it finds the tasks that are still to do, and makes rows of their outcomes."""

import multiprocessing
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from typing import Any

from ..._errors import InputError, Interrupted
from ..._methods import methods_for
from ..._model.options import Objective
from ..._support.arguments import positive, time_and_node_limits
from ..._support.atomic import PathLike
from ..._support.dask import checked_client
from . import store
from .draws import Draw, DrawKey, Draws
from .fingerprint import fingerprint
from .methods import Contender, Function, packed
from .report import Study
from .rows import PROOF_GAP, Row, rows_of, search_behind
from .task import Outcome, Stopping, StudyTask, failed, prepare
from .workers import Cluster, Pool, Processes, outcomes, worker_count

Advance = Callable[[int, int], None]
"""Takes the draws that are done and the draws in all: once before the work starts, then after each draw."""


@dataclass(frozen=True)
class Plan:
    """Holds everything that decides a study's rows."""

    draws: Draws
    methods: dict[str, Contender]
    stopping: Stopping

    @property
    def prover(self) -> str:
        """The method whose answer and bound stand for the optimum."""
        return next(iter(methods_for(self.draws.features)))

    def identity(self) -> store.Identity:
        is_plain = self.draws.objective == Objective.LEAST_POWER and not self.draws.swept
        stopping = [self.stopping.gap, self.stopping.time_limit, self.stopping.node_limit]
        digests = self.draws.identity, fingerprint(sorted(self.methods.items())), fingerprint(stopping)
        return store.Identity(*digests, 1 if is_plain else 2)


def checked_stopping(gap: Any, time_limit: Any, node_limit: Any) -> Stopping:
    return Stopping(positive(gap, "gap"), *time_and_node_limits(time_limit, node_limit))


def run(
    plan: Plan,
    *,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    progress: Advance | None = None,
) -> Study:
    """Make the rows that `out` lacks. Ctrl-C raises `Interrupted`, with the study so far."""
    count = _processes_to_start(plan, workers, client)
    methods: dict[str, str | Function | bytes] = dict(plan.methods)
    if count != 0:
        methods |= {name: packed(name, each) for name, each in plan.methods.items() if not isinstance(each, str)}
    with ExitStack() as stack:
        file = None if out is None else stack.enter_context(store.opened(out, plan.identity()))
        ledger = _Ledger(plan, file, progress or (lambda done, total: None))
        try:
            if ledger.to_do:
                pool = stack.enter_context(closing(_pool(plan, count, client)))
                for task, outcome in outcomes(pool, ledger.tasks(methods)):
                    ledger.take(task, outcome)
        except KeyboardInterrupt:
            raise Interrupted(ledger.study()) from None
    return ledger.study()


@dataclass
class _OpenDraw:
    draw: Draw
    names: list[str]  # the methods whose rows are missing
    shared: list[str]  # those of them that are the very search that proves the optimum, which then runs only once
    outcomes: dict[str | None, Outcome] = field(default_factory=dict)


class _Ledger:
    """Tracks which rows exist, and which draws wait for outcomes."""

    def __init__(self, plan: Plan, file: store.RowFile | None, progress: Advance) -> None:
        self._plan, self._file, self._progress = plan, file, progress
        self._open: dict[DrawKey, _OpenDraw] = {}
        self._rows: dict[DrawKey, dict[str, Row]] = defaultdict(dict)
        self._keep(file.rows if file else [])
        self.to_do = [draw for draw in plan.draws if self._missing(draw)]
        self._done = len(plan.draws.items) - len(self.to_do)
        progress(self._done, len(plan.draws.items))

    def tasks(self, methods: dict[str, str | Function | bytes]) -> Iterator[StudyTask]:
        stopping, prover = self._plan.stopping, self._plan.prover
        proof = replace(stopping, gap=min(stopping.gap, PROOF_GAP))
        for draw in self.to_do:
            names, case = self._missing(draw), draw.make()
            if isinstance(case, str):
                self._record(rows_of(self._plan.draws, draw, failed(case), dict.fromkeys(names, failed(case))))
                continue
            earlier = list(self._rows[draw.key].values())
            shared = [name for name in names if methods[name] == prover and stopping == proof and not earlier]
            self._open[draw.key] = waiting = _OpenDraw(draw, names, shared)
            if earlier:
                waiting.outcomes[None] = search_behind(earlier)
            else:
                yield StudyTask(draw.key, None, prover, case, draw.seed, proof)
            for name in names:
                if name not in shared:
                    yield StudyTask(draw.key, name, methods[name], case, draw.seed, stopping)

    def take(self, task: StudyTask, outcome: Outcome) -> None:
        waiting = self._open[task.key]
        found = waiting.outcomes
        found[task.name] = outcome
        if task.name is None:
            found.update(dict.fromkeys(waiting.shared, outcome))
        if len(found) > len(waiting.names):
            del self._open[task.key]
            self._record(
                rows_of(self._plan.draws, waiting.draw, found[None], {name: found[name] for name in waiting.names})
            )

    def study(self) -> Study:
        """Return the rows so far, with those that an unfinished draw has ready."""
        for waiting in self._open.values():
            if search := waiting.outcomes.get(None):
                self._keep(
                    rows_of(
                        self._plan.draws,
                        waiting.draw,
                        search,
                        {n: o for n, o in waiting.outcomes.items() if n is not None},
                    )
                )
        made = [self._rows[draw.key] for draw in self._plan.draws]
        return Study(tuple(rows[name] for rows in made for name in self._plan.methods if name in rows))

    def _missing(self, draw: Draw) -> list[str]:
        return [name for name in self._plan.methods if name not in self._rows[draw.key]]

    def _keep(self, rows: Sequence[Row]) -> None:
        for row in rows:
            self._rows[row.key][row.method] = row

    def _record(self, rows: Sequence[Row]) -> None:
        if self._file:
            self._file.append(rows)
        self._keep(rows)
        self._done += 1
        self._progress(self._done, len(self._plan.draws.items))


def _processes_to_start(plan: Plan, workers: int | None, client: Any) -> int | None:
    """Count the processes to start: 0 to work in this one, None on a cluster."""
    if client is not None:
        if workers is not None:
            raise InputError("a cluster brings its own workers: leave out workers")
        checked_client(client)
        return None
    count = worker_count(workers)
    needs_no_isolation = count == 1 and all(isinstance(method, str) for method in plan.methods.values())
    may_have_no_children = multiprocessing.current_process().daemon
    return 0 if needs_no_isolation or may_have_no_children else count


def _pool(plan: Plan, count: int | None, client: Any) -> Pool:
    if count is None:
        return Cluster(client)
    for method in (plan.prover, *plan.methods.values()):
        if isinstance(method, str):  # A first run compiles the kernels once, and workers find them in the cache.
            prepare(method, plan.draws.features)
    return Processes(count) if count else Pool()
