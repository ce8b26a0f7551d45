"""The steps that bring a model to the solver's form and keep its optimum. `Problem.reduction` inverts them all."""

import functools
import math
from functools import partial
from typing import Any

import numpy as np

from .._errors import InputError
from .._support.arrays import Complexes, Indices, Reals
from .._support.patience import interruptibly
from .inputs import EPSILON, RANGE
from .model import Model
from .problem import Problem, Reduction
from .sizes import check_unknowns

MOST_POWER = 1e16
"""No beamformer is sought beyond this times the weakest user's own need, where rounding could meet a target."""
_FEW_USERS = 8  # among so few, looking for implied users takes longer than keeping them
_WIDEST = 1e60  # times the radius that sets the scale: a user beyond that is never served, and its radius is cut


def reduce(model: Model, drop_implied: bool = False) -> Problem:
    """Bring a model to the solver's form. A saved search must keep implied users: other machines round otherwise."""
    users = np.flatnonzero(model.norms) if model.options else np.arange(len(model.norms))
    rows, radius = unit_rows(model, users if len(users) < len(model.norms) else slice(None))
    kind = (
        next((block.problem_type for block in model.blocks if block.problem_type), Problem) if model.blocks else Problem
    )
    problem = kind(model, Reduction(users), rows, radius, rows[:0], radius[:0])
    for block in model.blocks:
        block.prepare(problem)
    for block in model.blocks:
        block.reduce(problem)
    if drop_implied and not model.blocks and len(rows) > _FEW_USERS:
        hardest_radius(problem)
        problem.reduction.users = kept = _not_implied(rows, radius)
        problem.rows, problem.radius = rows[kept], radius[kept]
    if not problem.error:
        to_span(problem)
    problem.error += problem.model_error
    problem.reduction.scale *= (scale := power_of_two_below(hardest_radius(problem)))
    problem.radius = (
        np.clip(problem.radius, 1e-160 * scale, _WIDEST * scale) if problem.spare else problem.radius
    ) / scale
    return problem


def hardest_radius(problem: Problem) -> float:
    """Return the largest radius that must be met, if floating point can hold its power."""
    if not 1 / RANGE < (radius := float(problem.factor_for(problem.radius))) < RANGE:
        user = problem.reduction.users[(problem.radius == radius).argmax()]
        raise InputError(f"the channel and target of user {user} need a power beyond floating point: rescale them")
    return radius


def all_rows(problem: Problem) -> Complexes:
    if problem.further_rows is not None:
        return np.concatenate([problem.rows, problem.limit_rows, *problem.further_rows])
    if problem.entry_rows is not None:
        return np.concatenate([problem.rows, problem.limit_rows, problem.entry_rows])
    return np.concatenate([problem.rows, problem.limit_rows]) if len(problem.limit_rows) else problem.rows


def change_basis(problem: Problem, rows: Complexes, basis: Complexes | None, error: float) -> None:
    """Go over to unknowns y with x = basis @ y, in which `all_rows` are these."""
    reduction, count, last = problem.reduction, len(problem.rows), len(problem.rows) + len(problem.limit_rows)
    problem.rows, problem.limit_rows, problem.error = rows[:count], rows[count:last], problem.error + float(error)
    problem.entry_rows = None if problem.entry_rows is None else rows[last:]
    if problem.further_rows is not None:
        problem.further_rows = rows[last:].reshape(count, -1, rows.shape[1])
    if basis is not None:
        reduction.basis = basis if reduction.basis is None else reduction.basis @ basis


def to_span(problem: Problem) -> None:
    """Leave no more unknowns than rows, since the rest of a beamformer reaches nobody."""
    count, antennas = (rows := all_rows(problem)).shape
    check_unknowns(count, antennas)
    spanned = interruptibly(partial(spans, rows), rows.size * count) if count < antennas else spans(rows)
    change_basis(problem, *spanned)


@np.errstate(over="ignore", under="ignore")
def unit_rows(model: Model, users: Indices | slice = slice(None)) -> tuple[Complexes, Reals]:
    """Return these users' channels at unit length, and the amplitudes that they then need."""
    norms = model.norms[users]
    rows = (model.channels[users].view(np.float64) / norms[:, None]).view(np.complex128)
    return rows, model.amplitudes[users] / norms


def power_of_two_below(value: float) -> float:
    return 2.0 ** math.frexp(value)[1] / 2


@functools.lru_cache(16)
def probe(antennas: int) -> Complexes:
    """Return a direction with no structure that channels are likely to share."""
    return np.exp(40j * np.sqrt(np.arange(2, antennas + 2)))


def _not_implied(rows: Complexes, radius: Reals) -> Indices:
    """Return all users but those parallel to a weaker one, which a phase-free sorting key puts side by side."""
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


def spans(rows: Complexes) -> tuple[Complexes, Complexes | None, Any]:
    """Return the rows in an orthonormal basis of their span, that basis, and a bound on each row's rounding error.

    The matrices are in the last two axes.
    """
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
