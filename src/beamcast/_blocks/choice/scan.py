"""Looking at every user from the QP's point, where some may be left out."""

import math

from ..._jit.compiler import overrides
from ..._jit.simd import LANES, count_from, greatest, larger, load, pick, root, splat, total, where
from ..._solver.bounds.qp.active_set import TOLERANCE
from ..._solver.branching.scan import promise, reach, read_pulls
from ..._solver.dive.qp_node import scan_point
from ..._solver.dive.state import Dive
from ..._solver.layout import dot, receive

_DECIDED_BONUS = 0.5  # such a user's split has no child that leaves it out


@overrides(scan_point)
def scan_undecided(dive: Dive, goal: float, incumbent: float) -> None:
    """Choose a user as `scan_users` does, but count one whom no point below the goal serves as left out."""
    qp, scan, users, choices, x = dive.qp, dive.scan, dive.users, dive.choices, dive.qp.basis.x
    power, distance = dot(x, x, users.width), math.inf if dive.orders.records else reach(qp, goal)
    tolerance = 2 * TOLERANCE * math.sqrt(power)
    read_pulls(qp, scan)
    scores = chosen = shortfalls = beyond = unserved = splat(0.0)
    for k in range(0, users.count, LANES):
        re, im = receive(users.tiles, k, users.antennas, x)
        radius, square, is_decided = load(users.radius, k), re * re + im * im, load(choices.is_decided, k)
        shortfall, weight = load(choices.radius, k) - root(square), load(choices.quota.weight, k)
        score = promise(qp, scan, k, re, im, load(choices.radius, k), shortfall) * (1.0 + _DECIDED_BONUS * is_decided)
        score = where(shortfall > tolerance, score, 0.0)
        score = where(shortfall > distance, 0.0, score)
        chosen = where(score > scores, count_from(k), chosen)
        scores, shortfalls = larger(score, scores), larger(shortfall * is_decided, shortfalls)
        beyond += where(shortfall > distance, weight, 0.0)
        unserved += where(square * incumbent < radius * radius * power, weight, 0.0)
    best, choices.beyond, choices.decides_only = greatest(scores), total(beyond), 0
    scan.user = pick(scores == best, chosen) if best > 0 else -1
    scan.shortfall = greatest(shortfalls) if choices.beyond <= choices.spare else math.inf
    scan.improves = total(unserved) <= choices.quota.spare
    qp.work += 250 + users.count * (4 + users.antennas) * (1 + 2 * qp.tracks_freedom) // 4
