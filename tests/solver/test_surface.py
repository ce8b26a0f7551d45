"""A reflecting surface, together with the beam that lights it."""

import itertools
import pickle

import numpy as np
import pytest
from layered import on_the_sphere

import beamcast
from beamcast import InputError, surface
from benchmarks.surface_scripts import alternation, links, soft_minimum


def snrs(result, G, R, direct, noise=1.0):
    np.testing.assert_allclose(abs(result.phases), 1)
    return abs(((0 if direct is None else direct) + R * result.phases @ G) @ result.w) ** 2 / noise


@pytest.mark.parametrize(
    ("size", "bits", "in_sight", "has_direct", "serve"),
    [((2, 8, 4), 1, False, True, None), ((2, 8, 4), 1, True, False, None), ((3, 4, 5), 2, True, True, 4)],
)
def test_discrete_phases_against_enumeration(size, bits, in_sight, has_direct, serve, tmp_path):
    G, R, direct = links(*size, 0, in_sight)
    direct, levels = direct * has_direct, np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    every = direct + R * np.array([*itertools.product(levels, repeat=size[1])])[:, None] @ G
    best = beamcast.max_min_batch(every, 2.0, serve=serve, gap=1e-7).min_snr.max()
    result = surface(1e-4 * G, 1e-3 * R, 1e-7 * direct, 2.0, 1e-14, bits, serve=serve, certificate=tmp_path / "p.json")
    assert result.status == "optimal" and result.min_snr == pytest.approx(best, rel=1e-6) and result.power <= 2
    np.testing.assert_allclose(result.snr, snrs(result, G, R, direct), rtol=1e-9)
    np.testing.assert_allclose(result.phases ** (2**bits), 1)
    assert best <= beamcast.verify(tmp_path / "p.json", 1e-3 * R, surface=1e-4 * G).upper_bound == result.upper_bound


def test_one_user_has_all_paths_aligned():
    G, R, direct = links(2, 12, 1, 0)
    best = on_the_sphere(lambda w: abs(direct[0] @ w) + abs(R[0]) @ abs(G @ w)) ** 2
    result = surface(G, R, direct, gap=1e-6)
    assert result.status == "optimal" and result.min_snr == pytest.approx(best) and result.upper_bound >= best


@pytest.mark.parametrize(("seed", "in_sight"), [(0, False), (1, True), (2, False)])
def test_continuous_phases_are_proved(seed, in_sight, tmp_path):
    G, R, direct = links(2, 8, 4, seed, in_sight)
    result = surface(G, R, direct, certificate=tmp_path / "proof.json")
    assert result.status == "optimal" and beamcast.verify(tmp_path / "proof.json").gap <= 1.001e-4
    assert result.min_snr >= soft_minimum(G, R, direct, 5) >= 0.99 * result.min_snr
    assert surface(G, R, direct, bits=3, method="local").min_snr <= result.upper_bound


@pytest.mark.parametrize(("size", "in_sight"), [((4, 64, 6), False), ((4, 64, 6), True), ((5, 20, 20), False)])
def test_local_is_not_behind_the_scripts(size, in_sight):
    draw = links(*size, 0, in_sight)
    result = surface(*draw, method="local")
    assert result.min_snr >= max(alternation(*draw, most_rounds=5), soft_minimum(*draw, 3))
    assert result.min_snr == pytest.approx(snrs(result, *draw).min()) and 0 < result.gap < 0.6
    assert result.multipliers.sum() == pytest.approx(result.min_snr)
    assert surface(*draw, bits=1, method="local").min_snr >= alternation(*draw, 1, most_rounds=5)
    assert surface(*draw, method="sdr").min_snr <= result.min_snr


@pytest.mark.parametrize("bits", [None, 2])
def test_one_antenna_is_phase_only(bits, tmp_path):
    G, R, direct = links(1, 6, 4, 0)
    alone = beamcast.phase_only(2 * R * G.T, 2 * direct[:, 0], bits=bits)
    for options in ({}, {"certificate": tmp_path / "proof.json"}):  # the second takes the surface's own tree
        result = surface(G, R, direct, 4.0, bits=bits, **options)
        assert result.status == "optimal" and result.min_snr == pytest.approx(alone.min_snr, rel=1e-7)
        assert snrs(result, G, R, direct).min() == pytest.approx(result.min_snr)


def test_no_elements_or_dark_ones_are_max_min():
    G, R, direct = links(3, 2, 6, 0)
    alone = beamcast.max_min(direct, 3.0).min_snr
    for result in (surface(G[:0], R[:, :0], direct, 3.0), surface(0 * G, R, direct, 3.0)):
        assert result.status == "optimal" and result.min_snr == pytest.approx(alone, rel=1e-7)


@pytest.mark.parametrize("size", [(4, 40, 8), (4, 400, 4)])
def test_a_limit_leaves_a_valid_bracket_and_a_start_is_never_lost(size):
    draw = links(*size, 1, True)
    best, stopped = surface(*draw, method="local"), surface(*draw, node_limit=2)
    assert stopped.min_snr <= best.upper_bound and best.min_snr <= stopped.upper_bound < 1.5 * best.min_snr
    for start in (pickle.loads(pickle.dumps(best)), (7 * best.w, best.phases)):
        assert surface(*draw, method="local", start=start).min_snr >= best.min_snr * (1 - 1e-12)
    for start in (best.w, best.phases):
        assert surface(*draw, method="local", start=start).min_snr > 0.5 * best.min_snr


def test_a_search_resumes_on_threads(tmp_path):
    draw, files = links(2, 8, 4, 1), {"checkpoint": tmp_path / "search.npz", "certificate": tmp_path / "proof.json"}
    stopped, whole = (surface(*draw, bits=2, node_limit=limit, threads=2, gap=1e-2, **files) for limit in (9, None))
    assert stopped.status == "node_limit" and whole.status == "optimal" and whole.upper_bound < stopped.upper_bound
    assert beamcast.verify(files["certificate"]).upper_bound == whole.upper_bound


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda G, R, D: (G.T, R, D), "G, the link from the source to the surface, .* other way round"),
        (lambda G, R, D: (G, R.T, D), "R, the link from the surface to the users, must have shape"),
        (lambda G, R, D: (G, R, D.T), r"direct, the link .* = \(4, 2\), not \(2, 4\)"),
        (lambda G, R, D: (G * np.nan, R, D), "G, .* holds NaN"),
        (lambda G, R, D: (G, R * np.inf, D), "R, .* holds NaN"),
        (lambda G, R, D: (0 * G, R, None), "no beamformer can reach"),
        (lambda G, R, D: (G[:0], R[:, :0], None), "nothing reaches"),
    ],
)
@np.errstate(invalid="ignore")
def test_links_that_do_not_fit_are_named(change, message):
    with pytest.raises(InputError, match=message):
        surface(*change(*links(2, 8, 4, 0)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1000, 1004])
def test_a_large_surface_in_sight_is_not_behind_the_alternation(seed):
    draw = links(16, 1024, 16, seed, in_sight=True)
    assert surface(*draw, method="local").min_snr >= alternation(*draw) * (1 - 1e-3)
