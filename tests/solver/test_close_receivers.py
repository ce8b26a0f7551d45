"""Protected receivers at neighbouring angles, whose channels are nearly dependent."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from instances import assert_sound, assert_within, gaussian, steering
from scipy.optimize import minimize

import beamcast
from beamcast._blocks.limits.basis import accurate_product


def sector(antennas, users):
    return steering(antennas, np.linspace(-30, 30, users))


def best_of_scipy(H, G, interference):
    """SLSQP from many starts, in coordinates where the limits are about a ball."""
    n, rng, best = H.shape[1], np.random.default_rng(0), np.inf
    T = np.linalg.inv(np.linalg.qr(np.vstack([G / interference**0.5, np.eye(n)]), mode="r"))

    def slacks(z):
        w = T @ z.view(complex)
        return np.append(abs(H @ w) ** 2 - 1, 1 - abs(G @ w) ** 2 / interference)

    for _ in range(12):
        found = minimize(
            lambda z: np.linalg.norm(T @ z.view(complex)) ** 2,
            rng.normal(size=2 * n),
            constraints={"type": "ineq", "fun": lambda z: slacks(z.copy())},
            options={"maxiter": 400, "ftol": 1e-12},
        )
        best = min(best, found.fun) if slacks(found.x).min() > -1e-7 else best
    return best


@pytest.mark.parametrize(
    ("degrees", "interference"), [([45, 48, 51, 54], 1e-6), ([45, 48], 1e-4), ([50, 50.5, 51], 1e-8)]
)
def test_they_are_proved(degrees, interference, tmp_path):
    H, limits = sector(8, 8), {"protect": steering(8, degrees), "interference": interference}
    result = beamcast.solve(H, **limits, certificate=tmp_path / "proof.json")
    assert result.status == beamcast.solve(H, **limits).status == "optimal"
    assert_sound(H, result)
    assert_within(result.w, **limits)
    assert beamcast.verify(tmp_path / "proof.json").gap <= 1.01e-4
    assert result.power == pytest.approx(best_of_scipy(H, *limits.values()), rel=1e-4)


@pytest.mark.parametrize(("antennas", "users", "degrees"), [(16, 8, range(45, 73, 3)), (12, 10, range(-70, -50, 4))])
def test_a_looser_limit_is_never_worse(antennas, users, degrees):
    H, G = sector(antennas, users), steering(antennas, degrees)
    results = [beamcast.solve(H, protect=G, interference=limit) for limit in [0, *10.0 ** np.arange(-18, 0, 3)]]
    assert all(looser.power <= tighter.power * (1 + 1e-4) for tighter, looser in itertools.pairwise(results))
    assert all(result.status == "optimal" for result in [results[0], *results[3:]])


def test_nulls_a_degree_apart_leave_a_beamformer():
    H, G = sector(16, 6), steering(16, range(40, 51))
    result = beamcast.solve(H, protect=G, interference=0)
    assert_within(result.w, protect=G, interference=0)
    # Nulls of a line are roots of a polynomial, so the null space is known exactly.
    factor = np.poly(G[:, 1])[::-1]
    free = np.linalg.qr(np.array([np.pad(factor, (i, 4 - i)) for i in range(5)]).T).Q
    assert result.status == "optimal"
    assert result.power == pytest.approx(beamcast.solve(H @ free).power, rel=1e-3)


def test_a_null_among_very_many_antennas_needs_no_square_matrix():
    H, G = beamcast.rayleigh(50_000, 3, 0), beamcast.rayleigh(50_000, 1, 1)
    projected = H - (H @ G.conj().T) @ G / np.vdot(G, G)
    assert beamcast.solve(H, protect=G, interference=0).power == pytest.approx(
        beamcast.solve(projected).power, rel=1e-4
    )


@pytest.mark.parametrize("interference", [1e-30, 1e-40, 1e-300])
def test_a_limit_below_rounding_is_refused(interference):
    with pytest.raises(beamcast.InputError, match="make it 0"):
        beamcast.max_min(beamcast.rayleigh(4, 8), protect=beamcast.rayleigh(4, 2, 1), interference=interference)


def test_the_accurate_product_survives_cancellation():
    rng = np.random.default_rng(0)
    A = gaussian(rng, 1, 9).real / 4
    B = np.linalg.svd(A).Vh[1:2].T
    exact = sum(Fraction(a) * Fraction(b) for a, b in zip(A[0], B[:, 0], strict=True))
    assert accurate_product(A + 0j, B + 0j).item().real == pytest.approx(float(exact), rel=1e-9, abs=0)
