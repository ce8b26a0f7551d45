"""The best pulls for the working set, by Newton's method, one evaluation a call. Every iterate gives a bound.

It minimises  sum_n smoothed sigma_n(v_n) - log sum_k gain_k - beta sum_k log gain_k,  with
gain = p cos - sqrt(q^2 + eta^2) sin for a sector's half angle. A limit adds its radius times |g|, smoothed
likewise. Smoothing, beta and eta all follow `accuracy`.

The support functions of the elements' hulls are found eight at a time, exact and smoothed.
A hull is the disc, or the polygon of the levels, cut off by the chord of the element's arc. The smoothed function is
max Re(conj(v) x) + epsilon (1 - |x|^2) / 2, whose x is the projection of v / epsilon on the hull.
"""

import math

from ...._jit import symmetric
from ...._jit.compiler import inline, kernel
from ...._jit.halting import PROVING
from ...._jit.memory import Floats
from ...._jit.simd import LANES, Vector, larger, load, padded, root, smaller, splat, store, total, where
from ...._solver.layout import combine, copy
from ..surface import Surface, received, row_of
from .state import ARC, Hull, bisect

_MOST_EVALUATIONS = 120
_TOLERANCE = 8  # times the accuracy, for how far the point may miss the sectors
_FEW_ELEMENTS = 256  # with more, those inside their hulls are too few to count in the Hessian's second direction
MOST_CORNERS = 16  # with more levels, the disc stands for their polygon

Projection = tuple[Vector, Vector, Vector, Vector, Vector]
"""A point x; the direction in which it follows z, times the root of how fast; and how fast it follows across that."""


@inline
def _size(x: Vector) -> Vector:
    return larger(x, 0.0 - x)


@inline
def _on_disc(x: Vector, y: Vector) -> tuple[Projection, Vector, Vector]:
    """Return the projection of z = x + i y on the disc, and the disc's point that lies furthest along z."""
    inverse = 1.0 / root(x * x + y * y + 1e-200)
    ux, uy, rate = x * inverse, y * inverse, smaller(inverse, 1.0)
    ux, bend = where(inverse > 1e90, 1.0, ux), root(rate)
    return (x * rate, y * rate, 0.0 - uy * bend, ux * bend, where(inverse > 1.0, 1.0, 0.0)), ux, uy


@inline
def _on_polygon(surface: Surface, x: Vector, y: Vector) -> tuple[Projection, Vector, Vector]:
    turns, along, nx, ny = surface.turns, splat(-1.0), splat(1.0), splat(0.0)
    for i in range(2, 2 * surface.levels, 4):  # the nearest edge's normal
        here = x * turns[i] + y * turns[i + 1]
        is_nearer, sign = _size(here) > along, where(here < 0.0, -1.0, 1.0)
        nx, ny = where(is_nearer, sign * turns[i], nx), where(is_nearer, sign * turns[i + 1], ny)
        along = larger(_size(here), along)
    across, height, half = y * nx - x * ny, turns[2], turns[3]
    p, q, corner = smaller(along, height), larger(smaller(across, half), -half), where(across < 0.0, -half, half)
    slides = where(_size(across) < half, 1.0, 0.0)
    projection = (p * nx - q * ny, p * ny + q * nx, 0.0 - ny * slides, nx * slides, where(along < height, 1.0, 0.0))
    return projection, nx * height - corner * ny, ny * height + corner * nx


@inline
def project(hull: Hull, n: int, x: Vector, y: Vector) -> tuple[Projection, Vector]:
    """Return the projection of z = x + i y on the hulls, and the exact support function at z."""
    if 0 < hull.surface.levels <= MOST_CORNERS:
        (px, py, ex, ey, across), fx, fy = _on_polygon(hull.surface, x, y)
    else:
        (px, py, ex, ey, across), fx, fy = _on_disc(x, y)
    ux, uy, cosine, sine = load(hull.centre_x, n), load(hull.centre_y, n), load(hull.cosine, n), load(hull.sine, n)
    along, aside = x * ux + y * uy, y * ux - x * uy
    support = where(fx * ux + fy * uy < cosine - 1e-14, along * cosine + _size(aside) * sine, fx * x + fy * y)
    is_cut, q, slides = px * ux + py * uy < cosine, larger(smaller(aside, sine), 0.0 - sine), _size(aside) < sine
    px, py = where(is_cut, ux * cosine - uy * q, px), where(is_cut, uy * cosine + ux * q, py)
    ex, ey = where(is_cut, where(slides, 0.0 - uy, 0.0), ex), where(is_cut, where(slides, ux, 0.0), ey)
    return (px, py, ex, ey, where(is_cut, 0.0, across)), support


@inline
def _pulls_at(hull: Hull, depth: int) -> Floats:
    return hull.pulls + depth * (padded(2 * hull.most_in_set) + LANES)


@inline
def _eta(hull: Hull) -> float:
    return hull.accuracy / (hull.scale * hull.set_size)


@inline
def _smoothed_size(hull: Hull, i: int) -> tuple[float, float]:
    """Return |g| for a limit, smoothed so that its cost is right within the accuracy; and by how much."""
    eta = hull.accuracy / (hull.set_size * (hull.surface.limit[hull.working[i]] + 1e-3 / hull.surface.elements))
    return math.sqrt(hull.unknowns[2 * i] ** 2 + hull.unknowns[2 * i + 1] ** 2 + eta * eta), eta


@inline
def _gain(hull: Hull, unknowns: Floats, i: int, eta: float) -> float:
    sector, q = hull.sectors + 4 * i, unknowns[2 * i + 1]
    return unknowns[2 * i] * sector[2] - math.sqrt(q * q + eta * eta) * sector[3]


@kernel
def begin(hull: Hull, depth: int, amplitude: float, accuracy: float) -> None:
    """Start from the pulls that the parent kept, moved inside the present sectors. `amplitude` is the parent's."""
    hull.accuracy, hull.scale, hull.amplitude, hull.evaluations, hull.step = accuracy, amplitude, math.inf, 0, 0.0
    hull.damping = 0.01
    pulls, fair = _pulls_at(hull, depth), 1 / (amplitude * hull.set_size)
    for i in range(2 * hull.limits):
        hull.unknowns[i] = pulls[i] if depth else 0.0
    for i in range(hull.limits, hull.set_size):
        sector = hull.sectors + 4 * i
        sector[0], sector[1], sector[2], sector[3] = bisect(hull.arcs + hull.working[i] * ARC)
        gx, gy = (pulls[2 * i], pulls[2 * i + 1]) if depth else (0.0, 0.0)
        p, q = (gx * sector[0] + gy * sector[1], gy * sector[0] - gx * sector[1]) if gx or gy else (fair, 0.0)
        hull.unknowns[2 * i], hull.unknowns[2 * i + 1] = p, q
        lack = 3 * accuracy * fair - _gain(hull, hull.unknowns, i, _eta(hull))
        hull.unknowns[2 * i] += max(lack, 0.0) / sector[2]


@kernel
def keep(hull: Hull, depth: int) -> None:
    """Keep the pulls for the children of the node at this depth."""
    pulls = _pulls_at(hull, depth + 1)
    for i in range(hull.set_size):
        pulls[2 * i], pulls[2 * i + 1] = _pull(hull, i)
    pulls[2 * hull.set_size], pulls[2 * hull.set_size + 1] = 0.0, 0.0


@inline
def _pull(hull: Hull, i: int) -> tuple[float, float]:
    sector, p, q = hull.sectors + 4 * i, hull.unknowns[2 * i], hull.unknowns[2 * i + 1]
    return p * sector[0] - q * sector[1], p * sector[1] + q * sector[0]


@kernel
def _evaluate(hull: Hull) -> float:
    """Return the smoothed objective, set the point, and keep the pulls if their exact bound is the best."""
    surface, g, lead = hull.surface, hull.gradient, hull.surface.lead
    gains = exact_gains = logs = rounding = costs = exact_costs = 0.0
    for i in range(hull.set_size):
        g[2 * i], g[2 * i + 1] = _pull(hull, i)
        rounding += (abs(hull.unknowns[2 * i]) + abs(hull.unknowns[2 * i + 1])) * surface.rounding[hull.working[i]]
    for i in range(hull.limits):
        costs += surface.limit[hull.working[i]] * _smoothed_size(hull, i)[0]
        exact_costs += surface.limit[hull.working[i]] * math.sqrt(g[2 * i] ** 2 + g[2 * i + 1] ** 2)
    for i in range(hull.limits, hull.set_size):
        gain = _gain(hull, hull.unknowns, i, _eta(hull))
        gains, logs, exact_gains = gains + gain, logs + math.log(gain), exact_gains + _gain(hull, hull.unknowns, i, 0.0)
    smoothing, smoothed, exact = min(math.sqrt(hull.accuracy), hull.accuracy * surface.elements), splat(0.0), splat(0.0)
    for n in range(0, lead, LANES):
        x = y = splat(0.0)
        for i in range(hull.set_size):
            re, im = row_of(surface, hull.working[i], n)
            x, y = x + re * g[2 * i] + im * g[2 * i + 1], y + re * g[2 * i + 1] - im * g[2 * i]
        epsilon = load(surface.strength, n) * smoothing + 1e-30
        inverse = 1.0 / epsilon
        (px, py, ex, ey, across), support = project(hull, n, x * inverse, y * inverse)
        smoothed = smoothed + x * px + y * py + (1.0 - px * px - py * py) * epsilon * 0.5
        exact += support * epsilon
        store(hull.x_re, n, px)
        store(hull.x_im, n, py)
        store(hull.bends, n, ex * root(inverse))
        store(hull.bends, lead + n, ey * root(inverse))
        store(hull.bends, 2 * lead + n, across)
    amplitude = max(total(exact) + exact_costs + 4 * rounding, 1e-100) / exact_gains * (1 + 1e-13)
    if 0 < amplitude < hull.amplitude:
        hull.amplitude = amplitude
        copy(hull.best, hull.unknowns, 2 * hull.set_size)
    hull.evaluations, hull.work = hull.evaluations + 1, hull.work + 200 + lead * (6 + hull.set_size) // 2
    return total(smoothed) + costs - math.log(gains) - hull.accuracy / hull.set_size * logs


@kernel
def _differentiate_supports(hull: Hull, size: int, width: int) -> None:
    surface, lead = hull.surface, hull.surface.lead
    length = 2 * lead if surface.elements <= _FEW_ELEMENTS else lead
    for i in range(hull.set_size):
        mx, my, images = hull.sectors[4 * i], hull.sectors[4 * i + 1], hull.images + 2 * i * length
        re, im = received(surface, hull.working[i], hull.x_re, hull.x_im)
        hull.gradient[2 * i], hull.gradient[2 * i + 1] = re * mx + im * my, im * mx - re * my
        along, cosine, sine = hull.gradient[2 * i], hull.sectors[4 * i + 2], hull.sectors[4 * i + 3]
        outside = max(abs(hull.gradient[2 * i + 1]) * cosine - along * sine, 0.0)
        hull.reached = min(along / cosine - outside, hull.reached if i > hull.limits else math.inf)
        for n in range(0, lead, LANES):
            (gr, gi), ex, ey = row_of(surface, hull.working[i], n), load(hull.bends, n), load(hull.bends, lead + n)
            zr, zi = gr * ex - gi * ey, gr * ey + gi * ex
            p, q = zr * mx + zi * my, zi * mx - zr * my
            store(images, n, p)
            store(images, length + n, q)
            if length > lead:
                store(images, lead + n, 0.0 - q * load(hull.bends, 2 * lead + n))
                store(images, length + lead + n, p * load(hull.bends, 2 * lead + n))
    for i in range(0, size, 2):
        for j in range(i, size, 2):
            a, b = hull.images + i * length, hull.images + j * length
            pp = pq = qp = qq = splat(0.0)
            for n in range(0, length, LANES):
                ap, aq, bp, bq = load(a, n), load(a, length + n), load(b, n), load(b, length + n)
                pp, pq, qp, qq = pp + ap * bp, pq + ap * bq, qp + aq * bp, qq + aq * bq
            at = hull.matrix + (i * width + j)
            at[0], at[1], at[width], at[width + 1] = total(pp), total(pq), total(qp), total(qq)
    hull.work += 400 + length * size * (size + 12) // 16


@inline
def _differentiate_limit(hull: Hull, i: int, width: int) -> None:
    """Add the derivatives of radius |g|. Along g, the curvature is that of a step that crosses the kink at zero."""
    radius, (length, eta), slope = hull.surface.limit[hull.working[i]], _smoothed_size(hull, i), hull.gradient + 2 * i
    ux, uy, at = hull.unknowns[2 * i] / length, hull.unknowns[2 * i + 1] / length, hull.matrix + 2 * i * (width + 1)
    excess = (math.sqrt(slope[0] ** 2 + slope[1] ** 2) - radius) * hull.surface.elements**0.5
    hull.overshoot = max(excess, hull.overshoot if i else 0.0)
    kink = max((eta / length) ** 2, min(1 + (slope[0] * ux + slope[1] * uy) / radius, 1.0))
    bend, relief = radius / length, (1 - kink) / (ux * ux + uy * uy + 1e-100)
    damping = hull.damping * (hull.surface.reach[hull.working[i]] * hull.scale / hull.surface.least_reach) ** 2
    at[0], at[1] = at[0] + bend * (1 - relief * ux * ux) + damping, at[1] - bend * relief * ux * uy
    at[width + 1] += bend * (1 - relief * uy * uy) + damping
    slope[0], slope[1], hull.base[2 * i], hull.base[2 * i + 1] = (
        slope[0] + radius * ux,
        slope[1] + radius * uy,
        0.0,
        0.0,
    )


@kernel
def _find_direction(hull: Hull) -> None:
    size, eta, beta, slopes = 2 * hull.set_size, _eta(hull), hull.accuracy / hull.set_size, hull.base
    width, gains = padded(size) + LANES, 0.0
    _differentiate_supports(hull, size, width)
    for i in range(hull.limits):
        _differentiate_limit(hull, i, width)
    for i in range(hull.limits, hull.set_size):
        gains += _gain(hull, hull.unknowns, i, eta)
    for i in range(2 * hull.limits, size, 2):
        sector, q, gain = hull.sectors + 2 * i, hull.unknowns[i + 1], _gain(hull, hull.unknowns, i >> 1, eta)
        length, force, at = math.sqrt(q * q + eta * eta), 1 / gains + beta / gain, hull.matrix + i * (width + 1)
        slopes[i], slopes[i + 1], stiffness = sector[2], -sector[3] * q / length, beta / (gain * gain)
        at[0], at[1] = at[0] + stiffness * slopes[i] ** 2, at[1] + stiffness * slopes[i] * slopes[i + 1]
        # At a kink, the curvature of a step that crosses it counts, not that at the present q.
        crossing = _crossing(hull.gradient[i + 1], force * slopes[i + 1], force * sector[3])
        kink = force * sector[3] * max(eta * eta / length**3, crossing / length)
        at[width + 1] += stiffness * slopes[i + 1] ** 2 + kink
        for j in range(i, i + 2):
            hull.gradient[j] -= force * slopes[j]
            hull.matrix[j * (width + 1)] += hull.damping * hull.scale**2
    for i in range(size):
        hull.direction[i] = -hull.gradient[i]
        for j in range(i, size):
            hull.matrix[i * width + j] += slopes[i] * slopes[j] / (gains * gains)
    symmetric.factor(hull.matrix, hull.factor, hull.pivots, size, width, hull.surface.halt + PROVING)
    symmetric.solve(hull.factor, hull.pivots, hull.direction, size, width)
    hull.slope = 0.0
    for i in range(size):
        hull.slope += hull.gradient[i] * hull.direction[i]
    copy(hull.base, hull.unknowns, size)


@inline
def _crossing(slope: float, own: float, most: float) -> float:
    """Return 1 - (the share of the kink's force that the rest of the gradient asks for) * (the share it gives)."""
    return max(1 - max(min(slope / (most + 1e-300), 1.0), -1.0) * own / (most + 1e-300), 0.0)


@kernel
def _step_inside(hull: Hull) -> None:
    """Take the step, or as much of it as leaves every gain a tenth of its size."""
    eta = _eta(hull)
    for _ in range(60):
        combine(hull.unknowns, 1.0, hull.base, hull.step, hull.direction, 2 * hull.set_size)
        is_inside = True
        for i in range(hull.limits, hull.set_size):
            is_inside &= _gain(hull, hull.unknowns, i, eta) > 0.1 * _gain(hull, hull.base, i, eta)
        if is_inside:
            return
        hull.step *= 0.7


@inline
def advance(hull: Hull, goal: float, finest: float) -> bool:
    """Take one Newton step. Return False once the amplitude is at most the goal, or clearly stays above it."""
    value = _evaluate(hull)
    if hull.amplitude <= goal or hull.evaluations >= _MOST_EVALUATIONS or not abs(value) < math.inf:
        return False
    if hull.step and value > hull.value + 0.1 * hull.step * hull.slope:
        rise = value - hull.value - hull.step * hull.slope
        hull.step, hull.damping = hull.step * max(-0.5 * hull.step * hull.slope / rise, 0.15), hull.damping * 2
    else:
        hull.value, hull.damping = value, max(hull.damping * 0.3, 1e-3)
        _find_direction(hull)
        hull.step, room = 1.0, 1 - goal / hull.amplitude
        is_settled = -hull.slope < 0.3 * hull.accuracy or 2 * hull.accuracy - hull.slope < 0.5 * room
        is_settled &= hull.overshoot < hull.accuracy
        if is_settled and 1 - hull.reached / hull.amplitude < max(_TOLERANCE * hull.accuracy, room):
            if room > 2 * hull.accuracy or hull.accuracy <= finest:
                return False
            hull.accuracy, hull.step = max(min(0.25 * hull.accuracy, 0.3 * room), 0.1 * hull.accuracy, finest), 0.0
            return True
    _step_inside(hull)
    return True
