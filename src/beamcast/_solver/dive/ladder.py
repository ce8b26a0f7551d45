"""The compiled relaxations as one: a node climbs from the QP to the SDP if it is still open and the orders allow."""

from ..._jit.compiler import inline
from . import qp_node, sdp_node
from .state import Dive

QP, SDP = range(2)


@inline
def start(dive: Dive) -> None:
    dive.node.rung = QP
    qp_node.start(dive)


@inline
def _may_climb(dive: Dive) -> bool:
    """Only from a parent that has an iterate to start from."""
    path = dive.path
    if dive.orders.rung < SDP or (path.depth >= 0 and path.rung[path.depth] < SDP):
        return False
    return dive.sectors.slots <= dive.sdp.most_slots


@inline
def advance(dive: Dive) -> bool:
    node = dive.node
    if node.rung == SDP:
        decided = sdp_node.advance(dive)
        if decided and not dive.sdp.bound > 0:
            node.rung = QP
        return decided
    qp_node.advance(dive)
    if node.user < 0 or not _may_climb(dive):
        return True
    node.rung = SDP
    sdp_node.start(dive)
    return False


@inline
def own_bound(dive: Dive) -> float:
    return sdp_node.own_bound(dive) if dive.node.rung == SDP else qp_node.own_bound(dive)


@inline
def write_terms(dive: Dive) -> float:
    if dive.node.rung == SDP and sdp_node.own_bound(dive) > qp_node.own_bound(dive):
        return sdp_node.write_terms(dive)
    return qp_node.write_terms(dive)
