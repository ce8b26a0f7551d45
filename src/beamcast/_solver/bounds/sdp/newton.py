"""The Newton direction of Helmberg, Kojima and Monteiro.

The system for d = (dv, dmu) is (M + E^-1) d = free end - product * measure(T), with M_ij = Re tr(A_i Y A_j T) for the
constraints' matrices A_i. `condense` supplies E^-1 and the free end.
"""

from ...._jit import symmetric
from ...._jit.compiler import inline, kernel
from ...._jit.hermitian import multiply, symmetrise
from ...._jit.memory import Floats
from ...._jit.simd import LANES, load, store
from .border import condense_border
from .condense import condense, expand
from .state import Sdp, assemble, corner, measure


@inline
def _pull_rows(sdp: Sdp, k: int, c: Floats, d: Floats) -> None:
    """The rows of M for Re v_k and Im v_k, where conj c = e^H Y A and conj d = e^H T A."""
    lead, slots = sdp.member_lead, sdp.slots
    p, g = sdp.primal_gram + 2 * lead * k, sdp.inverse_gram + 2 * lead * k
    x_row, y_row = sdp.schur + k * sdp.schur_lead, sdp.schur + (slots + k) * sdp.schur_lead
    y_ee, t_ee = 0.25 * sdp.primal[corner(sdp)], 0.25 * sdp.inverse[corner(sdp)]
    cr, ci, dr, di = 0.25 * c[k], 0.25 * c[lead + k], 0.25 * d[k], 0.25 * d[lead + k]
    # With F = (c_l d_k + c_k d_l) / 4 and G = (Y_ee K + T_ee P) / 4: xx = Re(F + G), xy = Im(F - G), yy = Re(G - F).
    # Each part of a row is finished before the next, since a vector store may run past its end.
    for part in range(2):
        for j in range(0, slots, LANES):
            f_re = load(c, j) * dr - load(c, lead + j) * di + load(d, j) * cr - load(d, lead + j) * ci
            g_re = load(g, j) * y_ee + load(p, j) * t_ee
            if part == 0:
                store(x_row, j, f_re + g_re)
                store(y_row, slots + j, g_re - f_re)
            else:
                f_conj = load(c, j) * di + load(c, lead + j) * dr + load(d, j) * ci + load(d, lead + j) * cr
                store(x_row, slots + j, 0.0 - f_conj - load(g, lead + j) * y_ee - load(p, lead + j) * t_ee)
    for j in range(0, sdp.members, LANES):  # (P_kl d_l + K_kl c_l) / 2
        pr, pi, gr, gi = load(p, j), load(p, lead + j), load(g, j), load(g, lead + j)
        er, ei, fr, fi = load(d, j), load(d, lead + j), load(c, j), load(c, lead + j)
        store(x_row, 2 * slots + j, (pr * er + pi * ei + gr * fr + gi * fi) * 0.5)
        store(y_row, 2 * slots + j, (pi * er - pr * ei + gi * fr - gr * fi) * 0.5)
    x_row[2 * slots], y_row[2 * slots] = 8 * (cr * t_ee + dr * y_ee), -8 * (ci * t_ee + di * y_ee)


@inline
def _member_rows(sdp: Sdp, c: Floats, d: Floats) -> None:
    """M_kl = Re(P_kl conj K_kl), where for lambda e takes the place of a_0."""
    lead, origin = sdp.member_lead, sdp.schur + 2 * sdp.slots * (sdp.schur_lead + 1)
    for k in range(sdp.members):
        p = sdp.primal_gram + 2 * lead * k if k else c
        g = sdp.inverse_gram + 2 * lead * k if k else d
        row = origin + k * sdp.schur_lead
        for j in range(k & -LANES, sdp.members, LANES):
            store(row, j, load(p, j) * load(g, j) + load(p, lead + j) * load(g, lead + j))
    origin[0] = sdp.primal[corner(sdp)] * sdp.inverse[corner(sdp)]


@inline
def _form_system(sdp: Sdp) -> None:
    """M in `schur`, and measure(T) in `unknowns`."""
    lead, n, m = sdp.member_lead, sdp.order - 1, sdp.members
    measure(sdp, sdp.inverse, sdp.inverse_columns, sdp.unknowns)
    multiply(sdp.primal_columns, sdp.primal, sdp.lead, sdp.columns, lead, (n + 1, m, n), n + 1, sdp.halt)
    multiply(sdp.primal_gram, sdp.columns, lead, sdp.primal_columns, lead, (m, m, n), sdp.slots, sdp.halt)
    multiply(sdp.inverse_gram, sdp.columns, lead, sdp.inverse_columns, lead, (m, m, n), sdp.slots, sdp.halt)
    c, d = sdp.primal_columns + 2 * lead * n, sdp.inverse_columns + 2 * lead * n
    for k in range(sdp.slots):
        _pull_rows(sdp, k, c, d)
    _member_rows(sdp, c, d)


@kernel
def find_direction(sdp: Sdp, product: float) -> None:
    """The step towards the point of the central path where every complementary pair has this product."""
    size, order, lead = 2 * sdp.slots + sdp.members, sdp.order, sdp.lead
    _form_system(sdp)
    condense(sdp, product)
    condense_border(sdp, product)
    symmetric.factor(sdp.schur, sdp.schur_factor, sdp.pivots, size, sdp.schur_lead, sdp.halt)
    symmetric.solve(sdp.schur_factor, sdp.pivots, sdp.unknowns, size, sdp.schur_lead)
    expand(sdp, product)
    assemble(sdp, sdp.unknowns, sdp.dual_change)
    # Y + dY = product T + Herm(Y (-dS) T)
    multiply(sdp.scratch_a, sdp.dual_change, lead, sdp.inverse, lead, (order, order, order), order, sdp.halt)
    multiply(sdp.primal_change, sdp.primal, lead, sdp.scratch_a, lead, (order, order, order), order, sdp.halt)
    for j in range(0, 2 * lead * order, LANES):
        store(sdp.primal_change, j, load(sdp.primal_change, j) + load(sdp.inverse, j) * product - load(sdp.primal, j))
    symmetrise(sdp.primal_change, order, lead)
