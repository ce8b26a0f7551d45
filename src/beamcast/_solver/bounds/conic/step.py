"""One interior-point iteration."""

import math

from ...._jit.compiler import inline, kernel, shared
from ...._jit.hermitian import factor, invert
from ...._jit.memory import Floats
from ...layout import combine, dot
from .cones import longest_step
from .newton import find_direction
from .state import Conic, corner_of

_SHORT_OF_THE_EDGE = 0.93
_CRAWL, _TOO_SMALL, _MOST_GROWTH = 0.3, 2.0, 30.0


@inline
def positive_pivots(conic: Conic, matrix: Floats) -> int:
    """Factorise a matrix into the scratch memory, and return how many of its leading pivots are positive."""
    return factor(conic.scratch_a, conic.scratch_b, matrix, 0.0, matrix, conic.order, conic.lead, conic.halt)


@inline
def last_pivot(conic: Conic) -> float:
    return conic.scratch_b[corner_of(conic, 0)]


@kernel
def _damped_step(conic: Conic, matrices: Floats, sign: float, changes: Floats, longest: float) -> float:
    """Return a step of at most 1 that stays well inside the cones, by trial factorisations; 0 if there is none."""
    trial, order = min(longest, 1 / _SHORT_OF_THE_EDGE), conic.order
    for at in range(0, conic.blocks * conic.size, conic.size):
        a, change = matrices + at, changes + at
        while factor(conic.scratch_a, conic.scratch_b, a, sign * trial, change, order, conic.lead, conic.halt) < order:
            trial *= 0.85 if trial > 0.2 else 0.5
            if not trial > 1e-5:
                return 0.0
    return _SHORT_OF_THE_EDGE * trial


@inline
def _longest_for_scalars(conic: Conic, values: Floats, changes: Floats) -> float:
    fall = 1e-9
    for u in range(conic.scalars):
        fall = max(fall, -changes[u] / values[u])
    return 1 / fall


@shared
def take_stock(conic: Conic) -> bool:
    """Invert each S and measure the iterate. False if rounding has pushed one out of the cone."""
    order, lead, paid, gap, infeasibility = conic.order, conic.lead, 0.0, 0.0, 0.0
    for i in range(conic.constraints):
        y = conic.multiplier[i]
        paid, gap = paid + y * conic.floor[i], gap + y * conic.slack[i]
        infeasibility += abs(y * conic.residual[i])
    for u in range(conic.scalars):
        gap += conic.scalar[u] * conic.scalar_dual[u]
    room = 0.0  # by which the corners' multipliers could rise
    for at in range(0, conic.blocks * conic.size, conic.size):
        if positive_pivots(conic, conic.dual + at) < order:
            return False
        room += last_pivot(conic)
        invert(conic.inverse + at, conic.scratch_a, conic.scratch_b, conic.scratch_c, order, lead, conic.halt)
        gap += dot(conic.primal + at, conic.dual + at, 2 * lead * order)
    paid, cost = paid + room * (1 - conic.is_homogeneous), 1 - conic.scalar_dual[0] - room * conic.is_homogeneous
    conic.value = paid / cost if cost > 0 else math.inf if paid > 0 else 0.0
    conic.duality_gap, conic.infeasibility = gap, infeasibility
    return True


@inline
def _grow_primal(conic: Conic, growth: float) -> None:
    """Scale up a primal that is far smaller than the dual's value. It would crawl, and this keeps it as central."""
    combine(conic.primal, growth, conic.primal, 0.0, conic.primal, conic.blocks * conic.size)
    combine(conic.slack, growth, conic.slack, 0.0, conic.slack, conic.constraints)
    combine(conic.scalar, growth, conic.scalar, 0.0, conic.scalar, conic.scalars)
    for i in range(conic.constraints):
        conic.residual[i] = growth * conic.residual[i] - (growth - 1) * conic.floor[i]
    conic.duality_gap, conic.unmet = growth * conic.duality_gap, 1.0


@shared
def iterate(conic: Conic) -> bool:
    """Take one iteration. Return False if no further progress is possible."""
    size, count, vectors = conic.blocks * conic.size, conic.constraints, conic.vectors
    conic.work += 2000 + count * count * (count + 150) // 100 + conic.terms[0] * count * conic.blocks // 3
    conic.work += conic.blocks * (
        1500 + conic.order * (vectors * vectors + conic.lead * (3 * vectors + 4 * conic.lead)) // 5
    )
    if conic.step < _CRAWL and conic.value > _TOO_SMALL * conic.scalar[0]:
        _grow_primal(conic, min(conic.value / conic.scalar[0], _MOST_GROWTH))
    # While the primal is far from feasible, small products would only pin it to the edge of its cones.
    product = max(conic.duality_gap, conic.infeasibility) / conic.pairs
    find_direction(conic, product * (0.1 + 0.9 * (1 - conic.step) ** 2))
    primal = min(
        longest_step(conic, conic.slack, conic.slack_change),
        _longest_for_scalars(conic, conic.scalar, conic.scalar_change),
    )
    dual = min(
        longest_step(conic, conic.multiplier, conic.multiplier_change),
        _longest_for_scalars(conic, conic.scalar_dual, conic.scalar_dual_change),
    )
    primal = _damped_step(conic, conic.primal, 1.0, conic.primal_change, primal)
    dual = _damped_step(conic, conic.dual, -1.0, conic.dual_change, dual)
    conic.step = min(primal, dual)
    if not primal + dual > 0:
        return False
    combine(conic.primal, 1.0, conic.primal, primal, conic.primal_change, size)
    combine(conic.slack, 1.0, conic.slack, primal, conic.slack_change, count)
    combine(conic.scalar, 1.0, conic.scalar, primal, conic.scalar_change, conic.scalars)
    combine(conic.residual, 1 - primal, conic.residual, 0.0, conic.residual, count)
    combine(conic.dual, 1.0, conic.dual, -dual, conic.dual_change, size)
    combine(conic.multiplier, 1.0, conic.multiplier, dual, conic.multiplier_change, count)
    combine(conic.scalar_dual, 1.0, conic.scalar_dual, dual, conic.scalar_dual_change, conic.scalars)
    conic.unmet *= 1 - primal
    return take_stock(conic)
