"""The answer of `multibeam`, in the caller's terms."""

import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from ..._blocks import multicast
from ..._errors import Infeasible, InputError, Interrupted
from ..._model.inputs import Complexes
from ..._model.multipliers import by_user, multipliers_at
from ..._model.problem import EPSILON, Problem, sure_amplitudes
from ..._result import Result, Status
from ..._solver.search.run import Options, Run
from .. import sdr
from ..answering import warm_up
from ..posing import Terms, prepare_limits
from . import Beams
from .constraints import lengths, power_of

if TYPE_CHECKING:
    from ..._blocks.limits import Limited


def answer_with_beams(H: Any, beams: int | None, snr: Any, noise: Any, antenna_power: Any, options: Options) -> Result:
    started, question = time.perf_counter(), None
    if antenna_power is None:
        problem: Problem = multicast.prepare(H, snr, noise)
    else:
        question, started = prepare_limits(H, snr, noise, None, Terms(antenna_power=antenna_power))
        problem = replace(question, scales_limits=False, decides=False)
    search = Beams(run := Run(problem, options, started), beams)
    try:
        with run.clock_stopped():
            warm_up("sdr", problem.kernels)
            if beams is not None:
                warm_up("local", problem.kernels)
        if run.lower <= problem.most_power:
            search.search()
    except KeyboardInterrupt:
        raise Interrupted(_result(search, Status.INTERRUPTED)) from None
    if (result := _result(search, Status.TIME_LIMIT if run.is_over else Status.FEASIBLE)) is None:
        if question is not None:
            _give_up(question, run, beams)
        raise InputError("the power that these channels and targets need is beyond floating point: rescale them")
    return result


def _result(search: Beams, status: Status) -> Result | None:
    run, problem, statement = search.run, search.run.problem, search.run.problem.statement
    if search.power == math.inf or (w := _exactly_feasible(problem, search.X)) is None:
        return None
    multipliers = by_user(
        problem, multipliers_at(problem, problem.reduced(w), lambda: run.is_over or status == Status.INTERRUPTED)
    )
    w = np.pad(w, [(0, 0), (0, (search.most or w.shape[1]) - w.shape[1])])
    power, lower = power_of(w), problem.power_bound(run.lower)
    with np.errstate(over="ignore"):
        snr, gap = lengths(statement.channels @ w / np.sqrt(statement.noise)[:, None]) ** 2, (power - lower) / lower
    status = Status.OPTIMAL if gap <= run.options.gap and status != Status.INTERRUPTED else status
    return Result(w, power, snr, lower, gap, status, run.iterations, run.nodes, run.seconds, multipliers=multipliers)


def _exactly_feasible(problem: Problem, X: Complexes) -> Complexes | None:
    """As `Problem.beamformer`, with room for the rounding of a sum over the beams."""
    statement, w, room = problem.statement, problem.direction(X) * problem.scale, 1 + 4 * (X.shape[1] + 4) * EPSILON
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        shares = np.linalg.norm(sure_amplitudes(statement.channels, w) / statement.amplitudes[:, None], axis=1)
        w = w * (room / shares.min())
        is_within = np.all((lengths(w) * room) ** 2 <= statement.terms.get("antenna_power", 1e300))
    return w if is_within else None


def _give_up(question: "Limited", run: Run, beams: int | None) -> NoReturn:
    """The relaxation with limits that scale says by how much the targets must fall, for any number of beams."""
    from ..feasibility import verdict

    asked = Run(question, run.options, run.began)
    if len(question.limited) and not len(question.nulled_users):
        try:
            level = sdr.least_level(asked, asked.watch(question.lay_out()))[1]
        except KeyboardInterrupt:
            raise Interrupted(None) from None
        rank = min(question.rows.shape[1], math.isqrt(len(question.rows) + len(question.limited)))
        if beams is None or beams >= rank:  # that of some solution, at most
            asked.best = (level, None)
    if asked.lower >= question.ceiling or run.is_over:
        raise verdict(asked, question, question.ceiling, Status.TIME_LIMIT)
    hint = "the targets are within rounding of the edge" if beams is None else "more beams may do: try beams=None"
    raise Infeasible(
        f"no beams within the limits were found, and none were ruled out; {hint}", False, (0.0, math.inf), "not_found"
    )
