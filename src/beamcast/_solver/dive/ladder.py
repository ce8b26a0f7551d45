"""The QP and the SDP as one bound: a node climbs from the first to the second if it stays open and the orders allow."""

from ..._jit.compiler import hook, inline, shared
from ..._jit.simd import load, store
from . import qp_node, sdp_node
from .record import write_qp_terms, write_sdp_terms
from .state import NODE_RECORD, Dive
from .tree import next_rays

QP_RUNG, SDP_RUNG = range(2)
_WRITING = 3000  # the work of stating a node in a certificate, which counts when relaxations are compared


@shared
def climb(dive: Dive, is_new: bool) -> bool:
    node, path = dive.node, dive.path
    if is_new:
        node.rung = QP_RUNG
        qp_node.start(dive, path.depth >= path.settled)
    if node.rung == SDP_RUNG:
        is_decided = sdp_node.advance(dive)
        if is_decided and not dive.sdp.bound > 0:
            node.rung = QP_RUNG
        return is_decided
    qp_node.advance(dive)
    has_no_iterate = path.depth >= 0 and path.rung[path.depth] < SDP_RUNG  # for the SDP to start from
    if node.user < 0 or dive.orders.rung < SDP_RUNG or has_no_iterate or dive.sectors.slots > dive.sdp.most_slots:
        return True
    node.rung = SDP_RUNG
    sdp_node.start(dive)
    return False


@hook
def bound_node(dive: Dive, is_new: bool) -> bool:
    """Do a short piece of work. True once `dive.node` has its bound, and its user and point if it stays open."""
    return climb(dive, is_new)


@inline
def own_bound(dive: Dive) -> float:
    """Return the bound that was found for the node in hand, which may have inherited a higher one."""
    return max(qp_node.qp_bound(dive), sdp_node.sdp_bound(dive) if dive.node.rung == SDP_RUNG else 0.0)


@hook
def write_terms(dive: Dive) -> float:
    """Log the multipliers for a certificate, and return the bound that they prove."""
    bound = own_bound(dive)
    if bound > qp_node.qp_bound(dive):
        write_sdp_terms(dive)
    else:
        write_qp_terms(dive)
    return bound


@shared
def record_node(dive: Dive, children: int) -> None:
    """Log the node in hand, before its split changes the sectors."""
    log, before = dive.log, dive.log.term_count
    bound = write_terms(dive)
    record, rays = log.nodes + log.node_count * NODE_RECORD, next_rays(dive)
    record[0], record[1], record[2] = dive.node.id, bound, log.term_count - before
    record[3], record[4], record[5] = dive.tally.next_id, children, dive.node.user
    store(record, 6, load(rays, 0))
    dive.tally.work += _WRITING
    record[14], log.node_count = dive.path.tags[dive.path.depth + 1], log.node_count + 1
