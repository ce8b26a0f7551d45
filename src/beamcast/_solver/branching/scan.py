"""Looking at every user from the QP's point: whom to branch on, and whether the point is any good."""

import math

from ..._jit.compiler import inline, shared
from ..._jit.memory import Floats, Struct
from ..._jit.simd import (
    LANES,
    Vector,
    count_from,
    greatest,
    larger,
    least,
    load,
    pick,
    root,
    smaller,
    splat,
    store,
    where,
)
from ..bounds.qp.active_set import TOLERANCE, Qp
from ..bounds.sectors import CHORD
from ..layout import dot, receive
from .nearby import Nearby, centre_on, listing, user_at


class Scan(Struct):
    """What a node's point x gives the users."""

    nearby: Nearby
    user: int  # the one to branch on, or -1 if x meets every target
    shortfall: float  # the largest radius - |c|
    improves: int  # whether a multiple of x beats the incumbent
    priority: Floats  # by user: a factor on its score
    pulls: Floats  # by user
    re: Floats  # c, for the SDP's point
    im: Floats


@inline
def _freedom(qp: Qp, k: int, re: Vector, im: Vector, square: Vector) -> Vector:
    """Return |c|^2 times how cheaply c can move: mostly outwards, a little any way, and never quite nothing."""
    if not qp.tracks_freedom:
        return square
    xx, xy, yy = load(qp.freedom, 3 * k), load(qp.freedom, 3 * k + LANES), load(qp.freedom, 3 * k + 2 * LANES)
    radial = xx * re * re + 2.0 * xy * re * im + yy * im * im
    return larger(radial + ((xx + yy) * 0.3 + 0.1) * square, 0.0)


@inline
def read_pulls(qp: Qp, scan: Scan) -> None:
    """Add up the multipliers of each user's chords."""
    basis = qp.basis
    for k in range(0, qp.users.count * qp.tracks_freedom, LANES):
        store(scan.pulls, k, 0.0)
    for i in range(basis.active * qp.tracks_freedom):
        entry = basis.cuts[i] // 3
        if basis.cuts[i] == 3 * entry + CHORD < qp.first_tangent:
            scan.pulls[qp.sectors.entry_user[entry]] += basis.y[i]


@inline
def promise(qp: Qp, scan: Scan, k: int, re: Vector, im: Vector, radius: Vector, shortfall: Vector) -> Vector:
    """Guess how far a split raises the bound: pull shortfall + shortfall^2 / freedom. The weights fit node counts."""
    square = re * re + im * im
    rise = (square + 1e-200) * (radius - 0.4 * shortfall) / ((_freedom(qp, k, re, im, square) + 1e-200) * radius)
    return shortfall * (shortfall * rise + 0.6 * load(scan.pulls, k)) * load(scan.priority, k)


@inline
def _scan_tier(qp: Qp, scan: Scan, tier: int, incumbent: float) -> None:
    users, x = qp.users, qp.basis.x
    tiles, radii, count = listing(scan.nearby, tier)
    radii, power = radii if tier else qp.sectors.radius, dot(x, x, users.width)
    tolerance = 2 * TOLERANCE * math.sqrt(power)
    scores = chosen = shortfalls = surplus = splat(0.0)
    for k in range(0, count, LANES):
        re, im = receive(tiles, k, users.antennas, x)
        radius, square = load(radii, k), re * re + im * im
        shortfall = radius - root(square)
        score = where(shortfall > tolerance, promise(qp, scan, k, re, im, radius, shortfall), 0.0)
        chosen = where(score > scores, count_from(k), chosen)
        scores, shortfalls = larger(score, scores), larger(shortfall, shortfalls)
        surplus = smaller(square * incumbent - radius * radius * power, surplus)
    best = greatest(scores)
    scan.user = user_at(scan.nearby, tier, pick(scores == best, chosen)) if best > 0 else -1
    scan.shortfall = greatest(shortfalls)
    scan.improves = least(surplus) >= 0
    qp.work += 250 + count * (4 + users.antennas) * (1 + 2 * qp.tracks_freedom) // 4


@shared
def scan_users(qp: Qp, scan: Scan, incumbent: float) -> None:
    """Choose the user whose split promises most."""
    read_pulls(qp, scan)
    tier = scan.nearby.tiers
    if tier:
        qp.work += 3 * centre_on(scan.nearby, qp.basis.x, incumbent)
    while True:
        _scan_tier(qp, scan, tier, incumbent)
        if tier == 0 or (scan.user >= 0 and not scan.improves):
            return
        tier -= 1


@inline
def reach(qp: Qp, cutoff: float) -> float:
    """Return how far from x a point of the node with power below the cutoff can be. No c_k moves further."""
    norm, error = math.sqrt(cutoff), qp.users.error
    return math.sqrt(max(cutoff - qp.dual, 0.0) + 2 * (qp.rounding + 2 * error * norm) * norm) + 4 * error * norm
