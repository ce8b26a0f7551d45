"""The moment bound against Clarabel, closed forms and the other bounds."""

import _thread
import math
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from instances import FAMILIES, assert_solved, assert_sound, gaussian, moments_first, planted, two_antenna_optimum
from scipy import sparse

import beamcast
from beamcast._jit.pointers import CHECKED
from beamcast._solver.bounds.moment import costs, proof
from beamcast._solver.bounds.moment.coordinates import MomentRegion
from beamcast._solver.bounds.moment.lagrangian import PAIR_WEIGHT, Lagrangian, Multipliers
from beamcast._solver.bounds.moment.solver import MomentSolver
from beamcast._solver.dive import moment, moment_step

clarabel = pytest.importorskip("clarabel")


def finished(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def region_of(H, comparisons=()):
    norms = np.linalg.norm(H, axis=1)
    comparisons = np.array(comparisons, complex).reshape(-1, 2, H.shape[1])
    rows = (H / norms[:, None])[:, None]
    return MomentRegion(rows, 1 / norms, 1e-14, comparisons, np.ones(len(H)), np.zeros(len(H), bool))


def symmetric_basis(order):
    """Columns: an orthonormal basis of the symmetric tensors, in the solver's order."""
    i, a = np.triu_indices(order)
    basis = np.zeros((order, order, len(i)))
    basis[i, a, np.arange(len(i))] = basis[a, i, np.arange(len(i))] = np.where(i == a, 1, math.sqrt(0.5))
    return basis.reshape(order * order, -1)


def localised(forms, Z):
    """E[g_k x x^H] and E[g_k g_l], straight from their definitions."""
    order = forms.shape[1]
    basis = symmetric_basis(order)
    matrices = np.einsum("kji,iajb->kab", forms, (basis @ Z @ basis.T).reshape((order,) * 4))
    return matrices, np.einsum("kab,lba->kl", matrices, forms).real


def quartic(forms, multipliers):
    basis, weights = symmetric_basis(forms.shape[1]), multipliers.matrices + np.tensordot(multipliers.pairs, forms, 1)
    return basis.T @ sum(np.kron(form, weight) for form, weight in zip(forms, weights, strict=True)) @ basis


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("order", "users"), [(1, 1), (2, 3), (3, 7), (4, 8), (7, 9), (8, 6), (9, 15), (17, 17)])
def test_the_kernels_against_plain_formulas(order, users, threads):
    rng, monomials = np.random.default_rng(order), order * (order + 1) // 2
    constraints = region_of(gaussian(rng, users, order), gaussian(rng, 2, 2, order) / order).constraints(0.7)
    forms, V = constraints.forms(), gaussian(rng, 12, monomials).astype(np.complex64)
    before = gaussian(rng, len(forms), order, order) / (10 * order**2)
    before = Multipliers(before + before.conj().swapaxes(1, 2), rng.random((len(forms),) * 2) / (50 * order**2))
    lagrangian = Lagrangian(constraints, len(V), threads)
    lagrangian.centre_on(before)
    with ThreadPoolExecutor(2) as pool:
        value, image = lagrangian.evaluate(V.view(np.float32), float(np.linalg.norm(V)), pool, threads)

    V = V / np.linalg.norm(V)
    matrices, pairs = localised(forms, V.T @ V.conj())
    values, vectors = np.linalg.eigh(before.matrices - matrices)
    positive = (vectors * np.maximum(values, 0)[:, None]) @ vectors.conj().swapaxes(1, 2)
    expected = Multipliers(positive, np.maximum(before.pairs - PAIR_WEIGHT * pairs, 0))
    scale = np.abs(before.matrices - matrices).max()
    for found, true in zip(lagrangian.multipliers(), expected, strict=True):
        np.testing.assert_allclose(found, true, atol=2e-5 * scale)
    np.testing.assert_allclose(image.view(np.complex64), V @ quartic(forms, expected).T, atol=1e-4 * scale)
    total = np.sum(np.abs(positive) ** 2) + np.sum(expected.pairs**2) / PAIR_WEIGHT
    assert value == pytest.approx(total / 2, rel=1e-4, abs=1e-12)


def margin_by_clarabel(forms):
    """The largest t such that some moments have every E[g_k x x^H] >= t I and E[g_k g_l] >= t."""
    size = forms.shape[1] * (forms.shape[1] + 1) // 2

    def packed(matrix):
        real = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
        j, i = np.tril_indices(len(real))
        return real[i, j] * np.where(i == j, 1, math.sqrt(2))

    def column(Z, t):
        matrices, pairs = localised(forms, Z)
        cones = [packed(each - t * np.eye(len(each))) for each in matrices]
        return np.concatenate([[np.trace(Z).real], pairs[np.triu_indices(len(pairs))] - t, packed(Z), *cones])

    units = np.eye(size * size).reshape(-1, size, size)
    columns = [column((E + E.T + 1j * (E - E.T)) / 2, 0) for E in units] + [column(np.zeros((size, size), complex), 1)]
    A, count = sparse.csc_matrix(-np.array(columns).T), len(forms)
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(count * (count + 1) // 2)]
    cones += [clarabel.PSDTriangleConeT(2 * size), *[clarabel.PSDTriangleConeT(2 * forms.shape[1])] * count]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    objective, right = -np.eye(len(columns))[-1], -np.eye(1, A.shape[0])[0]
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((len(columns),) * 2), objective, A, right, cones, settings
    ).solve()
    assert "Solved" in str(solution.status)
    return -solution.obj_val


def can_prove(region, power, rounds=120):
    solver = MomentSolver(region, power, None, 0, lambda: (None, 1), 1)
    for _ in range(rounds):
        solver.aim(power, 5e-3, [])
        finished(solver.take_round())
        if finished(solver.prove(power)):
            return True
    return False


@pytest.mark.parametrize(
    ("antennas", "users", "compared"), [(2, 14, 0), (3, 12, 0), (3, 24, 0), (3, 20, 2), (4, 16, 1)]
)
def test_it_proves_what_clarabel_finds_and_no_more(antennas, users, compared):
    rng = np.random.default_rng(users)
    region = region_of(gaussian(rng, users, antennas), gaussian(rng, compared, 2, antennas))
    low, high = region.radius.max() ** 2, 100.0
    while high > 1.004 * low:
        middle = math.sqrt(low * high)
        is_feasible = margin_by_clarabel(region.constraints(middle).forms()) > -1e-7
        low, high = (low, middle) if is_feasible else (middle, high)
    assert can_prove(region, 0.99 * low)
    assert not can_prove(region, high)


@pytest.mark.parametrize("order", [2, 5, 19, 21, 29])
def test_the_check_agrees_with_the_largest_eigenvalue(order):
    """One more constraint, -|x|^2 >= 0, shifts W to just either side of negative definite."""
    rng = np.random.default_rng(order)
    H = np.vstack([gaussian(rng, 4, order), np.zeros(order)])
    constraints = MomentRegion(
        H[:, None], np.ones(5), 0.0, np.zeros((0, 2, order)), np.ones(5), np.zeros(5, bool)
    ).constraints(1.0)
    factors, pairs = np.tril(gaussian(rng, 5, order, order)), rng.random((5, 5))
    factors[-1] = 0
    multipliers = Multipliers(factors @ factors.conj().swapaxes(1, 2), pairs)
    top = np.linalg.eigvalsh(quartic(constraints.forms(), multipliers))[-1]
    for shift, is_negative in [(1 + 1e-5, True), (1 + 1e-11, False), (1 - 1e-5, False)]:
        factors[-1] = math.sqrt(top * shift) * np.eye(order)
        assert finished(proof.holds(proof.MomentProof(1.0, factors, pairs), constraints)) is is_negative


def test_planted_optima_and_two_antennas():
    rng = np.random.default_rng(3)
    with moments_first() as roots:
        for _ in range(25):
            antennas = rng.integers(2, 7)
            assert_solved(*planted(rng, antennas, rng.integers(2, 2 * antennas), rng.integers(0, 12)), gap=1e-3)
            H = gaussian(rng, rng.integers(2, 13), 2)
            assert_solved(H, two_antenna_optimum(H), gap=1e-3)
    assert roots.count("moments") >= 45


@pytest.mark.parametrize("family", FAMILIES)
def test_it_agrees_with_the_other_bounds(family):
    """A loose gap is the harder test: a power that is refuted is then far from the incumbent's."""
    rng, count = np.random.default_rng(5), 20 if CHECKED else 230
    with moments_first() as roots:
        for seed in range(count):
            H = FAMILIES[family](rng, rng.integers(2, 11), rng.integers(2, 5))
            result = beamcast.solve(H, gap=10 ** rng.uniform(-2.5, -0.5), seed=seed)
            assert_sound(H, result)
            assert result.status == "optimal"
            assert result.lower_bound <= beamcast.solve(H, method="acr-bb", node_limit=3000).power
    assert roots.count("moments") > count / 2


@pytest.mark.parametrize("family", FAMILIES)
def test_it_never_refutes_a_power_that_is_reached(family):
    rng = np.random.default_rng(6)
    for _ in range(6):
        H = FAMILIES[family](rng, rng.integers(2, 11), rng.integers(2, 5))
        with np.errstate(all="ignore"):
            assert not can_prove(region_of(H), beamcast.solve(H, gap=1e-7).power * (1 + 1e-9), rounds=25)


def test_a_poor_incumbent_is_mended_from_the_moments(monkeypatch):
    monkeypatch.setattr("beamcast._solver.schedule.policy.FIRST_STARTS", 1)
    monkeypatch.setattr("beamcast._solver.schedule.policy.DIVE_HEURISTIC_SHARE", 0.0)
    for seed in range(8):
        H = beamcast.rayleigh(5, 16, seed)
        optimum = beamcast.solve(H, method="acr-bb", gap=1e-5).power
        with moments_first():
            assert assert_solved(H, None, gap=5e-3).lower_bound <= optimum


@pytest.mark.parametrize("threads", [1, 2])
def test_global_turns_to_it_by_itself(threads):
    """Without it, this takes over a hundred thousand nodes."""
    H = beamcast.rayleigh(16, 32, 903)
    result = assert_solved(H, None, gap=5e-3, threads=threads)
    assert result.nodes < 60_000
    assert result.power == pytest.approx(0.655166, rel=5e-3)


@pytest.mark.parametrize("draw", [(12, 24, 3000), (12, 24, 3005), (16, 20, 3008)])
def test_a_near_rival_does_not_stall_it_at_a_fine_gap(draw):
    H = beamcast.rayleigh(*draw)
    with moments_first(), mock.patch.object(MomentSolver, "aim", autospec=True, side_effect=MomentSolver.aim) as rounds:
        assert beamcast.solve(H).status == "optimal"
    assert 0 < rounds.call_count < moment_step.MOST_ROUNDS


def test_a_node_limit_still_bounds_the_work():
    """Its tree here has thousands of nodes, which a limit that counted them singly would allow."""
    with mock.patch.object(moment.MomentBound, "search", autospec=True, side_effect=moment.MomentBound.search) as spy:
        assert beamcast.solve(beamcast.rayleigh(16, 64, 0), node_limit=60_000).status == "node_limit"
    assert 0 < spy.call_count < 100


def test_one_thread_repeats_itself():
    first, second = (beamcast.solve(beamcast.rayleigh(16, 32, 904), gap=5e-3) for _ in range(2))
    assert (first.lower_bound, first.nodes) == (second.lower_bound, second.nodes)


def test_a_search_that_is_stopped_keeps_its_bound():
    H = beamcast.rayleigh(12, 40, 0)
    relaxed = beamcast.solve(H, method="sdr").lower_bound
    with moments_first():
        result = beamcast.solve(H, node_limit=3)
    assert_sound(H, result)
    assert (result.status, result.nodes) == ("node_limit", 3)
    assert result.lower_bound > 1.05 * relaxed


@pytest.mark.parametrize("threads", [1, 3])
def test_limits_and_ctrl_c_inside_a_node(threads):
    H = beamcast.rayleigh(40, 60, 0)
    with moments_first():
        assert beamcast.solve(H, time_limit=0.3, threads=threads).status == "time_limit"
        with pytest.raises(beamcast.Interrupted) as caught:
            beamcast.solve(H, threads=threads, progress=lambda _: _thread.interrupt_main())
    assert_sound(H, caught.value.result)


def test_if_it_breaks_down_the_first_tree_goes_on(monkeypatch):
    H = beamcast.rayleigh(4, 16, 0)
    optimum = beamcast.solve(H, gap=1e-8).power
    monkeypatch.setattr(Lagrangian, "evaluate", lambda self, *_: (math.nan, self.moments.image))
    with moments_first() as roots:
        assert_solved(H, optimum, gap=1e-4)
    assert roots == ["sectors"]


def test_it_is_skipped_where_it_would_not_fit():
    assert moment.MomentBound(64, 64).suits(1e-4)
    assert not moment.MomentBound(128, 128).suits(1e-4)
    assert not moment.MomentBound(32, 32).suits(1e-7)
    bound = moment.MomentBound(64, 64)
    assert bound.most_at_once * costs.memory(64, 64, 0) < 2e9
