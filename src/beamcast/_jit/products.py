"""Complex matrix products. A row of B or C is `lead` real parts and then `lead` imaginary parts."""

from .compiler import inline, kernel
from .memory import Singles
from .simd import LANES, Vector, load, store, zeros_for

ROWS = 4  # of a tile; C has a whole number of tiles

Left = tuple[Singles, int, int, int]  # A, and the distances to its next row, its next column and its imaginary part
Right = tuple[Singles, int]  # B or C, and the distance to its next row
Shape = tuple[int, int, int]  # rows of C, columns of A, lead


@inline
def _add(
    re: Vector, im: Vector, a: Singles, imag: int, br: Vector, bi: Vector, conjugate: bool
) -> tuple[Vector, Vector]:
    ar, ai = a[0], a[imag]
    if conjugate:
        return re + br * ar + bi * ai, im + bi * ar - br * ai
    return re + br * ar - bi * ai, im + bi * ar + br * ai


@inline
def _put(c: Singles, lead: int, re: Vector, im: Vector, weight: float, adds: bool) -> None:
    re, im = re * weight, im * weight
    if adds:
        re, im = re + load(c, 0), im + load(c, lead)
    store(c, 0, re)
    store(c, lead, im)


@inline
def _tile(out: Right, left: Left, right: Right, shape: Shape, weight: float, adds: bool, conjugate: bool) -> None:
    (c, c_row), (a, a_row, a_column, imag), (b, b_row), (_, depth, lead) = out, left, right, shape
    r0 = i0 = r1 = i1 = r2 = i2 = r3 = i3 = zeros_for(b)
    for _ in range(depth):
        br, bi = load(b, 0), load(b, lead)
        r0, i0 = _add(r0, i0, a, imag, br, bi, conjugate)
        r1, i1 = _add(r1, i1, a + a_row, imag, br, bi, conjugate)
        r2, i2 = _add(r2, i2, a + 2 * a_row, imag, br, bi, conjugate)
        r3, i3 = _add(r3, i3, a + 3 * a_row, imag, br, bi, conjugate)
        a, b = a + a_column, b + b_row
    _put(c, lead, r0, i0, weight, adds)
    _put(c + c_row, lead, r1, i1, weight, adds)
    _put(c + 2 * c_row, lead, r2, i2, weight, adds)
    _put(c + 3 * c_row, lead, r3, i3, weight, adds)


@kernel
def multiply(out: Right, left: Left, right: Right, shape: Shape, weight: float, adds: bool) -> None:
    """Set C = weight A B, or add that to C."""
    for i in range(0, shape[0], ROWS):
        rows = (left[0] + i * left[1], left[1], left[2], left[3])
        for j in range(0, shape[2], LANES):
            _tile((out[0] + (i * out[1] + j), out[1]), rows, (right[0] + j, right[1]), shape, weight, adds, False)


@kernel
def gram(c: Singles, a: Singles, b: Singles, shape: Shape, weight: float, adds: bool, whole: bool) -> None:
    """Set C = weight A^H B, or add that, all three laid out alike. Unless `whole`, only the upper triangle's tiles."""
    lead = shape[2]
    for i in range(0, shape[0], ROWS):
        for j in range(0 if whole else i & -LANES, lead, LANES):
            out = (c + (2 * lead * i + j), 2 * lead)
            _tile(out, (a + i, 1, 2 * lead, lead), (b + j, 2 * lead), shape, weight, adds, True)
