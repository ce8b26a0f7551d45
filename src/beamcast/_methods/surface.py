"""The methods for a surface and its beam. Each takes its first bound from the relaxation of low rank."""

import time
from dataclasses import replace

import numpy as np

from .._blocks.phases.low_rank import Relaxed
from .._blocks.surface.low_rank import relax_surface
from .._blocks.surface.problem import SurfaceProblem
from .._errors import InputError
from .._model.model import new_model
from .._model.options import Objective
from .._result import Status
from .._solver.search import primal
from .._solver.search.run import Run
from .._support.arrays import Complexes
from . import branch_and_bound, local, phases
from .dispatch import answer_model

ENTRIES = branch_and_bound.ENTRIES

_ROUGH_ACCURACY, _ROUGH_STEPS, _SHARE = 1e-2, 40, 0.4  # the last is of the time that is left
_ACCURACY, _MOST_STEPS = 1e-6, 3000
_FEW_UNKNOWNS, _MOST_UNKNOWNS = 32, 256  # with the first the root gives a bound as soon; past the second, no tree
_MANY_ELEMENTS = 256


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
    with local.multistart_for(run) as multistart:
        status = local.solve_with(run, multistart)
        if status == Status.FEASIBLE and run.start is None and (x := _with_other_phases(run)) is not None:
            multistart.incumbent.replace(x, power := run.problem.feasible_power(x))
            run.offer(power, x)
            primal.finish(run, multistart)
    return status


def _with_other_phases(run: Run) -> Complexes | None:
    """Return a better point, if `phase_only` finds one for the best beam.

    Where one mode dominates the link to a large surface, the beam hardly matters, and those starts reach optima that
    the joint ones miss.
    """
    problem, (power, x), left = run.problem, run.best, run.deadline - (now := time.perf_counter())
    assert isinstance(problem, SurfaceProblem)
    reduction = problem.reduction
    is_plain = not (reduction.levels or problem.spare) and problem.further_rows is None
    if x is None or not is_plain or len(reduction.elements) < _MANY_ELEMENTS or left < run.seconds:
        return None
    modes = np.linalg.eigvalsh(reduction.incident.conj().T @ reduction.incident)
    if modes[-1] < modes.sum() / 2:
        return None
    v, rows = reduction.split(x)[0], problem.rows / problem.radius[:, None]
    incident = reduction.incident @ v
    options = {"phase_only": True, "direct": rows[:, : len(v)] @ v}
    settings = replace(run.settings, method="local", time_limit=left, node_limit=None, history=False, progress=None)
    try:
        model = new_model(rows[:, len(v) :] * incident, 1.0, 1.0, Objective.MAX_MIN, 1.0, options)
        result = answer_model(model, settings)
    except InputError:  # too large for the time that is left, or out of range
        return None
    run.shift_clock(time.perf_counter() - now - result.seconds)  # any wait for the compiler
    x = np.append(v, result.w * incident)
    return problem.just_feasible(x) if problem.feasible_power(x) < power else None


def randomise(run: Run) -> Status:
    return phases.draw_from(run, _relax(run, _ACCURACY, _MOST_STEPS, 0.8))


def _relax(run: Run, accuracy: float, steps: int, share: float = _SHARE) -> Relaxed:
    assert isinstance(run.problem, SurfaceProblem)
    deadline = (now := time.perf_counter()) + share * (run.deadline - now)
    relaxed = relax_surface(run.problem, accuracy, steps, lambda: run.out_of_time() or time.perf_counter() >= deadline)
    run.lower = max(run.lower, 1 / relaxed.most)
    return relaxed
