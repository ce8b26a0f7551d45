"""The instances, the clock and the tables that all parts share."""

import os
import platform
import re
import time
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import beamcast
from beamcast._frontends.reproduce import general_solvers

GAP = 5e-3
GENERAL_SOLVERS = [f"{name} / ours" for name in general_solvers.SOLVERS if general_solvers.installed(name)]


@dataclass
class Setup:
    draws: int
    first_seed: int
    time_limit: float
    channels: list
    plot: Path | None
    commit: str
    patience: float
    sizes: list | None

    def __post_init__(self):
        threadpool_limits(1)  # for the baselines too
        for method in ("global", "acr-bb"):
            beamcast.solve(beamcast.rayleigh(5, 12, 0), method=method)

    def instances(self, size, count=None):
        return [beamcast.rayleigh(*size, self.first_seed + i) for i in range(count or self.draws)]

    def wants(self, size):
        return not self.sizes or f"{size[0]}x{size[1]}" in self.sizes

    def against_general_solvers(self, models, ours):
        """For SCIP and Gurobi, their mean time over ours. Each run is stopped at 150 times ours, or at the limit."""
        cells = []
        for solver in filter(general_solvers.installed, general_solvers.SOLVERS):
            try:
                runs = [
                    general_solvers.run_model(each, solver, GAP, min(150 * ours, self.time_limit)) for each in models
                ]
            except beamcast.InputError:  # too large for Gurobi's free licence
                cells.append("refused")
                continue
            over = "" if all(run.finished for run in runs) else "over "
            cells.append(f"{over}{np.mean([run.seconds for run in runs]) / ours:,.0f}")
        return cells


def timed(function, *args, **keywords):
    started = time.perf_counter()
    value = function(*args, **keywords)
    return time.perf_counter() - started, value


def duration(seconds):
    value, unit = (seconds, "s") if seconds >= 0.9995 else (seconds * 1e3, "ms")
    return f"{value:.3g} {unit}"


def header(*names):
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def describe_machine():
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "daqp"))
    processor = named[1] if named else platform.processor()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}"
