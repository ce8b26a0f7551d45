"""`acr-bb` against the figures in Lu and Liu's paper."""

import importlib.util
import math

import numpy as np
import pytest
from instances import assert_solved, assert_sound

import beamcast

APPENDIX = [
    [1.3514 + 2.5260j, -0.2938 - 1.2571j],
    [-0.2248 + 1.6555j, -0.8479 - 0.8655j],
    [-0.7145 - 1.1201j, -0.5890 + 0.3075j],
]


def test_the_appendixs_trace():
    result = beamcast.solve(APPENDIX, method="acr-bb", gap=0.1, history=True)
    assert (result.iterations, result.nodes, result.status) == (4, 7, "optimal")
    assert result.history.iteration.tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(result.history.lower, [0.4532, 0.4532, 0.4534, 0.4658], atol=1e-4)
    np.testing.assert_allclose(result.history.upper, [0.8573, 0.8573, 0.7811, 0.5072], atol=1e-4)
    printed = np.array([-0.4103 + 0.5652j, -0.1372 + 0.0230j])
    np.testing.assert_allclose(result.w, printed / np.sign(APPENDIX[0] @ printed), atol=1e-4)


@pytest.mark.parametrize("method", ["global", "acr-bb"])
def test_the_appendixs_optimum(method):
    assert assert_solved(APPENDIX, None, gap=1e-8, method=method).power == pytest.approx(0.47726949, abs=2e-8)


@pytest.mark.parametrize(("antennas", "users", "published"), [(2, 8, 47.9), (2, 64, 215.4), (4, 16, 1721.2)])
def test_iteration_counts_are_of_the_published_size(antennas, users, published):
    runs = [beamcast.solve(beamcast.rayleigh(antennas, users, s), method="acr-bb", gap=5e-3) for s in range(50)]
    assert published / 1.5 < np.mean([run.iterations for run in runs]) < published * 1.5


def test_the_same_steps_as_the_algorithm_on_daqp(shared):
    spec = importlib.util.spec_from_file_location("baseline", shared / "baseline.py")
    baseline = importlib.util.module_from_spec(spec)
    exec(compile(spec.loader.get_source("baseline"), "baseline", "exec"), vars(baseline))
    for seed in range(10):
        H = beamcast.rayleigh(3, 10, seed)
        upper, lower, iterations, _ = baseline.acr_bb(H)
        result = beamcast.solve(H, method="acr-bb", gap=5e-3)
        assert result.iterations == pytest.approx(iterations, abs=2)
        assert (result.lower_bound, result.power) == pytest.approx((lower, upper), rel=1e-6)


def test_a_long_history_has_one_entry_an_iteration():
    H = beamcast.rayleigh(5, 20, 0)
    result = beamcast.solve(H, method="acr-bb", history=True)
    assert_sound(H, result, beamcast.solve(H, gap=1e-8).power)
    assert result.iterations > 5000
    assert result.history.iteration.tolist() == list(range(1, result.iterations + 1))
    assert np.all(np.diff(result.history.lower) >= 0)


def test_iteration_bound():
    assert beamcast.iteration_bound(1, 0.1) == 2
    assert beamcast.iteration_bound(3, 1.0) == 65  # delta = pi / 4
    base = 2 * math.pi / math.acos(1 / math.sqrt(1.005))
    assert math.log(beamcast.iteration_bound(400, 5e-3)) == pytest.approx(399 * math.log(base))
    with pytest.raises(beamcast.InputError, match="users"):
        beamcast.iteration_bound(0, 0.1)
