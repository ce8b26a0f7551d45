"""A phase-only problem, laid out for vector instructions. Its objective is f = 1 / min |c|^2."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._jit.compiler import inline
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.ranks import Quota, new_quota
from ..._jit.simd import LANES, Vector, load, pad, splat, total


class Surface(Struct):
    """The channels of a phase-only problem, which threads only read. The strongest elements come first."""

    halt: Ints  # as `Users.halt`
    users: int
    receivers: int  # the users, and then the protected receivers
    quota: Quota  # of the users
    elements: int
    levels: int  # the phases that an element can take, or 0 for all
    enumerates: int  # whether the tree splits only elements
    lead: int  # the elements, padded
    rows: Floats  # [receiver, (Re, Im, modulus), lead]
    columns: Floats  # [element, (Re, Im, modulus), receivers padded]
    reach: Floats  # by receiver: the sum of its moduli
    least_reach: float
    largest_square: float  # of a gain of the weakest user
    typical: float  # about the amplitude of the optimum
    rounding: Floats  # by receiver: a bound on the rounding of any of its sums. Huge for padding
    limit: Floats  # by receiver: the most amplitude that it may get. Huge for users and padding
    strength: Floats  # by element; they add up to 1
    modulus: Floats  # of each element in a point x
    turns: Floats  # [2 * levels + 1, 2]: exp(i pi j / levels)


def new_surface(
    gains: NDArray[np.complex128],
    limits: Floats,
    spare: int,
    levels: int,
    enumerates: bool,
    modulus: Floats,
    error: float,
) -> Surface:
    """Lay out the users' gains, and after them those of the receivers who have these limits."""
    (receivers, elements), users = gains.shape, len(gains) - len(limits)
    limit = np.full(pad(receivers), 1e150)
    limit[users:receivers] = limits
    sizes = {"users": users, "receivers": receivers, "elements": elements, "lead": pad(elements), "levels": levels}
    fields = surface_fields(gains, users, spare, error) | {"limit": limit, "quota": new_quota(np.ones(users), spare)}
    turned = turns(2 * levels).view(np.float64)
    return Surface(halt=2, enumerates=enumerates, modulus=modulus, turns=turned, **sizes, **fields)


def surface_fields(gains: NDArray[np.complex128], users: int, spare: int, error: float) -> dict[str, Any]:
    """Return the fields that follow from the gains, which may be a stack. The spare weakest users do not count."""
    *stack, receivers, elements = gains.shape
    rows, moduli = np.zeros((*stack, pad(receivers), 3, pad(elements))), np.abs(gains)
    rows[..., :receivers, :, :elements] = np.stack([gains.real, gains.imag, moduli], axis=-2)
    reach = rows[..., 2, :].sum(axis=-1)
    least = np.partition(own := reach[..., :users], spare)[..., spare, None]
    strength = ((np.minimum(least / own, 1) ** 2 / own)[..., None, :] @ rows[..., :users, 2, :])[..., 0, :]
    if receivers > users:  # the hull bound would neither smooth nor split an element without strength
        strength = np.maximum(strength / strength.sum(), rows[users:receivers, 2].mean(axis=0) / 2)
    return {
        "rows": rows[..., :receivers, :, :].reshape(*stack, -1),
        "columns": rows.swapaxes(-1, -3)[..., :elements, :, :].reshape(*stack, -1),
        "reach": reach,
        "least_reach": least[..., 0][()],
        "largest_square": (moduli[..., :users, :].max(axis=-1) * (own == least)).max(axis=-1) ** 2,
        "typical": least[..., 0] / math.sqrt(min(users, elements)),
        "rounding": np.where(np.arange(pad(receivers)) < receivers, reach * error, 1e150),
        "strength": strength / strength.sum(axis=-1, keepdims=True),
    }


@functools.cache
def turns(count: int) -> NDArray[np.complex128]:
    """Return exp(2 pi i j / count) for j from 0 to count, exact on the axes."""
    values = np.exp(2j * np.pi * np.arange(count + 1) / max(count, 1))
    return np.where(4 * np.arange(count + 1) % max(count, 1), values, values.round() + 0.0)


def nearest_phases(x: NDArray[Any], levels: int) -> NDArray[np.complex128]:
    """Return the phases nearest to those of x, among so many levels, or among all."""
    if not levels:
        return np.exp(1j * np.angle(x))
    return turns(levels)[np.rint(np.angle(x) * levels / (2 * np.pi)).astype(int) % levels]


@inline
def row_of(surface: Surface, user: int, n: int) -> tuple[Vector, Vector]:
    """Return a user's gains from the eight elements from n on."""
    row = surface.rows + 3 * user * surface.lead
    return load(row, n), load(row, surface.lead + n)


@inline
def received(surface: Surface, user: int, re: Floats, im: Floats) -> tuple[float, float]:
    rr = ii = ri = ir = splat(0.0)
    for n in range(0, surface.lead, LANES):
        gr, gi = row_of(surface, user, n)
        rr, ii, ri, ir = rr + gr * load(re, n), ii + gi * load(im, n), ri + gr * load(im, n), ir + gi * load(re, n)
    return total(rr - ii), total(ri + ir)
