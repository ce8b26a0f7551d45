"""A test mode of the checked build: a known feasible point goes down the tree, and nothing may lose it.

The kernels watch cuts, bounds and splits (`dive/audit.py`). This watches the reductions, and the nodes that
pass through the open list.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ..._jit.pointers import CHECKED
from ..._model.problem import Known, Problem
from ..._support.arrays import Complexes
from ..branching.decisions import DECISION
from ..dive.audit import SLACK, TOLERANCE, holds_the_point
from ..dive.nodes import SECTORS, Node, Tree
from ..dive.workspace import Workspace
from .lineup import first_nodes

_known: ContextVar[Complexes | None] = ContextVar("known", default=None)


@contextmanager
def carrying(w: Complexes) -> Iterator[None]:
    """Searches in this block raise `AssertionError` if they lose this optimal beamformer."""
    if not CHECKED:
        raise RuntimeError("an audit needs the checked build: set BEAMCAST_CHECKED=1")
    token = _known.set(w)
    try:
        yield
    finally:
        _known.reset(token)


@contextmanager
def within(subspace: Complexes) -> Iterator[None]:
    """Carry the known point into a part of a problem, whose unknowns are `subspace @ w`."""
    token = _known.set(None if (w := _known.get()) is None else subspace @ w)
    try:
        yield
    finally:
        _known.reset(token)


def known_point(problem: Problem, anchor: int) -> Known | None:
    """Return the beamformer that is being carried as a first node holds it."""
    if (w := _known.get()) is None:
        return None
    power = problem.feasible_power(x := problem.reduction.apply(w))
    is_least_power = problem.model.features <= {"serve"} and problem.model.budget == math.inf
    if is_least_power and not abs(problem.reduction.power(power) / np.vdot(w, w).real - 1) < TOLERANCE:
        raise AssertionError("a reduction changes the power of the known point")
    c = problem.rows @ ((x := problem.just_feasible(x)) if problem.is_scalable else problem.reduction.phases(x))
    with np.errstate(divide="ignore"):
        is_served = (needs := problem.radius / np.abs(c)) <= problem.factor_for(needs) * (1 + 1e-9)
    anchor = next((user for user in first_nodes(problem, anchor) if is_served[user]), anchor)
    x = x * np.exp(-1j * np.angle(c[anchor])) if problem.is_scalable else x
    known = Known(x, problem.rows @ x, is_served, power)
    for block in problem.blocks:
        known = block.known_point(problem, known, anchor)
    return known


def see_start(workspace: Workspace) -> None:
    workspace.dive.known.settled = 0


def see_leftovers(workspace: Workspace, searched: Node, left: Tree) -> None:
    if workspace.goal.known is None or not _holds(workspace, searched, left.root):
        return
    known = workspace.dive.known
    heirs = [node.bound for node in left.open if _holds(workspace, node, left.root)]
    if not (heirs or known.settled or (left.root != SECTORS and not left.open)):
        raise AssertionError("the nodes that were handed back lose the known point")
    if min([left.closed_bound, *heirs]) > known.power * (1 + TOLERANCE):
        raise AssertionError("a bound that was handed back prunes the known point")


def _holds(workspace: Workspace, node: Node, root: int) -> bool:
    assert workspace.goal.known
    x, known = workspace.goal.known[0], workspace.dive.known
    if root != SECTORS:
        larger, smaller = abs(np.frombuffer(node.decisions, complex).reshape(-1, 2, len(x)) @ x).T
        return bool(np.all(larger >= smaller * (1 - SLACK)))
    numbers = np.frombuffer(node.decisions)
    known.decisions[: len(numbers)], known.decision_count = numbers, len(numbers) // DECISION
    return bool(holds_the_point(workspace.dive))
