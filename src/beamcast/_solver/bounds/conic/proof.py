"""The bound that the multipliers prove. It trusts nothing else of the iterate.

A point of the region has sum_j <S_j, Y_j> + b . y <= z_0 * cost, where the cost is the weight of z_0 in the
multipliers' sum of the constraints. So z_0 >= b . y / cost if every S_j is positive semidefinite.

Each term of S_j gives up a share of its modulus, which covers the rounding of its weight. With a little more on the
budget, that covers the error e of its vector too, since |c + e|^2 <= (1 + share) |c|^2 + (1 + 1 / share) |e|^2. The
rounding of the sum and of Cholesky's factorisation is relative to the diagonal, so a graded basis keeps it small.
"""

import math

from ...._jit.compiler import inline, shared
from ...._jit.simd import LANES, load, splat, store
from ...layout import copy
from .cones import tail_length
from .state import EQUALITY, Conic, assemble, corner_of, weigh
from .step import last_pivot, positive_pivots

_EPSILON = 2.0**-53


@inline
def _keep_to_the_cones(conic: Conic) -> None:
    first = 0
    while first < conic.constraints:
        size, y = conic.cone[first], conic.multiplier + first
        if size != EQUALITY:
            y[0] = max(y[0], tail_length(y, size) * (1 + 1e-13))
        first += max(size, 1)


@inline
def _form_with_margins(conic: Conic, block: int, share: float) -> float:
    """Write S less its allowances to `dual_change`, raise the shift to match, and return the relative rounding."""
    lead, at = conic.lead, block * conic.vector_room
    weights, sizes, out, diagonal = (
        conic.by_vector + at,
        conic.sizes + at,
        conic.dual_change + block * conic.size,
        conic.pull,
    )
    given_up = shift = 0.0
    for u in range(conic.vectors):
        more, last = (
            conic.error * math.sqrt(sizes[u] / conic.vectors + 1),
            conic.rows + (2 * lead * u + conic.order - 1),
        )
        more, shift = (more, shift + conic.error**2 * (2 + 1 / more) * sizes[u]) if u >= conic.order else (0.0, shift)
        shift += conic.error * sizes[u] * (conic.matrix_of[u] >= 0)  # for the rounding of the matrix itself
        weights[u] += (share + more) * sizes[u]
        given_up += (2 * share + more) * sizes[u] * (last[0] ** 2 + last[lead] ** 2)
    conic.shift = max(conic.shift, shift)
    assemble(conic, block, -1.0, out)
    for a in range(0, conic.order, LANES):
        sums = splat(0.0)
        for u in range(conic.vectors):
            re, im = load(conic.rows, 2 * lead * u + a), load(conic.rows, (2 * u + 1) * lead + a)
            sums += (re * re + im * im) * sizes[u]
        store(diagonal, a, sums)
    rounding = 2 * (conic.vectors + 2 * conic.order + 8) * conic.order * _EPSILON
    for a in range(conic.order):
        out[a * (2 * lead + 1)] -= rounding * diagonal[a]
    conic.corners[block] = given_up + 2 * rounding * diagonal[conic.order - 1]
    return rounding


@inline
def _room_in_corners(conic: Conic, rounding: float) -> float:
    """Return by how much the corners' multipliers may rise together, or NaN if some Q is not positive definite."""
    room = 0.0
    for block in range(conic.blocks):
        if positive_pivots(conic, conic.dual_change + block * conic.size) < conic.order - 1:
            return math.nan
        conic.pull[block] = last_pivot(conic) - 2 * rounding * abs(last_pivot(conic))
    for block in range(conic.blocks):
        allowance = conic.corners[block]
        conic.corners[block] = conic.dual_change[corner_of(conic, block)] + allowance - conic.pull[block]
        room += conic.pull[block] - allowance
    return room


@inline
def _shift_until_definite(conic: Conic, rounding: float, attempts: int) -> float:
    for attempt in range(attempts):
        room = _room_in_corners(conic, rounding)
        if not math.isnan(room):
            return room
        rise = rounding * 10.0**attempt
        conic.shift += rise
        for at in range(0, conic.blocks * conic.size, conic.size):
            for a in range(conic.order - 1):
                conic.dual_change[at + a * (2 * conic.lead + 1)] += rise * (1 - 1e-3)
    return math.nan


@shared
def prove(conic: Conic, attempts: int) -> float:
    """Return the bound on z_0, or 0 if there is none. The further scalars must be at most 1 at every point.

    Each attempt after the first adds more to the budget's multiplier.
    """
    _keep_to_the_cones(conic)
    weigh(conic, conic.multiplier)
    conic.shift, rounding, paid, least_share = 0.0, 0.0, 0.0, (conic.constraints + 400) * _EPSILON
    for block in range(conic.blocks):
        rounding = _form_with_margins(conic, block, least_share)
    room = _shift_until_definite(conic, rounding, attempts)
    for i in range(conic.constraints):
        paid += conic.multiplier[i] * conic.floor[i] - least_share * abs(conic.multiplier[i] * conic.floor[i])
    weights, sizes = conic.by_vector + conic.blocks * conic.vector_room, conic.sizes + conic.blocks * conic.vector_room
    for u in range(1, conic.scalars):
        paid -= max(weights[u] + least_share * sizes[u], 0.0)
    cost = weights[0] + least_share * sizes[0] + conic.shift
    paid, cost = (paid, cost - room) if conic.is_homogeneous else (paid + room, cost)
    conic.work += conic.blocks * conic.order * conic.lead * (conic.vectors + conic.lead) // 3
    if not (0 < paid < math.inf and cost < math.inf):
        return 0.0
    return paid / max(cost, 1e-200 * paid) * (1 - 1e-12)


@shared
def proves_ray(conic: Conic, goal: float) -> bool:
    """Say whether a multiple of the covers' multipliers proves this goal, as it soon does if no power is enough."""
    kept, share = conic.multiplier_change, min(0.25 * conic.value / goal, 1e6)
    copy(kept, conic.multiplier, conic.constraints)
    for i in range(conic.constraints):
        conic.multiplier[i] *= share if conic.cover[i] and kept[i] > 0 else 1.0
    if prove(conic, 1) >= goal:
        return True
    copy(conic.multiplier, kept, conic.constraints)
    return False
