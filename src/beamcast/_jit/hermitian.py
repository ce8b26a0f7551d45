"""Small dense complex matrices. A row is `lead` real parts and then `lead` imaginary parts; `lead` is whole vectors."""

from .compiler import inline, shared
from .halting import halt_if
from .memory import Floats, Ints
from .simd import LANES, Vector, count_from, load, splat, store, where


@inline
def _add_conjugate_product(
    re: Vector, im: Vector, a: Floats, lead: int, br: Vector, bi: Vector
) -> tuple[Vector, Vector]:
    """Return (re + i im) + conj(a[0]) b."""
    return re + br * a[0] + bi * a[lead], im + bi * a[0] - br * a[lead]


@inline
def put(row: Floats, lead: int, re: Vector, im: Vector) -> None:
    store(row, 0, re)
    store(row, lead, im)


@inline
def _multiply_tile(c: Floats, a: Floats, a_lead: int, b: Floats, lead: int, depth: int) -> None:
    """Compute four rows and eight columns of A^H B."""
    r0 = i0 = r1 = i1 = r2 = i2 = r3 = i3 = splat(0.0)
    for _ in range(depth):
        br, bi = load(b, 0), load(b, lead)
        r0, i0 = _add_conjugate_product(r0, i0, a, a_lead, br, bi)
        r1, i1 = _add_conjugate_product(r1, i1, a + 1, a_lead, br, bi)
        r2, i2 = _add_conjugate_product(r2, i2, a + 2, a_lead, br, bi)
        r3, i3 = _add_conjugate_product(r3, i3, a + 3, a_lead, br, bi)
        a, b = a + 2 * a_lead, b + 2 * lead
    put(c, lead, r0, i0)
    put(c + 2 * lead, lead, r1, i1)
    put(c + 4 * lead, lead, r2, i2)
    put(c + 6 * lead, lead, r3, i3)


@shared
def multiply(
    c: Floats, a: Floats, a_lead: int, b: Floats, lead: int, shape: tuple[int, int, int], whole: int, halt: Ints
) -> None:
    """Set C = A^H B, for shape (rows of C, columns of C, rows of B); from row `whole` on, only the upper triangle."""
    rows, columns, depth = shape
    for i in range(0, rows, 4):
        halt_if(halt)
        for j in range(0 if i < whole else i & -LANES, columns, LANES):
            _multiply_tile(c + (2 * lead * i + j), a + i, a_lead, b + j, lead, depth)


@inline
def _eliminate(re: Vector, im: Vector, column: Floats, rows: Floats, lead: int, count: int) -> tuple[Vector, Vector]:
    """Return (re + i im) - the sum over k < count of conj(column[k]) rows[k]."""
    more_re = more_im = splat(0.0)
    for k in range(0, 2 * lead * count, 2 * lead):
        br, bi = load(rows, k), load(rows, k + lead)
        re, more_re = re - br * column[k], more_re + bi * column[k + lead]
        im, more_im = im - bi * column[k], more_im + br * column[k + lead]
    return re - more_re, im + more_im


@shared
def factor(u: Floats, du: Floats, a: Floats, step: float, change: Floats, size: int, lead: int, halt: Ints) -> int:
    """Factorise A + step * change = U^H D U, from the upper triangles, and write U and D U.

    Returns the index of the first pivot that is not positive, or `size` if the matrix is positive definite.
    """
    for i in range(size):
        halt_if(halt)
        row, inverse = 2 * lead * i, 0.0
        for j in range(i & -LANES, size, LANES):
            re = load(a, row + j) + load(change, row + j) * step
            im = load(a, row + lead + j) + load(change, row + lead + j) * step
            re, im = _eliminate(re, im, u + i, du + j, lead, i)
            put(du + (row + j), lead, re, im)
            if j <= i:
                if not du[row + i] > 0:
                    return i
                inverse = 1.0 / du[row + i]
            put(u + (row + j), lead, re * inverse, im * inverse)
    return size


@shared
def invert(out: Floats, u: Floats, du: Floats, w: Floats, size: int, lead: int, halt: Ints) -> None:
    """Write the inverse (U^H D U)^-1 = W^H D^-1 W with W = U^-H, after `factor`. This overwrites `du`."""
    for i in range(size):
        halt_if(halt)
        row = 2 * lead * i
        inverse = 1.0 / du[row + i]
        for j in range(0, size, LANES):
            re, im = where(count_from(j) == i, 1.0, 0.0), splat(0.0)
            re, im = _eliminate(re, im, u + (2 * lead * j + i), w + (2 * lead * j + j), lead, i - j)
            put(w + (row + j), lead, re, im)
            put(du + (row + j), lead, re * inverse, im * inverse)
    for i in range(0, size, 4):
        halt_if(halt)
        for j in range(0, size, LANES):
            first = 2 * lead * max(i, j)  # W is lower triangular
            _multiply_tile(out + (2 * lead * i + j), w + (first + i), lead, du + (first + j), lead, size - max(i, j))


@shared
def symmetrise(a: Floats, size: int, lead: int) -> None:
    """Replace A by its Hermitian part, (A + A^H) / 2."""
    for i in range(size):
        upper, lower = a + 2 * lead * i, a + i
        for j in range(i + 1):
            re, im = 0.5 * (upper[j] + lower[0]), 0.5 * (upper[j + lead] - lower[lead])
            upper[j], upper[j + lead], lower[0], lower[lead] = re, im, re, -im
            lower = lower + 2 * lead
