"""Choosing whom to serve."""

import numpy as np

import beamcast

from .common import GAP, GENERAL_SOLVERS, duration, header, row
from .models import General

PROVED = [(4, 40, 36), (6, 20, 10), (8, 16, 12), (2, 100, 80), (4, 40, 30), (6, 60, 58)]
STRETCH = [(6, 60, 54), (6, 60, 45), (6, 60, 30)]
_MOST_SECONDS = 30


def _kinds(setup, count):
    """Also 32 users of each file in --channels, with all the antennas that they have values for, serving 28."""
    kinds = {
        (f"({n}, {m})", serve): setup.instances((n, m), count if m != 60 else setup.draws) for n, m, serve in PROVED
    }
    for path, axes in setup.channels:
        H, _ = beamcast.load(path, axes=axes, drop_unreachable=True)
        picks = (np.random.default_rng(setup.first_seed + i).permutation(len(H))[:32] for i in range(count))
        kinds[f"({H.shape[1]}, 32) from a file", 28] = [H[pick] for pick in picks]
    return kinds


def proofs(setup):
    header("antennas, users", "served", "draws", "global", "local", "its mean gap", "greedy's")
    for (size, serve), draws in _kinds(setup, 6 * setup.draws).items():
        seconds = np.mean([beamcast.solve(H, serve=serve, gap=GAP).seconds for H in draws])
        optima = np.array([beamcast.solve(H, serve=serve).power for H in draws])
        found = [beamcast.solve(H, serve=serve, method="local") for H in draws]
        greedy = [beamcast.solve(H, serve=serve, method="greedy") for H in draws]
        gaps = [np.mean(powers / optima - 1) for powers in ([r.power for r in found], [r.power for r in greedy])]
        local = duration(np.mean([result.seconds for result in found]))
        row(size, serve, len(draws), duration(seconds), local, *(f"{gap:z.2%}" for gap in gaps))


def general(setup):
    header("antennas, users", "served", "global", *GENERAL_SOLVERS)
    for (size, serve), draws in _kinds(setup, setup.draws).items():
        ours = np.mean([beamcast.solve(H, serve=serve, gap=GAP).seconds for H in draws])
        scaled = [H / np.median(np.linalg.norm(H, axis=1)) for H in draws]
        row(
            size,
            serve,
            duration(ours),
            *setup.against_general_solvers([General("solve", H, serve=serve) for H in scaled], ours),
        )


def stretch(setup):
    header("antennas, users", "served", f"times of those proved in {_MOST_SECONDS} s", "gaps of the others")
    for *size, serve in STRETCH:
        results = [beamcast.solve(H, serve=serve, gap=GAP, time_limit=_MOST_SECONDS) for H in setup.instances(size)]
        times = sorted(result.seconds for result in results if result.status == "optimal")
        gaps = sorted(result.gap for result in results if result.status != "optimal")
        row(tuple(size), serve, ", ".join(map(duration, times)), ", ".join(f"{gap:.2f}" for gap in gaps))
    (H,) = setup.instances((16, 200), 1)
    result, greedy = (beamcast.solve(H, serve=150, method=method) for method in ("local", "greedy"))
    print(
        f"\n(16, 200) serving 150: local takes {duration(result.seconds)}. Greedy takes {duration(greedy.seconds)},",
        end=" ",
    )
    print(f"and needs {greedy.power / result.power - 1:.0%} more power.")
