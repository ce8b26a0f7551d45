"""Several groups, against closed forms, uplink-downlink duality, SciPy, SCIP and enumeration."""

import itertools
import math

import numpy as np
import pytest
from grouped import random_groups, sinrs
from instances import steering
from scipy.optimize import brentq, minimize

import beamcast
from beamcast._model.channels import cell_free, line_of_sight, planar
from benchmarks.models import GeneralGroups

R = beamcast.rayleigh
CHANNELS = pytest.mark.parametrize("draw", [R, line_of_sight, planar, cell_free], ids=lambda each: each.__name__)


def in_turn(users, count):
    return np.arange(users) % count


def by_duality(H, snr):
    """The least power where each user is a group: the sum of the uplink's powers, from their fixed point."""
    uplink = np.zeros(len(H))
    for _ in range(20_000):
        covariances = np.eye(H.shape[1]) + np.einsum("jk,k,ka,kb->jab", 1 - np.eye(len(H)), uplink, H.conj(), H)
        before, uplink = (
            uplink,
            snr / np.vecdot(H.conj(), np.linalg.solve(covariances, H.conj()[..., None])[..., 0]).real,
        )
        if uplink.sum() > 1e9 or np.allclose(before, uplink, rtol=1e-11, atol=0):
            break
    return uplink.sum()


@CHANNELS
@pytest.mark.parametrize("method", ["global", "local", "sdr"])
def test_unicast_is_the_dual_uplinks_power(draw, method):
    H, snr = draw(6, 4, 1), np.array([0.5, 2, 1, 4])
    result = beamcast.solve(H, snr, groups=range(4), method=method, gap=1e-7)
    assert result.lower_bound <= by_duality(H, snr) * (1 + 1e-9) and result.gap < 1e-3
    assert result.power == pytest.approx(by_duality(H, snr), rel=1e-4 if method == "sdr" else 1e-7)
    assert np.all(sinrs(H, result.w, range(4)) >= snr)


@pytest.mark.parametrize("power", [0.3, 100.0])
def test_the_best_least_sinr_of_unicast_is_where_the_dual_spends_the_budget(power):
    H = R(3, 5, 2)
    best = brentq(lambda snr: by_duality(H, snr) - power, 1e-3, 1.49)
    result = beamcast.max_min(H, power, groups=range(5), gap=1e-7)
    assert result.status == "optimal" and result.min_snr == pytest.approx(best, rel=1e-6) and result.upper_bound >= best


def by_scipy(H, groups, snr, starts):
    shape, rng, best = (H.shape[1], max(groups) + 1), np.random.default_rng(0), math.inf
    signs = np.where(np.reshape(groups, (-1, 1)) == np.arange(shape[1]), 1 / snr, -1)

    def slacks(z):
        return (signs * abs(H @ z.view(complex).reshape(shape)) ** 2).sum(axis=1) - 1

    def slopes(z):
        return (
            (2 * H.conj()[:, :, None] * (signs * (H @ z.view(complex).reshape(shape)))[:, None])
            .reshape(len(H), -1)
            .view(float)
        )

    for z in rng.normal(size=(starts, 2 * math.prod(shape))):
        rules = {"type": "ineq", "fun": slacks, "jac": slopes}
        z = minimize(lambda z: (z @ z, 2 * z), z, jac=True, method="SLSQP", constraints=rules, tol=1e-11).x
        best = min(best, z @ z if slacks(z).min() > -1e-9 else math.inf)
    return best


@CHANNELS
@pytest.mark.parametrize("seed", range(2))
def test_many_starts_of_scipy_find_the_same_power(draw, seed):
    H, groups = draw(4, 10, seed), in_turn(10, 2)
    H /= np.linalg.norm(H, axis=1, keepdims=True)
    snr = 0.7 * beamcast.max_min(H, 100, groups=groups, method="local").min_snr
    result, best = beamcast.solve(H, snr, groups=groups, gap=1e-6), by_scipy(H, groups, snr, 40)
    assert result.status == "optimal" and result.lower_bound <= best * (1 + 1e-8)
    assert result.power == pytest.approx(best, rel=1e-5)


@pytest.mark.slow
def test_scip_proves_the_same_power():
    pytest.importorskip("pyscipopt")
    from beamcast._frontends.reproduce.general_solvers import run_model

    H, groups = R(2, 5, 3), in_turn(5, 2)
    result, start = (beamcast.solve(H, 0.5, groups=groups, method=method) for method in ("global", "sdr"))
    worse = GeneralGroups(H, 0.5, groups, start.w * 1.3)
    found = run_model(worse, "scip", 1e-3, 600)
    assert found.finished and found.lower == pytest.approx(result.power, rel=2e-3)


def test_groups_that_do_not_hear_each_other_add_up():
    parts = R(3, 7, 0), R(2, 5, 1)
    H = np.block([[parts[0], np.zeros((7, 2))], [np.zeros((5, 3)), parts[1]]]) @ np.linalg.qr(R(5, 5, 2))[0]
    result = beamcast.solve(H, 3, groups=[0] * 7 + [1] * 5)
    assert result.status == "optimal"
    assert result.power == pytest.approx(sum(beamcast.solve(part, 3).power for part in parts), rel=2e-4)


def test_one_group_is_the_plain_problem_with_a_column():
    plain, one = beamcast.solve(R(4, 9), method="sla"), beamcast.solve(R(4, 9), groups=[0] * 9, method="sla")
    assert np.array_equal(one.w, plain.w[:, None]) and one.nodes == plain.nodes and not one.groups.any()


def test_scale_order_and_phases_change_nothing():
    H, groups, order = R(4, 9, 1), in_turn(9, 3), np.random.default_rng(0).permutation(9)
    first = beamcast.solve(H, 0.6, groups=groups)
    second = beamcast.solve(1e-7j * H[order], 0.6, 1e-12, groups=2 - groups[order])
    assert second.power == pytest.approx(100 * first.power, rel=2e-4)
    np.testing.assert_allclose(np.angle(np.diagonal(H @ first.w)), 0, atol=1e-9)


@pytest.mark.parametrize("angle", [1e-2, 1e-5, 1e-7])
def test_nearly_parallel_users_are_served_at_the_power_that_it_takes(angle):
    H = np.array([[1, 0], [math.cos(angle), math.sin(angle)]]) @ np.linalg.qr(R(2, 2))[0]
    square = math.sin(angle) ** 2  # each of two equal uplink powers q has q (1 + q square) = 10 (1 + q)
    power = (9 + math.sqrt(81 + 40 * square)) / square
    result = beamcast.solve(H, 10, groups=[0, 1])
    assert result.status == "optimal" and result.power == pytest.approx(power, rel=1e-4)


@pytest.mark.parametrize("method", ["global", "local", "sdr"])
def test_users_of_two_groups_on_one_channel_cannot_pass_0_db(method):
    H = R(8, 6)
    H[4] = H[1] * (0.3 + 1j)
    with pytest.raises(beamcast.Infeasible, match="must fall by") as verdict:
        beamcast.solve(H, 2, groups=[0, 1, 2, 0, 0, 1], method=method)
    low, high = verdict.value.decibels
    assert verdict.value.proved and 2.95 < low <= 10 * math.log10(2) <= high < (3.03 if method == "global" else 30)


def test_the_fall_is_what_makes_targets_feasible_where_the_relaxation_allows_them(tmp_path):
    H, groups = R(3, 9, 1), in_turn(9, 2)
    best, relaxed = (beamcast.max_min(H, 1e8, groups=groups, method=method) for method in ("global", "sdr"))
    snr = math.sqrt(best.min_snr * relaxed.upper_bound)
    assert snr > 1.005 * best.min_snr
    with pytest.raises(beamcast.Infeasible) as verdict:
        beamcast.solve(H, snr, groups=groups, certificate=tmp_path / "proof.json")
    low, high = verdict.value.decibels
    assert verdict.value.proved and low - 1e-3 <= 10 * math.log10(snr / best.min_snr) <= high + 1e-3
    assert beamcast.verify(tmp_path / "proof.json", H, snr, groups=groups).objective == "infeasible"
    assert beamcast.solve(H, 0.999 * best.min_snr, groups=groups, method="local").power < 1e8


def best_of_subsets(H, snr, groups, count):
    powers = [math.inf]
    for some in map(list, itertools.combinations(range(len(H)), count)):
        try:
            powers.append(beamcast.solve(H[some], snr, groups=np.unique(groups[some], return_inverse=True)[1]).power)
        except beamcast.Infeasible as verdict:
            assert verdict.proved
    return min(powers)


@pytest.mark.parametrize("draw", [R, line_of_sight], ids=lambda each: each.__name__)
def test_choosing_users_is_the_best_of_all_subsets(draw):
    H, groups = draw(3, 7, 4), in_turn(7, 3)
    powers = [best_of_subsets(H, 2, groups, count) for count in (2, 3, 4)]
    for count, power in enumerate(powers, 2):
        assert beamcast.solve(H, 2, groups=groups, serve=count).power == pytest.approx(power, rel=2e-4)
        assert beamcast.solve(H, 2, groups=groups, serve=count, method="greedy").power >= power * (1 - 2e-4)
        assert len(beamcast.admit(H, power * 1.001, 2, groups=groups).served) == count
        assert beamcast.max_min(H, power, groups=groups, serve=count).min_snr == pytest.approx(2, rel=4e-4)


def test_limits_hold_for_the_sum_of_the_beams():
    H, groups = np.eye(2), [0, 1]
    assert beamcast.max_min(H, math.inf, groups=groups, antenna_power=[2, 5]).min_snr == pytest.approx(2, rel=1e-4)
    shared = beamcast.max_min(np.ones((2, 1)), 100, groups=groups, protect=[[2]], interference=8)
    assert shared.min_snr == pytest.approx(0.5, rel=1e-4) and shared.power == pytest.approx(2)


@pytest.mark.parametrize("seed", range(60))
def test_any_options_give_a_feasible_answer_and_a_proof(seed, tmp_path):
    problem, path = random_groups(seed), tmp_path / "proof.json"
    try:
        lower, upper = problem.bracket(certificate=path, node_limit=3000)
    except beamcast.InputError as error:
        assert "silence" in str(error)
        return
    others = [problem.bracket(method=method) for method in ("local", "greedy")]
    assert max(each[0] for each in [(lower, upper), *others]) <= min(each[1] for each in [(lower, upper), *others])
    assert lower == upper or upper - lower <= 2e-4 * abs(lower)
    verified = beamcast.verify(path, problem.H, groups=problem.options["groups"])
    assert sorted(map(abs, verified.bracket)) == pytest.approx(sorted(map(abs, (lower, upper))), rel=1e-6)


def test_local_is_within_a_percent_on_average():
    gaps = []
    for draw, seed in itertools.product([R, planar], range(6)):
        H, groups = draw(5, 14, seed), in_turn(14, 2)
        local, best = (beamcast.max_min(H, 10, groups=groups, method=each, gap=3e-3) for each in ("local", "global"))
        gaps.append(1 - local.min_snr / best.min_snr)
    assert np.mean(gaps) < 0.01


def test_multipliers_are_the_slopes():
    H, groups, change = R(4, 8, 5), in_turn(8, 2), np.exp(1e-6 * np.linspace(-1, 2, 8))
    first = beamcast.solve(H, 1.0, groups=groups)
    second = beamcast.solve(H, change, groups=groups, method="local", start=first.w)
    assert second.power - first.power == pytest.approx(first.multipliers @ np.log(change), rel=1e-3)
    first = beamcast.max_min(H, 5, groups=groups)
    second = beamcast.max_min(H, 5, change, groups=groups, method="local", start=first.w)
    assert first.min_snr - second.min_snr == pytest.approx(first.multipliers @ np.log(change), rel=1e-3)


def test_many_users_go_through_a_working_set():
    H = steering(4, np.r_[np.linspace(-40, -20, 150), np.linspace(15, 45, 150)])
    result, some = beamcast.solve(H, 2, groups=np.arange(300) // 150, gap=1e-3), slice(None, None, 149)
    assert result.status == "optimal" and np.all(sinrs(H, result.w, np.arange(300) // 150) >= 2)
    assert result.power >= beamcast.solve(H[some], 2, groups=[0, 0, 1]).lower_bound


@pytest.mark.parametrize("time_limit", [0.003, 0.03])
def test_any_time_limit_leaves_a_valid_bracket(time_limit, ticking):
    H, options = R(7, 35), {"groups": in_turn(35, 7), "antenna_power": 1.5}
    cut, local = (
        beamcast.max_min(H, math.inf, time_limit=time_limit, **options),
        beamcast.max_min(H, math.inf, method="local", **options),
    )
    assert cut.status == "time_limit" and cut.min_snr <= local.upper_bound and local.min_snr <= cut.upper_bound


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"groups": [1, 1, 2, 2]}, "count from 0, so subtract 1"),
        ({"groups": [0, 0, 2, 2]}, "no user in group 1"),
        ({"groups": 2}, "not their number"),
        ({"groups": [0, 0.5, 1, 1]}, "whole numbers"),
        ({"groups": [0, math.nan, 1, 1]}, "whole numbers"),
        ({"groups": [0, 1]}, "one for each of the 4 users"),
        ({"groups": [0, 1, 0, 1], "start": np.ones(3)}, r"shape \(3, 2\)"),
        ({"groups": [0, 1, 0, 1], "method": "sla"}, "groups needs the method global or sdr"),
        ({"groups": [0, 1, 0, 1], "active_antennas": 2}, "active_antennas does not go with groups"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(beamcast.InputError, match=cause):
        beamcast.solve(R(3, 4), **options)


def test_too_many_unknowns_are_refused():
    with pytest.raises(beamcast.InputError, match="too large"):
        beamcast.solve(R(200, 200), groups=in_turn(200, 8))
