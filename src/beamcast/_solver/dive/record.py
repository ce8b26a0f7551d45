"""Writing down each node's multipliers and split, for a certificate."""

import math

from ..._jit.compiler import inline, kernel
from ..bounds.sectors import ENTRY
from ..branching.split import RAYS
from .state import NODE_RECORD, TERM_RECORD, Dive


@inline
def log_is_full(dive: Dive) -> bool:
    log = dive.log
    return (
        log.node_count == log.node_room or log.term_count + 2 * dive.users.receivers + dive.users.width > log.term_room
    )


@kernel
def write_term(dive: Dive, slot: int, user: int, mu: float, y: tuple[float, float, float]) -> None:
    """A certificate's chord has the normal a + b, and its anchor the sector a = b = (1, 0)."""
    if not (mu or y[0] or y[1] or y[2]):
        return
    length = 2.0
    if slot and slot < dive.sectors.slots:
        g = dive.sectors.geometry + dive.sectors.slot_entry[slot] * ENTRY
        length = math.sqrt((g[0] + g[2]) ** 2 + (g[1] + g[3]) ** 2)
    term = dive.log.terms + dive.log.term_count * TERM_RECORD
    term[0], term[1], term[2], term[3], term[4] = user, mu, y[0], y[1], y[2] / length
    dive.log.term_count += 1


@kernel
def record_node(dive: Dive, children: int) -> None:
    """Log the node in hand. Call it before its split changes the sectors."""
    log, before = dive.log, dive.log.term_count
    bound = dive.problem.relaxation.write_terms(dive)
    record, rays = log.nodes + log.node_count * NODE_RECORD, dive.path.rays + (dive.path.depth + 1) * RAYS
    record[0], record[1], record[2] = dive.node.id, bound, log.term_count - before
    record[3], record[4], record[5] = dive.tally.next_id, children, dive.node.user
    for i in range(RAYS):
        record[6 + i] = rays[i]
    log.node_count += 1
