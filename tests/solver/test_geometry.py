"""Heuristics and bounds for large problems and for channels with geometry."""

import numpy as np
import pytest
from instances import (
    FAMILIES,
    GEOMETRIC,
    assert_sound,
    assert_within,
    best_subset,
    drawn,
    gaussian,
    moments_first,
    planted,
    steering,
)

import beamcast
from beamcast._blocks.choice import spectral
from beamcast._model.channels import named_model
from beamcast._model.model import new_model
from beamcast._model.reductions import reduce
from beamcast._solver.heuristics.chirps import chirps

WIDE = steering(64, np.linspace(-30, 30, 121)) / 8


def decibels(result):
    return 10 * np.log10(result.min_snr)


@pytest.mark.parametrize("size", [(33, 20, 150), (9, 12, 500), (70, 60, 3)])
def test_the_starts_of_a_large_problem_find_a_planted_optimum(size):
    H, optimum = planted(np.random.default_rng(0), *size)
    result = beamcast.solve(1e-7 * H, method="local")
    assert_sound(1e-7 * H, result, 1e14 * optimum)
    assert result.power == pytest.approx(1e14 * optimum, rel=1e-9)
    assert result.multipliers.sum() == pytest.approx(result.power, rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_they_end_at_a_stationary_point_on_awkward_channels(family):
    H = FAMILIES[family](np.random.default_rng(1), 350, 12)
    result = beamcast.solve(H, method="local")
    assert_sound(H, result)
    assert result.power <= beamcast.solve(H, method="sla").power * (1 + 1e-6)


@pytest.mark.parametrize("size", [(24, 60, 30), (64, 121, 30), (96, 80, 20)])
def test_a_sector_is_proved_at_the_root(size):
    H = steering(size[0], np.linspace(-size[2], size[2], size[1]))
    result = beamcast.solve(H, node_limit=3)
    assert_sound(H, result)
    assert result.status == "optimal"
    assert result.power == pytest.approx(beamcast.multibeam(H, beams=None).power, rel=2e-4)


@pytest.mark.parametrize(("bits", "known"), [(None, 2.46), (3, 1.3), (2, -0.5)])
def test_a_wide_beam_of_phases_in_any_order_of_elements_and_users(bits, known):
    rng = np.random.default_rng(0)
    mixed = rng.permutation(rng.permutation(WIDE), axis=1) * np.exp(2j * np.pi * rng.random((121, 1)))
    for H in (WIDE, mixed):
        assert decibels(beamcast.phase_only(H, bits=bits, method="local")) > known


def test_antenna_limits_do_as_well_as_phases_alone():
    assert decibels(beamcast.max_min(WIDE, np.inf, antenna_power=1, node_limit=1)) > 2.47


def test_there_are_no_chirps_without_geometry():
    assert not len(chirps(beamcast.rayleigh(64, 100, 0), 4))
    assert np.allclose(abs(chirps(np.vstack([WIDE * (np.arange(64) != 3), np.zeros(64)]), 4)), np.ones((4, 64)))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_spectral_bound_is_below_the_best_subset(family, monkeypatch):
    monkeypatch.setattr(spectral, "_LEAST_ENTRIES", 0)
    H = FAMILIES[family](np.random.default_rng(2), 8, 3)
    for serve in (1, 4, 7):
        problem, optimum = reduce(new_model(H, options={"serve": serve})), best_subset(H, serve).power
        assert problem.reduction.power(spectral.spectral_bound(problem, lambda: False)) <= optimum


def test_the_spectral_bound_is_the_optimum_for_orthogonal_users():
    gains = np.linspace(1, 2, 40)
    result = beamcast.solve(np.diag(gains), serve=30, method="local")
    assert 0.98 * result.power < result.lower_bound <= (gains[10:] ** -2).sum() <= result.power


def test_most_of_many_users_get_a_bound_of_use():
    H = beamcast.rayleigh(16, 200, 1)
    for options in ({"method": "local"}, {"node_limit": 1}):
        assert beamcast.solve(H, serve=150, **options).gap < 1


@pytest.mark.parametrize("model", ["rayleigh", *GEOMETRIC[1:4]])
@pytest.mark.parametrize("case", ["max-min", "no budget", "protected", "least power", "phases"])
def test_the_moment_bound_with_limits_and_phases(model, case):
    H, G = drawn(model, 6, 9, 3), gaussian(np.random.default_rng(0), 2, 6)
    H /= np.linalg.norm(H, axis=1, keepdims=True)
    call, limits = {
        "max-min": (beamcast.max_min, {"antenna_power": 0.2}),
        "no budget": (lambda H, **more: beamcast.max_min(H, np.inf, **more), {"antenna_power": [1, 1, 1, 2, 2, 9]}),
        "protected": (beamcast.max_min, {"protect": G, "interference": 0.3}),
        "least power": (beamcast.solve, {"protect": G, "interference": 2.0}),
        "phases": (lambda H, **more: beamcast.phase_only(H, H[:, 0].conj(), **more), {}),
    }[case]
    exact = call(H, gap=1e-6, **limits)
    with moments_first() as closed:
        result = call(H, gap=1e-3, **limits)
    assert_within(result.w, **limits)
    assert result.status == "optimal" and "moments" in closed
    if case == "least power":
        assert result.lower_bound <= exact.power and exact.lower_bound <= result.power
    else:
        assert exact.min_snr <= result.upper_bound and result.min_snr <= exact.upper_bound


@pytest.mark.parametrize("model", [*GEOMETRIC, "sector"])
def test_a_model_repeats_and_has_the_size_that_is_asked_for(model):
    for antennas, users in [(1, 1), (6, 19), (32, 40)]:
        H = drawn(model, antennas, users, 5)
        assert H.shape == (users, antennas) and np.array_equal(H, drawn(model, antennas, users, 5))
    assert not np.allclose(H, drawn(model, antennas, users, 6))


def test_the_models_have_their_powers_and_ranks():
    for model in ("planar", "planar:k=1", "planar:paths=3", "wideband", "sector"):
        assert np.mean(abs(drawn(model, 32, 3200, 0)) ** 2) == pytest.approx(1, rel=0.05)
    assert np.linalg.matrix_rank(drawn("wideband:taps=3,subcarriers=8", 32, 24, 0)) == 9
    assert np.linalg.matrix_rank(drawn("planar:columns=4,low=10,high=10", 32, 50, 0)) == 4
    near = abs(drawn("cell-free:side=1e-6,shadowing=0,exponent=2", 8, 4000, 0)) ** 2
    assert near.mean() == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize(
    "text", ["planar:paths=1.5", "planar:low=9", "cell-free:group=0", "wideband:taps=17", "sector:width=nan"]
)
def test_a_model_refuses_a_parameter_that_means_nothing(text):
    with pytest.raises(beamcast.InputError, match="in this channel model"):
        named_model(text)(4, 8, 0)
