import numpy as np
import pytest
from instances import FAMILIES, assert_sound, planted

import beamcast

daqp = pytest.importorskip("daqp")

HEURISTICS = ["sdr", "sla", "mu", "mu-sla", "am", "lli", "qr-dl", "local"]
WITHOUT_CHANCE = ["am", "lli"]
PAPER_SIZES = [(2, m) for m in range(8, 65, 8)] + [(4, m) for m in range(8, 41, 8)]
PAPER_SIZES += [(6, 8), (6, 16), (6, 24), (8, 8), (8, 16)]


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize("family", FAMILIES)
def test_answers_are_feasible_and_bounds_valid(family, method):
    rng = np.random.default_rng(8)
    for _ in range(12):
        H = FAMILIES[family](rng, rng.integers(1, 11), rng.integers(1, 6))
        result, best = beamcast.solve(H, method=method), beamcast.solve(H)
        assert_sound(H, result)
        assert result.status == "feasible"
        assert result.lower_bound <= best.power
        assert result.power >= best.lower_bound


@pytest.mark.parametrize("method", HEURISTICS)
def test_seeded_and_free_of_scale(method):
    H = beamcast.rayleigh(4, 20, 0)
    result = beamcast.solve(H, method=method, seed=3)
    assert np.array_equal(beamcast.solve(H, method=method, seed=3).w, result.w)
    assert np.array_equal(beamcast.solve(H, method=method, seed=4).w, result.w) == (method in WITHOUT_CHANCE)
    for scale in (1e-12, 1e6):
        assert beamcast.solve(H * scale, method=method, seed=3).power * scale**2 == pytest.approx(result.power, 1e-3)
    assert beamcast.max_min(H, power=2, method=method, seed=3).min_snr == pytest.approx(2 / result.power)


def test_sdr_finds_the_optimum_when_its_solution_has_rank_one():
    H, optimum = planted(np.random.default_rng(9), 5, 4, 10)
    result = beamcast.solve(H, method="sdr")
    assert (result.lower_bound, result.power) == pytest.approx((optimum, optimum), rel=1e-6)


def test_mu_settles_on_a_fixed_point_of_its_update():
    for seed in range(20):
        H = beamcast.rayleigh(6, 20, seed)
        w = beamcast.solve(H, method="mu").w
        w = w / np.linalg.norm(w)
        c = H @ w
        update = H.conj().T @ (c / (np.abs(c) ** 2 + 1e-3 * np.min(np.linalg.norm(H, axis=1)) ** 2))
        np.testing.assert_allclose(update / np.linalg.norm(update), w, atol=1e-5)


def test_mu_sla_is_one_step_of_the_papers_approximation():
    H = beamcast.rayleigh(4, 12, 0)
    c = H @ beamcast.solve(H, method="mu").w
    A = (2 * H.conj() * c[:, None]).view(float)  # |v|^2 + 2 v.(c - v) >= 1
    step = daqp.solve(np.eye(8), np.zeros(8), A, np.full(12, 1e30), 1 + np.abs(c) ** 2)[0].view(complex)
    expected = np.linalg.norm(step) ** 2 / np.min(np.abs(H @ step)) ** 2
    assert beamcast.solve(H, method="mu-sla").power == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("antennas", "users"), PAPER_SIZES)
def test_local_is_within_one_percent_on_average(antennas, users):
    draws = [beamcast.rayleigh(antennas, users, seed) for seed in range(30)]
    gaps = [beamcast.solve(H, method="local").power / beamcast.solve(H).lower_bound - 1 for H in draws]
    assert np.mean(gaps) < 0.01


@pytest.mark.slow
def test_local_beats_the_others_on_a_large_instance():
    H = beamcast.rayleigh(16, 200, 0)
    powers = {method: beamcast.solve(H, method=method).power for method in HEURISTICS}
    assert min(powers, key=powers.get) == "local"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", HEURISTICS)
def test_targets_whose_squares_underflow(method):
    assert 1e200 <= beamcast.solve(np.diag([1, 1e-100, 1e100]), method=method).power < 1e201
