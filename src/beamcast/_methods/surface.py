"""The methods for a surface and its beam. Each takes its first bound from the relaxation of low rank."""

import time

from .._blocks.phases.low_rank import Relaxed
from .._blocks.surface.low_rank import relax_surface
from .._blocks.surface.problem import SurfaceProblem
from .._errors import InputError
from .._result import Status
from .._solver.search.run import Run
from . import branch_and_bound, local, phases

ENTRIES = branch_and_bound.ENTRIES

_ROUGH_ACCURACY, _ROUGH_STEPS, _SHARE = 1e-2, 40, 0.4  # the last is of the time that is left
_ACCURACY, _MOST_STEPS = 1e-6, 3000
_FEW_UNKNOWNS, _MOST_UNKNOWNS = (
    32,
    256,
)  # with the first the root gives a bound as soon; past the second there is no tree


def solve_globally(run: Run) -> Status:
    settings, unknowns = run.settings, run.problem.unknowns
    if unknowns <= _MOST_UNKNOWNS:
        if unknowns > _FEW_UNKNOWNS and settings.certificate is None:
            _relax(run, _ROUGH_ACCURACY, _ROUGH_STEPS)
        return branch_and_bound.solve(run)
    for name in ("certificate", "checkpoint", "client"):
        if getattr(settings, name) is not None:
            raise InputError(f"a {name} needs a tree, which takes {_MOST_UNKNOWNS} antennas and elements together")
    solve_locally(run)
    _relax(run, settings.search_gap / 2, _MOST_STEPS, 1.0)
    is_proved = run.best[0] <= run.lower * (1 + settings.search_gap)
    return Status.OPTIMAL if is_proved else Status.TIME_LIMIT if run.is_over else Status.FEASIBLE


def solve_locally(run: Run) -> Status:
    _relax(run, _ROUGH_ACCURACY, _ROUGH_STEPS)
    return local.solve(run)


def randomise(run: Run) -> Status:
    return phases.draw_from(run, _relax(run, _ACCURACY, _MOST_STEPS, 0.8))


def _relax(run: Run, accuracy: float, steps: int, share: float = _SHARE) -> Relaxed:
    assert isinstance(run.problem, SurfaceProblem)
    deadline = (now := time.perf_counter()) + share * (run.deadline - now)
    relaxed = relax_surface(run.problem, accuracy, steps, lambda: run.out_of_time() or time.perf_counter() >= deadline)
    run.lower = max(run.lower, 1 / relaxed.most)
    return relaxed
