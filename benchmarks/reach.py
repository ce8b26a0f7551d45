"""Sizes beyond the paper's, threads and memory."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import beamcast

from .common import GAP, duration, header, row, timed

SIZES = [(16, 16), (12, 24), (8, 32), (64, 12), (4, 200)]
LINEAR = [(2, 2500), (2, 10_000), (2, 40_000), (1024, 8), (4096, 8), (16_384, 8)]


def sizes(setup):
    header("antennas, users", "proved", "mean", "median", "worst", "mean nodes")
    for size in SIZES + LINEAR:
        draws = setup.instances(size, 6 * setup.draws)
        seconds, results = zip(
            *(timed(beamcast.solve, H, gap=GAP, time_limit=setup.time_limit) for H in draws), strict=True
        )
        proved = f"{sum(result.status == 'optimal' for result in results)} of {len(draws)}"
        spread = [duration(statistic(seconds)) for statistic in (np.mean, np.median, max)]
        row(size, proved, *spread, f"{np.mean([r.nodes for r in results]):,.0f}")


def threads(setup):
    header("antennas, users", "one thread", "two threads", "speed-up", "speed-up of two calls at once")
    for size in [(8, 56), (16, 28)]:
        rounds = [_race(H) for H in setup.instances(size)]
        one, two, together = np.mean(rounds, axis=0)
        row(size, duration(one), duration(two), f"{one / two:.2f}", f"{2 * one / together:.2f}")


def _race(H):
    """Back to back, so that a drift in the machine's speed touches all three alike."""

    def seconds(threads):
        return timed(beamcast.solve, H, gap=GAP, threads=threads)[0]

    with ThreadPoolExecutor(2) as pool:
        return seconds(1), seconds(2), max(pool.map(seconds, [1, 1]))


def files(setup):
    """Each file of --channels that holds a batch, solved to the default gap."""
    header("file", "instances, users, antennas", "proved", "together", "worst")
    for name, batch in _channels(setup, dimensions=3):
        seconds, results = zip(*(timed(beamcast.solve, H) for H in batch), strict=True)
        proved = sum(result.status == "optimal" for result in results)
        row(name, batch.shape, proved, duration(sum(seconds)), duration(max(seconds)))


def limits(setup):
    """Each file of --channels that holds one matrix, or else a Rayleigh instance that is out of reach."""
    header("instance", "limit", "stopped after", "bound / SDR's", "power / local's", "gap")
    for name, H in list(_channels(setup, dimensions=2)) or [("Rayleigh (20, 400)", *setup.instances((20, 400), 1))]:
        relaxed, local = beamcast.solve(H, method="sdr").lower_bound, beamcast.solve(H, method="local").power
        for limit in (1, 10, 30):
            seconds, result = timed(beamcast.solve, H, time_limit=limit)
            ratios = f"{result.lower_bound / relaxed:.4f}", f"{result.power / local:.3f}"
            row(name, f"{limit} s", f"{seconds:.2f} s", *ratios, f"{result.gap:.2f}")


_LONG_SEARCH = """
import json, re, sys, beamcast
bounds = {}
note = lambda progress: bounds.setdefault(int(progress.seconds // 60), progress.lower)
result = beamcast.solve(beamcast.rayleigh(*json.loads(sys.argv[1])), time_limit=300, progress=note)
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
print(json.dumps([peak, [*bounds.values()][1:5] + [result.lower_bound], result.power]))
"""


def memory(setup):
    """Two five-minute searches, side by side, each in a process of its own. Linux only."""
    header("antennas, users", "peak memory", "bound / power, minute by minute")
    command = [sys.executable, "-c", _LONG_SEARCH]
    children = {
        size: subprocess.Popen([*command, json.dumps([*size, setup.first_seed])], stdout=subprocess.PIPE)
        for size in [(20, 400), (256, 64)]
    }
    for size, child in children.items():
        peak, bounds, power = json.loads(child.communicate()[0])
        row(size, f"{peak:.0f} MB", ", ".join(f"{bound / power:.4f}" for bound in bounds))


def _channels(setup, dimensions):
    for path, axes in setup.channels:
        if (H := beamcast.load(path, var="H", axes=axes)).ndim == dimensions:
            yield Path(path).name, H
