"""Where to split a user's phase."""

import math

from ..._jit.compiler import inline
from ..._jit.memory import Floats
from ..bounds.sectors import ENTRY, Sectors, unit
from ..layout import dot

_NARROWEST = 1e-7  # a sector this narrow is within rounding of its chord


@inline
def split(sectors: Sectors, user: int, x: Floats, distance: float, rays: Floats) -> int:
    """Write the rays between which a node's children lie, counter-clockwise, and return the number of children.

    They cover every phase of the user's sector that its c at x can reach by moving `distance`. Returns 0 if the
    sector is too narrow to split.
    """
    width = sectors.users.width
    row = sectors.users.rows + 2 * width * user
    re, im = dot(row, x, width), dot(row + width, x, width)
    ux, uy = unit(re, im)
    cosine = _arc_cosine(sectors.radius[user], re * ux + im * uy, distance)
    if not sectors.slot_of[user]:
        return split_arc(ux, uy, cosine, rays)
    return split_sector(sectors.geometry + sectors.slot_entry[sectors.slot_of[user] - 1] * ENTRY, ux, uy, cosine, rays)


@inline
def _turn(x: float, y: float, cosine: float, sine: float) -> tuple[float, float]:
    return x * cosine - y * sine, y * cosine + x * sine


@inline
def _arc_cosine(radius: float, modulus: float, distance: float) -> float:
    """Return the cosine, rounded down, of c's widest turn that stays within `distance` and outside the circle."""
    squares = radius * radius + modulus * modulus
    cosine = (squares - distance * distance - 1e-14 * squares) / (2 * radius * modulus)
    return min(cosine, 1 - 1e-13) if 0 < modulus < radius and cosine > -0.98 else -1.0


@inline
def split_arc(ux: float, uy: float, cosine: float, rays: Floats) -> int:
    """Make a user's first split, of the arc around u with this half-width's cosine. No child is over 120 degrees."""
    sine, children = math.sqrt(1 - cosine * cosine), 1 if cosine > 0.95 else 2 if cosine > 0 else 3
    rays[0], rays[1] = _turn(ux, uy, cosine, -sine)
    rays[2], rays[3] = _turn(ux, uy, 0.5, -math.sqrt(0.75)) if children == 3 else (ux, uy)
    rays[4], rays[5] = _turn(ux, uy, 0.5, math.sqrt(0.75))
    rays[2 * children], rays[2 * children + 1] = _turn(ux, uy, cosine, sine)
    return children


@inline
def split_sector(sector: Floats, ux: float, uy: float, cosine: float, rays: Floats) -> int:
    """Trim a sector to the arc around u, and bisect it unless the trimming has more than halved it."""
    ax, ay, bx, by = sector[0], sector[1], sector[2], sector[3]
    span = (ax - bx) ** 2 + (ay - by) ** 2
    if span < _NARROWEST**2:
        return 0
    after_a, before_b = ax * uy - ay * ux, ux * by - uy * bx
    if cosine > 0 and after_a > -1e-9 and before_b > -1e-9:
        sine = math.sqrt(1 - cosine * cosine)
        if ax * ux + ay * uy < cosine and after_a > 0:
            ax, ay = _turn(ux, uy, cosine, -sine)
        if bx * ux + by * uy < cosine and before_b > 0:
            bx, by = _turn(ux, uy, cosine, sine)
    children = 1 if (ax - bx) ** 2 + (ay - by) ** 2 < 0.2 * span else 2
    rays[0], rays[1] = ax, ay
    rays[2], rays[3] = unit(ax + bx, ay + by)
    rays[2 * children], rays[2 * children + 1] = bx, by
    return children
