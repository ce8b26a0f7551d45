"""The `ProblemKernels` for few elements with continuous phases. Each element is one more user, after the real ones."""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.memory import Floats
from ..._jit.simd import Vector, count_from, where
from ..._solver.bounds.discs import add_disc
from ..._solver.bounds.qp import tangents
from ..._solver.bounds.sectors import unit
from ..._solver.dive.state import Dive
from ..._solver.layout import Users
from ..multicast import kernels as plain
from . import growth, phase_ladder
from . import starts as phase_starts

relaxation, border, EFFORT = phase_ladder, growth, 3
polish, try_start, queue_tangent = phase_starts.polish, phase_starts.try_start, tangents.queue_tangent
open_split, close_split, branch, enter_child = plain.open_split, plain.close_split, plain.branch, plain.enter_child

_OVERSHOOT = 5e-3  # of an element's disc, which only prunes
_ELEMENT_WEIGHT = 0.15  # fitted to node counts


@kernel
def feasible_power(users: Users, x: Floats, re: Floats, im: Floats) -> float:
    """Of the phases of x."""
    surface, least = users.surface, math.inf
    for n in range(surface.elements):
        re[n], im[n] = unit(x[2 * n], x[2 * n + 1])
    for k in range(surface.users):
        row, cr, ci = surface.rows + 3 * k * surface.lead, 0.0, 0.0
        for n in range(surface.elements):
            cr, ci = (
                cr + row[n] * re[n] - row[surface.lead + n] * im[n],
                ci + row[n] * im[n] + row[surface.lead + n] * re[n],
            )
        least = min(least, cr * cr + ci * ci)
    return 1 / least


@inline
def weigh(users: Users, first: int, scores: Vector) -> Vector:
    return scores * where(count_from(first) < users.surface.users, 1.0, _ELEMENT_WEIGHT)


@inline
def enter_top(dive: Dive) -> None:
    discs, dive.sectors.discs.count = dive.sectors.discs, 0
    for element in range(dive.users.surface.users, dive.users.count):
        add_disc(discs, element)
    discs.tolerance = _OVERSHOOT
    phase_ladder.set_level(dive)
    plain.enter_top(dive)
