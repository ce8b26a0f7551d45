"""States the nodes of a tree of forms for the caller's own channels. Its records are those of `forms/record.py`."""

import math
from typing import Any

import numpy as np

from ..._blocks.forms.problem import FormsProblem
from ..._blocks.forms.record import ETA, MU, PULLS, Y_A
from ..._blocks.forms.relaxation import UNBOUNDED
from ..._blocks.limits.reduced import limits_of
from ..._blocks.surface.problem import SurfaceProblem
from ..._jit.simd import pad
from ..._model.problem import RowNames
from ..._solver.branching.decisions import ANCHOR, INTERVAL, LEFT_OUT, SECTOR, tags_of
from ..._support.arrays import Reals


def _with_rows(problem: FormsProblem, named: RowNames) -> RowNames:
    """Name the users' rows too. They count on from the protected receivers, a layer after another."""
    (users, antennas), layers = problem.model.channels.shape, np.arange(problem.layers.shape[1])[:, None]
    names, norms = (np.pad(each, (0, problem.room - len(each)), constant_values=1) for each in named[:2])
    first = users + antennas + len(problem.model.options.get("protect", ()))
    if isinstance(problem, SurfaceProblem):  # its unknowns are the source's antennas, and then all elements
        reduction, own = problem.reduction, pad(len(problem.rows)) + np.arange(problem.unknowns)
        first, elements = first + len(reduction.to_beam), reduction.elements
        names[own] = users + np.append(len(reduction.to_beam) + elements, np.arange(len(reduction.to_beam)))
        norms[own[: len(elements)]] = 1 / reduction.gains
    rows = np.where(names < users, first + users * layers + names, names)
    return named._replace(names=np.append(names, rows), norms=np.tile(norms, 1 + len(layers)))


class FormsStatements:
    def __init__(self, problem: FormsProblem, named: RowNames) -> None:
        """A point for a unit of the scale s is w over a unit: the reduction's scale, or the root of the budget."""
        self._problem, self._named = (
            problem,
            named if problem.slots == len(problem.rows) else _with_rows(problem, named),
        )
        self._unit = math.sqrt(limits_of(problem).budget) if problem.scales else problem.reduction.scale

    def split(self, record: Reals) -> dict[str, Any]:
        tags, subject, rays = tags_of(int(record[-1]))[: int(record[4])], int(record[5]), record[6:-1]
        if tags[0] == INTERVAL:
            row = subject - self._problem.slots
            is_turn = len(self._problem.rows) <= row < self._problem.room
            middle = rays[2] if is_turn else min(rays[2] * (self._named.norms[row] * self._unit) ** 2, UNBOUNDED)
            return {"user": int(self._named.names[row]), "interference": middle}
        node: dict[str, Any] = {"user": int(self._named.names[subject])}
        node["sectors"] = [rays[2 * child : 2 * child + 4] for child, tag in enumerate(tags) if tag in (SECTOR, ANCHOR)]
        return node | ({"left_out": True} if LEFT_OUT in tags else {})

    def moment_multipliers(self, products: Reals, factors: Reals) -> tuple[Reals, Reals]:
        """Return a moment leaf's multipliers for users whose rows have their own lengths."""
        norms = np.ones(len(products))
        norms[: len(self._problem.rows)] = self._named.norms[: len(self._problem.rows)]
        shares = (middle := math.sqrt(norms.min() * norms.max())) / norms
        return products * np.outer(shares, shares) ** 2 / middle**2, factors * shares[:, None]

    def leaf(self, terms: Reals) -> dict[str, Any]:
        """Return a leaf, with the budget's multiplier scaled to 1 or -1."""
        if terms[0, 1] < 0 and not terms[0, 2]:  # a closed form
            return {"reach": self._named.names[terms[:, 0].astype(np.intp)]}
        beams, numbers = self._problem.beams, terms.ravel()
        size = abs(numbers[1]) or 1e-20 * np.abs(numbers).max()
        rows = numbers[2 + beams :][: int(numbers[0]) * (PULLS + 2 * beams)].reshape(-1, PULLS + 2 * beams)
        places = rows[:, 0].astype(np.intp)
        names, norms, is_user = (
            self._named.names[places],
            self._named.norms[places, None],
            (places < len(self._problem.rows)) | (places >= self._problem.room),
        )
        stated = rows / norms / size
        stated[:, MU : ETA + 1] /= norms
        stated[:, Y_A:] *= self._unit
        further = {}
        if isinstance(self._problem, SurfaceProblem):
            further["elements"] = np.column_stack([names, stated[:, MU : ETA + 1], rows[:, Y_A : Y_A + 2]])[~is_user]
        limits = [] if further else [*zip(names[~is_user].tolist(), stated[~is_user, MU].tolist(), strict=True)]
        return further | {
            "budget": -1 if numbers[1] < 0 else 1,
            "corners": numbers[2 : 2 + beams] / size * self._unit**2,
            "users": names[is_user],
            "multipliers": stated[is_user, MU:PULLS],
            "pulls": stated[is_user, PULLS:],
            "limits": limits + self._named.discs[:, :2].tolist(),
        }
