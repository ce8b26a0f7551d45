"""A phase-only problem, laid out for vector instructions. Its objective is f = 1 / min |c|^2."""

import numpy as np
from numpy.typing import NDArray

from ..._jit.compiler import inline
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import LANES, Vector, load, pad, splat, total


class Surface(Struct):
    """The channels of a phase-only problem, which threads only read. The strongest elements come first."""

    halt: Ints  # as `Users.halt`
    users: int
    elements: int
    levels: int  # the phases that an element can take, or 0 for all
    enumerates: int  # whether the tree splits only elements
    lead: int  # the elements, padded
    rows: Floats  # [user, (Re, Im, modulus), lead]
    columns: Floats  # [element, (Re, Im, modulus), users padded]
    reach: Floats  # by user: the sum of its moduli
    least_reach: float
    largest_square: float  # of a gain of the weakest user
    typical: float  # about the amplitude of the optimum
    rounding: Floats  # by user: a bound on the rounding of any of its sums. Huge for padding
    strength: Floats  # by element; they add up to 1
    modulus: Floats  # of each element in a point x
    turns: Floats  # [2 * levels + 1, 2]: exp(i pi j / levels)

    def gains(self) -> NDArray[np.complex128]:
        rows = self.rows.reshape(self.users, 3, -1)[:, :, : self.elements]
        return rows[:, 0] + 1j * rows[:, 1]


def new_surface(gains: NDArray[np.complex128], levels: int, enumerates: bool, modulus: Floats, error: float) -> Surface:
    users, elements = gains.shape
    rows = np.zeros((pad(users), 3, pad(elements)))
    rows[:users, :, :elements] = np.stack([gains.real, gains.imag, np.abs(gains)], axis=1)
    reach = rows[:, 2].sum(axis=1)
    strength = (rows[:users, 2] / reach[:users, None]).T @ (reach[:users].min() / reach[:users]) ** 2
    return Surface(
        halt=2,
        users=users,
        elements=elements,
        levels=levels,
        enumerates=enumerates,
        lead=pad(elements),
        rows=rows[:users].ravel(),
        columns=rows.T[:elements].ravel(),
        reach=reach,
        least_reach=reach[:users].min(),
        largest_square=rows[reach[:users].argmin(), 2].max() ** 2,
        typical=reach[:users].min() / np.sqrt(min(users, elements)),
        rounding=np.where(np.arange(len(reach)) < users, reach * error, 1e150),
        strength=strength / strength.sum(),
        modulus=modulus,
        turns=turns(2 * levels).view(np.float64),
    )


def turns(count: int) -> NDArray[np.complex128]:
    """Return exp(2 pi i j / count) for j from 0 to count, exact on the axes."""
    values = np.exp(2j * np.pi * np.arange(count + 1) / max(count, 1))
    return np.where(4 * np.arange(count + 1) % max(count, 1), values, values.round() + 0.0)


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
