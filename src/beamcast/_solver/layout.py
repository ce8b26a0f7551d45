"""The reduced problem, laid out for vector instructions."""

from collections.abc import Callable  # noqa: F401
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._blocks.phases.surface import Surface
from .._jit.compiler import Entry, inline
from .._jit.halting import watched
from .._jit.memory import Floats, Ints, Struct
from .._jit.simd import LANES, Vector, load, pad, splat, store, total

_ONE_AND_I = np.array([[1], [1j]])
_WATCHED_ENTRIES = 2**17  # of the channels; with fewer, no step takes over a tenth of a second


class Users(Struct):
    """Read-only, so threads share it. A point x is `width` doubles: real and imaginary parts in turn, then zeros."""

    count: int
    antennas: int
    width: int
    anchor: int  # the user whose phase is fixed at zero
    spare: int  # how many may be left out
    by_weakness: Ints  # if there are such: all users, the weakest first
    first_limit: int  # the rows from here to `receivers` are limited: |c| <= radius
    receivers: int
    scales_limits: int  # whether those radii are multiplied by the root of the objective
    pivot_count: int
    pivots: Ints  # the limited rows that may be stiff: the i-th depends on the first i unknowns alone
    elements: int  # if the weights are phases
    surface: Surface
    halt: Ints  # the flags of `halting`
    error: float
    scan_work: int  # about the nanoseconds that one product G x takes
    radius: Floats
    rows: Floats  # [user, 2, width]: Re c_k = rows[k, 0] . x and Im c_k = rows[k, 1] . x
    blocks: Floats  # [user // 8, 2 * antennas, user % 8]: the same channels, eight users to a vector

    raised_flags = None  # type: Callable[[], int] | None

    def call(self, entry: Entry, state: Struct) -> int:
        """Call an entry, under watch if someone has set `raised_flags` and its steps may be long."""
        if self.raised_flags is None or self._entries < _WATCHED_ENTRIES:
            return entry(state)
        return watched(partial(entry, state), self.halt, self.raised_flags)

    @property
    def _entries(self) -> int:
        return self.antennas * max(self.receivers, 0 if self.is_hull else 4 * self.antennas)

    @property
    def is_hull(self) -> bool:
        """Whether it is a surface alone, with no rows of its own."""
        return bool(self.elements) and self.count == self.surface.users

    def channels(self, count: int | None = None) -> NDArray[np.complex128]:
        """The users' rows, or the first so many of all receivers'."""
        real_rows = self.rows.reshape(-1, 2, self.width)[: count or self.count, 0, : 2 * self.antennas]
        return real_rows.copy().view(np.complex128).conj()


def new_users(count: int, antennas: int, problem: Any, spare: int = 0, limited: int = 0) -> Users:
    """Room for a problem of this shape, whose kernels are the module `problem`."""
    first_limit = pad(count) if limited else count
    width, room = pad(2 * antennas), pad(first_limit + limited)
    users = Users(
        count=count,
        antennas=antennas,
        width=width,
        spare=spare,
        first_limit=first_limit,
        receivers=first_limit + limited,
        scan_work=20 + room * (4 + antennas) // 6,
        halt=2,
        radius=room,
        pivots=min(limited, antennas),
        rows=(first_limit + limited) * 2 * width,
        blocks=room * 2 * antennas,
    )
    users.problem = problem
    return users


def fill(users: Users, channels: NDArray[np.complex128], radius: Floats, error: float, anchor: int) -> None:
    """Write a problem over one of the same shape."""
    (count, antennas), room = channels.shape, len(users.radius)
    users.anchor, users.error = anchor, error
    users.radius[:count] = radius
    parts = np.zeros((room, 2 * antennas))
    parts[:count] = channels.view(np.float64)
    users.blocks.reshape(-1, 2 * antennas, LANES)[:] = parts.reshape(-1, LANES, 2 * antennas).transpose(0, 2, 1)
    rows = users.rows.view(np.complex128).reshape(count, 2, -1)[:, :, :antennas]
    np.multiply(channels.conj()[:, None], _ONE_AND_I, out=rows)


@inline
def receive(blocks: Floats, first: int, antennas: int, x: Floats) -> tuple[Vector, Vector]:
    """Re and Im of c_k = g_k x for the eight users from `first` on."""
    block = blocks + first * 2 * antennas
    rr = ii = ri = ir = splat(0.0)
    j = 0
    while j < 2 * antennas:
        re, im = load(block, j * LANES), load(block, (j + 1) * LANES)
        rr += re * x[j]
        ir += im * x[j]
        ii += im * x[j + 1]
        ri += re * x[j + 1]
        j += 2
    return rr - ii, ri + ir


@inline
def receive_all(users: Users, x: Floats, re: Floats, im: Floats) -> None:
    for k in range(0, users.count, LANES):
        cr, ci = receive(users.blocks, k, users.antennas, x)
        store(re, k, cr)
        store(im, k, ci)


@inline
def gather(blocks: Floats, position: int, users: Users, user: int) -> None:
    """Copy a user's channel to a position in other blocks."""
    size = 2 * users.antennas
    source = users.blocks + ((user & -LANES) * size + (user & LANES - 1))
    target = blocks + ((position & -LANES) * size + (position & LANES - 1))
    for j in range(0, size * LANES, LANES):
        target[j] = source[j]


@inline
def dot(a: Floats, b: Floats, width: int) -> float:
    products = splat(0.0)
    for j in range(0, width, LANES):
        products += load(a, j) * load(b, j)
    return total(products)


@inline
def combine(out: Floats, p: float, a: Floats, q: float, b: Floats, width: int) -> None:
    """out = p a + q b"""
    for j in range(0, width, LANES):
        store(out, j, load(a, j) * p + load(b, j) * q)


@inline
def copy(out: Floats, source: Floats, width: int) -> None:
    for j in range(0, width, LANES):
        store(out, j, load(source, j))
