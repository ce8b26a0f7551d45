"""What other people's machines do differently, by mocks of their error codes, and what the lock holds for them."""

import dis
import errno
import inspect
import io
import json
import os
import re
import runpy
import signal
import subprocess
import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from packaging.markers import Marker

import beamcast
from beamcast._frontends.cli import main

ROOT = Path(__file__).parents[1]
ENOTSUP_OF_MACOS = 45
posix_only = pytest.mark.skipif(os.name != "posix", reason="the mock stands on POSIX calls")


def failing(code):
    return Mock(side_effect=OSError(code, "Operation not supported"))


@posix_only
def test_a_drive_without_locks_syncs_or_modes_takes_a_study_and_a_result(tmp_path, monkeypatch):
    monkeypatch.setattr(errno, "ENOTSUP", ENOTSUP_OF_MACOS)
    for call in ("fcntl.flock", "os.fsync", "shutil.copymode"):
        monkeypatch.setattr(call, failing(ENOTSUP_OF_MACOS))
    beamcast.study((2, 3), ["mu"], 2, workers=0, out=tmp_path / "rows.csv")
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 3
    (tmp_path / "w.json").touch()
    assert main(["solve", "--antennas", "2", "--users", "3", "--out", str(tmp_path / "w.json")]) == 0
    assert json.loads((tmp_path / "w.json").read_text())["status"] == "optimal"


class ClosedPipeOfWindows(io.StringIO):
    def write(self, text):
        if not isinstance(text, str):
            raise TypeError("a text stream")
        if text:
            raise OSError(errno.EINVAL, "Invalid argument")
        return 0


def test_a_closed_pipe_on_windows_loses_no_instance(tmp_path, capsys):
    np.save(tmp_path / "h.npy", [beamcast.rayleigh(2, 3, seed) for seed in range(4)])
    words = ["solve", str(tmp_path / "h.npy"), "--axes", "batch,user,antenna", "--out", str(tmp_path / "w.json")]
    for arguments in (words, ["--help"]):
        with redirect_stdout(ClosedPipeOfWindows()):
            assert main(arguments) == 0
    assert len(json.loads((tmp_path / "w.json").read_text())) == 4
    assert "error" not in capsys.readouterr().err


ORPHANED = """
import os, signal, time, beamcast
def mine(H):
    parent = os.getppid()
    os.getppid = lambda: parent  # On Windows, an orphan keeps its parent's id.
    os.kill(parent, signal.SIGKILL)
    time.sleep(30)
    open("outlived", "w").close()
    os._exit(0)
beamcast.study((2, 3), [mine], 1, workers=1)
"""


@posix_only
def test_a_worker_ends_with_its_parent_though_it_keeps_the_parents_id(tmp_path):
    # Reading the output to its end waits for every worker that holds it.
    done = subprocess.run([sys.executable, "-c", ORPHANED], cwd=tmp_path, capture_output=True, timeout=300)
    assert done.returncode == -signal.SIGKILL
    assert not (tmp_path / "outlived").exists()


FIRST_SOLVE = """
import sys, beamcast
from beamcast._frontends.study.task import prepare
H = beamcast.rayleigh(3, 12)
for name in [name for name in sys.modules if name.split(".")[:2] == ["numpy", "ma"]]:
    del sys.modules[name]
vars(sys.modules["numpy"]).pop("ma", None)
prepare("mu")
before = set(sys.modules)
beamcast.solve(H, method="mu")
print(*set(sys.modules) - before, end="")
"""


def test_the_first_solve_imports_nothing_on_its_clock():
    assert subprocess.check_output([sys.executable, "-c", FIRST_SOLVE], text=True) == ""


class Labelled(np.ndarray):
    """What beamcast sees of an xarray.DataArray."""

    dims = ()


@pytest.mark.parametrize("dims", [("antenna", "user"), ("tx_ant", "rx"), ("dim_0", "UE"), ("batch", "antenna", "user")])
def test_an_array_whose_own_axis_names_are_transposed_is_refused(dims):
    H = np.ones((2,) * len(dims)).view(Labelled)
    H.dims = dims
    calls = [lambda: beamcast.study(channels=H, workers=0)]
    calls += [lambda: beamcast.solve(H), lambda: beamcast.max_min(H)] * (len(dims) == 2)
    for call in calls:
        with pytest.raises(beamcast.InputError, match=r"must be \((batch, )?user, antenna\)"):
            call()
    H = np.ones((3, 2)).view(Labelled)
    H.dims = dims[::-1][:2]
    assert beamcast.solve(H).power == pytest.approx(0.5)


MACHINES = {  # sys.platform and platform.machine(), and the end of a wheel's name
    ("darwin", "x86_64"): r"macosx.*(x86_64|universal2)",
    ("darwin", "arm64"): r"macosx.*(arm64|universal2)",
    ("win32", "AMD64"): "win_amd64",
    ("win32", "ARM64"): "win_arm64",
    ("linux", "x86_64"): "manylinux.*x86_64",
    ("linux", "aarch64"): "manylinux.*aarch64",
}


LOCK = (ROOT / "uv.lock").read_text()


def wheels_for(system, machine, minor, extras, tools, abi=""):
    """For each package that the lock installs there, the names of its wheels that fit."""
    facts = {"sys_platform": system, "platform_machine": machine, "python_full_version": f"3.{minor}.0"}
    stable = "".join(f"cp3{older}-abi3|" for older in range(2, minor + 1) if not abi)
    fitting = re.compile(rf"(cp3{minor}-cp3{minor}{abi}|{stable}py3-none)-(any|{MACHINES[system, machine]})")
    packages, found = tomllib.loads(LOCK)["package"], {}
    (own,) = [package for package in packages if package["name"] == "beamcast"]
    wanted = own["dependencies"] + [each for extra in extras for each in own["optional-dependencies"][extra]]
    wanted += own["dev-dependencies"]["dev"] * tools
    for each in wanted:
        if each["name"] not in found and ("marker" not in each or Marker(each["marker"]).evaluate(facts)):
            package = next(
                p for p in packages if (p["name"], p["version"]) == (each["name"], each.get("version", p["version"]))
            )
            found[each["name"]] = [wheel["url"] for wheel in package["wheels"] if fitting.search(wheel["url"])]
            wanted += package.get("dependencies", [])
    return found


def minors_chosen(system, machine, monkeypatch):
    script = runpy.run_path(str(ROOT / "run.py"))
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", system)
        patch.setattr("platform.machine", lambda: machine)
        return range(*map(int, re.findall(r"3\.(\d+)", script["pythons_with_wheels"]())))


@pytest.mark.parametrize(("system", "machine"), MACHINES)
def test_the_lock_has_wheels_for_every_python_that_the_set_up_may_choose(system, machine, monkeypatch):
    for minor in minors_chosen(system, machine, monkeypatch):
        wheels = wheels_for(system, machine, minor, ["all"], tools=True)
        assert {"llvmlite", "pytest", "tornado"} < set(wheels) and not [name for name in wheels if not wheels[name]]


@pytest.mark.parametrize(("system", "machine"), [("linux", "x86_64"), ("darwin", "arm64"), ("win32", "AMD64")])
def test_free_threaded_python_has_wheels_for_all_but_development_tools(system, machine):
    wheels = wheels_for(system, machine, 14, ["all"], tools=False, abi="t")
    assert "numba" in wheels and not [name for name in wheels if not wheels[name]]


def test_the_manual_states_the_glibc_that_the_wheels_need(monkeypatch):
    needed = max(
        min(int(glibc) for name in names for glibc in re.findall(r"manylinux_2_(\d+)", name) or [0])
        for machine in ("x86_64", "aarch64")
        for minor in minors_chosen("linux", machine, monkeypatch)
        for names in wheels_for("linux", machine, minor, ["all"], tools=True).values()
    )
    assert f"glibc 2.{needed} or later" in (ROOT / "docs" / "cli.md").read_text("utf-8")


def test_the_lock_names_only_pypi():
    assert set(re.findall(r"\w+://[^/]*", LOCK)) == {"https://pypi.org", "https://files.pythonhosted.org"}


def test_ctrl_c_at_the_turn_of_a_loop_skips_no_clean_up():
    """CPython 3.11 raises it as if just before the loop, which can be outside the `try` that holds the loop."""

    def risky_lines(code):
        def handler(offset):
            return next((each.target for each in listing.exception_entries if each.start <= offset < each.end), None)

        listing = dis.Bytecode(code)
        for step in listing:
            is_turn = "JUMP_BACKWARD" in step.opname and "NO_INTERRUPT" not in step.opname
            if is_turn and handler(step.argval) is not None and handler(step.argval - 2) is None:
                yield f"{Path(code.co_filename).name}:{step.positions.lineno}"
        for inner in filter(inspect.iscode, code.co_consts):
            yield from risky_lines(inner)

    sources = Path(beamcast.__file__).parent.rglob("*.py")
    assert not [line for path in sources for line in risky_lines(compile(path.read_bytes(), path, "exec"))]


def test_a_program_that_embeds_python_keeps_its_signal_handlers(tmp_path, monkeypatch):
    """Python shows a handler that was set before it started as None, and refuses None as a handler."""
    monkeypatch.setattr(signal, "getsignal", lambda number: None)
    monkeypatch.setattr(signal, "signal", replace := Mock(return_value=None))
    assert beamcast.solve(beamcast.rayleigh(4, 16, 0), checkpoint=tmp_path / "search.npz").status == "optimal"
    replace.assert_not_called()
