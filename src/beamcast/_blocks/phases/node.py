"""The QP and the SDP for few elements with continuous phases. Each element is one more user, after the real ones.

The users' radii are posed as what a point at the cutoff gives them. The QP closes a node if its least-norm point is
longer than the weights, and says nothing of one that stays open. The SDP finds the most by which the radii can grow.
"""

import math

from ..._jit.compiler import inline, kernel, overrides
from ..._jit.memory import Floats
from ..._jit.ranks import largest_but
from ..._solver.bounds.discs import add_disc
from ..._solver.bounds.qp import active_set
from ..._solver.bounds.sectors import ENTRY, load_sectors, unit
from ..._solver.branching.scan import reach
from ..._solver.branching.sdp_score import shortfall_of
from ..._solver.dive import audit, qp_node, sdp_node
from ..._solver.dive.incumbents import cutoff, offer, room
from ..._solver.dive.ladder import QP_RUNG, SDP_RUNG, bound_node, write_terms
from ..._solver.dive.qp_node import qp_bound, scan_point
from ..._solver.dive.record import write_qp_terms, write_sdp_terms
from ..._solver.dive.sdp_node import choose_from_sdp, sdp_bound
from ..._solver.dive.state import Dive
from ..._solver.dive.tree import enter_top
from ..._solver.layout import Users, feasible_power
from ..choice.state import may_leave
from .growth import FIRST_PRICE, most_growth

_POWER = 1 + 1e-12  # of the weights, rounded up
_NEARLY_FEASIBLE = 0.02
_OVERSHOOT = 0.03  # of the largest shortfall, or at least of the gap: a limit that is overshot by less gets no cut


@overrides(feasible_power)
def power_of_phases(users: Users, x: Floats, re: Floats, im: Floats) -> float:
    """Return the objective of the weights that have the phases of x, unless they are well outside a limit."""
    surface, least = users.surface, math.inf
    needs = re + surface.elements
    for n in range(surface.elements):
        re[n], im[n] = unit(x[2 * n], x[2 * n + 1])
    for k in range(surface.receivers):
        row, cr, ci = surface.rows + 3 * k * surface.lead, 0.0, 0.0
        for n in range(surface.elements):
            gr, gi = row[n], row[surface.lead + n]
            cr, ci = cr + gr * re[n] - gi * im[n], ci + gr * im[n] + gi * re[n]
        if k < surface.users:
            least, needs[k] = min(least, cr * cr + ci * ci), 1 / (cr * cr + ci * ci + 1e-200)
        elif cr * cr + ci * ci > (surface.limit[k] + _NEARLY_FEASIBLE * surface.reach[k]) ** 2:
            return math.inf
    return largest_but(surface.quota, needs, 1 / (least + 1e-200)) if users.spare else 1 / least


@inline
def _to_pose(dive: Dive) -> float:
    return min(max(cutoff(dive), audit.least_posed(dive)), 1e100)


@kernel
def _show_targets(dive: Dive, hides_undecided: bool) -> None:
    """Set the users' radii. The SDP has no room for indicators, so it sees only those who are sure to be served."""
    for k in range(dive.users.surface.users):
        dive.sectors.radius[k] = dive.users.radius[k] / math.sqrt(dive.node.posed_for)
        if dive.users.spare:
            choices = dive.choices
            choices.target[k] = choices.radius[k]
            choices.radius[k] *= not (choices.is_left_out[k] or (hides_undecided and may_leave(choices, k)))


@kernel
def _pose_targets(dive: Dive) -> None:
    sectors, dive.node.posed_for = dive.sectors, _to_pose(dive)
    _show_targets(dive, False)
    for entry in range(sectors.entries):
        g = sectors.geometry + entry * ENTRY
        cosine = min(g[4] * g[0] + g[5] * g[1], g[4] * g[2] + g[5] * g[3]) if entry else 1.0
        g[6] = sectors.radius[sectors.entry_user[entry]] * cosine


@overrides(enter_top)
def enter_with_elements(dive: Dive) -> None:
    discs, dive.sectors.pruning.count = dive.sectors.pruning, 0
    for element in range(dive.users.surface.users, dive.users.count):
        add_disc(discs, element)
    _pose_targets(dive)
    load_sectors(dive.sectors, dive.orders.decisions, dive.orders.decision_count)


@inline
def _solve_and_scan(dive: Dive) -> None:
    """Solve the QP, with finer cuts for the limits as long as its point comes nearer to being feasible."""
    has_limits, size = dive.users.receivers > dive.users.count, dive.users.antennas**-0.5
    slack, is_fresh = _OVERSHOOT * 0.2 * size, False
    while True:
        if has_limits:
            dive.sectors.discs.slack = slack
        qp_node.solve(dive, _POWER)
        if dive.qp.bound >= _POWER:
            return
        active_set.keep(dive.qp)
        scan_point(dive, _POWER, 0.0)
        finer = _OVERSHOOT * max(dive.scan.shortfall, 0.3 * dive.orders.gap * size)
        if has_limits and finer < 0.3 * slack:
            slack = finer
        elif dive.scan.user < 0 and not is_fresh:  # so x is as long as the weights, but its multipliers have drifted
            is_fresh = True
            qp_node.start(dive, False)
        else:
            return


@inline
def _bound_by_qp(dive: Dive) -> None:
    """Bound the node by the QP. Its cuts cannot take a new cutoff, so then any split has the dive handed back."""
    qp, node, scan = dive.qp, dive.node, dive.scan
    qp.work = 0
    _solve_and_scan(dive)
    if qp.bound < _POWER:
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
        if dive.users.spare and dive.orders.rung == SDP_RUNG:
            _show_targets(dive, False)
    if node.rung == QP_RUNG:
        if is_new:
            qp_node.start(dive, path.depth >= 0 and path.rung[path.depth] == QP_RUNG)
        _bound_by_qp(dive)
        return True
    if is_new or dive.sdp.price == 0:
        if _to_pose(dive) != node.posed_for:
            _pose_targets(dive)
        if dive.users.spare:
            _show_targets(dive, True)
        sdp_node.start(dive)
        dive.sdp.price = FIRST_PRICE
    if not sdp_node.advance(dive):
        return False
    if node.user >= 0 or node.bound >= _to_pose(dive):
        return True
    node.is_provisional, dive.sdp.price = 1, 0.0
    if not _to_pose(dive) < node.posed_for:  # or else it starts again, for the new cutoff
        _show_targets(dive, False)
        node.rung = QP_RUNG
        qp_node.start(dive, False)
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


@inline
def _weakest_undecided(dive: Dive) -> int:
    least, chosen = math.inf, -1
    for k in range(dive.users.surface.users):
        share = (dive.scan.re[k] ** 2 + dive.scan.im[k] ** 2) / dive.users.radius[k] ** 2
        if may_leave(dive.choices, k) and share < least:
            least, chosen = share, k
    return chosen


@overrides(choose_from_sdp)
def choose_phase(dive: Dive) -> int:
    """Choose the user or element to branch on, scored much as `choose_user` scores users."""
    sdp, re, im, best, chosen = dive.sdp, dive.scan.re, dive.scan.im, 0.0, -1
    undecided = _weakest_undecided(dive) if dive.users.spare else -1
    if undecided >= 0:
        dive.choices.decides_only = 1
        return undecided
    for k in range(1, sdp.set_size):
        user = sdp.working[k]
        if user >= dive.users.count:
            continue
        radius, shortfall = sdp.sectors.radius[user], shortfall_of(sdp, user, re, im, room(dive) + 1e-7)
        ease = sdp.inverse_gram[k * (2 * sdp.set_lead + 1)]
        score = shortfall * (1.3 * radius - 0.3 * shortfall) * math.sqrt(radius / ease)
        score *= (3.5 if k < sdp.slots else 1.0) * (1.0 if user < sdp.users.surface.users else 0.3)
        if score > best and user != sdp.working[0]:
            best, chosen = score, user
    return chosen
