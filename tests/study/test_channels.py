import numpy as np
import pytest

import beamcast
from beamcast._model.channels import MODELS, named_model


def test_rayleigh_keeps_its_recipe():
    rng = np.random.default_rng([3, 5, 7])
    expected = (rng.normal(size=(5, 3)) + 1j * rng.normal(size=(5, 3))) / np.sqrt(2)
    assert np.array_equal(beamcast.rayleigh(antennas=3, users=5, seed=7), expected)


@pytest.mark.parametrize("name", MODELS)
def test_the_seed_decides_the_draw(name):
    model = named_model(name)
    assert model(3, 5, 1).shape == (5, 3)
    assert np.array_equal(model(3, 5, 1), model(3, 5, 1))
    assert not np.allclose(model(3, 5, 1), model(3, 5, 2))


@pytest.mark.parametrize("k", [0, 1, 9])
def test_rician_has_the_moments_of_its_k_factor(k):
    power = abs(named_model(f"rician:k={k}")(2, 100_000, 0)) ** 2
    assert power.mean() == pytest.approx(1, rel=0.01)
    assert power.var() == pytest.approx((1 + 2 * k) / (1 + k) ** 2, rel=0.03)


def test_correlated_has_the_exponential_covariance():
    H = named_model("correlated:rho=0.8")(4, 100_000, 0)
    apart = abs(np.subtract.outer(np.arange(4), np.arange(4)))
    assert np.allclose(H.conj().T @ H / len(H), 0.8**apart, atol=0.015)


def test_line_of_sight_users_fill_the_sector_evenly():
    H = named_model("los: exponent=3, near=20, far=200, sector=60")(3, 20_000, 0)
    distance = 200 * abs(H[:, 0]) ** (-2 / 3)
    angle = np.degrees(np.arcsin(-np.angle(H[:, 1] / H[:, 0]) / np.pi))
    assert np.allclose(H[:, 2] / H[:, 1], H[:, 1] / H[:, 0])
    assert 20 <= distance.min() < 21 and 199 < distance.max() <= 200
    assert np.mean(distance < 100) == pytest.approx((100**2 - 20**2) / (200**2 - 20**2), abs=0.01)
    assert 29.9 < abs(angle).max() <= 30


@pytest.mark.parametrize(
    "text",
    ["rice", "rayleigh:k=1", "rician:k", "rician:k=-1", "rician:k=nan", "correlated:rho=2", "los:near=0", "los:seed=1"],
)
def test_a_bad_model_is_refused(text):
    with pytest.raises(beamcast.InputError, match="model"):
        named_model(text)(2, 2, 0)


@pytest.mark.parametrize(
    "arguments", [(0, 1, 0), (1, -1, 0), (2.5, 1, 0), (True, 1, 0), (1, 1, -1), (1, 1, None), (10**10, 10**10, 0)]
)
def test_a_bad_size_or_seed_is_refused(arguments):
    with pytest.raises(beamcast.InputError):
        beamcast.rayleigh(*arguments)
