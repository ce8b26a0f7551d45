"""One interior-point iteration, and the proof of its bound."""

import math

from ...._jit.compiler import inline, kernel
from ...._jit.hermitian import factor, invert
from ...._jit.memory import Floats
from ...._jit.simd import LANES, greatest, larger, load, splat, where
from ...layout import combine, dot
from . import stiff
from .border import border_excess, move_border
from .newton import find_direction
from .state import Sdp, assemble, corner, sum_pulls

_SHORT_OF_THE_EDGE = 0.95


@kernel
def _longest_step(sdp: Sdp, values: Floats, changes: Floats) -> float:
    fall = splat(1e-9)
    for i in range(0, sdp.inequalities, LANES):
        fall = larger(where(load(sdp.live, i) > 0.0, 0.0 - load(changes, i) / load(values, i), 0.0), fall)
    return 1.0 / greatest(fall)


@kernel
def _damped_step(sdp: Sdp, matrix: Floats, sign: float, change: Floats, longest: float) -> float:
    """Return a step of at most 1 that stays well inside the cone, by trial factorisations; 0 if there is none."""
    trial = min(longest, 1 / _SHORT_OF_THE_EDGE)
    while factor(sdp.scratch_a, sdp.scratch_b, matrix, sign * trial, change, sdp.order, sdp.lead, sdp.halt) < sdp.order:
        trial *= 0.9 if trial > 0.2 else 0.5
        if not trial > 1e-4:
            return 0.0
    return _SHORT_OF_THE_EDGE * trial


@kernel
def take_stock(sdp: Sdp) -> bool:
    """Invert S and measure the iterate. False if rounding has pushed S out of the cone."""
    order, lead = sdp.order, sdp.lead
    if factor(sdp.scratch_a, sdp.scratch_b, sdp.dual, 0.0, sdp.dual, order, lead, sdp.halt) < order:
        return False
    room = sdp.scratch_b[corner(sdp)]  # lambda could rise by the last pivot
    invert(sdp.inverse, sdp.scratch_a, sdp.scratch_b, sdp.scratch_c, order, lead, sdp.halt)
    objective = dot(sdp.multiplier, sdp.floor, sdp.inequalities) + sdp.multiplier[sdp.quadratic]
    sdp.duality_gap = dot(sdp.primal, sdp.dual, 2 * lead * order) + dot(sdp.multiplier, sdp.slack, sdp.inequalities)
    sdp.duality_gap -= sdp.multiplier[sdp.quadratic] * sdp.slack[sdp.quadratic]
    sdp.infeasibility = dot(sdp.multiplier, sdp.residual, sdp.inequalities)
    sdp.value, sdp.primal_value = objective + room, objective + sdp.duality_gap - sdp.infeasibility
    return True


@kernel
def iterate(sdp: Sdp) -> bool:
    """Take one interior-point iteration. Return False if no further progress is possible."""
    size = 2 * sdp.lead * sdp.order
    sdp.iterations += 1
    product = sdp.duality_gap / sdp.pairs * (0.2 + 0.9 * (1 - sdp.step) ** 2)  # a short step calls for centring
    find_direction(sdp, product)
    primal = _damped_step(sdp, sdp.primal, 1.0, sdp.primal_change, _longest_step(sdp, sdp.slack, sdp.slack_change))
    dual = _damped_step(sdp, sdp.dual, -1.0, sdp.dual_change, _longest_step(sdp, sdp.multiplier, sdp.multiplier_change))
    sdp.step = min(primal, dual)
    if sdp.step == 0:
        return False
    combine(sdp.primal, 1.0, sdp.primal, primal, sdp.primal_change, size)
    combine(sdp.slack, 1.0, sdp.slack, primal, sdp.slack_change, sdp.inequalities)
    combine(sdp.residual, 1 - primal, sdp.residual, 0.0, sdp.residual, sdp.inequalities)
    combine(sdp.dual, 1.0, sdp.dual, -dual, sdp.dual_change, size)
    combine(sdp.multiplier, 1.0, sdp.multiplier, dual, sdp.multiplier_change, sdp.inequalities)
    move_border(sdp, primal)
    sdp.anchor_pull += dual * sdp.unknowns[sdp.slots]
    return take_stock(sdp)


@kernel
def form_dual(sdp: Sdp) -> None:
    """Form S from the multipliers alone, and leave them in `unknowns`."""
    sum_pulls(sdp, sdp.multiplier, sdp.unknowns)
    sdp.unknowns[sdp.slots] = sdp.anchor_pull
    assemble(sdp, sdp.unknowns, sdp.dual)
    combine(sdp.dual, 1.0, sdp.cost, -1.0, sdp.dual, 2 * sdp.lead * sdp.order)


@kernel
def prove(sdp: Sdp) -> float:
    """Return the bound that the multipliers prove, in the problem's units. It trusts nothing else of the iterate.

    S is formed afresh and factorised. If its leading pivots are positive and the last is p, then the exact S has
    S - p e e^H >= -rounding I, which allows for the errors of the rows, of S and of the factorisation. So a point of
    the node has |x|^2 >= objective + p - rounding (|x|^2 + 1).
    """
    share = 1e-10
    while True:
        _try_proof(sdp)
        if sdp.bound > 0 or not sdp.pinned or share > 1e-3:
            return sdp.bound
        stiff.retreat(sdp, share)
        share *= 30


@inline
def _try_proof(sdp: Sdp) -> None:
    form_dual(sdp)
    weight, lowest = abs(sdp.anchor_pull) + abs(sdp.multiplier[sdp.quadratic]), 0.0
    for i in range(sdp.inequalities):
        weight += 0.0 if sdp.pinned and i >= sdp.quadratic else sdp.multiplier[i] * sdp.live[i]
        lowest = min(lowest, sdp.multiplier[i] * sdp.live[i])
    if sdp.pinned:
        weight += stiff.allow_for_rounding(sdp)
    sdp.bound = sdp.rounding = 0.0
    positive_pivots = factor(sdp.scratch_a, sdp.scratch_b, sdp.dual, 0.0, sdp.dual, sdp.order, sdp.lead, sdp.halt)
    if lowest == 0 and positive_pivots >= sdp.order - 1:
        pivot = sdp.scratch_b[corner(sdp)]
        objective = dot(sdp.multiplier, sdp.floor, sdp.inequalities) + sdp.multiplier[sdp.quadratic]
        objective -= border_excess(sdp)
        error = 3 * sdp.users.error + 2.0**-51 * sdp.set_size
        if sdp.pinned:  # the corner's share of the diagonal's rounding, and that of a sum that may cancel
            weight += sdp.order * (abs(pivot) + abs(sdp.multiplier[sdp.quadratic]) + sdp.order) + stiff.paid(sdp)
        sdp.rounding = error * (weight + abs(pivot) + abs(objective) + sdp.order)
        bound = (objective + pivot - sdp.rounding) / (1 + 3 * sdp.rounding) / (sdp.scale * sdp.scale)
        sdp.bound = bound if 0 < bound < math.inf else 0.0
