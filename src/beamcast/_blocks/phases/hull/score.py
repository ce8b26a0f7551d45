"""Whether to branch on a user's phase or an element's, from the hull bound's point."""

import math

from ...._jit.compiler import inline, kernel
from ...._solver.dive.state import Dive
from ...choice.state import may_leave
from ..surface import received
from .reach import disc_of
from .state import Hull, has_arc

_SHARE, _NEGLIGIBLE = 0.8, 0.01  # of the gap; the first is fitted to node counts


@inline
def _loosest_element(hull: Hull) -> int:
    """Return the element furthest inside its hull, weighed by its strength; with levels, the furthest from them."""
    surface, best, chosen = hull.surface, 0.0, -1
    for n in range(surface.elements):
        inside = 1 - hull.x_re[n] ** 2 - hull.x_im[n] ** 2
        if surface.levels:
            inside = max(inside, 1e-6 * (hull.level_count[n] - 1) ** 2 / surface.levels**2) * (hull.level_count[n] > 1)
        if inside > 1e-13 * (not surface.levels) and inside * (surface.strength[n] + 1e-30) > best:
            best, chosen = inside * (surface.strength[n] + 1e-30), surface.users + n
    return chosen


@kernel
def _most_short(dive: Dive, enough: float, passes_over: bool) -> tuple[int, float, float, int]:
    """Return the user who is furthest short, its score, the least amplitude, and how many were passed over.

    Those are users who get less than enough, and may be left out.
    """
    hull, surface, best, chosen, least, passed = dive.hull, dive.hull.surface, 0.0, -1, math.inf, 0
    for k in range(surface.users):
        if dive.users.spare and dive.choices.is_left_out[k]:
            continue
        re, im = received(surface, k, hull.x_re, hull.x_im)
        modulus = math.sqrt(re * re + im * im)
        if passes_over and modulus < enough and may_leave(dive.choices, k):
            passed += 1
            continue
        score, least = hull.amplitude - modulus, min(least, modulus)
        if has_arc(hull, k):
            arc = hull.arcs + 4 * k
            span = (arc[0] - arc[2]) ** 2 + (arc[1] - arc[3]) ** 2
            score = min(score, hull.amplitude * span / 6)
        elif hull.set_size == hull.most_in_set:
            continue
        if score > best:
            best, chosen, hull.towards_x, hull.towards_y = score, k, re, im
    hull.work += surface.users * surface.lead // 2
    return chosen, best, least, passed


@kernel
def choose_subject(dive: Dive, goal: float) -> tuple[int, float]:
    """Return what to split, and the least amplitude. A user is chosen while its shortfall is most of the gap."""
    hull, surface = dive.hull, dive.hull.surface
    enough = hull.amplitude - _SHARE * (hull.amplitude - goal)
    chosen, best, least, passed = _most_short(dive, enough, dive.users.spare > 0)
    if passed and passed > dive.choices.spare:
        chosen, best, least, passed = _most_short(dive, enough, False)
    if best > _SHARE * (hull.amplitude - goal):
        return chosen, least
    element = _loosest_element(hull)
    if element >= 0:
        hull.towards_x, hull.towards_y = hull.x_re[element - surface.users], hull.x_im[element - surface.users]
    return element if element >= 0 else chosen if best > _NEGLIGIBLE * (hull.amplitude - goal) else -1, least


@kernel
def widest_element(hull: Hull) -> int:
    """Return the element to split if the node's point says nothing. Narrow arcs bring the reach down to the truth."""
    surface, widest, chosen = hull.surface, 0.0, -1
    for n in range(surface.elements):
        width = disc_of(hull.arcs + 4 * (surface.users + n))[2] * surface.strength[n]
        widest, chosen = (width, surface.users + n) if width > widest else (widest, chosen)
    return chosen
