"""The first iterate: a mixture of a kept one and a cold one, with its multipliers moved until they are feasible.

A frame keeps an iterate: the matrices Y, then z_0, and then the multipliers by their keys.
"""

from ...._jit.compiler import inline, kernel, shared
from ...._jit.memory import Floats
from ...layout import combine, copy
from .cones import tail_length
from .state import EQUALITY, FIRST_CORNER, Conic, apply, assemble, corner_of, end_program, measure, weigh
from .step import last_pivot, positive_pivots, take_stock

_MOST_RISE = 1e30


@shared
def keep(conic: Conic, frame: Floats, keys: int) -> None:
    copy(frame, conic.primal, conic.blocks * conic.size)
    kept = frame + conic.blocks * conic.size
    kept[0] = conic.scalar[0]
    for key in range(keys):
        kept[1 + key] = 0.0
    for i in range(conic.constraints):
        kept[1 + conic.key[i]] = conic.multiplier[i]


@kernel
def _true_slacks(conic: Conic, out: Floats) -> None:
    for block in range(conic.blocks):
        measure(conic, conic.primal + block * conic.size, conic.by_vector + block * conic.vector_room)
    copy(conic.by_vector + conic.blocks * conic.vector_room, conic.scalar, conic.scalars)
    apply(conic, out)
    for i in range(conic.constraints):
        out[i] -= conic.floor[i]


@inline
def _start_primal(conic: Conic, frame: Floats, warmth: float, power: float) -> None:
    """Mix the frame with a cold start of this power."""
    size, cold = conic.blocks * conic.size, (1 - warmth) * power
    combine(conic.primal, warmth, frame, 0.0, frame, size)
    for block in range(conic.blocks):
        primal = conic.primal + block * conic.size
        combine(primal, 1.0, primal, cold / (conic.blocks * (conic.order - 1)), conic.cold, conic.size)
        conic.primal[corner_of(conic, block)] += cold if conic.is_homogeneous else 1 - warmth
    conic.scalar[0] = warmth * frame[size] + cold


@inline
def _start_pairs(conic: Conic, kept: Floats, warmth: float, product: float) -> None:
    """Give each cone a multiplier and a slack. A cold multiplier is the product over the size of its terms."""
    y, s, sizes, first = conic.multiplier, conic.slack, conic.slack_change, 0
    _true_slacks(conic, conic.residual)
    for i in range(conic.constraints):
        y[i], s[i], sizes[i] = warmth * kept[conic.key[i]], conic.residual[i], abs(conic.floor[i])
    for block in range(conic.blocks + 1):
        values = conic.by_vector + block * conic.vector_room
        for at in range(block * conic.term_room, block * conic.term_room + conic.terms[block]):
            sizes[conic.term_constraint[at]] += abs(conic.term_weight[at] * values[conic.term_vector[at]])
    while first < conic.constraints:
        size = conic.cone[first]
        if size == EQUALITY:
            s[first] = 0.0
        else:
            y[first] = max(y[first], tail_length(y + first, size)) + product / sizes[first]
            s[first] = max(s[first], tail_length(s + first, size) + product / y[first])
        first += max(size, 1)
    for i in range(conic.constraints):
        conic.residual[i] = s[i] - conic.residual[i]


@kernel
def _raise_covers(conic: Conic, rise: float) -> bool:
    """Raise the multipliers of the budget and the limits, and say whether each Q is then positive definite."""
    combine(conic.multiplier, 1.0, conic.multiplier, rise, conic.cover, conic.constraints)
    weigh(conic, conic.multiplier)
    for block in range(conic.blocks):
        assemble(conic, block, -1.0, conic.dual + block * conic.size)
        if positive_pivots(conic, conic.dual + block * conic.size) < conic.order - 1:
            return False
    return True


@inline
def _centre_corners(conic: Conic, product: float) -> None:
    for block in range(conic.blocks):
        positive_pivots(conic, conic.dual + block * conic.size)
        rise = last_pivot(conic) - max(product / conic.primal[corner_of(conic, block)], 1e-12 * abs(last_pivot(conic)))
        conic.multiplier[FIRST_CORNER + block] += rise
        conic.dual[corner_of(conic, block)] -= rise


@inline
def _make_scalars_feasible(conic: Conic, product: float) -> None:
    """Raise the last constraint's multiplier for the further scalars, and then scale all multipliers for z_0."""
    weights, first, rise = conic.by_vector + conic.blocks * conic.vector_room, conic.blocks * conic.term_room, 0.0
    weigh(conic, conic.multiplier)
    for at in range(first, first + conic.terms[conic.blocks]):
        u = conic.term_vector[at]
        if u and conic.term_constraint[at] == conic.constraints - 1:
            rise = max(rise, (weights[u] + product / conic.scalar[u]) / -conic.term_weight[at])
    conic.multiplier[conic.constraints - 1] += rise
    weigh(conic, conic.multiplier)
    scale = 1 / max(weights[0] + product / conic.scalar[0], 0.25)
    combine(conic.multiplier, scale, conic.multiplier, 0.0, conic.multiplier, conic.constraints)
    combine(conic.dual, scale, conic.dual, 0.0, conic.dual, conic.blocks * conic.size)
    for u in range(conic.scalars):
        conic.scalar_dual[u] = (u == 0) - scale * weights[u]


@shared
def start(conic: Conic, frame: Floats, warmth: float, power: float) -> bool:
    """Begin on the program that has been written, whose value is roughly this power. Return False if that fails.

    The caller has set the further scalars. The last constraint must bound their sum, with negative weights.
    """
    end_program(conic)
    product = (1 - warmth) * power / conic.pairs
    _start_primal(conic, frame, warmth, power)
    _start_pairs(conic, frame + (conic.blocks * conic.size + 1), warmth, product)
    rise = 0.5 * product * conic.blocks * conic.order / power
    while rise < _MOST_RISE and not _raise_covers(conic, rise):
        rise *= 2
    if not _raise_covers(conic, rise):
        return False
    _centre_corners(conic, product)
    _make_scalars_feasible(conic, product)
    conic.step, conic.unmet = 0.5, 1.0
    return take_stock(conic)
