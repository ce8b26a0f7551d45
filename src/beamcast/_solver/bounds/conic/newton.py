"""The Newton direction of Helmberg, Kojima and Monteiro.

It solves (M + W^2) dy = b + product / y - product * A(T), with M_il = sum_j Re tr(A_ij Y_j A_lj T_j). For two terms
u u^H and v v^H, that trace is (u^H Y v)(v^H T u), so each block's share comes from two Gram matrices of the vectors.
"""

from ...._jit import symmetric
from ...._jit.compiler import inline, kernel, shared
from ...._jit.halting import halt_if
from ...._jit.hermitian import multiply, symmetrise
from ...._jit.memory import Floats
from ...._jit.simd import LANES, load, padded, store
from ...layout import dot
from .cones import add_scaling, recover_slacks
from .state import Conic, apply, assemble, dense, gain_of, measure, weigh


@kernel
def _gram(conic: Conic, matrix: Floats, gram: Floats, diagonal: Floats) -> None:
    lead, count = conic.vector_lead, conic.vectors
    measure(conic, matrix, diagonal)
    multiply(gram, conic.columns, lead, conic.images, lead, (count, count, conic.order), 0, conic.halt)


@kernel
def _pair_matrix(conic: Conic, at: int, u: int) -> None:
    """Write the traces of a dense A with all others, which are their measures of Y A T."""
    order, lead, pairs, stride = conic.order, conic.lead, conic.primal_gram, 2 * conic.vector_lead
    multiply(conic.scratch_a, dense(conic, u), lead, conic.inverse + at, lead, (order, order, order), order, conic.halt)
    multiply(conic.scratch_b, conic.primal + at, lead, conic.scratch_a, lead, (order, order, order), order, conic.halt)
    for v in range(conic.vectors):
        if conic.matrix_of[v] < 0:
            pairs[stride * u + v] = pairs[stride * v + u] = _quadratic(conic, conic.scratch_b, v)
        elif v <= u:
            pairs[stride * u + v] = pairs[stride * v + u] = dot(dense(conic, v), conic.scratch_b, 2 * lead * order)
    conic.work += order * lead * (4 * order + u) // 6


@inline
def _quadratic(conic: Conic, matrix: Floats, v: int) -> float:
    if v < conic.order:
        return matrix[v * (2 * conic.lead + 1)]
    return gain_of(conic, matrix, conic.rows + 2 * conic.lead * v)


@inline
def _pair_vectors(conic: Conic, block: int) -> None:
    """Write each pair's trace over the real parts of `primal_gram`, and each u^H T u to `by_vector`."""
    lead, at, p, k = conic.vector_lead, block * conic.size, conic.primal_gram, conic.inverse_gram
    _gram(conic, conic.primal + at, p, conic.pull)
    _gram(conic, conic.inverse + at, k, conic.by_vector + block * conic.vector_room)
    for u in range(conic.vectors):
        for j in range(2 * lead * u + (u & -LANES), 2 * lead * u + conic.vectors, LANES):
            store(p, j, load(p, j) * load(k, j) + load(p, j + lead) * load(k, j + lead))
        for v in range(u & -LANES):
            p[2 * lead * u + v] = p[2 * lead * v + u]
    for u in range(conic.order, conic.vectors):
        if conic.matrix_of[u] >= 0:
            _pair_matrix(conic, at, u)


@inline
def _pair_scalars(conic: Conic) -> None:
    for u in range(conic.scalars):
        row = conic.primal_gram + 2 * conic.vector_lead * u
        for v in range(0, conic.vector_lead, LANES):
            store(row, v, 0.0)
        row[u] = conic.scalar[u] / conic.scalar_dual[u]
        conic.by_vector[conic.blocks * conic.vector_room + u] = 1 / conic.scalar_dual[u]


@kernel
def _add_pairs(conic: Conic, block: int, lead: int) -> None:
    """Add a block's share to the upper triangle of M."""
    owner, vector, weight, pull = conic.term_constraint, conic.term_vector, conic.term_weight, conic.pull
    first, width = block * conic.term_room, conic.vector_lead
    end = first + conic.terms[block]
    while first < end:
        halt_if(conic.halt)
        last, row = first, conic.schur + owner[first] * lead
        for v in range(0, width, LANES):
            store(pull, v, 0.0)
        while last < end and owner[last] == owner[first]:
            pairs = conic.primal_gram + 2 * width * vector[last]
            for v in range(0, width, LANES):
                store(pull, v, load(pull, v) + load(pairs, v) * weight[last])
            last += 1
        for at in range(first, end):
            row[owner[at]] += weight[at] * pull[vector[at]]
        first = last


@inline
def _solve_for_multipliers(conic: Conic, product: float) -> None:
    count, lead, side = conic.constraints, padded(conic.constraints), conic.multiplier_change
    for i in range(0, lead * lead, LANES):
        store(conic.schur, i, 0.0)
    for block in range(conic.blocks + 1):
        if block < conic.blocks:
            _pair_vectors(conic, block)
        else:
            _pair_scalars(conic)
        _add_pairs(conic, block, lead)
    add_scaling(conic, lead, product)
    apply(conic, side)
    for i in range(count):
        side[i] = conic.floor[i] + conic.slack_change[i] - product * side[i]
    symmetric.factor(conic.schur, conic.schur_factor, conic.pivots, count, lead, conic.halt)
    symmetric.solve(conic.schur_factor, conic.pivots, side, count, lead)


@shared
def find_direction(conic: Conic, product: float) -> None:
    """Find the step towards the point of the central path where every complementary pair has this product."""
    order, lead = conic.order, conic.lead
    _solve_for_multipliers(conic, product)
    recover_slacks(conic)
    weigh(conic, conic.multiplier_change)
    for block in range(conic.blocks):  # Y + dY = product T + Herm(Y (-dS) T)
        at = block * conic.size
        y, t, dy, ds = conic.primal + at, conic.inverse + at, conic.primal_change + at, conic.dual_change + at
        assemble(conic, block, 1.0, ds)
        multiply(conic.scratch_a, ds, lead, t, lead, (order, order, order), order, conic.halt)
        multiply(dy, y, lead, conic.scratch_a, lead, (order, order, order), order, conic.halt)
        for j in range(0, 2 * lead * order, LANES):
            store(dy, j, load(dy, j) + load(t, j) * product - load(y, j))
        symmetrise(dy, order, lead)
    for u in range(conic.scalars):
        z, fall = conic.scalar[u], conic.by_vector[conic.blocks * conic.vector_room + u]
        conic.scalar_change[u], conic.scalar_dual_change[u] = (product + z * fall) / conic.scalar_dual[u] - z, -fall
