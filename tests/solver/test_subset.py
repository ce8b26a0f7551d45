"""Searching only the users who matter, against the search of them all."""

import json
from unittest import mock

import numpy as np
import pytest
from instances import GEOMETRIC, assert_sound, drawn, gaussian

import beamcast
from beamcast._solver.schedule import policy
from beamcast._solver.search import subset

SIZE = 16, 14


@pytest.fixture
def searched(monkeypatch):
    """Have every search look for a subset at once. Gives the shapes of the subsets that are searched."""
    shapes, search = [], subset.search
    monkeypatch.setattr(
        subset, "search", lambda run, *rest: shapes.append(run.problem.rows.shape) or search(run, *rest)
    )
    for name, value in {"SUBSET_WORK": 0, "SUBSET_NODES": 1, "SUBSET_UNKNOWNS": 4}.items():
        monkeypatch.setattr(policy, name, value)
    return shapes


def with_strong_users(seed):
    """Rayleigh channels of which only the first ten are weak enough to matter much."""
    return gaussian(np.random.default_rng(seed), 16, 16) * np.repeat([1, 2.5], [10, 6])[:, None]


def optimum_of(H):
    with mock.patch.object(policy, "SUBSET_UNKNOWNS", np.inf):
        return beamcast.solve(H, gap=1e-6).power


@pytest.mark.parametrize("model", GEOMETRIC)
def test_the_optimum_is_that_of_all_users(model, searched, tmp_path):
    for seed in range(6):
        H = 1e-7 * drawn(model, *SIZE, seed)
        result = beamcast.solve(H, certificate=tmp_path / "proof.json")
        assert_sound(H, result, optimum_of(H) / (1 + 1e-9))
        assert result.status == "optimal"
        assert beamcast.verify(tmp_path / "proof.json", H).lower_bound == pytest.approx(result.lower_bound, rel=1e-12)


def test_users_join_whom_a_cheaper_point_leaves_short(searched, monkeypatch):
    monkeypatch.setattr(subset, "_STARTS", 0)
    restarts = 0
    for seed in range(20):
        H, before = with_strong_users(seed), len(searched)
        result = beamcast.solve(H)
        assert_sound(H, result, optimum_of(H))
        assert result.status == "optimal"
        restarts += len(set(searched[before:])) > 1
    assert restarts and max(users for users, _ in searched) < 16


def test_channels_of_low_rank_are_searched_in_their_span(searched):
    rng = np.random.default_rng(0)
    H = gaussian(rng, 24, 5) @ gaussian(rng, 5, 20) + 1e-9 * gaussian(rng, 24, 20)
    assert_sound(H, beamcast.solve(H), optimum_of(H))
    assert {unknowns for _, unknowns in searched} == {5}


@pytest.mark.parametrize("seed", [2, 4, 5])
def test_a_subset_is_resumed_with_its_proof(seed, searched, tmp_path):
    H, files = with_strong_users(seed), {"checkpoint": tmp_path / "saved.npz", "certificate": tmp_path / "proof.json"}
    optimum, bounds = optimum_of(H), []
    for _ in range(500):
        result = beamcast.solve(H, node_limit=12, **files)
        assert_sound(H, result, optimum)
        bounds.append(beamcast.verify(files["certificate"], H).lower_bound)
        if result.status == "optimal":
            break
    assert result.status == "optimal" and len(bounds) > 1 and searched
    with np.load(files["checkpoint"]) as saved:
        assert json.loads(saved["header"].tobytes())["version"] == 3 and len(saved["0.users"]) < len(H)


@pytest.mark.parametrize("limit", [0.003, 0.01, 0.03, 0.1])
def test_a_time_limit_leaves_a_valid_bracket(limit, searched, ticking):
    H = with_strong_users(1)
    assert_sound(H, beamcast.solve(H, time_limit=limit, history=True), optimum_of(H))
