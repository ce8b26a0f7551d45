"""The checked build's watch on a known feasible point: no cut, split or pruning may lose it.

Incumbents are usually optimal from the start, so a node that is closed wrongly changes no answer. Here the cutoff of
the nodes that hold the point is kept above its power, so they must survive until the relaxation is exact.
"""

from ..._jit.compiler import inline, kernel, shared
from ..._jit.memory import Floats
from ..._jit.pointers import CHECKED, alarm
from ..bounds.sectors import worst_cut
from ..branching.decisions import ANCHOR, DECISION, LEFT_OUT, OFF, ON, RAYS, SERVED, WEAKEST_LEFT_OUT, tag_of
from ..layout import dot
from .state import Dive

SLACK = 1e-9  # radians by which a point may miss a sector
TOLERANCE = 1e-6  # on powers and cuts, to cover that

_cut_off = alarm("a cut loses the known point")
_pruned = alarm("a bound prunes the known point")
_left_out = alarm("a split loses the known point")


@inline
def least_cutoff(dive: Dive) -> float:
    return dive.known.power * (1 + 3 * TOLERANCE) if dive.known.in_hand else 0.0


@inline
def _least_posed(dive: Dive) -> float:
    return dive.known.power * (1 + 3 * TOLERANCE)


@kernel
def _is_heir(dive: Dive, tag: int, subject: int, a: Floats) -> bool:
    """Say whether the point meets a decision, whose rays begin at `a`."""
    re, im, b = dive.known.c[2 * subject], dive.known.c[2 * subject + 1], a + 2
    slack = SLACK * (abs(re) + abs(im))
    if (dive.known.is_chosen[subject] == 0) != (tag in (LEFT_OUT, OFF)):
        return False
    if tag in (SERVED, LEFT_OUT, ON, OFF) or (tag == ANCHOR and not dive.known.is_anchored):
        return True
    ahead = (a[0] + b[0]) * re + (a[1] + b[1]) * im > 0
    return ahead and a[0] * im - a[1] * re >= -slack and b[1] * re - b[0] * im >= -slack


@kernel
def _meets(dive: Dive, decisions: Floats, count: int) -> bool:
    is_met = True
    for i in range(0, count * DECISION, DECISION):
        tag, subject, rays = int(decisions[i]), int(decisions[i + 1]), decisions + (i + 2)
        if tag != WEAKEST_LEFT_OUT:
            is_met &= _is_heir(dive, tag, subject, rays)
        for j in range(subject if tag == WEAKEST_LEFT_OUT else 0):
            is_met &= _is_heir(dive, LEFT_OUT, dive.users.by_weakness[j], rays)
    return is_met


@shared
def holds_the_point(dive: Dive) -> int:
    """Say whether the node whose decisions are in `dive.known` holds the known point."""
    return _meets(dive, dive.known.decisions, dive.known.decision_count)


@inline
def _is_child(dive: Dive, depth: int, subject: int, child: int) -> bool:
    return _is_heir(dive, tag_of(dive.path.tags[depth], child), subject, dive.path.rays + (depth * RAYS + 2 * child))


@shared
def _see_node(dive: Dive) -> None:
    known, path = dive.known, dive.path
    known.in_hand = known.power > 0 and _meets(dive, dive.orders.decisions, dive.orders.decision_count)
    for depth in range(path.depth + 1 if known.in_hand else 0):
        known.in_hand &= _is_child(dive, depth, path.user[depth], path.started[depth] - 1)
    if known.in_hand and known.meets_cuts:
        _cut_off(worst_cut(dive.sectors, known.x)[0] < -TOLERANCE * dot(known.x, known.x, dive.users.width) ** 0.5)


@shared
def _see_outcome(dive: Dive, children: int) -> None:
    known, heirs = dive.known, 0
    if known.in_hand:
        _pruned(dive.node.bound > known.power * (1 + TOLERANCE))
        known.settled |= children == 0
        for child in range(children):
            heirs += _is_child(dive, dive.path.depth + 1, dive.node.user, child)
        _left_out(children > 0 and heirs == 0)


@inline
def _ignore(dive: Dive, children: int = 0) -> float:
    return 0.0


least_posed = _least_posed if CHECKED else _ignore
"""As `least_cutoff`, but for a cutoff that stands for a whole dive."""
see_node = _see_node if CHECKED else _ignore
see_outcome = _see_outcome if CHECKED else _ignore
