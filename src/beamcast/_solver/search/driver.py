"""One search from start to end: find an incumbent, then have workers close the tree."""

import math
from collections.abc import Callable
from functools import partial

from ..._model.problem import Problem
from ..._result import Status
from ..._support.arrays import Complexes
from ..dive.explore import DONE
from ..dive.interface import Lineup, SearchRequest
from ..dive.nodes import Findings, Node, Tree
from ..dive.workspace import Goal, Workspace
from ..heuristics.multistart import Multistart
from ..schedule import policy
from ..schedule.portfolio import Portfolio
from ..schedule.schedule import Budgets, Schedule, SearchState
from . import audit, primal
from .lineup import first_nodes, lineup_for
from .reuse import workspace_for
from .run import Run, Settings
from .side_tasks import FinePolish, PrimalEffort, Sampling
from .supervisor import SearchStore, load_fallback, publish, supervise
from .worker import Worker

Spread = Callable[[Run, Worker], None]
"""Takes the search from its first worker to other processes, and returns once it has stopped."""


def search(
    run: Run, store: SearchStore | None = None, spread: Spread | None = None, detour: Callable[[], bool] | None = None
) -> Status:
    """Search the run's problem. `detour` is asked, once the tree has proved long, whether to leave it for another."""
    saved = store.resume() if store else None
    problem, budgets, status = run.problem, _budgets(run), Status.OPTIMAL
    with workspace_for(problem, run.anchor, budgets.goal) as workspace:
        run.watch(workspace.users)
        workspace.learn(*run.best)
        find_first_incumbent(run, workspace.multistart)
        if problem.blocks and not saved and run.best[0] > run.enough:
            run.take_first_bounds()
        if (
            problem.blocks
            and run.best[1] is not None
            and (finest := _finest_gap(problem, run.best[1])) > budgets.goal.gap
        ):
            budgets = budgets._replace(goal=budgets.goal._replace(gap=finest))
            workspace.begin(budgets.goal)
        lineup = lineup_for(problem, budgets.goal.records)
        if store or run.begun or not _close_in_one_dive(run, workspace, lineup, budgets):
            schedule = _new_schedule(run, workspace, lineup, budgets, saved)
            first = Worker(schedule, workspace, run.settings.threads)
            if detour and _is_long(run, first) and detour():
                return Status.FEASIBLE
            _close_tree(run, first, store, spread)
            status = schedule.stop or status
        primal.finish(run, workspace.multistart)
    return status


def _finest_gap(problem: Problem, x: Complexes) -> float:
    return max(block.finest_gap(problem, x) for block in problem.blocks)


def find_first_incumbent(run: Run, multistart: Multistart) -> None:
    count = policy.first_starts(run.problem.rows.shape) * multistart.effort * run.has_starts
    primal.begin_at(multistart, run.start)
    primal.follow(run, multistart, primal.starts(multistart, count, policy.FIRST_STARTS_WORK))
    run.note()


def _budgets(run: Run) -> Budgets:
    """Return the search's goal and budgets. Dives are short if the caller will look at the bound before the end."""
    settings = run.settings
    known = audit.known_point(run.problem, run.anchor)
    records, ceiling = settings.certificate is not None, run.problem.ceiling
    goal = Goal(settings.search_gap, records, settings.seed, settings.threads, known, ceiling, run.enough)
    work = policy.first_dive_work(settings.time_limit or math.inf, settings.node_limit or math.inf)
    return Budgets(goal, 0.0 if settings.history else work)


def _close_in_one_dive(run: Run, workspace: Workspace, lineup: Lineup, budgets: Budgets) -> bool:
    """Try to close one of the smallest trees, which would not repay a schedule, and say whether it closed."""
    settings = run.settings
    if settings.history or settings.node_limit or budgets.goal.records or lineup.opener is None:
        return False
    request = SearchRequest(first_id=1, heuristic_share=policy.first_heuristic_share(lineup.opener != lineup.tightest))
    dive = lineup.opener.search(workspace, Node(run.lower, 0), request)
    done = dive.advance(int(budgets.dive_work) + 1, 2**40) == DONE
    news = workspace.collect()
    run.offer(news.power, news.x)
    run.lower, run.nodes, run.iterations = dive.lower(), news.nodes, news.splits + 1
    return done


def _new_schedule(
    run: Run, workspace: Workspace, lineup: Lineup, budgets: Budgets, saved: SearchState | None
) -> Schedule:
    first = [node._replace(bound=max(node.bound, run.lower)) for node in first_nodes(run.problem, run.anchor).values()]
    state = saved or SearchState(Findings(nodes=run.nodes), [run.begun or Tree(first)], policy.IDS_A_TASK)
    state.findings.power, state.findings.x = run.best
    schedule = Schedule(state, Portfolio(lineup), budgets)
    schedule.race.started, schedule.race.deadline = run.began, run.deadline
    schedule.nodes_left = run.node_limit
    if len(state.trees) > 1:
        load_fallback(run, schedule)
    elif lineup.fallback:
        schedule.race.may_fall_back = lineup.fallback.suits(budgets.goal.gap)
    is_watched = _is_watched(run.settings) or schedule.race.may_fall_back or len(state.trees) > 1
    users = workspace.users
    schedule.side_tasks += [
        FinePolish(schedule, users),
        PrimalEffort(schedule, users),
        Sampling(schedule, users, is_watched),
    ]
    run.logs = schedule.findings.logs
    return schedule


def _is_watched(settings: Settings) -> bool:
    return any(option is not None for option in (settings.progress, settings.time_limit, settings.node_limit))


def _is_long(run: Run, worker: Worker) -> bool:
    """Work in the caller's thread until the search has shown that it is not short, and say whether it has."""
    schedule = worker.schedule
    while schedule.race.tree_work < policy.SUBSET_WORK or schedule.findings.nodes < policy.SUBSET_NODES:
        going = worker.step()
        publish(run, schedule)
        run.out_of_time()
        if not going:
            return False
    return schedule.stop is None


def _close_tree(run: Run, first: Worker, store: SearchStore | None, spread: Spread | None) -> None:
    settings, schedule, goal = run.settings, first.schedule, first.workspace.goal
    if schedule.stop and not (store or first.is_busy):
        return
    may_wait = store or (schedule.race.may_fall_back and schedule.race.fallback and schedule.race.fallback.is_favoured)
    while not may_wait and schedule.race.tree_work < policy.work_before_threads(settings.threads):
        going = first.step()
        publish(run, schedule)
        if not going:
            return

    def work(index: int) -> None:
        worker = first
        if index:
            workspace = Workspace(first.workspace.users, goal._replace(seed=goal.seed + index))
            worker = Worker(schedule, workspace, settings.threads)
        while worker.step():
            if settings.history:
                publish(run, schedule)

    jobs = [partial(spread, run, first)] if spread else [partial(work, index) for index in range(settings.threads)]
    supervise(run, schedule, store, [*jobs])
