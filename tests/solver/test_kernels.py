"""How the kernels are built and cached."""

import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numba
import numpy as np
import pytest

import beamcast
from beamcast._frontends.study.task import prepare
from beamcast._jit import compiler as jit
from beamcast._solver.dive.depth_first import QP, SDP
from beamcast._solver.dive.interface import Request
from beamcast._solver.dive.nodes import Node
from beamcast._solver.dive.workspace import Goal, Workspace


@pytest.mark.parametrize("relaxation", [QP, SDP])
def test_a_dive_allocates_nothing(relaxation):
    workspace = Workspace(prepare(beamcast.rayleigh(10, 40, 0), 1.0, 1.0).lay_out(), Goal(gap=1e-4))
    dive = relaxation.search(workspace, Node(0.0, 0), Request(first_id=1))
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
    "callee.py": "from beamcast._jit.compiler import kernel\n@kernel\ndef answer(): return {}\n",
    "main.py": """
import logging, pathlib
from beamcast._kernel import jit, memory
from callee import answer
logging.basicConfig(level=logging.INFO)
jit._KERNEL_FOLDERS = (pathlib.Path(__file__).parent,)
class State(memory.Struct):
    n: int
@jit.Entry
def entry(state: State) -> int:
    return answer() + state.n
print(entry(State(n=10)))
""",
}


def test_the_cache_follows_a_callee_and_survives_damage(tmp_path):
    def run(value):
        (tmp_path / "callee.py").write_text(PACKAGE["callee.py"].format(value))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run([sys.executable, tmp_path / "main.py"], capture_output=True, text=True, env=environment)
        return done.stdout.strip(), "Compiling" in done.stderr

    (tmp_path / "main.py").write_text(PACKAGE["main.py"])
    assert run(1) == ("11", True)
    assert run(1) == ("11", False)
    assert run(2) == ("12", True)
    for index in (tmp_path / "cache").rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:40])
    assert run(2) == ("12", True)
    assert run(2) == ("12", False)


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
