"""Runs tasks in this process, in worker processes or on a Dask cluster."""

import multiprocessing
import os
import re
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING, Any

import loky
from loky.process_executor import TerminatedWorkerError

from ..._errors import InputError
from ..._support.arguments import whole_number
from ..._support.remote import Remote, SchedulerLost
from .task import Outcome, StudyTask, failed, perform

if TYPE_CHECKING:
    from distributed import Client

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_POLL_SECONDS = 0.5


class WorkerDied(Exception):
    """The process that ran a task is gone."""


class Pool:
    """Runs each task in this process, at once. The other pools have the same methods."""

    room = 1  # how many tasks may be under way at a time

    def submit(self, task: StudyTask) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(perform(task))
        return future

    def watch(self) -> None:
        """Raise `InputError` if the tasks under way can never end. This is called before each wait."""

    def result(self, future: Future[Outcome]) -> Outcome:
        """Return the outcome of a task that is done, or raise `WorkerDied`."""
        return future.result()

    def close(self) -> None:
        """Give up what is under way."""


class Processes(Pool):
    """Runs tasks in processes, with an executor each: a death breaks a whole executor, and must cost just one task."""

    def __init__(self, count: int) -> None:
        self.room = count
        self._idle: list[loky.ProcessPoolExecutor] = []
        self._busy: dict[Future[Outcome], loky.ProcessPoolExecutor] = {}

    def submit(self, task: StudyTask) -> Future[Outcome]:
        with _ctrl_c_held_back():
            executor = self._idle.pop() if self._idle else _new_executor()
            try:
                future = executor.submit(perform, task)
            except TerminatedWorkerError:  # It was killed while it had nothing to do.
                executor.shutdown()
                return self.submit(task)
            self._busy[future] = executor
        return future

    def result(self, future: Future[Outcome]) -> Outcome:
        executor = self._busy.pop(future)
        if isinstance(error := future.exception(), TerminatedWorkerError):
            executor.shutdown()
            code = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
            raise WorkerDied(f"its worker process died ({code[1]})" if code else "its worker process died")
        self._idle.append(executor)
        return future.result()

    def close(self) -> None:
        for executor in self._busy.values():
            executor.shutdown(kill_workers=True)
        for executor in self._idle:
            executor.shutdown(wait=False)


class Cluster(Pool):
    """Runs tasks on Dask, which queues them, and runs those of a lost worker again."""

    room = 1000  # At the least, which leaves work for the workers that join later.

    def __init__(self, client: "Client") -> None:
        self._remote = Remote(client)

    def submit(self, task: StudyTask) -> Future[Outcome]:
        with _explained():
            return self._remote.submit(perform, task)

    def watch(self) -> None:
        with _explained():
            self._remote.watch()
        self.room = max(Cluster.room, 4 * (self._remote.threads or 0))

    def result(self, future: Future[Outcome]) -> Outcome:
        with _explained():
            return future.result()

    def close(self) -> None:
        self._remote.close()


def worker_count(workers: int | None) -> int:
    """Count the workers: by default the cores that this process may use, which a container or batch system may cap."""
    return loky.cpu_count() if workers is None else whole_number(workers, "workers", 0)


def outcomes(pool: Pool, tasks: Iterator[StudyTask]) -> Iterator[tuple[StudyTask, Outcome]]:
    """Yield each task with its outcome, as they finish.

    A worker may die through no fault of its task, so such a task runs once more, alone, before it counts as failed.
    """
    running: dict[Future[Outcome], StudyTask] = {}
    suspects: list[StudyTask] = []
    while True:
        while not suspects and len(running) < pool.room and (task := next(tasks, None)) is not None:
            running[pool.submit(task)] = task
        alone = not running
        if alone and not suspects:
            return
        if alone:
            task = suspects.pop(0)
            running[pool.submit(task)] = task
        done: set[Future[Outcome]] = set()
        while not done:  # A wait without an end would be deaf to Ctrl-C on Windows.
            pool.watch()
            done = wait(running, _POLL_SECONDS, FIRST_COMPLETED).done
        for future in done:
            task = running.pop(future)
            try:
                yield task, pool.result(future)
            except WorkerDied as death:
                if alone:
                    yield task, failed(str(death))
                else:
                    suspects.append(task)


@contextmanager
def _explained() -> Iterator[None]:
    """Turn what goes wrong on a cluster into the study's own errors."""
    from distributed import KilledWorker

    try:
        yield
    except KilledWorker:
        raise WorkerDied("its worker process died") from None
    except (ImportError, OSError) as error:
        raise InputError(f"a Dask worker failed: {error!r}") from error
    except SchedulerLost as error:
        raise InputError(
            "lost the connection to the Dask scheduler; a study with an output file resumes when run again"
        ) from error


def _new_executor() -> loky.ProcessPoolExecutor:
    return loky.ProcessPoolExecutor(1, initializer=_start_worker, initargs=(_lifeline()[0],), env=_ONE_THREAD)


@cache
def _lifeline() -> tuple[Any, Any]:
    """Make a pipe that is never written to. The system closes its writing end when this process ends, in any way."""
    return multiprocessing.Pipe(duplex=False)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Block Ctrl-C. A worker that starts in this block inherits the mask, so nothing can break into its imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C does.
    with suppress(OSError):
        os.dup2(2, 1)  # What a user's function prints is no result.
    threading.Thread(target=_die_with_parent, args=(lifeline, os.getppid()), daemon=True).start()


def _die_with_parent(lifeline: Any, parent: int) -> None:
    """End this worker when its parent ends, since a parent that is killed cannot stop its workers.

    On Windows only the pipe tells, as an orphan keeps its parent's id. Elsewhere a fork may hold the pipe open.
    """
    with suppress(OSError):
        while not lifeline.poll(_POLL_SECONDS) and os.getppid() == parent:
            pass
    os._exit(1)
