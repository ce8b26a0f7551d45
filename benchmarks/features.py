"""The costs of `local`, of certificates and of starting up, and a look at the machine code."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import daqp
import numpy as np

import beamcast
from beamcast._frontends.reproduce import published

from .common import GAP, duration, header, row, timed

CERTIFIED = [((8, 16), GAP), ((8, 16), 1e-4), ((16, 16), 1e-4), ((4, 40), 1e-4)]


def sla_on_daqp(H):
    """The paper's SLA on a fast general QP solver. Returns the power."""
    users, antennas = H.shape
    points = np.random.default_rng(0).standard_normal((1000, 2 * antennas)).view(complex)
    points /= np.abs(points @ H.T).min(axis=1, keepdims=True)
    w = points[np.linalg.norm(points, axis=1).argmin()]
    objective, ceilings, power = (np.eye(2 * antennas), np.zeros(2 * antennas)), np.full(users, 1e30), np.inf
    while np.vdot(w, w).real < power * (1 - 1e-6):
        power, c = np.vdot(w, w).real, H @ w
        cuts = (2 * H.conj() * c[:, None]).view(float)
        w = daqp.solve(*objective, cuts, ceilings, 1 + np.abs(c) ** 2)[0].view(complex)
    return np.vdot(w, w).real


def local(setup):
    header("antennas, users", "local", "its mean gap", "SLA on DAQP", "its mean gap")
    for size in published.SIZES:
        draws, cells = setup.instances(size, 20 * setup.draws), []
        optima = np.array([beamcast.solve(H, gap=1e-6).power for H in draws])
        for method in (lambda H: beamcast.solve(H, method="local").power, sla_on_daqp):
            seconds, powers = np.array([timed(method, H) for H in draws]).T
            cells += [duration(seconds.mean()), f"{np.mean(np.maximum(powers / optima - 1, 0)):.2%}"]
        row(size, *cells)
    row((64, 1000), duration(timed(beamcast.solve, *setup.instances((64, 1000), 1), method="local")[0]), "", "", "")


def certificates(setup):
    header("antennas, users", "gap", "plain", "with a certificate", "ratio", "mean size", "check")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.json")
        beamcast.solve([[1.0]], certificate=path)
        for size, gap in CERTIFIED:
            measured = []
            for H in setup.instances(size, 4 * setup.draws):
                plain, writing = (timed(beamcast.solve, H, gap=gap, certificate=to)[0] for to in (None, path))
                measured.append((plain, writing, path.stat().st_size, timed(beamcast.verify, path)[0]))
            plain, writing, length, check = np.mean(measured, axis=0)
            costs = duration(plain), duration(writing), f"{writing / plain:.1f}"
            row(size, gap, *costs, f"{length / 1e6:.2f} MB", duration(check))


def _in_fresh_cache(commands, python=sys.executable):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        for command in commands:
            yield timed(subprocess.run, [python, *command], env=environment, capture_output=True, text=True, check=True)


def startup_times(*pythons):
    """For each, by turns. The first solve has an empty cache, and the others are the least of several runs."""
    solve, usage = ["-m", "beamcast", "solve", "--antennas", "4", "--users", "16"], ["-m", "beamcast", "--help"]
    turns = zip(*(_in_fresh_cache([solve, *[solve, usage] * 12], python) for python in pythons), strict=True)
    first, *later = ([seconds for seconds, _ in turn] for turn in turns)
    return {"first solve": first, "second solve": np.min(later[::2], axis=0), "--help": np.min(later[1::2], axis=0)}


def startup(_):
    header("command", "time")
    for name, (seconds,) in startup_times(sys.executable).items():
        row(name, duration(seconds))


_ASSEMBLY = """
import beamcast
from beamcast._jit.units import UNITS
beamcast.solve(beamcast.rayleigh(8, 16))
print(*(text for unit in UNITS.values() if unit.call for text in unit.dispatcher.inspect_asm().values()))
"""


def vectors(_):
    """Fused multiply-adds in the search's x86 machine code, by width."""
    ((_, done),) = _in_fresh_cache([["-c", _ASSEMBLY]])
    header("doubles an instruction", "multiply-add instructions")
    for lanes, pattern in {8: r"pd\s.*zmm", 4: r"pd\s.*ymm", 2: r"pd\s.*xmm", 1: r"sd\s"}.items():
        row(lanes, len(re.findall(rf"vfn?m(?:add|sub)\d+{pattern}", done.stdout)))
