"""Steps that make a problem smaller and keep its optimum."""

import functools
import math

import numpy as np

from .._errors import InputError
from .._support.patience import interruptibly
from .inputs import RANGE, Complexes, Indices, Reals
from .model import Statement
from .problem import EPSILON
from .sizes import check_unknowns


def unit_rows(statement: Statement, users: Indices | slice = slice(None)) -> tuple[Complexes, Reals]:
    """And the amplitudes that they need."""
    norms = statement.norms[users]
    with np.errstate(over="ignore", under="ignore"):
        rows = (statement.channels[users].view(np.float64) / norms[:, None]).view(np.complex128)
        return rows, statement.amplitudes[users] / norms


def power_of_two_below(value: float) -> float:
    return 2.0 ** math.frexp(value)[1] / 2


def normalised(statement: Statement) -> tuple[Complexes, Reals, float]:
    """`unit_rows`, and the power of two that brings the largest amplitude near 1."""
    rows, radius = unit_rows(statement)
    weakest = radius.argmax()
    if not 1 / RANGE < radius[weakest] < RANGE:
        raise InputError(f"the channel and target of user {weakest} need a power beyond floating point: rescale them")
    return rows, radius, power_of_two_below(radius[weakest])


@functools.lru_cache(16)
def probe(antennas: int) -> Complexes:
    """A direction with no structure that channels are likely to share."""
    return np.exp(40j * np.sqrt(np.arange(2, antennas + 2)))


def not_implied(rows: Complexes, radius: Reals) -> Indices:
    """All users but those parallel to a weaker one. Sorting by a phase-free key puts parallel users side by side."""
    key = np.abs(rows @ probe(rows.shape[1]))
    order = np.argsort(key, kind="stable")
    ordered = key[order]
    twins = np.flatnonzero(ordered[1:] - ordered[:-1] < 1e-13)
    if not len(twins):
        return np.arange(len(rows))
    first, second = rows[order[twins]], rows[order[twins + 1]]
    turn = np.exp(1j * np.angle(np.einsum("ij,ij->i", first.conj(), second)))
    # The residual is set against the radius: a far stronger twin can sit in a null that the weaker one does not.
    apart = np.linalg.norm(second - turn[:, None] * first, axis=1)
    weaker = np.maximum(radius[order[twins]], radius[order[twins + 1]]) / radius.max()
    starts = np.ones(len(rows), dtype=bool)
    starts[twins[apart < 1e-13 * weaker] + 1] = False
    by_group_then_weakness = np.lexsort((-radius[order], np.cumsum(starts)))
    return np.sort(order[by_group_then_weakness][starts])


def span(rows: Complexes) -> tuple[Complexes, Complexes | None, float]:
    """Rows in an orthonormal basis of their span, that basis, and a bound on each row's rounding error."""
    check_unknowns(*rows.shape)
    reduced, basis, error = interruptibly(lambda: spans(rows), rows.size * len(rows) * (len(rows) < rows.shape[1]))
    return reduced, basis, float(error)


def spans(rows: Complexes) -> tuple[Complexes, Complexes | None, Reals | float]:
    """`span` of each matrix in the last two axes."""
    users, antennas = rows.shape[-2:]
    if users >= antennas:
        return rows, None, (4 * antennas + 32) * EPSILON
    basis, triangle = np.linalg.qr(rows.conj().mT)
    reduced, back = np.ascontiguousarray(triangle.conj().mT), basis.conj().mT
    # With x = basis^H w / |basis|: rows @ w = reduced @ x + (residual + (|basis| - 1)) |w| at most. The last term
    # covers the rounding of these two measurements.
    residual = np.linalg.norm(rows - reduced @ back, axis=-1).max(axis=-1)
    stretch = np.linalg.norm(back @ basis - np.eye(users), axis=(-2, -1))
    change = residual + stretch + (antennas + 4 * users) * users * EPSILON
    return reduced, basis, (4 * users + 32) * EPSILON + change
