"""Running the primal heuristic outside a dive. Its loops yield after each slice of work."""

import math
from collections.abc import Iterator

import numpy as np

from ..._jit.compiler import SLICE_WORK
from ..._support.arrays import Complexes
from ..heuristics.multistart import Multistart, advance_starts
from .run import Run

_LEAST_STARTS, _ENTRIES_A_START = 6, 10  # of the method `local`
_MOST_WORK = 2e9  # for the last polish
_CRAWL_STEPS, _CRAWL_WORK = 40, 1.5e8  # a last polish that has had both is in a flat valley, and gains next to nothing
FULL_PRECISION = 1e-13
EXPLAINED = 1e-6
"""How near the sum of the multipliers must be to the power, if they are to be trusted."""
_LEAST_POLISH_WORK, _POLISH_WORK_A_SECOND = 1e5, 1e7  # of a time limit: one per cent of it


def starts(multistart: Multistart, count: int, most_work: float) -> Iterator[bool]:
    """Try this many starts in all, or fewer if they take too much work. Yields whether they are done."""
    qp, is_done = multistart.polisher.qp, False
    if count and not multistart.starts and (points := multistart.suggest()):
        yield from _try_suggested(multistart, points, most_work / 2)
    multistart.most_starts = count
    while not is_done:
        multistart.budget = qp.work + SLICE_WORK
        yield (is_done := advance_starts(multistart))
        if qp.work > most_work:
            multistart.most_starts = 0


def _try_suggested(multistart: Multistart, points: list[Complexes], most_work: float) -> Iterator[bool]:
    polisher, multistart.most_starts = multistart.polisher, 0
    for x in points:
        if not polisher.stride:  # or else the caller's start comes first
            begin_at(multistart, x)
            polisher.stride, multistart.starts = -2, multistart.starts + 1
        while polisher.stride:
            multistart.budget = polisher.qp.work + SLICE_WORK
            advance_starts(multistart)
            yield False
        if polisher.qp.work > most_work or multistart.incumbent.power <= multistart.enough:
            return


def local_starts(multistart: Multistart) -> Iterator[bool]:
    return starts(multistart, count_local_starts(multistart), multistart.most_local_work)


def count_local_starts(multistart: Multistart) -> int:
    users = multistart.users
    count = (_LEAST_STARTS + users.count * users.antennas // _ENTRIES_A_START) * multistart.effort
    return min(count, multistart.most_local_starts) if users.antennas > 1 else 1


def local_search(multistart: Multistart) -> Iterator[object]:
    """Do all that the method `local` does without a time limit."""
    yield from local_starts(multistart)
    yield from last_polish(multistart, multistart.incumbent.point(), _MOST_WORK)


def follow(run: Run, multistart: Multistart, slices: Iterator[bool]) -> bool:
    """Offer the best point after each slice. False if the time ran out."""
    multistart.enough = run.enough
    for is_done in slices:
        offer(run, multistart)
        if not is_done and run.out_of_time():
            return False
    return True


def finish(run: Run, multistart: Multistart) -> None:
    polish_from(run, multistart, run.best[1])
    polisher, power = multistart.polisher, run.best[0]
    if abs(polisher.explained - power) < EXPLAINED * power and not polisher.stride:
        run.multipliers = power, polisher.multipliers[: multistart.users.count].copy()


def polish_from(run: Run, multistart: Multistart, x: Complexes | None) -> None:
    """Polish x to full precision. Past a time limit, that may take one percent more."""
    allowance = _POLISH_WORK_A_SECOND * (run.settings.time_limit or math.inf) + _LEAST_POLISH_WORK
    for _ in last_polish(multistart, x, min(allowance, _MOST_WORK)):
        offer(run, multistart)


def last_polish(
    multistart: Multistart, x: Complexes | None, most_work: float, tolerance: float = FULL_PRECISION
) -> Iterator[None]:
    multistart.tolerance, multistart.most_starts, polisher = tolerance, 0, multistart.polisher
    begin_at(multistart, x)
    first, steps = polisher.qp.work, polisher.steps
    while polisher.stride and (spent := polisher.qp.work - first) < most_work:
        if spent > _CRAWL_WORK and tolerance == FULL_PRECISION and polisher.steps > steps + _CRAWL_STEPS:
            return
        multistart.budget = first + int(min(spent + SLICE_WORK, most_work)) + 1
        advance_starts(multistart)
        yield


def begin_at(multistart: Multistart, x: Complexes | None) -> None:
    if x is not None:
        multistart.polisher.x[: 2 * len(x)] = x.view(np.float64)
        multistart.polisher.stride = -1


def offer(run: Run, multistart: Multistart) -> None:
    if (power := multistart.incumbent.power) < run.best[0]:
        run.offer(power, multistart.incumbent.point())
