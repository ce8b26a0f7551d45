"""The most that each user alone can get. Each arc lies in the disc over its chord, so c lies in a sum of discs."""

import math

from ...._jit.compiler import inline, kernel
from ...._jit.memory import Floats
from ...._jit.ranks import largest_but
from ...._jit.simd import LANES, count_from, least, load, padded, pick, root, smaller, splat, store, where
from .state import Hull

EMPTY = 1e80
"""The bound of a node that holds no phases within the limits."""


@inline
def disc_of(arc: Floats) -> tuple[float, float, float]:
    """Return the centre and the radius of the disc over an arc's chord."""
    if arc[0] == arc[2] and arc[1] == arc[3]:
        return arc[0], arc[1], 0.0 if arc[0] or arc[1] else 1.0
    return (arc[0] + arc[2]) / 2, (arc[1] + arc[3]) / 2, math.sqrt((arc[0] - arc[2]) ** 2 + (arc[1] - arc[3]) ** 2) / 2


@inline
def disc_of_levels(hull: Hull, first: int, count: int) -> tuple[float, float, float]:
    """Do as `disc_of` for so many levels from the first on, with no root."""
    if count == hull.surface.levels:
        return 0.0, 0.0, 1.0
    middle, half = hull.surface.turns + 2 * (2 * first + count - 1), hull.surface.turns + 2 * (count - 1)
    return middle[0] * half[0], middle[1] * half[0], half[1]


@inline
def sums_at(hull: Hull, depth: int) -> Floats:
    return hull.sums + depth * 3 * padded(hull.surface.receivers)


@inline
def add_element(hull: Hull, out: Floats, sums: Floats, element: int, x: float, y: float, radius: float) -> None:
    room = padded(hull.surface.receivers)
    column = hull.surface.columns + element * 3 * room
    for k in range(0, room, LANES):
        re, im = load(column, k), load(column, room + k)
        store(out, k, load(sums, k) + re * x - im * y)
        store(out, room + k, load(sums, room + k) + re * y + im * x)
        store(out, 2 * room + k, load(sums, 2 * room + k) + load(column, 2 * room + k) * radius)


@kernel
def sum_afresh(hull: Hull) -> None:
    surface, room = hull.surface, padded(hull.surface.receivers)
    for k in range(room):
        hull.sums[k], hull.sums[room + k], hull.sums[2 * room + k] = 0.0, 0.0, surface.rounding[k]
    for element in range(surface.elements):
        x, y, radius = disc_of(hull.arcs + 4 * (surface.users + element))
        add_element(hull, hull.sums, hull.sums, element, x, y, radius)


@kernel
def _bound_by_needs(hull: Hull) -> float:
    return largest_but(hull.surface.quota, hull.need, min(hull.reach_bound, EMPTY))


@inline
def bound_by_reach(hull: Hull, depth: int, records: int) -> float:
    """Bound by the least reach of a user who must be served, or close the node if a disc lies beyond its limit."""
    surface, room, sums = hull.surface, padded(hull.surface.receivers), sums_at(hull, depth)
    reaches, users, spare = splat(math.inf), splat(0.0), surface.quota.spare
    for k in range(0, room, LANES):
        re, im, radius = load(sums, k), load(sums, room + k), load(sums, 2 * room + k)
        centre = root(re * re + im * im)
        reach = where(count_from(k) < surface.users, centre + radius, math.inf)
        reach = where(centre - radius > load(surface.limit, k), 0.0, reach)
        users, reaches = where(reach < reaches, count_from(k), users), smaller(reach, reaches)
        if spare:
            store(hull.need, k, 1.0 / (reach * reach))
    shortest = least(reaches)
    if records:
        hull.furthest = pick(reaches == shortest, users)
    if spare and shortest > 0:
        hull.reach_bound = _bound_by_needs(hull)
    else:
        hull.reach_bound = min(1 / (shortest * shortest), EMPTY)
    return hull.reach_bound
