"""Answers within limits, and the proof that no beamformer keeps to them."""

import math
from dataclasses import replace
from typing import NoReturn

from .._blocks.limits.reduced import limits_of, with_fixed_limits
from .._errors import Infeasible, InputError, Interrupted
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
from .answering import carry_out, checkpointing, conclude, reported, settle, warmed_up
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
        _give_up(first, question.ceiling, status)
    run.nodes, run.iterations = run.nodes + first.nodes, run.iterations + first.iterations
    return settle(run, status)


def as_question(problem: Problem) -> Problem:
    """Ask of a problem whose limits scale only whether the targets can be met."""
    return problem.ask_whether(limits_of(problem).budget, 1e-11)


def _take(first: Run, run: Run) -> None:
    if first.best[0] <= first.enough and (x := first.best[1]) is not None:
        run.offer(run.problem.feasible_power(x), x)


def _run_heuristic(first: Run, run: Run) -> Status:
    """Run a method other than `global`. The relaxation is asked about feasibility only if it gave no beamformer."""
    method = warmed_up(run)
    if first.lower >= first.problem.ceiling:
        return Status.FEASIBLE
    if run.settings.method == "sdr":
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
        return search(run, saver.store(_POWER, run) if saver else None, spread)


def _with_the_fall(first: Run) -> Run:
    """Search on for a while, without the budget, for the share of the targets that can be met."""
    if limits_of(first.problem).nulled_users(first.problem) or first.is_over:
        return first
    run = Run(replace(first.problem, ceiling=math.inf, enough=0.0), replace(first.settings, gap=_FALL_GAP), first.began)
    run.deadline = min(first.deadline, first.began + first.seconds + max(first.seconds, _FALL_SECONDS))
    run.node_limit, run.report = max(first.node_limit - first.nodes, 0), first.report
    run.offer(*first.best)
    search(run)
    first.offer(*run.best)
    run.nodes += first.nodes
    return run if run.lower > first.lower else first


def _give_up(run: Run, ceiling: float, status: Status) -> NoReturn:
    """Raise `Infeasible`, certified if proved. The objective over the budget is how far the targets must fall."""
    problem = run.problem

    def certify(_: Infeasible) -> Infeasible:
        from .._formats.certificates.writer import best_proof, write_certificate

        run.lower = min(run.lower, 1e12 * ceiling)
        proof = best_proof(run)
        claims = {"objective": "infeasible", "power": limits_of(problem).budget}
        write_certificate(run.settings, problem.model, claims, proof)
        return verdict(run, problem, ceiling, status)

    outcome = verdict(run, problem, ceiling, status)
    try:
        raise conclude(outcome, status, run.settings, certify) if outcome.proved else outcome
    except (Infeasible, Interrupted):
        if status == Status.INTERRUPTED:
            raise Interrupted(None) from None
        raise


def verdict(run: Run, problem: Problem, ceiling: float, status: Status) -> Infeasible:
    least, enough = (10 * math.log10(value / ceiling * (1 + 1e-12)) for value in (run.lower, run.best[0]))
    low, high = math.floor(100 * max(least, 0)) / 100, math.ceil(100 * min(enough, 1e6)) / 100
    if run.lower < ceiling:
        why = {
            Status.TIME_LIMIT: "in time",
            Status.NODE_LIMIT: "within the node limit",
            Status.FEASIBLE: f"by the method {run.settings.method}",
        }.get(status, "since the targets are within rounding of what the limits allow")
        hint = f" One was found for targets that are {high:.2f} dB lower." if 0 < enough < math.inf else ""
        message = f"no beamformer within the limits was found {why}, and none was ruled out.{hint}"
        reason = str(status) if status.endswith("limit") else "not_found"
        return Infeasible(message, False, (0.0, max(enough, 0.0)), reason)
    if nulled := limits_of(problem).nulled_users(problem):
        message = f"the nulls also silence user {listed(nulled)} (counting from 0), so no target can be met"
        return Infeasible(f"infeasible: {message}", True, (math.inf, math.inf), "infeasible")
    fall = f"{(least + enough) / 2:.2f}" if enough - least < 0.01 else f"{low:.2f} to {high:.2f}"
    fall = fall if enough < math.inf else f"at least {low:.2f}"
    message = f"infeasible: the targets must fall by {fall} dB to keep to the limits"
    return Infeasible(message, True, (least, enough), "infeasible")
