"""Several beams, against Clarabel's solution of the relaxation."""

from fractions import Fraction

import numpy as np
import pytest
from instances import FAMILIES, gaussian
from scipy import sparse

import beamcast
from beamcast import Infeasible, InputError, multibeam, rayleigh
from beamcast._methods.beams import BeamSearch

clarabel = pytest.importorskip("clarabel")


def relaxation(H, antenna_power=None):
    """min tr W, on the real matrix of twice the order. Infinite if Clarabel finds none."""
    antennas = H.shape[1]
    rows, columns = np.tril_indices(2 * antennas)

    def gains(channels):
        parts = [np.hstack([channels.real, -channels.imag]), np.hstack([channels.imag, channels.real])]
        return sum(part[:, rows] * part[:, columns] for part in parts) * np.where(rows == columns, 1, 2**0.5)

    own, limited = gains(np.eye(antennas)), antennas * (antenna_power is not None)
    A = sparse.csc_matrix(np.vstack([-gains(H), own[:limited], -np.eye(len(rows))]))
    b = np.concatenate([-np.ones(len(H)), np.full(limited, antenna_power, float), np.zeros(len(rows))])
    cones, settings = (
        [clarabel.NonnegativeConeT(len(H) + limited), clarabel.PSDTriangleConeT(2 * antennas)],
        clarabel.DefaultSettings(),
    )
    settings.verbose = False
    found = clarabel.DefaultSolver(sparse.csc_matrix((len(rows),) * 2), own.sum(axis=0), A, b, cones, settings).solve()
    return found.obj_val if "Solved" in str(found.status) else np.inf


def exact_gains(H, W):
    (a, b), (c, d) = ((np.vectorize(Fraction)(part) for part in (M.real + 0.0, M.imag + 0.0)) for M in (H, W))
    return ((a @ c - b @ d) ** 2 + (a @ d + b @ c) ** 2).sum(axis=1)


def assert_feasible(H, result, antenna_power=np.inf):
    assert min(exact_gains(H, result.w)) >= 1 and max(exact_gains(np.eye(len(result.w)), result.w)) <= antenna_power
    assert result.snr == pytest.approx((abs(H @ result.w) ** 2).sum(axis=1))
    assert result.lower_bound <= result.power == pytest.approx((abs(result.w) ** 2).sum())


@pytest.mark.parametrize("size", [(1, 4), (3, 1), (2, 30), (4, 8), (4, 40), (8, 5), (8, 24)])
def test_any_number_of_beams_attains_the_relaxation(size):
    for seed in range(3):
        value, result = relaxation(H := rayleigh(*size, seed)), multibeam(H, beams=None, gap=1e-6)
        assert_feasible(H, result)
        assert result.status == "optimal" and result.power == pytest.approx(value, rel=2e-6)
        assert result.lower_bound <= value * (1 + 1e-7) and result.w.shape[1] ** 2 <= size[1]


@pytest.mark.parametrize("family", FAMILIES)
def test_two_beams_are_exact_up_to_eight_users(family):
    rng = np.random.default_rng(0)
    for antennas, users in [(2, 8), (3, 8), (4, 7), (8, 8), (12, 5)]:
        result = multibeam(H := FAMILIES[family](rng, users, antennas))
        assert_feasible(H, result)
        assert result.w.shape == (antennas, 2) and result.status == "optimal"
        assert result.lower_bound <= beamcast.solve(H, method="local").power


@pytest.mark.parametrize("gains", [np.ones(9), np.logspace(-3, 3, 9)])
def test_orthogonal_users_need_one_beam_though_the_relaxation_has_full_rank(gains):
    result = multibeam(np.diag(gains), beams=None)
    assert result.w.shape == (9, 1) and result.power == pytest.approx((gains**-2).sum(), rel=1e-6)


def test_fewer_beams_than_the_rank_lie_between_one_beam_and_the_bound():
    for seed in range(2):
        value, single = relaxation(H := rayleigh(4, 40, seed)), beamcast.solve(H)
        one, two, five = (multibeam(H, beams) for beams in (1, 2, 5))
        assert_feasible(H, two)
        assert (one.status, two.status, five.status) == ("feasible", "feasible", "optimal")
        assert single.lower_bound <= one.power and value * 1.001 < two.power < min(0.9 * single.power, 1.1 * value)
        assert two.lower_bound == pytest.approx(value, rel=1e-6) and not five.w[:, 4].any()


def test_a_planted_pair_of_beams_is_found():
    """Only a rank of two serves these users at the least power."""
    rng = np.random.default_rng(0)
    inner = gaussian(rng, 60, 2)
    inner = (
        np.concatenate([inner, inner.conj()[:, ::-1] * [1, -1]]) / np.tile(np.linalg.norm(inner, axis=1), 2)[:, None]
    )
    result = multibeam(inner @ np.linalg.qr(gaussian(rng, 5, 2)).Q.T, snr=3, noise=1e-12)
    assert result.status == "optimal" and result.power == pytest.approx(6e-12, rel=1e-6, abs=0)


@pytest.mark.parametrize("size", [(3, 1), (4, 4), (4, 20), (8, 12)])
def test_limits_for_each_antenna(size):
    for seed, share in enumerate([0.95, 0.8, 0.6, 0.2]):
        H = rayleigh(*size, seed)
        limit = share * (abs(multibeam(H, None).w) ** 2).sum(axis=1).max()
        if (value := relaxation(H, limit)) < np.inf:
            assert_feasible(H, result := multibeam(H, None, antenna_power=limit), limit)
            assert result.status == "optimal" and result.power == pytest.approx(value, rel=1e-5)
            if share > 0.9 or sum(size) <= 8:
                assert_feasible(H, two := multibeam(H, 2, antenna_power=limit), limit)
                assert two.status == "optimal" or sum(size) > 8
            continue
        with pytest.raises(Infeasible) as verdict:
            multibeam(H, None, antenna_power=limit)
        least, enough = (limit * 10 ** (fall / 10) for fall in verdict.value.decibels)
        assert verdict.value.proved and relaxation(H, least * 0.999) == np.inf > relaxation(H, enough * 1.001)


def test_an_antenna_that_is_off_and_beams_that_are_too_few():
    H = rayleigh(4, 9, 0)
    result = multibeam(H, None, antenna_power=[0, np.inf, np.inf, np.inf])
    assert not result.w[0].any() and result.power == pytest.approx(relaxation(H[:, 1:]), rel=1e-5)
    all_round = np.array([[1, turn] for turn in (1, 1j, -1, -1j)])
    assert multibeam(all_round, 2, antenna_power=0.51).power == pytest.approx(1)
    with pytest.raises(Infeasible, match="more beams") as verdict:
        multibeam(all_round, 1, antenna_power=0.51)
    assert not verdict.value.proved


def test_a_limit_or_ctrl_c_leaves_an_answer(monkeypatch):
    H = rayleigh(12, 150, 0)
    assert_feasible(H, result := multibeam(H, time_limit=1e-4))
    assert result.status == "time_limit" and result.lower_bound <= multibeam(H, None).power
    monkeypatch.setattr(BeamSearch, "_polish", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
    with pytest.raises(beamcast.Interrupted) as stop:
        multibeam(H)
    assert_feasible(H, stop.value.result)


@pytest.mark.parametrize("beams", [0, 1.5, "any", True, 10**9])
def test_bad_numbers_of_beams(beams):
    with pytest.raises(InputError, match="beams must be"):
        multibeam(rayleigh(2, 3), beams)
