"""Checks the phase-only proofs that need no matrix. Points of the unit circle are integers over 2^BITS.

Each is within 2^-90 of the true point, and every test leaves room for that.
"""

import math
from fractions import Fraction
from functools import lru_cache
from operator import mul

from .exact import CertificateError, root_above
from .form.nodes import Leaf
from .leaves import TOO_WEAK, add_cuts
from .region import Decision, Levels, NodeRegion, Sector, UserState

BITS = 128
_ONE, _ERROR = 1 << BITS, 1 << BITS - 88

Point = tuple[int, int]


@lru_cache(4)
def roots_of_one(count: int) -> list[Point]:
    """Return the `count` roots of unity, for a power of two, by halving the angle."""
    cosine, sine = -_ONE, 0
    for _ in range(count.bit_length() - 2):
        cosine, sine = math.isqrt(_ONE + cosine << BITS - 1), math.isqrt(_ONE - cosine << BITS - 1)
    points = [(_ONE, 0)]
    for _ in range(count - 1):
        x, y = points[-1]
        points.append((x * cosine - y * sine >> BITS, x * sine + y * cosine >> BITS))
    return points


def _unit(x: int, y: int) -> Point:
    length = math.isqrt(x * x + y * y << 2 * BITS)
    return (x << 2 * BITS) // length, (y << 2 * BITS) // length


@lru_cache(1 << 12)
def _ends(state: UserState, levels: int) -> tuple[Point, Point] | None:
    """Return the ends of an element's arc, if that is at most half the circle."""
    if isinstance(state, Sector):
        return _unit(*state.rays[:2]), _unit(*state.rays[2:])
    if isinstance(state, Levels) and 2 * (state.end - 1 - state.first) <= levels:
        return roots_of_one(levels)[state.first], roots_of_one(levels)[state.end - 1]
    return None


@lru_cache(1 << 12)
def _disc(state: UserState, levels: int) -> tuple[int, int, int]:
    """Return the centre and radius of a disc that holds the element's phases."""
    if (ends := _ends(state, levels)) is None:
        return 0, 0, _ONE
    (ax, ay), (bx, by) = ends
    return ax + bx >> 1, ay + by >> 1, math.isqrt((ax - bx) ** 2 + (ay - by) ** 2) // 2 + _ERROR


def check_reach(receivers: list[int], region: NodeRegion) -> None:
    """Check that these are out of reach, and that one has a limit or must be served.

    Each c lies within sum |h| radius of sum h centre.
    """
    channels, unit = region.channels, 1 << 2 * (region.channels.scale + 2 * BITS)
    xs, ys, radii = zip(*[_disc(state, region.levels) for state in region.states[channels.first_unit :]], strict=True)
    for receiver in receivers:
        if channels.first_unit <= receiver < len(region.states):
            raise CertificateError("only a user can be out of reach, or a protected receiver")
        a, b = channels.parts(receiver)
        real, imaginary = sum(map(mul, a, xs)) - sum(map(mul, b, ys)), sum(map(mul, a, ys)) + sum(map(mul, b, xs))
        centre = root_above(real * real + imaginary * imaginary << 2 * BITS)
        radius = sum(map(mul, channels.moduli(receiver, BITS), radii))
        if receiver in region.limits and max(centre - 1 - radius, 0) ** 2 <= region.limits[receiver] * unit:
            raise CertificateError(TOO_WEAK)
        if receiver not in region.limits and (centre + radius) ** 2 >= region.targets[receiver] * unit:
            raise CertificateError(TOO_WEAK)
    counted = {each for each in receivers if each in region.limits or region.states[each] is not Decision.LEFT_OUT}
    if all(map(region.may_leave, counted)) and len(counted) <= region.spare:
        raise CertificateError("all whom it lists may be left out")


def check_supports(leaf: Leaf, region: NodeRegion) -> None:
    """Check that the cuts leave nothing: beta <= Re(v^H w) <= the elements' summed support functions < beta."""
    sums, channels = add_cuts(leaf, region), region.channels
    if max(leaf.users, default=0) >= channels.first_unit:
        raise CertificateError("without a positive mu, it may list only users")
    xs = ys = [0] * channels.antennas
    for user, gx, gy in zip(sums.users, sums.g[0::2], sums.g[1::2], strict=True):
        a, b = channels.parts(user)
        xs = [x + re * gx + im * gy for x, re, im in zip(xs, a, b, strict=True)]
        ys = [y + re * gy - im * gx for y, re, im in zip(ys, a, b, strict=True)]
    states = region.states[channels.first_unit :]
    support = sum(_support(x, y, state, region.levels) for x, y, state in zip(xs, ys, states, strict=True))
    support += (sum(map(abs, xs)) + sum(map(abs, ys))) * _ERROR
    if Fraction(support, 1 << BITS + sums.g_scale + channels.scale) >= Fraction(sums.beta, 1 << sums.beta_scale):
        raise CertificateError(TOO_WEAK)


def _support(x: int, y: int, state: UserState, levels: int) -> int:
    """Return the most of Re(conj(v) w), which falls as w turns away from v either way."""
    if levels:
        points, best = roots_of_one(levels), nearest_level(x, y, levels)
        ends = [points[best]]
        if isinstance(state, Levels) and not state.first <= best < state.end:
            ends = [points[state.first], points[state.end - 1]]
    elif not isinstance(state, Sector) or _is_within(x, y, state):
        return root_above(x * x + y * y << 2 * BITS)
    else:
        ends = [*(_ends(state, 0) or ())]
    return max(x * px + y * py for px, py in ends)


def nearest_level(x: int, y: int, levels: int) -> int:
    """Return the phase level nearest to x + iy. Floating point suggests it, and integers settle it."""
    points, shift = roots_of_one(levels), max(max(abs(x), abs(y)).bit_length() - 60, 0)
    level = round(math.atan2(y >> shift, x >> shift) * levels / math.tau)

    def along(each: int) -> int:
        return x * points[each % levels][0] + y * points[each % levels][1]

    while (better := max((level, level - 1, level + 1), key=along)) != level:
        level = better
    return level % levels


def _is_within(x: int, y: int, sector: Sector, margin: int = 0) -> bool:
    ax, ay, bx, by = sector.rays
    return ax * y - ay * x >= margin * (abs(ax) + abs(ay)) and x * by - y * bx >= margin * (abs(bx) + abs(by))


def check_turn(sectors: list[Sector], levels: int) -> None:
    """Check that an unbroken chain of sectors reaches one level's turn beyond its first ray."""
    (x, y), (cosine, sine) = _unit(*sectors[0].rays[:2]), roots_of_one(levels)[1]
    turned = x * cosine - y * sine >> BITS, x * sine + y * cosine >> BITS
    if not any(_is_within(*turned, each, _ERROR) for each in sectors):
        raise CertificateError("its sectors do not span the angle between two levels")
