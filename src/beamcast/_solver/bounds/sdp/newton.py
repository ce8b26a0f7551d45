"""The Newton direction of Helmberg, Kojima and Monteiro.

The system for d = (dv, dmu) is (M + E^-1) d = free end - product * measure(T), with M_ij = Re tr(A_i Y A_j T) for the
constraints' matrices A_i. `condense` supplies E^-1 and the free end.

The slacks and the cuts' multipliers are eliminated from the system, and recovered from its solution.
An inequality with softness e = slack / multiplier obeys  value = floor + product / multiplier - e * d(multiplier).
A user's three cuts act on only two numbers, c, so they fold into  c = free end - E^-1 dv  with E = sum n n' / e.
Softness ranges from 1e-12 to 1e12 near the optimum, so nothing here is formed by inverting E: with z the weights that
make the normals cancel, u = e z / sum(e z^2), and t = n turned a quarter, cut i takes the share g_i = u_j t_k - u_k t_j
of dv, for (i, j, k) in cyclic order. Then E^-1 = sum e g g'.
"""

from ...._jit import symmetric
from ...._jit.compiler import inline, kernel
from ...._jit.hermitian import multiply, symmetrise
from ...._jit.memory import Floats
from ...._jit.simd import LANES, Vector, count_from, load, store, where
from .border import condense_border, expand_border
from .state import Sdp, assemble, corner, measure


@inline
def _cut(sdp: Sdp, i: int) -> tuple[Vector, Vector, Vector, Vector]:
    return load(sdp.normal_x, i), load(sdp.normal_y, i), load(sdp.softness, i), load(sdp.free_end, i)


@inline
def _set_share(sdp: Sdp, i: int, x: Vector, y: Vector, drift: Vector) -> None:
    store(sdp.share_x, i, x)
    store(sdp.share_y, i, y)
    store(sdp.multiplier_change, i, drift)


@inline
def _share_out(sdp: Sdp, i: int) -> None:
    """Write the shares of eight slots' cuts, and the change in their multipliers that leaves v as it is."""
    ax, ay, ea, fa = _cut(sdp, i)
    bx, by, eb, fb = _cut(sdp, i + LANES)
    mx, my, em, fm = _cut(sdp, i + 2 * LANES)
    za, zb, zm = bx * my - by * mx, mx * ay - my * ax, ax * by - ay * bx
    weight = ea * za * za + eb * zb * zb + em * zm * zm
    inverse = where(weight > 0.0, 1.0 / weight, 0.0)
    ua, ub, um, drift = ea * za * inverse, eb * zb * inverse, em * zm * inverse, (za * fa + zb * fb + zm * fm) * inverse
    _set_share(sdp, i, um * by - ub * my, ub * mx - um * bx, za * drift)
    _set_share(sdp, i + LANES, ua * my - um * ay, um * ax - ua * mx, zb * drift)
    _set_share(sdp, i + 2 * LANES, ub * ay - ua * by, ua * bx - ub * ax, zm * drift)


@inline
def condense(sdp: Sdp, product: float) -> None:
    """Add E^-1 to M, and turn measure(T), in `unknowns`, into the right side: free end - product * measure(T)."""
    slots, lead, schur, side = sdp.slots, sdp.schur_lead, sdp.schur, sdp.unknowns
    for i in range(0, sdp.inequalities, LANES):
        inverse = where(load(sdp.live, i) > 0.0, 1.0 / load(sdp.multiplier, i), 0.0)
        store(sdp.softness, i, load(sdp.slack, i) * inverse)
        store(sdp.free_end, i, load(sdp.floor, i) + inverse * product)
    for i in range(0, sdp.quadratic, 3 * LANES):
        _share_out(sdp, i)
    sdp.share_x[2 * LANES] = 1.0  # the anchor has only its chord,
    sdp.free_end[sdp.quadratic] = 1.0  # and its mu belongs to Y_ee = 1
    for k in range(slots):
        xx = xy = yy = x = y = 0.0
        first = 3 * (k & -LANES) + (k & LANES - 1)
        for i in range(first, first + 3 * LANES, LANES):
            gx, gy, e = sdp.share_x[i], sdp.share_y[i], sdp.softness[i]
            xx, xy, yy = xx + e * gx * gx, xy + e * gx * gy, yy + e * gy * gy
            x, y = x + gx * sdp.free_end[i], y + gy * sdp.free_end[i]
        schur[k * (lead + 1)] += xx
        schur[k * (lead + 1) + slots] += xy
        schur[(slots + k) * (lead + 1)] += yy
        side[k], side[slots + k] = x - product * side[k], y - product * side[slots + k]
    for k in range(sdp.set_size):
        i, j = sdp.quadratic + k, 2 * slots + k
        schur[j * (lead + 1)] += sdp.softness[i]
        side[j] = sdp.normal_x[i] * sdp.free_end[i] - product * side[j]


@inline
def expand(sdp: Sdp, product: float) -> None:
    """Recover the changes in all multipliers and slacks from the solved `unknowns`."""
    slots, change = sdp.slots, sdp.multiplier_change
    for first in range(0, slots, LANES):
        used = count_from(first) < slots
        vx, vy = where(used, load(sdp.unknowns, first), 0.0), where(used, load(sdp.unknowns, slots + first), 0.0)
        for i in range(3 * first, 3 * (first + LANES), LANES):
            store(change, i, load(change, i) + load(sdp.share_x, i) * vx + load(sdp.share_y, i) * vy)
    for k in range(0, sdp.set_size, LANES):
        signed = load(sdp.unknowns, 2 * slots + k) * load(sdp.normal_x, sdp.quadratic + k)
        store(change, sdp.quadratic + k, where(count_from(k) < sdp.set_size, signed, 0.0))
    expand_border(sdp)
    for i in range(0, sdp.inequalities, LANES):
        reached = (product - load(sdp.slack, i) * load(change, i)) / load(sdp.multiplier, i)
        store(sdp.slack_change, i, where(load(sdp.live, i) > 0.0, reached - load(sdp.slack, i), 0.0))


@inline
def _pull_rows(sdp: Sdp, k: int, c: Floats, d: Floats) -> None:
    """Write the rows of M for Re v_k and Im v_k, where conj c = e^H Y A and conj d = e^H T A."""
    lead, slots = sdp.set_lead, sdp.slots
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
    for j in range(0, sdp.set_size, LANES):  # (P_kl d_l + K_kl c_l) / 2
        pr, pi, gr, gi = load(p, j), load(p, lead + j), load(g, j), load(g, lead + j)
        er, ei, fr, fi = load(d, j), load(d, lead + j), load(c, j), load(c, lead + j)
        store(x_row, 2 * slots + j, (pr * er + pi * ei + gr * fr + gi * fi) * 0.5)
        store(y_row, 2 * slots + j, (pi * er - pr * ei + gi * fr - gr * fi) * 0.5)
    x_row[2 * slots], y_row[2 * slots] = 8 * (cr * t_ee + dr * y_ee), -8 * (ci * t_ee + di * y_ee)


@inline
def _set_rows(sdp: Sdp, c: Floats, d: Floats) -> None:
    """Write M_kl = Re(P_kl conj K_kl) over the working set, where for lambda e takes the place of a_0."""
    lead, origin = sdp.set_lead, sdp.schur + 2 * sdp.slots * (sdp.schur_lead + 1)
    for k in range(sdp.set_size):
        p = sdp.primal_gram + 2 * lead * k if k else c
        g = sdp.inverse_gram + 2 * lead * k if k else d
        row = origin + k * sdp.schur_lead
        for j in range(k & -LANES, sdp.set_size, LANES):
            store(row, j, load(p, j) * load(g, j) + load(p, lead + j) * load(g, lead + j))
    origin[0] = sdp.primal[corner(sdp)] * sdp.inverse[corner(sdp)]


@inline
def _form_system(sdp: Sdp) -> None:
    """Write M to `schur`, and measure(T) to `unknowns`."""
    lead, n, m = sdp.set_lead, sdp.order - 1, sdp.set_size
    measure(sdp, sdp.inverse, sdp.inverse_columns, sdp.unknowns)
    multiply(sdp.primal_columns, sdp.primal, sdp.lead, sdp.columns, lead, (n + 1, m, n), n + 1, sdp.halt)
    multiply(sdp.primal_gram, sdp.columns, lead, sdp.primal_columns, lead, (m, m, n), sdp.slots, sdp.halt)
    multiply(sdp.inverse_gram, sdp.columns, lead, sdp.inverse_columns, lead, (m, m, n), sdp.slots, sdp.halt)
    c, d = sdp.primal_columns + 2 * lead * n, sdp.inverse_columns + 2 * lead * n
    for k in range(sdp.slots):
        _pull_rows(sdp, k, c, d)
    _set_rows(sdp, c, d)


@kernel
def find_direction(sdp: Sdp, product: float) -> None:
    """Find the step towards the point of the central path where every complementary pair has this product."""
    size, order, lead = 2 * sdp.slots + sdp.set_size, sdp.order, sdp.lead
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
