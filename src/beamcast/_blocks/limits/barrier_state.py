"""The memory of the local solver for problems with limits."""

from ..._jit.memory import Floats, Struct
from ..._jit.simd import pad
from ..._solver.layout import Users

EXTRA_ROWS = 3  # of the Newton matrix's factors, beside two for each receiver


class Barrier(Struct):
    """Constraint i is g_i = sense_i (|c_i|^2 - square_i) + rate_i s >= 0. The last, s >= |x|^2, has no receiver."""

    x: Floats
    s: float  # the objective
    sense: Floats  # 1 for a user, -1 for a limit, 0 for padding
    square: Floats
    rate: Floats
    re: Floats
    im: Floats
    g: Floats
    slack: Floats
    multiplier: Floats
    slack_change: Floats
    multiplier_change: Floats
    x_change: Floats
    s_change: float
    left: Floats  # [EXTRA_ROWS, width]
    right: Floats  # [2 * receivers + EXTRA_ROWS, width]
    matrix: Floats
    factor: Floats
    pivots: Floats
    curvature: float  # the share of the users' negative curvature that the matrix takes
    step: float
    move: float  # |x_change|^2 / |x|^2


def new_barrier(users: Users) -> Barrier:
    width, by_constraint = users.width, "sense square rate re im g slack multiplier slack_change multiplier_change"
    return Barrier(
        **dict.fromkeys(["x", "x_change", "pivots"], width),
        **dict.fromkeys(by_constraint.split(), pad(users.receivers + 1)),
        **dict.fromkeys(["matrix", "factor"], width * width),
        left=EXTRA_ROWS * width,
        right=(2 * users.receivers + EXTRA_ROWS) * width,
    )
