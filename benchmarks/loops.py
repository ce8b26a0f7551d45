"""Batches against a loop over `solve`, warm starts against cold ones, and several beams."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import beamcast

from .common import duration, header, row, timed

BATCHES = {(2, 8): 20_000, (4, 8): 5000, (8, 4): 5000, (64, 8): 1000, (4, 40): 500, (8, 16): 100, (16, 16): 40}
BATCHES |= {(8, 32): 20, (64, 20): 20, (2, 1000): 50}
_ROUNDS = 3
_LOOP = """
import sys, time, numpy, beamcast
H = numpy.load(sys.argv[1])
beamcast.solve(H[0])
started = time.perf_counter()
for each in H:
    beamcast.solve(each)
print(time.perf_counter() - started)
"""
_MEMORY = """
import resource, numpy, beamcast
H = numpy.empty((1_000_000, 8, 2), complex)
numpy.random.default_rng(0).standard_normal(out=H.view(float))
beamcast.solve_batch(H[:5000], threads=2)
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
batch = beamcast.solve_batch(H, threads=2)
output = sum(array.nbytes for array in vars(batch).values() if isinstance(array, numpy.ndarray))
print(H.nbytes, output, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024)
"""


def _output(code, *words):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-P", "-c", code, *words], env=environment, capture_output=True, check=True)
    return [float(word) for word in done.stdout.split()]


def batches(setup):
    """At the default gap. Each time is the least of three rounds, in which the three take turns."""
    header("antennas, users", "instances", "loop", "batch", "speed-up", "two threads / one")
    with tempfile.TemporaryDirectory() as folder:
        for size, count in BATCHES.items():
            np.save(path := Path(folder, "H.npy"), H := np.array(setup.instances(size, count)))
            rounds = [
                [*_output(_LOOP, path), *(timed(beamcast.solve_batch, H, threads=n)[0] for n in (1, 2))]
                for _ in range(_ROUNDS)
            ]
            loop, one, two = np.min(rounds, axis=0) / count
            row(size, f"{count:,}", duration(loop), duration(one), f"{loop / one:.2f}", f"{one / two:.2f}")
    if sys.platform == "linux":
        given, output, growth = (value / 1e6 for value in _output(_MEMORY))
        print(f"\nA million at (2, 8): {given:.0f} MB in, {output:.0f} MB out; the peak grows by {growth:.0f} MB")


def starts(setup):
    """Each step adds to the channel an independent one of 1% of its length."""
    header("antennas, users", "steps", "cold", "warm", "warm / cold", "its power / cold's: first ten steps", "last ten")
    for size in [(16, 200), (8, 32)]:
        runs = np.array([_follow(H, seed, 100) for seed, H in enumerate(setup.instances(size))])
        cold, warm = runs[:, :, :2].mean(axis=(0, 1))
        powers = (f"{steps.mean():.3f}" for steps in (runs[:, :10, 2], runs[:, -10:, 2]))
        row(size, runs.shape[1], duration(cold), duration(warm), f"{warm / cold:.3f}", *powers)


def _follow(H, seed, steps):
    w, found = beamcast.solve(H, method="local").w, []
    for step in range(steps):
        H = H + 0.01 * beamcast.rayleigh(*H.shape[::-1], 10**6 + seed * steps + step)
        (cold_time, cold), (warm_time, warm) = (timed(beamcast.solve, H, method="local", start=x) for x in (None, w))
        w = warm.w
        found.append((cold_time, warm_time, warm.power / cold.power))
    return found


def beams(setup):
    header("antennas, users", "any number", "its beams", "two beams", "their mean gap", "saved over `local`'s one")
    beamcast.multibeam(beamcast.rayleigh(4, 40, 0))
    for size in [(4, 8), (4, 40), (8, 32), (16, 200), (64, 64), (100, 450)]:
        draws = setup.instances(size)
        free, two = ([beamcast.multibeam(H, count) for H in draws] for count in (None, 2))
        assert all(result.status == "optimal" for result in free)
        ranks, single = [result.w.shape[1] for result in free], [beamcast.solve(H, method="local") for H in draws]
        saved = np.mean([10 * np.log10(one.power / pair.power) for one, pair in zip(single, two, strict=True)])
        times = [duration(np.mean([result.seconds for result in results])) for results in (free, two)]
        gap = np.mean([result.gap for result in two])
        row(size, times[0], f"{min(ranks)} to {max(ranks)}", times[1], f"{gap:.1%}", f"{saved:.1f} dB")
