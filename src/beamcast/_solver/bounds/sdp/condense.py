"""Eliminating the slacks and the cuts' multipliers from the Newton system, and getting them back.

An inequality with softness e = slack / multiplier obeys  value = floor + product / multiplier - e * d(multiplier).
A user's three cuts act on only two numbers, c, so they fold into  c = free end - E^-1 dv  with E = sum n n' / e.
Softness ranges from 1e-12 to 1e12 near the optimum, so nothing here is formed by inverting E: with z the weights that
make the normals cancel, u = e z / sum(e z^2), and t = n turned a quarter, cut i takes the share g_i = u_j t_k - u_k t_j
of dv, for (i, j, k) in cyclic order. Then E^-1 = sum e g g'.
"""

from ...._jit.compiler import inline
from ...._jit.simd import LANES, Vector, count_from, load, store, where
from .border import expand_border
from .state import Sdp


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
    """The shares of eight slots' cuts, and the change in their multipliers that leaves v as it is."""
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
    for k in range(sdp.members):
        schur[(2 * slots + k) * (lead + 1)] += sdp.softness[sdp.quadratic + k]
        side[2 * slots + k] = (
            sdp.normal_x[sdp.quadratic + k] * sdp.free_end[sdp.quadratic + k] - product * side[2 * slots + k]
        )


@inline
def expand(sdp: Sdp, product: float) -> None:
    """The changes in all multipliers and slacks, from the solved `unknowns`."""
    slots, change = sdp.slots, sdp.multiplier_change
    for first in range(0, slots, LANES):
        used = count_from(first) < slots
        vx, vy = where(used, load(sdp.unknowns, first), 0.0), where(used, load(sdp.unknowns, slots + first), 0.0)
        for i in range(3 * first, 3 * (first + LANES), LANES):
            store(change, i, load(change, i) + load(sdp.share_x, i) * vx + load(sdp.share_y, i) * vy)
    for k in range(0, sdp.members, LANES):
        signed = load(sdp.unknowns, 2 * slots + k) * load(sdp.normal_x, sdp.quadratic + k)
        store(change, sdp.quadratic + k, where(count_from(k) < sdp.members, signed, 0.0))
    expand_border(sdp)
    for i in range(0, sdp.inequalities, LANES):
        reached = (product - load(sdp.slack, i) * load(change, i)) / load(sdp.multiplier, i)
        store(sdp.slack_change, i, where(load(sdp.live, i) > 0.0, reached - load(sdp.slack, i), 0.0))
