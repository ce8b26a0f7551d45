"""Limits for each antenna and for protected receivers, and phase-only weights."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

import beamcast

from .common import GAP, GENERAL_SOLVERS, duration, header, row
from .models import General

LIMITED = [(4, 40), (8, 16), (16, 16)]
PROVED = [(8, 16, None), (8, 16, 2), (16, 8, None), (16, 8, 2), (32, 8, None), (1024, 4, None), (1024, 4, 2)]
STRETCH = [(1024, 5), (64, 8), (40, 40)]
LOCAL = [(1024, 16, None), (1024, 16, 2), (4096, 16, None)]
_MOST_SECONDS, _GENERAL_DRAWS = 30, 3
_MOST_DISCRETE = 128  # elements: with 1,024, SCIP corrupts its heap and Gurobi's free licence refuses


def _limits_that_bind(H, seed):
    """By kind. They are set from the plain optimum, which breaks them all."""
    w, G = beamcast.solve(H, gap=GAP).w, beamcast.rayleigh(H.shape[1], 2, seed + 10**6)
    antennas, protected = {"antenna_power": 0.7 * max(abs(w) ** 2)}, {"protect": G, "interference": abs(G @ w) ** 2 / 4}
    return {"antennas": antennas, "protected": protected, "both": antennas | protected}


def _mean(results, field="seconds"):
    return np.mean([getattr(result, field) for result in results])


def limits(setup):
    """Of the feasible draws. `max_min` gets the least power as its budget."""
    names = "antennas, users", "limits", "feasible", "solve", "/ plain", "max_min / plain", "local's mean gap"
    header(*names, *GENERAL_SOLVERS)
    for size in LIMITED:
        draws = setup.instances(size, 4 * setup.draws)
        kinds = [_limits_that_bind(H, setup.first_seed + i) for i, H in enumerate(draws)]
        for kind in kinds[0]:
            runs = []
            for H, each in zip(draws, kinds, strict=True):
                with suppress(beamcast.Infeasible):
                    best = beamcast.solve(H, gap=GAP, **each[kind])
                    strongest = beamcast.max_min(H, best.power, gap=GAP, **each[kind])
                    runs.append((best, strongest, beamcast.solve(H, gap=GAP), H, each[kind]))
            best, strongest, plain, *_ = zip(*runs, strict=True)
            gaps = np.array([_local_power(H, terms) / optimum.power - 1 for optimum, _, _, H, terms in runs])
            missed = np.isinf(gaps)
            gap = f"{gaps[~missed].mean():z.2%}" + (f"; no answer for {missed.sum()}" if missed.any() else "")
            ratios = (f"{_mean(results) / _mean(plain):.1f}" for results in (best, strongest))
            models = [General("solve", H, result, **terms) for result, _, _, H, terms in runs[:_GENERAL_DRAWS]]
            general = setup.against_general_solvers(models, _mean(best[:_GENERAL_DRAWS]))
            row(size, kind, f"{len(runs)} of {len(draws)}", duration(_mean(best)), *ratios, gap, *general)
    print()
    header("antennas, users", "max_min with every antenna at its limit", "/ plain", "local's mean gap")
    for size in LIMITED:
        draws, solver = (
            setup.instances(size, 2 * setup.draws),
            partial(beamcast.max_min, power=math.inf, antenna_power=1),
        )
        best, plain = ([each(H, gap=GAP) for H in draws] for each in (solver, beamcast.max_min))
        gap = np.mean(
            [result.min_snr / solver(H, method="local").min_snr - 1 for result, H in zip(best, draws, strict=True)]
        )
        row(size, duration(_mean(best)), f"{_mean(best) / _mean(plain):.1f}", f"{gap:z.2%}")


def _local_power(H, terms):
    try:
        return beamcast.solve(H, method="local", **terms).power
    except beamcast.Infeasible:
        return math.inf


def phases(setup):
    header("elements, users", "bits", "draws", "global", "local", "its mean gap", "sdr's", *GENERAL_SOLVERS)
    for *size, bits in PROVED:
        draws = setup.instances(size, setup.draws * (4 if size[0] <= 16 else 2))
        best, *others = (
            [beamcast.phase_only(H, bits=bits, gap=GAP, method=method) for H in draws]
            for method in ("global", "local", "sdr")
        )
        gaps = (
            f"{np.mean([a.min_snr / b.min_snr - 1 for a, b in zip(best, found, strict=True)]):z.2%}" for found in others
        )
        general = ["not run"] * len(GENERAL_SOLVERS)
        if not bits or size[0] <= _MOST_DISCRETE:
            models = [General("phase_only", H, bits=bits) for H in draws[:_GENERAL_DRAWS]]
            general = setup.against_general_solvers(models, _mean(best[:_GENERAL_DRAWS]))
        times = duration(_mean(best)), duration(_mean(others[0]))
        row(tuple(size), bits or "", len(draws), *times, *gaps, *general)
    print()
    header("elements, users", "bits", "local", "its proved gap", "its least SNR / sdr's")
    for *size, bits in LOCAL:
        local, sdr = (
            [beamcast.phase_only(H, bits=bits, method=method) for H in setup.instances(size)]
            for method in ("local", "sdr")
        )
        ratio = _mean(local, "min_snr") / _mean(sdr, "min_snr")
        row(
            tuple(size),
            bits or "",
            duration(_mean(local)),
            f"{_mean(local, 'gap'):.2f}",
            f"{ratio:.2f}",
        )


def stretch(setup):
    header("elements, users", f"times of those proved in {_MOST_SECONDS} s", "gaps of the others")
    for size in STRETCH:
        results = [beamcast.phase_only(H, gap=GAP, time_limit=_MOST_SECONDS) for H in setup.instances(size)]
        times = sorted(result.seconds for result in results if result.status == "optimal")
        gaps = sorted(result.gap for result in results if result.status != "optimal")
        row(size, ", ".join(map(duration, times)), ", ".join(f"{gap:.2f}" for gap in gaps))
