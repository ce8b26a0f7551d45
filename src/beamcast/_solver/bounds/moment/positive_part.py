"""The positive semidefinite parts of eight Hermitian matrices at once, one in each vector lane.

Householder reflections make each tridiagonal, and QL sweeps in lockstep make it diagonal. A complex entry is eight
real parts and then eight imaginary parts. The matrices must have norms of about 1.
"""

from ...._jit.compiler import inline, kernel
from ...._jit.memory import Singles, Struct
from ...._jit.simd import LANES, Vector, greatest, load, root, store, where, zeros_for

ENTRY_SIZE = 2 * LANES
_TINY = 1e-30  # a square that counts as zero
_MOST_SWEEPS = 30


class Eigensystems(Struct):
    order: int
    tolerance: float  # an off-diagonal entry below this counts as zero
    matrix: Singles  # [row, column, ENTRY_SIZE]: the lower triangle on entry; then row j is a factor's column j
    reflectors: Singles  # [k, row, ENTRY_SIZE]
    phases: Singles  # [row, ENTRY_SIZE], which make the tridiagonal matrix real
    product: Singles  # [row, ENTRY_SIZE]
    diagonal: Singles  # [row, LANES]; in the end, the eigenvalues
    beside: Singles  # [row, LANES]
    vectors: Singles  # [eigenvalue, row, LANES] of the tridiagonal matrix


@inline
def _get(array: Singles, i: int) -> tuple[Vector, Vector]:
    return load(array, i * ENTRY_SIZE), load(array, i * ENTRY_SIZE + LANES)


@inline
def _set(array: Singles, i: int, re: Vector, im: Vector) -> None:
    store(array, i * ENTRY_SIZE, re)
    store(array, i * ENTRY_SIZE + LANES, im)


@inline
def _find_reflector(eigen: Eigensystems, k: int, v: Singles) -> None:
    """Find v, with |v|^2 = 2, such that I - v v^H clears column k below its first entry off the diagonal."""
    n, square = eigen.order, zeros_for(v)
    for i in range(k + 1, n):
        re, im = _get(eigen.matrix, i * n + k)
        square += re * re + im * im
    re, im = _get(eigen.matrix, (k + 1) * n + k)
    first, length = root(re * re + im * im), root(square)
    has_phase = first * first > _TINY
    ux, uy = where(has_phase, re / first, 1.0), where(has_phase, im / first, 0.0)
    scale = where(square > _TINY, 1.0 / root(length * (length + first)), 0.0)
    _set(v, k + 1, (re + ux * length) * scale, (im + uy * length) * scale)
    for i in range(k + 2, n):
        re, im = _get(eigen.matrix, i * n + k)
        _set(v, i, re * scale, im * scale)
    px, py = _get(eigen.phases, k)
    _set(eigen.phases, k + 1, py * uy - px * ux, 0.0 - px * uy - py * ux)
    store(eigen.beside, k * LANES, length)


@inline
def _reflect(eigen: Eigensystems, first: int, v: Singles) -> None:
    """Replace the trailing block B by B - v q^H - q v^H, with p = B v and q = p - (v^H p / 2) v."""
    n, p, half = eigen.order, eigen.product, zeros_for(v)
    for i in range(first, n):
        row, (vx, vy) = eigen.matrix + i * n * ENTRY_SIZE, _get(v, i)
        xx, yx, xy, yy = load(row, i * ENTRY_SIZE) * vx, load(row, i * ENTRY_SIZE) * vy, zeros_for(v), zeros_for(v)
        for j in range(first, i):
            (bx, by), (ux, uy), (px, py) = _get(row, j), _get(v, j), _get(p, j)
            xx, yy, xy, yx = xx + bx * ux, yy + by * uy, xy + bx * uy, yx + by * ux
            _set(p, j, px + bx * vx + by * vy, py + bx * vy - by * vx)
        _set(p, i, xx - yy, xy + yx)
    for i in range(first * ENTRY_SIZE, n * ENTRY_SIZE, LANES):
        half += load(v, i) * load(p, i) * 0.5
    for i in range(first * ENTRY_SIZE, n * ENTRY_SIZE, LANES):
        store(p, i, load(p, i) - half * load(v, i))
    for i in range(first, n):
        row, (vx, vy), (qx, qy) = eigen.matrix + i * n * ENTRY_SIZE, _get(v, i), _get(p, i)
        for j in range(first, i + 1):
            (bx, by), (ux, uy), (px, py) = _get(row, j), _get(v, j), _get(p, j)
            _set(row, j, bx - vx * px - vy * py - qx * ux - qy * uy, by - vy * px + vx * py - qy * ux + qx * uy)


@kernel
def _tridiagonalise(eigen: Eigensystems) -> None:
    n, zero = eigen.order, zeros_for(eigen.matrix)
    _set(eigen.phases, 0, zero + 1.0, zero)
    for k in range(n - 1):
        v = eigen.reflectors + k * n * ENTRY_SIZE
        _find_reflector(eigen, k, v)
        _reflect(eigen, k + 1, v)
    for k in range(n):
        store(eigen.diagonal, k * LANES, load(eigen.matrix, k * (n + 1) * ENTRY_SIZE))
    store(eigen.beside, (n - 1) * LANES, zero)


@inline
def _wilkinson_shift(eigen: Eigensystems, k: int) -> Vector:
    d, e = load(eigen.diagonal, k * LANES), load(eigen.beside, k * LANES)
    half = (load(eigen.diagonal, min(k + 1, eigen.order - 1) * LANES) - d) * 0.5
    length = root(half * half + e * e + _TINY)
    return d - e * e / where(half < 0.0, half - length, half + length)


@inline
def _sweep(eigen: Eigensystems, top: int, shift: Vector) -> None:
    """Take one QL step with an explicit shift, which passes over zeros beside the diagonal unharmed."""
    n, d, e = eigen.order, eigen.diagonal, eigen.beside
    p, sine = load(d, (n - 1) * LANES) - shift, zeros_for(d)
    cosine = sine + 1.0
    for i in range(n - 2, top - 1, -1):
        off, shifted = load(e, i * LANES), load(d, i * LANES) - shift
        g, h, square = cosine * off, cosine * p, p * p + off * off
        length = root(square)
        store(e, (i + 1) * LANES, where(sine * sine * square > _TINY, sine * length, 0.0))
        sine, cosine = where(square > _TINY, off / length, 0.0), where(square > _TINY, p / length, 1.0)
        p = cosine * shifted - sine * g
        store(d, (i + 1) * LANES, h + sine * (cosine * g + sine * shifted) + shift)
        upper, lower = eigen.vectors + i * n * LANES, eigen.vectors + (i + 1) * n * LANES
        for j in range(0, n * LANES, LANES):
            a, b = load(upper, j), load(lower, j)
            store(upper, j, cosine * a - sine * b)
            store(lower, j, sine * a + cosine * b)
    store(e, top * LANES, sine * p)
    store(d, top * LANES, cosine * p + shift)


@kernel
def _diagonalise(eigen: Eigensystems) -> None:
    """Diagonalise by QL sweeps. A lane that is done with one eigenvalue takes the shift for the next."""
    n, small = eigen.order, eigen.tolerance**2
    for i in range(n * n):
        store(eigen.vectors, i * LANES, 0.0)
    for i in range(n):
        store(eigen.vectors, i * (n + 1) * LANES, 1.0)
    for top in range(n - 1):
        for _ in range(_MOST_SWEEPS):
            off = load(eigen.beside, top * LANES)
            if not greatest(off * off) > small:
                break
            is_open = off * off > small
            store(eigen.beside, top * LANES, where(is_open, off, 0.0))
            _sweep(eigen, top, where(is_open, _wilkinson_shift(eigen, top), _wilkinson_shift(eigen, top + 1)))


@inline
def _apply_reflector(column: Singles, v: Singles, first: int, n: int) -> None:
    xx = yy = xy = yx = zeros_for(v)
    for i in range(first, n):
        (vx, vy), (wx, wy) = _get(v, i), _get(column, i)
        xx, yy, xy, yx = xx + vx * wx, yy + vy * wy, xy + vx * wy, yx + vy * wx
    re, im = xx + yy, xy - yx
    for i in range(first, n):
        (vx, vy), (wx, wy) = _get(v, i), _get(column, i)
        _set(column, i, wx - vx * re + vy * im, wy - vx * im - vy * re)


@kernel
def factor_positive_parts(eigen: Eigensystems) -> None:
    """Factor the positive parts: for each positive eigenvalue j, row j of `matrix` is its vector times its root."""
    _tridiagonalise(eigen)
    _diagonalise(eigen)
    n = eigen.order
    for j in range(n):
        value = load(eigen.diagonal, j * LANES)
        if greatest(value) > 0:
            column, size = eigen.matrix + j * n * ENTRY_SIZE, root(where(value > 0.0, value, 0.0))
            for i in range(n):
                (px, py), z = _get(eigen.phases, i), load(eigen.vectors, (j * n + i) * LANES) * size
                _set(column, i, px * z, py * z)
            for k in range(n - 2, -1, -1):
                _apply_reflector(column, eigen.reflectors + k * n * ENTRY_SIZE, k + 1, n)
