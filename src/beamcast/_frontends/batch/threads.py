"""Threads that take a batch's tasks in order. The calling thread only hands them out, and so hears Ctrl-C at once."""

import itertools
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from ..._support.signals import holding_interrupts

_WAITING_A_THREAD = 2  # tasks, so that no thread waits for the calling one
_WATCH_SECONDS = 0.1  # on Windows, a wait without an end would not hear Ctrl-C


class TaskDone(NamedTuple):
    finished: int  # instances
    further: "list[BatchTask]"


BatchTask = Callable[[], TaskDone]


def run_tasks(
    tasks: Iterator[BatchTask], threads: int, cancelled: threading.Event, report: Callable[[int], None]
) -> None:
    """`report` gets the number of instances that are finished, in the calling thread. No task outlives the call."""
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
