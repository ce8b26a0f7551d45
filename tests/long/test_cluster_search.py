"""One search on a real cluster of worker processes, on loopback."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest
from instances import assert_solved, assert_sound, moments_first
from scipy.linalg import block_diag

import beamcast
from beamcast._solver.cluster import jobs
from beamcast._solver.dive.nodes import COMPARISONS

distributed = pytest.importorskip("distributed")

H = beamcast.rayleigh(8, 48, 0)


@contextmanager
def local_cluster():
    settings = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=settings,
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client(optimum):  # after a local solve, so that the workers find compiled kernels
    with local_cluster() as client:
        yield client


@pytest.fixture(scope="module")
def optimum():
    return beamcast.solve(H, gap=1e-9).power


def on_report(monkeypatch, count, action):
    """Run `action` once, when this many jobs have come back. Returns the list of all reports."""
    reports, settle = [], jobs.Dispatcher.settle

    def counting(dispatcher, job, report):
        settle(dispatcher, job, report)
        reports.append(report)
        if len(reports) == count:
            assert dispatcher.schedule.race.lists[0].held
            action()

    monkeypatch.setattr(jobs.Dispatcher, "settle", counting)
    return reports


def test_the_workers_do_the_search(client, optimum, monkeypatch):
    reports = on_report(monkeypatch, 0, None)
    result = assert_solved(H, optimum, client=client)
    assert sum(report.findings.nodes for report in reports) > 0.9 * result.nodes


def test_limits_checkpoint_and_certificate(client, tmp_path):
    channels, proof = beamcast.rayleigh(12, 18, 0), tmp_path / "proof.json"
    local = beamcast.solve(channels, certificate=proof)
    options = {"client": client, "checkpoint": tmp_path / "search.npz", "certificate": proof}
    stopped = beamcast.solve(channels, node_limit=local.nodes // 4, **options)
    assert (stopped.status, stopped.nodes) == ("node_limit", local.nodes // 4)
    assert beamcast.verify(proof).lower_bound == stopped.lower_bound <= local.power
    result = beamcast.solve(channels, **options)
    assert result.status == "optimal"
    assert beamcast.verify(proof).lower_bound == result.lower_bound <= local.power


def test_time_limit(client):
    hopeless = beamcast.rayleigh(14, 90, 0)
    result = beamcast.solve(hopeless, client=client, time_limit=1)
    assert_sound(hopeless, result)
    assert result.status == "time_limit"


def test_the_command_line(client, optimum):
    command = f"-m beamcast solve --antennas 8 --users 48 --json --scheduler {client.scheduler.address}"
    done = subprocess.run([sys.executable, *command.split()], stdout=subprocess.PIPE, check=True)
    assert json.loads(done.stdout)["power"] == pytest.approx(optimum, rel=1e-4)


def test_a_killed_worker_loses_no_node(client, optimum, monkeypatch):
    victim = min(client.run(os.getpid).values())
    reports = on_report(monkeypatch, 2, lambda: os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM)))
    dealt, deal = [], jobs.Dispatcher.next_job
    monkeypatch.setattr(jobs.Dispatcher, "next_job", lambda *args: dealt.append(deal(*args)) or dealt[-1])
    assert_solved(H, optimum, client=client)
    client.wait_for_workers(2)
    assert victim not in client.run(os.getpid).values()
    assert len(reports) == sum(job is not None for job in dealt)


def test_a_lost_scheduler_leaves_the_search_to_this_process(optimum, monkeypatch, caplog):
    with local_cluster() as client:
        closing = threading.Thread(target=client.close)
        on_report(monkeypatch, 1, lambda: (closing.start(), closing.join()))
        assert_solved(H, optimum, client=client)
    assert "scheduler is lost" in caplog.text


def test_the_workers_search_a_moment_tree_and_parts(client, monkeypatch, tmp_path):
    channels, proof = block_diag(beamcast.rayleigh(5, 20, 1), beamcast.rayleigh(3, 12, 2)), tmp_path / "proof.json"
    optimum, reports = beamcast.solve(channels, gap=1e-8).power, on_report(monkeypatch, 0, None)
    deal = jobs.Dispatcher.next_job  # An idle second worker would get the first tree, and might close it sooner.
    monkeypatch.setattr(jobs.Dispatcher, "next_job", lambda dispatcher, _: deal(dispatcher, 1))
    with moments_first():
        result = assert_solved(channels, optimum, gap=5e-3, client=client, certificate=proof)
    assert any(report.tree.root == COMPARISONS and report.findings.nodes for report in reports)
    assert beamcast.verify(proof).lower_bound == result.lower_bound
