"""Phase-only weights, against closed forms, enumeration, SCIP and Clarabel."""

import tracemalloc

import numpy as np
import pytest
from instances import FAMILIES, best_phases, gaussian, only_phase_bound

import beamcast
from beamcast._frontends.reproduce.general_solvers import run_model
from benchmarks.models import General

METHODS = ("global", "local", "sdr")


def assert_sound(H, result, direct=0, noise=1.0, bits=None, optimum=None):
    np.testing.assert_allclose(abs(result.w), 1, rtol=1e-15)
    if bits:
        np.testing.assert_allclose(result.w ** (2**bits), 1, atol=1e-10)
    np.testing.assert_allclose(result.snr, abs(direct + H @ result.w) ** 2 / noise, rtol=1e-9)
    assert result.min_snr == result.snr.min() <= result.upper_bound
    assert result.served.tolist() == list(range(len(H)))
    if optimum is not None:
        assert result.min_snr <= optimum * (1 + 1e-9)
        assert result.upper_bound >= optimum * (1 - 1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("elements", [1, 7, 8, 9, 3000])
def test_one_user_adds_every_path_in_phase(elements, method):
    H, direct = beamcast.rayleigh(elements, 1, 0) * 1e-7, 2e-7j
    optimum = (abs(H).sum() + abs(direct)) ** 2 / 1e-12
    assert_sound(H, result := beamcast.phase_only(H, direct, 1e-12, method=method), direct, 1e-12, optimum=optimum)
    assert result.gap < 1e-9


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_one_user_with_levels_rounds_towards_the_best_direction(bits):
    h, levels = beamcast.rayleigh(200, 1, 1)[0], np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    turning = np.sort((np.angle(h) + np.pi / 2**bits) % (2 * np.pi / 2**bits))
    directions = np.exp(1j * (turning + 1e-9))
    choices = (h[:, None] * levels / directions[:, None, None]).real.argmax(axis=-1)
    optimum = max(abs(levels[choices] @ h) ** 2)
    result = beamcast.phase_only([h], bits=bits, gap=1e-7)
    assert_sound(h[None], result, bits=bits, optimum=optimum)
    assert result.status == "optimal"


@pytest.mark.parametrize("family", FAMILIES)
def test_levels_against_enumeration(family):
    rng = np.random.default_rng(0)
    for _ in range(30):
        bits, users = rng.choice([1, 1, 2, 2, 3, 5]), rng.integers(1, 10)
        H = FAMILIES[family](rng, users, rng.integers(1, 14 // bits + 1)) + 0j
        direct = gaussian(rng, users) * abs(H).max(axis=1) * rng.choice([0, 0.3, 3])
        if (optimum := best_phases(H, direct, bits)) < 1e-20 * abs(H).max() ** 2:
            continue
        for bound in ("reach", "hull")[: 1 + (users < 6)]:
            with only_phase_bound(bound):
                result = beamcast.phase_only(H, direct, bits=bits, gap=10 ** rng.uniform(-6, -1))
            assert_sound(H, result, direct, bits=bits, optimum=optimum)
            assert result.status == "optimal"
        for method in METHODS[1:]:
            assert_sound(
                H, beamcast.phase_only(H, direct, bits=bits, method=method), direct, bits=bits, optimum=optimum
            )


@pytest.mark.parametrize("family", FAMILIES)
def test_the_bounds_for_continuous_phases_agree(family):
    rng = np.random.default_rng(1)
    for _ in range(20):
        H = FAMILIES[family](rng, users := rng.integers(1, 7), rng.integers(1, 7)) + 0j
        direct, noise = gaussian(rng, users) * abs(H).max(axis=1) * rng.choice([0, 1]), rng.uniform(0.5, 2, users)
        results = [beamcast.phase_only(H, direct, noise, method=method) for method in METHODS[1:]]
        for bound in ("qp", "sdp", "hull"):
            with only_phase_bound(bound):
                results.append(beamcast.phase_only(H, direct, noise, gap=10 ** rng.uniform(-4, -1), node_limit=10**6))
            assert results[-1].status == "optimal", bound
        for result in results:
            assert_sound(H, result, direct, noise)
        assert max(result.min_snr for result in results) <= min(result.upper_bound for result in results)
        fine = beamcast.phase_only(H, direct, noise, bits=3, gap=0.1)
        assert fine.min_snr <= min(result.upper_bound for result in results)


@pytest.mark.parametrize("bits", [None, 2])
@pytest.mark.parametrize("seed", range(2))
def test_against_scip(seed, bits):
    pytest.importorskip("pyscipopt")
    H = beamcast.rayleigh(3 if bits is None else 5, 3, seed)
    outcome = run_model(General("phase_only", H, bits=bits), "scip", 1e-4, 60)
    assert outcome.finished
    assert beamcast.phase_only(H, bits=bits).min_snr == pytest.approx(-outcome.lower, rel=3e-4)


@pytest.mark.parametrize(("elements", "users"), [(4, 12), (8, 8), (12, 3)])
def test_the_sdrs_bound_against_a_dense_solver(elements, users):
    """The most t with diag(Y) = 1, from Clarabel in real form."""
    clarabel = pytest.importorskip("clarabel")
    from scipy import sparse

    H, (j, i) = beamcast.rayleigh(elements, users, 0), np.tril_indices(2 * elements)

    def form(row):
        square = np.outer(row.conj(), row)
        return np.block([[square.real, -square.imag], [square.imag, square.real]])[i, j] * np.where(i == j, 1, 2**0.5)

    rows = [[*form(row), 0] for row in np.eye(elements) + 0j] + [[*-form(row), 1] for row in H]
    A = sparse.csc_matrix(np.vstack([rows, -np.eye(len(i), len(i) + 1)]))
    cones = [clarabel.ZeroConeT(elements), clarabel.NonnegativeConeT(users), clarabel.PSDTriangleConeT(2 * elements)]
    (settings := clarabel.DefaultSettings()).verbose = False
    b, cost, zero = (
        (np.arange(A.shape[0]) < elements) * 1.0,
        -np.eye(len(i) + 1)[-1],
        sparse.csc_matrix((len(i) + 1,) * 2),
    )
    value = -clarabel.DefaultSolver(zero, cost, A, b, cones, settings).solve().obj_val
    assert value * (1 - 1e-6) <= beamcast.phase_only(H, method="sdr").upper_bound <= value * (1 + 1e-4)


@pytest.mark.parametrize("bits", [None, 2])
@pytest.mark.parametrize("method", METHODS)
def test_a_user_with_only_the_direct_link_and_an_element_that_reaches_nobody(method, bits):
    H = np.array([[0, 0, 0], [1, 0, 1j]])
    for direct, best in (([1.5, 0], 2.25), ([5, 1], 9)):
        assert_sound(
            H, result := beamcast.phase_only(H, direct, bits=bits, method=method), direct, bits=bits, optimum=best
        )
        assert result.min_snr == pytest.approx(best)
    assert beamcast.phase_only(0 * H, [2, 3j], bits=bits, method=method).min_snr == pytest.approx(4)


@pytest.mark.parametrize("method", METHODS)
def test_phases_that_must_silence_someone_are_still_an_answer(method):
    result = beamcast.phase_only([[1, 1], [1, -1]], bits=1, method=method)
    assert (result.min_snr, result.status) == (0, "feasible")
    assert result.upper_bound < (1e-20 if method == "global" else 5)


@pytest.mark.parametrize(
    ("elements", "users", "bits"), [(8, 16, None), (20, 8, None), (12, 8, 2), (200, 4, None), (100, 3, 1)]
)
def test_threads_limits_and_history(elements, users, bits):
    H = beamcast.rayleigh(elements, users, 0)
    best = beamcast.phase_only(H, bits=bits, gap=1e-3, threads=2, history=True)
    assert best.status == "optimal"
    assert np.all(np.diff(best.history.upper) <= 0)
    for limit in ({"node_limit": 1}, {"node_limit": 30}, {"time_limit": 1e-4}):
        assert_sound(H, result := beamcast.phase_only(H, bits=bits, **limit), bits=bits)
        assert result.status in limit
        assert result.upper_bound >= best.min_snr


@pytest.mark.parametrize("method", METHODS)
def test_memory_grows_with_the_elements_and_not_with_their_square(method):
    peaks = []
    for elements in (8, 1000, 10_000):
        H = beamcast.rayleigh(elements, 3, 0)
        tracemalloc.start()
        beamcast.phase_only(H, method=method, gap=0.1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 20 * peaks[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"bits": 0}, "bits must be a whole number of at least 1"),
        ({"bits": 1.5}, "bits must be a whole"),
        ({"bits": 17}, "at most 16"),
        ({"direct": [1, 2, 3]}, "each of the 2 users"),
        ({"direct": [1, np.nan]}, "direct holds NaN"),
        ({"direct": [0, 1]}, "all zero for user 0"),
        ({"direct": 1, "noise": 1e-300}, "beyond floating point"),
        ({"direct": 1, "method": "mu"}, "phase_only needs the method global or sdr or local"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(beamcast.InputError, match=cause):
        beamcast.phase_only([[0, 0], [1, 2]], **arguments)
