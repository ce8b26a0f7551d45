"""One search on a Dask cluster. Dask does the scheduling, and reruns the tasks of a worker that dies."""

import logging
import queue
from concurrent.futures import Future
from contextlib import closing, suppress
from typing import Any

from ..._errors import InputError
from ..._support.remote import Remote, SchedulerLost
from ..search.run import Run
from ..search.worker import Worker
from .jobs import Dispatcher, Job, Report, run_job

_POLL_SECONDS, _FIRST_POLL_SECONDS = 0.05, 0.002  # the latter, until the scheduler has counted its workers
_MOST_DEATHS = 10  # of tasks in a row, each of which Dask has already tried on several workers


def spread_over(client: Any, run: Run, local: Worker) -> None:
    """Search until the schedule stops. The local worker solves the root, and takes over if the scheduler is lost."""
    schedule = local.schedule
    while (local.is_busy or not schedule.findings.nodes) and local.step():
        pass
    dispatcher = Dispatcher(schedule)
    out: dict[Any, Job] = {}
    try:
        with closing(Remote(client, run.problem)) as remote:
            dispatch(remote, run.anchor, local, dispatcher, out, queue.SimpleQueue())
    except SchedulerLost as error:
        logging.getLogger("beamcast").warning("The Dask scheduler is lost (%s): the search goes on here.", error)
    finally:
        for job in out.values():
            dispatcher.recall(job)
    local.run()


def dispatch(
    remote: Remote,
    anchor: int,
    local: Worker,
    dispatcher: Dispatcher,
    out: dict[Any, Job],
    ended: "queue.SimpleQueue[Future[Report]]",
) -> None:
    """Hand out jobs and take in reports. No wait exceeds a poll, so the time limit and Ctrl-C always hold."""
    from distributed import KilledWorker

    deaths = 0
    while True:
        remote.watch()
        dispatcher.check_time_and_nodes()
        workers = 0 if remote.threads is None else dispatcher.usable(max(remote.threads, 1))
        while len(out) < 2 * workers and (job := dispatcher.next_job(workers)):
            out[job] = job  # recalled if the submission fails
            future = remote.submit(run_job, anchor, job)
            out[future] = out.pop(job)
            future.add_done_callback(ended.put)
        if dispatcher.schedule.stop:
            return
        with suppress(queue.Empty):
            future = ended.get(timeout=0 if local.do_side_task() else _POLL_SECONDS if workers else _FIRST_POLL_SECONDS)
            if (error := future.exception()) is None:
                dispatcher.settle(out[future], future.result())
                deaths = 0
            elif isinstance(error, KilledWorker) and deaths < _MOST_DEATHS:
                dispatcher.recall(out[future])
                deaths += 1
            elif isinstance(error, InputError | SchedulerLost):
                raise error
            else:
                raise InputError(f"a Dask worker failed: {error!r}") from error
            del out[future]
