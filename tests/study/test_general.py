import numpy as np
import pytest

import beamcast
from beamcast._frontends.reproduce.general_solvers import SOLVERS, solve_general


@pytest.fixture(params=SOLVERS)
def solver(request):
    pytest.importorskip(SOLVERS[request.param])
    return request.param


def optimum_on_a_grid(H):
    """With two antennas, a beamformer's direction is two angles."""
    tilt, phase = np.meshgrid(np.linspace(0, np.pi / 2, 700), np.linspace(0, 2 * np.pi, 1400))
    directions = np.array([np.cos(tilt).ravel(), (np.sin(tilt) * np.exp(1j * phase)).ravel()])
    return 1 / abs(H @ directions).min(axis=0).max() ** 2


@pytest.mark.parametrize("scale", [1, 1e-7])
def test_the_bracket_holds_the_optimum(solver, scale):
    H = scale * np.asfortranarray(beamcast.rayleigh(2, 6, 3))
    found, truth = solve_general(H, solver, gap=1e-3), optimum_on_a_grid(H)
    assert found.finished and found.nodes > 0
    assert found.lower <= truth
    assert found.upper == pytest.approx(truth, rel=5e-3)
    assert found.upper <= found.lower * (1 + 1.01e-3)


def test_one_user_gets_the_matched_filter(solver):
    assert solve_general([[3, 4j]], solver, gap=1e-6).upper == pytest.approx(1 / 25, rel=1e-5)


def test_a_time_limit_leaves_an_open_bracket(solver):
    found = solve_general(beamcast.rayleigh(8, 16, 0), solver, time_limit=1e-4)
    assert not found.finished
    assert 0 <= found.lower < found.upper < np.inf


@pytest.mark.parametrize(("H", "name"), [([[1, 1], [0, 0]], "scip"), ([1, 2], "scip"), ([[1]], "baron")])
def test_bad_input_is_refused(H, name):
    with pytest.raises(beamcast.InputError):
        solve_general(H, name)
