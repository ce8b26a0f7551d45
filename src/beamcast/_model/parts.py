"""Groups of users whose channels are orthogonal to all the others'. The least power is the sum of the groups' own.

In floating point they are only nearly orthogonal. Each group gets unknowns x = A w, where all the maps A together
lengthen no w, and its targets are lowered by what the rest of its channels could add. So the groups' lower bounds still
add up to one for the whole.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.arrays import Complexes, Indices, Reals
from .inputs import EPSILON
from .problem import Problem
from .reductions import probe, unit_rows

_ORTHOGONAL = 1e-6  # so that channels that were stored in single precision count too
_PROBES = 8


class Subspace(NamedTuple):
    users: Indices  # the caller's
    basis: Complexes  # orthonormal rows


class Part(NamedTuple):
    """One group's own problem. Each w that serves it within `most_power` has |channels @ map @ w|^2 >= targets."""

    subspace: Subspace
    map: Complexes
    channels: Complexes  # times `gains`, they are nearly the caller's
    gains: Reals
    targets: Reals
    most_power: float
    loss: float  # about the relative gap that the imperfections leave


def is_separable(problem: Problem) -> bool:
    """Say whether orthogonal groups of users could be solved apart."""
    return problem.model.features <= {"serve"} and not problem.spare


def orthogonal_subspaces(problem: Problem) -> list[Subspace]:
    """Return the groups of users that are orthogonal to each other, with their spans; or [] if there is only one."""
    rows = problem.rows
    overlaps = np.abs(np.vecdot(rows[0], rows))
    if overlaps[overlaps.argmin()] > _ORTHOGONAL:  # faster than `min`, which shows in the smallest problems
        return []
    groups, rest = [], np.arange(len(rows))
    while len(rest):
        group = newest = rest[:1]
        while len(newest) and len(rest := np.setdiff1d(rest, newest, assume_unique=True)):
            overlaps = np.abs(rows[rest] @ np.conj(np.linalg.qr(rows[newest], mode="r")).T).max(axis=1)
            newest = rest[overlaps > _ORTHOGONAL]
            group = np.concatenate([group, newest])
        groups.append(problem.reduction.users[np.sort(group)])
    return [Subspace(users, _span(unit_rows(problem.model, users)[0])) for users in groups] if len(groups) > 1 else []


def faithful_part(problem: Problem, users: Indices, loss: float) -> Part:
    """Return these users as a part, without those faint directions of their channels that cost no more than `loss`."""
    rows, amplitudes = unit_rows(problem.model, users)
    mixes, values, vectors = np.linalg.svd(rows, full_matrices=False)
    rests = np.sqrt(np.cumsum(np.abs(mixes * values)[:, ::-1] ** 2, axis=1))[:, ::-1]  # from each direction on
    length = math.sqrt(2 * _some_feasible_power(problem, Subspace(users, vectors[values > 1e-3 * values[0]])))
    rank = max(np.count_nonzero(8 * length * (rests / amplitudes[:, None]).max(axis=0) > loss), 1)
    return parts_in(problem, [Subspace(users, vectors[:rank])])[0]


def _span(rows: Complexes) -> Complexes:
    _, values, vectors = np.linalg.svd(rows, full_matrices=False)
    return vectors[values > _ORTHOGONAL * values[0]]


def _some_feasible_power(problem: Problem, subspace: Subspace) -> float:
    order = len(subspace.basis)
    points = subspace.basis.conj().T @ probe(order * _PROBES).reshape(order, _PROBES)
    rows, amplitudes = unit_rows(problem.model, subspace.users)
    return order * float((amplitudes[:, None] / (np.abs(rows @ points) + 1e-100)).max(axis=0).min()) ** 2


def parts_in(problem: Problem, subspaces: list[Subspace], most_power: float | None = None) -> list[Part]:
    """Pose the problem of each subspace. `most_power` is any power that no lower bound will exceed."""
    if most_power is None:
        most_power = min(2 * sum(_some_feasible_power(problem, subspace) for subspace in subspaces), 1e300)
    bases = np.concatenate([subspace.basis for subspace in subspaces])
    overlaps = np.abs((bases @ bases.conj().T).view(np.float64)).sum(axis=1).max()
    stretch = math.sqrt(overlaps + 4 * len(bases) * (bases.shape[1] + 4) * EPSILON)
    return [_part(problem, subspace, stretch, most_power) for subspace in subspaces]


def _part(problem: Problem, subspace: Subspace, stretch: float, most_power: float) -> Part:
    users, basis = subspace
    rows, amplitudes = unit_rows(problem.model, users)
    channels = rows @ basis.conj().T
    rest = np.linalg.norm(rows - channels @ basis, axis=1) * (1 + 1e-9) + 4 * (len(basis) + 4) ** 1.5 * EPSILON
    rest += problem.model_error
    targets = (np.maximum(amplitudes * (1 - 16 * EPSILON) - rest * math.sqrt(most_power), 0) / stretch) ** 2
    loss = 4 * float(((rest + abs(stretch - 1)) / amplitudes).max()) * math.sqrt(most_power)
    return Part(subspace, basis / stretch, channels, problem.model.norms[users] * stretch, targets, most_power, loss)
