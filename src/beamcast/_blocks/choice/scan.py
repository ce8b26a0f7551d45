"""Looking at every user from the QP's point, where some may be left out."""

import math

from ..._jit.compiler import inline
from ..._jit.simd import LANES, count_from, greatest, larger, load, pick, root, splat, total, where
from ..._solver.bounds.qp.active_set import TOLERANCE, Qp
from ..._solver.branching.scan import Scan, freedom
from ..._solver.layout import dot, receive

_DECIDED_BONUS = 0.5  # such a user's split has no child that leaves it out


@inline
def scan_undecided(qp: Qp, scan: Scan, incumbent: float, distance: float) -> None:
    """As `scan_users`. A user who is short by more than `distance` counts as left out."""
    users, choices, x = qp.users, qp.sectors.choices, qp.basis.x
    power = dot(x, x, users.width)
    tolerance = 2 * TOLERANCE * math.sqrt(power)
    scores = chosen = shortfalls = beyond = unserved = splat(0.0)
    for k in range(0, users.count, LANES):
        re, im = receive(users.tiles, k, users.antennas, x)
        radius, square, is_decided = load(users.radius, k), re * re + im * im, load(choices.is_decided, k)
        shortfall = load(choices.radius, k) - root(square)
        score = shortfall * shortfall * (square + 1e-200) / (freedom(qp, k, re, im, square) + 1e-200)
        score = where(
            shortfall > distance, 0.0, where(shortfall > tolerance, score * (1.0 + _DECIDED_BONUS * is_decided), 0.0)
        )
        chosen = where(score > scores, count_from(k), chosen)
        scores, shortfalls = larger(score, scores), larger(shortfall * is_decided, shortfalls)
        beyond += where(shortfall > distance, 1.0, 0.0)
        unserved += where(square * incumbent < radius * radius * power, 1.0, 0.0)
    best = greatest(scores)
    scan.user, scan.spare = pick(scores == best, chosen) if best > 0 else -1, choices.spare - int(total(beyond))
    scan.shortfall = greatest(shortfalls) if scan.spare >= 0 else math.inf
    scan.improves = total(unserved) <= users.spare
    qp.work += 250 + users.count * (4 + users.antennas) * (1 + 2 * qp.tracks_freedom) // 4
