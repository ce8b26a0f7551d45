"""How the kernels are built and cached."""

import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numba
import numpy as np
import pytest
from instances import reduced

import beamcast
from beamcast._jit import compiler as jit
from beamcast._solver.dive.depth_first import QP, SDP
from beamcast._solver.dive.interface import SearchRequest
from beamcast._solver.dive.nodes import Node
from beamcast._solver.dive.workspace import Goal, Workspace
from beamcast._solver.layout import lay_out


@pytest.mark.parametrize("relaxation", [QP, SDP])
def test_a_dive_allocates_nothing(relaxation):
    workspace = Workspace(lay_out(reduced(beamcast.rayleigh(10, 40, 0))), Goal(gap=1e-4))
    dive = relaxation.search(workspace, Node(0.0, 0), SearchRequest(first_id=1))
    dive.advance(10**12, 1)
    tracemalloc.start()  # Numba's arrays come from Python's traced allocator
    dive.advance(10**12, 500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert workspace.collect().nodes == 501
    assert peak < 1000


def test_a_kernel_that_allocates_does_not_compile():
    inner = jit.kernel(lambda n: np.zeros(n)[0])
    with pytest.raises(Exception, match="NRT"):
        numba.njit(lambda n: inner(n))(3)


PACKAGE = {
    "parts.py": """
from beamcast._jit.compiler import kernel, shared
from beamcast._jit.memory import Struct
{prose}
class State(Struct):
    {fields}
    step: int
@kernel
def inner():
    "{doc}"
    return {inner}
@shared
def far(state: State) -> int:
    return {far} + state.n
""",
    "main.py": """
from beamcast._jit import units
from beamcast._jit.compiler import hook, overrides, shared
from parts import State, far, inner
@hook
def step(state: State) -> int:
    return 0
@overrides(step)
def large_step(state: State) -> int:
    return 1000
@shared
def entry(state: State) -> int:
    return inner() + far(state) + step(state)
units.install(("__main__",), changed := State(n=10))
compiled = [name for name in ("__main__", "parts") if units.UNITS[name].dispatcher.stats.cache_misses]
print(entry(State(n=10)), entry(changed), *compiled)
""",
}


def test_a_unit_is_compiled_again_just_if_its_machine_code_would_change(tmp_path):
    parts = {"prose": "", "fields": "n: int", "doc": "One.", "inner": 1, "far": 100}

    def run(**changes):
        parts.update(changes)
        (tmp_path / "parts.py").write_text(PACKAGE["parts.py"].format(**parts))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run([sys.executable, tmp_path / "main.py"], capture_output=True, text=True, env=environment)
        assert ("Compiling" in done.stderr) == (len(done.stdout.split()) > 2), done.stderr
        return done.stdout.strip()

    (tmp_path / "main.py").write_text(PACKAGE["main.py"])
    assert run() == "111 1111 __main__ parts"
    assert run(doc="Another docstring.", prose="# A comment.\nMESSAGE = 'A message.'") == "111 1111"
    assert run(inner=2) == "112 1112 __main__"
    assert run(far=200) == "212 1212 parts"
    assert run(fields="m: int; n: int") == "212 1212 __main__ parts"
    for index in (tmp_path / "cache").rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:40])
    assert run() == "212 1212 __main__ parts"
    assert run() == "212 1212"


def test_after_beamcast_compile_nothing_is_compiled():
    def run(*arguments):
        return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)

    assert "ready" in run("-m", "beamcast", "compile").stdout
    script = """import beamcast as b
H = b.rayleigh(8, 9)
b.solve(H, serve=7), b.max_min(H, antenna_power=0.2), b.phase_only(H), b.phase_only(H, bits=1), b.multibeam(H)
b.solve_batch(H[None]), b.solve(H, method="acr-bb", node_limit=9)"""
    assert run("-c", script).stderr == ""


def test_no_two_builds_share_a_cache_file():
    beamcast.solve(beamcast.rayleigh(3, 5)), beamcast.solve(beamcast.rayleigh(3, 5), serve=4)
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(beamcast.__file__).parent)
    builds = [path.name for path in folder.rglob("*.nbc")]
    assert builds and all(name.endswith(".1.nbc") for name in builds)


def test_numba_without_its_compiler_gets_a_message():
    command = [sys.executable, "-m", "beamcast", "solve", "--antennas", "2", "--users", "3"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert done.returncode == 2
    assert "unset NUMBA_DISABLE_JIT" in done.stderr
