"""The memory of the heuristics for phase-only weights."""

from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import pad
from .surface import Surface


class Phases(Struct):
    surface: Surface
    re: Floats  # by element: the weights in hand
    im: Floats
    c_re: Floats  # by user
    c_im: Floats
    # The ascent.
    multiplier: Floats  # by user
    stiffness: Floats
    slopes: Floats  # [user, lead]: of its amplitude, by each phase
    ease: Floats  # by element: the inverse of its curvature
    turn: Floats
    momentum: Floats
    damping: float
    amplitude: float  # at the last step
    idle: int  # steps since the last gain
    # The tabu search.
    level: Ints  # by element
    free_at: Floats  # the move from which it may change again
    moves_left: int
    moves: int


def new_phases(surface: Surface) -> Phases:
    return Phases(
        surface=surface,
        **dict.fromkeys(["re", "im", "ease", "turn", "momentum", "level", "free_at"], surface.lead),
        **dict.fromkeys(["c_re", "c_im", "multiplier", "stiffness"], pad(surface.users)),
        slopes=surface.users * surface.lead,
    )
