"""An answer is never worse than its start."""

import numpy as np
import pytest
from instances import assert_within, gaussian
from scipy.linalg import block_diag

import beamcast
from beamcast import InputError, rayleigh, solve
from beamcast._methods import METHODS

H = rayleigh(7, 24, 5)


@pytest.fixture(scope="module")
def best():
    return solve(H)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-200, -3j, 1e200])
def test_no_method_loses_the_optimum(best, method, scale):
    limit = {"node_limit": 3} if method in ("global", "acr-bb") else {}
    result = solve(H, method=method, start=scale * best.w, **limit)
    assert result.lower_bound <= result.power == pytest.approx(best.power, rel=1e-11)
    highest = beamcast.max_min(H, method=method, start=scale * best.w[:, None], **limit)
    assert highest.min_snr == pytest.approx(1 / best.power, rel=1e-11)


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"global", "acr-bb", "sdr", "greedy"}))
def test_an_iteration_begins_at_the_start(method):
    starts = gaussian(np.random.default_rng(0), 4, 7)
    powers = [[solve(H, method=method, start=w, seed=seed).power for seed in (0, 1)] for w in starts]
    assert all(first == second for first, second in powers) and len({first for first, _ in powers}) > 1


def test_a_poor_start_does_not_mislead_the_proof(best):
    result = solve(H, start=np.ones(7))
    assert result.status == "optimal" and result.power == pytest.approx(best.power, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", [[1, 0, 0], [0, 0, 1]])
def test_a_start_may_miss_users(method, start):
    result = solve([[1, 0, 0], [0, 2, 0]], method=method, start=start)
    assert result.snr.min() >= 1 and 1.25 <= result.power < np.inf


def test_separate_arrays_each_get_their_share():
    apart = block_diag(rayleigh(6, 40, 1), rayleigh(6, 40, 2))
    best = solve(apart, gap=0.05)
    assert solve(apart, start=best.w, node_limit=1).power <= best.power * (1 + 1e-12)


@pytest.mark.parametrize("method", ["global", "local"])
def test_the_further_problems(method):
    small, G = rayleigh(4, 14, 2), rayleigh(4, 1, 3)
    options = {"method": method} | ({"node_limit": 1} if method == "global" else {})
    for terms in ({"serve": 9}, {"antenna_power": 2.0, "protect": G, "interference": 0.3}):
        best = solve(small, **terms)
        assert solve(small, start=2 * best.w, **terms, **options).power <= best.power * (1 + 1e-11)
    for bits in (None, 2):
        best = beamcast.phase_only(small, 0.5j, bits=bits)
        again = beamcast.phase_only(small, 0.5j, bits=bits, start=3 * best.w, **options)
        assert again.min_snr >= best.min_snr * (1 - 1e-12)
    best = beamcast.admit(small, 1.0)
    assert len(beamcast.admit(small, 1.0, start=best.w, **options).served) == len(best.served)


@pytest.mark.parametrize("method", ["global", "local", "sdr"])
def test_a_start_beyond_the_limits_is_never_the_answer(method):
    small = rayleigh(4, 6, 1)
    free = solve(small)
    limit = 0.999 * max(abs(free.w) ** 2)
    assert_within(solve(small, method=method, antenna_power=limit, start=free.w).w, limit)


def test_local_follows_a_moving_channel():
    rng, channel = np.random.default_rng(1), rayleigh(6, 30, 1)
    w = solve(channel).w
    for _ in range(5):
        channel = channel + 0.002 * gaussian(rng, 30, 6)
        result = solve(channel, method="local", start=w)
        w = result.w
        assert result.iterations == 0
    assert result.power <= solve(channel).power * 1.02


@pytest.mark.parametrize(
    ("start", "cause"),
    [(np.ones(6), "shape"), (np.ones((7, 2)), "shape"), ([np.nan] * 7, "NaN"), (np.zeros(7), "zero"), ("w", "numbers")],
)
def test_bad_starts(start, cause):
    for call in (solve, beamcast.max_min, beamcast.phase_only, lambda H, start: beamcast.admit(H, 1e-9, start=start)):
        with pytest.raises(InputError, match=f"start .*{cause}"):
            call(H, start=start)
