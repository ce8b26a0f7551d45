"""One search on real Dask workers, and a simulation of many more."""

import heapq
import math
import queue
import time
from concurrent.futures import Future
from unittest import mock

import beamcast
from beamcast._solver.cluster import jobs, spread

from .common import GAP, duration, header, row, timed

SIZE = (12, 48)
SIMULATED = (16, 32, 64, 128, 256)


def scaling(setup):
    from distributed import Client, LocalCluster, get_task_stream

    H, seconds = _about_a_minute(setup.first_seed), {}
    header("workers", "time", "speed-up", "nodes", "workers busy")
    for workers in (1, 2):
        with (
            LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
            Client(cluster) as client,
        ):
            client.run(lambda: beamcast.solve([[1.0]]).power)
            with get_task_stream(client) as tasks:
                seconds[workers], result = timed(beamcast.solve, H, gap=GAP, client=client)
            spans = [span for task in tasks.data for span in task["startstops"] if span["action"] == "compute"]
            busy = sum(span["stop"] - span["start"] for span in spans) / (workers * seconds[workers])
            assert result.status == "optimal"
            latency = min(timed(_round_trip, client)[0] for _ in range(50))
        row(
            workers,
            duration(seconds[workers]),
            f"{seconds[1] / seconds[workers]:.2f}",
            f"{result.nodes:,}",
            f"{busy:.0%}",
        )
    print(f"\nSimulation, with a measured round trip of {duration(latency)} a task:\n")
    header("workers", "simulated time", "speed-up", "tasks")
    for workers in SIMULATED:
        simulation = simulated(H, workers, latency)
        row(workers, duration(simulation.seconds), f"{seconds[1] / simulation.seconds:.1f}", simulation.tasks)


def simulated(H, workers, latency):
    simulation = Simulation(workers, latency)
    with (
        mock.patch("beamcast._solver.cluster.spread.spread_over", simulation.spread),
        mock.patch("beamcast._solver.search.run.checked_client"),
    ):
        assert beamcast.solve(H, gap=GAP, client=simulation).status == "optimal"
    return simulation


def _round_trip(client):
    return client.submit(abs, 1, pure=False).result()


def _about_a_minute(seed):
    """The first draw that takes two threads between 20 and 45 seconds."""
    while True:
        H = beamcast.rayleigh(*SIZE, seed)
        result = beamcast.solve(H, gap=GAP, threads=2, time_limit=45)
        if result.status == "optimal" and result.seconds > 20:
            print(f"Rayleigh {SIZE}, seed {seed}\n")
            return H
        seed += 1


class Simulation:
    """Stands in for Dask under the search's own loop of dispatch, and runs the real jobs one after another.

    Its clock runs while the client works, stops while a job runs, and jumps while the client waits. Dask's scheduler
    costs a millisecond a task, which is serial too.
    """

    def __init__(self, workers, latency):
        self.threads, self.latency, self.tasks = workers, latency, 0
        self._free, self._running = [0.0] * workers, []

    def now(self):
        return time.perf_counter() - self._origin

    def spread(self, _, run, local):
        while (local.is_busy or not local.schedule.findings.nodes) and local.step():
            pass
        self._origin, self._problem = run.began, run.problem
        spread.dispatch(self, run.anchor, local, jobs.Dispatcher(local.schedule, self.now), {}, self)
        self.seconds = self.now()

    def watch(self):
        pass

    def submit(self, function, *args):
        future, (seconds, report) = Future(), timed(function, self._problem, *args)
        self._origin, self.tasks = self._origin + seconds - 1e-3, self.tasks + 1
        end = max(heapq.heappop(self._free), self.now() + self.latency / 2) + seconds
        heapq.heappush(self._free, end)
        heapq.heappush(self._running, (end + self.latency / 2, self.tasks, future))
        future.set_result(report)
        return future

    def put(self, future):
        """A future counts as ended only when its time has come."""

    def get(self, timeout):
        wait = max(self._running[0][0] - self.now(), 0) if self._running else math.inf
        self._origin -= min(wait, timeout)
        if wait > timeout:
            raise queue.Empty
        return heapq.heappop(self._running)[2]
