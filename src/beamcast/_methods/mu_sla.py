"""The method `mu-sla`: the multiplicative update, then one step of the successive linear approximation."""

from .._result import Status
from .._solver.search.run import Run
from . import mu, sla

ENTRIES = sla.ENTRIES


def solve(run: Run) -> Status:
    x = mu.iterate(run)
    return Status.TIME_LIMIT if run.out_of_time() else sla.take_steps(run, run.problem.just_feasible(x), 1)
