"""The hull bounds at the node in hand."""

import math

from ...._jit.compiler import inline, kernel, overrides
from ...._jit.simd import padded
from ...._solver.dive.incumbents import cutoff, offer
from ...._solver.dive.ladder import bound_node, write_terms
from ...._solver.dive.qp_node import qp_bound
from ...._solver.dive.record import write_term
from ...._solver.dive.state import Dive
from ...._solver.layout import copy
from . import dual
from .reach import EMPTY, bound_by_reach, sums_at
from .score import choose_subject, widest_element
from .state import Hull

REACH = -1.0
"""In a term's place for mu, this says that its receiver is out of reach."""
_FINEST = 0.03  # of the gap


@overrides(bound_node)
def bound_by_hull(dive: Dive, is_new: bool) -> bool:
    hull, node = dive.hull, dive.node
    if is_new:
        hull.amplitude, hull.evaluations, node.user = math.inf, -1, -1
        depth, receivers = dive.path.depth, hull.surface.receivers
        if depth >= 0 and dive.path.user[depth] < hull.surface.users:
            copy(sums_at(hull, depth + 1), sums_at(hull, depth), 3 * padded(receivers))
        node.bound = max(node.bound, bound_by_reach(hull, depth + 1, dive.orders.records))
        dive.tally.work += 25 + receivers * (1 + 2 * (dive.users.spare > 0))
    if dive.node.bound >= cutoff(dive):
        return True
    if dive.hull.surface.enumerates:
        _choose_element(dive)
        return True
    return _advance_dual(dive)


@inline
def _choose_element(dive: Dive) -> None:
    """Branch on the strongest element with the most levels left. They are split in turn, so it follows the last."""
    hull, surface, path = dive.hull, dive.hull.surface, dive.path
    element = path.user[path.depth] - surface.users + 1 if path.depth >= 0 else surface.elements
    if element == surface.elements or hull.level_count[element] == 1:
        element = _widest(dive)
    if element >= 0:
        dive.node.user = surface.users + element


@kernel
def _widest(dive: Dive) -> int:
    """Return the element with the widest choice left. If every element has its level, offer the point instead."""
    hull, surface, widest, chosen = dive.hull, dive.hull.surface, 0.0, -1
    for n in range(surface.elements):
        width = (hull.level_count[n] - 1) * (surface.strength[n] + 1e-30)
        widest, chosen = (width, n) if width > widest else (widest, chosen)
        turn = surface.turns + 4 * hull.first_level[n]
        hull.point[2 * n], hull.point[2 * n + 1] = turn[0], turn[1]
    if chosen < 0:
        offer(dive, hull.point)
    return chosen


@kernel
def _advance_dual(dive: Dive) -> bool:
    hull, node, depth, goal = dive.hull, dive.node, dive.path.depth + 1, cutoff(dive) ** -0.5
    if hull.set_size == hull.limits:
        node.user = hull.anchor
        return True
    if hull.evaluations < 0:
        amplitude = node.bound**-0.5
        dual.begin(hull, depth, amplitude, max(min(0.2 * (1 - goal / amplitude), 0.02), _FINEST * dive.orders.gap))
    hull.work = 0
    goes_on = dual.advance(hull, goal, _FINEST * dive.orders.gap) and not dive.orders.hurry
    node.bound = max(node.bound, hull_bound(dive))
    if not goes_on and node.bound < cutoff(dive):
        _look_around(dive, goal)
        if node.user < 0 and hull.accuracy > _FINEST * dive.orders.gap and not dive.orders.hurry:  # nothing to split
            hull.accuracy, hull.step, goes_on = hull.accuracy / 10, 0.0, True
        elif node.user < 0:
            node.user = widest_element(hull)
    dive.tally.work += hull.work
    return not goes_on


@inline
def _look_around(dive: Dive, goal: float) -> None:
    hull, surface = dive.hull, dive.hull.surface
    dual.keep(hull, dive.path.depth + 1)
    dive.node.user, amplitude = choose_subject(dive, goal)
    for n in range(surface.elements):
        hull.point[2 * n], hull.point[2 * n + 1] = hull.x_re[n], hull.x_im[n]
    is_new = dive.node.user < 0 or dive.path.depth < 0 or dive.path.user[dive.path.depth] < surface.users
    if (amplitude * amplitude * dive.incumbent.power > 1 and is_new) or dive.tally.heuristic_credit > 0:
        offer(dive, hull.point)


@overrides(qp_bound)
def hull_bound(dive: Dive) -> float:
    return max(dive.hull.reach_bound, min(1 / (dive.hull.amplitude * dive.hull.amplitude), EMPTY))


@inline
def _name_of(hull: Hull, receiver: int) -> int:
    """Return a receiver's place among the rows of the QP, by which the log knows it."""
    users = hull.surface.users
    return receiver if receiver < users else padded(users + hull.surface.elements) + receiver - users


@overrides(write_terms)
def write_hull_terms(dive: Dive) -> float:
    """Log each pull as g = y_chord m + y_a (i a), or with -i b if q < 0. The chord's normal is a + b = 2 cos m."""
    hull, bound = dive.hull, hull_bound(dive)
    if bound == hull.reach_bound:
        for k in range(hull.surface.receivers):
            if hull.need[k] >= bound if dive.users.spare and bound < EMPTY else k == hull.furthest:
                write_term(dive, 0, _name_of(hull, k), REACH, (0.0, 0.0, 0.0))
        return bound
    for i in range(hull.limits):
        write_term(dive, 0, -1 - _name_of(hull, hull.working[i]), 0.0, (hull.best[2 * i], hull.best[2 * i + 1], 0.0))
    for i in range(hull.limits, hull.set_size):
        p, q, cosine, sine = hull.best[2 * i], hull.best[2 * i + 1], hull.sectors[4 * i + 2], hull.sectors[4 * i + 3]
        y = max(q, 0.0) / cosine, max(-q, 0.0) / cosine, max(p - abs(q) * sine / cosine, 0.0) / cosine
        write_term(dive, 0, hull.working[i], 0.0, y)
    return bound
