"""The tree for choosing whom to serve: a user's first split has one more child, which leaves it out."""

import math

from ..._jit.compiler import inline, overrides
from ..._jit.simd import LANES, count_from, greatest, larger, load, pick, root, splat, total, where
from ..._solver.bounds.qp.active_set import TOLERANCE, Qp
from ..._solver.bounds.sectors import add_sector, close_entries, open_anchor, open_entry, set_sector
from ..._solver.branching.decisions import DECISION, LEFT_OUT, SECTOR, SERVED, TAG_BITS, WEAKEST_LEFT_OUT, tag_of
from ..._solver.branching.scan import Scan, freedom, reach
from ..._solver.branching.sdp_score import choose_user
from ..._solver.branching.split import split
from ..._solver.dive.incumbents import cutoff
from ..._solver.dive.qp_node import scan_point
from ..._solver.dive.sdp_node import choose_from_sdp
from ..._solver.dive.state import Dive
from ..._solver.dive.tree import branch, child_rays, enter_child, enter_top, next_rays
from ..._solver.layout import dot, receive
from .indicators import choose_indicator
from .state import clear, decide, undo_from

_OVERSHOOT = 5e-3  # of a left-out user's disc, which only prunes: finer cuts cost more than they save
_DECIDED_BONUS = 0.5  # such a user's split has no child that leaves it out


@inline
def scan_undecided(qp: Qp, scan: Scan, incumbent: float, distance: float) -> None:
    """Choose a user as `scan_users` does, but count one who is short by more than `distance` as left out."""
    users, choices, x = qp.users, qp.sectors.choices, qp.basis.x
    power = dot(x, x, users.width)
    tolerance = 2 * TOLERANCE * math.sqrt(power)
    scores = chosen = shortfalls = beyond = unserved = splat(0.0)
    for k in range(0, users.count, LANES):
        re, im = receive(users.tiles, k, users.antennas, x)
        radius, square, is_decided = load(users.radius, k), re * re + im * im, load(choices.is_decided, k)
        shortfall = load(choices.radius, k) - root(square)
        score = shortfall * shortfall * (square + 1e-200) / (freedom(qp, k, re, im, square) + 1e-200)
        score = where(shortfall > tolerance, score * (1.0 + _DECIDED_BONUS * is_decided), 0.0)
        score = where(shortfall > distance, 0.0, score)
        chosen = where(score > scores, count_from(k), chosen)
        scores, shortfalls = larger(score, scores), larger(shortfall * is_decided, shortfalls)
        beyond += where(shortfall > distance, 1.0, 0.0)
        unserved += where(square * incumbent < radius * radius * power, 1.0, 0.0)
    best = greatest(scores)
    scan.user, scan.spare = pick(scores == best, chosen) if best > 0 else -1, choices.spare - int(total(beyond))
    scan.shortfall = greatest(shortfalls) if scan.spare >= 0 else math.inf
    scan.improves = total(unserved) <= users.spare
    qp.work += 250 + users.count * (4 + users.antennas) * (1 + 2 * qp.tracks_freedom) // 4


@overrides(enter_top)
def enter_with_choices(dive: Dive) -> None:
    """Impose the top node's decisions, of which the first names the anchor."""
    sectors, decisions = dive.sectors, dive.orders.decisions
    clear(sectors.choices)
    sectors.discs.tolerance = _OVERSHOOT
    close_entries(sectors, 0)
    open_anchor(sectors, int(decisions[1]))
    for i in range(0, dive.orders.decision_count * DECISION, DECISION):
        tag, user = int(decisions[i]), int(decisions[i + 1])
        for j in range(user if tag == WEAKEST_LEFT_OUT else 1):
            is_served = tag != LEFT_OUT and tag != WEAKEST_LEFT_OUT
            decide(sectors.choices, dive.users.by_weakness[j] if tag == WEAKEST_LEFT_OUT else user, -1, is_served)
        if tag == SECTOR:
            add_sector(sectors, decisions + i)


@overrides(scan_point)
def scan_with_choices(dive: Dive) -> None:
    distance = math.inf if dive.orders.records else reach(dive.qp, cutoff(dive))
    scan_undecided(dive.qp, dive.scan, dive.incumbent.power, distance)
    dive.scan.decides_only = 0


@overrides(choose_from_sdp)
def choose_indicator_first(dive: Dive) -> int:
    """Choose whom to branch on. While the relaxation leans on an indicator, that is settled before any phase."""
    scan, user = dive.scan, choose_indicator(dive.sdp)
    scan.decides_only, scan.spare = user >= 0, dive.sectors.choices.spare
    return user if user >= 0 else choose_user(dive.sdp, scan.re, scan.im)


@overrides(branch)
def branch_or_leave_out(dive: Dive) -> int:
    """Split the node in hand, with a last child that leaves the user out if that is still allowed."""
    node, rays, children, tags = dive.node, next_rays(dive), 1, dive.path.tags + (dive.path.depth + 1)
    tags[0] = SERVED if dive.scan.decides_only else SECTOR
    if dive.scan.decides_only:
        rays[0], rays[1], rays[2], rays[3] = 0.0, 0.0, 1.0, 0.0
    else:
        children = split(dive.sectors, node.user, node.point, node.distance, rays)
    if dive.sectors.choices.is_decided[node.user] or not dive.sectors.choices.spare:
        return children
    if dive.scan.spare <= 0:  # those beyond reach have used up the rest, for every point below the cutoff
        dive.tally.closed_bound = min(dive.tally.closed_bound, cutoff(dive))
        return children
    rays[2 * children + 2], rays[2 * children + 3], tags[0] = 0.0, 0.0, tags[0] | LEFT_OUT << TAG_BITS * children
    return children + 1


@overrides(enter_child)
def enter_choice(dive: Dive, child: int) -> None:
    """Impose a child's decision. A child with no sector needs no slot, so its entry repeats the anchor's."""
    sectors, depth, rays = dive.sectors, dive.path.depth, child_rays(dive, child)
    tag = tag_of(dive.path.tags[depth], child)
    undo_from(sectors.choices, depth)
    decide(sectors.choices, dive.path.user[depth], depth, tag != LEFT_OUT)
    if tag == SECTOR:
        if child == 0:
            open_entry(sectors, dive.path.user[depth])
        set_sector(sectors, rays[0], rays[1], rays[2], rays[3])
    else:
        close_entries(sectors, sectors.entries - (child > 0))
        open_anchor(sectors, sectors.entry_user[0])
