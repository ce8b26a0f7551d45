"""Batches that the kernel solves with `serve`, limits or phases, against one call for each instance."""

import numpy as np
import pytest
from instances import FAMILIES, assert_sound, assert_within, best_phases, gaussian, planted

import beamcast
from beamcast._frontends.batch import tasks

COUNT, USERS, ANTENNAS = 12, 7, 3
G = gaussian(np.random.default_rng(9), COUNT, 2, ANTENNAS)
CASES = {
    "serve": ("solve", {"serve": 4}),
    "serve, max-min": ("max_min", {"serve": 6}),
    "antennas": ("max_min", {"antenna_power": [0.2, 0.4, 0.6]}),
    "antennas alone": ("max_min", {"antenna_power": 1.0, "power": np.inf}),
    "protected": ("solve", {"protect": G, "interference": 8.0}),
    "both": ("max_min", {"protect": G, "interference": 0.4, "antenna_power": 0.5}),
    "phases": ("phase_only", {"direct": np.arange(USERS) * 0.1j}),
    "levels": ("phase_only", {"bits": 2}),
}


@pytest.fixture
def one_by_one(monkeypatch):
    """The instances that are left to Python."""
    left, answer = [], tasks.Work._answer
    monkeypatch.setattr(tasks.Work, "_answer", lambda work, index: left.append(index) or answer(work, index))
    return left


def assert_like_the_loop(function, H, options):
    batch = getattr(beamcast, f"{function}_batch")(H, **options)
    for index, channels in enumerate(H):
        own = options | ({"protect": G[index]} if "protect" in options else {})
        try:
            alone = getattr(beamcast, function)(channels, **own)
        except (beamcast.Infeasible, beamcast.InputError) as error:
            assert type(batch.errors[index]) is type(error)
            continue
        result = batch[index]
        assert result.status == alone.status
        assert_within(
            result.w, **{name: own[name] for name in own.keys() & {"antenna_power", "protect", "interference"}}
        )
        if function == "solve":
            assert_sound(channels, result)
            assert result.lower_bound <= alone.power and alone.lower_bound <= result.power
        else:
            received = abs(channels @ result.w + options.get("direct", 0)) ** 2
            assert received[result.served].min() == pytest.approx(result.min_snr, rel=1e-9)
            assert result.min_snr <= alone.upper_bound and alone.min_snr <= result.upper_bound
            assert result.power <= options.get("power", 1) if function == "max_min" else np.allclose(abs(result.w), 1)
    return batch


@pytest.mark.parametrize("case", CASES)
def test_usual_instances_take_no_python(case, one_by_one):
    assert_like_the_loop(CASES[case][0], gaussian(np.random.default_rng(0), COUNT, USERS, ANTENNAS), CASES[case][1])
    assert len(one_by_one) <= 1  # a tree of thousands of nodes may be left to Python


@pytest.mark.parametrize("case", CASES)
def test_awkward_instances_among_usual_ones(case):
    rng = np.random.default_rng(1)
    H = np.array([*(make(rng, USERS, ANTENNAS) for make in FAMILIES.values()), *gaussian(rng, 3, USERS, ANTENNAS)])
    H[-1, 2], H[-2, :, 1], H[-3, 0, 0] = 0, 0, np.nan
    assert_like_the_loop(CASES[case][0], H, CASES[case][1])


def test_nulls_and_infeasible_targets_are_left_to_solve(one_by_one):
    H, interference = gaussian(np.random.default_rng(2), 4, USERS, ANTENNAS), [[9.0], [0.0], [9.0], [9.0]]
    batch = beamcast.solve_batch(
        H, protect=G[:4, :1], interference=interference, antenna_power=[[50], [50], [0.1], [50]]
    )
    assert batch.status.tolist() == ["optimal", "optimal", "infeasible", "optimal"] and sorted(one_by_one) == [1, 2]


def test_multipliers_within_limits():
    H = gaussian(np.random.default_rng(3), COUNT, USERS, ANTENNAS)
    batch = beamcast.solve_batch(H, protect=G, interference=2.0)
    for index in range(COUNT):
        alone = beamcast.solve(H[index], protect=G[index], interference=2.0)
        assert batch.multipliers[index] == pytest.approx(alone.multipliers, abs=1e-5 * alone.power)


def test_discrete_phases_against_enumeration(one_by_one):
    rng = np.random.default_rng(4)
    H, direct = 1e-7 * gaussian(rng, 20, 3, 7), 1e-7 * gaussian(rng, 20, 3)
    batch = beamcast.phase_only_batch(H, direct, noise=1e-14, bits=1, gap=1e-9)
    assert batch.min_snr == pytest.approx([1e14 * best_phases(*each, 1) for each in zip(H, direct, strict=True)])
    assert set(batch.w.ravel()) == {1, -1} and not one_by_one


def test_a_tight_relaxation_is_proved_by_the_multipliers():
    H, optima = zip(*(planted(np.random.default_rng(seed), 4, 3, 5) for seed in range(50)), strict=True)
    batch = beamcast.solve_batch(np.array(H))
    assert np.all(batch.lower_bound <= optima) and set(batch.status) == {"optimal"}
    assert np.median(batch.nodes) == 1


@pytest.mark.parametrize(
    ("function", "options"),
    [
        ("max_min", {}),
        ("max_min", {"serve": 4}),
        ("max_min", {"antenna_power": 0.3}),
        ("max_min", {"antenna_power": 0.3, "power": np.inf}),
        ("max_min", {"serve": 4, "active_antennas": 2}),
        ("phase_only", {}),
        ("phase_only", {"bits": 2}),
        ("solve", {"serve": 5}),
    ],
)
def test_weights_and_multipliers_are_those_of_single_calls(function, options):
    channels = np.array([beamcast.rayleigh(4, 6, seed) for seed in range(12)])
    for H, result in zip(channels, getattr(beamcast, f"{function}_batch")(channels, **options), strict=True):
        alone = getattr(beamcast, function)(H, **options)
        assert result.w == pytest.approx(alone.w, abs=2e-3)
        assert result.multipliers == pytest.approx(alone.multipliers, abs=0.01 * alone.multipliers.sum())


def test_admit_batch_has_a_budget_for_each_instance():
    channels, budgets = np.array([beamcast.rayleigh(3, 7, seed) for seed in range(4)]), [1e-4, 0.2, 1, 50]
    batch = beamcast.admit_batch(channels, budgets, active_antennas=2, threads=2)
    alone = [beamcast.admit(H, budget, active_antennas=2) for H, budget in zip(channels, budgets, strict=True)]
    assert [each.served.tolist() for each in batch] == [each.served.tolist() for each in alone]
    assert (batch.served >= 0).sum(axis=1).tolist() == batch.upper_bound.tolist() and batch[0].upper_bound == 0
