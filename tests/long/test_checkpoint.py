import json
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from instances import assert_solved, assert_sound, moments_first
from scipy.linalg import block_diag

import beamcast
from beamcast._formats.checkpoints.saving import Checkpointer

H = beamcast.rayleigh(8, 30, 0)
SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="module")
def optimum():
    return beamcast.solve(H, gap=1e-9).power


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.npz"


def header(path):
    with np.load(path) as arrays:
        return json.loads(arrays["header"].tobytes())


@pytest.mark.parametrize("channels", [H, beamcast.rayleigh(20, 18, 1) * 1e-7])
def test_a_search_in_many_runs(channels, path):
    whole = beamcast.solve(channels)
    results = []
    while not results or results[-1].status == "node_limit":
        limit, threads = whole.nodes // 8 + 1, 1 + len(results) % 3
        results.append(beamcast.solve(channels, checkpoint=path, node_limit=limit, threads=threads))
        assert_sound(channels, results[-1])
        assert results[-1].lower_bound <= whole.power
        assert len(results) < 100
    assert len(results) > 2
    assert results[-1].status == "optimal"
    assert results[-1].power == pytest.approx(whole.power, rel=1e-4)
    for name in ("nodes", "iterations", "seconds", "lower_bound"):
        assert np.all(np.diff([getattr(result, name) for result in results]) >= 0)
    again = beamcast.solve(channels, checkpoint=path)
    assert (again.status, again.nodes) == ("optimal", results[-1].nodes)
    assert [file.name for file in path.parent.iterdir()] == [path.name]


def test_a_certificate_spans_runs(path, tmp_path):
    channels, proof = beamcast.rayleigh(5, 16, 0), tmp_path / "proof.json"
    for limit in (50, 400, None):
        result = beamcast.solve(channels, checkpoint=path, certificate=proof, node_limit=limit)
        assert beamcast.verify(proof).lower_bound == result.lower_bound
    assert result.status == "optimal"


def assert_refused(path, message, channels=H, **options):
    before = path.read_bytes()
    with pytest.raises(beamcast.InputError, match=message):
        beamcast.solve(channels, checkpoint=path, **options)
    assert path.read_bytes() == before


def test_other_problems_and_terms_are_refused(path, tmp_path, optimum):
    beamcast.solve(H, gap=0.05, checkpoint=path, node_limit=20_000)
    assert_refused(path, "another problem", H[::-1])
    assert_refused(path, "another problem", snr=2)
    assert_refused(path, "gap of 0.05", gap=1e-4)
    assert_refused(path, "without a certificate", gap=0.05, certificate=tmp_path / "proof.json")
    assert_solved(H, optimum, gap=0.1, checkpoint=path)


def test_a_tighter_gap_is_taken_while_nothing_is_set_aside(path, optimum):
    beamcast.solve(H, gap=0.05, checkpoint=path, node_limit=1)
    assert_solved(H, optimum, checkpoint=path)


def test_damage_is_refused_or_harmless(path, optimum):
    beamcast.solve(H, checkpoint=path, node_limit=3000)
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for content in (b"", b"notes", whole[: len(whole) // 2], whole[:-30]):
        path.write_bytes(content)
        assert_refused(path, "damaged")
    path.write_bytes(whole)
    expected, refused = beamcast.solve(H, checkpoint=path, node_limit=1), 0
    for position in rng.integers(0, len(whole), 100):
        damaged = bytearray(whole)
        damaged[position] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        try:
            result = beamcast.solve(H, checkpoint=path, node_limit=1)
            assert (result.lower_bound, result.nodes) == (expected.lower_bound, expected.nodes)
        except beamcast.InputError:
            assert path.read_bytes() == damaged
            refused += 1
    assert refused > 80


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("sectors", lambda a: a + np.array([1000, 0, 0, 0, 0]), "no such user"),
        ("sectors", lambda a: a * np.array([1, 2, 2, 1, 1]), "bad sectors"),
        ("sizes", lambda a: a + 1, "bad nodes"),
        ("w", lambda a: a.astype(object), "damaged"),
        ("header", lambda a: np.frombuffer(a.tobytes().replace(b'"version": 1', b'"version": 9'), "u1"), "newer"),
    ],
)
def test_a_well_formed_archive_with_bad_content_is_refused(name, change, message, path):
    beamcast.solve(H, checkpoint=path, node_limit=100)
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **arrays | {name: change(arrays[name])})
    assert_refused(path, message)


def test_version_1_still_resumes(path, tmp_path):
    channels = sample_channels(1)
    shutil.copy(SAMPLES / "checkpoint-v1.npz", path)
    saved = header(path)
    result = beamcast.solve(channels, checkpoint=path, certificate=tmp_path / "proof.json")
    assert result.status == "optimal"
    assert result.nodes > saved["nodes"] == 20
    assert result.power == pytest.approx(beamcast.solve(channels, method="acr-bb").power, rel=1e-4)
    assert beamcast.verify(tmp_path / "proof.json").lower_bound == result.lower_bound


SAVING_OFTEN = """
import sys, beamcast
from beamcast._formats.checkpoints.saving import Checkpointer
from beamcast._solver.schedule import policy
Checkpointer.is_due, policy.WATCH_SECONDS = lambda _: True, 0.001
import time
from beamcast._solver.search.worker import Worker
def step(worker, usual=Worker.step):  # the search waits for its signal, while the saving goes on
    while worker.schedule.findings.nodes > int(sys.argv[2]) and not worker.schedule.stop:
        time.sleep(0.001)
    return usual(worker)
Worker.step = step
try:
    beamcast.solve(beamcast.rayleigh(8, 48, 0), checkpoint=sys.argv[1], threads=2)
except KeyboardInterrupt as stop:
    print(stop.result.nodes)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
def test_kills_and_signals_in_mid_search(path):
    channels = beamcast.rayleigh(8, 48, 0)
    whole, saved = beamcast.solve(channels), {"nodes": 0, "lower_bound": 0}
    for stop in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL, signal.SIGINT):
        goal = saved["nodes"] + whole.nodes // 30
        child = subprocess.Popen([sys.executable, "-c", SAVING_OFTEN, path, str(goal)], stdout=subprocess.PIPE)
        while not path.exists() or header(path)["nodes"] < goal:
            assert child.poll() is None
            time.sleep(0.002)
        child.send_signal(stop)
        printed = child.communicate()[0]
        before, saved = saved, header(path)
        assert before["lower_bound"] <= saved["lower_bound"] <= whole.power
        if stop != signal.SIGKILL:
            assert int(printed) == saved["nodes"]
    result = beamcast.solve(channels, checkpoint=path)
    assert result.status == "optimal"
    assert result.nodes > saved["nodes"]
    assert result.power == pytest.approx(whole.power, rel=1e-4)
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("function", [beamcast.solve, lambda H, **options: beamcast.admit(H, 1.0, **options)])
def test_a_signal_while_the_archive_is_written(function, stop, path, monkeypatch):
    opened, signals = zipfile.ZipFile.open, [stop]

    def open_and_signal(archive, name, mode="r", **options):
        member = opened(archive, name, mode, **options)
        if mode == "w" and signals:
            signal.raise_signal(signals.pop())
        return member

    monkeypatch.setattr(zipfile.ZipFile, "open", open_and_signal)
    monkeypatch.setattr(Checkpointer, "is_due", lambda _: True)
    hopeless = beamcast.rayleigh(14, 90, 0)
    with pytest.raises(beamcast.Interrupted) as caught:
        function(hopeless, checkpoint=path)
    assert caught.value.result.status == "interrupted"
    assert [file.name for file in path.parent.iterdir()] == [path.name]
    assert function(hopeless, checkpoint=path, node_limit=1).nodes >= caught.value.result.nodes


SEPARATE = block_diag(beamcast.rayleigh(3, 12, 2), 3 * beamcast.rayleigh(3, 8, 0), [[0.5]])


@pytest.mark.parametrize("channels", [beamcast.rayleigh(3, 12, 2) * 1e-7, beamcast.rayleigh(30, 9, 0), SEPARATE])
def test_moment_trees_and_parts_in_many_runs(channels, path, tmp_path):
    optimum, proof, results = beamcast.solve(channels, gap=1e-8).power, tmp_path / "proof.json", []
    with moments_first():
        while not results or results[-1].status == "node_limit":
            results.append(beamcast.solve(channels, gap=5e-3, checkpoint=path, certificate=proof, node_limit=2))
            assert_sound(channels, results[-1], optimum)
            assert beamcast.verify(proof).lower_bound == results[-1].lower_bound
            assert header(path)["version"] == 2
            assert len(results) < 100
    assert results[-1].status == "optimal"
    assert np.all(np.diff([result.lower_bound for result in results]) >= 0)
    again = beamcast.solve(channels, gap=5e-3, checkpoint=path)
    assert (again.status, again.nodes) == ("optimal", results[-1].nodes)
    assert_refused(path, "gap of 0.005", channels)


def test_a_search_that_needs_nothing_new_is_version_1(path):
    beamcast.solve(H, checkpoint=path, node_limit=100)
    assert header(path)["version"] == 1


def test_a_version_1_search_of_separate_arrays_goes_on_unsplit(path):
    with mock.patch("beamcast._methods.branch_and_bound.orthogonal_subspaces", lambda _: []):
        beamcast.solve(SEPARATE, checkpoint=path, node_limit=50)
    assert beamcast.solve(SEPARATE, checkpoint=path, node_limit=50).nodes == 100
    assert header(path)["version"] == 1


def test_comparisons_in_another_basis_are_dropped(path, tmp_path):
    channels, options = (
        beamcast.rayleigh(3, 12, 2),
        {"gap": 5e-3, "checkpoint": path, "certificate": tmp_path / "p.json"},
    )
    with moments_first():
        beamcast.solve(channels, node_limit=3, **options)
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **arrays | {"rows": -arrays["rows"]})
    result = beamcast.solve(channels, **options)
    assert (result.status, header(path)["version"]) == ("optimal", 1)
    assert beamcast.verify(tmp_path / "p.json").lower_bound == result.lower_bound


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("0.users", lambda a: a + 1),
        ("0.basis", lambda a: 2 * a),
        ("0.comparisons", lambda a: a * np.nan),
        ("0.comparison_sizes", lambda a: a + 1),
    ],
)
def test_bad_parts_and_comparisons_are_refused(name, change, path):
    with np.load(SAMPLES / "checkpoint-v2.npz") as stored:
        arrays = dict(stored)
    np.savez(path, **arrays | {name: change(arrays[name])})
    assert_refused(path, "damaged", sample_channels(2), gap=5e-3)


def sample_channels(version):
    return np.array(json.loads((SAMPLES / f"checkpoint-v{version}-channels.json").read_text())).view(complex)[..., 0]


def test_version_2_still_resumes(path, tmp_path):
    channels = sample_channels(2)
    shutil.copy(SAMPLES / "checkpoint-v2.npz", path)
    assert "comparison_floor" in header(path)["parts"][0]
    result = beamcast.solve(channels, gap=5e-3, checkpoint=path, certificate=tmp_path / "proof.json")
    assert result.status == "optimal"
    assert result.power == pytest.approx(beamcast.solve(channels).power, rel=5e-3)
    assert beamcast.verify(tmp_path / "proof.json").lower_bound == result.lower_bound
