"""The memory of the hull bounds, and the constraints of the current node."""

import math

import numpy as np

from ...._jit.compiler import inline, kernel
from ...._jit.memory import Floats, Ints, Struct
from ...._jit.simd import LANES, pad
from ..surface import Surface

ARC = 4  # doubles: the two rays, or zeros for every phase
MOST_IN_SET = 48
_ANY_PHASE = -2.0  # as a cosine


class Hull(Struct):
    """The state of the hull bounds. A subject, which is what a node can confine, is a user or then an element."""

    surface: Surface
    arcs: Floats  # [subject, ARC]. An element with levels has those on its rays and between them
    first_level: Ints  # by element
    level_count: Ints
    centre_x: Floats  # by element, as are the three below: its arc's bisector, and half its angle
    centre_y: Floats
    cosine: Floats
    sine: Floats
    saved_arcs: Floats  # [depth, ARC], as they were before each split
    saved_levels: Ints  # [depth, 2]
    sums: Floats  # [depth, (Re, Im, radius), receivers padded]: a disc around each c
    furthest: int  # the user with the least reach, or a receiver that is beyond its limit
    reach_bound: float
    need: Floats  # by user: 1 / reach^2, if some may be left out
    # The working set is the limits, and then the users with a sector.
    # Their unknowns are p and q in turn, for g = (p + i q) * bisector.
    anchor: int
    limits: int
    set_size: int
    most_in_set: int
    working: Ints
    sectors: Floats  # [working set, (bisector x, y, cosine, sine)]
    pulls: Floats  # [depth, working set, 2]: g
    unknowns: Floats
    base: Floats  # where the line search began
    best: Floats
    direction: Floats
    gradient: Floats
    matrix: Floats
    factor: Floats
    pivots: Floats
    x_re: Floats  # by element: the relaxation's point
    x_im: Floats
    bends: Floats  # [(Re, Im, across), lead]: the directions and sizes of its change with v
    images: Floats  # [unknown, 2, lead]
    point: Floats
    towards_x: float  # the phase, at that point, of the subject to split
    towards_y: float
    accuracy: float  # relative, to which the problem is smoothed
    scale: float  # about the amplitude
    damping: float
    amplitude: float  # the best bound so far
    reached: float  # about the amplitude that the point gives the working set within its sectors
    overshoot: float  # of the point's worst limit, over what random phases would give there
    value: float
    slope: float
    step: float
    evaluations: int
    work: int


def new_hull(surface: Surface, depths: int) -> Hull:
    lead, limits = surface.lead, surface.receivers - surface.users
    most = 0 if surface.enumerates else limits + min(surface.users, MOST_IN_SET)
    size = pad(2 * most) + LANES
    hull = Hull(
        surface=surface,
        arcs=(surface.users + surface.elements) * ARC,
        **dict.fromkeys(["first_level", "level_count", "centre_x", "centre_y", "cosine", "sine", "x_re", "x_im"], lead),
        saved_arcs=depths * ARC,
        saved_levels=depths * 2,
        sums=(depths + 1) * 3 * pad(surface.receivers),
        need=pad(surface.receivers),
        limits=min(limits, most),
        most_in_set=most,
        working=most,
        sectors=4 * most,
        pulls=(depths + 1) * size,
        **dict.fromkeys(["unknowns", "base", "best", "direction", "gradient", "pivots"], size),
        **dict.fromkeys(["matrix", "factor"], size * size),
        bends=3 * lead,
        images=4 * most * lead,
        point=2 * lead,
    )
    hull.cosine[:], hull.centre_x[:] = 1.0, 1.0
    hull.sectors[::4] = hull.sectors[2::4] = 1.0
    hull.working[: hull.limits] = surface.users + np.arange(hull.limits)
    return hull


@inline
def has_arc(hull: Hull, subject: int) -> bool:
    return hull.arcs[subject * ARC] != 0 or hull.arcs[subject * ARC + 1] != 0


@inline
def bisect(arc: Floats) -> tuple[float, float, float, float]:
    """Return the bisector of an arc of at most half a circle, and the cosine and sine of half its angle."""
    ax, ay, bx, by = arc[0], arc[1], arc[2], arc[3]
    x, y = ax + bx + by - ay, ay + by + ax - bx  # a + b and the quarter turn of a - b both point along it
    inverse = 1 / math.sqrt(x * x + y * y)
    return x * inverse, y * inverse, (x * ax + y * ay) * inverse, abs(y * ax - x * ay) * inverse


@inline
def set_arc(hull: Hull, subject: int, ax: float, ay: float, bx: float, by: float) -> None:
    arc = hull.arcs + subject * ARC
    arc[0], arc[1], arc[2], arc[3] = ax, ay, bx, by


@inline
def set_levels(hull: Hull, element: int, first: int, count: int) -> None:
    surface, turns = hull.surface, hull.surface.turns
    hull.first_level[element], hull.level_count[element] = first, count
    a, b = turns + 4 * first, turns + 4 * (first + count - 1)
    if count == surface.levels:
        set_arc(hull, surface.users + element, 0.0, 0.0, 0.0, 0.0)
    else:
        set_arc(hull, surface.users + element, a[0], a[1], b[0], b[1])


@kernel
def shape_element(hull: Hull, element: int) -> None:
    """Restate an element's arc as its bisector and half angle, which `dual` works with."""
    subject = hull.surface.users + element
    shape = bisect(hull.arcs + subject * ARC) if has_arc(hull, subject) else (1.0, 0.0, _ANY_PHASE, 0.0)
    hull.centre_x[element], hull.centre_y[element], hull.cosine[element], hull.sine[element] = shape
