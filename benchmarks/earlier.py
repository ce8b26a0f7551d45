"""The checkout against an earlier commit, which is installed in an environment of its own and timed in the same run."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path

import numpy as np

import beamcast
from beamcast._frontends.reproduce import published

from . import features, reach, solvers
from .common import GAP, duration, header, row

_CHECKOUT = Path(__file__).parents[1]
_SHARED_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")
_SERVER = """
import json, sys, time, numpy, beamcast
for method in ("global", "acr-bb", "local"):
    beamcast.solve(beamcast.rayleigh(5, 12, 0), method=method)
beamcast.solve(beamcast.rayleigh(24, 40, 0), time_limit=1)
for line in sys.stdin:
    path, options, repeats = json.loads(line)
    H, seconds = numpy.load(path), []
    while len(seconds) < repeats or (repeats > 1 and sum(seconds) < 0.01):  # the shortest calls warm up slowly
        started = time.perf_counter()
        result = beamcast.solve(H, **options)
        seconds.append(time.perf_counter() - started)
    print(json.dumps([min(seconds), result.status == "optimal", result.gap]), flush=True)
"""


@contextmanager
def installed(commit=None):
    """The Python of an environment that holds this commit, or the checkout, with our numerical libraries' versions."""
    uv = shutil.which("uv") or os.environ["UV"]
    with tempfile.TemporaryDirectory() as folder:
        source, environment = Path(folder, "source") if commit else _CHECKOUT, Path(folder, "environment")
        python = environment / ("Scripts" if os.name == "nt" else "bin") / "python"
        pins = [f"{name}=={version(name)}" for name in _SHARED_LIBRARIES]
        if commit:
            subprocess.run(["git", "archive", "--output", f"{source}.tar", commit], cwd=_CHECKOUT, check=True)
            shutil.unpack_archive(f"{source}.tar", source)
        subprocess.run([uv, "venv", "--quiet", "--python", sys.executable, environment], check=True)
        subprocess.run([uv, "pip", "install", "--quiet", "--compile", "--python", python, source, *pins], check=True)
        yield python


class Solver:
    """`solve` in a process of its own, on one thread."""

    def __init__(self, python, stack):
        self._file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "H.npy")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": self._file.parent}
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        self._process = stack.enter_context(subprocess.Popen([python, "-c", _SERVER], env=environment, **pipes))
        self(np.ones((1, 1)))

    def __call__(self, H, repeats=1, **options):
        """(the least time of so many calls or more, whether the answer is proved, its gap)"""
        np.save(self._file, H)
        print(json.dumps([str(self._file), {"gap": GAP} | options, repeats]), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())


@contextmanager
def both(setup):
    """The earlier commit's solver, and the checkout's."""
    with installed(setup.commit) as python, ExitStack() as stack:
        yield Solver(python, stack), Solver(sys.executable, stack)


def sizes(setup):
    """Every size of the other parts' tables. The two take turns, so that a drift in the machine touches both alike."""
    plain = [*solvers.SIZES, *reach.SIZES, *reach.LINEAR]
    cases = [(size, {}, 4 * setup.draws, 3) for size in plain]
    cases += [(size, {}, setup.draws, 1) for size in [(8, 56), (8, 64), (16, 28)]]
    cases += [(size, {"method": "acr-bb"}, setup.draws, 3) for size in solvers.SIZES]
    cases += [(size, {"method": "local"}, 4 * setup.draws, 5) for size in published.SIZES]
    header("antennas, users", "options", setup.commit, "checkout", "checkout / earlier")
    with both(setup) as pair, tempfile.TemporaryDirectory() as folder:
        proof = {"certificate": str(Path(folder, "proof.json"))}
        cases += [(size, proof | {"gap": gap}, setup.draws, 3) for size, gap in features.CERTIFIED]
        for size, options, count, repeats in (case for case in cases if setup.wants(case[0])):
            draws = [beamcast.rayleigh(*size, setup.first_seed + i) for i in range(count)]
            before, now = np.mean([[solver(H, repeats, **options)[0] for solver in pair] for H in draws], axis=0)
            named = ", ".join(name if name in proof else str(value) for name, value in options.items())
            row(size, named, duration(before), duration(now), f"{now / before:.2f}")


def startup(setup):
    header("command", setup.commit, "checkout", "checkout / earlier")
    with installed(setup.commit) as earlier, installed() as checkout:
        times = features.startup_times(earlier, checkout)
    for name, (before, now) in times.items():
        row(name, duration(before), duration(now), f"{now / before:.2f}")
