"""Problems that fall into orthogonal groups of users."""

import numpy as np
import pytest
from instances import FAMILIES, assert_solved, assert_sound, reduced, two_antenna_optimum
from scipy.linalg import block_diag
from scipy.stats import unitary_group

import beamcast
from beamcast._model.parts import orthogonal_subspaces

BLOCKS = [beamcast.rayleigh(2, 5, 910 + seed) for seed in range(4)]
SEPARATE, OPTIMUM = block_diag(*BLOCKS), sum(map(two_antenna_optimum, BLOCKS))


def mixed(H, seed=0):
    """In another basis, with the users shuffled."""
    return np.random.default_rng(seed).permutation(H @ unitary_group.rvs(H.shape[1], random_state=seed))


@pytest.mark.parametrize("H", [SEPARATE, mixed(SEPARATE), mixed(np.hstack([SEPARATE, np.zeros((20, 30))]))])
@pytest.mark.parametrize("scale", [1.0, 1e-7])
def test_separate_arrays_in_any_basis(H, scale):
    assert pytest.approx(25.299, abs=1e-3) == OPTIMUM
    assert assert_solved(H * scale, OPTIMUM / scale**2, node_limit=2000).nodes < 1000


def test_channels_that_were_stored_in_single_precision():
    H = mixed(SEPARATE).astype(np.complex64)
    result = assert_solved(H.astype(complex), None, gap=1e-3, node_limit=2000)
    assert result.power == pytest.approx(OPTIMUM, rel=1e-3)


def test_a_chain_of_overlaps_is_one_group():
    chain = np.eye(6, 7) + np.eye(6, 7, 1)
    assert not orthogonal_subspaces(reduced(chain))
    groups = orthogonal_subspaces(reduced(mixed(block_diag(chain, [[1]], chain[:2, :3]))))
    assert sorted((len(group.users), len(group.basis)) for group in groups) == [(1, 1), (2, 2), (6, 6)]


@pytest.mark.parametrize("coupling", [1e-12, 1e-8, 3e-7, 1e-5])
def test_a_slight_coupling_never_lifts_the_bound_above_the_optimum(coupling):
    """Two users at the cosine c need 2 / (1 + c), which is less than the 2 of their parts."""
    H = np.array([[1, 0], [coupling, np.sqrt(1 - coupling**2)]])
    for gap in (1e-2, 1e-4, 1e-7):
        assert_solved(H, 2 / (1 + coupling), gap=gap)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_whole_is_the_sum_of_its_parts(family):
    rng = np.random.default_rng(1)
    for seed in range(12):
        blocks = [FAMILIES[family](rng, rng.integers(1, 7), rng.integers(1, 4)) for _ in range(rng.integers(2, 4))]
        alone = [beamcast.solve(block, gap=1e-7) for block in blocks]
        H = mixed(block_diag(*blocks), seed)
        result = beamcast.solve(H, gap=1e-3, node_limit=20_000)
        assert_sound(H, result)
        assert result.lower_bound <= sum(each.power for each in alone) * (1 + 1e-7)
        assert result.power <= sum(each.power for each in alone) * (1 + 1e-3)


def test_targets_max_min_and_history():
    snr = np.repeat([1.0, 4.0, 9.0, 0.01], 5)
    optimum = snr[::5] @ [two_antenna_optimum(block) for block in BLOCKS]
    history = assert_solved(SEPARATE, optimum, snr=snr, history=True).history
    assert np.all(history.lower <= optimum * (1 + 1e-12))
    assert np.all(history.upper >= optimum * (1 - 1e-9))
    best = beamcast.max_min(SEPARATE, power=3.0)
    assert best.status == "optimal"
    assert best.min_snr <= 3 / OPTIMUM <= best.upper_bound


@pytest.mark.parametrize("limit", [1, 3, 20, 5000])
def test_a_hard_part_does_not_starve_the_others(limit):
    hard, easy = beamcast.rayleigh(8, 90, 0), beamcast.rayleigh(30, 25, 0)[:, :2] / 30
    H = block_diag(hard, easy, hard)
    result = beamcast.solve(H, node_limit=limit)
    assert_sound(H, result)
    assert (result.status, result.nodes) == ("node_limit", limit)
    if limit == 5000:
        assert result.lower_bound > 0.9999 * beamcast.solve(easy).power


def test_time_limit_and_ctrl_c(ticking):
    def stop(progress):
        raise KeyboardInterrupt

    H = block_diag(*[beamcast.rayleigh(8, 90, seed) for seed in range(2)])
    for limit in (0.3, 1e-9):
        assert_sound(H, result := beamcast.solve(H, time_limit=limit))
        assert result.status == "time_limit"
    with pytest.raises(beamcast.Interrupted) as caught:
        beamcast.solve(H, progress=stop)
    assert_sound(H, caught.value.result)
    assert caught.value.result.power <= result.power * (1 + 1e-9)
