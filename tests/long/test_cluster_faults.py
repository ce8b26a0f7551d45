"""Searches and studies on a cluster that fails them: results and schedulers that are lost, and unfit workers."""

import _thread
import asyncio
import logging
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from instances import assert_sound

import beamcast
from beamcast._solver.schedule.schedule import Schedule

distributed = pytest.importorskip("distributed")

H = beamcast.rayleigh(8, 48, 0)
PACKAGE = Path(beamcast.__file__).parent
CALLS = {
    "search": lambda client: beamcast.solve(H, client=client),
    "study": lambda client: beamcast.study((2, 3), ["mu"], 1, client=client),
}
either_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@pytest.fixture
def cluster():
    """Its scheduler and its one worker are in this process, where a test can get at them."""
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    ) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, set_as_default=False) as client:
        yield client


def lose_the_first_result(cluster, then):
    """The only worker goes just as the client asks for a result."""
    scheduler, gather = cluster.scheduler, cluster.scheduler.handlers["gather"]

    async def too_late(keys):
        scheduler.handlers["gather"] = gather
        await scheduler.remove_worker(next(iter(scheduler.workers)), stimulus_id="test", expected=True)
        then()
        return await gather(keys=keys)

    scheduler.handlers["gather"] = too_late


@pytest.fixture
def run_out_of_time(monkeypatch):
    """A function that moves the deadline of the search into the past."""
    schedules, begin = [], Schedule.__init__
    monkeypatch.setattr(Schedule, "__init__", lambda self, *args: schedules.append(self) or begin(self, *args))
    return lambda: setattr(schedules[0].race, "deadline", 0.0)


def test_the_time_limit_holds_while_a_result_is_lost(cluster, client, run_out_of_time):
    lose_the_first_result(cluster, run_out_of_time)
    result = beamcast.solve(H, client=client, time_limit=1000)
    assert_sound(H, result)
    assert result.status == "time_limit"


def test_the_time_limit_holds_while_the_scheduler_is_silent(cluster, client, run_out_of_time):
    async def silent(workers=None):
        run_out_of_time()
        await over.wait()
        return {}

    over, cluster.scheduler.handlers["ncores"] = asyncio.Event(), silent
    assert beamcast.solve(H, client=client, time_limit=1000).status == "time_limit"
    cluster.loop.add_callback(over.set)


@either_call
def test_ctrl_c_holds_while_a_result_is_lost(cluster, client, call):
    lose_the_first_result(cluster, _thread.interrupt_main)
    with pytest.raises(beamcast.Interrupted):
        call(client)


@pytest.mark.parametrize("name", CALLS)
def test_a_lost_result_whose_task_is_then_cancelled_ends_the_wait(cluster, client, name, caplog):
    def cancel():
        cluster.scheduler.report({"op": "cancelled-keys", "keys": list(cluster.scheduler.tasks)}, client=client.id)

    lose_the_first_result(cluster, lambda: cluster.loop.call_later(0, cancel))
    if name == "study":
        with pytest.raises(beamcast.InputError, match="lost the connection"):
            CALLS[name](client)
    else:
        assert CALLS[name](client).status == "optimal" and "goes on here" in caplog.text


@contextmanager
def joining_late(cluster, folder, prelude="pass"):
    """Once beamcast has said that it waits for a worker, one starts that imports from `folder`."""
    script = (
        f"import asyncio, sys, distributed; sys.path.insert(0, {str(folder)!r}); {prelude}\n"
        "async def work():\n"
        f"    async with distributed.Worker({cluster.scheduler_address!r}, host='127.0.0.1', nthreads=1,\n"
        "                                  dashboard_address='127.0.0.1:0') as worker:\n"
        "        await worker.finished()\n"
        "asyncio.run(work())"
    )

    def start(record):
        if "waiting for one to join" in record.getMessage():
            worker = stack.enter_context(subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL))
            stack.callback(worker.kill)
        return True

    log = logging.getLogger("beamcast")
    with ExitStack() as stack:
        stack.callback(log.setLevel, log.level)
        stack.callback(log.removeFilter, start)
        log.setLevel(logging.INFO)
        log.addFilter(start)
        yield


def copy_of_beamcast(folder):
    return shutil.copytree(PACKAGE, folder / "beamcast", ignore=shutil.ignore_patterns("__pycache__"))


@either_call
def test_a_worker_that_joins_later_makes_a_lost_result_again(cluster, client, call):
    lose_the_first_result(cluster, lambda: None)
    with joining_late(cluster, PACKAGE.parent):
        found = call(client)
    assert all(row.proved for row in found.rows) if hasattr(found, "rows") else found.status == "optimal"


@either_call
@pytest.mark.parametrize("kind", ["changed", "older", "none"])
def test_a_worker_with_another_beamcast_is_named(cluster, client, call, kind, tmp_path):
    copy = copy_of_beamcast(tmp_path)
    if kind == "changed":
        with (copy / "_solver" / "schedule" / "policy.py").open("a") as file:
            file.write("IDS_A_TASK += 1\n")
    if kind == "older":
        (copy / "_support" / "dask.py").write_text("")
    cluster.scale(0)
    cluster.sync(cluster._correct_state)
    has = "no beamcast" if kind == "none" else "another version of beamcast"
    with (
        joining_late(cluster, tmp_path, "sys.modules['beamcast'] = None" if kind == "none" else "pass"),
        pytest.raises(beamcast.InputError, match=rf"the Dask worker tcp://127.0.0.1:\d+ has {has}"),
    ):
        call(client)


def test_a_checkpoint_outlasts_an_unfit_worker(client, monkeypatch, tmp_path):
    monkeypatch.setattr("beamcast._support.remote.source_digest", lambda: "another")
    with pytest.raises(beamcast.InputError, match="another version of beamcast"):
        beamcast.solve(H, client=client, checkpoint=tmp_path / "search.npz")
    assert (tmp_path / "search.npz").exists()
    resumed = beamcast.solve(H, checkpoint=tmp_path / "search.npz")
    assert resumed.status == "optimal" and resumed.power == pytest.approx(beamcast.solve(H).power, rel=2e-4)


def test_line_endings_and_stray_files_make_no_other_version(tmp_path):
    from beamcast._support.dask import source_digest

    copy = copy_of_beamcast(tmp_path)
    for path in copy.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    for stray in ("._errors.py", "_errors.py~", ".#_errors.py"):
        (copy / stray).write_text("left by an editor")
    script = "from beamcast._support import dask; print(dask.source_digest(), dask.__file__)"
    said = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert said.decode().strip() == f"{source_digest()} {copy / '_support' / 'dask.py'}"
