"""The heuristics am, lli and qr-dl, against the rules that docs/heuristics.md states."""

import _thread
import itertools
import time

import numpy as np
import pytest
from instances import assert_sound, gaussian, planted, reduced
from scipy import sparse
from scipy.optimize import nnls

import beamcast
from beamcast._methods import METHODS, lli
from beamcast._solver.search import run as running
from beamcast._solver.search.run import Run, Settings

clarabel = pytest.importorskip("clarabel")

every_method = pytest.mark.parametrize("method", ["am", "lli", "qr-dl"])
H = beamcast.rayleigh(4, 12, 1)


def needed(H, w):
    return np.linalg.norm(w) ** 2 / np.min(np.abs(H @ w)) ** 2


def started_at(w, method, node_limit=None):
    """The power that a method reaches on H."""
    problem = reduced(H)
    run = Run(problem, Settings(method, 1e-4, None, node_limit, 1, 0, False), time.perf_counter())
    run.start = problem.reduction.apply(w)
    METHODS[method].solve(run)
    return needed(H, problem.beamformer(run.best[1]))


def damped_lozano(H, w, first_step, steps=5000):
    weakest, powers = np.linalg.norm(H, axis=1).min(), [needed(H, w)]
    for t in range(1, steps + 1):
        heard = np.abs(H @ w)
        h = H[heard < heard.min() * (1 + 5e-7)][0].conj() / weakest
        w = w + first_step * np.outer(h, h.conj()) @ w / np.ceil(t / 10)
        w /= np.linalg.norm(w)
        powers.append(needed(H, w))
    return min(powers)


def orthogonalised(H, order):
    Q, R = np.linalg.qr(H[list(order)].conj().T)
    heard, weights = R.conj().T, np.zeros(len(order), complex)
    for i, row in enumerate(heard):
        c = row @ weights
        weights[i] = max(1 - abs(c), 0) * np.exp(1j * np.angle(c)) / row[i]
    return Q @ weights


def leading_of_clarabels(H, cost):
    """The leading eigenvector, and the trace, of argmin tr(cost W) subject to h_k^H W h_k >= 1, solved in real form."""
    n = H.shape[1]
    j, i = np.tril_indices(2 * n)
    weights = np.where(i == j, 1, np.sqrt(2))
    packed = [
        np.block([[A.real, -A.imag], [A.imag, A.real]])[i, j] * weights for A in [cost, *map(np.outer, H.conj(), H)]
    ]
    A, b = np.vstack([packed[1:], np.eye(len(i))]), np.r_[np.ones(len(H)), np.zeros(len(i))]
    cones, settings = [clarabel.NonnegativeConeT(len(H)), clarabel.PSDTriangleConeT(2 * n)], clarabel.DefaultSettings()
    settings.verbose = False
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((len(i), len(i))), packed[0], sparse.csc_matrix(-A), -b, cones, settings
    )
    X = np.zeros((2 * n, 2 * n))
    X[i, j] = X[j, i] = solver.solve().x / weights
    W = X[:n, :n] + X[n:, n:] + 1j * (X[n:, :n] - X[:n, n:])
    return np.linalg.eigh(W)[1][:, -1], np.trace(W).real


def alternated(H, v, steps):
    """The least power after each step."""
    weight, identity, powers = 1, np.eye(len(v)), [needed(H, v)]
    for _ in range(steps):
        v, trace = leading_of_clarabels(H, identity + weight * (identity - np.outer(v, v.conj())))
        powers.append(needed(H, v))
        weight *= 2 if powers[-1] > trace * (1 + 1e-4) else 1
    return np.minimum.accumulate(powers)


@pytest.mark.parametrize(("antennas", "users"), [(2, 8), (4, 16), (8, 6)])
def test_lli_is_damped_lozano_from_the_best_average_snr(antennas, users):
    H = beamcast.rayleigh(antennas, users, 2)
    expected = damped_lozano(H, np.linalg.svd(H)[2][0].conj(), 1)
    assert beamcast.solve(H, method="lli").power == pytest.approx(expected, rel=1e-3)  # steps amplify rounding


@pytest.mark.parametrize("seed", range(4))
def test_qr_dl_refines_the_best_orthogonalisation(seed, monkeypatch):
    H = beamcast.rayleigh(3, 4, seed)  # 200 random orders hold all 24
    w = min((orthogonalised(H, order) for order in itertools.permutations(range(4), 3)), key=lambda w: needed(H, w))
    for steps in (0, 300):
        monkeypatch.setattr(lli, "_MOST_STEPS", steps)
        assert beamcast.solve(H, method="qr-dl").power == pytest.approx(damped_lozano(H, w, 0.3, steps), rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_am_takes_the_steps_that_clarabel_takes(seed):
    H = beamcast.rayleigh(4, 20, seed)
    v, bound = leading_of_clarabels(H, np.eye(4))
    for limit, power in enumerate(alternated(H, v, 5), 1):
        result = beamcast.solve(H, method="am", node_limit=limit)
        assert (result.status, result.nodes) == ("node_limit", limit)
        assert result.power == pytest.approx(power, rel=5e-3)
        assert result.lower_bound == pytest.approx(bound, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_am_ends_at_a_stationary_point(seed):
    """There, w is a non-negative mix of the binding users' h_k (h_k^H w)."""
    H = beamcast.rayleigh(4, 12, seed)
    w = beamcast.solve(H, method="am").w
    c = H @ w
    normals = (H.conj() * c[:, None])[np.abs(c) < 1.001]
    assert nnls(normals.view(float).T, w.view(float))[1] < 1e-2 * np.linalg.norm(w)


def test_am_stops_at_a_relaxation_of_rank_one():
    H, optimum = planted(np.random.default_rng(9), 5, 4, 10)
    result = beamcast.solve(H, method="am")
    assert (result.lower_bound, result.power, result.nodes) == pytest.approx((optimum, optimum, 1), rel=1e-6)


def test_the_iterations_begin_at_a_given_start():
    w = gaussian(np.random.default_rng(0), 4)
    expected = damped_lozano(H, w, 1), damped_lozano(H, w, 0.3)
    assert (started_at(w, "lli"), started_at(w, "qr-dl")) == pytest.approx(expected, rel=1e-3)
    assert started_at(w, "am", 3) == pytest.approx(alternated(H, w / np.linalg.norm(w), 3)[-1], rel=5e-3)


@every_method
def test_a_start_that_reaches_nobody_is_left(method):
    assert started_at(np.zeros(4, complex), method) < 2 * beamcast.solve(H).power


@every_method
@pytest.mark.parametrize(
    ("channels", "optimum"),
    [
        ([[3, 4j]], 1 / 25),
        ([[2], [0.5j], [-1]], 4),
        ([[1, 1j], [2j, -2], [1, 1j]], 1 / 2),
        (np.eye(4), 4),
        (np.eye(3, 5) * [1, 2, 4, 0, 0], 21 / 16),
        (np.vstack([np.eye(3)] * 2), 3),
        (np.diag([1, 1e-70, 1e70]), 1e140),
    ],
    ids=["one user", "one antenna", "parallel", "identity", "few users", "repeated", "far apart"],
)
def test_closed_forms(channels, optimum, method):
    result = beamcast.solve(channels, method=method)
    assert_sound(channels, result, optimum)
    assert result.power == pytest.approx(optimum, rel=1e-2)


@every_method
def test_targets_count_as_gains_and_neither_phases_nor_axes_matter(method):
    rng = np.random.default_rng(3)
    snr, turned = rng.uniform(0.1, 10, len(H)), H @ np.linalg.qr(gaussian(rng, 4, 4))[0]
    turned *= (np.sqrt(snr) * np.exp(2j * np.pi * rng.random(len(H))))[:, None]
    result = beamcast.solve(1e-7 * turned, snr, method=method)
    assert_sound(1e-7 * turned, result, snr=snr)
    assert result.power == pytest.approx(1e14 * beamcast.solve(H, method=method).power, rel=1e-3)


@every_method
def test_scale_changes_nothing_where_steps_amplify_rounding(method):
    for seed in range(6):
        H = beamcast.rayleigh(2, 64, seed)
        small, large = (beamcast.solve(H * scale, method=method).power * scale**2 for scale in (1e-7, 1e7))
        assert small == pytest.approx(large, rel=1e-9)


@every_method
def test_history_falls_to_the_answer(method):
    result = beamcast.solve(H, method=method, history=True)
    assert len(result.history.upper) > 3
    assert np.all(np.diff(result.history.upper) <= 0)
    assert np.all(np.diff(result.history.iteration) >= 0)
    assert result.history.upper[-2] == pytest.approx(result.power)


@every_method
@pytest.mark.parametrize("channels", [np.eye(5), beamcast.rayleigh(8, 3000, 0)], ids=["identity", "many users"])
def test_no_time_means_no_steps_and_a_sound_answer(channels, method):
    result = beamcast.solve(channels, method=method, time_limit=1e-9)
    assert_sound(channels, result)
    assert result.status == "time_limit"
    assert result.iterations <= 1


@every_method
def test_ctrl_c_carries_the_best_answer(method, monkeypatch):
    monkeypatch.setattr(running, "_REPORT_SECONDS", 0)
    seen = []

    def interrupt(progress):
        seen.append(progress.upper)
        if len(seen) == 3:
            _thread.interrupt_main()

    with pytest.raises(beamcast.Interrupted) as caught:
        beamcast.solve(H, method=method, progress=interrupt)
    assert_sound(H, caught.value.result)
    assert caught.value.result.power <= seen[-1] * (1 + 1e-9)
