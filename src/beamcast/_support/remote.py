"""Makes calls on a Dask cluster that never block the caller, and run only on workers with this very beamcast.

Dask's own blocking calls wait without end for a result whose worker has died, or for a scheduler that has gone silent.
So all waiting is done on the client's event loop, and the caller gets a standard future that it can poll.
"""

import logging
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import cloudpickle  # type: ignore[import-untyped]

from .._errors import InputError
from .dask import source_digest

if TYPE_CHECKING:
    from distributed import Client

_CENSUS_SECONDS = 2.0
_log = logging.getLogger("beamcast")

# This travels as text, and the call as bytes, so that a worker with any Python and any beamcast, or none, can load
# the task. It gives the reason why the worker is unfit, if there is one, and else the call's value.
_GUARD = """
def guarded(digest, call, *shared):
    import importlib.util, pickle, distributed

    try:
        from beamcast._support.dask import source_digest
    except Exception:
        source_digest = str
    if source_digest() != digest:
        found = importlib.util.find_spec("beamcast")
        has = f"another version of beamcast ({found.origin})" if found and found.origin else "no beamcast"
        return f"the Dask worker {distributed.get_worker().address} has {has}", None
    function, arguments = pickle.loads(call)
    return None, function(*map(pickle.loads, shared), *arguments)
"""
_RUN_GUARD = "exec(guard, globals()) or guarded(*arguments)"


class SchedulerLost(Exception):
    """The client has lost its scheduler, or has been closed."""


class Remote:
    """Makes the calls of one search or study. Each gets `shared` as its first arguments, which are sent only once."""

    def __init__(self, client: "Client", *shared: object) -> None:
        self.threads: int | None = None
        """How many calls the cluster can run at once, or None until the scheduler has said."""
        self._client, self._next_census = client, 0.0
        self._loop: Any = client.loop
        self._under_way: dict[Future[Any], Any] = {}
        # A task, unlike scattered data, is made again if the workers that hold it die.
        self._shared = [self._task("shared", bytes, cloudpickle.dumps(value)) for value in shared]

    def submit(self, function: Callable[..., Any], *arguments: object) -> Future[Any]:
        """Start a call. Its future may raise `SchedulerLost`, Dask's `KilledWorker`, or `InputError` (unfit worker)."""
        call = [source_digest(), cloudpickle.dumps((function, arguments)), *self._shared]
        future: Future[Any] = Future()
        names = {"guard": _GUARD, "arguments": call}
        task = self._under_way[future] = self._task(function.__name__, eval, _RUN_GUARD, names)
        self._loop.add_callback(self._fetch, task, future)
        return future

    def watch(self) -> None:
        """Call this while waiting. It keeps `threads` up to date, and raises `SchedulerLost` if no result can come."""
        if self._client.status != "running":
            raise SchedulerLost(f"the client is {self._client.status}")
        if time.perf_counter() >= self._next_census:
            self._next_census = float("inf")
            self._loop.add_callback(self._count_threads)

    def close(self) -> None:
        """Give up the calls that are under way."""
        self._shared.clear()
        if self._client.status == "running":
            self._loop.add_callback(self._cancel)

    def _task(self, name: str, function: Callable[..., Any], *arguments: object) -> Any:
        try:
            return self._client.submit(function, *arguments, key=f"{name}-{uuid.uuid4().hex}")
        except Exception as error:  # Dask has many exceptions for a closed connection.
            raise SchedulerLost(type(error).__name__) from error

    async def _fetch(self, task: Any, future: Future[Any]) -> None:
        try:
            unfit, value = await task
        except Exception as error:
            is_lost = isinstance(error, CancelledError) or task.status != "error"
            future.set_exception(SchedulerLost(type(error).__name__) if is_lost else error)
        else:
            if unfit:
                future.set_exception(InputError(f"{unfit}: install this machine's beamcast there, and restart it"))
            else:
                future.set_result(value)
        finally:
            del self._under_way[future]
            task.release()

    async def _count_threads(self) -> None:
        with suppress(Exception):  # `watch` reports a lost scheduler.
            threads = sum((await self._client.nthreads()).values())
            if not threads and self.threads != 0:
                which = "yet" if self.threads is None else "left"
                _log.info("The Dask scheduler has no workers %s: waiting for one to join.", which)
            self.threads = threads
        self._next_census = time.perf_counter() + _CENSUS_SECONDS

    async def _cancel(self) -> None:
        with suppress(Exception):  # The client may have been closed since.
            await self._client.cancel(list(self._under_way.values()))
