"""The `ProblemKernels` for limits: the plain problem's tree, with a disc for each limited receiver."""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.simd import LANES, greatest, larger, load, root, splat
from ..._solver.bounds.discs import worst_disc
from ..._solver.bounds.qp import tangents
from ..._solver.bounds.qp.active_set import Qp
from ..._solver.bounds.sectors import ENTRY, Sectors
from ..._solver.dive.state import Dive
from ..._solver.layout import receive
from ..multicast import kernels as plain
from . import barrier
from . import heuristic as within_limits
from . import node as limited

relaxation, border, EFFORT = limited, plain.border, 6
feasible_power, pull_limits, polish = within_limits.feasible_power, within_limits.pull_limits, barrier.polish
aim, enter_top, choose_from_sdp = plain.aim, plain.enter_top, plain.choose_from_sdp
open_split, close_split, branch, enter_child = plain.open_split, plain.close_split, plain.branch, plain.enter_child
try_start, weigh = plain.try_start, plain.weigh

_ROUGH, _SHARE = 0.02, 0.03  # an overshoot under the first waits while it is under this share of a user's shortfall


@inline
def _shortfall(qp: Qp) -> float:
    users, worst = qp.users, splat(0.0)
    for k in range(0, users.count, LANES):
        re, im = receive(users.blocks, k, users.antennas, qp.basis.x)
        worst = larger(load(users.radius, k) - root(re * re + im * im), worst)
    qp.work += users.scan_work
    return greatest(worst)


@inline
def queue_tangent(qp: Qp) -> float:
    discs = qp.sectors.discs
    disc, overshoot = worst_disc(discs, qp.basis.x)
    qp.work += discs.count * (4 + qp.users.antennas) // 6
    if disc < 0 or math.sqrt(overshoot) / discs.scale - 1 < min(_ROUGH, _SHARE * _shortfall(qp)):
        return 0.0
    return tangents.queue(qp, disc)


@kernel
def _least_confined(sectors: Sectors) -> int:
    """The user with the widest sector, or one with none."""
    widest, chosen = 0.0, -1
    for user in range(sectors.users.count):
        if not sectors.slot_of[user]:
            return user
        rays = sectors.geometry + sectors.slot_entry[sectors.slot_of[user] - 1] * ENTRY
        span = (rays[0] - rays[2]) ** 2 + (rays[1] - rays[3]) ** 2
        widest, chosen = (span, user) if span > widest else (widest, chosen)
    return chosen


@inline
def scan(dive: Dive) -> None:
    """A point that meets the targets settles its node only if the QP has also brought it within the limits."""
    plain.scan(dive)
    if dive.scan.user < 0 and worst_disc(dive.sectors.discs, dive.qp.basis.x)[0] >= 0:
        dive.scan.user = _least_confined(dive.sectors)
    if dive.scan.improves:
        dive.scan.improves = (
            feasible_power(dive.users, dive.qp.basis.x, dive.scan.re, dive.scan.im) < dive.incumbent.power
        )
