"""Every problem and method on ill-conditioned channels, with a seed for each case. Meant for the checked build.

For the long form: BEAMCAST_CHECKED=1 python tests/stress.py --minutes 60
"""

import argparse
import itertools
import math
import tempfile
import time
import traceback
from pathlib import Path

import numpy as np
from combinations import random_problem
from grouped import random_groups
from instances import FAMILIES, assert_within, gaussian, steering
from layered import Layered, Reflected

import beamcast

HEURISTICS = ["local", "sdr", "sla", "mu", "mu-sla", "am", "lli", "qr-dl", "acr-bb"]


def _panel(rng, antennas, *shape):
    azimuth, elevation = rng.uniform(-1, 1, (*shape, 1)), rng.uniform(-0.35, 0.1, (*shape, 1))
    row, column = np.divmod(np.arange(antennas), 8)
    return np.exp(1j * np.pi * (column * np.sin(azimuth) * np.cos(elevation) + row * np.sin(elevation)))


def _sector(rng, m, n):
    return steering(n, np.linspace(-1, 1, m) * rng.choice([2, 10, 20, 30, 60]))


def _scattered(rng, m, n):
    distances = abs(gaussian(rng, m, 1) - np.repeat(gaussian(rng, n), 4)[:n])
    return gaussian(rng, m, n) * 1e-7 * (distances + 0.05) ** -1.8


HARD = FAMILIES | {
    "sector": _sector,
    "another sector": _sector,
    "close angles": lambda rng, m, n: steering(
        n, rng.choice([-20, 5, 40], m) + rng.normal(size=m) * 10.0 ** -rng.integers(7)
    ),
    "low rank": lambda rng, m, n: gaussian(rng, m, rank := rng.integers(1, 7)) @ gaussian(rng, rank, n),
    "panel": lambda rng, m, n: _panel(rng, n, m),
    "rician": lambda rng, m, n: 3 * _panel(rng, n, m) + gaussian(rng, m, n) / 1.4,
    "few paths": lambda rng, m, n: (_panel(rng, n, m, 3) * gaussian(rng, m, 3, 1)).sum(axis=1),
    "cell free": _scattered,
    "wideband": lambda rng, m, n: np.fft.fft(gaussian(rng, m // 16 + 1, 4, n), 16, axis=1).reshape(-1, n)[:m],
}


def _limits(rng, H):
    """Around what a heuristic's beam gives, so that they bind, and at times cannot be met."""
    w, n, limits = beamcast.solve(H, method="local", time_limit=0.02).w, H.shape[1], {}
    if (kind := rng.integers(3)) != 0:
        limits["antenna_power"] = np.mean(abs(w) ** 2) * rng.uniform(0.9, 3, n) * (rng.random(n) > 0.03)
    if kind != 1:
        G = steering(n, rng.uniform(30, 60) + np.arange(rng.integers(1, n // 2 + 3)) * rng.choice([0.1, 1, 3]))
        limits |= {"protect": G, "interference": np.vdot(w, w).real * 10 ** rng.uniform(-14, 0) * (rng.random() > 0.2)}
    return np.vdot(w, w).real, limits


def _pose(rng, H):
    """A call, its keywords, and the methods that take it beside `global`."""
    users, kind = len(H), rng.integers(8)
    if kind < 2:
        return rng.choice([beamcast.solve, beamcast.max_min]), {}, HEURISTICS + ["local"] * 6
    if kind == 2:
        return beamcast.solve, {"serve": int(rng.integers(1, users + 1))}, ["local"]
    if kind == 3:
        direct = gaussian(rng, users) * abs(H).max(axis=1) if rng.random() < 0.5 else None
        return beamcast.phase_only, {"direct": direct, "bits": rng.choice([None, None, 1, 2, 5])}, ["local", "sdr"]
    power, limits = _limits(rng, H)
    if kind == 4:
        return beamcast.admit, {"power": power * 10 ** rng.uniform(-2, 0)}, ["local"]
    if kind == 5:
        return beamcast.multibeam, {"beams": rng.choice([None, 1, 2]), "antenna_power": limits.get("antenna_power")}, []
    return (
        (beamcast.solve, limits, ["local", "sdr"])
        if kind == 6
        else (beamcast.max_min, limits | {"power": power}, ["local", "sdr"])
    )


def _bracket(call, H, keywords, **options):
    """The answer, once checked, as bounds on an objective that is to be least."""
    try:
        result = call(H, **keywords, **options)
    except beamcast.Infeasible as verdict:
        return math.inf if verdict.proved else 0.0, math.inf
    except beamcast.InputError as error:
        assert "rounding decides" in str(error) or "silence" in str(error), error
        return 0.0, math.inf
    w = result.w.reshape(H.shape[1], -1)
    if call is beamcast.phase_only:
        np.testing.assert_allclose(abs(w), 1)
    elif call is beamcast.multibeam:
        assert keywords["antenna_power"] is None or np.all((abs(w) ** 2).sum(axis=1) <= keywords["antenna_power"])
    else:
        assert_within(result.w, **{name: keywords[name] for name in keywords.keys() - {"serve", "power"}})
        assert result.power <= keywords.get("power", math.inf)
    if "certificate" in options:
        beamcast.verify(options["certificate"])
    if isinstance(result, beamcast.MaxMinResult):
        return -result.upper_bound, -result.min_snr
    assert np.all((abs(H @ w) ** 2).sum(axis=1)[result.served] >= 1)
    return (-result.upper_bound, -len(result.served)) if call is beamcast.admit else (result.lower_bound, result.power)


def _run_combination(problem, rng, seconds):
    with tempfile.TemporaryDirectory() as folder:
        proof = {"certificate": Path(folder) / "proof.json", "node_limit": 200} if problem.H.size < 200 else {}
        options = proof | {"threads": 1 + (rng.random() < 0.1), "gap": 10.0 ** -rng.integers(2, 7)}
        try:
            brackets = [
                problem.bracket(
                    method=rng.choice(getattr(problem, "methods", ["local", "local", "greedy"])), time_limit=seconds
                )
            ]
            brackets.append(problem.bracket(time_limit=seconds, **options))
        except beamcast.InputError as error:
            assert "rounding decides" in str(error) or "silence" in str(error), error
            return
        if proof and brackets[-1][0] > -math.inf:
            beamcast.verify(proof["certificate"])
    lower, upper = max(each[0] for each in brackets), min(each[1] for each in brackets)
    assert lower <= upper or lower - upper <= 1e-8 * abs(upper) + 1e-20 * abs(problem.H).max() ** 2, brackets


def run_case(seed, antennas=128, users=500, seconds=0.3):
    """No call may fault, each beamformer must be feasible, and no bound may contradict another method's beamformer."""
    rng = np.random.default_rng(seed)
    n, m = (int(most ** rng.random() ** 0.6) + 1 for most in (antennas, users))
    family = HARD[rng.choice(list(HARD))]
    if seed % 2:
        _run_combination(
            {7: random_groups, 15: random_groups, 5: Layered, 13: Reflected}.get(seed % 16, random_problem)(
                seed, n, m, family
            ),
            rng,
            seconds,
        )
        return
    H = family(rng, m, n)
    call, keywords, methods = _pose(rng, H)
    options = {"seed": seed, "time_limit": seconds}
    if not methods:
        brackets = [_bracket(call, H, keywords, **options)]
    else:
        brackets = [_bracket(call, H, keywords, method=rng.choice(methods), **options)]
        with tempfile.TemporaryDirectory() as folder:
            if H.size < 200 and rng.random() < 0.4:
                options |= {"certificate": Path(folder) / "proof.json", "node_limit": 200}
            options |= {"threads": 1 + (rng.random() < 0.1), "gap": 10.0 ** -rng.integers(2, 7)}
            brackets.append(_bracket(call, H, keywords, **options))
    lower, upper = max(each[0] for each in brackets), min(each[1] for each in brackets)
    assert lower <= upper + 1e-9 * abs(upper), brackets


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments, began, faults = parser.parse_args(), time.monotonic(), []
    for seed in itertools.count(arguments.first):
        if (before := time.monotonic()) > began + 60 * arguments.minutes:
            break
        try:
            run_case(seed)
        except Exception:
            faults.append(seed)
            print(f"seed {seed}:", traceback.format_exc(limit=-3), flush=True)
        if (seconds := time.monotonic() - before) > 5:
            print(f"seed {seed} took {seconds:.0f} s", flush=True)
    print(f"{seed - arguments.first} cases; faults at the seeds {faults}")
    raise SystemExit(bool(faults))
