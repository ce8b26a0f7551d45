"""Works out, from the run itself, the numbers that the report's account of each difference rests on."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean, median

import numpy as np
from numpy.typing import NDArray
from scipy.stats import fisher_exact

from ..study.rows import HIT_GAP
from ..study.summary import mean
from ..study.tables import Table, number, percent
from . import published
from .experiments import Measurements, Size

_HEURISTICS = ("sla", "sdr")


def evidence(measured: Measurements) -> dict[str, str]:
    """Return text for the report's placeholders."""
    return {**_searches(measured), **_powers(measured), **_heuristics(measured), **_convergence(measured)}


def agrees(ours: Sequence[float], theirs: float) -> bool:
    """Say whether our mean and a published mean of 50 differ by no more than two samples do 95 times in 100."""
    middle, _, high = mean(ours)
    return abs(middle - theirs) <= (high - middle) * math.sqrt(1 + len(ours) / published.DRAWS)


def _searches(measured: Measurements) -> dict[str, str]:
    def total(method: str, quantity: str) -> float:
        return sum(getattr(measured.summary(size, method), quantity).value for size in measured.sizes)

    def same_count(size: Size) -> bool:
        return agrees(_column(measured, size, "acr-bb", "iterations").tolist(), published.SIZES[size].iterations)

    theirs = [published.SIZES[size] for size in measured.sizes]
    ratios = [measured.summary(s, "acr-bb").iterations.value / published.SIZES[s].iterations for s in measured.sizes]
    return {
        "iterations_agree": _tally(measured, same_count),
        "iterations_ratio": f"{median(ratios):.2f}",
        "paper_milliseconds": number(1e3 * sum(p.seconds for p in theirs) / sum(p.iterations for p in theirs)),
        "our_microseconds": number(1e6 * total("acr-bb", "seconds") / total("acr-bb", "iterations"), 2),
        "fewer_iterations": number(total("acr-bb", "iterations") / total("global", "iterations"), 2),
        "less_time": number(total("acr-bb", "seconds") / total("global", "seconds"), 2),
    }


def _powers(measured: Measurements) -> dict[str, str]:
    def same_power(size: Size, variance: float) -> bool:
        return agrees((_column(measured, size, "acr-bb", "power") / variance).tolist(), published.SIZES[size].power)

    ratios = [measured.summary(size, "acr-bb").power.value / published.SIZES[size].power for size in measured.sizes]
    return {
        "power_ratio": f"{median(ratios):.2f}",
        "powers_agree": f"{sum(same_power(size, 1) for size in measured.sizes)} of {len(measured.sizes)} sizes",
        "halved_powers_agree": _tally(measured, lambda size: same_power(size, 2)),
    }


def _heuristics(measured: Measurements) -> dict[str, str]:
    slips, worse = [], []
    for method in _HEURISTICS:
        for paper in published.SIZES.values():
            gap = 100 * (getattr(paper, f"{method}_power") / paper.power - 1)
            slips.append(abs(gap - getattr(paper, f"{method}_gap")))
        for size in measured.sizes:
            theirs = getattr(published.SIZES[size], f"{method}_worst_gap")
            worse.append(100 * measured.summary(size, method).worst_gap > theirs)
    loose = max(_column(measured, size, "acr-bb", "gap").max() for size in measured.sizes)
    found = {
        "ratio_slip": f"{max(slips):.2f}",
        "worst_higher": f"{sum(worse)} of {len(worse)}",
        "worst_expected": f"{len(worse) * measured.draws / (measured.draws + published.DRAWS):.0f}",
        "yardstick_slack": percent(loose),
        "local_gap": percent(max(measured.summary(size, "local").gap.value for size in measured.sizes)),
    }
    for method in _HEURISTICS:
        found |= _heuristic(measured, method)
    return found


def _heuristic(measured: Measurements, method: str) -> dict[str, str]:
    """Compare one method with the paper, measured in the paper's way."""

    def powers(size: Size) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return _column(measured, size, method, "power"), _column(measured, size, "acr-bb", "power")

    def same_gap(size: Size) -> bool:
        ours, yardstick = powers(size)
        ratio = ours.mean() / yardstick.mean()
        linearised = ratio + (ours - ratio * yardstick) / yardstick.mean()  # The delta method, for a ratio of means.
        return agrees(linearised.tolist(), 1 + getattr(published.SIZES[size], f"{method}_gap") / 100)

    def hits(size: Size) -> int:
        ours, yardstick = powers(size)
        return int((ours <= yardstick * (1 + HIT_GAP)).sum())

    def same_chance(size: Size) -> bool:
        theirs = round(getattr(published.SIZES[size], f"{method}_hits") * published.DRAWS / 100)
        counts = [[hits(size), measured.draws - hits(size)], [theirs, published.DRAWS - theirs]]
        return bool(fisher_exact(counts).pvalue >= 0.05)

    strict = fmean(measured.summary(size, method).hit_rate.value for size in measured.sizes)
    return {
        f"{method}_gaps_agree": _tally(measured, same_gap),
        f"{method}_hits_agree": _tally(measured, same_chance),
        f"{method}_hits_strict": percent(strict, 1),
        f"{method}_hits_loose": percent(fmean(map(hits, measured.sizes)) / measured.draws, 1),
        f"{method}_hits_paper": f"{fmean(getattr(published.SIZES[s], f'{method}_hits') for s in measured.sizes):.1f}",
    }


def _convergence(measured: Measurements) -> dict[str, str]:
    rows = [
        [f"E{which} below {threshold:g}", f"{theirs:,}", f"{int((measured.errors[which] < threshold).argmax()) + 1:,}"]
        for (which, threshold), theirs in published.MILESTONES.items()
    ]
    counts = _column(measured, published.CONVERGENCE_SIZE, "acr-bb", "iterations")
    table = Table(["First iteration with", "The paper's instance", "Ours"], rows).markdown().rstrip()
    return {"milestones": table, "iterations_range": f"{counts.min():,.0f} to {counts.max():,.0f}"}


def _column(measured: Measurements, size: Size, method: str, quantity: str) -> NDArray[np.float64]:
    return np.array([getattr(row, quantity) for row in measured.rows(size, method)], dtype=np.float64)


def _tally(measured: Measurements, holds: Callable[[Size], bool]) -> str:
    total, others = len(measured.sizes), [str(size) for size in measured.sizes if not holds(size)]
    if not others:
        return f"all {total} sizes"
    listed = " and ".join(filter(None, [", ".join(others[:-1]), others[-1]]))
    return f"{total - len(others)} of {total} sizes, all but {listed}"
