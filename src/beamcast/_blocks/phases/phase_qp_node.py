"""The QP bound at a node of continuous phases: the least-norm point at the level must be no longer than the weights.

Its value says nothing of a node that stays open.
"""

import math

from ..._jit.compiler import inline
from ..._solver.bounds.qp import active_set
from ..._solver.branching.scan import reach, scan_users
from ..._solver.dive import qp_node
from ..._solver.dive.incumbents import offer
from ..._solver.dive.ladder import QP
from ..._solver.dive.state import Dive

_POWER = 1 + 1e-12  # of the weights, rounded up
_NEARLY_FEASIBLE = 0.02


@inline
def start(dive: Dive) -> None:
    """Only a parent that the QP bounded has left a solution to start from."""
    path = dive.path
    if path.depth >= 0 and path.rung[path.depth] == QP:
        active_set.inherit(dive.qp, path.depth + 1)
    else:
        active_set.restart(dive.qp, path.depth + 1)


@inline
def advance(dive: Dive) -> bool:
    qp, node = dive.qp, dive.node
    qp.work = 0
    qp_node.solve(dive, _POWER)
    if qp.bound < _POWER:
        active_set.keep(qp)
        scan_users(qp, dive.scan, 0.0)
        node.point, node.distance = qp.basis.x, math.inf if dive.orders.records else reach(qp, _POWER)
        if dive.scan.shortfall < _NEARLY_FEASIBLE:
            _look_for_incumbent(dive)
        node.user = dive.scan.user
    if qp.bound >= _POWER or dive.scan.shortfall > node.distance:
        node.bound = max(node.bound, node.level)
    dive.tally.work += qp.work
    return True


@inline
def _look_for_incumbent(dive: Dive) -> None:
    power = dive.problem.feasible_power(dive.users, dive.qp.basis.x, dive.scan.re, dive.scan.im)
    if power < dive.incumbent.power or dive.scan.user < 0:
        offer(dive, dive.qp.basis.x)


@inline
def own_bound(dive: Dive) -> float:
    """For a sample only."""
    return dive.node.level * min(dive.qp.bound, 1.0)


@inline
def write_terms(dive: Dive) -> float:
    return dive.node.level if qp_node.write_terms(dive) >= _POWER else 0.0
