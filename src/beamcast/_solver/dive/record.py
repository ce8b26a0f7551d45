"""Writing down a node's multipliers, for a certificate."""

import math

from ..._jit.compiler import inline, shared
from ..._jit.simd import LANES
from ..bounds.qp.active_set import TANGENT
from ..bounds.sdp.state import cut_index
from ..bounds.sectors import CHORD, ENTRY, cut_of, split_pull
from .state import TERM_RECORD, Dive


@inline
def log_is_full(dive: Dive) -> bool:
    log = dive.log
    return log.node_count == log.node_room or log.term_count + log.most_terms > log.term_room


@shared
def write_term(dive: Dive, slot: int, user: int, mu: float, y: tuple[float, float, float]) -> None:
    """Log one term. A certificate's chord has the normal a + b, and its anchor the sector a = b = (1, 0)."""
    if not (mu or y[0] or y[1] or y[2]):
        return
    length = 2.0
    if slot and slot < dive.sectors.slots:
        g = dive.sectors.geometry + dive.sectors.slot_entry[slot] * ENTRY
        length = math.sqrt((g[0] + g[2]) ** 2 + (g[1] + g[3]) ** 2)
    term = dive.log.terms + dive.log.term_count * TERM_RECORD
    term[0], term[1], term[2], term[3], term[4] = user, mu, y[0], y[1], y[2] / length
    dive.log.term_count += 1


@shared
def write_qp_terms(dive: Dive) -> None:
    """Log the QP's multipliers. Cuts from a user's earlier, wider sectors are restated on its present one."""
    basis, sectors, pulls = dive.qp.basis, dive.sectors, dive.log.pulls
    for i in range(2 * sectors.slots):
        pulls[i] = 0.0
    for i in range(1, basis.active):
        if basis.cuts[i] >= dive.qp.first_tangent:
            tangent = dive.qp.tangents + (basis.cuts[i] - dive.qp.first_tangent) * TANGENT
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


@shared
def write_sdp_terms(dive: Dive) -> None:
    """Log the SDP's multipliers, shrunk by the allowance for rounding so that Q is definite in exact arithmetic."""
    sdp, shrink = dive.sdp, 1 / (1 + 2 * dive.sdp.rounding)
    values, unscale = sdp.multiplier, shrink / sdp.scale
    chord = values[cut_index(0, CHORD)] * unscale
    y = max(sdp.anchor_pull, 0.0) * unscale, max(-sdp.anchor_pull, 0.0) * unscale, chord
    for k in range(sdp.set_size):
        if k:
            i, used = cut_index(min(k, sdp.slots - 1), 0), unscale if k < sdp.slots else 0.0
            y = values[i] * used, values[i + LANES] * used, values[i + 2 * LANES] * used
        user = sdp.working[k] if sdp.working[k] < sdp.users.count else -1 - sdp.working[k]
        mu = values[sdp.quadratic + k] * shrink if k else 0.0
        if k and sdp.pinned:  # each multiplier gives way to its own row's error
            i = sdp.quadratic + k
            mu *= max(1 - sdp.normal_x[i] * sdp.users.error / abs(sdp.floor[i]) ** 0.5, 0.0)
        write_term(dive, k, user, mu, y)
