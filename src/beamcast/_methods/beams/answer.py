"""The answer of `multibeam`, in the caller's units."""

import math
from typing import NoReturn

import numpy as np

from ..._blocks.limits.reduced import limits_of, with_fixed_limits
from ..._errors import Infeasible, InputError, Interrupted
from ..._model.inputs import EPSILON
from ..._model.model import Model
from ..._model.multipliers import by_user, multipliers_at
from ..._model.problem import Problem
from ..._model.reductions import reduce
from ..._result import Result, Status
from ..._solver.bounds import LIMITS
from ..._solver.layout import lay_out
from ..._solver.search.run import Run, Settings
from ..._support.arrays import Complexes
from .. import forms, sdr
from ..answering import warmed_up
from ..feasibility import as_question
from ..verdict import verdict
from . import BeamSearch
from .constraints import lengths, power_of


def answer_with_beams(model: Model, settings: Settings, started: float) -> Result:
    problem = reduce(model, drop_implied=True)
    beams, question = problem.model.options["beams"], as_question(problem) if model.features & LIMITS else None
    run = Run(with_fixed_limits(question) if question else problem, settings, started)
    search = BeamSearch(run, beams, question.ceiling if question else math.inf)
    try:
        warmed_up(run)
        search.search()
    except KeyboardInterrupt:
        raise Interrupted(_result(search, Status.INTERRUPTED)) from None
    if (result := _result(search, Status.TIME_LIMIT if run.is_over else Status.FEASIBLE)) is None:
        if question is not None:
            _give_up(question, run, beams)
        raise InputError("the power that these channels and targets need is beyond floating point: rescale them")
    return result


def _result(search: BeamSearch, status: Status) -> Result | None:
    run, problem, model = search.run, search.run.problem, search.run.problem.model
    if search.power == math.inf or (w := _exactly_feasible(problem, search.X)) is None:
        return None
    x = problem.reduction.apply(w)
    multipliers = by_user(problem, multipliers_at(problem, x, lambda: run.is_over or status == Status.INTERRUPTED))
    w = np.pad(w, [(0, 0), (0, int(search.most) - w.shape[1] if search.most < math.inf else 0)])
    power, lower = power_of(w), problem.reduction.power(run.lower)
    with np.errstate(over="ignore"):
        snr, gap = model.snrs(w).sum(axis=1), (power - lower) / lower
    status = Status.OPTIMAL if gap <= run.settings.gap and status != Status.INTERRUPTED else status
    return Result(w, power, snr, lower, gap, status, run.iterations, run.nodes, run.seconds, multipliers=multipliers)


def _exactly_feasible(problem: Problem, X: Complexes) -> Complexes | None:
    """Scale X as `Problem.beamformer` does, with room for the rounding of a sum over the beams."""
    model, room = problem.model, 1 + 4 * (X.shape[1] + 4) * EPSILON
    w = model.aligned(problem.reduction.invert(X) * problem.reduction.scale, np.zeros(1, np.intp))
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        shares = np.linalg.norm(model.sure_amplitudes(w) / model.amplitudes[:, None], axis=1)
        w = w * (room / shares.min())
        is_within = np.all(lengths(w) < 1e150) and all(block.room(w) >= room for block in model.blocks)
    return w if is_within else None


def _give_up(question: Problem, run: Run, beams: float) -> NoReturn:
    """Raise `Infeasible`. The relaxation whose limits scale says how far the targets must fall, for any beams."""
    asked = Run(question, run.settings, run.began)
    if len(question.limit_rows) and not limits_of(question).nulled_users(question):
        try:
            if question.further_rows is None:
                objective = sdr.least_objective(asked, asked.watch(lay_out(question)))[1]
            else:
                objective = (
                    asked.lower * (1 + 1e-5)
                    if forms.relax_forms(asked, 1e-6, 1.0) is not None and not asked.is_over
                    else math.inf
                )
        except KeyboardInterrupt:
            raise Interrupted(None) from None
        rank = min(question.rows.shape[1], math.isqrt(len(question.rows) + len(question.limit_rows)))
        if beams >= rank:  # that of some solution, at most
            asked.best = (objective, None)
    if asked.lower >= question.ceiling or run.is_over:
        raise verdict(asked, question.ceiling, Status.TIME_LIMIT)
    hint = "the targets are within rounding of the edge" if beams == math.inf else "more beams may do: try beams=None"
    raise Infeasible(
        f"no beams within the limits were found, and none were ruled out; {hint}", False, (0.0, math.inf), "not_found"
    )
