"""The conic solver's memory, how constraints are written to it, and the maps between them and its matrices."""

import numpy as np

from ...._jit.compiler import inline, kernel, shared
from ...._jit.hermitian import multiply
from ...._jit.memory import Floats, Ints, Struct
from ...._jit.simd import LANES, load, pad, padded, splat, store, total
from ...layout import combine, dot

BUDGET, FIRST_CORNER = 0, 1  # constraints
EQUALITY = 0  # as a cone's size


class Conic(Struct):
    """A program and its iterate. The scalars count as one more block, whose vectors are their indices."""

    halt: Ints
    error: float  # of a vector, for a unit of |x|
    is_homogeneous: int

    # Matrices, one a block, with rows of 2 * lead doubles.
    blocks: int
    order: int
    lead: int
    size: int  # doubles a matrix
    primal: Floats
    dual: Floats
    inverse: Floats  # T = S^-1
    primal_change: Floats
    dual_change: Floats  # the negative of the change in S
    cold: Floats  # single matrices. This is the shape of a cold start, the identity unless limits confine it
    scratch_a: Floats
    scratch_b: Floats
    scratch_c: Floats

    # The vectors. The first `order` are the unit vectors.
    vectors: int
    vector_room: int
    vector_lead: int
    rows: Floats  # [vector, 2 * lead]: u^H
    matrix_of: Ints  # by vector: which of `matrices` stands in its place, or -1. Its row has the roots of the diagonal
    matrices: Floats
    weighted_rows: Floats
    columns: Floats  # [order, 2 * vector_lead]
    images: Floats  # a matrix times the columns
    primal_gram: Floats
    inverse_gram: Floats
    by_vector: Floats  # [block, vector_room]
    sizes: Floats  # likewise
    pull: Floats  # one row of those

    # The terms of each block, in the order of their constraints: [block, term_room].
    term_room: int
    terms: Ints  # by block
    term_constraint: Ints
    term_vector: Ints
    term_weight: Floats

    constraints: int
    key: Ints  # by which a constraint finds its multiplier in an earlier solution
    cone: Ints  # its size, at its first constraint
    floor: Floats
    cover: Floats  # its multiplier in the sum of limits that makes the inverse of `cold`
    multiplier: Floats
    slack: Floats
    residual: Floats  # slack minus the true slack
    multiplier_change: Floats
    slack_change: Floats
    scaling: Floats  # the scaling point of each cone,
    softness: Floats  # and its size

    scalars: int
    scalar: Floats
    scalar_dual: Floats
    scalar_change: Floats
    scalar_dual_change: Floats

    schur: Floats
    schur_factor: Floats
    pivots: Floats

    pairs: int  # the degree of the barrier
    step: float
    unmet: float  # the share of the first residual that is left
    duality_gap: float
    infeasibility: float
    value: float  # about the bound that the multipliers prove
    work: int

    # What the last proof rested on, beside the multipliers.
    shift: float  # added to the budget's multiplier
    corners: Floats  # by block: an upper bound on v^H Q^-1 v, for S = [Q v; v^H .]


def new_conic(blocks: int, unknowns: int, vectors: int, constraints: int, terms: int, scalars: int) -> Conic:
    """Make room for so many vectors, constraints, terms a block and scalars, beside those that every program has."""
    order, lead = unknowns + 1, pad(unknowns + 1)
    size, room, count = 2 * lead * lead, pad(max(order + vectors, 1 + scalars)), pad(1 + blocks + constraints)
    terms += order + blocks + 1
    by_constraint = (
        "key cone floor cover multiplier slack residual multiplier_change slack_change scaling softness pivots"
    )
    conic = Conic(
        blocks=blocks,
        order=order,
        lead=lead,
        size=size,
        **dict.fromkeys(["primal", "dual", "inverse", "primal_change", "dual_change"], blocks * size),
        **dict.fromkeys(["scratch_a", "scratch_b", "scratch_c"], size),
        vector_room=room,
        matrix_of=np.full(room, -1, np.int64),
        **dict.fromkeys(["rows", "weighted_rows", "columns", "images"], 2 * lead * room),
        **dict.fromkeys(["primal_gram", "inverse_gram"], 2 * room * room),
        **dict.fromkeys(["by_vector", "sizes"], (blocks + 1) * room),
        term_room=terms,
        terms=blocks + 1,
        **dict.fromkeys(["term_constraint", "term_vector", "term_weight"], (blocks + 1) * terms),
        **dict.fromkeys(by_constraint.split(), count),
        **dict.fromkeys(["pull", "scalar", "scalar_dual", "scalar_change", "scalar_dual_change"], room),
        **dict.fromkeys(["schur", "schur_factor"], count * count),
        corners=blocks,
    )
    conic.rows[: order * (2 * lead + 1) : 2 * lead + 1] = 1.0
    return conic


@inline
def corner_of(conic: Conic, block: int) -> int:
    """Return where a block's corner lies among the matrices."""
    return block * conic.size + (conic.order - 1) * (2 * conic.lead + 1)


@inline
def dense(conic: Conic, vector: int) -> Floats:
    return conic.matrices + conic.matrix_of[vector] * conic.size


@inline
def gain_of(conic: Conic, matrix: Floats, row: Floats) -> float:
    """Return the real part of row Y row^H."""
    lead, sums = conic.lead, splat(0.0)
    for j in range(0, lead, LANES):
        re = im = splat(0.0)
        for a in range(conic.order):
            yr, yi = load(matrix, 2 * a * lead + j), load(matrix, (2 * a + 1) * lead + j)
            re, im = re + yr * row[a] - yi * row[lead + a], im + yr * row[lead + a] + yi * row[a]
        sums += re * load(row, j) + im * load(row, lead + j)
    return total(sums)


@inline
def add_vector(conic: Conic, row: Floats, re: float, im: float) -> int:
    """Add the vector with u^H = (row, re + i im), and return its index."""
    out, lead = conic.rows + 2 * conic.lead * conic.vectors, conic.lead
    for j in range(0, 2 * lead, LANES):
        store(out, j, load(row, j))
    out[conic.order - 1], out[lead + conic.order - 1] = re, im
    conic.matrix_of[conic.vectors], conic.vectors = -1, conic.vectors + 1
    return conic.vectors - 1


@kernel
def add_constraint(conic: Conic, key: int, cone: int, floor: float) -> None:
    """Begin a constraint. The first of a second-order cone gives its size, and the others may give anything."""
    i = conic.constraints
    conic.key[i], conic.cone[i], conic.floor[i], conic.cover[i] = key, cone, floor, 0.0
    conic.constraints += 1


@kernel
def add_term(conic: Conic, block: int, vector: int, weight: float) -> None:
    """Add weight * u^H Y u, or a multiple of a scalar, to the latest constraint."""
    at = block * conic.term_room + conic.terms[block]
    conic.term_constraint[at], conic.term_vector[at], conic.term_weight[at] = conic.constraints - 1, vector, weight
    conic.terms[block] += weight != 0


@kernel
def add_trace(conic: Conic, weight: float) -> None:
    for block in range(conic.blocks):
        for vector in range(conic.order - 1):
            add_term(conic, block, vector, weight)


@shared
def begin_program(conic: Conic, spends_all: bool) -> None:
    """Start afresh with the budget, which may be an equality, and the corners. Their keys are their places."""
    conic.vectors, conic.constraints, conic.scalars = conic.order, 0, 1
    for block in range(conic.blocks + 1):
        conic.terms[block] = 0
    add_constraint(conic, BUDGET, EQUALITY if spends_all else 1, 0.0)
    conic.cover[BUDGET] = 1.0
    add_trace(conic, -1.0)
    add_term(conic, conic.blocks, 0, 1.0)
    for block in range(conic.blocks):
        add_constraint(conic, FIRST_CORNER + block, EQUALITY, 1.0 - conic.is_homogeneous)
        add_term(conic, block, conic.order - 1, 1.0)
        add_term(conic, conic.blocks, 0, 0.0 - conic.is_homogeneous)


@kernel
def apply(conic: Conic, out: Floats) -> None:
    """Set out_i = sum_j <A_ij, X_j> + a_i . z, where `by_vector` holds each u^H X_j u, and then z."""
    for i in range(0, conic.constraints, LANES):
        store(out, i, 0.0)
    for block in range(conic.blocks + 1):
        values = conic.by_vector + block * conic.vector_room
        for at in range(block * conic.term_room, block * conic.term_room + conic.terms[block]):
            out[conic.term_constraint[at]] += conic.term_weight[at] * values[conic.term_vector[at]]


@shared
def weigh(conic: Conic, y: Floats) -> None:
    """Set `by_vector` to each vector's weight in sum y_i A_ij, and `sizes` to the sum of its terms' moduli."""
    for block in range(conic.blocks + 1):
        weights, sizes = conic.by_vector + block * conic.vector_room, conic.sizes + block * conic.vector_room
        for u in range(0, conic.vector_lead, LANES):
            store(weights, u, 0.0)
            store(sizes, u, 0.0)
        for at in range(block * conic.term_room, block * conic.term_room + conic.terms[block]):
            term = conic.term_weight[at] * y[conic.term_constraint[at]]
            weights[conic.term_vector[at]] += term
            sizes[conic.term_vector[at]] += abs(term)


@shared
def assemble(conic: Conic, block: int, sign: float, out: Floats) -> None:
    """Set out = sign * sum weight u u^H, with a block's weights in `by_vector`."""
    lead, order, weights = conic.lead, conic.order, conic.by_vector + block * conic.vector_room
    for u in range(conic.vectors):
        for j in range(2 * lead * u, 2 * lead * (u + 1), LANES):
            store(conic.weighted_rows, j, load(conic.rows, j) * (sign * weights[u] * (conic.matrix_of[u] < 0)))
    multiply(out, conic.rows, lead, conic.weighted_rows, lead, (order, order, conic.vectors), order, conic.halt)
    for u in range(order, conic.vectors):
        if conic.matrix_of[u] >= 0:
            combine(out, 1.0, out, sign * weights[u], dense(conic, u), 2 * lead * order)


@shared
def measure(conic: Conic, matrix: Floats, out: Floats) -> None:
    """Write u^H X u for each vector, and leave X u in `images`."""
    lead, order = conic.vector_lead, conic.order
    multiply(conic.images, matrix, conic.lead, conic.columns, lead, (order, conic.vectors, order), order, conic.halt)
    for u in range(0, conic.vectors, LANES):
        sums = splat(0.0)
        for at in range(u, 2 * lead * order, lead):
            sums += load(conic.columns, at) * load(conic.images, at)
        store(out, u, sums)
    for u in range(order, conic.vectors):
        if conic.matrix_of[u] >= 0:
            out[u] = dot(dense(conic, u), matrix, 2 * conic.lead * order)


@kernel
def end_program(conic: Conic) -> None:
    """Lay the vectors out as columns, and count the complementary pairs."""
    lead = conic.vector_lead = padded(max(conic.vectors, conic.scalars))
    for a in range(conic.order):
        re, im = conic.columns + 2 * lead * a, conic.columns + (2 * a + 1) * lead
        for u in range(lead):
            is_used, at = u < conic.vectors, 2 * conic.lead * u + a
            re[u], im[u] = (conic.rows[at], -conic.rows[at + conic.lead]) if is_used else (0.0, 0.0)
    conic.pairs, i = conic.blocks * conic.order + conic.scalars, 0
    while i < conic.constraints:
        conic.pairs += conic.cone[i] != EQUALITY
        i += max(conic.cone[i], 1)
