"""The search against independent truth."""

import numpy as np
import pytest
from instances import FAMILIES, assert_solved, assert_sound, gaussian, only_bound, planted, two_antenna_optimum
from scipy.linalg import block_diag
from scipy.optimize import nnls
from scipy.stats import unitary_group

import beamcast
from beamcast._solver.branching import nearby

OCTAHEDRON = np.array([[2**0.5, 0], [0, 2**0.5], [1, 1], [1, -1], [1, 1j], [1, -1j]]) / 2**0.5
OCTAHEDRON_OPTIMUM = 2 / (1 - 3**-0.5)  # at the centre of a face; the relaxation says 2


@pytest.mark.parametrize("method", ["global", "acr-bb"])
@pytest.mark.parametrize(
    ("H", "optimum"),
    [
        ([[3, 4j]], 1 / 25),
        ([[2], [0.5j], [-1]], 4),
        ([[1, 0], [0, 2]], 1.25),
        ([[1, 1j], [2, 2j], [-0.5j, 0.5], [1, 1j]], 2),
        ([[1, 0], [0.6, 0.8]], 2 / 1.6),
        ([[1, 0, 0, 0, 0], [0, 0, 0, 1, 0]], 2),
        (OCTAHEDRON, OCTAHEDRON_OPTIMUM),
    ],
)
def test_closed_forms(H, optimum, method):
    assert_solved(H, optimum, method=method)


def test_separate_arrays_add_up():
    assert_solved(block_diag(OCTAHEDRON, [[0.5]]), OCTAHEDRON_OPTIMUM + 4, gap=1e-4)


def test_orthogonal_users():
    gains = np.arange(1.0, 25)
    assert_solved(gains[:, None] * unitary_group.rvs(24, random_state=0), np.sum(gains**-2))


@pytest.mark.parametrize("bound", ["qp", "sdp"])
def test_planted_optima(bound):
    rng = np.random.default_rng(3)
    with only_bound(bound):
        for _ in range(60):
            antennas = rng.integers(2, 7)
            assert_solved(*planted(rng, antennas, rng.integers(2, 2 * antennas), rng.integers(0, 20)))


@pytest.mark.parametrize("bound", ["qp", "sdp"])
@pytest.mark.parametrize("gap", [0.3, 1e-2, 1e-4, 1e-8])
def test_two_antennas_against_enumeration(gap, bound):
    rng = np.random.default_rng(4)
    with only_bound(bound):
        for _ in range(30):
            H = gaussian(rng, rng.integers(2, 13), 2)
            assert_solved(H, two_antenna_optimum(H), gap=gap)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_two_bounds_agree(family):
    """300 instances a family. A loose gap is the harder test: regions are then closed near the optimum."""
    rng = np.random.default_rng(5)
    for seed in range(300):
        H = FAMILIES[family](rng, rng.integers(1, 11), rng.integers(1, 5))
        results = []
        for bound in ("qp", "sdp"):
            with only_bound(bound):
                results.append(beamcast.solve(H, gap=10 ** rng.uniform(-4, -0.5), seed=seed))
            assert_sound(H, results[-1])
            assert results[-1].status == "optimal"
        assert max(r.lower_bound for r in results) <= min(r.power for r in results)


@pytest.mark.parametrize("bound", ["qp", "sdp"])
def test_bounds_hold_when_the_incumbent_is_poor(bound, monkeypatch):
    """With no primal heuristic, only the tree stands between a wrong pruning and a wrong answer."""
    monkeypatch.setattr("beamcast._solver.schedule.policy.FIRST_STARTS", 0)
    monkeypatch.setattr("beamcast._solver.schedule.policy.STEP_HEURISTIC_SHARE", 0.0)
    monkeypatch.setattr("beamcast._solver.schedule.policy.DIVE_HEURISTIC_SHARE", 0.0)
    rng = np.random.default_rng(6)
    for seed in range(60):
        H = beamcast.rayleigh(3, 14, seed)
        reference = beamcast.solve(H, method="acr-bb", gap=1e-7)
        with only_bound(bound):
            result = beamcast.solve(H, gap=10 ** rng.uniform(-3, -0.5))
        assert result.status == "optimal"
        assert result.lower_bound <= reference.power
        assert result.power >= reference.lower_bound


@pytest.mark.parametrize(("antennas", "users"), [(3, 10), (5, 12), (12, 9)])
def test_invariances(antennas, users):
    rng, H = np.random.default_rng(7), beamcast.rayleigh(antennas, users, 1)
    optimum = beamcast.solve(H, gap=1e-8).power
    targets = 10 ** rng.uniform(-4, 4, users)
    for changed, factor, snr in [
        (rng.permutation(H), 1, 1.0),
        (H * np.exp(2j * np.pi * rng.random((users, 1))), 1, 1.0),
        (H @ unitary_group.rvs(antennas, random_state=rng), 1, 1.0),
        (H.conj(), 1, 1.0),
        (np.vstack([H, H[:3], 2j * H[3:5]]), 1, 1.0),
        (np.hstack([H, np.zeros((users, 2))]), 1, 1.0),
        (H * np.sqrt(targets)[:, None], 1, targets),
        *((H * scale, scale**-2, 1.0) for scale in (1e-100, 1e-12, 1e6, 1e100)),
    ]:
        result = assert_solved(changed, optimum * factor, snr=snr)
        assert result.power == pytest.approx(optimum * factor, rel=1e-6)


@pytest.mark.parametrize("decibels", [80, 160, 240, 400])
def test_a_strong_user_in_the_weak_ones_null(decibels):
    gain = 10 ** (decibels / 20)
    for turn in (np.eye(2), unitary_group.rvs(2, random_state=1)):
        assert_solved(np.diag([1, gain]) @ turn, 1 + gain**-2)


def test_targets_and_noise_for_each_user():
    snr, noise = np.array([2.0, 30.0, 0.1]), np.array([1e-13, 2e-13, 5e-12])
    gains = np.array([1e-7, 3e-6, 2e-8])
    assert_solved(np.diag(gains), np.sum(snr * noise / gains**2), snr=snr, noise=noise)


@pytest.mark.parametrize("method", ["global", "local"])
def test_the_answer_is_a_stationary_point_at_any_gap(method):
    for seed in range(10):
        H = beamcast.rayleigh(5, 14, seed)
        w = beamcast.solve(H, gap=0.2, method=method).w
        c = H @ w
        normals = (H.conj() * c[:, None])[np.abs(c) < 1 + 1e-7]
        assert nnls(normals.view(float).T, w.view(float))[1] < 1e-5 * np.linalg.norm(w)


@pytest.mark.parametrize(("antennas", "users"), [(2, 3000), (3, 600)])
def test_short_lists_of_users_change_no_answer(antennas, users, monkeypatch):
    H = beamcast.rayleigh(antennas, users, 0)
    short = beamcast.solve(H)
    monkeypatch.setattr(nearby, "_FEWEST", users)
    whole = beamcast.solve(H)
    assert short.nodes != whole.nodes
    assert short.status == whole.status == "optimal"
    assert short.power == pytest.approx(whole.power, rel=1e-4)


def test_a_gap_finer_than_rounding_is_not_called_optimal():
    result = beamcast.solve(OCTAHEDRON, gap=1e-16)
    assert_sound(OCTAHEDRON, result, OCTAHEDRON_OPTIMUM)
    assert result.status == "feasible"
    assert result.gap < 1e-9


@pytest.mark.parametrize("method", ["global", "acr-bb"])
def test_max_min(method):
    result = beamcast.max_min(OCTAHEDRON * 1e-7, power=3.0, noise=1e-13, method=method, history=True)
    best = 3.0 * 1e-14 / 1e-13 / OCTAHEDRON_OPTIMUM
    assert result.status == "optimal"
    assert np.vdot(result.w, result.w).real <= 3.0
    np.testing.assert_allclose(result.snr, np.abs(OCTAHEDRON * 1e-7 @ result.w) ** 2 / 1e-13, rtol=1e-12)
    assert result.min_snr == result.snr.min()
    assert result.min_snr <= best <= result.upper_bound <= result.min_snr * (1 + 1e-4)
    assert np.all(result.history.lower <= best * (1 + 1e-12))
    assert np.all(result.history.upper >= best)


def test_reference_cases(shared):
    cases = np.load(shared / "reference" / "cases.npz")
    names = [key.removesuffix(".channels") for key in cases.files if key.endswith(".channels")]
    assert names
    for name in names:
        H, power = cases[f"{name}.channels"], np.linalg.norm(cases[f"{name}.w"]) ** 2
        for gap in (1e-2, 1e-4, 1e-6):
            result = beamcast.solve(H, gap=gap)
            assert_sound(H, result)
            assert result.status == "optimal", name
            assert result.lower_bound <= power, name
            assert result.power <= power * (1 + gap), name
