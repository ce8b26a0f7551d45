"""The methods for phase-only weights. Each takes its first bound from the relaxation of low rank."""

import math
import time

from .._blocks.phases.low_rank import Relaxed, relax_phases
from .._result import Status
from .._solver.search.run import Run
from . import branch_and_bound, local
from .sampling import RANDOM_POINTS, gaussian, offer_best

ENTRIES = branch_and_bound.ENTRIES

_ROUGH_ACCURACY, _ROUGH_STEPS, _ROUGH_SHARE = 2e-2, 60, 0.2  # the last is of a time limit
_ACCURACY, _MOST_STEPS = 1e-6, 5000
_FEW_USERS, _FEW_ELEMENTS = 5, 11  # with no more of either, the tree gives a bound as soon
_ENTRIES_AT_ONCE = 2**19


def solve_globally(run: Run) -> Status:
    """Run the method `global`, from a rough first bound unless there is a certificate, which could not hold it."""
    users, elements = run.problem.rows.shape
    if users > _FEW_USERS and elements > _FEW_ELEMENTS and run.settings.certificate is None:
        _relax(run, _ROUGH_ACCURACY, _ROUGH_STEPS, _ROUGH_SHARE)
    return branch_and_bound.solve(run)


def solve_locally(run: Run) -> Status:
    _relax(run, _ROUGH_ACCURACY, _ROUGH_STEPS, _ROUGH_SHARE)
    return local.solve(run)


def randomise(run: Run) -> Status:
    """Run the method `sdr`, which takes the phases of Gaussian draws with the relaxation's covariance."""
    return draw_from(run, _relax(run, _ACCURACY, _MOST_STEPS, 0.8))


def draw_from(run: Run, relaxed: Relaxed) -> Status:
    factor, _, run.iterations = relaxed
    draws, run.nodes = gaussian(run, factor.shape[1], RANDOM_POINTS), 1
    at_once = max(_ENTRIES_AT_ONCE // len(factor), 1)
    for first in range(0, RANDOM_POINTS, at_once):
        offer_best(run, factor @ draws[:, first : first + at_once])
        if run.out_of_time():
            return Status.TIME_LIMIT
    return Status.FEASIBLE


def _relax(run: Run, accuracy: float, steps: int, share: float) -> Relaxed:
    deadline = run.began + share * (run.settings.time_limit or math.inf)
    relaxed = relax_phases(
        run.problem.rows,
        accuracy,
        steps,
        lambda: run.out_of_time() or time.perf_counter() >= deadline,
        run.problem.spare,
    )
    run.lower = max(run.lower, 1 / relaxed.most)
    return relaxed
