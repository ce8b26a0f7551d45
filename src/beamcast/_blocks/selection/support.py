"""The antennas that are off, as a projection: their entries of w vanish in a subspace, and the rows are cut down to it.

The least-norm point of the cut rows lies in that subspace, so every relaxation and polish serves as it is.
"""

import math

import numpy as np

from ..._jit.compiler import inline, shared
from ..._jit.halting import halt_if
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.ranks import Quota, new_quota
from ..._jit.simd import LANES, load, pad, store
from ..._solver.layout import Users, combine, copy, dot, fill, receive


class Support(Struct):
    whole: Users  # with every antenna
    users: Users  # this thread's own, without those that are off
    antennas: Users  # rows that give the entries of w
    quota: Quota  # of the antennas, whose spare ones are those that may send
    is_off: Ints
    powers: Floats  # by antenna
    most_error: float  # an antenna is passed over if the others that are off tell its direction no better than this
    rank: int
    directions: Floats  # [rank, 2, width]: orthonormal, and laid out as rows are
    errors: Floats  # by direction: how much of its length a true point may have along it
    cut: Floats  # complex [receiver, unknown]
    row: Floats
    re: Floats  # room for `feasible_power`
    im: Floats
    threshold: float  # the power of the strongest antenna that a descent presses down
    work: int

    # The tree's decisions.
    tag: Ints  # by antenna: ON, OFF or 0
    on: int
    off: int
    is_stale: int  # whether the rows are behind them

    # The hooks beneath this block's.
    enter_top: int
    enter_child: int
    close_split: int
    branch: int
    bound_node: int
    polish: int
    add_pulls: int


def new_support(whole: Users, users: Users, antennas: Users, most: int, most_error: float) -> Support:
    return Support(
        whole=whole,
        users=users,
        antennas=antennas,
        quota=new_quota(np.ones(antennas.count), most),
        most_error=most_error,
        **dict.fromkeys(["is_off", "powers", "errors", "tag"], pad(antennas.count)),
        directions=(antennas.count - most) * 2 * users.width,
        cut=users.receivers * 2 * users.antennas,
        row=users.width,
        **dict.fromkeys(["re", "im"], pad(users.receivers)),
    )


@inline
def measure(support: Support, x: Floats) -> None:
    """Set each antenna's power at x."""
    antennas = support.antennas
    for n in range(0, antennas.count, LANES):
        re, im = receive(antennas.tiles, n, antennas.antennas, x)
        store(support.powers, n, re * re + im * im + 1e-300)


@shared
def project(support: Support, x: Floats) -> float:
    """Take from x its parts along the directions. Return the sum of their sizes, each times its error."""
    width, error = support.users.width, 0.0
    for i in range(support.rank):
        u = support.directions + 2 * i * width
        re, im = dot(u, x, width), dot(u + width, x, width)
        for j in range(0, width, LANES):
            store(x, j, load(x, j) - load(u, j) * re - load(u, width + j) * im)
        error += math.sqrt(re * re + im * im) * support.errors[i]
    return error


@inline
def _add_direction(support: Support, antenna: int) -> None:
    """Do a step of Gram and Schmidt's method, twice over."""
    width, u = support.users.width, support.directions + 2 * support.rank * support.users.width
    copy(u, support.antennas.rows + 2 * antenna * width, width)
    error = support.whole.error * (2 + support.rank / 16) + project(support, u) + project(support, u)
    length = math.sqrt(dot(u, u, width))
    if error < support.most_error * length:
        combine(u, 1 / length, u, 0.0, u, width)
        for j in range(0, width, 2):
            u[width + j], u[width + j + 1] = -u[j + 1], u[j]
        support.errors[support.rank], support.rank = error / length, support.rank + 1


@shared
def cut_rows(support: Support) -> None:
    """Write the rows for the antennas that are off, which are no more than must be."""
    whole, size, error = support.whole, 2 * support.whole.antennas, 0.0
    support.rank = 0
    for n in range(support.antennas.count):
        halt_if(whole.halt)
        if support.is_off[n]:
            _add_direction(support, n)
    for k in range(whole.receivers):
        halt_if(whole.halt)
        copy(support.row, whole.rows + 2 * k * whole.width, whole.width)
        error = max(error, project(support, support.row))
        for j in range(0, size, 2):
            support.cut[k * size + j], support.cut[k * size + j + 1] = support.row[j], -support.row[j + 1]
    fill(support.users, support.cut, whole.radius)
    support.users.error = whole.error * (1 + support.rank) + error
    support.work = (support.rank + 8) * (whole.receivers + support.rank) * (40 + whole.width) // 4
