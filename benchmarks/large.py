"""Large arrays against an earlier commit, and how good the forecast of the wait is."""

import numpy as np
from scipy.linalg import block_diag

import beamcast

from .common import GAP, duration, header, row, timed
from .earlier import both

PROVED = [(16, 32), (16, 48), (24, 40), (32, 32), (64, 32)]
BEYOND = [(64, 40), (32, 48), (128, 48), (12, 48), (8, 64)]
STOPPED = [(32, 48), (32, 64), (64, 64), (256, 64)]
FORECAST = [(8, 56), (6, 100), (4, 400), (10, 44), (16, 32), (24, 40), (32, 32), (64, 40)]
_STOP_SECONDS, _MOST_SECONDS = 30, 60


def against_earlier(setup):
    """Over the draws that the checkout proves in a minute. The other gets --patience times as long, or 30 s."""
    header("antennas, users", "proved", "mean", "worst", f"{setup.commit}: proved", "mean", "speed-up")
    with both(setup) as (earlier, checkout):
        for size in filter(setup.wants, PROVED):
            runs = []
            for H in setup.instances(size):
                if (ours := checkout(H, time_limit=_MOST_SECONDS))[1]:
                    runs.append((ours, earlier(H, time_limit=max(setup.patience * ours[0], _STOP_SECONDS))))
            if not runs:
                row(size, f"0 of {setup.draws}", *[""] * 5)
                continue
            (now, proved, _), (before, proved_before, _) = np.transpose(runs, (1, 2, 0))
            over = "" if proved_before.all() else "over "
            ours = f"{proved.sum():.0f} of {setup.draws}", duration(now.mean()), duration(now.max())
            theirs = f"{proved_before.sum():.0f} of {len(runs)}", over + duration(before.mean())
            row(size, *ours, *theirs, f"{over}{before.mean() / now.mean():.1f}")


def stopped(setup):
    header("antennas, users", f"mean gap after {_STOP_SECONDS} s", setup.commit, "ratio")
    with both(setup) as pair:
        for size in filter(setup.wants, STOPPED):
            gaps = [[solver(H, time_limit=_STOP_SECONDS)[2] for solver in pair] for H in setup.instances(size)]
            before, now = np.mean(gaps, axis=0)
            row(size, f"{now:.3f}", f"{before:.3f}", f"{now / before:.2f}")


def beyond(setup):
    """Also 48 users of each wide matrix in --channels, with their gains equalised."""
    kinds = {size: setup.instances(size) for size in filter(setup.wants, BEYOND)}
    for path, axes in setup.channels:
        if (H := beamcast.load(path, var="H", axes=axes)).ndim == 2 and len(H) >= 48:
            H = H / np.linalg.norm(H, axis=1, keepdims=True)
            picks = (np.random.default_rng(setup.first_seed + i).permutation(len(H))[:48] for i in range(setup.draws))
            kinds[f"{H.shape[1]} antennas, 48 users of a file"] = [H[pick] for pick in picks]
    header("antennas, users", f"proved in {_MOST_SECONDS} s", "times", "gaps of the others")
    for name, draws in kinds.items():
        results = [beamcast.solve(H, gap=GAP, time_limit=_MOST_SECONDS) for H in draws]
        times = sorted(result.seconds for result in results if result.status == "optimal")
        gaps = sorted(result.gap for result in results if result.status != "optimal")
        row(name, f"{len(times)} of {len(draws)}", ", ".join(map(duration, times)), ", ".join(f"{g:.3f}" for g in gaps))


def costs(setup):
    """Of the default gap and of a second thread, and what splitting into orthogonal parts gives."""
    header("antennas, users", f"gap {GAP}", "gap 1e-4", "ratios", "gap 1e-4, two threads", "speed-up")
    for size in filter(setup.wants, [(32, 32), (64, 32), (64, 40), (24, 40)]):
        options = [{"gap": GAP}, {"gap": 1e-4}, {"gap": 1e-4, "threads": 2}]
        times = [[beamcast.solve(H, **each).seconds for each in options] for H in setup.instances(size)]
        usual, fine, shared = np.mean(times, axis=0)
        ratios = ", ".join(f"{ratio:.1f}" for ratio in sorted(each[1] / each[0] for each in times))
        row(size, duration(usual), duration(fine), ratios, duration(shared), f"{fine / shared:.2f}")
    seconds, result = timed(beamcast.solve, block_diag(*setup.instances((2, 5), 4)))
    print(f"\nFour separate arrays of size (2, 5): {result.status} in {duration(seconds)}.")


def forecast(setup):
    """The forecast over the true time left, at each report from a tenth of the way on, up to the last twentieth."""
    header("antennas, users", "searches", "within a factor of 3 at a tenth", "at nine reports in ten", "of all reports")
    everything = []
    for size in filter(setup.wants, FORECAST):
        searches = [ratios for H in setup.instances(size) if len(ratios := _forecast_ratios(H))]
        everything += searches
        row(size, *_accuracy(searches))
    row("all", *_accuracy(everything))


def _forecast_ratios(H):
    reports = []
    total = beamcast.solve(H, gap=GAP, progress=reports.append).seconds
    later = [report for report in reports if 0.1 <= report.seconds / total <= 0.95 and total >= 1]
    return np.array([(report.seconds_left or 0) / (total - report.seconds) for report in later])


def _accuracy(searches):
    near = [(ratios >= 1 / 3) & (ratios <= 3) for ratios in searches]
    share = f"{np.mean([each.mean() for each in near]):.0%}" if near else ""
    return len(near), sum(each[0] for each in near), sum(each.mean() >= 0.9 for each in near), share


def hopeless(setup):
    header("antennas, users", "limit", "power of global / that of local with half the limit")
    for size, limit in [((100, 450), 5), ((100, 450), 1), ((16, 200), 1), ((20, 400), 2), ((64, 1000), 4)]:
        solved = [
            beamcast.solve(H, time_limit=limit).power / beamcast.solve(H, method="local", time_limit=limit / 2).power
            for H in setup.instances(size, 3)
        ]
        row(size, f"{limit} s", ", ".join(f"{ratio:.4f}" for ratio in solved))
