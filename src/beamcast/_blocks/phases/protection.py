"""Keeping continuous phases to the limits of protected receivers, at a cost linear in the elements."""

import math

from ..._jit import symmetric
from ..._jit.compiler import inline, shared
from ..._jit.simd import LANES, larger, load, padded, smaller, splat, store, total
from ..._solver.layout import combine, dot
from .state import Phases, allowed, turn_weights
from .surface import received, row_of

_ROOM = 1e-8  # of a limit, by which a move aims inside it


@inline
def _aim(phases: Phases, receiver: int) -> float:
    return allowed(phases.surface, receiver) * (1 - _ROOM) - phases.surface.rounding[receiver]


@inline
def _differentiate(phases: Phases, receiver: int, place: int, ux: float, uy: float) -> None:
    """Write the slopes of c by each phase: along the direction u, and across it."""
    lead, along = phases.surface.lead, phases.jacobian + 2 * place * phases.surface.lead
    for n in range(0, lead, LANES):
        (gr, gi), wr, wi = row_of(phases.surface, receiver, n), load(phases.re, n), load(phases.im, n)
        zr, zi = gr * wr - gi * wi, gr * wi + gi * wr
        store(along, n, zr * uy - zi * ux)
        store(along, lead + n, zr * ux + zi * uy)


@shared
def add_pulls(phases: Phases) -> None:
    """Add the multipliers' part, Re(conj(g) c), to the slope in `turn` and to the curvature in `ease`."""
    surface, lead = phases.surface, phases.surface.lead
    for j in range(surface.receivers - surface.users):
        _differentiate(phases, surface.users + j, j, 1.0, 0.0)
        gx, gy, slopes = phases.pulls[2 * j], phases.pulls[2 * j + 1], phases.jacobian + 2 * j * lead
        phases.stiffness[surface.users + j] = 0.0
        for n in range(0, lead, LANES):
            store(phases.turn, n, load(phases.turn, n) + load(slopes, n) * gx + load(slopes, lead + n) * gy)
            store(phases.ease, n, load(phases.ease, n) + load(slopes, lead + n) * gx - load(slopes, n) * gy)


@inline
def _stiffness(phases: Phases, j: int) -> float:
    """Return the most by which a unit of a limit's multiplier moves its c."""
    lead, slopes = phases.surface.lead, phases.jacobian + 2 * j * phases.surface.lead
    xx = xy = yy = splat(0.0)
    for n in range(0, lead, LANES):
        x, y, ease = load(slopes, n), load(slopes, lead + n), load(phases.ease, n)
        xx, xy, yy = xx + x * x * ease, xy + x * y * ease, yy + y * y * ease
    return total(xx + yy) / 2 + math.sqrt(total(xx - yy) ** 2 / 4 + total(xy) ** 2) + 1e-100


@shared
def sweep(phases: Phases) -> None:
    """Move each multiplier so that the turn takes its linearised c to the nearest point of its disc."""
    surface, lead = phases.surface, phases.surface.lead
    for j in range(surface.receivers - surface.users):
        k, slopes, g = surface.users + j, phases.jacobian + 2 * j * lead, phases.pulls + 2 * j
        if not phases.stiffness[k]:
            phases.stiffness[k] = _stiffness(phases, j)
        x = phases.c_re[k] + dot(slopes, phases.turn, lead) - phases.stiffness[k] * g[0]
        y = phases.c_im[k] + dot(slopes + lead, phases.turn, lead) - phases.stiffness[k] * g[1]
        shrink = min(_aim(phases, k) / math.sqrt(x * x + y * y + 1e-200) - 1, 0.0) / phases.stiffness[k]
        dx, dy, g[0], g[1] = x * shrink - g[0], y * shrink - g[1], x * shrink, y * shrink
        for n in range(0, lead, LANES):
            move = (load(slopes, n) * dx + load(slopes, lead + n) * dy) * load(phases.ease, n)
            store(phases.turn, n, load(phases.turn, n) + move)


@inline
def _hold_overshot(phases: Phases, count: int) -> tuple[int, bool]:
    """Add the limits that are overshot to so many that are held. Return their number, and whether there were any."""
    surface, is_over = phases.surface, False
    for k in range(surface.users, surface.receivers):
        phases.c_re[k], phases.c_im[k] = received(surface, k, phases.re, phases.im)
        if phases.c_re[k] ** 2 + phases.c_im[k] ** 2 > allowed(surface, k) ** 2:
            is_over, is_new = True, True
            for i in range(count):
                is_new &= phases.held[i] != k
            phases.held[count], count = k, count + is_new
    return count, is_over


@inline
def _form_system(phases: Phases, count: int, width: int) -> None:
    """Form J J' + damping / weight. Across its direction, c weighs only where it is far outside its disc."""
    lead, damping = phases.surface.lead, 0.0
    for i in range(count):
        k = phases.held[i]
        modulus = math.sqrt(phases.c_re[k] ** 2 + phases.c_im[k] ** 2) + 1e-100
        _differentiate(phases, k, i, phases.c_re[k] / modulus, phases.c_im[k] / modulus)
        phases.residual[2 * i], phases.residual[2 * i + 1] = min(_aim(phases, k) - modulus, 0.0), 0.0
        phases.pivots[2 * i], phases.pivots[2 * i + 1] = 1.0, max(1 - _aim(phases, k) / modulus, 1e-20) ** 3
        damping += phases.residual[2 * i] ** 2 / phases.surface.elements
    for i in range(2 * count):
        for j in range(i, 2 * count):
            phases.matrix[i * width + j] = dot(phases.jacobian + i * lead, phases.jacobian + j * lead, lead)
        phases.matrix[i * (width + 1)] += damping / phases.pivots[i]


@shared
def restore(phases: Phases, steps: int) -> int:
    """Turn the phases into the limits, by so many steps of Levenberg and Marquardt at most. Return the work."""
    lead, count, work = phases.surface.lead, 0, 0
    for _ in range(steps):
        count, is_over = _hold_overshot(phases, count)
        if not is_over:
            break
        size, width = 2 * count, padded(2 * count) + LANES
        _form_system(phases, count, width)
        symmetric.factor(phases.matrix, phases.factor, phases.pivots, size, width, phases.surface.halt)
        symmetric.solve(phases.factor, phases.pivots, phases.residual, size, width)
        combine(phases.turn, 0.0, phases.re, 0.0, phases.re, lead)
        for i in range(size):
            combine(phases.turn, 1.0, phases.turn, phases.residual[i], phases.jacobian + i * lead, lead)
        for n in range(0, lead, LANES):
            turn_weights(phases, n, larger(smaller(load(phases.turn, n), 1.5), -1.5))
        work += 300 + size * (size + 12) * (16 + lead) // 8
    return work
