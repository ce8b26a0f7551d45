"""Searching the orthogonal parts of a problem one after another, and adding up their answers."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._model.inputs import EPSILON
from ..._model.parts import Part
from ..._model.problem import Problem
from ..._result import Status
from ..heuristics.multistart import new_multistart
from ..layout import lay_out
from . import audit
from .driver import Spread, find_first_incumbent, search
from .run import Run
from .supervisor import SearchStore

LOSS_SHARE = 0.25
"""A problem is not split if the parts' imperfections would take more than this share of the gap."""


def search_parts(
    run: Run,
    parts: list[Part],
    problems: list[Problem],
    store_for: Callable[[int, Run], SearchStore | None],
    spread: Spread | None,
) -> Status:
    """Search each open part in turn, the smallest first, with an equal share of the time and nodes that are left."""
    gap = max(run.settings.gap - 2 * max(part.loss for part in parts), run.settings.gap / 2)
    settings = replace(run.settings, gap=gap, history=False)
    runs = [Run(problem, settings, run.began) for problem in problems]
    stores = [store_for(index, each) for index, each in enumerate(runs)]
    run.parts = list(zip(parts, runs, strict=True))
    if run.start is not None:
        for part, each in run.parts:
            each.start_at(part.map @ run.problem.reduction.invert(run.start))
    try:
        for each, store in zip(runs, stores, strict=True):
            if not (store and store.resume()):
                find_first_incumbent(each, new_multistart(each.watch(lay_out(each.problem)), settings.seed))
        _add_up(run)
        last_node = run.nodes + run.node_limit
        waiting = sorted(range(len(runs)), key=lambda index: problems[index].rows.size)
        while waiting:
            nodes_left = last_node - sum(each.nodes for each in runs) if last_node < math.inf else math.inf
            if run.out_of_time() or nodes_left <= 0:
                return Status.NODE_LIMIT if nodes_left <= 0 else Status.TIME_LIMIT
            index = waiting.pop(0)
            _allot(run, runs[index], nodes_left, len(waiting) + 1)
            with audit.within(parts[index].subspace.basis):
                status = search(runs[index], stores[index], spread)
            if status == Status.NODE_LIMIT and nodes_left == math.inf:  # its certificate has filled its memory
                return status
            if status != Status.OPTIMAL:
                waiting.append(index)
            if run.settings.history:
                _add_up(run)
        return Status.OPTIMAL
    finally:
        _add_up(run)


def _allot(run: Run, part: Run, nodes_left: float, shares: int) -> None:
    def report(_: Run) -> None:
        _add_up(run)
        run.out_of_time()

    part.began, part.whole, part.report = time.perf_counter(), run, report
    part.deadline = part.began + (run.deadline - part.began) / shares
    part.node_limit = math.ceil(nodes_left / shares) if nodes_left < math.inf else math.inf


def total_bound(bounds: list[float], part: Part, problem: Problem) -> float:
    """Add the parts' bounds, in the caller's units, into a bound on the whole in its reduced units."""
    return min(math.fsum(bounds) * (1 - 2 * EPSILON), part.most_power) / problem.reduction.power(1.0)


def _add_up(run: Run) -> None:
    runs, problem = [each for _, each in run.parts], run.problem
    bounds = [each.problem.reduction.power(each.lower) for each in runs]
    run.lower = max(run.lower, total_bound(bounds, run.parts[0][0], problem))
    run.nodes, run.iterations = sum(each.nodes for each in runs), sum(each.iterations for each in runs)
    waits = [each.seconds_left for each in runs if each.best[0] > each.lower * (1 + each.settings.gap)]
    known = [wait for wait in waits if wait is not None]
    run.seconds_left = sum(known) * len(waits) / len(known) if known else None
    pieces = [
        each.problem.beamformer(x) @ part.map.conj() for part, each in run.parts if (x := each.best[1]) is not None
    ]
    if len(pieces) == len(runs):
        x = problem.reduction.apply(np.sum(pieces, axis=0))
        run.offer(problem.feasible_power(x), x)
        run.note()
