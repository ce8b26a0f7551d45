"""The QP bound at the node in hand."""

import math

from ..._jit.compiler import inline
from ..bounds.qp import active_set
from ..bounds.sectors import cut_of, split_pull
from ..branching.scan import reach
from .incumbents import cutoff, offer
from .record import write_term
from .state import Dive


@inline
def start(dive: Dive) -> None:
    if dive.path.depth < 0:
        active_set.restart(dive.qp, 0)
    else:
        active_set.inherit(dive.qp, dive.path.depth + 1)


@inline
def solve(dive: Dive, goal: float) -> None:
    for attempt in range(2):
        if active_set.solve(dive.qp, goal) != active_set.STALLED or attempt:
            break
        active_set.restart(dive.qp, dive.path.depth + 1)


@inline
def advance(dive: Dive) -> bool:
    qp, node, goal = dive.qp, dive.node, cutoff(dive)
    qp.work, node.user = 0, -1
    solve(dive, goal)
    node.bound = max(node.bound, qp.bound)
    if node.bound < goal:
        active_set.keep(qp)
        _look_around(dive)
    dive.tally.work += qp.work
    return True


@inline
def _look_around(dive: Dive) -> None:
    """Any better point lies in a ball around the solution. If that leaves some user short, there is none."""
    qp, scan, node = dive.qp, dive.scan, dive.node
    dive.problem.scan(dive)
    if scan.improves or scan.user < 0:
        offer(dive, qp.basis.x)
    goal = cutoff(dive)
    node.point, node.distance = qp.basis.x, math.inf if dive.orders.records else reach(qp, goal)
    if scan.shortfall > node.distance:
        node.bound = max(node.bound, goal)
    node.user = scan.user if node.bound < goal else -1


@inline
def own_bound(dive: Dive) -> float:
    return dive.qp.bound


@inline
def write_terms(dive: Dive) -> float:
    """Active cuts may date from a user's earlier, wider sectors: their sum is restated on its present one."""
    basis, sectors, pulls = dive.qp.basis, dive.sectors, dive.log.pulls
    for i in range(2 * sectors.slots):
        pulls[i] = 0.0
    for i in range(1, basis.active):
        if basis.cuts[i] >= dive.qp.first_tangent:
            tangent = dive.qp.tangents + (basis.cuts[i] - dive.qp.first_tangent) * active_set.TANGENT
            write_term(dive, 0, -1 - int(tangent[0]), 0.0, (basis.y[i] * tangent[1], basis.y[i] * tangent[2], 0.0))
            continue
        entry = basis.cuts[i] // 3
        nx, ny, _ = cut_of(sectors, entry, basis.cuts[i] - 3 * entry)
        slot = sectors.slot_of[sectors.entry_user[entry]] - 1
        pulls[2 * slot] += basis.y[i] * nx
        pulls[2 * slot + 1] += basis.y[i] * ny
    for slot in range(sectors.slots):
        entry = sectors.slot_entry[slot]
        y = max(basis.y[0], 0.0), max(-basis.y[0], 0.0), pulls[0]
        if slot:
            y = split_pull(sectors, entry, pulls[2 * slot], pulls[2 * slot + 1])
        write_term(dive, slot, sectors.entry_user[entry], 0.0, y)
    return dive.qp.bound
