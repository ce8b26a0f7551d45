"""Answers within limits, which first ask whether any beamformer keeps to them."""

import math
from dataclasses import replace

from .._blocks.limits.reduced import limits_of, with_fixed_limits
from .._errors import InputError
from .._model.model import Model
from .._model.options import Objective
from .._model.problem import Problem
from .._model.reductions import reduce
from .._result import MaxMinResult, Progress, Result, Status
from .._solver.search.driver import search
from .._solver.search.reporting import Reporter
from .._solver.search.run import Run, Settings
from .._support.wording import listed
from . import branch_and_bound
from .answering import carry_out, checkpointing, give_up, reported, settle, warmed_up
from .objectives import checked_budget

_POWER, _FEASIBILITY = range(2)  # the searches of a checkpoint
_FINEST_GAP, _FALL_GAP = 1e-10, 1e-3
_TRIES = 8  # of `local`, before it gives up on feasibility
_FALL_SECONDS = 1.0  # for finding by how much infeasible targets must fall, if the proof took less


def answer_within_limits(model: Model, settings: Settings, started: float) -> Result | MaxMinResult:
    """Answer a model with limits. Max-min needs only the form whose limits scale; least power first asks it for w."""
    question = reduce(model)
    if model.objective == Objective.MAX_MIN:
        if nulled := limits_of(question).nulled_users(question):
            raise InputError(f"the nulls also silence user {listed(nulled)}, whom no beamformer can then reach")
        return carry_out(reported(checked_budget(question), settings, started))
    run = reported(with_fixed_limits(as_question(question)), settings, started)
    first = Run(question, replace(settings, gap=_FINEST_GAP, history=False), started).take_start()
    reporter, first.whole = Reporter(settings, lambda *bounds: bounds), run
    lower = run.problem.reduction.power(run.lower)
    first.report = lambda _: reporter.tell(Progress(lower, math.inf, first.nodes, run.seconds, first.seconds_left), run)
    try:
        warmed_up(first)
        status = _search_both(first, run) if settings.method == "global" else _run_heuristic(first, run)
        if run.best[1] is None and first.lower >= question.ceiling and settings.method == "global":
            first = _with_the_fall(first)
    except KeyboardInterrupt:
        status = Status.INTERRUPTED
    _take(first, run)
    if run.best[1] is None:
        give_up(first, question.ceiling, status)
    run.nodes, run.iterations = run.nodes + first.nodes, run.iterations + first.iterations
    return settle(run, status)


def as_question(problem: Problem) -> Problem:
    """Ask of a problem whose limits scale only whether the targets can be met."""
    return problem.ask_whether(limits_of(problem).budget, 1e-11)


def _take(first: Run, run: Run) -> None:
    if first.best[0] <= first.enough and (x := first.best[1]) is not None:
        run.offer(run.problem.feasible_power(x), x)


def _run_heuristic(first: Run, run: Run) -> Status:
    """Run a method other than `global`. A baseline is asked about feasibility only if it gave no beamformer."""
    method = warmed_up(run)
    if first.lower >= first.problem.ceiling:
        return Status.FEASIBLE
    if run.settings.method in ("sdr", "greedy"):
        status = method.solve(run)
        return status if run.best[1] is not None else method.solve(first)
    for seed in range(run.settings.seed, run.settings.seed + _TRIES):
        first.settings = replace(first.settings, seed=seed)
        status, first.start = method.solve(first), None
        if first.best[0] <= first.enough or status != Status.FEASIBLE:
            break
    _take(first, run)
    return status if run.best[1] is None else method.solve(run)


def _search_both(first: Run, run: Run) -> Status:
    spread, runs = branch_and_bound.spread_for(run.settings), {_POWER: run, _FEASIBILITY: first}
    if first.lower >= first.problem.ceiling:
        return Status.OPTIMAL
    with checkpointing(run.problem.model, run, run.settings, lambda index: runs[index].problem) as saver:
        if not (saver and _POWER in saver.searches):
            status = search(first, saver.store(_FEASIBILITY, first) if saver else None, spread)
            _take(first, run)
            if run.best[1] is None:
                return status
            if saver:
                saver.searches.clear()
            run.node_limit = max(run.node_limit - first.nodes, 0)
        if type(run.problem) is not Problem:
            from .forms import relax_if_large

            relax_if_large(run)
        return search(run, saver.store(_POWER, run) if saver else None, spread)


def _with_the_fall(first: Run) -> Run:
    """Search on for a while, without the budget, for the share of the targets that can be met."""
    if limits_of(first.problem).nulled_users(first.problem) or first.is_over:
        return first
    problem = replace(first.problem, ceiling=first.problem.most_power, enough=0.0)
    run = Run(problem, replace(first.settings, gap=_FALL_GAP), first.began)
    run.deadline = min(first.deadline, first.began + first.seconds + max(first.seconds, _FALL_SECONDS))
    run.node_limit, run.report = max(first.node_limit - first.nodes, 0), first.report
    run.offer(*first.best)
    search(run)
    first.offer(*run.best)
    run.nodes += first.nodes
    return run if run.lower > first.lower else first
