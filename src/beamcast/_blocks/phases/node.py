"""The QP and the SDP for few elements with continuous phases. Each element is one more user, after the real ones.

The users' radii are posed as what a point at the cutoff gives them. The QP closes a node if its least-norm point is
longer than the weights, and says nothing of one that stays open. The SDP finds the most by which the radii can grow.
"""

import math

from ..._jit.compiler import inline, kernel, overrides
from ..._jit.memory import Floats
from ..._solver.bounds.discs import add_disc
from ..._solver.bounds.qp import active_set
from ..._solver.bounds.sectors import ENTRY, load_sectors, unit
from ..._solver.branching.scan import reach, scan_users
from ..._solver.dive import audit, qp_node, sdp_node
from ..._solver.dive.incumbents import cutoff, offer
from ..._solver.dive.ladder import QP_RUNG, SDP_RUNG, bound_node, write_terms
from ..._solver.dive.qp_node import qp_bound
from ..._solver.dive.record import write_qp_terms, write_sdp_terms
from ..._solver.dive.sdp_node import choose_from_sdp, sdp_bound
from ..._solver.dive.state import Dive
from ..._solver.dive.tree import enter_top
from ..._solver.layout import Users, feasible_power
from .growth import FIRST_PRICE, most_growth

_POWER = 1 + 1e-12  # of the weights, rounded up
_NEARLY_FEASIBLE = 0.02
_OVERSHOOT = 5e-3  # of an element's disc, which only prunes


@overrides(feasible_power)
def power_of_phases(users: Users, x: Floats, re: Floats, im: Floats) -> float:
    """Return the objective of the weights that have the phases of x."""
    surface, least = users.surface, math.inf
    for n in range(surface.elements):
        re[n], im[n] = unit(x[2 * n], x[2 * n + 1])
    for k in range(surface.users):
        row, cr, ci = surface.rows + 3 * k * surface.lead, 0.0, 0.0
        for n in range(surface.elements):
            gr, gi = row[n], row[surface.lead + n]
            cr, ci = cr + gr * re[n] - gi * im[n], ci + gr * im[n] + gi * re[n]
        least = min(least, cr * cr + ci * ci)
    return 1 / least


@inline
def _to_pose(dive: Dive) -> float:
    return min(max(cutoff(dive), audit.least_posed(dive)), 1e100)


@kernel
def _pose_targets(dive: Dive) -> None:
    sectors, dive.node.posed_for = dive.sectors, _to_pose(dive)
    for k in range(dive.users.surface.users):
        sectors.radius[k] = dive.users.radius[k] / math.sqrt(dive.node.posed_for)
    for entry in range(sectors.entries):
        g = sectors.geometry + entry * ENTRY
        cosine = min(g[4] * g[0] + g[5] * g[1], g[4] * g[2] + g[5] * g[3]) if entry else 1.0
        g[6] = sectors.radius[sectors.entry_user[entry]] * cosine


@overrides(enter_top)
def enter_with_elements(dive: Dive) -> None:
    discs, dive.sectors.discs.count = dive.sectors.discs, 0
    for element in range(dive.users.surface.users, dive.users.count):
        add_disc(discs, element)
    discs.tolerance = _OVERSHOOT
    _pose_targets(dive)
    load_sectors(dive.sectors, dive.orders.decisions, dive.orders.decision_count)


@inline
def _bound_by_qp(dive: Dive) -> None:
    """Bound the node by the QP. Its cuts cannot take a new cutoff, so then any split has the dive handed back."""
    qp, node, scan = dive.qp, dive.node, dive.scan
    qp.work = 0
    qp_node.solve(dive, _POWER)
    if qp.bound < _POWER:
        active_set.keep(qp)
        scan_users(qp, scan, 0.0)
        node.user, node.point = scan.user, qp.basis.x
        node.distance = math.inf if dive.orders.records else reach(qp, _POWER)
        is_near = scan.shortfall < _NEARLY_FEASIBLE
        if is_near and (
            scan.user < 0 or power_of_phases(dive.users, node.point, scan.re, scan.im) < dive.incumbent.power
        ):
            offer(dive, node.point)
    if qp.bound >= _POWER or scan.shortfall > node.distance:
        node.bound = max(node.bound, node.posed_for)
    dive.tally.work, node.is_stale = dive.tally.work + qp.work, _to_pose(dive) < node.posed_for
    if node.is_stale and node.user < 0:
        node.user = dive.users.count - 1


@overrides(bound_node)
def bound_phases(dive: Dive, is_new: bool) -> bool:
    node, path = dive.node, dive.path
    if is_new:
        node.user, node.distance = -1, math.inf
        node.rung = SDP_RUNG if dive.orders.rung == SDP_RUNG and dive.sectors.slots <= dive.sdp.most_slots else QP_RUNG
    if node.rung == QP_RUNG:
        if is_new:
            qp_node.start(dive, path.depth >= 0 and path.rung[path.depth] == QP_RUNG)
        _bound_by_qp(dive)
        return True
    if is_new or dive.sdp.price == 0:
        if _to_pose(dive) != node.posed_for:
            _pose_targets(dive)
        sdp_node.start(dive)
        dive.sdp.price = FIRST_PRICE
    if not sdp_node.advance(dive):
        return False
    if node.user >= 0 or not node.bound < _to_pose(dive) < node.posed_for:
        return True
    node.is_provisional, dive.sdp.price = 1, 0.0  # it starts again, for the new cutoff
    return False


@overrides(qp_bound)
def guess_from_qp(dive: Dive) -> float:
    """Return a guess from the QP that is no bound, and serves only the forecast's samples."""
    return dive.node.posed_for * min(dive.qp.bound, 1.0) if dive.node.rung == QP_RUNG else 0.0


@overrides(sdp_bound)
def bound_from_growth(dive: Dive) -> float:
    sdp = dive.sdp
    most = most_growth(sdp, sdp.bound - 1e-12) + 1e-11 * (abs(sdp.growth) + 1)
    return dive.node.posed_for / max(most * (1 + 8 * sdp.rounding), 1.0) if sdp.bound > 0 and most < math.inf else 0.0


@overrides(write_terms)
def write_phase_terms(dive: Dive) -> float:
    if dive.node.rung == SDP_RUNG:
        write_sdp_terms(dive)
        return bound_from_growth(dive)
    write_qp_terms(dive)
    return dive.node.posed_for if dive.qp.bound >= _POWER else 0.0


@overrides(choose_from_sdp)
def choose_phase(dive: Dive) -> int:
    """Choose the user or element to branch on, scored much as `choose_user` scores users."""
    sdp, re, im, best, chosen = dive.sdp, dive.scan.re, dive.scan.im, 0.0, -1
    for k in range(1, sdp.set_size):
        user = sdp.working[k]
        radius, modulus = sdp.sectors.radius[user], math.sqrt(re[user] ** 2 + im[user] ** 2)
        ease = sdp.inverse_gram[k * (2 * sdp.set_lead + 1)]
        score = (radius * (1 - 1e-9) - modulus) * (radius + 0.3 * modulus) * math.sqrt(radius / ease)
        score *= (3.5 if k < sdp.slots else 1.0) * (1.0 if user < sdp.users.surface.users else 0.3)
        if score > best and user != sdp.working[0]:
            best, chosen = score, user
    return chosen
