"""The ladder, for a problem with limits. Limits that scale are set as they stand at the cutoff, their level.

A point with a lesser objective keeps to those, so a relaxation's value is a bound up to that level. Its multipliers
prove more, once the limits are put at the very level that is to be proved.
"""

import math

from ..._jit.compiler import inline, kernel
from ..._solver.bounds.qp.active_set import TANGENT
from ..._solver.dive import ladder, qp_node, sdp_node
from ..._solver.dive.incumbents import cutoff
from ..._solver.dive.record import record_node
from ..._solver.dive.state import Dive
from ..._solver.layout import dot

_OVERSHOOT = 0.02  # of the gap: a point that overshoots no limit by more counts as within them
_MARGIN = 1 - 1e-9


@inline
def _set_level(dive: Dive) -> None:
    discs, scales = dive.sectors.discs, dive.users.scales_limits
    discs.level, discs.tolerance = cutoff(dive) if scales else math.inf, min(_OVERSHOOT * dive.orders.gap, 1e-3)
    discs.scale = (math.sqrt(discs.level) if scales else 1.0) * (1 + 8 * dive.users.error)


@kernel
def _qp_bound(dive: Dive) -> float:
    """sqrt(f) >= the users' b . y / (|A'y| + the tangents' radius . y)"""
    qp, basis, level = dive.qp, dive.qp.basis, dive.sectors.discs.level
    if level == math.inf or qp.bound >= level:
        return min(qp.bound, level)
    gain, length = 0.0, math.sqrt(dot(basis.x, basis.x, basis.width)) + 2 * qp.doubt
    for i in range(1, basis.active):
        if basis.cuts[i] < qp.first_tangent:
            gain += basis.y[i] * basis.floors[basis.cuts[i]]
        else:
            length += basis.y[i] * dive.users.radius[int(qp.tangents[(basis.cuts[i] - qp.first_tangent) * TANGENT])]
    return max(qp.bound, (gain / length) ** 2 * _MARGIN if gain > 0 else 0.0)


@kernel
def _sdp_bound(dive: Dive) -> float:
    """f >= (bound + level * weight) / (1 + weight), where weight = sum nu radius^2"""
    sdp, level, weight = dive.sdp, dive.sectors.discs.level, 0.0
    if level == math.inf or not 0 < sdp.bound < level:
        return min(sdp.bound, level)
    for k in range(sdp.slots, sdp.members):
        if sdp.member[k] >= dive.users.first_limit:
            weight += sdp.multiplier[sdp.quadratic + k] * dive.users.radius[sdp.member[k]] ** 2 / (1 + 4 * sdp.doubt)
    return max(sdp.bound, (sdp.bound + level * weight) / (1 + weight) * _MARGIN)


@inline
def start(dive: Dive) -> None:
    _set_level(dive)
    ladder.start(dive)


@inline
def advance(dive: Dive) -> bool:
    """A point that is feasible at the level only lowers the level, and the node is solved again."""
    node, level, is_decided = dive.node, dive.sectors.discs.level, ladder.advance(dive)
    node.bound = min(node.bound, level)
    if not is_decided:
        return False
    node.bound = max(node.bound, own_bound(dive))
    if node.user < 0 and node.bound < cutoff(dive) < level < math.inf:
        if dive.orders.records:
            record_node(dive, 0)
        _set_level(dive)
        dive.qp.entries_left = 50 * dive.qp.basis.size
        return False
    return True


@inline
def own_bound(dive: Dive) -> float:
    return max(_qp_bound(dive), _sdp_bound(dive) if dive.node.rung == ladder.SDP else 0.0)


@inline
def write_terms(dive: Dive) -> float:
    bound = own_bound(dive)
    if bound > _qp_bound(dive):
        sdp_node.write_terms(dive)
    else:
        qp_node.write_terms(dive)
    return bound
