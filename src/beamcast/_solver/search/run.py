"""One call of a solver: its settings, its clock, and the best answer so far."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..._errors import InputError
from ..._model.inputs import as_start
from ..._model.parts import Part
from ..._model.problem import Problem
from ..._support.arguments import positive, time_and_node_limits, whole_number
from ..._support.arrays import Complexes, Reals
from ..._support.atomic import PathLike, check_writable
from ..._support.dask import checked_client
from ..dive.nodes import Tree
from ..layout import Users

_REPORT_SECONDS = 0.1
_STEP_SECONDS = 0.05  # past the deadline, after which a step is given up
_PROOF_SECONDS, _PROOF_SHARE = 0.25, 0.02  # and then the proof of what it had reached; the share is of the limit
_FIRST_BOUND_SHARE = 0.25
_FINEST_GAP = 1e-10  # about what the bounds' allowance for rounding leaves provable


@dataclass
class Settings:
    """The checked arguments that all public solvers share."""

    method: str
    gap: float
    time_limit: float | None
    node_limit: int | None
    threads: int
    seed: int
    history: bool = False
    progress: Callable[[Any], object] | None = None
    certificate: PathLike | None = None
    checkpoint: PathLike | None = None
    client: Any = None
    start: Any = None  # checked once the number of antennas is known
    cancelled: threading.Event | None = None  # acts as Ctrl-C, for a call outside the main thread

    def __post_init__(self) -> None:
        self.gap = positive(self.gap, "gap")
        self.time_limit, self.node_limit = time_and_node_limits(self.time_limit, self.node_limit)
        self.threads, self.seed = whole_number(self.threads, "threads", 1), whole_number(self.seed, "seed", 0)
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress must be a function, not {self.progress!r}")
        if self.certificate is not None or self.checkpoint is not None or self.client is not None:
            self._check_destinations()

    def _check_destinations(self) -> None:
        for name in ("certificate", "checkpoint", "client"):
            if getattr(self, name) is not None and self.method != "global":
                raise InputError(f"a {name} needs the method global, not {self.method}")
        if self.client is not None:
            checked_client(self.client)
        paths = [path for path in (self.certificate, self.checkpoint) if path is not None]
        if len({check_writable(path) for path in paths}) < len(paths):
            raise InputError("certificate and checkpoint must be different files")

    @property
    def search_gap(self) -> float:
        """The gap that a search aims at: a hair finer, since making w exactly feasible adds a hair to its power."""
        return max(self.gap * (1 - 1e-9) - 0.3 * _FINEST_GAP, _FINEST_GAP)


@dataclass
class Pause:
    seconds: float = 0.0


class Clock:
    def __init__(self, started: float, time_limit: float | None) -> None:
        self.began, self.deadline = started, started + (time_limit or math.inf)
        self.earlier_seconds = 0.0  # of the runs that a checkpoint continues
        self.whole: Clock | None = None  # if this times a part of the work

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began + self.earlier_seconds

    @contextmanager
    def clock_stopped(self) -> Iterator[Pause]:
        before, pause = time.perf_counter(), Pause()
        try:
            yield pause
        finally:
            pause.seconds = time.perf_counter() - before
            self.shift_clock(pause.seconds)

    def shift_clock(self, seconds: float) -> None:
        self.began, self.deadline = self.began + seconds, self.deadline + seconds
        if self.whole:
            self.whole.shift_clock(seconds)

    @property
    def is_over(self) -> bool:
        return time.perf_counter() >= self.deadline


class Run(Clock):
    """One method's work on one problem. It is kept up to date, so an answer can be read after any interruption.

    Powers and bounds are in the reduced problem's units.
    """

    def __init__(self, problem: Problem, settings: Settings, started: float) -> None:
        super().__init__(started, settings.time_limit)
        self.problem, self.settings, self.enough = problem, settings, problem.enough
        self.seconds_left: float | None = None
        self.best: tuple[float, Complexes | None] = (math.inf, None)
        self.start: Complexes | None = None  # the caller's point to begin at, which `best` holds too if it can
        self.multipliers: tuple[float, Reals] | None = None  # the power of a stationary point, and its multipliers
        self.begun: Tree | None = None  # what a dive outside this run has left of the tree
        self.has_starts = True  # or else they were tried before, on a problem that is nearly the same
        self.anchor = problem.weakest
        self.lower = problem.least_need(self.anchor)
        self.node_limit = settings.node_limit or math.inf
        self.iterations = self.nodes = 0
        self.parts: list[tuple[Part, Run]] = []  # if the problem is split
        self.trace: list[tuple[int, float, float, float]] = []  # iteration, seconds, lower, upper
        self.report: Callable[[Run], object] | None = None
        self.logs: list[tuple[Reals, Reals]] = []  # for a certificate
        self.stopped_at = math.inf  # when Ctrl-C came, if other threads are still at work
        self._next_report = started + _REPORT_SECONDS

    def offer(self, power: float, x: Complexes | None) -> None:
        if power < self.best[0]:
            self.best = (power, x)

    def take_start(self) -> "Run":
        """Begin at the settings' start, if they have one."""
        if self.settings.start is not None:
            self.start_at(as_start(self.settings.start, self.problem.model.shape))
        return self

    def start_at(self, w: Complexes) -> None:
        if (x := self.problem.start_at(w)) is not None:
            self.start = x
            self.offer(self.problem.feasible_power(x), x)

    def take_first_bounds(self) -> None:
        """Take the blocks' own bounds, within a share of the time that is left."""
        deadline = (now := time.perf_counter()) + _FIRST_BOUND_SHARE * (self.deadline - now)
        for block in self.problem.blocks if self.settings.certificate is None and now < deadline else ():
            bound = block.first_bound(self.problem, lambda: self.out_of_time() or time.perf_counter() >= deadline)
            self.lower = max(self.lower, bound)

    def watch(self, users: Users) -> Users:
        """Have the time limit and Ctrl-C stop the kernels that work on these users, even within a step."""
        users.raised_flags = self._raised_flags
        return users

    def _raised_flags(self) -> int:
        if self.settings.cancelled and self.settings.cancelled.is_set():
            return 2
        now = time.perf_counter()
        late, allowed = now - min(self.deadline, self.stopped_at), _PROOF_SECONDS
        allowed += _PROOF_SHARE * (self.settings.time_limit or 0) if self.stopped_at == math.inf else 0
        return (late > _STEP_SECONDS) + (late > allowed)

    def note(self) -> None:
        """Add the present bracket to the history, if one is kept and the bracket has moved."""
        bracket = (self.lower, self.best[0])
        if self.settings.history and bracket[1] < math.inf and (not self.trace or self.trace[-1][2:] != bracket):
            self.trace.append((self.iterations, self.seconds, *bracket))

    def out_of_time(self) -> bool:
        """Say whether the time limit has passed. This also reports progress when due, and raises if cancelled."""
        if self.settings.cancelled and self.settings.cancelled.is_set():
            raise KeyboardInterrupt
        now = time.perf_counter()
        if self.report and now >= self._next_report and min(self.best[0], self.problem.most_power) < math.inf:
            self._next_report = now + _REPORT_SECONDS
            self.report(self)
        return now >= self.deadline
