"""Logged nodes as a certificate states them, for the caller's own channels."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from ..._model.inputs import Complexes, Reals
from ..._model.problem import Problem
from ..._solver.dive import moment_log

Node = dict[str, Any]


class Spelling(Protocol):
    def leaf(self, bound: float, terms: slice) -> Iterable[Node]: ...

    def split(self, record: list[float], children: int, terms: slice) -> Node:
        """The record is the user, and then the rays."""


class Sectors:
    def __init__(self, problem: Problem, terms: Reals, scale: float) -> None:
        """Restates all terms at once. Those of moments come out as nonsense, and are never used."""
        (self._names, norms), self._constant = problem.row_names(), problem.constant_discs()
        self._is_disc = terms[:, 0] < 0
        rows = np.clip(np.where(self._is_disc, -1 - terms[:, 0], terms[:, 0]), 0, len(norms) - 1).astype(np.intp)
        self._users, self._has_discs = self._names[rows], bool(self._is_disc.any())
        with np.errstate(over="ignore"):
            self._multipliers = terms[:, 1:] / norms[rows, None]
            self._multipliers[:, 0] /= norms[rows]
            self._multipliers[:, 1:] *= scale
        np.minimum(self._multipliers, 1e300, out=self._multipliers)  # only a closed form, whose size is free, is larger

    def leaf(self, bound: float, terms: slice) -> Iterable[Node]:
        users, multipliers = self._users[terms], self._multipliers[terms]
        if not (len(self._constant) or (self._has_discs and self._is_disc[terms].any())):
            return ({"users": users, "multipliers": multipliers},)
        is_disc = self._is_disc[terms]
        discs = np.concatenate([np.column_stack([users[is_disc], multipliers[is_disc, :3]]), self._constant])
        return ({"users": users[~is_disc], "multipliers": multipliers[~is_disc], "discs": discs},)

    def split(self, record: list[float], children: int, terms: slice) -> Node:
        user, sectors = self._names[int(record[0])], [record[i : i + 4] for i in range(1, 2 * children, 2)]
        if any(sectors[-1][2:]):
            return {"user": user, "sectors": sectors}
        return {"user": user, "sectors": sectors[:-1] if any(sectors[0][:2]) else [], "left_out": True}


class Phases(Sectors):
    """A negative mu marks a user who is out of reach. With no positive one, only the users' cuts count."""

    def __init__(self, problem: Problem, terms: Reals) -> None:
        super().__init__(problem, terms, 1.0)
        self._mu, self._count, self._levels = (
            terms[:, 1].tolist(),
            len(problem.rows),
            2 ** problem.statement.terms["bits"],
        )

    def leaf(self, bound: float, terms: slice) -> Iterable[Node]:
        if self._mu[terms.start] < 0:
            return ({"reach": self._users[terms.start]},)
        if max(self._mu[terms]) > 0:
            users, places = np.unique(self._users[terms], return_inverse=True)  # the anchor may come twice
            np.add.at(multipliers := np.zeros((len(users), 4)), places, self._multipliers[terms])
            return ({"users": users, "multipliers": multipliers, "discs": self._constant},)
        kept = self._users[terms] < self._count
        return ({"users": self._users[terms][kept], "multipliers": self._multipliers[terms][kept]},)

    def split(self, record: list[float], children: int, terms: slice) -> Node:
        if self._levels == 1 or record[0] < self._count:
            return super().split(record, children, terms)
        first, second = (math.ceil(math.atan2(record[i + 1], record[i]) / math.tau * self._levels) for i in (1, 3))
        first, count = first % self._levels, (second - first) % self._levels
        return {"user": self._names[int(record[0])], "levels": [first + count * i for i in range(children + 1)]}


class Comparisons:
    def __init__(self, problem: Problem, terms: Reals) -> None:
        self._problem, self._order, self._terms = problem, problem.rows.shape[1], terms

    def leaf(self, bound: float, terms: slice) -> Iterator[Node]:
        products, factors = moment_log.read_proof(self._terms[terms], self._order)
        yield {"power": self._problem.power_bound(bound), "pairs": products.astype(np.int64)}
        yield from ({"factor": factor} for factor in factors.astype(np.int64))

    def split(self, record: list[float], children: int, terms: slice) -> Node:
        return {"compare": pairs(moment_log.read_split(self._terms[terms], self._order))}


def pairs(values: Complexes) -> Reals:
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=-1))
