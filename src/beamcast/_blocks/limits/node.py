"""A node's bound within limits. Limits that scale are posed as they stand at the cutoff.

A point with a lesser objective keeps to those, so a relaxation's value is a bound up to that cutoff. Its multipliers
prove more, once the limits are put at the very objective that is to be proved.
"""

import math

from ..._jit.compiler import beneath, inline, kernel, overrides
from ..._jit.simd import LANES, greatest, larger, load, root, splat
from ..._solver.bounds.discs import worst_disc
from ..._solver.bounds.qp import tangents
from ..._solver.bounds.qp.active_set import TANGENT, Qp, queue_tangent
from ..._solver.bounds.sectors import ENTRY, Sectors
from ..._solver.dive.incumbents import cutoff
from ..._solver.dive.ladder import SDP_RUNG, bound_node, climb
from ..._solver.dive.qp_node import qp_bound, scan_point
from ..._solver.dive.sdp_node import sdp_bound
from ..._solver.dive.state import Dive
from ..._solver.layout import dot, feasible_power, receive
from ..choice.state import Choices

_OVERSHOOT = 0.02  # of the gap: a point that overshoots no limit by more counts as within them
_MARGIN = 1 - 1e-9
_ROUGH, _SHARE = 0.02, 0.03  # an overshoot under the first waits while it is under this share of a user's shortfall
_scan_point = beneath(scan_point)


@inline
def _pose_limits(dive: Dive) -> None:
    discs, scales = dive.sectors.discs, dive.users.scales_limits
    discs.posed_for, discs.tolerance = cutoff(dive) if scales else math.inf, min(_OVERSHOOT * dive.orders.gap, 1e-3)
    discs.scale = (math.sqrt(discs.posed_for) if scales else 1.0) * (1 + 8 * dive.users.error)


@overrides(qp_bound)
def _qp_bound(dive: Dive) -> float:
    """Bound the objective f by sqrt(f) >= the users' b . y / (|A'y| + the tangents' radius . y)."""
    qp, basis, posed = dive.qp, dive.qp.basis, dive.sectors.discs.posed_for
    if posed == math.inf or qp.bound >= posed:
        return min(qp.bound, posed)
    gain, length = 0.0, math.sqrt(dot(basis.x, basis.x, basis.width)) + 2 * qp.rounding
    for i in range(1, basis.active):
        tangent = basis.cuts[i] - qp.first_tangent
        receiver = int(qp.tangents[tangent * TANGENT]) if tangent >= 0 else 0
        if receiver < dive.users.first_limit:
            gain += basis.y[i] * basis.floors[basis.cuts[i]]
        else:
            length += basis.y[i] * dive.users.radius[receiver]
    return max(qp.bound, (gain / length) ** 2 * _MARGIN if gain > 0 else 0.0)


@overrides(sdp_bound)
def _sdp_bound(dive: Dive) -> float:
    """Bound the objective f by f >= (bound + posed * weight) / (1 + weight), where weight = sum nu radius^2."""
    sdp, posed, weight = dive.sdp, dive.sectors.discs.posed_for, 0.0
    if posed == math.inf or not 0 < sdp.bound < posed:
        return min(sdp.bound, posed)
    for k in range(sdp.slots, sdp.set_size):
        if sdp.working[k] >= dive.users.first_limit:
            weight += (
                sdp.multiplier[sdp.quadratic + k] * dive.users.radius[sdp.working[k]] ** 2 / (1 + 4 * sdp.rounding)
            )
    return max(sdp.bound, (sdp.bound + posed * weight) / (1 + weight) * _MARGIN)


@overrides(bound_node)
def bound_within_limits(dive: Dive, is_new: bool) -> bool:
    """Bound the node. A point that is feasible at the posed cutoff only lowers it, and the node is solved again."""
    node, discs = dive.node, dive.sectors.discs
    if is_new or cutoff(dive) < discs.posed_for == node.posed_for:
        _pose_limits(dive)
        dive.qp.entries_left, node.posed_for = 50 * dive.qp.basis.size, -1.0
    is_decided = climb(dive, is_new)
    node.bound = min(node.bound, discs.posed_for)
    if not is_decided:
        return False
    node.bound = max(node.bound, _qp_bound(dive), _sdp_bound(dive) if node.rung == SDP_RUNG else 0.0)
    if node.user < 0 and node.bound < cutoff(dive) < discs.posed_for < math.inf:
        node.is_provisional, node.posed_for = 1, discs.posed_for
        return False
    return True


@inline
def _shortfall(qp: Qp) -> float:
    """Return the largest shortfall of the users who are sure to be served."""
    users, worst = qp.users, splat(0.0)
    for k in range(0, users.count, LANES):
        re, im = receive(users.tiles, k, users.antennas, qp.basis.x)
        is_served = load(qp.sectors.has_sector, k) if users.spare else splat(1.0)
        worst = larger(load(users.radius, k) * is_served - root(re * re + im * im), worst)
    qp.work += users.scan_work
    return greatest(worst)


@overrides(queue_tangent)
def queue_if_worth_it(qp: Qp) -> float:
    discs = qp.sectors.discs
    disc, overshoot = worst_disc(discs, qp.basis.x)
    qp.work += discs.count * (4 + qp.users.antennas) // 6
    if disc < 0 or math.sqrt(overshoot) / discs.scale - 1 < min(_ROUGH, _SHARE * _shortfall(qp)):
        return tangents.queue_worst(qp, qp.sectors.pruning) if qp.users.spare else 0.0
    return tangents.queue(qp, discs, disc)


@kernel
def _least_confined(sectors: Sectors) -> int:
    """Return the user with the widest sector, or one with none."""
    widest, chosen = 0.0, -1
    for user in range(sectors.users.count):
        if not sectors.radius[user]:  # who is left out
            continue
        if not sectors.slot_of[user]:
            return user
        rays = sectors.geometry + sectors.slot_entry[sectors.slot_of[user] - 1] * ENTRY
        span = (rays[0] - rays[2]) ** 2 + (rays[1] - rays[3]) ** 2
        widest, chosen = (span, user) if span > widest else (widest, chosen)
    return chosen


@inline
def _forget_beyond(choices: Choices) -> None:
    choices.beyond = 0.0


@overrides(scan_point)
def scan_within_limits(dive: Dive, goal: float, incumbent: float) -> None:
    """Scan the users. A point that meets the targets settles its node only if it is also within the limits."""
    scan, x = dive.scan, dive.qp.basis.x
    _scan_point(dive.sectors.discs.scan_point, dive, goal, incumbent)
    if scan.user < 0 and worst_disc(dive.sectors.discs, x)[0] >= 0:
        scan.user = _least_confined(dive.sectors)
        if dive.users.spare:  # that user may be one of those beyond reach
            _forget_beyond(dive.choices)
    if scan.improves:
        scan.improves = feasible_power(dive.users, x, scan.re, scan.im) < incumbent
