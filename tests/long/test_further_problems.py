"""Checkpoints and clusters, for the problems beside the plain one."""

import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from instances import moments_first
from long.test_cluster_search import local_cluster

import beamcast

SAMPLES = Path(__file__).parents[1] / "samples"
H, G = beamcast.rayleigh(4, 24, 0), beamcast.rayleigh(4, 1, 1)
CALLS = {
    "serve": lambda **options: beamcast.solve(H, serve=20, gap=1e-3, **options),
    "serve, max-min": lambda **options: beamcast.max_min(beamcast.rayleigh(8, 18, 0), serve=15, gap=1e-3, **options),
    "admit": lambda **options: beamcast.admit(H, 1.0, **options),
    "limits": lambda **options: beamcast.solve(H, antenna_power=0.85, protect=G, interference=0.7, gap=1e-3, **options),
    "limits, max-min": lambda **options: beamcast.max_min(H, np.inf, antenna_power=1, gap=1e-3, **options),
    "phases": lambda **options: beamcast.phase_only(beamcast.rayleigh(6, 10, 0), 0.5, gap=1e-3, **options),
    "phases, many": lambda **options: beamcast.phase_only(beamcast.rayleigh(40, 4, 0), gap=1e-2, **options),
    "levels": lambda **options: beamcast.phase_only(beamcast.rayleigh(9, 5, 0), 1j, bits=2, **options),
    "levels, many": lambda **options: beamcast.phase_only(beamcast.rayleigh(40, 3, 0), bits=1, gap=1e-2, **options),
}
LIMITS, PROTECTED = {"antenna_power": 0.4, "protect": G, "interference": 0.3}, {"protect": G, "interference": 0.3}
WIDE, NULL = beamcast.rayleigh(9, 14, 0), {"protect": beamcast.rayleigh(9, 1, 1), "interference": 0}
COMBINED = {
    "serve, limits": partial(beamcast.solve, H, serve=18, gap=1e-3, **LIMITS),
    "weights, limits": partial(beamcast.admit, H, 0.7, weights=np.sqrt(np.arange(24)), **LIMITS),
    "selection": partial(beamcast.solve, WIDE, active_antennas=3, gap=1e-3),
    "selection, all": partial(beamcast.max_min, WIDE, serve=13, active_antennas=5, antenna_power=0.3, gap=1e-3, **NULL),
    "phases, all": partial(beamcast.phase_only, H, 0.5, serve=20, protect_direct=0.2, gap=1e-3, **PROTECTED),
    "levels, all": partial(beamcast.phase_only, WIDE[:6], bits=2, serve=5, **NULL | {"interference": 1}),
    "levels, many, serve": partial(beamcast.phase_only, beamcast.rayleigh(40, 4, 0), bits=1, serve=3, gap=1e-2),
    "groups": partial(beamcast.solve, H[:16], 0.5, groups=np.arange(16) % 2, gap=1e-2),
    "groups, all": partial(beamcast.max_min, H[:14], 500, groups=np.arange(14) % 2, serve=13, gap=1e-2, **PROTECTED),
    "layers, serve": partial(beamcast.solve, beamcast.multi_antenna(H.reshape(12, 2, 4)), serve=10, gap=1e-2),
    "errors": partial(beamcast.solve, H, error=np.linspace(0, 0.2, 24), gap=1e-3),
    "surface": partial(beamcast.surface, H[:7, :2], WIDE[:4, :7], H[7:11, :2], bits=1, gap=1e-3),
}
CALLS |= COMBINED


def value(result):
    return len(result.served) if isinstance(result, beamcast.AdmitResult) else getattr(result, "min_snr", result.power)


@pytest.mark.parametrize("name", CALLS)
def test_many_runs_give_the_answer_and_its_proof(name, tmp_path):
    whole, files = CALLS[name](), {"checkpoint": tmp_path / "search.npz", "certificate": tmp_path / "proof.json"}
    for runs in range(1, 400):  # noqa: B007
        result = CALLS[name](node_limit=whole.nodes // 4 + 1, **files)
        if result.status == "optimal":
            break
    assert 1 < runs < 399
    assert value(result) == pytest.approx(value(whole), rel=2e-3)
    assert beamcast.verify(files["certificate"]).gap == pytest.approx(result.gap, abs=1e-9)
    assert CALLS[name](node_limit=1, **files).status == "optimal"
    assert json.loads(np.load(files["checkpoint"])["header"].tobytes())["version"] == 2 + name.startswith(
        ("weights", "selection", "groups", "layers", "errors", "surface")
    )


@pytest.mark.parametrize("name", CALLS)
def test_a_checkpoint_serves_its_own_problem_alone(name, tmp_path):
    CALLS[name](node_limit=50, checkpoint=(path := tmp_path / "search.npz"))
    others = [call for other, call in CALLS.items() if other != name]
    others += [lambda **options: beamcast.solve(H, **options), lambda **options: beamcast.admit(H, 2.0, **options)]
    for call in [*others, lambda **options: beamcast.solve(H, serve=21, **options)]:
        with pytest.raises(beamcast.InputError, match="another problem"):
            call(checkpoint=path)


def test_infeasibility_is_proved_in_many_runs(tmp_path):
    files, verdicts = {"checkpoint": tmp_path / "search.npz", "certificate": tmp_path / "proof.json"}, []
    while not verdicts or not verdicts[-1].proved:
        with pytest.raises(beamcast.Infeasible) as verdict:
            beamcast.solve(H, antenna_power=0.51, node_limit=40, **files)
        verdicts.append(verdict.value)
        assert len(verdicts) < 200
    assert len(verdicts) > 2
    assert beamcast.verify(files["certificate"], antenna_power=0.51).objective == "infeasible"


def test_phases_are_ruled_out_in_many_runs_with_no_beamformer_to_save(tmp_path):
    files, verdicts = {"checkpoint": tmp_path / "search.npz", "certificate": tmp_path / "proof.json"}, []
    while not verdicts or not verdicts[-1].proved:
        with pytest.raises(beamcast.Infeasible) as verdict:
            beamcast.phase_only(WIDE, bits=1, node_limit=40, **NULL, **files)
        verdicts.append(verdict.value)
        assert len(verdicts) < 200
    assert len(verdicts) > 2 and beamcast.verify(files["certificate"]).objective == "infeasible"


@pytest.mark.parametrize("name", COMBINED)
def test_threads_share_a_combination(name):
    result = CALLS[name](threads=2)
    assert result.status == "optimal" and value(result) == pytest.approx(value(CALLS[name]()), rel=2e-3)


def test_switches_are_read_from_the_sample_and_damaged_ones_refused(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint-v3-selection.npz", tmp_path / "search.npz")
    arrays, call = dict(np.load(path)), partial(CALLS["selection"], active_antennas=4)
    assert call(checkpoint=path).power == pytest.approx(call().power, rel=2e-3)
    for damage in (
        {"tags": np.where(arrays["tags"] == 8, 7, arrays["tags"])},
        {"sectors": arrays["sectors"] + [9, 0, 0, 0, 0]},
    ):
        np.savez(path, **arrays | damage)
        with pytest.raises(beamcast.InputError, match="damaged"):
            call(checkpoint=path)


def test_intervals_are_read_from_the_sample_and_damaged_ones_refused(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint-v3-groups.npz", tmp_path / "search.npz")
    arrays, call = dict(np.load(path)), CALLS["groups, all"]
    assert 9 in arrays["tags"] and call(checkpoint=path).min_snr == pytest.approx(call().min_snr, rel=2e-3)
    for damage in ({"tags": arrays["tags"] % 9}, {"sectors": arrays["sectors"] + [14, 0, 0, 0, 0]}):
        np.savez(path, **arrays | damage)
        with pytest.raises(beamcast.InputError, match="damaged"):
            call(checkpoint=path)


def test_damaged_decisions_are_refused(tmp_path):
    CALLS["serve"](node_limit=50, checkpoint=(path := tmp_path / "search.npz"))
    arrays = dict(np.load(path))
    for row, column, number in [(0, 1, 0.0), (1, 0, arrays["sectors"][0, 0]), (1, 0, 24)]:
        (sectors := arrays["sectors"].copy())[row, column] = number
        np.savez(path, **arrays | {"sectors": sectors})
        with pytest.raises(beamcast.InputError, match="damaged"):
            CALLS["serve"](checkpoint=path)


@pytest.mark.parametrize("name", ["serve", "admit", "limits", "levels"])
def test_the_stored_samples_resume(name, tmp_path):
    path = shutil.copy(SAMPLES / f"checkpoint-v2-{name}.npz", tmp_path)
    result = CALLS[name](checkpoint=path)
    assert result.status == "optimal"
    assert value(result) == pytest.approx(value(CALLS[name]()), rel=2e-3)


@pytest.mark.parametrize("name", ["layers, serve", "errors", "surface"])
def test_the_stored_samples_of_richer_users_resume(name, tmp_path):
    path = shutil.copy(SAMPLES / f"checkpoint-v3-{name.partition(',')[0]}.npz", tmp_path)
    result = CALLS[name](checkpoint=path)
    assert result.status == "optimal"
    assert value(result) == pytest.approx(value(CALLS[name]()), rel=2e-2)


def test_on_a_cluster(tmp_path):
    pytest.importorskip("distributed")
    alone = {name: call() for name, call in CALLS.items()}
    with local_cluster() as client:
        for name, call in CALLS.items():
            result = call(client=client, certificate=tmp_path / "proof.json")
            assert result.status == "optimal"
            assert value(result) == pytest.approx(value(alone[name]), rel=2e-3)
            assert beamcast.verify(tmp_path / "proof.json").gap == pytest.approx(result.gap, abs=1e-9)


@pytest.mark.parametrize("name", ["limits", "phases"])
def test_a_tree_of_comparisons_is_resumed_and_shared_by_threads(name, tmp_path):
    channels, path = beamcast.rayleigh(5, 16, 1), tmp_path / "saved.npz"
    call = partial(beamcast.max_min, antenna_power=0.22) if name == "limits" else beamcast.phase_only
    with moments_first():
        assert call(channels, node_limit=2, checkpoint=path).status == "node_limit"
        with np.load(path) as saved:
            assert json.loads(saved["header"].tobytes())["version"] == 3 and len(saved["comparisons"])
        result = call(channels, checkpoint=path, threads=2)
    exact = call(channels, gap=1e-6)
    assert result.status == "optimal" and result.min_snr <= exact.upper_bound and exact.min_snr <= result.upper_bound
