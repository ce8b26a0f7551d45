"""Branch and bound, depth first, below one open node."""

import math

from ..._jit.compiler import inline, shared
from ..heuristics.multistart import try_start
from . import audit
from .incumbents import POLISH_WORK, cutoff
from .ladder import bound_node, record_node
from .record import log_is_full
from .sampling import survives
from .state import BOUNDING, CHILD, FINISHED, TOP, Dive
from .tree import branch, close_split, enter_child, enter_top

PAUSED, DONE, TOO_DEEP = range(3)


@inline
def branch_and_bound(dive: Dive) -> None:
    """Take the next node, bound it, and branch on it or close it. A slow bound takes several calls."""
    node, is_new = dive.node, dive.node.stage != BOUNDING
    if is_new:
        _take_next_node(dive)
    if not bound_node(dive, is_new):
        if node.is_provisional and dive.orders.records:
            record_node(dive, 0)
        node.is_provisional = 0
        return
    is_open = node.user >= 0 and node.bound < cutoff(dive)
    if dive.orders.samples:
        is_open = survives(dive, is_open)
    children = branch(dive) if is_open else 0
    audit.see_outcome(dive, children)
    if dive.orders.records:
        record_node(dive, children)
    if children:
        _descend(dive, children)
    else:
        dive.tally.closed_bound = min(dive.tally.closed_bound, node.bound)
    _backtrack(dive)


@inline
def _take_next_node(dive: Dive) -> None:
    node, path, depth = dive.node, dive.path, dive.path.depth
    if node.stage == TOP:
        enter_top(dive)
    else:
        child = path.started[depth]
        path.started[depth] += 1
        node.id, node.bound = path.first_child[depth] + child, path.bounds[depth]
        enter_child(dive, child)
    node.stage = BOUNDING
    dive.tally.nodes += 1
    audit.see_node(dive)


@inline
def _descend(dive: Dive, children: int) -> None:
    node, path, tally, depth = dive.node, dive.path, dive.tally, dive.path.depth + 1
    path.children[depth], path.started[depth], path.first_child[depth] = children, 0, tally.next_id
    path.user[depth], path.bounds[depth], path.rung[depth], path.depth = node.user, node.bound, node.rung, depth
    tally.next_id += children
    tally.splits += 1
    if node.distance < math.inf:  # the children leave out the phases that are further away
        tally.closed_bound = min(tally.closed_bound, cutoff(dive))


@inline
def _backtrack(dive: Dive) -> None:
    """Climb to a node with a child left."""
    path = dive.path
    while path.depth >= 0 and path.started[path.depth] == path.children[path.depth]:
        close_split(dive)
        path.depth -= 1
    dive.node.stage = CHILD if path.depth >= 0 else FINISHED


@inline
def _must_pause(dive: Dive) -> bool:
    orders, tally = dive.orders, dive.tally
    if orders.records and log_is_full(dive):
        return True
    if dive.node.stage == BOUNDING:
        return tally.work >= orders.budget and not orders.hurry
    return tally.work >= orders.budget or tally.nodes >= orders.most_nodes or orders.hurry != 0


@shared
def explore(dive: Dive) -> int:
    """Go on until the subtree is closed, the orders' work or nodes are used up, or the path can go no deeper."""
    tally, heuristic = dive.tally, dive.multistart.polisher.qp
    while dive.node.stage != FINISHED:
        if _must_pause(dive):
            return PAUSED
        if dive.node.stage == CHILD and (dive.path.depth + 1 == dive.path.depths or dive.node.is_stale):
            return TOO_DEEP
        work, heuristic.work = tally.work, 0
        if dive.node.stage != BOUNDING and tally.heuristic_credit > 0:
            try_start(dive.multistart, POLISH_WORK)
        else:
            branch_and_bound(dive)
        tally.work += heuristic.work
        tally.heuristic_credit += dive.orders.heuristic_share * (tally.work - work) - heuristic.work
    return DONE
