"""The SDP's border for leaving users out: a relaxed indicator z_k takes that share off each undecided target F_k.

    primal   a_k^H Y a_k >= F_k (1 - z_k),  z >= 0,  sum v z + sigma = spare
    dual     s_k = tau - F_k mu_k / v_k >= 0,  and the objective loses spare * tau

The weights v go into the unknowns, v z. The pairs (s_k, v_k z_k) follow the working set's rows,
with (tau, sigma) in the anchor's place. Eliminating them adds a
diagonal and a term of rank one to the Newton system.
"""

from ..._jit.compiler import inline, overrides
from ..._jit.simd import LANES, load, store
from ..._solver.bounds.sdp.border import begin_border, border_excess, condense_border, expand_border
from ..._solver.bounds.sdp.state import Sdp
from ..._solver.branching.sdp_score import choose_user
from ..._solver.dive.incumbents import room
from ..._solver.dive.sdp_node import choose_from_sdp
from ..._solver.dive.state import Dive
from .state import may_leave

_NEWTON_STEPS = 12
_LEAST_SAVING = 0.02  # of the bound


@inline
def _first(sdp: Sdp) -> int:
    return sdp.quadratic + sdp.set_lead


@inline
def _relief(sdp: Sdp, k: int) -> float:
    """Return F / v for a user with an indicator, or else 0."""
    if k and sdp.live[_first(sdp) + k]:
        return sdp.floor[sdp.quadratic + k] / sdp.sectors.choices.quota.weight[sdp.working[k]]
    return 0.0


@inline
def _paid(sdp: Sdp, k: int) -> float:
    return _relief(sdp, k) * sdp.multiplier[sdp.quadratic + k]


@inline
def _centred_tau(sdp: Sdp, product: float, spare: float) -> float:
    """Return the tau at which each pair has this product and the shares sum to `spare`, by Newton from below."""
    live, tau = sdp.live + _first(sdp), 0.0
    for k in range(sdp.set_size):
        tau = max(tau, live[k] * _paid(sdp, k) + product / spare)
    for _ in range(_NEWTON_STEPS):
        shares = slope = 0.0
        for k in range(sdp.set_size):
            inverse = 1 / (tau - _paid(sdp, k)) if live[k] else 0.0
            shares, slope = shares + product * inverse, slope + product * inverse * inverse
        tau += shares * (shares / spare - 1) / slope
    return tau


@overrides(begin_border)
def begin(sdp: Sdp, product: float) -> None:
    choices, first = sdp.sectors.choices, _first(sdp)
    if choices.spare < choices.quota.lightest:
        return
    for i in range(first, first + sdp.set_lead, LANES):
        for zeroed in (sdp.live, sdp.floor, sdp.multiplier, sdp.residual, sdp.multiplier_change):
            store(zeroed, i, 0.0)
        store(sdp.slack, i, 1.0)
    for k in range(sdp.set_size):
        sdp.live[first + k] = k == 0 or may_leave(choices, sdp.working[k])
    tau = _centred_tau(sdp, product, choices.spare)
    sdp.inequalities, sdp.floor[first] = first + sdp.set_lead, -choices.spare
    for k in range(sdp.set_size):
        if sdp.live[first + k]:
            sdp.multiplier[first + k] = tau - _paid(sdp, k)
            sdp.slack[first + k] = product / sdp.multiplier[first + k]
            sdp.pairs += 1
        if k and sdp.live[first + k]:
            i = sdp.quadratic + k
            true_slack = sdp.slack[i] - sdp.residual[i] + _relief(sdp, k) * sdp.slack[first + k]
            sdp.slack[i] = max(true_slack, product / sdp.multiplier[i])
            sdp.residual[i] = sdp.slack[i] - true_slack


@overrides(condense_border)
def condense(sdp: Sdp, product: float) -> None:
    """Eliminate the indicators. With u = F z / s and D = sum z / s + sigma / tau:  d tau = (h + u . d mu) / D."""
    first, origin = _first(sdp), 2 * sdp.slots
    if sdp.inequalities == first:
        return
    u, total, h = sdp.share_x + first, 0.0, 0.0
    for k in range(sdp.set_lead):
        u[k] = sdp.softness[first + k] * _relief(sdp, k)
        total, h = total + sdp.softness[first + k], h + sdp.free_end[first + k]
    for k in range(1, sdp.set_size):
        if u[k]:
            row, floor = sdp.schur + ((origin + k) * sdp.schur_lead + origin), _relief(sdp, k)
            for j in range(k & -LANES, sdp.set_size, LANES):
                store(row, j, load(row, j) - load(u, j) * (u[k] / total))
            row[k] += floor * u[k]
            sdp.unknowns[origin + k] += u[k] * h / total - floor * sdp.free_end[first + k]
    sdp.share_y[first], sdp.share_y[first + 1] = h, total


@overrides(expand_border)
def expand(sdp: Sdp) -> None:
    first, change = _first(sdp), sdp.multiplier_change
    if sdp.inequalities == first:
        return
    tau = sdp.share_y[first]
    for k in range(1, sdp.set_size):
        tau += sdp.share_x[first + k] * change[sdp.quadratic + k]
    tau /= sdp.share_y[first + 1]
    for k in range(sdp.set_size):
        change[first + k] = sdp.live[first + k] * (tau - _relief(sdp, k) * change[sdp.quadratic + k])


@overrides(border_excess)
def excess(sdp: Sdp) -> float:
    """Return the total by which rounding has let the products F mu exceed tau."""
    first, over = _first(sdp), 0.0
    for k in range(1, sdp.set_size if sdp.inequalities > first else 0):
        if sdp.live[first + k]:
            weight = sdp.sectors.choices.quota.weight[sdp.working[k]]
            over += weight * max(_paid(sdp, k) * (1 + 1e-15) - sdp.multiplier[first], 0.0)
    return over


@inline
def _choose_indicator(sdp: Sdp) -> int:
    """Return the user whose indicator saves most, or -1 if all of them together save little."""
    first, best, saved, chosen = _first(sdp), 0.0, 0.0, -1
    for k in range(1, sdp.set_size if sdp.inequalities > first else 0):
        saving = sdp.slack[first + k] * _paid(sdp, k)
        saved += saving
        if saving > best:
            best, chosen = saving, sdp.working[k]
    return chosen if saved > _LEAST_SAVING * sdp.value else -1


@overrides(choose_from_sdp)
def choose_indicator_first(dive: Dive) -> int:
    """Choose whom to branch on. While the relaxation leans on an indicator, that is settled before any phase."""
    user = _choose_indicator(dive.sdp)
    dive.choices.decides_only, dive.choices.beyond = user >= 0, 0.0
    return user if user >= 0 else choose_user(dive.sdp, dive.scan.re, dive.scan.im, room(dive))
