"""The `ProblemKernels` for choosing whom to serve: a user's first split has one more child, which leaves it out."""

import math

from ..._jit.compiler import inline, kernel
from ..._solver.bounds.qp import tangents
from ..._solver.bounds.sectors import SECTOR, close_entries, open_anchor, open_entry, set_sector
from ..._solver.branching.scan import reach
from ..._solver.branching.sdp_score import choose_excused, choose_user
from ..._solver.branching.split import RAYS, has_sector, serves, split
from ..._solver.dive import ladder
from ..._solver.dive.incumbents import cutoff
from ..._solver.dive.state import Dive
from ..._solver.layout import receive_all
from ..multicast import kernels as plain
from . import heuristic as strongest
from . import indicators as excuses
from .scan import scan_undecided
from .state import clear, decide, undo_from

relaxation, border, polish, pull_limits = ladder, excuses, plain.polish, plain.pull_limits
try_start, weigh, open_split, close_split = plain.try_start, plain.weigh, plain.open_split, plain.close_split
feasible_power, aim, queue_tangent = strongest.feasible_power, strongest.aim, tangents.queue_tangent

EFFORT = 6

_OVERSHOOT = 5e-3  # of a left-out user's disc, which only prunes: finer cuts cost more than they save


@kernel
def enter_top(dive: Dive) -> None:
    sectors, listed = dive.sectors, dive.orders.sectors
    clear(sectors.decisions)
    sectors.discs.tolerance = _OVERSHOOT
    close_entries(sectors, 0)
    open_anchor(sectors, int(listed[0]))
    for i in range(0, dive.orders.sector_count * SECTOR, SECTOR):
        user, is_served = int(listed[i]), serves(listed + (i + 1), 0)
        for j in range(-user if user < 0 else 1):
            decide(sectors.decisions, dive.users.by_weakness[j] if user < 0 else user, -1, is_served)
        if i and is_served and has_sector(listed + (i + 1)):
            open_entry(sectors, user)
            set_sector(sectors, listed[i + 1], listed[i + 2], listed[i + 3], listed[i + 4])


@inline
def scan(dive: Dive) -> None:
    distance = math.inf if dive.orders.records else reach(dive.qp, cutoff(dive))
    scan_undecided(dive.qp, dive.scan, dive.incumbent.power, distance)
    dive.scan.decides_only = 0


@inline
def choose_from_sdp(dive: Dive) -> int:
    """While the relaxation leans on an excuse, that is settled before any phase."""
    scan, user = dive.scan, choose_excused(dive.sdp)
    scan.decides_only, scan.spare = user >= 0, dive.sectors.decisions.spare
    if user >= 0:
        return user
    receive_all(dive.users, dive.sdp.point, scan.re, scan.im)
    return choose_user(dive.sdp, scan.re, scan.im)


@inline
def branch(dive: Dive) -> int:
    """The child that leaves the user out comes last, and its ray b is zero."""
    node, rays, children = dive.node, dive.path.rays + (dive.path.depth + 1) * RAYS, 1
    if dive.scan.decides_only:
        rays[0], rays[1], rays[2], rays[3] = 0.0, 0.0, 1.0, 0.0
    else:
        children = split(dive.sectors, node.user, node.point, node.distance, rays)
    if dive.sectors.decisions.is_decided[node.user] or not dive.sectors.decisions.spare:
        return children
    if dive.scan.spare <= 0:  # those beyond reach have used up the rest, for every point below the cutoff
        dive.tally.closed_bound = min(dive.tally.closed_bound, cutoff(dive))
        return children
    if 2 * children + 2 < RAYS:
        rays[2 * children + 2], rays[2 * children + 3] = 0.0, 0.0
    return children + 1


@inline
def enter_child(dive: Dive, child: int) -> None:
    """A child with no sector needs no slot, so its entry repeats the anchor's."""
    sectors, depth = dive.sectors, dive.path.depth
    rays = dive.path.rays + (depth * RAYS + 2 * child)
    is_served = serves(dive.path.rays + depth * RAYS, child)
    undo_from(sectors.decisions, depth)
    decide(sectors.decisions, dive.path.user[depth], depth, is_served)
    if is_served and has_sector(rays):
        set_sector(sectors, rays[0], rays[1], rays[2], rays[3])
    else:
        close_entries(sectors, sectors.entries - 1)
        open_anchor(sectors, sectors.entry_user[0])
