"""The plain problem's `ProblemKernels`: a node confines some users' phases to sectors."""

from ..._jit.compiler import inline, kernel
from ..._jit.memory import Floats
from ..._jit.simd import LANES, Vector, greatest, larger, load, splat, store
from ..._solver.bounds.qp.active_set import Qp
from ..._solver.bounds.sdp import no_border
from ..._solver.bounds.sectors import close_entries, load_sectors, open_entry, set_sector
from ..._solver.branching.scan import scan_users
from ..._solver.branching.sdp_score import choose_user
from ..._solver.branching.split import RAYS, split
from ..._solver.dive import ladder
from ..._solver.dive.state import Dive
from ..._solver.heuristics import multistart as starts
from ..._solver.heuristics import polish as sla
from ..._solver.layout import Users, dot, receive

relaxation, border, EFFORT = ladder, no_border, 1
polish, try_start = sla.polish, starts.try_start


@kernel
def feasible_power(users: Users, x: Floats, re: Floats, im: Floats) -> float:
    """|x|^2 max_k radius_k^2 / |c_k|^2"""
    shortfall = splat(0.0)
    for k in range(0, users.count, LANES):
        cr, ci = receive(users.blocks, k, users.antennas, x)
        store(re, k, cr)
        store(im, k, ci)
        radius = load(users.radius, k)
        shortfall = larger(radius * radius / (cr * cr + ci * ci), shortfall)
    return greatest(shortfall) * dot(x, x, users.width)


@inline
def aim(polisher: sla.Polisher, x: Floats, is_rough: bool) -> None:
    pass


@inline
def pull_limits(multistart: starts.Multistart, x: Floats) -> Vector:
    return splat(0.0)


@inline
def queue_tangent(qp: Qp) -> float:
    return 0.0


@inline
def enter_top(dive: Dive) -> None:
    load_sectors(dive.sectors, dive.orders.sectors, dive.orders.sector_count)


@inline
def weigh(users: Users, first: int, scores: Vector) -> Vector:
    return scores


@inline
def scan(dive: Dive) -> None:
    scan_users(dive.qp, dive.scan, dive.incumbent.power)


@inline
def choose_from_sdp(dive: Dive) -> int:
    return choose_user(dive.sdp, dive.scan.re, dive.scan.im)


@inline
def branch(dive: Dive) -> int:
    node = dive.node
    return split(dive.sectors, node.user, node.point, node.distance, dive.path.rays + (dive.path.depth + 1) * RAYS)


@inline
def open_split(dive: Dive) -> None:
    open_entry(dive.sectors, dive.node.user)


@inline
def close_split(dive: Dive) -> None:
    close_entries(dive.sectors, dive.sectors.entries - 1)


@inline
def enter_child(dive: Dive, child: int) -> None:
    rays = dive.path.rays + (dive.path.depth * RAYS + 2 * child)
    set_sector(dive.sectors, rays[0], rays[1], rays[2], rays[3])
