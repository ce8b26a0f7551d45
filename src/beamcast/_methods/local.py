"""The method `local`: the search's primal heuristic, without the tree."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from .._result import Status
from .._solver.dive.workspace import Goal
from .._solver.heuristics.multistart import Multistart, new_multistart, run_starts
from .._solver.layout import lay_out
from .._solver.search import primal
from .._solver.search.reuse import is_small, workspace_for
from .._solver.search.run import Run

ENTRIES = (run_starts,)


def solve(run: Run) -> Status:
    with multistart_for(run) as multistart:
        return solve_with(run, multistart)


@contextmanager
def multistart_for(run: Run) -> Iterator[Multistart]:
    if not is_small(run.problem):
        yield new_multistart(run.watch(lay_out(run.problem)), run.settings.seed)
        return
    with workspace_for(run.problem, run.anchor, Goal(run.settings.gap, seed=run.settings.seed)) as workspace:
        yield workspace.multistart


def solve_with(run: Run, multistart: Multistart) -> Status:
    """Run the starts. A caller's start takes the place of the random ones, unless it leads to no answer."""
    if run.best[1] is not None:
        multistart.incumbent.replace(run.best[1], run.best[0])
    finished = True
    if run.problem.blocks and run.start is None:
        run.take_first_bounds()
    if run.start is not None:
        primal.begin_at(multistart, run.start)
        finished = primal.follow(run, multistart, primal.starts(multistart, 0, math.inf))
    if finished and (run.start is None or not run.best[0] < (run.enough or math.inf)):
        finished = primal.follow(run, multistart, primal.local_starts(multistart))
    primal.finish(run, multistart)
    run.iterations, run.nodes = multistart.starts, multistart.polisher.steps
    return Status.FEASIBLE if finished else Status.TIME_LIMIT
