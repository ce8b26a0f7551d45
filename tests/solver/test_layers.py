"""Receivers with several antennas, and covariances."""

import itertools
import math
import pickle

import numpy as np
import pytest
from instances import gaussian
from layered import Layered, by_scipy, clusters, gains, grams, on_the_sphere

import beamcast
from beamcast import InputError, covariances, multi_antenna, solve


def drawn(users, rows, antennas, seed=0):
    return gaussian(np.random.default_rng(seed), users, rows, antennas)


def test_one_user_needs_the_inverse_of_its_largest_eigenvalue():
    H = 1e-7 * drawn(1, 3, 5)
    for users in (multi_antenna(H), covariances(grams(H))):
        result = solve(users, snr=10, noise=1e-13)
        assert result.status == "optimal" and result.power == pytest.approx(1e-12 / np.linalg.norm(H[0], 2) ** 2)


@pytest.mark.parametrize("spread", [3.0, 0.2, 1e-3])
@pytest.mark.parametrize("serve", [None, 7])
def test_two_antennas_against_a_search_of_the_sphere(spread, serve):
    R = grams(H := clusters(np.random.default_rng(1), 10, 2, 2, spread))
    best = on_the_sphere(lambda w: np.sort(gains(R, w))[-(serve or 10)])
    for users in (multi_antenna(H), covariances(R)):
        result = solve(users, serve=serve, gap=1e-6)
        assert result.status == "optimal" and result.lower_bound <= 1 / best <= result.power * (1 + 1e-6)


@pytest.mark.parametrize(("size", "limit"), [((16, 2, 4), None), ((12, 4, 4), None), ((10, 2, 4), 0.17)])
def test_against_many_starts_of_scipy(size, limit, tmp_path):
    R = grams(H := drawn(*size) / math.sqrt(2))
    best = by_scipy(lambda w: np.append(gains(R, w) - 1, (limit or 1e3) - abs(w) ** 2), size[2])
    result = solve(multi_antenna(H), antenna_power=limit, certificate=tmp_path / "proof.json")
    assert result.status == "optimal" and result.power == pytest.approx(best, rel=1e-6) and result.lower_bound <= best
    assert beamcast.verify(tmp_path / "proof.json", multi_antenna(H)).lower_bound == result.lower_bound
    assert solve(multi_antenna(H), antenna_power=limit, method="local").power <= 1.01 * best


def test_each_combiner_gives_its_user_the_snr_whatever_its_number_of_antennas():
    each = [rows[: 1 + k % 3] for k, rows in enumerate(drawn(6, 3, 4))]
    result = solve(multi_antenna(each), noise=0.5)
    assert [len(u) for u in result.combiners] == [1, 2, 3, 1, 2, 3]
    np.testing.assert_allclose([np.linalg.norm(u) for u in result.combiners], 1)
    heard = [u.conj() @ H @ result.w for u, H in zip(result.combiners, each, strict=True)]
    np.testing.assert_allclose(heard, np.sqrt(0.5 * result.snr))
    assert solve(covariances([*map(grams, each)]), noise=0.5).power == pytest.approx(result.power, rel=1e-7)
    assert pickle.loads(pickle.dumps(result)).combiners[2].shape == (3,) and solve(each[2]).combiners is None


def test_users_of_rank_one_take_the_plain_search(monkeypatch, tmp_path):
    plain = solve(H := beamcast.rayleigh(5, 12, 0))
    monkeypatch.setattr("beamcast._blocks.layers.pose_forms", None)
    turns = np.exp(1j * drawn(12, 3, 1).real) / math.sqrt(3)
    for users in (multi_antenna(H[:, None]), multi_antenna(turns * H[:, None]), covariances(grams(H[:, None]))):
        assert solve(users, certificate=tmp_path / "proof.json").power == pytest.approx(plain.power, rel=1e-9)
        assert beamcast.verify(tmp_path / "proof.json", users).gap <= 1e-4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda R: R + np.triu(np.ones((3, 3)), 1) * 1e-4, "user 2 is not Hermitian"),
        (lambda R: R - 1e-6 * np.eye(3), "user 2 is not positive semidefinite"),
        (lambda R: -R, "user 2 is not positive semidefinite"),
        (lambda R: R * np.nan, "NaN or infinity for user 2"),
        (lambda R: R * 0, "all zero for user 2"),
    ],
)
def test_what_is_no_covariance_is_refused_by_its_user(change, message):
    R = grams(drawn(4, 2, 3))
    R[2] = change(R[2])
    with pytest.raises(InputError, match=message):
        solve(covariances(R))


@pytest.mark.parametrize("limit", [None, 0.2])
def test_covariances_in_single_precision_are_met_and_proved_as_they_are(limit):
    R = grams(drawn(8, 1, 4).astype(np.complex64))
    assert np.linalg.eigvalsh(R.astype(complex)).min() < -1e-9
    result = beamcast.max_min(covariances(R), antenna_power=limit)
    assert result.status == "optimal" and gains(R.astype(complex), result.w).min() >= result.min_snr * (1 - 1e-13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda H: solve(H), r"multi_antenna\(H\).*covariances"),
        (lambda H: multi_antenna(H[0]), "receive antennas"),
        (lambda H: multi_antenna([H[0], H[1, :1, :2]]), "user 1 must have shape"),
        (lambda H: covariances(H), r"\(users, antennas, antennas\)"),
        (lambda H: solve(multi_antenna(H[None])), "is a batch"),
        (lambda H: beamcast.solve_batch(multi_antenna(H)), "one instance"),
        (lambda H: solve(H[0], protect=multi_antenna(H), interference=1), "only for H"),
        (lambda H: solve(multi_antenna(H), method="sla"), "multi_antenna needs the method"),
        (lambda H: multi_antenna(np.broadcast_to(1.0, (4000, 8, 400))), "too many"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(drawn(4, 2, 3))


def test_choosing_users_is_the_best_of_all_subsets():
    H = drawn(7, 2, 3, 2)
    least = {
        count: min(solve(multi_antenna(H[[*some]])).power for some in itertools.combinations(range(7), count))
        for count in (5, 6)
    }
    assert solve(multi_antenna(H), serve=5).power == pytest.approx(least[5], rel=2e-4)
    admitted = beamcast.admit(covariances(grams(H)), math.sqrt(least[5] * least[6]))
    assert len(admitted.served) == admitted.upper_bound == 5


@pytest.mark.parametrize("rows", [2, 6])
def test_sdr_and_any_number_of_beams_reach_the_relaxation(rows):
    """Its dual: the most sum(mu) with sum(mu R) <= I, which the multipliers must attain."""
    R = grams(H := drawn(30, rows, 6))
    beams, drawn_from = beamcast.multibeam(multi_antenna(H), beams=None), solve(covariances(R), method="sdr")
    dual = beams.multipliers.sum() / np.linalg.eigvalsh(np.tensordot(beams.multipliers, R, 1))[-1]
    assert beams.status == "optimal" and gains(R, beams.w).min() >= 1 and beams.power == pytest.approx(dual, rel=1e-4)
    assert drawn_from.lower_bound == pytest.approx(dual, rel=1e-4) and gains(R, drawn_from.w).min() >= 1
    two = beamcast.multibeam(multi_antenna(H), beams=2)
    assert beams.lower_bound <= two.power < solve(multi_antenna(H), method="local").power
    assert two.combiners.shape == (30, rows, 2)


@pytest.mark.parametrize(("bits", "has_direct", "serve"), [(1, True, None), (2, False, None), (2, True, 3)])
def test_discrete_phases_against_enumeration(bits, has_direct, serve, tmp_path):
    H, direct = drawn(5, 2, 5), drawn(5, 2, 1, 1)[:, :, 0] * has_direct
    choices = np.array([*itertools.product(np.exp(2j * np.pi * np.arange(2**bits) / 2**bits), repeat=5)]).T
    best = np.sort((abs(H @ choices + direct[:, :, None]) ** 2).sum(axis=1), axis=0)[-(serve or 5)].max()
    users, options = (multi_antenna(H), {"direct": direct}) if has_direct else (covariances(grams(H)), {})
    result = beamcast.phase_only(users, bits=bits, serve=serve, certificate=tmp_path / "proof.json", **options)
    assert result.status == "optimal" and result.min_snr == pytest.approx(best) and result.upper_bound >= best
    assert beamcast.verify(tmp_path / "proof.json", users, **options).gap <= 1.001e-4
    np.testing.assert_allclose(result.w ** (2**bits), 1)


def test_continuous_phases_against_a_fine_grid():
    H, turns = drawn(6, 2, 3), np.exp(2j * np.pi * np.arange(300) / 300)
    best = (abs(H @ np.array([*itertools.product([1], turns, turns)]).T) ** 2).sum(axis=1).min(axis=0).max()
    for method in ("global", "local", "sdr"):
        result = beamcast.phase_only(multi_antenna(H), method=method)
        assert result.upper_bound >= best and best * (0.8 if method == "sdr" else 1) <= result.min_snr < 1.03 * best
    with pytest.raises(InputError, match="direct does not go with covariances"):
        beamcast.phase_only(covariances(grams(H)), direct=1)


def test_the_multipliers_are_the_slopes_by_the_targets():
    users, step = multi_antenna(drawn(10, 2, 4)), np.random.default_rng(0).normal(size=10) * 1e-5
    result = solve(users)
    ahead, behind = (solve(users, np.exp(sign * step), start=result.w, method="local").power for sign in (1, -1))
    assert (ahead - behind) / 2 == pytest.approx(result.multipliers @ step, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"serve": 20}, {"threads": 2}])
def test_a_search_stops_with_a_valid_bracket_and_resumes(options, tmp_path):
    users = multi_antenna(drawn(22, 2, 4, 3))
    files = {"checkpoint": tmp_path / "search.npz", "certificate": tmp_path / "proof.json", "gap": 1e-2}
    stopped, whole = (solve(users, node_limit=limit, **files, **options) for limit in (3, None))
    assert stopped.status == "node_limit" and whole.status == "optimal" and whole.nodes > stopped.nodes
    assert stopped.lower_bound <= whole.lower_bound == beamcast.verify(files["certificate"], users).lower_bound


@pytest.mark.parametrize("seed", range(40))
def test_any_options_give_brackets_that_agree_and_a_proof(seed, tmp_path):
    problem = Layered(seed)
    brackets = [problem.bracket(certificate=tmp_path / "proof.json", node_limit=300)]
    beamcast.verify(tmp_path / "proof.json", problem.users)
    lowers, uppers = zip(*brackets, *(problem.bracket(method=method) for method in problem.methods), strict=True)
    assert max(lowers) <= min(uppers)
