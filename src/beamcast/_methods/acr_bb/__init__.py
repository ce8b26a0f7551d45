"""The method `acr-bb`: Lu and Liu's algorithm, step for step, on the compiled node solver."""

import math
from fractions import Fraction

import numpy as np

from ..._jit.compiler import SLICE_WORK
from ..._result import Status
from ..._solver.layout import lay_out
from ..._solver.search.run import Run
from ..._support.arguments import positive, whole_number
from .kernel import FULL, NODE, PAUSED, best_first, new_paper

ENTRIES = (best_first,)

_MOST_NODES = 2**25  # about 2.5 GB


def iteration_bound(users: int, gap: float = 1e-4) -> int:
    """Return the most iterations that `acr-bb` can take, by Theorem 1 of the paper.

    That is ceil((2 pi / delta)^(users - 1)) + 1 with delta = arccos(1 / sqrt(1 + gap)). The base is a double, so only
    the leading digits of a large bound are exact.

    Args:
        users: How many users.
        gap: The relative gap to prove.

    Returns:
        The number of iterations.

    Raises:
        InputError: An argument is out of range.

    Example:
        >>> iteration_bound(3, gap=0.1)
        422
    """
    delta = math.atan(math.sqrt(positive(gap, "gap")))
    return math.ceil(Fraction(2 * math.pi / delta) ** (whole_number(users, "users", 1) - 1)) + 1


def solve(run: Run) -> Status:
    problem, settings = run.problem, run.settings
    paper = new_paper(lay_out(problem, anchor=len(problem.rows) - 1), settings.search_gap)
    paper.most_nodes = min(settings.node_limit or 2**62, 2**62)
    paper.upper = run.best[0]
    while True:
        paper.budget, paper.traced, before = paper.qp.work + SLICE_WORK, 0, run.seconds
        outcome = best_first(paper)
        run.offer(paper.upper, paper.best[: 2 * problem.rows.shape[1]].view(np.complex128).copy())
        run.lower, run.iterations, run.nodes = max(run.lower, paper.lower), paper.iterations, paper.nodes
        if settings.history:  # the clock is read once a slice
            times = np.linspace(before, run.seconds, paper.traced + 1)[1:].tolist()
            first = paper.iterations - paper.traced + 1
            bounds = paper.trace[: 2 * paper.traced].reshape(-1, 2).T.tolist()
            run.trace += zip(range(first, paper.iterations + 1), times, *bounds, strict=True)
        if outcome == FULL and paper.room < _MOST_NODES:
            paper.attach("tree", np.concatenate([paper.tree, np.zeros(paper.room * NODE)]))
            paper.attach("heap", np.concatenate([paper.heap, np.zeros_like(paper.heap)]))
            paper.room *= 2
        elif outcome != PAUSED:
            return Status.NODE_LIMIT if outcome else Status.OPTIMAL
        if run.out_of_time():
            return Status.TIME_LIMIT
