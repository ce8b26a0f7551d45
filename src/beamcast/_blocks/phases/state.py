"""The weights that the heuristics for phases have in hand, and what the receivers get from them."""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.ranks import largest_but
from ..._jit.simd import LANES, Vector, load, pad, root, store
from .surface import Surface, received


class Phases(Struct):
    surface: Surface
    re: Floats  # by element: the weights in hand
    im: Floats
    c_re: Floats  # by receiver
    c_im: Floats
    need: Floats  # by user: 1 / |c|^2
    threshold: float  # the need above which a user is left out
    is_within: int  # whether the weights keep to the limits

    # Keeping to the limits. Each has two unknowns, for Re c and Im c.
    pulls: Floats  # the ascent's multipliers
    jacobian: Floats  # [unknown, lead]: of c, by each phase
    held: Ints  # the limits that a restoration has met
    matrix: Floats
    factor: Floats
    pivots: Floats
    residual: Floats
    # The ascent.
    multiplier: Floats  # by user
    stiffness: Floats
    slopes: Floats  # [user, lead]: of its amplitude, by each phase
    ease: Floats  # by element: the inverse of its curvature
    turn: Floats
    momentum: Floats
    damping: float
    amplitude: float  # at the last step
    work: int  # of the last restoration
    idle: int  # steps since the last gain
    # The tabu search.
    level: Ints  # by element
    free_at: Floats  # the move from which it may change again
    moves_left: int
    moves: int


def new_phases(surface: Surface) -> Phases:
    unknowns = 2 * (surface.receivers - surface.users)
    size = pad(unknowns) + LANES
    return Phases(
        surface=surface,
        threshold=math.inf,
        jacobian=unknowns * surface.lead,
        **dict.fromkeys(["pulls", "held", "pivots", "residual"], size),
        **dict.fromkeys(["matrix", "factor"], size * size * (unknowns > 0)),
        **dict.fromkeys(["re", "im", "ease", "turn", "momentum", "level", "free_at"], surface.lead),
        **dict.fromkeys(["c_re", "c_im", "need", "multiplier", "stiffness"], pad(surface.receivers)),
        slopes=surface.users * surface.lead,
    )


@inline
def turn_weights(phases: Phases, n: int, angle: Vector) -> None:
    """Turn the eight weights from n on by about this angle."""
    re, im = load(phases.re, n), load(phases.im, n)
    re, im = re - im * angle, im + re * angle
    inverse = 1.0 / root(re * re + im * im + 1e-200)
    store(phases.re, n, re * inverse)
    store(phases.im, n, im * inverse)


@inline
def is_served(phases: Phases, user: int) -> bool:
    return phases.need[user] <= phases.threshold


@inline
def allowed(surface: Surface, receiver: int) -> float:
    """Return the most amplitude that keeps to a limit whatever the rounding."""
    return surface.limit[receiver] - 2 * surface.rounding[receiver]


@kernel
def rank_users(phases: Phases) -> float:
    """From c, choose whom to serve and check the limits. Return the least |c| of those who are served."""
    surface, least = phases.surface, math.inf
    phases.is_within = 1
    for k in range(surface.users, surface.receivers):
        phases.is_within &= phases.c_re[k] ** 2 + phases.c_im[k] ** 2 <= allowed(surface, k) ** 2
    if not surface.quota.spare:
        for k in range(surface.users):
            least = min(least, phases.c_re[k] ** 2 + phases.c_im[k] ** 2)
        return math.sqrt(least)
    for k in range(surface.users):
        phases.need[k] = 1 / (phases.c_re[k] ** 2 + phases.c_im[k] ** 2 + 1e-200)
    phases.threshold = largest_but(surface.quota, phases.need, min(phases.threshold, 1e200))
    return phases.threshold**-0.5


@kernel
def least_amplitude(phases: Phases) -> float:
    """Set what each receiver gets, c, and do as `rank_users`."""
    for k in range(phases.surface.receivers):
        phases.c_re[k], phases.c_im[k] = received(phases.surface, k, phases.re, phases.im)
    return rank_users(phases)
