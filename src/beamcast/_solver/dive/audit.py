"""The checked build's watch on a known feasible point: no cut, split or pruning may lose it.

Incumbents are usually optimal from the start, so a node that is closed wrongly changes no answer. Here the cutoff of
the nodes that hold the point is kept above its power, so they must survive until the relaxation is exact.
"""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.memory import Floats
from ..._jit.pointers import CHECKED, alarm
from ..bounds.sectors import SECTOR, worst_cut
from ..branching.split import RAYS, has_sector, serves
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
def _least_level(dive: Dive) -> float:
    return dive.known.power * (1 + 3 * TOLERANCE)


@kernel
def _received(dive: Dive, user: int) -> tuple[float, float]:
    users, x, re, im = dive.users, dive.known.x, 0.0, 0.0
    if not (users.elements and users.count == users.surface.users):
        row = users.rows + 2 * users.width * user
        return dot(row, x, users.width), dot(row + users.width, x, users.width)
    if user >= users.count:
        return x[2 * (user - users.count)], x[2 * (user - users.count) + 1]
    row, lead = users.surface.rows + 3 * user * users.surface.lead, users.surface.lead
    for n in range(users.elements):
        re, im = (
            re + row[n] * x[2 * n] - row[lead + n] * x[2 * n + 1],
            im + row[n] * x[2 * n + 1] + row[lead + n] * x[2 * n],
        )
    return re, im


@kernel
def _is_heir(dive: Dive, user: int, rays: Floats, child: int) -> bool:
    """Whether this child of a split holds the point."""
    (re, im), a = _received(dive, user), rays + 2 * child
    slack, b = SLACK * (abs(re) + abs(im)), a + 2 if 2 * child + 2 < RAYS else rays
    if dive.users.spare:
        room = math.sqrt(re * re + im * im) - dive.users.radius[user]
        if not serves(rays, child):
            return room < -slack
        if room < -slack or not has_sector(a):
            return room >= -slack
    ahead = (a[0] + b[0]) * re + (a[1] + b[1]) * im > 0
    return ahead and a[0] * im - a[1] * re >= -slack and b[1] * re - b[0] * im >= -slack


@kernel
def _see_node(dive: Dive) -> None:
    known, path, listed = dive.known, dive.path, dive.orders.sectors
    known.in_hand = known.power > 0
    for i in range(0, dive.orders.sector_count * SECTOR, SECTOR):
        user = int(listed[i])
        for j in range(-user if user < 0 else 1):
            known.in_hand &= _is_heir(dive, dive.users.by_weakness[j] if user < 0 else user, listed + (i + 1), 0)
    for depth in range(path.depth + 1 if known.in_hand else 0):
        known.in_hand &= _is_heir(dive, path.user[depth], path.rays + depth * RAYS, path.started[depth] - 1)
    if known.in_hand and not dive.users.elements:
        _cut_off(worst_cut(dive.sectors, known.x)[0] < -TOLERANCE * dot(known.x, known.x, dive.users.width) ** 0.5)


@kernel
def _see_outcome(dive: Dive, children: int) -> None:
    known, rays = dive.known, dive.path.rays + (dive.path.depth + 1) * RAYS
    if not known.in_hand:
        return
    _pruned(dive.node.bound > known.power * (1 + TOLERANCE))
    known.settled |= children == 0
    heirs = 0
    for child in range(children):
        heirs += _is_heir(dive, dive.node.user, rays, child)
    _left_out(children > 0 and heirs == 0)


least_level = _least_level if CHECKED else inline(lambda dive: 0.0)
"""For a cutoff that stands for a whole dive."""
see_node = _see_node if CHECKED else inline(lambda dive: None)
see_outcome = _see_outcome if CHECKED else inline(lambda dive, children: None)
