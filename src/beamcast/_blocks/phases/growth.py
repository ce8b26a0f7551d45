"""The SDP's border for phase-only weights: the users' targets F_k grow by a free factor t, which earns price * t.

Each element's |x_n|^2 must reach a share, and the shares add up to 1, so a trace above 1 proves that t is out of
reach. At a small price no element exceeds its share, and the SDP maximises t. The dual's equation F . mu = price enters
as a stiff spring, dt = STIFFNESS (price - F . mu), which adds a term of rank one to the Newton system.
"""

from ..._jit.compiler import inline, overrides
from ..._jit.memory import Floats
from ..._jit.simd import LANES, load, store
from ..._solver.bounds.sdp.border import begin_border, condense_border, expand_border, move_border
from ..._solver.bounds.sdp.solve import goes_on, primal_estimate
from ..._solver.bounds.sdp.state import Sdp

FIRST_PRICE, _STIFFNESS = 0.05, 1e5


@inline
def _targets(sdp: Sdp) -> Floats:
    """Return F over the working set, which is 0 for the anchor and the elements."""
    return sdp.share_x + sdp.quadratic


@inline
def earnings(sdp: Sdp) -> float:
    """Return F . mu, the rate at which the dual objective rises with t."""
    total = 0.0
    for k in range(1, sdp.set_size):
        total += _targets(sdp)[k] * sdp.multiplier[sdp.quadratic + k]
    return total


@overrides(begin_border)
def begin(sdp: Sdp, product: float) -> None:
    """Start t where the users' slacks are right on average."""
    targets, first, surplus = _targets(sdp), sdp.quadratic, 0.0
    for k in range(sdp.set_lead):
        targets[k] = sdp.floor[first + k] if 0 < k < sdp.set_size and sdp.working[k] < sdp.users.surface.users else 0.0
        if targets[k]:
            surplus += sdp.multiplier[first + k] * (sdp.slack[first + k] - sdp.residual[first + k]) - product
    sdp.growth = min(max(1 + surplus / (earnings(sdp) + 1e-300), 1.0), 3.0)
    for k in range(1, sdp.set_size):
        if targets[k]:
            true_slack = sdp.slack[first + k] - sdp.residual[first + k] - targets[k] * (sdp.growth - 1)
            sdp.floor[first + k] = targets[k] * sdp.growth
            sdp.slack[first + k] = max(true_slack, product / sdp.multiplier[first + k])
            sdp.residual[first + k] = sdp.slack[first + k] - true_slack


@overrides(condense_border)
def condense(sdp: Sdp, product: float) -> None:
    targets, origin, lack = _targets(sdp), 2 * sdp.slots, sdp.price - earnings(sdp)
    for k in range(1, sdp.set_size):
        if targets[k]:
            row = sdp.schur + ((origin + k) * sdp.schur_lead + origin)
            for j in range(k & -LANES, sdp.set_size, LANES):
                store(row, j, load(row, j) + load(targets, j) * (targets[k] * _STIFFNESS))
            sdp.unknowns[origin + k] += targets[k] * lack * _STIFFNESS


@overrides(expand_border)
def expand(sdp: Sdp) -> None:
    lack = sdp.price - earnings(sdp)
    for k in range(1, sdp.set_size):
        lack -= _targets(sdp)[k] * sdp.multiplier_change[sdp.quadratic + k]
    sdp.growth_change = _STIFFNESS * lack


@overrides(move_border)
def move(sdp: Sdp, step: float) -> None:
    sdp.growth += step * sdp.growth_change
    for k in range(1, sdp.set_size):
        if _targets(sdp)[k]:
            sdp.floor[sdp.quadratic + k] = _targets(sdp)[k] * sdp.growth


@inline
def most_growth(sdp: Sdp, trace: float) -> float:
    return sdp.growth + (1 - trace) / (earnings(sdp) + 1e-30)


@overrides(goes_on)
def may_yet_fall(sdp: Sdp, goal: float, accuracy: float) -> bool:
    """Say whether to iterate further: not once the most growth is below 1, or clearly stays above it."""
    if most_growth(sdp, sdp.value) < 1 - 1e-10 or sdp.duality_gap < 1e-12:
        return False
    if not (most_growth(sdp, primal_estimate(sdp)) > 1 and sdp.duality_gap + sdp.infeasibility < accuracy * sdp.price):
        return True
    is_too_dear = sdp.primal_value - sdp.duality_gap - 1 > 0.3 * sdp.price * (sdp.growth - 1) and sdp.price > 1e-6
    sdp.price *= 0.3 if is_too_dear else 1.0  # or else an element exceeds its share
    return is_too_dear
