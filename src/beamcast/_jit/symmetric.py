"""A dense real positive definite system, A = U' D U, factorised eight rows at a time."""

from .compiler import inline, shared
from .halting import halt_if
from .memory import Floats, Ints
from .simd import LANES, count_from, load, splat, store, total, where


@inline
def update_tile(tile: Floats, left: Floats, right: Floats, lead: int, depth: int) -> None:
    """Subtract left' right from an 8 x 8 tile."""
    t0, t1, t2, t3 = load(tile, 0), load(tile, lead), load(tile, 2 * lead), load(tile, 3 * lead)
    t4, t5, t6, t7 = load(tile, 4 * lead), load(tile, 5 * lead), load(tile, 6 * lead), load(tile, 7 * lead)
    for _ in range(depth):
        v = load(right, 0)
        t0, t1, t2, t3 = t0 - v * left[0], t1 - v * left[1], t2 - v * left[2], t3 - v * left[3]
        t4, t5, t6, t7 = t4 - v * left[4], t5 - v * left[5], t6 - v * left[6], t7 - v * left[7]
        left, right = left + lead, right + lead
    store(tile, 0, t0)
    store(tile, lead, t1)
    store(tile, 2 * lead, t2)
    store(tile, 3 * lead, t3)
    store(tile, 4 * lead, t4)
    store(tile, 5 * lead, t5)
    store(tile, 6 * lead, t6)
    store(tile, 7 * lead, t7)


@shared
def factor(a: Floats, u: Floats, inverse_pivots: Floats, size: int, lead: int, halt: Ints) -> None:
    """Turn the upper triangle of `a` into D U, and write the strict upper triangle of U.

    A pivot that rounding has eaten is taken as infinite, which leaves its unknown at zero.
    """
    for first in range(0, size, LANES):
        halt_if(halt)
        last = min(first + LANES, size)
        for i in range(first, last):
            inverse_pivots[i] = 1e-15 * a[i * lead + i]
        for j in range(first, size, LANES):
            update_tile(a + (first * lead + j), u + first, a + j, lead, first)
            for i in range(first, last):
                row = load(a, i * lead + j)
                for k in range(first * lead, i * lead, lead):
                    row -= load(a, k + j) * u[k + i]
                store(a, i * lead + j, row)
                if j == first:
                    pivot = a[i * lead + i]
                    inverse_pivots[i] = 1.0 / pivot if pivot > inverse_pivots[i] else 0.0
                column = count_from(j)
                store(u, i * lead + j, where(column > i, where(column < size, row * inverse_pivots[i], 0.0), 0.0))


@shared
def solve(u: Floats, inverse_pivots: Floats, b: Floats, size: int, lead: int) -> None:
    """Replace b by A^-1 b, after `factor`."""
    for i in range(size):
        known = b[i]
        for j in range(i & -LANES, size, LANES):
            store(b, j, load(b, j) - load(u, i * lead + j) * known)
    for first in range((size - 1) & -LANES, -1, -LANES):
        position, solved = count_from(first), splat(0.0)
        for i in range(min(first + LANES, size) - 1, first - 1, -1):
            products = splat(0.0)
            for j in range(first + LANES, size, LANES):
                products += load(u, i * lead + j) * load(b, j)
            value = b[i] * inverse_pivots[i] - total(products + load(u, i * lead + first) * solved)
            solved = where(position == i, value, solved)
        store(b, first, solved)
