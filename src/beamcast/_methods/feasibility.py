"""The least power within limits. First comes the question whether any beamformer keeps to them."""

import math
from dataclasses import replace
from typing import NoReturn

from .._blocks.limits import Limited
from .._errors import Infeasible, Interrupted
from .._result import Progress, Result, Status
from .._solver.search.driver import search
from .._solver.search.reporting import Reporter
from .._solver.search.run import Options, Run
from .._support.wording import listed
from . import branch_and_bound, method_named
from .answering import checkpointing, conclude, reported, settle, warm_up
from .objectives import LeastPower

_POWER, _FEASIBILITY = range(2)  # the searches of a checkpoint
_FINEST_GAP, _FALL_GAP = 1e-10, 1e-3
_TRIES = 8  # of `local`, before it gives up on feasibility
_FALL_SECONDS = 1.0  # for finding by how much infeasible targets must fall, if the proof took less


def answer_within_limits(question: Limited, started: float, options: Options) -> Result:
    method_named(options.method, question.variant)
    run = reported(replace(question, scales_limits=False, decides=False), LeastPower(), options, started)
    first = Run(question, replace(options, gap=_FINEST_GAP, history=False), started).take_start()
    reporter, first.whole = Reporter(options, lambda *bounds: bounds), run
    lower = run.problem.power_bound(run.lower)
    first.report = lambda _: reporter.tell(Progress(lower, math.inf, first.nodes, run.seconds, first.seconds_left), run)
    try:
        with first.clock_stopped():
            warm_up(options.method, question.kernels)
        status = _search_both(first, run) if options.method == "global" else _run_heuristic(first, run)
        if run.best[1] is None and first.lower >= question.ceiling and options.method == "global":
            first = _with_the_fall(first)
    except KeyboardInterrupt:
        status = Status.INTERRUPTED
    _take(first, run)
    if run.best[1] is None:
        _give_up(first, question.ceiling, status)
    run.nodes, run.iterations = run.nodes + first.nodes, run.iterations + first.iterations
    return settle(run, LeastPower(), status)


def _take(first: Run, run: Run) -> None:
    if first.best[0] <= first.enough and (x := first.best[1]) is not None:
        run.offer(run.problem.feasible_power(x), x)


def _run_heuristic(first: Run, run: Run) -> Status:
    """The relaxation is asked about feasibility only if it gave no beamformer."""
    method = method_named(run.options.method)
    if first.lower >= first.problem.ceiling:
        return Status.FEASIBLE
    if run.options.method == "sdr":
        status = method.solve(run)
        return status if run.best[1] is not None else method.solve(first)
    for seed in range(run.options.seed, run.options.seed + _TRIES):
        first.options = replace(first.options, seed=seed)
        status, first.start = method.solve(first), None
        if first.best[0] <= first.enough or status != Status.FEASIBLE:
            break
    _take(first, run)
    return status if run.best[1] is None else method.solve(run)


def _search_both(first: Run, run: Run) -> Status:
    statement = replace(run.problem.statement, budgets={}, has_questions=True)
    spread, runs = branch_and_bound.spread_for(run.options), {_POWER: run, _FEASIBILITY: first}
    if first.lower >= first.problem.ceiling:
        return Status.OPTIMAL
    with checkpointing(statement, run, run.options, lambda index: runs[index].problem) as saver:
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
    assert isinstance(first.problem, Limited)
    if len(first.problem.nulled_users) or first.is_over:
        return first
    run = Run(replace(first.problem, decides=False), replace(first.options, gap=_FALL_GAP), first.began)
    run.deadline = min(first.deadline, first.began + first.seconds + max(first.seconds, _FALL_SECONDS))
    run.node_limit, run.report = max(first.node_limit - first.nodes, 0), first.report
    run.offer(*first.best)
    search(run)
    first.offer(*run.best)
    run.nodes += first.nodes
    return run if run.lower > first.lower else first


def _give_up(run: Run, ceiling: float, status: Status) -> NoReturn:
    """The objective over the budget is the factor by which the targets must fall."""
    problem = run.problem
    assert isinstance(problem, Limited)

    def certify(_: Infeasible) -> Infeasible:
        from .._formats.certificates.writer import best_proof, write_certificate

        run.lower = min(run.lower, 1e12 * ceiling)
        proof = best_proof(run)
        write_certificate(run.options, problem.statement, {"objective": "infeasible", "power": problem.budget}, proof)
        return verdict(run, problem, ceiling, status)

    outcome = verdict(run, problem, ceiling, status)
    try:
        raise conclude(outcome, status, run.options, certify) if outcome.proved else outcome
    except (Infeasible, Interrupted):
        if status == Status.INTERRUPTED:
            raise Interrupted(None) from None
        raise


def verdict(run: Run, problem: Limited, ceiling: float, status: Status) -> Infeasible:
    least, enough = (10 * math.log10(value / ceiling * (1 + 1e-12)) for value in (run.lower, run.best[0]))
    low, high = math.floor(100 * max(least, 0)) / 100, math.ceil(100 * min(enough, 1e6)) / 100
    if run.lower < ceiling:
        why = {
            Status.TIME_LIMIT: "in time",
            Status.NODE_LIMIT: "within the node limit",
            Status.FEASIBLE: f"by the method {run.options.method}",
        }.get(status, "since the targets are within rounding of what the limits allow")
        hint = f" One was found for targets that are {high:.2f} dB lower." if 0 < enough < math.inf else ""
        message = f"no beamformer within the limits was found {why}, and none was ruled out.{hint}"
        return Infeasible(
            message, False, (0.0, max(enough, 0.0)), str(status) if status.endswith("limit") else "not_found"
        )
    if len(nulled := problem.nulled_users):
        message = f"the nulls also silence user {listed(nulled.tolist())} (counting from 0), so no target can be met"
        return Infeasible(f"infeasible: {message}", True, (math.inf, math.inf), "infeasible")
    fall = f"{(least + enough) / 2:.2f}" if enough - least < 0.01 else f"{low:.2f} to {high:.2f}"
    fall = fall if enough < math.inf else f"at least {low:.2f}"
    return Infeasible(
        f"infeasible: the targets must fall by {fall} dB to keep to the limits", True, (least, enough), "infeasible"
    )
