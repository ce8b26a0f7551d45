"""The active rows N of a least-norm problem, and their pseudo-inverse N+ = (N N')^-1 N, under rank-one updates.

Each depth of the search has a frame. A child reads its parent's pseudo-inverse and writes its own only at its first
update, so a node that dies at its first step copies almost nothing.
"""

from ...._jit.compiler import inline, kernel
from ...._jit.memory import Floats, Ints, Struct
from ...._jit.simd import LANES, count_from, load, splat, store, total, where

LOG = 8  # rank-one changes that wait before they are applied to the users' freedom


class Basis(Struct):
    size: int  # real unknowns
    width: int
    rows: Floats  # [cut, width]: a cut's normal, written when it first enters
    floors: Floats  # [cut]
    active: int  # an entering cut waits at position `active`
    x: Floats
    y: Floats  # multipliers, by position
    cuts: Ints  # by position
    inverse: Floats  # [position // 8, size, position % 8]; may belong to an ancestor
    own_inverse: Floats
    borrowed: int
    r: Floats  # N+ a, for the entering row a
    correction: Floats


@inline
def _apply_inverse(basis: Basis, a: Floats, out: Floats) -> None:
    """Set out = N+ a."""
    size = basis.size
    for first in range(0, basis.active, LANES):
        tile = basis.inverse + first * size
        even = odd = splat(0.0)
        j = 0
        while j < size:
            even += load(tile, j * LANES) * a[j]
            odd += load(tile, (j + 1) * LANES) * a[j + 1]
            j += 2
        store(out, first, even + odd)


@inline
def _subtract_rows(basis: Basis, a: Floats, weights: Floats, z: Floats) -> float:
    """Set z = a - N' weights, and return |z|^2."""
    width, cuts, square = basis.width, basis.cuts, splat(0.0)
    for j in range(0, width, LANES):
        column = basis.rows + j
        even, odd = load(a, j), splat(0.0)
        i = basis.active
        while i > 1:
            i -= 2
            even -= load(column, cuts[i] * width) * weights[i]
            odd -= load(column, cuts[i + 1] * width) * weights[i + 1]
        if i:
            even -= load(column, cuts[0] * width) * weights[0]
        even += odd
        store(z, j, even)
        square += even * even
    return total(square)


@inline
def project(basis: Basis, a: Floats, z: Floats) -> float:
    """Split a = N' r + z with z orthogonal to the active rows. Returns |z|^2."""
    _apply_inverse(basis, a, basis.r)
    square = _subtract_rows(basis, a, basis.r, z)
    return square if square > 1e-3 else _project_again(basis, z)


@kernel
def _project_again(basis: Basis, z: Floats) -> float:
    """Make a second Gram-Schmidt pass, for a row so near the active span that the first lost digits."""
    _apply_inverse(basis, z, basis.correction)
    for i in range(0, basis.active, LANES):
        store(basis.r, i, load(basis.r, i) + load(basis.correction, i))
    return _subtract_rows(basis, z, basis.correction, z)


@inline
def _update_inverse(basis: Basis, weights: Floats, scale: float, z: Floats, count: int) -> None:
    """Set N+ -= scale * weights z', in this frame's own copy."""
    size, source, target = basis.size, basis.inverse, basis.own_inverse
    for first in range(0, count, LANES):
        factor, base = load(weights, first) * scale, first * size
        held = count_from(first) < basis.active
        j = 0
        while j < size:
            at = base + j * LANES
            store(target, at, where(held, load(source, at), 0.0) - factor * z[j])
            store(target, at + LANES, where(held, load(source, at + LANES), 0.0) - factor * z[j + 1])
            j += 2
    basis.inverse, basis.borrowed = target, 0


@inline
def admit(basis: Basis, z: Floats, square: float) -> None:
    """Make the entering row active, after `project`: its dual vector is z / |z|^2."""
    last = basis.active & -LANES
    position = count_from(last)
    entering = where(position == basis.active, -1.0, 0.0)
    store(basis.r, last, where(position < basis.active, load(basis.r, last), entering))
    _update_inverse(basis, basis.r, 1.0 / square, z, basis.active + 1)
    basis.active += 1


@inline
def release(basis: Basis, position: int, v: Floats) -> float:
    """Drop an active row. Leaves the direction that this frees in v, and returns |v|^2."""
    size, last = basis.size, basis.active - 1
    leaving = (position & -LANES) * size + (position & LANES - 1)
    for j in range(size):
        v[j] = basis.inverse[leaving + j * LANES]
    _apply_inverse(basis, v, basis.r)
    square = basis.r[position]
    _update_inverse(basis, basis.r, 1.0 / square, v, basis.active)
    inverse, moved = basis.inverse, (last & -LANES) * size + (last & LANES - 1)
    for j in range(0, size * LANES, LANES):
        inverse[leaving + j] = inverse[moved + j]
    basis.y[position], basis.cuts[position] = basis.y[last], basis.cuts[last]
    basis.y[last], basis.cuts[last] = basis.y[last + 1], basis.cuts[last + 1]
    basis.active = last
    return square
