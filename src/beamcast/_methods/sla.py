"""The method `sla`: Tran, Hanif and Juntti's successive linear approximation, from the best of 1,000 random points."""

import math

from .._result import Status
from .._solver.heuristics.multistart import advance_starts, new_multistart, run_starts
from .._solver.layout import lay_out
from .._solver.search import primal
from .._solver.search.run import Run
from .._support.arrays import Complexes
from . import mu
from .sampling import RANDOM_POINTS, gaussian, offer_best

ENTRIES = (run_starts,)

_TOLERANCE, _MOST_STEPS = 1e-6, 1000


def solve(run: Run) -> Status:
    if run.start is None:
        offer_best(run, gaussian(run, run.problem.rows.shape[1], RANDOM_POINTS))
    return take_steps(run, run.best[1] if run.start is None else run.start, _MOST_STEPS)


def take_steps(run: Run, x: Complexes | None, most: int) -> Status:
    multistart = new_multistart(run.watch(lay_out(run.problem)), 0, taylor=True)
    multistart.tolerance, polisher, earlier_steps = _TOLERANCE, multistart.polisher, run.iterations
    primal.begin_at(multistart, x)
    while polisher.stride and polisher.steps < min(most, run.settings.node_limit or most):
        if run.out_of_time():
            return Status.TIME_LIMIT
        multistart.budget, multistart.incumbent.power = polisher.qp.work + 1, math.inf
        advance_starts(multistart)
        primal.offer(run, multistart)
        run.iterations, run.nodes = earlier_steps + polisher.steps, polisher.steps
        run.note()
    return Status.NODE_LIMIT if polisher.stride and polisher.steps < most else Status.FEASIBLE


def solve_after_mu(run: Run) -> Status:
    """Run the method `mu-sla`: the multiplicative update, then one step of the successive linear approximation."""
    x = mu.iterate(run)
    return Status.TIME_LIMIT if run.out_of_time() else take_steps(run, run.problem.just_feasible(x), 1)
