"""Options together, at the default gap: against each alone, the heuristics, and the general solvers."""

import itertools

import numpy as np

import beamcast

from .common import GAP, GENERAL_SOLVERS, duration, header, row, timed
from .models import General

_GENERAL_DRAWS = 2


def _options(H, seed):
    """Each option, at a setting that binds."""
    (users, antennas), w = H.shape, beamcast.solve(H, serve=3 * len(H) // 4, method="local").w
    G, power = beamcast.rayleigh(antennas, 2, seed + 10**6), np.vdot(w, w).real
    return {
        "serve": {"serve": 3 * users // 4},
        "antennas": {"antenna_power": 3 * power / antennas},
        "protect": {"protect": G, "interference": power / 10},
        "selection": {"active_antennas": 3 * antennas // 4},
        "weights": {"weights": np.random.default_rng(seed).integers(10, 200, users)},
        "budget": {"power": power},
        "quiet": {"protect": G, "interference": antennas / 10},
        "null": {"protect": G, "interference": 0},
        "2 bits": {"bits": 2},
    }


CASES = [
    ("solve", (4, 40), [], ["serve", "antennas", "protect"]),
    ("solve", (8, 16), [], ["serve", "antennas", "protect"]),
    ("solve", (12, 12), [], ["serve", "selection"]),
    ("solve", (12, 12), [], ["selection", "protect"]),
    ("solve", (8, 16), [], ["serve", "antennas", "protect", "selection"]),
    ("admit", (8, 16), ["budget"], ["antennas", "protect"]),
    ("admit", (8, 16), ["budget"], ["weights", "antennas", "protect"]),
    ("phase_only", (8, 16), [], ["serve", "quiet"]),
    ("phase_only", (16, 8), [], ["serve", "quiet"]),
    ("phase_only", (16, 8), [], ["null"]),
    ("phase_only", (16, 8), ["2 bits"], ["serve", "quiet"]),
    ("phase_only", (256, 4), [], ["serve", "quiet"]),
]


def _loss(call, best, method):
    """The share by which a heuristic is behind, which is 100% at most, and if it finds nothing."""
    try:
        found = call(method=method)
    except beamcast.Infeasible:
        return 1.0
    values = [getattr(each, "min_snr", 1 / each.power) for each in (found, best)]
    if isinstance(best, beamcast.AdmitResult):
        values = [each.weight or len(each.served) for each in (found, best)]
    return 1 - values[0] / values[1]


def _seconds(function, H, options):
    try:
        return getattr(beamcast, function)(H, **options).seconds
    except beamcast.Infeasible:
        return np.nan


def combinations(setup):
    """The parts are the call with each option alone, and with none where it is a part itself. Infeasible draws go."""
    names = "call", "antennas, users", "options", "draws", "global", "/ dearer part", "local behind", "greedy behind"
    header(*names, *GENERAL_SOLVERS)
    for function, size, fixed, kinds in filter(lambda case: setup.wants(case[1]), CASES):
        runs, models = [], []
        for seed, H in enumerate(setup.instances(size, 2 * setup.draws), setup.first_seed):
            every = _options(H, seed)

            def chosen(*names, every=every, fixed=fixed):
                return {key: value for name in (*fixed, *names) for key, value in every[name].items()}

            def call(H=H, options=chosen(*kinds), function=function, **more):  # noqa: B008
                return getattr(beamcast, function)(H, **options, **more)

            if np.isnan(_seconds(function, H, chosen(*kinds))):
                continue
            parts = [_seconds(function, H, chosen(*names)) for names in [(), *zip(kinds * (len(kinds) > 1))]]
            best = call()
            runs.append([best.seconds, *(_loss(call, best, name) for name in ("local", "greedy")), *parts])
            if len(models) < _GENERAL_DRAWS:
                models.append((General(function, H, best, **chosen(*kinds)), call(gap=GAP).seconds))
        seconds, local, greedy, *parts = np.nanmean(runs, axis=0)
        general = setup.against_general_solvers([each for each, _ in models], np.mean([each for _, each in models]))
        losses = f"{local:z.2%}", f"{greedy:z.1%}" * ("serve" in kinds or function == "admit")
        cells = len(runs), duration(seconds), f"{seconds / max(parts):.1f}", *losses
        row(f"`{function}`", size, ", ".join(name for name in fixed + kinds if name != "budget"), *cells, *general)


def selection(setup):
    """All subsets are timed on the first draw alone."""
    header("antennas, users", "active", "global", "worst", "`solve_batch` over all subsets", "local", "its mean gap")
    for size, most in [((16, 12), 8), ((12, 24), 4), ((24, 12), 8)]:
        draws, every = setup.instances(size, 4 * setup.draws), ""
        best, local = (
            [beamcast.solve(H, active_antennas=most, method=name) for H in draws] for name in ("global", "local")
        )
        if size[0] <= 16:
            subsets = np.array(list(itertools.combinations(range(size[0]), most)))
            seconds, batch = timed(beamcast.solve_batch, draws[0][:, subsets].swapaxes(0, 1))
            assert abs(batch.power.min() / best[0].power - 1) < 2e-4
            every = f"{duration(seconds)}, {seconds / best[0].seconds:,.1f} times"
        times, gaps = [each.seconds for each in best], [a.power / b.power - 1 for a, b in zip(local, best, strict=True)]
        cells = (
            duration(np.mean(times)),
            duration(max(times)),
            every,
            duration(np.mean([each.seconds for each in local])),
        )
        row(size, most, *cells, f"{np.mean(gaps):z.2%}")
    found = [beamcast.solve(H, active_antennas=32, method="local") for H in setup.instances((128, 50))]
    row((128, 50), 32, "", "", "", duration(np.mean([each.seconds for each in found])), "")
