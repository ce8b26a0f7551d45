"""Receivers that may get no more than some amplitude, |c| <= radius. A disc is convex, so its tangents are cuts."""

import numpy as np

from ..._jit.compiler import inline
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import LANES, count_from, greatest, larger, load, pad, pick, splat, where
from ..layout import Users, gather, receive


class Discs(Struct):
    users: Users
    count: int
    receiver: Ints  # by disc: its row of `users`
    radius: Floats
    tiles: Floats  # as Users.tiles, by disc
    scale: float  # of all radii
    posed_for: float  # the objective that this scale stands for
    tolerance: float  # the relative overshoot that is let pass
    slack: float  # and the absolute one
    scan_point: int  # the hook beneath that of the limits


_OVERSHOOT = 5e-3  # of a disc that only prunes: finer cuts cost more than they save


def pruning_discs(users: Users, most: int) -> Discs:
    room = pad(most + 1)
    return Discs(
        users=users, receiver=room, radius=room, tiles=room * 2 * users.antennas, scale=1.0, tolerance=_OVERSHOOT
    )


def discs_of_limits(users: Users) -> Discs:
    first, receivers = users.first_limit, np.arange(users.first_limit, users.receivers)
    tiles = users.tiles[first * 2 * users.antennas :]
    return Discs(
        users=users, count=len(receivers), receiver=receivers, radius=users.radius[first:], tiles=tiles, scale=1.0
    )


@inline
def add_disc(discs: Discs, receiver: int) -> None:
    users = discs.users
    gather(discs.tiles, discs.count, users, receiver)
    discs.receiver[discs.count], discs.radius[discs.count] = receiver, users.radius[receiver] * (1 + 8 * users.error)
    discs.count += 1


@inline
def worst_disc(discs: Discs, x: Floats) -> tuple[int, float]:
    """Return the disc with the largest |c|^2 / radius^2, or -1 if x keeps to all, and that ratio."""
    worst, chosen = splat((discs.scale * (1 + discs.tolerance)) ** 2), splat(-1.0)
    for first in range(0, discs.count, LANES):
        re, im = receive(discs.tiles, first, discs.users.antennas, x)
        radius, disc = load(discs.radius, first) + discs.slack, count_from(first)
        ratio = where(disc < discs.count, (re * re + im * im) / (radius * radius), 0.0)
        chosen, worst = where(ratio > worst, disc, chosen), larger(ratio, worst)
    largest = greatest(worst)
    return pick(worst == largest, chosen), largest
