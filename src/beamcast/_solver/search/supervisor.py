"""The calling thread's part in a search: starting workers, progress, checkpoints, compiling and Ctrl-C."""

import math
import threading
import time
from collections.abc import Callable
from typing import Protocol

from ..._result import Status
from ..._support.signals import holding_interrupts
from ..schedule import policy
from ..schedule.schedule import Schedule, SearchState
from .run import Run


class SearchStore(Protocol):
    """Where a search is kept from one run to the next."""

    def resume(self) -> SearchState | None:
        """Return the saved search, if there is one. Its bracket and tallies become the run's."""

    def is_due(self) -> bool: ...

    def save(self, state: SearchState) -> None: ...


def publish(run: Run, schedule: Schedule) -> None:
    with schedule.changed:
        findings = schedule.findings
        run.offer(findings.power, findings.x)
        run.lower = max(run.lower, schedule.race.lower())
        run.nodes, run.iterations, run.seconds_left = findings.nodes, findings.splits + 1, schedule.race.seconds_left()
        run.note()


def load_fallback(run: Run, schedule: Schedule) -> None:
    """Load or compile the fallback relaxation, with every clock stopped."""
    assert schedule.race.fallback
    schedule.race.deadline = math.inf
    with run.clock_stopped() as pause:
        schedule.race.fallback.load()
    schedule.race.started, schedule.race.deadline = schedule.race.started + pause.seconds, run.deadline


def supervise(run: Run, schedule: Schedule, store: SearchStore | None, jobs: list[Callable[[], None]]) -> None:
    """Run each job in a thread of its own, so that Ctrl-C never lands inside the search's bookkeeping."""
    ended, faults = threading.Event(), []

    def guard(job: Callable[[], None]) -> None:
        try:
            job()
        except BaseException as fault:
            faults.append(fault)
        finally:
            ended.set()
            schedule.attention.set()

    threads = [threading.Thread(target=guard, args=(job,), name="beamcast", daemon=True) for job in jobs]
    try:
        with holding_interrupts():  # a thread that is still starting cannot be joined
            for thread in threads:
                thread.start()
        while not ended.is_set():
            if schedule.attention.wait(policy.WATCH_SECONDS):
                schedule.attention.clear()
            if not ended.is_set():
                _attend(run, schedule, store)
    finally:
        run.stopped_at = math.inf if ended.is_set() else time.perf_counter()
        with schedule.changed:
            schedule.halt(Status.INTERRUPTED)  # stands only if nothing else has stopped the search
        for thread in threads:
            if thread.ident is not None:
                thread.join()
        publish(run, schedule)
        if store:
            _save(schedule, store)
    if faults:
        raise faults[0]


def _attend(run: Run, schedule: Schedule, store: SearchStore | None) -> None:
    if schedule.wants_fallback:
        load_fallback(run, schedule)
        with schedule.changed:
            schedule.fall_back()
    publish(run, schedule)
    run.out_of_time()
    if store and store.is_due():
        _save(schedule, store)


def _save(schedule: Schedule, store: SearchStore) -> None:
    with schedule.changed:
        state = schedule.state()
    store.save(state)
