"""Choosing whom to serve, against every subset, closed forms and SCIP."""

import pickle

import numpy as np
import pytest
from instances import FAMILIES, RELAXATIONS, assert_solved, assert_sound, best_subset, gaussian, only_bound
from scipy.linalg import block_diag

import beamcast
from beamcast._frontends.reproduce.general_solvers import run_model
from beamcast._methods import METHODS
from beamcast._solver.search import driver
from benchmarks.models import General

H = beamcast.rayleigh(4, 20, 0)
HARD = beamcast.rayleigh(6, 60, 0)


@pytest.mark.parametrize("family", FAMILIES)
def test_against_every_subset(family):
    rng = np.random.default_rng(1)
    for _ in range(25):
        users = rng.integers(2, 9)
        H, serve = FAMILIES[family](rng, users, rng.integers(1, 7)), rng.integers(1, users)
        snr = rng.uniform(0.2, 5, users) if rng.integers(2) else 1.0
        optimum = best_subset(H, serve, snr)
        for bound in RELAXATIONS:
            with only_bound(bound):
                result = assert_solved(H, None, serve=serve, snr=snr, gap=10 ** rng.uniform(-6, -1))
            assert optimum.lower_bound <= result.power
            assert result.lower_bound <= optimum.power
        assert_sound(H, heuristic := beamcast.solve(H, snr, serve=serve, method="local"), snr=snr)
        assert heuristic.lower_bound <= optimum.power


@pytest.mark.parametrize("bound", RELAXATIONS)
def test_bounds_hold_when_the_incumbent_is_poor(bound, monkeypatch):
    """A wide gap then closes nodes around the optimum, so a bound that forgot one would exceed it."""
    rng = np.random.default_rng(2)
    cases = [
        (H := gaussian(rng, 12, rng.integers(2, 6)), serve := rng.integers(3, 12), beamcast.solve(H, serve=serve))
        for _ in range(60)
    ]

    def at_random(run, multistart):
        x = gaussian(rng, run.problem.rows.shape[1])
        multistart.incumbent.replace(x, run.problem.feasible_power(x))
        run.offer(multistart.incumbent.power, x)

    monkeypatch.setattr(driver, "find_first_incumbent", at_random)
    with only_bound(bound):
        for H, serve, optimum in cases:
            assert assert_solved(H, None, serve=serve, gap=0.5).lower_bound <= optimum.power


@pytest.mark.parametrize("seed", range(3))
def test_against_scip_with_binary_variables(seed):
    pytest.importorskip("pyscipopt")
    H = beamcast.rayleigh(2, 7, seed)
    outcome = run_model(General("solve", H, serve=5), "scip", 1e-4, 60)
    result = beamcast.solve(H, serve=5)
    assert outcome.finished
    assert result.power == pytest.approx(outcome.lower, rel=3e-4)
    w = np.array(outcome.x).view(complex)
    assert result.lower_bound <= np.vdot(w, w).real / np.sort(abs(H @ w) ** 2)[-5]


def test_orthogonal_users_are_served_from_the_cheapest():
    gains = np.array([3, 0.1, 2, 1, 0.5])
    for serve in range(1, 6):
        result = assert_solved(np.diag(gains), np.sort(gains**-2.0)[:serve].sum(), serve=serve)
        assert set(result.served) == set(np.argsort(-gains)[:serve])


def test_parallel_users_each_count_and_the_weakest_may_go():
    H = np.array([[1, 0]] * 10 + [[0.01, 0], [0, 2], [0, 2j], [0, -4]])
    for serve, power in {1: 1 / 16, 3: 0.25, 4: 1, 10: 1, 11: 1 + 1 / 16, 13: 1.25, 14: 1e4 + 0.25}.items():
        assert_solved(H, power, serve=serve)


def test_users_with_no_channel_are_not_served():
    padded = np.insert(H, [0, 7, 7], 0, axis=0)
    for serve in (17, 20):
        result = assert_solved(padded, None, serve=serve)
        assert result.power == pytest.approx(beamcast.solve(H, serve=serve).power, rel=1e-4)
        assert not {0, 8, 9} & set(result.served)
    with pytest.raises(beamcast.InputError, match="at most 20, the number of users whose channel is not all zero"):
        beamcast.solve(padded, serve=21)


def test_separate_arrays_are_split_only_if_all_are_served():
    H = np.vstack([block_diag(*[beamcast.rayleigh(2, 5, 910 + seed) for seed in range(4)]), np.zeros(8)])
    assert beamcast.solve(H, serve=20, node_limit=10_000).power == pytest.approx(25.299, rel=1e-4)
    assert beamcast.solve(H, serve=19, node_limit=1000).power < 20


@pytest.mark.parametrize("decibels", [100, 1000, 4000])
def test_a_hopelessly_weak_user_changes_nothing(decibels):
    more = np.vstack([H[0] * 10 ** (-decibels / 20), H]) * 1e-7
    assert_solved(more, beamcast.solve(H, serve=18, gap=1e-9).power * 1e14, serve=18)


@pytest.mark.parametrize("method", METHODS)
def test_serving_all_is_the_plain_problem_and_other_methods_refuse_fewer(method):
    plain, named = (beamcast.solve(H[:9], method=method, **serve) for serve in ({}, {"serve": 9}))
    assert (plain.power, plain.nodes, plain.served.tolist()) == (named.power, named.nodes, list(range(9)))
    if method not in ("global", "local", "greedy"):
        with pytest.raises(
            beamcast.InputError, match=f"serve needs the method global or local or greedy, not {method}"
        ):
            beamcast.solve(H, method=method, serve=9)
        with pytest.raises(beamcast.InputError, match="admit needs the method global or local"):
            beamcast.admit(H, 1, method=method)


@pytest.mark.parametrize("serve", [0, -1, 21, 2.5, "3", True, [3], float("nan")])
@pytest.mark.parametrize("solver", [beamcast.solve, beamcast.max_min])
def test_a_bad_count_is_named(solver, serve):
    with pytest.raises(beamcast.InputError, match="serve must be"):
        solver(H, serve=serve)


def test_max_min_is_the_kth_strongest_snr():
    noise = np.linspace(0.5, 2, 20)
    result = beamcast.max_min(H, 3.0, noise, serve=np.int64(15))
    assert result.min_snr == np.sort(result.snr)[-15] == result.snr[result.served].min()
    assert result.power <= 3
    assert result.min_snr == pytest.approx(3 / beamcast.solve(H, noise=noise, serve=15).power, rel=1e-4)
    assert result.min_snr <= result.upper_bound <= result.min_snr * (1 + 1e-4)


def test_threads_limits_and_history(ticking):
    optimum = beamcast.solve(HARD[:40], serve=37, gap=1e-8).power
    assert_solved(HARD[:40], optimum, serve=37, threads=2, gap=1e-3)
    for limit in ({"node_limit": 1}, {"node_limit": 3000}, {"time_limit": 1e-3}):
        result = beamcast.solve(HARD[:40], serve=37, history=True, **limit)
        assert_sound(HARD[:40], result, optimum)
        assert result.status in limit
        assert np.all(np.diff(result.history.lower) >= 0)


def test_the_most_users_at_each_budget():
    powers = [0.0, *(beamcast.solve(H, 2.0, serve=serve, gap=1e-8).power for serve in range(1, 21))]
    for count, (low, high) in enumerate(zip(powers, [*powers[1:], 1e9], strict=True)):
        for budget in (max(low * (1 + 1e-6), 1e-30), high * (1 - 1e-6)):
            result = beamcast.admit(H, budget, 2.0)
            assert (len(result.served), result.upper_bound, result.status, result.gap) == (count, count, "optimal", 0)
            assert np.linalg.norm(result.w) ** 2 <= budget
            assert np.all(abs(H @ result.w)[result.served] ** 2 >= 2)
            np.testing.assert_allclose(result.snr, abs(H @ result.w) ** 2)
        heuristic = beamcast.admit(H, budget, 2.0, method="local")
        assert count - 1 <= len(heuristic.served) <= count <= heuristic.upper_bound


def test_the_search_admits_those_whom_the_heuristic_missed(monkeypatch):
    budget = beamcast.solve(H, serve=16).power * 1.001
    monkeypatch.setattr("beamcast._methods.admission.Admission._guess", lambda _: None)
    assert len(beamcast.admit(H, budget).served) == 16


@pytest.mark.parametrize("H", [H, np.zeros((3, 2))])
def test_a_budget_that_serves_nobody_is_an_answer(H):
    result = pickle.loads(pickle.dumps(beamcast.admit(H, 1e-9)))
    assert (result.served.tolist(), result.upper_bound, result.power, result.status) == ([], 0, 0, "optimal")
    assert result.served.dtype.kind == "i"
    assert not result.w.any()


def test_a_budget_within_rounding_of_one_more_user_is_not_called_optimal():
    result = beamcast.admit(np.eye(3), 2.0)
    assert (len(result.served), result.upper_bound, result.status) == (1, 2, "feasible")


def test_admission_within_limits(ticking):
    def stop(state):
        reports.append(state)
        raise KeyboardInterrupt

    reports = []
    assert beamcast.admit(HARD, 1.0, time_limit=0.25).status == "time_limit"
    with pytest.raises(beamcast.Interrupted) as caught:
        beamcast.admit(HARD, 1.0, history=True, progress=stop)
    stopped = caught.value.result
    assert (stopped.history.lower[-1], stopped.history.upper[-1]) == (len(stopped.served), stopped.upper_bound)
    assert reports[-1].lower <= len(stopped.served) < stopped.upper_bound <= reports[-1].upper
    for limit in (500, 200_000):
        counted = beamcast.admit(HARD, 1.0, node_limit=limit)
        assert (counted.status, counted.nodes) == ("node_limit", limit)
    assert 30 < len(counted.served) < counted.upper_bound < 60
    rough = beamcast.admit(HARD, 1.0, gap=0.4)
    assert rough.status == "optimal"
    assert len(rough.served) < rough.upper_bound <= 1.4 * len(rough.served)


def test_ctrl_c_keeps_those_admitted():
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(beamcast.Interrupted) as stop:
        beamcast.admit(HARD, 1.0, progress=interrupt)
    result = stop.value.result
    assert result.status == "interrupted"
    assert len(result.served) > 20
    assert np.all(result.snr[result.served] >= 1)
