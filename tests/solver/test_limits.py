"""Limits for each antenna and for protected receivers, against closed forms, planted optima and SCIP."""

import math
import pickle

import numpy as np
import pytest
from instances import (
    FAMILIES,
    RELAXATIONS,
    assert_solved,
    assert_sound,
    assert_within,
    gaussian,
    only_bound,
    some_limits,
)
from scipy.linalg import null_space
from scipy.optimize import brentq

import beamcast
from beamcast._frontends.reproduce.general_solvers import run_model
from benchmarks.models import General

H, G = beamcast.rayleigh(4, 10, 0), beamcast.rayleigh(4, 2, 1)
LIMITS = {"antenna_power": 0.6, "protect": G, "interference": [0.4, 0.7]}
SOLVERS = ("global", "local", "sdr")


def attempt(H, **options):
    try:
        return beamcast.solve(H, **options)
    except beamcast.Infeasible as verdict:
        return verdict


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize("seed", range(4))
def test_one_user_fills_its_antennas_like_water(seed, method):
    rng = np.random.default_rng(seed)
    h, p = gaussian(rng, 6) * 1e-7, rng.uniform(0.1, 1, 6)
    best = (abs(h) @ np.sqrt(p)) ** 2
    level = brentq(lambda level: abs(h) @ np.minimum(level * abs(h), np.sqrt(p)) / math.sqrt(0.8 * best) - 1, 0, 1e12)
    result = beamcast.solve([h], 0.8 * best, antenna_power=p, method=method)
    assert_sound([h], result, optimum := np.minimum((level * abs(h)) ** 2, p).sum(), 0.8 * best)
    assert result.power == pytest.approx(optimum, rel=1e-8)
    assert_within(result.w, p)
    strongest = beamcast.max_min([h], math.inf, antenna_power=p, method=method)
    assert strongest.min_snr == pytest.approx(best, rel=1e-3 if method == "sdr" else 1e-8)
    assert best <= strongest.upper_bound
    assert beamcast.max_min([h], optimum, antenna_power=p, method=method).min_snr == pytest.approx(0.8 * best, rel=1e-3)
    with pytest.raises(beamcast.Infeasible, match="fall by 3.01 dB" if method == "global" else None) as verdict:
        beamcast.solve([h], 2 * best, antenna_power=p, method=method)
    assert verdict.value.proved or method == "local"
    assert verdict.value.decibels[0] <= 10 * math.log10(2) <= verdict.value.decibels[1]


def test_the_optimum_need_not_lie_in_the_span_of_the_channels():
    result = assert_solved([[1, 0, 0]], 1.25, protect=[[1, 1, 0]], interference=0.25)
    np.testing.assert_allclose(result.w / result.w[0], [1, -0.5, 0], atol=1e-6)


def test_a_planted_optimum():
    """With nu on the limits, the plain problem in the norm of I + sum nu g^H g has the same minimiser."""
    rng = np.random.default_rng(1)
    for _ in range(30):
        H, G = gaussian(rng, rng.integers(2, 12), n := rng.integers(2, 7)), gaussian(rng, 2, n)
        rows, nu = np.vstack([np.eye(n), G]), rng.uniform(0, 1, n + 2) * (rng.random(n + 2) < 0.5)
        back = np.linalg.inv(np.linalg.cholesky(np.eye(n) + rows.conj().T * nu @ rows).conj().T)
        w = back @ beamcast.solve(H @ back, gap=1e-8).w
        limits = abs(rows @ w) ** 2 * np.where(nu > 0, 1 + 1e-9, 1.5)
        result = assert_solved(H, None, antenna_power=limits[:n], protect=G, interference=limits[n:], gap=1e-4)
        assert result.lower_bound <= np.vdot(w, w).real <= result.power * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_against_scip(seed):
    pytest.importorskip("pyscipopt")
    H, G = beamcast.rayleigh(3, 3, seed), beamcast.rayleigh(3, 1, 9)
    w = beamcast.solve(H).w
    limits = {"antenna_power": 0.9 * max(abs(w) ** 2), "protect": G, "interference": 0.7 * abs(G @ w) ** 2}
    result = beamcast.solve(H, **limits)
    outcome = run_model(General("solve", H, **limits), "scip", 1e-4, 60)
    assert outcome.finished
    assert np.vdot(w, w).real * 1.001 < result.power == pytest.approx(outcome.lower, rel=3e-4)


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize("loose", [10.0, 1e12, 1e300, math.inf])
def test_loose_limits_give_the_plain_answer(loose, method):
    limits = {"antenna_power": loose, "protect": G, "interference": 9 * loose}
    plain, limited = beamcast.solve(H, method=method), beamcast.solve(H, method=method, **limits)
    assert limited.lower_bound == pytest.approx(plain.lower_bound, rel=1e-4)
    assert limited.power == pytest.approx(plain.power, rel=0.5 if method == "sdr" else 1e-4)
    assert beamcast.max_min(H, method=method, **limits).upper_bound == pytest.approx(1 / plain.lower_bound, rel=1e-4)


def test_a_null_is_the_plain_problem_in_what_it_leaves():
    optimum = beamcast.solve(H @ null_space(G), gap=1e-9).power
    for protect in (G, np.vstack([G, 3j * G[0] + G[1], np.zeros(4)]) * 1e-9):
        assert_within(assert_solved(H, optimum, protect=protect, interference=0).w, protect=protect, interference=0)
    switched_off = assert_solved(H, beamcast.solve(H[:, 1:], gap=1e-9).power, antenna_power=[0, 99, 99, 99])
    assert switched_off.w[0] == 0


@pytest.mark.parametrize("family", FAMILIES)
def test_every_form_and_bound_agree(family):
    """`solve` is feasible just when `max_min` reaches the targets, and then that one's budget is its least power."""
    rng, verdicts = np.random.default_rng(2), set()
    for _ in range(25):
        H = FAMILIES[family](rng, rng.integers(1, 9), rng.integers(2, 6))
        limits = some_limits(rng, H)
        answers = [attempt(H, gap=1e-3, **limits)]
        for bound in RELAXATIONS if "antenna_power" in limits else ["qp"]:
            with only_bound(bound):
                answers.append(attempt(H, gap=1e-3, **limits))
        verdicts.add(is_infeasible := isinstance(answers[0], beamcast.Infeasible))
        assert all(isinstance(answer, beamcast.Infeasible) == is_infeasible for answer in answers)
        if is_infeasible:
            assert all(answer.proved for answer in answers)
            assert max(answer.decibels[0] for answer in answers) <= min(answer.decibels[1] for answer in answers)
            if (enough := answers[0].decibels[1]) < 100:
                assert_within(beamcast.solve(H, 10 ** (-enough / 10 - 1e-3), gap=1, **limits).w, **limits)
            continue
        answers += [
            each for method in SOLVERS[1:] if isinstance(each := attempt(H, method=method, **limits), beamcast.Result)
        ]
        for answer in answers:
            assert_sound(H, answer)
            assert_within(answer.w, **limits)
        assert max(answer.lower_bound for answer in answers) <= min(answer.power for answer in answers)
        assert answers[0].status == answers[1].status == "optimal"
        for method in SOLVERS[::-1]:
            strongest = beamcast.max_min(H, answers[0].power, method=method, gap=1e-3, **limits)
            assert_within(strongest.w, **limits)
            assert strongest.power <= answers[0].power
            assert strongest.min_snr <= 1.001
            assert strongest.upper_bound >= 1
        assert strongest.status == "optimal"
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"protect": H[3], "interference": 0.5}, "fall by 3.01 dB"),
        ({"protect": 0.3j * H[3:5], "interference": [1, 0.009]}, "fall by 10.00 dB"),
        ({"protect": H[3:5], "interference": [0, 9]}, "silence user 3 "),
        ({"protect": H[:4], "interference": 0}, "silence user 0, 1, 2"),
        ({"antenna_power": 0}, "silence user 0, 1, 2"),
    ],
)
def test_infeasibility_is_proved_and_measured(limits, message, tmp_path):
    with pytest.raises(beamcast.Infeasible, match=message) as verdict:
        beamcast.solve(H, certificate=tmp_path / "proof.json", **limits)
    copy = pickle.loads(pickle.dumps(verdict.value))
    assert (copy.proved, copy.decibels, str(copy)) == (True, verdict.value.decibels, str(verdict.value))
    assert beamcast.verify(tmp_path / "proof.json", H, **limits).objective == "infeasible"


def test_none_found_is_never_called_infeasible(tmp_path, ticking):
    H = beamcast.rayleigh(12, 40, 0)
    tight = 0.97 / beamcast.max_min(H, math.inf, antenna_power=1, method="local").min_snr
    for options, why in [
        ({"node_limit": 3}, "node limit"),
        ({"time_limit": 0.05}, "in time"),
        ({"method": "local"}, "local"),
    ]:
        files = {} if "method" in options else {"certificate": tmp_path / "proof.json"}
        with pytest.raises(beamcast.Infeasible, match=f"{why}, and none was ruled out") as verdict:
            beamcast.solve(H, antenna_power=tight, **options, **files)
        assert not verdict.value.proved
    assert not list(tmp_path.iterdir())

    def interrupt(state):
        assert state.upper == math.inf
        raise KeyboardInterrupt

    with pytest.raises(beamcast.Interrupted) as stop:
        beamcast.solve(H, antenna_power=tight, progress=interrupt)
    assert stop.value.result is None


def test_threads_limits_and_history():
    optimum = beamcast.solve(H, gap=1e-8, **LIMITS).power
    assert optimum > 1.01 * beamcast.solve(H).power
    assert_solved(H, optimum, threads=2, history=True, **LIMITS)
    for nodes in (1, 5, 50):
        result = beamcast.solve(H, node_limit=nodes, **LIMITS)
        assert_sound(H, result, optimum)
        assert result.nodes <= nodes


def test_the_sdrs_bound_is_that_of_a_convex_problem_where_it_is_tight():
    for solver, bound in ((beamcast.solve, "lower_bound"), (beamcast.max_min, "upper_bound")):
        exact, relaxed = (solver(H[:2], method=method, gap=1e-7, **LIMITS) for method in ("global", "sdr"))
        assert getattr(relaxed, bound) == pytest.approx(getattr(exact, bound), rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"antenna_power": -1}, "antenna_power must be real and at least 0"),
        ({"antenna_power": [1, 1, np.nan, 1]}, "not nan"),
        ({"antenna_power": [1, 2]}, "each of the 4 antennas"),
        ({"antenna_power": "high"}, "must hold numbers"),
        ({"protect": G}, "go together"),
        ({"interference": 1}, "go together"),
        ({"protect": G.T, "interference": 1}, r"shape \(receivers, 4\)"),
        ({"protect": G * np.inf, "interference": 1}, "protect holds NaN"),
        ({"protect": G, "interference": [1, 2, 3]}, "each of the 2 protected"),
        ({"protect": G, "interference": 1j}, "must be real"),
        ({"antenna_power": 1, "method": "sla"}, "antenna_power needs the method global or sdr or local"),
    ],
)
@pytest.mark.parametrize("solver", [beamcast.solve, beamcast.max_min])
def test_bad_input_is_named(solver, arguments, cause):
    with pytest.raises(beamcast.InputError, match=cause):
        solver(H, **arguments)


def test_what_only_one_solver_refuses():
    with pytest.raises(beamcast.InputError, match="make it 0"):
        beamcast.solve(H, protect=G, interference=1e-40)
    with pytest.raises(beamcast.InputError, match="power must be a positive number"):
        beamcast.max_min(H, math.inf, protect=G, interference=1)
    with pytest.raises(beamcast.InputError, match="silence user 3"):
        beamcast.max_min(H, protect=H[3], interference=0)
