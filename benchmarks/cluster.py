"""One search on real Dask workers, and a simulation of many more."""

import heapq
from unittest import mock

import beamcast
from beamcast._solver.cluster import jobs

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
        simulation = Simulation(workers, latency)
        with (
            mock.patch("beamcast._solver.cluster.spread.spread_over", simulation.spread),
            mock.patch("beamcast._solver.search.run.checked_client"),
        ):
            assert beamcast.solve(H, gap=GAP, client=simulation).status == "optimal"
        row(workers, duration(simulation.now), f"{seconds[1] / simulation.now:.1f}", simulation.tasks)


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
    """Runs the real tasks one after another and records their times, while the dispatcher sees a virtual clock.

    Dealing and settling a task is serial, and costs what it took here plus a millisecond for Dask's scheduler. While it
    waits, the client samples the tree, as a real one does: the race between the trees needs that forecast.
    """

    def __init__(self, workers, latency):
        self.workers, self.latency, self.now, self.tasks = workers, latency, 0.0, 0

    def spread(self, _, run, local):
        while local.is_busy and local.step():
            pass
        self.now = run.seconds
        dispatcher, running, free = jobs.Dispatcher(local.schedule, clock=lambda: self.now), [], [0.0] * self.workers
        while not local.schedule.stop:
            while len(running) < 2 * self.workers and (job := self._serial(dispatcher.next_job, self.workers)):
                self.now += 1e-3
                self.tasks += 1
                seconds, report = timed(jobs.run_job, run.problem, run.anchor, job)
                end = max(heapq.heappop(free), self.now + self.latency / 2) + seconds
                heapq.heappush(free, end)
                heapq.heappush(running, (end + self.latency / 2, self.tasks, job, report))
            while running and self.now < running[0][0] and self._serial(local.do_side_task):
                pass
            if running:
                end, _, job, report = heapq.heappop(running)
                self.now = max(self.now, end)
                self._serial(dispatcher.settle, job, report)

    def _serial(self, function, *args):
        seconds, value = timed(function, *args)
        self.now += seconds
        return value
