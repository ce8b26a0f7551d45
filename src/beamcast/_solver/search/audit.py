"""A test mode of the checked build: a known feasible point goes down the tree, and nothing may lose it.

The kernels watch cuts, bounds and splits (`_dive/kernels/audit.py`). This watches the reductions, and the nodes that
pass through the open list.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ..._blocks.choice.state import spelt_out
from ..._jit.pointers import CHECKED
from ..._model.inputs import Complexes
from ..._model.problem import Problem
from ..bounds.sectors import SECTOR
from ..dive.audit import SLACK, TOLERANCE
from ..dive.nodes import SECTORS, Node, Tree
from ..dive.workspace import Workspace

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
    """For a part of a problem, whose unknowns are `subspace @ w`."""
    token = _known.set(None if (w := _known.get()) is None else subspace @ w)
    try:
        yield
    finally:
        _known.reset(token)


def known_point(problem: Problem, anchor: int) -> tuple[Complexes, float] | None:
    """The beamformer that is being carried, in the reduced problem, and its power there."""
    if (w := _known.get()) is None:
        return None
    power = problem.feasible_power(x := problem.reduced(w))
    if problem.variant in (None, "serve") and not abs(problem.power_bound(power) / np.vdot(w, w).real - 1) < TOLERANCE:
        raise AssertionError("a reduction changes the power of the known point")
    return problem.aligned(x, anchor), power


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
    users, x = workspace.users, workspace.goal.known[0]
    if root != SECTORS:
        larger, smaller = abs(np.frombuffer(node.constraints, complex).reshape(-1, 2, users.antennas) @ x).T
        return bool(np.all(larger >= smaller * (1 - SLACK)))
    records = np.frombuffer(node.constraints).reshape(-1, SECTOR)
    records = spelt_out(records, users.by_weakness)[0] if users.spare else records
    user, ax, ay, bx, by = records[:, 0].astype(int), *records[:, 1:].T
    c = np.concatenate([users.surface.gains() @ x, x] if users.is_hull else [users.channels() @ x])[user]
    re, im, slack = c.real, c.imag, SLACK * (abs(c.real) + abs(c.imag))
    between = ((ax + bx) * re + (ay + by) * im > 0) & (ax * im - ay * re >= -slack) & (by * re - bx * im >= -slack)
    if not users.spare:
        return bool(between.all())
    is_served = ((room := abs(c) - users.radius[user]) >= -slack) & (between | ((ax == 0) & (ay == 0)))
    return bool(np.all(np.where((bx == 0) & (by == 0), room < -slack, is_served)))
