"""The tree for many elements, or discrete phases. Its subjects are the users, and then the elements.

A range of levels has rays that lie between levels. The root of a discrete problem keeps only one
turn of the levels, since turning all weights by a level changes nothing.
"""

import math

from ...._jit.compiler import inline, kernel, overrides
from ...._jit.memory import Floats
from ...._solver.bounds.sectors import anchor_of, unit
from ...._solver.branching.decisions import DECISION, LEVELS, SECTOR, TAG_BITS
from ...._solver.branching.split import split_arc, split_sector
from ...._solver.dive.state import Dive
from ...._solver.dive.tree import branch, child_rays, close_split, enter_child, enter_top, next_rays
from .reach import add_element, disc_of, disc_of_levels, sum_afresh, sums_at
from .state import ARC, Hull, has_arc, set_arc, set_levels, shape_element

TURN_MARGIN = 1e-9  # radians
_ALL_LEVELS = sum(LEVELS << TAG_BITS * child for child in range(4))


@inline
def _level_after(hull: Hull, x: float, y: float) -> int:
    levels = hull.surface.levels
    return int(math.atan2(y, x) * levels / (2 * math.pi) + levels + 1) & levels - 1


@kernel
def _confine(hull: Hull, subject: int, rays: Floats) -> None:
    surface, element = hull.surface, subject - hull.surface.users
    if element < 0 and not has_arc(hull, subject):
        if hull.set_size == hull.most_in_set:
            return
        hull.working[hull.set_size], hull.set_size = subject, hull.set_size + 1
    if element >= 0 and surface.levels:
        first = _level_after(hull, rays[0], rays[1])
        set_levels(hull, element, first, (_level_after(hull, rays[2], rays[3]) - first - 1 & surface.levels - 1) + 1)
    else:
        set_arc(hull, subject, rays[0], rays[1], rays[2], rays[3])


@overrides(enter_top)
def enter_arcs(dive: Dive) -> None:
    hull, surface, listed = dive.hull, dive.hull.surface, dive.orders.decisions
    for i in range((surface.users + surface.elements) * ARC):
        hull.arcs[i] = 0.0
    for n in range(surface.elements):
        hull.first_level[n], hull.level_count[n] = 0, surface.levels
    hull.set_size, hull.anchor = hull.limits, anchor_of(dive.users, listed, dive.orders.decision_count)
    if not surface.levels:
        hull.working[hull.limits], hull.set_size = hull.anchor, hull.limits + 1
        set_arc(hull, hull.anchor, 1.0, 0.0, 1.0, 0.0)
    for i in range(0, dive.orders.decision_count * DECISION, DECISION):
        if listed[i] == SECTOR or listed[i] == LEVELS:
            _confine(hull, int(listed[i + 1]), listed + (i + 2))
    for n in range(surface.elements):
        shape_element(hull, n)
    sum_afresh(hull)
    dive.node.distance = math.inf
    dive.tally.work += surface.elements * (20 + surface.users)


@inline
def _pieces(count: int, levels: int) -> int:
    return min(count, 4) if count == levels else 2


@inline
def _split_levels(hull: Hull, element: int, rays: Floats) -> int:
    """Write the rays that split an element's levels. Two lie too far apart, so there the outer rays lean inwards."""
    surface, first, count = hull.surface, hull.first_level[element], hull.level_count[element]
    children = _pieces(count, surface.levels)
    for i in range(children + 1):
        half_step = 2 * (first + (count >> (children >> 1)) * i) - 1 & 2 * surface.levels - 1
        rays[2 * i], rays[2 * i + 1] = surface.turns[2 * half_step], surface.turns[2 * half_step + 1]
    if surface.levels == 2:
        rays[0], rays[1], rays[4], rays[5] = 0.6, -0.8, -0.6, -0.8
    return children


@kernel
def _split_root(dive: Dive, rays: Floats) -> int:
    """Split a discrete problem's root into one level of the first element, or a user's one turn around zero."""
    hull, levels = dive.hull, dive.hull.surface.levels
    if dive.node.user >= hull.surface.users:
        dive.node.user = hull.surface.users
        _split_levels(hull, 0, rays)
        rays[2], rays[3] = hull.surface.turns[2], hull.surface.turns[3]
        return 1
    dive.node.user, angle = hull.anchor, math.pi / levels + TURN_MARGIN
    rays[0], rays[1], rays[2], rays[3] = math.cos(angle), -math.sin(angle), 1.0, 0.0
    rays[4], rays[5] = rays[0], -rays[1]
    return 2


@overrides(branch)
def split_subject(dive: Dive) -> int:
    hull, subject, rays = dive.hull, dive.node.user, next_rays(dive)
    has_levels = hull.surface.levels > 0 and subject >= hull.surface.users
    dive.path.tags[dive.path.depth + 1] = _ALL_LEVELS if has_levels else SECTOR
    is_first = dive.path.depth < 0 and not dive.orders.decision_count
    if hull.surface.levels and (is_first if hull.surface.enumerates else hull.set_size == hull.limits):
        return _split_root(dive, rays)
    if has_levels:
        return _split_levels(hull, subject - hull.surface.users, rays)
    x, y = unit(hull.towards_x, hull.towards_y)
    if has_arc(hull, subject):
        return split_sector(hull.arcs + subject * ARC, x, y, -1.0, rays)
    return split_arc(x, y, -1.0, rays)


@inline
def _save_arc(hull: Hull, depth: int, subject: int) -> None:
    for i in range(ARC):
        hull.saved_arcs[depth * ARC + i] = hull.arcs[subject * ARC + i]
    if subject >= hull.surface.users:
        element, saved = subject - hull.surface.users, hull.saved_levels + 2 * depth
        saved[0], saved[1] = hull.first_level[element], hull.level_count[element]


@overrides(enter_child)
def enter_arc(dive: Dive, child: int) -> None:
    hull, surface, depth = dive.hull, dive.hull.surface, dive.path.depth
    subject, children = dive.path.user[depth], dive.path.children[depth]
    element = subject - surface.users
    if child == 0:
        _save_arc(hull, depth, subject)
    if element >= 0 and surface.levels:
        first, whole = hull.saved_levels[2 * depth], hull.saved_levels[2 * depth + 1]
        count = whole >> (children >> 1) if children > 1 else 1
        set_levels(hull, element, first + child * count, count)
        x, y, radius = disc_of_levels(hull, first + child * count, count)
        x0, y0, radius0 = disc_of_levels(hull, first, whole)
    else:
        _confine(hull, subject, child_rays(dive, child))
        if element < 0:
            return
        (x, y, radius), (x0, y0, radius0) = disc_of(hull.arcs + subject * ARC), disc_of(hull.saved_arcs + depth * ARC)
    add_element(hull, sums_at(hull, depth + 1), sums_at(hull, depth), element, x - x0, y - y0, radius - radius0)
    if not surface.enumerates:
        shape_element(hull, element)


@overrides(close_split)
def restore_arc(dive: Dive) -> None:
    hull, depth, subject = dive.hull, dive.path.depth, dive.path.user[dive.path.depth]
    saved, element = hull.saved_arcs + depth * ARC, subject - hull.surface.users
    set_arc(hull, subject, saved[0], saved[1], saved[2], saved[3])
    if element < 0:
        hull.set_size -= not has_arc(hull, subject)
        return
    hull.first_level[element] = hull.saved_levels[2 * depth]
    hull.level_count[element] = hull.saved_levels[2 * depth + 1]
    if not hull.surface.enumerates:
        shape_element(hull, element)
