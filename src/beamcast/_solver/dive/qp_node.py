"""The QP bound at the node in hand."""

import math

from ..._jit.compiler import hook, inline
from ..bounds.qp import active_set
from ..branching.scan import reach, scan_users
from .incumbents import cutoff, offer
from .state import Dive


@inline
def start(dive: Dive, inherits: bool) -> None:
    if inherits:
        active_set.inherit(dive.qp, dive.path.depth + 1)
    else:
        active_set.restart(dive.qp, dive.path.depth + 1)


@inline
def solve(dive: Dive, goal: float) -> None:
    for attempt in range(2):
        if active_set.solve(dive.qp, goal) != active_set.STALLED or attempt:
            break
        active_set.restart(dive.qp, dive.path.depth + 1)


@inline
def advance(dive: Dive) -> None:
    qp, node, goal = dive.qp, dive.node, cutoff(dive)
    qp.work, node.user = 0, -1
    solve(dive, goal)
    node.bound = max(node.bound, qp.bound)
    if node.bound < goal:
        active_set.keep(qp)
        _look_around(dive)
    dive.tally.work += qp.work


@inline
def _look_around(dive: Dive) -> None:
    """Scan the users. Any better point lies in a ball around x, so there is none if that leaves a user short."""
    qp, scan, node = dive.qp, dive.scan, dive.node
    scan_point(dive, cutoff(dive), dive.incumbent.power)
    if scan.improves or scan.user < 0:
        offer(dive, qp.basis.x)
    goal = cutoff(dive)
    node.point, node.distance = qp.basis.x, math.inf if dive.orders.records else reach(qp, goal)
    if scan.shortfall > node.distance:
        node.bound = max(node.bound, goal)
    node.user = scan.user if node.bound < goal else -1


@hook
def scan_point(dive: Dive, goal: float, incumbent: float) -> None:
    """Fill `dive.scan` from the QP's solution. Only points with a power below the goal matter."""
    scan_users(dive.qp, dive.scan, incumbent)


@hook
def qp_bound(dive: Dive) -> float:
    """Return the bound on the objective that the QP's multipliers prove."""
    return dive.qp.bound
