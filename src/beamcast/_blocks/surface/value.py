"""The augmented Lagrangian of the least amplitude, and its slope by the beam and the angles.

Its value is the least of  p . a + |p - shift|^2 / (2 stiffness)  over weights p >= 0 that add up to 1.
"""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.memory import Floats
from ..._jit.simd import LANES, Vector, load, splat, store, total
from ..._solver.layout import dot
from .problem import SILENCE
from .state import Ascent


@inline
def times(a: Floats, j: int, lead: int, re: Vector, im: Vector) -> tuple[Vector, Vector]:
    """Return eight entries of a complex vector, times re + i im."""
    ar, ai = load(a, j), load(a, lead + j)
    return ar * re - ai * im, ar * im + ai * re


@inline
def put(a: Floats, j: int, lead: int, parts: tuple[Vector, Vector]) -> None:
    store(a, j, parts[0])
    store(a, lead + j, parts[1])


@inline
def _product(a: Floats, b: Floats, first: int, lead: int, sign: float) -> tuple[float, float]:
    """Return sum a b from `first` on; or with a sign of -1, sum conj(a) b."""
    rr = ii = ri = ir = splat(0.0)
    for j in range(first, lead, LANES):
        ar, ai, br, bi = load(a, j), load(a, lead + j), load(b, j), load(b, lead + j)
        rr, ii, ri, ir = rr + ar * br, ii + ai * bi, ri + ar * bi, ir + ai * br
    return total(rr - ii * sign), total(ri + ir * sign)


@kernel
def light(ascent: Ascent, point: Floats) -> None:
    """Set what falls on each element from the point's beam."""
    links, lead = ascent.links, ascent.links.lead
    for j in range(links.near, lead, LANES):
        re = im = splat(0.0)
        for a in range(links.antennas):
            more_re, more_im = times(links.columns + 2 * lead * a, j, lead, splat(point[a]), splat(point[lead + a]))
            re, im = re + more_re, im + more_im
        put(ascent.incident, j, lead, (re, im))


@kernel
def listen(ascent: Ascent, point: Floats) -> None:
    """Set x, c and the amplitudes."""
    links, lead, x = ascent.links, ascent.links.lead, ascent.x
    light(ascent, point)
    for j in range(0, links.near, LANES):
        put(x, j, lead, (load(point, j), load(point, lead + j)))
    for j in range(links.near, lead, LANES):
        put(x, j, lead, times(ascent.incident, j, lead, load(point, j), load(point, lead + j)))
    ascent.power = dot(x, x, 2 * lead)
    for k in range(links.users):
        gain = 0.0
        for row in range(k * links.layers, (k + 1) * links.layers):
            re, im = _product(links.rows + 2 * lead * row, x, 0, lead, 1.0)
            ascent.c[2 * row], ascent.c[2 * row + 1], gain = re, im, gain + re * re + im * im
        ascent.amplitude[k] = math.sqrt(gain / ascent.power + SILENCE) / ascent.level
    ascent.work += 60 + (links.users * links.layers + links.antennas + 12) * (8 + lead // 3)


@inline
def _weigh(ascent: Ascent) -> float:
    """Find the weights by Michelot's projection on the simplex, and return the value."""
    users, weight, floor, before = ascent.links.users, ascent.weight, -1e200, 0
    for k in range(users):
        weight[k] = ascent.shift[k] - ascent.stiffness * ascent.amplitude[k] if ascent.is_live[k] else -1e300
    for _ in range(users):
        count, sums = 0, -1.0
        for k in range(users):
            count, sums = count + (weight[k] > floor), sums + (weight[k] if weight[k] > floor else 0.0)
        if count == before or not count:
            break
        floor, before = sums / count, count
    ascent.mean = moved = 0.0
    for k in range(users):
        weight[k] = max(weight[k] - floor, 0.0)
        ascent.mean, moved = ascent.mean + weight[k] * ascent.amplitude[k], moved + (weight[k] - ascent.shift[k]) ** 2
    return ascent.mean + 0.5 * moved / ascent.stiffness


@inline
def _raised(ascent: Ascent, point: Floats, j: int) -> tuple[Vector, Vector]:
    """Return eight phases to the power of the levels, which is 1 at each level."""
    re, im, order = load(point, j), load(point, ascent.links.lead + j), 1
    while order < ascent.links.levels:
        re, im, order = re * re - im * im, 2.0 * re * im, 2 * order
    return re, im


@kernel
def value_at(ascent: Ascent, point: Floats) -> float:
    listen(ascent, point)
    links, nearness = ascent.links, splat(0.0)
    for j in range(links.near, links.lead if ascent.snap else 0, LANES):
        nearness += load(ascent.curvature, j) * (_raised(ascent, point, j)[0] - 1.0)
    return _weigh(ascent) + ascent.snap * total(nearness) / max(links.levels, 1) ** 2


@kernel
def form_pull(ascent: Ascent) -> None:
    links, lead, pull = ascent.links, ascent.links.lead, ascent.pull
    for j in range(0, 2 * lead, LANES):
        store(pull, j, 0.0)
    for k in range(links.users):
        share = ascent.weight[k] / (ascent.amplitude[k] * ascent.level**2 * ascent.power)
        for row in range(k * links.layers, (k + 1) * links.layers if share else 0):
            re, im, a = share * ascent.c[2 * row], share * ascent.c[2 * row + 1], links.rows + 2 * lead * row
            for j in range(0, lead, LANES):
                ar, ai = load(a, j), load(a, lead + j)
                put(pull, j, lead, (load(pull, j) + ar * re + ai * im, load(pull, lead + j) + ar * im - ai * re))


@kernel
def form_slope(ascent: Ascent) -> None:
    """Write the slope at the point, whose value was the last to be taken."""
    links, lead, pull, slope, x = ascent.links, ascent.links.lead, ascent.pull, ascent.slope, ascent.x
    form_pull(ascent)
    cost = ascent.mean / ascent.power  # of |x|^2 / 2
    for j in range(links.near, lead, LANES):
        re, im = load(pull, j) - load(x, j) * cost, load(pull, lead + j) - load(x, lead + j) * cost
        store(slope, j, im * load(x, j) - re * load(x, lead + j))
        if ascent.snap:
            draw = load(ascent.curvature, j) * _raised(ascent, ascent.point, j)[1] * (ascent.snap / links.levels)
            store(slope, j, load(slope, j) - draw)
        by_re, by_im = times(ascent.point, j, lead, re, 0.0 - im)
        put(pull, j, lead, (by_re, 0.0 - by_im))  # the slope by what falls on the element
    for a in range(links.antennas):
        re, im = _product(links.columns + 2 * lead * a, pull, links.near, lead, -1.0)
        slope[a], slope[lead + a] = pull[a] + re - cost * x[a], pull[lead + a] + im - cost * x[lead + a]
    ascent.work += 60 + (links.users * links.layers + links.antennas + 12) * (4 + lead // 3)
