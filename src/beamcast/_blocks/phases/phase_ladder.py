"""The QP or the SDP for continuous phases. The users' radii are what a point at the cutoff, the level, gives them."""

import math

from ..._jit.compiler import inline, kernel
from ..._solver.bounds.sectors import ENTRY
from ..._solver.dive import audit
from ..._solver.dive.incumbents import cutoff
from ..._solver.dive.ladder import QP, SDP
from ..._solver.dive.record import record_node
from ..._solver.dive.state import Dive
from . import phase_qp_node, phase_sdp_node


@inline
def _level(dive: Dive) -> float:
    return min(max(cutoff(dive), audit.least_level(dive)), 1e100)


@kernel
def set_level(dive: Dive) -> None:
    sectors, level = dive.sectors, _level(dive)
    for k in range(dive.users.surface.users):
        sectors.radius[k] = dive.users.radius[k] / math.sqrt(level)
    for entry in range(sectors.entries):
        g = sectors.geometry + entry * ENTRY
        cosine = min(g[4] * g[0] + g[5] * g[1], g[4] * g[2] + g[5] * g[3]) if entry else 1.0
        g[6] = sectors.radius[sectors.entry_user[entry]] * cosine
    dive.node.level = level


@inline
def start(dive: Dive) -> None:
    dive.node.rung, dive.node.user, dive.node.distance = dive.orders.rung, -1, math.inf
    if dive.node.rung == SDP and dive.sectors.slots > dive.sdp.most_slots:
        dive.node.rung = QP
    if dive.node.rung != SDP:
        phase_qp_node.start(dive)
        return
    if _level(dive) != dive.node.level:
        set_level(dive)
    phase_sdp_node.start(dive)


@inline
def advance(dive: Dive) -> bool:
    """The SDP takes a new level at once. The QP's active cuts cannot, so its dive is handed back."""
    node = dive.node
    if node.rung != SDP:
        phase_qp_node.advance(dive)
        node.is_stale = _level(dive) < node.level
        if node.is_stale and node.user < 0:  # any split hands the node back
            node.user = dive.users.count - 1
        return True
    if not phase_sdp_node.advance(dive):
        return False
    if node.user >= 0 or not node.bound < _level(dive) < node.level:
        return True
    if dive.orders.records:
        record_node(dive, 0)
    start(dive)
    return False


@inline
def own_bound(dive: Dive) -> float:
    return phase_sdp_node.own_bound(dive) if dive.node.rung == SDP else phase_qp_node.own_bound(dive)


@inline
def write_terms(dive: Dive) -> float:
    return phase_sdp_node.write_terms(dive) if dive.node.rung == SDP else phase_qp_node.write_terms(dive)
