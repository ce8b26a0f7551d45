"""The support functions of eight elements' hulls, exact and smoothed.

A hull is the disc, or the polygon of the levels, cut off by the chord of the element's arc. The smoothed function is
max Re(conj(v) x) + epsilon (1 - |x|^2) / 2, whose x is the projection of v / epsilon on the hull.
"""

from ...._jit.compiler import inline
from ...._jit.simd import Vector, larger, load, root, smaller, splat, where
from ..surface import Surface
from .state import Hull

MOST_CORNERS = 16  # with more levels, the disc stands for their polygon

Projection = tuple[Vector, Vector, Vector, Vector, Vector]
"""x; the direction in which it follows z, scaled by the root of how fast; and how fast it follows across that."""


@inline
def _size(x: Vector) -> Vector:
    return larger(x, 0.0 - x)


@inline
def _on_disc(x: Vector, y: Vector) -> tuple[Projection, Vector, Vector]:
    """With the point of the hull that lies furthest along z."""
    inverse = 1.0 / root(x * x + y * y + 1e-200)
    ux, uy, rate = x * inverse, y * inverse, smaller(inverse, 1.0)
    ux, bend = where(inverse > 1e90, 1.0, ux), root(rate)
    return (x * rate, y * rate, 0.0 - uy * bend, ux * bend, where(inverse > 1.0, 1.0, 0.0)), ux, uy


@inline
def _on_polygon(surface: Surface, x: Vector, y: Vector) -> tuple[Projection, Vector, Vector]:
    turns, along, nx, ny = surface.turns, splat(-1.0), splat(1.0), splat(0.0)
    for i in range(2, 2 * surface.levels, 4):  # the nearest edge's normal
        here = x * turns[i] + y * turns[i + 1]
        is_nearer, sign = _size(here) > along, where(here < 0.0, -1.0, 1.0)
        nx, ny = where(is_nearer, sign * turns[i], nx), where(is_nearer, sign * turns[i + 1], ny)
        along = larger(_size(here), along)
    across, height, half = y * nx - x * ny, turns[2], turns[3]
    p, q, corner = smaller(along, height), larger(smaller(across, half), -half), where(across < 0.0, -half, half)
    slides = where(_size(across) < half, 1.0, 0.0)
    projection = (p * nx - q * ny, p * ny + q * nx, 0.0 - ny * slides, nx * slides, where(along < height, 1.0, 0.0))
    return projection, nx * height - corner * ny, ny * height + corner * nx


@inline
def project(hull: Hull, n: int, x: Vector, y: Vector) -> tuple[Projection, Vector]:
    """The projection of z = x + i y, and the exact support function at z."""
    if 0 < hull.surface.levels <= MOST_CORNERS:
        (px, py, ex, ey, across), fx, fy = _on_polygon(hull.surface, x, y)
    else:
        (px, py, ex, ey, across), fx, fy = _on_disc(x, y)
    ux, uy, cosine, sine = load(hull.centre_x, n), load(hull.centre_y, n), load(hull.cosine, n), load(hull.sine, n)
    along, aside = x * ux + y * uy, y * ux - x * uy
    support = where(fx * ux + fy * uy < cosine - 1e-14, along * cosine + _size(aside) * sine, fx * x + fy * y)
    is_cut, q, slides = px * ux + py * uy < cosine, larger(smaller(aside, sine), 0.0 - sine), _size(aside) < sine
    px, py = where(is_cut, ux * cosine - uy * q, px), where(is_cut, uy * cosine + ux * q, py)
    ex, ey = where(is_cut, where(slides, 0.0 - uy, 0.0), ex), where(is_cut, where(slides, ux, 0.0), ey)
    return (px, py, ex, ey, where(is_cut, 0.0, across)), support
