"""Cuts for discs, made as the QP's point overshoots them. Each depth has a pool, so a child keeps its parent's."""

import math

from ...._jit.compiler import inline, overrides, shared
from ...layout import combine, dot
from ..discs import Discs, worst_disc
from . import active_set
from .active_set import TANGENT, Qp


@inline
def _free_tangent(qp: Qp) -> int:
    """Return a place for a tangent that is not active. There is one, since the pool is larger than any active set."""
    basis, pool = qp.basis, qp.basis.size + 1
    while True:
        qp.last_tangent = qp.last_tangent + 1 if qp.last_tangent + 1 < pool else 0
        tangent, is_active = qp.depth * pool + qp.last_tangent, False
        for i in range(basis.active):
            is_active |= basis.cuts[i] == qp.first_tangent + tangent
        if not is_active:
            return tangent


@shared
def queue(qp: Qp, discs: Discs, disc: int) -> float:
    """Queue a disc's tangent -u . c >= -radius, with u the direction of c, and return by how much x violates it."""
    basis, width, tangent = qp.basis, qp.basis.width, _free_tangent(qp)
    cut, channel = qp.first_tangent + tangent, qp.users.rows + discs.receiver[disc] * 2 * width
    re, im = dot(channel, basis.x, width), dot(channel + width, basis.x, width)
    modulus, record = math.sqrt(re * re + im * im), qp.tangents + tangent * TANGENT
    record[0], record[1], record[2] = discs.receiver[disc], -re / modulus, -im / modulus
    combine(basis.rows + cut * width, record[1], channel, record[2], channel + width, width)
    basis.cuts[basis.active], basis.floors[cut] = cut, -discs.radius[disc] * discs.scale
    return modulus + basis.floors[cut]


@inline
def queue_worst(qp: Qp, discs: Discs) -> float:
    """Queue a cut for the disc that is overshot most. Returns by how much x violates it, or 0 if there is none."""
    qp.work += discs.count * (4 + qp.users.antennas) // 6
    disc = worst_disc(discs, qp.basis.x)[0] if discs.count else -1
    return queue(qp, discs, disc) if disc >= 0 else 0.0


@overrides(active_set.queue_tangent)
def queue_any(qp: Qp) -> float:
    overshoot = queue_worst(qp, qp.sectors.discs) if qp.users.receivers > qp.users.count else 0.0
    return overshoot if overshoot > 0 else queue_worst(qp, qp.sectors.pruning)
