"""Short lists of the users whose nulls lie near the current point, for few antennas and thousands of users.

There the tree has about one node a user, so looking at every user at every node would cost users^2. As with the
neighbour lists of molecular dynamics, tier l keeps those within _SHRINK^l of a centre, and is rebuilt from the tier
above once the point strays further than that. Leaving a user out can only change which user is branched on.
"""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import LANES, least, load, pad, padded, root, store
from ..layout import Users, copy, dot, receive

_SHRINK = 0.35  # keeps about an eighth of the users
_FEWEST = 32


class Nearby(Struct):
    users: Users
    tiers: int  # besides tier 0, which is all users
    counts: Ints  # the arrays are indexed by tier - 1
    centres: Floats
    listed: Ints
    radius: Floats
    tiles: Floats
    distances: Floats


def count_tiers(users: Users) -> int:
    is_suited = users.antennas <= 3 and users.count >= 512 and not users.entries
    return int(math.log(users.count / _FEWEST, 8)) if is_suited else 0


def new_nearby(users: Users) -> Nearby:
    tiers = count_tiers(users)
    room = tiers * pad(users.count)
    return Nearby(
        users=users,
        tiers=tiers,
        counts=tiers,
        centres=tiers * users.width,
        listed=room,
        radius=room,
        tiles=room * 2 * users.antennas,
        distances=LANES,
    )


@inline
def listing(nearby: Nearby, tier: int) -> tuple[Floats, Floats, int]:
    """Return the tiles, radii and count of a tier's users."""
    users = nearby.users
    if tier == 0:
        return users.tiles, users.radius, users.count
    first = (tier - 1) * padded(users.count)
    return nearby.tiles + first * 2 * users.antennas, nearby.radius + first, nearby.counts[tier - 1]


@inline
def user_at(nearby: Nearby, tier: int, position: int) -> int:
    return nearby.listed[(tier - 1) * padded(nearby.users.count) + position] if tier else position


@inline
def _is_within(x: Floats, centre: Floats, antennas: int, distance: float) -> bool:
    """Say whether the directions of two points are this close, whatever their phases."""
    re = im = 0.0
    for j in range(0, 2 * antennas, 2):
        re += x[j] * centre[j] + x[j + 1] * centre[j + 1]
        im += x[j] * centre[j + 1] - x[j + 1] * centre[j]
    return re * re + im * im > (1 - distance * distance) * dot(x, x, LANES) * dot(centre, centre, LANES)


@inline
def _build(nearby: Nearby, tier: int, x: Floats, cutoff: float, distance: float) -> None:
    size, count = 2 * nearby.users.antennas, 0
    source, source_radius, candidates = listing(nearby, tier - 1)
    tiles, radius, _ = listing(nearby, tier)
    listed = nearby.listed + (tier - 1) * padded(nearby.users.count)
    to_unit, at_cutoff = 1 / math.sqrt(dot(x, x, LANES)), 1 / math.sqrt(cutoff)
    for first in range(0, candidates, LANES):
        re, im = receive(source, first, size >> 1, x)
        distances = root(re * re + im * im) * to_unit - load(source_radius, first) * at_cutoff
        if least(distances) < distance:
            store(nearby.distances, 0, distances)
            for lane in range(min(LANES, candidates - first)):
                if nearby.distances[lane] < distance:
                    target = tiles + ((count & -LANES) * size + (count & LANES - 1))
                    for j in range(0, size * LANES, LANES):
                        target[j] = source[first * size + lane + j]
                    radius[count] = source_radius[first + lane]
                    listed[count] = user_at(nearby, tier - 1, first + lane)
                    count += 1
    for spare in range(count, padded(count)):
        radius[spare] = 0.0
    nearby.counts[tier - 1] = count
    copy(nearby.centres + (tier - 1) * LANES, x, LANES)


@kernel
def centre_on(nearby: Nearby, x: Floats, cutoff: float) -> int:
    """Make every tier fit x. Returns the number of users that this looked at."""
    distance, looked = 1.0, 0
    for tier in range(1, nearby.tiers + 1):
        distance *= _SHRINK
        centre = nearby.centres + (tier - 1) * LANES
        if looked or not _is_within(x, centre, nearby.users.antennas, 0.7 * distance):
            _build(nearby, tier, x, cutoff, distance)
            looked += listing(nearby, tier - 1)[2] + 1
    return looked
