"""The reduced problem, laid out for vector instructions."""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._jit import units
from .._jit.compiler import hook, inline, kernel, shared
from .._jit.halting import watched
from .._jit.memory import Floats, Ints, Struct
from .._jit.ranks import Quota
from .._jit.simd import LANES, Vector, greatest, larger, load, pad, splat, store, total
from .._jit.units import install
from .._model.problem import Problem
from .._support.arrays import Complexes

if TYPE_CHECKING:
    from .._blocks.phases.surface import Surface
    from .._model.problem import ReducedBlock

Equipped = TypeVar("Equipped", bound=Struct)

_MODULE = operator.attrgetter("__module__")
_WATCHED_ENTRIES = 2**17  # of the channels; with fewer, no step takes over a tenth of a second


class Users(Struct):
    """The channels and radii, which threads only read. A point x is `width` doubles: Re and Im in turn, then zeros."""

    count: int
    antennas: int
    width: int
    anchor: int  # the user whose phase is fixed at zero
    spare: int  # the most that may be left out
    quota: Quota  # if there are such
    by_weakness: Ints  # all users, the weakest first
    first_limit: int  # the rows from here to `receivers` are limited: |c| <= radius
    receivers: int
    scales_limits: int  # whether those radii are multiplied by the root of the objective
    pivot_count: int
    pivots: Ints  # the limited rows that may be stiff: the i-th depends on the first i unknowns alone
    surface: "Surface"
    halt: Ints  # the flags of `halting`
    error: float
    scan_work: int  # about the nanoseconds that one product G x takes
    radius: Floats
    rows: Floats  # [user, 2, width]: Re c_k = rows[k, 0] . x and Im c_k = rows[k, 1] . x
    tiles: Floats  # [user // 8, 2 * antennas, user % 8]: the same channels, eight users to a vector
    given: Floats  # the rows and radii to lay out, while that is done
    feasible_power: int

    blocks: "tuple[ReducedBlock, ...]" = ()
    basis: Complexes | None = None  # of the reduction
    elements = 0  # the last so many users stand for unknowns of a fixed modulus
    entries = 0  # that a block may switch off, and so change the rows. They are the subjects after the receivers
    subjects = 0  # that a block's decisions may have, if there are more than the above account for
    step_entries = 0  # of a plain problem whose steps are as long, if a block's are longer
    layered: tuple[Complexes, Floats, bool] | None = None  # a block's own receivers, their radii, and if limits scale
    has_rows = True  # or else a block keeps the channels in its own way, and brings its own bound and heuristic
    raised_flags: Callable[[], int] | None = None

    def equip(self, state: Equipped) -> Equipped:
        """Let each block override the hooks of a new struct, and add its own parts to it."""
        for block in self.blocks:
            install(block.units, state)
            block.equip(state)
        return state

    def for_one_thread(self) -> "Users":
        """Return the users for a struct that solves relaxations: its own, if it may change their rows."""
        return self.twin("rows", "tiles") if self.entries else self

    def call(self, entry: Callable[[Any], int], state: Struct) -> int:
        """Call a shared kernel, under watch if someone has set `raised_flags` and its steps may be long."""
        entries = self.antennas * max(self.receivers, 4 * self.antennas * self.has_rows) + self.step_entries
        if self.raised_flags is None or entries < _WATCHED_ENTRIES:
            return entry(state)
        return watched(partial(entry, state), self.halt, self.raised_flags)

    def channels(self, count: int | None = None) -> Complexes:
        """Return the users' rows, or the first so many of all receivers' rows."""
        real_rows = self.rows.reshape(-1, 2, self.width)[: count or self.count, 0, : 2 * self.antennas]
        return real_rows.copy().view(np.complex128).conj()


def new_users(count: int, antennas: int, limited: int = 0, has_rows: bool = True) -> Users:
    """Make room for a problem of this shape."""
    first_limit = pad(count) if limited else count
    width, room = pad(2 * antennas), pad(first_limit + limited)
    users = Users(
        count=count,
        antennas=antennas,
        width=width,
        first_limit=first_limit,
        receivers=first_limit + limited,
        scan_work=20 + room * (4 + antennas) // 6,
        halt=2,
        radius=room,
        pivots=min(limited, antennas),
        rows=(first_limit + limited) * 2 * width * has_rows,
        tiles=room * 2 * antennas * has_rows,
    )
    users.has_rows = has_rows
    return users


def lay_out(problem: Problem, anchor: int | None = None, over: Users | None = None) -> Users:
    """Write a problem for the kernels, perhaps over one of the same shape. The default anchor is the weakest user."""
    rows, radius, error, limit_rows, limit_radius, is_dense = problem.layout()
    users = over or new_users(len(rows), rows.shape[1], len(limit_rows), is_dense)
    users.blocks, users.spare, users.error = problem.blocks, problem.spare, error
    users.anchor, users.basis = problem.weakest if anchor is None else anchor, problem.reduction.basis
    if len(limit_rows):
        rows, radius = with_limits(users, rows, radius, limit_rows, limit_radius)
    if is_dense:
        write_rows(users, rows, radius)
    else:
        users.radius[: len(radius)] = radius
    for block in problem.blocks:
        block.equip_for(problem, users)
    return users.equip(users)


def write_rows(users: Users, rows: Complexes, radius: Floats) -> Users:
    users.attach("given", np.concatenate([rows.ravel().view(np.float64), radius]))
    _fill_from_given(users)
    del users.given
    return users


def with_limits(users: Users, rows: Complexes, radius: Floats, *limits: Any) -> tuple[Complexes, Floats]:
    """Append the limits' rows and radii to the users', which may be a stack, from the next whole vector on."""
    gap = np.zeros((*radius.shape[:-1], users.first_limit - users.count, users.antennas))
    return np.concatenate([rows, gap, limits[0]], axis=-2), np.concatenate([radius, gap[..., 0], limits[1]], axis=-1)


@inline
def fill(users: Users, rows: Floats, radius: Floats) -> None:
    """Write all receivers' complex rows and their radii in the kernels' two layouts."""
    size = 2 * users.antennas
    for k in range(users.receivers):
        users.radius[k], row = radius[k], users.rows + 2 * k * users.width
        tile = users.tiles + ((k & -LANES) * size + (k & LANES - 1))
        for j in range(0, size, 2):
            re, im = rows[k * size + j], rows[k * size + j + 1]
            row[j], row[j + 1], row[users.width + j], row[users.width + j + 1] = re, -im, im, re
            tile[j * LANES], tile[(j + 1) * LANES] = re, im


@shared
def _fill_from_given(users: Users) -> int:
    fill(users, users.given, users.given + 2 * users.antennas * users.receivers)
    return 0


@inline
def receive(tiles: Floats, first: int, antennas: int, x: Floats) -> tuple[Vector, Vector]:
    """Return Re and Im of c_k = g_k x for the eight users from `first` on."""
    tile = tiles + first * 2 * antennas
    rr = ii = ri = ir = splat(0.0)
    j = 0
    while j < 2 * antennas:
        re, im = load(tile, j * LANES), load(tile, (j + 1) * LANES)
        rr += re * x[j]
        ir += im * x[j]
        ii += im * x[j + 1]
        ri += re * x[j + 1]
        j += 2
    return rr - ii, ri + ir


@inline
def receive_all(users: Users, x: Floats, re: Floats, im: Floats) -> None:
    for k in range(0, users.count, LANES):
        cr, ci = receive(users.tiles, k, users.antennas, x)
        store(re, k, cr)
        store(im, k, ci)


@inline
def gather(tiles: Floats, position: int, users: Users, user: int) -> None:
    """Copy a user's channel to a position in other tiles."""
    size = 2 * users.antennas
    source = users.tiles + ((user & -LANES) * size + (user & LANES - 1))
    target = tiles + ((position & -LANES) * size + (position & LANES - 1))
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
    """Set out = p a + q b."""
    for j in range(0, width, LANES):
        store(out, j, load(a, j) * p + load(b, j) * q)


@inline
def copy(out: Floats, source: Floats, width: int) -> None:
    for j in range(0, width, LANES):
        store(out, j, load(source, j))


@kernel
def _power_for_all(users: Users, x: Floats, re: Floats, im: Floats) -> float:
    # |x|^2 max_k radius_k^2 / |c_k|^2
    shortfall = splat(0.0)
    for k in range(0, users.count, LANES):
        cr, ci = receive(users.tiles, k, users.antennas, x)
        store(re, k, cr)
        store(im, k, ci)
        radius = load(users.radius, k)
        shortfall = larger(radius * radius / (cr * cr + ci * ci), shortfall)
    return greatest(shortfall) * dot(x, x, users.width)


@hook
def feasible_power(users: Users, x: Floats, re: Floats, im: Floats) -> float:
    """Return the power of the least feasible multiple of x. This body leaves c in `re` and `im`; others need not."""
    return _power_for_all(users, x, re, im)


def load_kernels(entries: Iterable[Callable[..., int]], blocks: Iterable[Any]) -> None:
    """Load or compile these shared kernels, and all that these blocks or their types may put in their hooks."""
    modules = [__name__, *map(_MODULE, entries)]
    for block in blocks:
        modules += block.units
    units.load_units(modules)


@inline
def interior_step(values: Floats, changes: Floats, count: int, longest: float) -> float:
    """Return the longest step, up to this one, that takes no positive value more than 99% of the way to zero."""
    step = longest
    for i in range(count):
        if changes[i] < 0:
            step = min(step, -0.99 * values[i] / changes[i])
    return step
