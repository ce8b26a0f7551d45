"""The least-norm point that meets a node's argument cuts, min |x|^2 subject to A x >= b.

The method is Goldfarb and Idnani's dual active set. Its iterate is x = A'y with y >= 0, so a child starts from its
parent's solution, and every step raises a valid bound. The anchor's Im c = 0 is an equality at position 0.
"""

import math

from ...._jit.compiler import hook, inline, kernel, shared
from ...._jit.halting import halt_if
from ...._jit.memory import Floats, Ints, Struct
from ...._jit.simd import LANES, count_from, larger, least, load, pad, padded, pick, smaller, splat, store, total, where
from ...layout import Users, combine, copy, dot, receive
from ..sectors import Sectors, cut_of, new_sectors, worst_cut
from .basis import LOG, Basis, admit, project, release

SOLVED, CUT_OFF, STALLED, PAUSED = range(4)
TANGENT = 3  # doubles: the receiver, and the normal
TOLERANCE = 1e-12  # a cut counts as met when its slack is above -TOLERANCE * |x|


class Qp(Struct):
    users: Users
    sectors: Sectors
    basis: Basis
    equalities: int
    work: int  # an estimate of the nanoseconds spent, which is the same on every run
    pause_at: int  # `solve` returns once `work` reaches this, and goes on if it is called again
    entries_left: int  # cuts that may yet enter before the node counts as cycling
    bound: float  # proved by the multipliers
    dual: float  # 2 b.y - |x|^2: a point p of the node has |p|^2 >= dual + |p - x|^2 - 2 rounding |p|
    rounding: float  # what the rounding error may add to |A'y|
    depth: int
    frame_size: int
    frames: Floats  # [depth]: x, y, inverse, freedom
    frame_cuts: Ints  # [depth]: the count of active cuts, then the cuts
    # Freedom is the 2 x 2 matrix G_k P G_k' of each user, P projecting off the active rows: how cheaply c_k can move.
    tracks_freedom: int
    freedom: Floats  # [user // 8, (xx, xy, yy), user % 8]; may belong to an ancestor
    own_freedom: Floats
    changes: int
    change_vectors: Floats  # P += weight * vector vector'
    change_weights: Floats
    # The cuts from `first_tangent` on are tangents to discs.
    first_tangent: int
    last_tangent: int
    tangents: Floats  # [depth, size + 1, TANGENT]
    queue_tangent: int


def frame_size(users: Users, tracks_freedom: bool) -> int:
    positions = pad(2 * users.antennas + 2)
    return users.width + positions * (1 + 2 * users.antennas) + 3 * pad(users.count) * tracks_freedom


def new_qp(users: Users, anchored: bool, depths: int = 1, tracks_freedom: bool = False) -> Qp:
    entries, size, width = users.count + depths + 1, frame_size(users, tracks_freedom), users.width
    positions = pad(2 * users.antennas + 2)
    sectors = new_sectors(users, entries)
    tangents = depths * (2 * users.antennas + 1) * ("discs" in vars(sectors) or "pruning" in vars(sectors))
    basis = Basis(
        size=2 * users.antennas,
        width=width,
        rows=(3 * entries + tangents) * width,
        floors=3 * entries + tangents,
        r=positions,
        correction=positions,
    )
    qp = Qp(
        users=users,
        sectors=sectors,
        basis=basis,
        equalities=anchored,
        pause_at=2**62,
        frame_size=size,
        frames=depths * size,
        frame_cuts=depths * (positions + 1),
        tracks_freedom=tracks_freedom,
        change_vectors=LOG * width,
        change_weights=LOG,
        first_tangent=3 * entries,
        tangents=tangents * TANGENT,
    )
    return users.equip(qp)


@inline
def _select_frame(qp: Qp, depth: int) -> None:
    basis = qp.basis
    positions = padded(basis.size + 2)
    basis.x = qp.frames + depth * qp.frame_size
    basis.y = basis.x + basis.width
    basis.own_inverse = basis.y + positions
    qp.own_freedom = basis.own_inverse + positions * basis.size
    basis.cuts = qp.frame_cuts + (depth * (positions + 1) + 1)
    qp.depth, qp.changes, qp.entries_left = depth, 0, 50 * basis.size + 50


@shared
def restart(qp: Qp, depth: int) -> None:
    """Start the frame at `depth` from x = 0, with no active cut but the anchor's equality, if there is one."""
    _select_frame(qp, depth)
    basis, users = qp.basis, qp.users
    basis.active, basis.inverse, qp.freedom = 0, basis.own_inverse, qp.own_freedom
    for j in range(0, basis.width, LANES):
        store(basis.x, j, 0.0)
    for k in range(0, users.count * qp.tracks_freedom, LANES):
        store(qp.freedom, 3 * k, 1.0)
        store(qp.freedom, 3 * k + LANES, 0.0)
        store(qp.freedom, 3 * k + 2 * LANES, 1.0)
    if qp.equalities:
        copy(basis.rows, users.rows + (2 * qp.sectors.entry_user[0] + 1) * basis.width, basis.width)
        copy(qp.change_vectors, basis.rows, basis.width)
        basis.cuts[0], basis.floors[0], basis.y[0] = 0, 0.0, 0.0
        admit(basis, basis.rows, dot(basis.rows, basis.rows, basis.width) + 1e-200)  # a projected row may be 0
        qp.change_weights[0], qp.changes = -1.0, qp.tracks_freedom


@inline
def keep(qp: Qp) -> None:
    """Complete the current frame, so that children can start from it."""
    basis = qp.basis
    basis.cuts[-1] = basis.active
    apply_changes(qp)
    if basis.borrowed:
        copy(basis.own_inverse, basis.inverse, padded(basis.active) * basis.size)


@inline
def inherit(qp: Qp, depth: int) -> None:
    """Start the frame at `depth` from the solution one above it."""
    basis = qp.basis
    _select_frame(qp, depth - 1)
    x, cuts = basis.x, basis.cuts
    basis.active, basis.inverse, qp.freedom = cuts[-1], basis.own_inverse, qp.own_freedom
    basis.borrowed = 1
    _select_frame(qp, depth)
    copy(basis.x, x, basis.width + basis.active)
    for i in range(0, basis.active, LANES):
        store(basis.cuts, i, load(cuts, i))


@shared
def apply_changes(qp: Qp) -> None:
    """Bring the users' freedom up to date, in this frame's own copy."""
    users, source, target = qp.users, qp.freedom, qp.own_freedom
    for k in range(0, users.count * qp.tracks_freedom, LANES):
        xx, xy, yy = load(source, 3 * k), load(source, 3 * k + LANES), load(source, 3 * k + 2 * LANES)
        for i in range(qp.changes):
            re, im = receive(users.tiles, k, users.antennas, qp.change_vectors + i * users.width)
            weighted = re * qp.change_weights[i]
            xx, xy, yy = xx + weighted * re, xy + weighted * im, yy + im * im * qp.change_weights[i]
        store(target, 3 * k, xx)
        store(target, 3 * k + LANES, xy)
        store(target, 3 * k + 2 * LANES, yy)
    qp.freedom, qp.changes = target, 0


@inline
def _log_change(qp: Qp, weight: float) -> None:
    qp.change_weights[qp.changes] = weight
    qp.changes += qp.tracks_freedom
    if qp.changes == LOG:
        apply_changes(qp)


@kernel
def prove(qp: Qp, count: int) -> float:
    """Return the bound that the first `count` multipliers prove. It trusts nothing of the factorisation.

    A point p of the node has b.y <= y'A p + e |y|_1 |p| <= (|A'y| + e |y|_1) |p|, where e covers the rounding of the
    rows and of these sums. Sets x = A'y afresh.
    """
    basis, error = qp.basis, qp.users.error
    width, y, cuts = basis.width, basis.y, basis.cuts
    gain = weight = 0.0
    for i in range(count):
        gain += y[i] * basis.floors[cuts[i]]
        weight += abs(y[i])
    squares = splat(0.0)
    for j in range(0, width, LANES):
        column, x = basis.rows + j, splat(0.0)
        for i in range(count):
            x += load(column, cuts[i] * width) * y[i]
        store(basis.x, j, x)
        squares += x * x
    square, rounding = total(squares), 3 * error * weight
    length = gain / (math.sqrt(square) + rounding)
    qp.bound = length * length if 0 < length < math.inf else 0.0
    qp.dual = 2 * gain - square
    qp.rounding = rounding
    return qp.bound


@inline
def _ratio_test(basis: Basis, equalities: int) -> tuple[float, int]:
    """Return the longest step t that keeps y - t r >= 0, and the position that blocks it."""
    steps, positions = splat(math.inf), splat(0.0)
    for first in range(0, basis.active, LANES):
        position, r = count_from(first), load(basis.r, first)
        step = where(r > 0.0, load(basis.y, first) / r, math.inf)
        step = where(position < basis.active, where(position < equalities, math.inf, step), math.inf)
        positions = where(step < steps, position, positions)
        steps = smaller(step, steps)
    limit = least(steps)
    return limit, pick(steps == limit, positions)


@inline
def _move_multipliers(basis: Basis, step: float, entering: float, equalities: int) -> None:
    """Set y -= step r, never below zero, and the entering cut's multiplier to `entering`."""
    for first in range(0, basis.active + 1, LANES):
        position = count_from(first)
        y = load(basis.y, first) - load(basis.r, first) * step
        y = where(position < equalities, y, larger(y, 0.0))
        store(basis.y, first, where(position < basis.active, y, entering))


@inline
def _enter(qp: Qp, entry: int, kind: int) -> None:
    """Write out a cut's row, and queue it to enter."""
    basis, cut = qp.basis, 3 * entry + kind
    nx, ny, basis.floors[cut] = cut_of(qp.sectors, entry, kind)
    row, channel = basis.rows + cut * basis.width, qp.users.rows + qp.sectors.entry_user[entry] * 2 * basis.width
    combine(row, nx, channel, ny, channel + basis.width, basis.width)
    basis.cuts[basis.active] = cut


@hook
def queue_tangent(qp: Qp) -> float:
    """Queue a cut beside those of the sectors, and return by how much x violates it; or return 0."""
    return 0.0


@shared
def solve(qp: Qp, cutoff: float) -> int:
    """Meet every cut, or stop once the bound reaches the cutoff. `qp.bound` is valid unless it pauses."""
    basis = qp.basis
    value = dot(basis.x, basis.x, basis.width)
    while qp.entries_left:
        halt_if(qp.users.halt)
        if qp.work >= qp.pause_at:
            return PAUSED
        slack, entry, kind = worst_cut(qp.sectors, basis.x)
        is_violated = slack * slack > TOLERANCE * TOLERANCE * value
        if is_violated:
            _enter(qp, entry, kind)
        shortfall = -slack if is_violated else queue_tangent(qp)
        if not shortfall > 0:
            prove(qp, basis.active)
            return CUT_OFF if qp.bound >= cutoff else SOLVED
        qp.entries_left -= 1
        row, entering = basis.rows + basis.cuts[basis.active] * basis.width, 0.0
        while True:
            qp.work += 130 + (basis.size * (2 * basis.active + qp.sectors.slots) >> 3)
            z = qp.change_vectors + qp.changes * basis.width
            square = project(basis, row, z)
            limit, position = _ratio_test(basis, qp.equalities)
            # A row in the active span has no full step; going as far as 2 cutoff / shortfall then cuts the node off.
            full = shortfall / square if square > 1e-26 and basis.active < basis.size else math.inf
            step = min(limit, full, 2 * cutoff / shortfall)
            if not step < math.inf:
                prove(qp, basis.active)
                return STALLED
            entering += step
            _move_multipliers(basis, step, entering, qp.equalities)
            value += step * (2 * shortfall - step * square)
            if value >= cutoff and prove(qp, basis.active + 1) >= cutoff:
                basis.active += 1
                return CUT_OFF
            if value < cutoff:
                combine(basis.x, 1.0, basis.x, step, z, basis.width)
            if step == full:
                admit(basis, z, square)
                _log_change(qp, -1.0 / square)
                break
            if step != limit:
                prove(qp, basis.active)
                return STALLED
            shortfall = max(shortfall - step * square, 0.0)
            _log_change(qp, 1.0 / release(basis, position, z))
    prove(qp, basis.active)
    return STALLED
