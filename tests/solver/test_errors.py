"""Targets that hold for every channel within a distance of the estimate."""

import numpy as np
import pytest
from instances import drawn
from layered import by_scipy, on_the_sphere

import beamcast
from beamcast import Infeasible, InputError, solve

H = beamcast.rayleigh(4, 8, 0)
ERRORS = np.linalg.norm(H, axis=1) * np.linspace(0, 0.2, 8)


def test_equal_errors_and_targets_have_a_closed_form():
    plain, result = solve(H, 4.0, gap=1e-8), solve(H, 4.0, error=0.2)
    assert result.status == "optimal" and result.power == pytest.approx((2 / (2 / plain.power**0.5 - 0.2)) ** 2)


@pytest.mark.parametrize("model", ["rayleigh", "planar", "cell-free"])
def test_two_antennas_against_a_search_of_the_sphere(model):
    rows = drawn(model, 2, 9, 1)
    errors = np.linalg.norm(rows, axis=1) * np.linspace(0.01, 0.15, 9)
    scale = np.linalg.norm(rows, axis=1).min()
    best = (scale * on_the_sphere(lambda w: (abs(rows @ w) - errors).min() / scale)) ** 2
    result = beamcast.max_min(rows, error=errors, gap=1e-6)
    assert result.status == "optimal" and result.min_snr * (1 - 1e-6) <= best <= result.upper_bound


@pytest.mark.parametrize("method", ["global", "local", "sdr"])
def test_the_worst_channels_get_their_targets(method):
    best = by_scipy(lambda w: abs(H @ w) - 1 - ERRORS * np.linalg.norm(w), 4)
    result = solve(1e-7 * H, noise=1e-14, error=1e-7 * ERRORS, method=method)
    w, c = result.w, H @ result.w
    worst = H - np.outer(ERRORS * c / abs(c), w.conj()) / np.linalg.norm(w)
    np.testing.assert_allclose(abs(worst @ w) ** 2, result.snr)
    assert result.snr.min() >= 1 and result.lower_bound <= best <= result.power * (1 + 1e-8)
    assert result.power <= best * (2 if method == "sdr" else 1 + 1e-8)
    assert result.lower_bound >= best * {"global": 0.9999, "sdr": 0.7, "local": 0}[method]


def test_the_multipliers_are_the_slopes_by_the_targets():
    result, step = solve(H, error=ERRORS), np.linspace(-1, 2, 8) * 1e-5
    ahead, behind = (solve(H, np.exp(sign * step), error=ERRORS).power for sign in (1, -1))
    assert (ahead - behind) / 2 == pytest.approx(result.multipliers @ step, rel=1e-3)


def test_errors_just_past_the_edge_are_proved_too_large(tmp_path):
    edge, proof = solve(H, gap=1e-8).power ** -0.5, tmp_path / "proof.json"
    assert solve(H, error=0.99 * edge).power == pytest.approx((100 / edge) ** 2, rel=1e-5)
    for error, cause in [(1.001 * edge, "0.999 times as large"), (np.eye(8)[3] * 9, "user 3")]:
        with pytest.raises(Infeasible, match=cause) as verdict:
            solve(H, error=error, certificate=proof)
        assert verdict.value.proved and beamcast.verify(proof, H, error=error).objective == "infeasible"
    with pytest.raises(Infeasible, match="none was ruled out"):
        solve(H, error=1.001 * edge, method="local")


def test_the_proof_takes_about_the_nodes_of_the_plain_one():
    draws = [beamcast.rayleigh(4, 30, seed) for seed in range(6)]
    plain = sum(solve(rows).nodes for rows in draws)
    assert sum(solve(rows, error=np.linspace(0, 0.15, 30)).nodes for rows in draws) <= 1.5 * plain


def test_a_search_stops_with_a_valid_bracket_and_resumes(tmp_path):
    rows, errors = beamcast.rayleigh(5, 30, 1), np.linspace(0, 0.2, 30)
    files = {"checkpoint": tmp_path / "search.npz", "certificate": tmp_path / "proof.json", "history": True}
    stopped = solve(rows, error=errors, node_limit=20, **files)
    assert stopped.status == "node_limit" and beamcast.verify(files["certificate"]).lower_bound == stopped.lower_bound
    whole = solve(rows, error=errors, **files)
    assert whole.status == "optimal" and stopped.lower_bound <= whole.lower_bound == whole.history.lower[-1]
    assert beamcast.verify(files["certificate"], rows, error=errors).gap <= 1e-4
    with pytest.raises(InputError, match="another problem"):
        solve(rows, error=1.1 * errors, **files)


def test_no_error_is_the_plain_problem_and_a_negative_one_is_refused():
    assert solve(H, error=0).power == solve(H).power
    with pytest.raises(InputError, match="error must be real and at least 0"):
        solve(H, error=-0.1)
