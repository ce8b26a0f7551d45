"""Channels with geometry, at the default gap."""

import numpy as np

import beamcast
from beamcast._model.channels import named_model, steering

from . import earlier
from .common import duration, header, row

MODELS = ["rayleigh", "planar", "planar:k=10", "planar:paths=3", "cell-free", "wideband"]
SIZES, SECTORS = [(16, 24), (32, 32), (64, 48)], [(64, 121), (128, 200), (256, 400)]
LIMIT = 30


def _draws(setup, model, size):
    return [named_model(model)(*size, setup.first_seed + i) for i in range(setup.draws)]


def proofs(setup):
    sizes = list(filter(setup.wants, SIZES))
    header("model", *(f"{size}: median, worst" for size in sizes))
    for model in MODELS:
        row(
            f"`{model}`",
            *(_times([beamcast.solve(H, time_limit=LIMIT) for H in _draws(setup, model, size)]) for size in sizes),
        )


def _times(results):
    seconds, gaps = [each.seconds for each in results], [each.gap for each in results if each.status != "optimal"]
    return f"{duration(np.median(seconds))}, " + (
        f"{len(gaps)} open, gap {max(gaps):.1%}" if gaps else duration(max(seconds))
    )


def sectors(setup):
    header("antennas, users", "proof", "most nodes", "`sdr`", "`local`", "its gap")
    for size in filter(setup.wants, SECTORS):
        draws = _draws(setup, "sector", size)
        proved, relaxed, local = (
            [beamcast.solve(H, method=name) for H in draws] for name in ("global", "sdr", "local")
        )
        times = [duration(np.mean([each.seconds for each in results])) for results in (proved, relaxed, local)]
        gap = max(each.power / best.lower_bound - 1 for each, best in zip(local, proved, strict=True))
        row(size, times[0], max(each.nodes for each in proved), *times[1:], f"under {gap:.0e}")


def wide_beams(setup):
    header("antennas, directions, degrees", "phases", "3 bits", "2 bits", "antenna limits")
    for antennas, users, width in [(32, 80, 90), (64, 121, 60), (128, 200, 40)]:
        H = steering(antennas, np.linspace(-width / 2, width / 2, users)) / antennas**0.5
        results = [beamcast.phase_only(H, bits=bits, method="local") for bits in (None, 3, 2)]
        results.append(beamcast.max_min(H, np.inf, antenna_power=1, method="local", time_limit=5))
        row(
            (antennas, users, width),
            *(f"{10 * np.log10(each.min_snr):.2f} dB, {duration(each.seconds)}" for each in results),
        )


def against_earlier(setup):
    """Geometric means. A run that is stopped counts with its limit."""
    header("model", "antennas, users", "method", f"{setup.commit} / checkout", "proved by each")
    cases = [(model, size, "global") for size in SIZES for model in MODELS]
    cases += [("sector", size, method) for size in SECTORS for method in ("global", "local")]
    cases += [("rayleigh", size, "local") for size in [(1000, 100), (100, 450)]]
    with earlier.both(setup) as pair:
        for model, size, method in (case for case in cases if setup.wants(case[1])):
            options = {"gap": 1e-4, "method": method, "time_limit": LIMIT}
            runs = np.array([[solver(H, **options) for solver in pair] for H in _draws(setup, model, size)])
            ratio = np.exp(np.log(runs[:, 0, 0] / runs[:, 1, 0]).mean())
            row(model, size, method, f"{ratio:.1f}", runs[:, :, 1].sum(axis=0).astype(int).tolist())
