"""Logged nodes as a certificate states them, for the caller's own channels."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..._model.problem import Problem, RowNames
from ..._solver.branching.decisions import COMPARISON, LEFT_OUT, LEVELS, SECTOR
from ..._solver.dive import moment_log
from ..._support.arrays import Complexes, Indices, Reals

Stated = dict[str, Any]


class Statements:
    """States the nodes of one log. A node's `terms` are its rows in the log's array of terms."""

    def __init__(self, problem: Problem, terms: Reals) -> None:
        """Restate all terms at once. Those of the moment bound come out as nonsense, and are never used."""
        named = RowNames(problem.reduction.users, problem.model.norms[problem.reduction.users], np.zeros((0, 4)))
        for block in problem.blocks:
            named = block.row_names(problem, named)
        self._problem, self._terms, self._names, self._constant = problem, terms, named.names, named.discs
        self._is_disc = terms[:, 0] < 0
        rows = np.clip(np.where(self._is_disc, -1 - terms[:, 0], terms[:, 0]), 0, len(named.norms) - 1).astype(np.intp)
        self._users, self._has_discs = self._names[rows], bool(self._is_disc.any())
        with np.errstate(over="ignore"):
            self._multipliers = terms[:, 1:] / named.norms[rows, None]
            self._multipliers[:, 0] /= named.norms[rows]
            self._multipliers[:, 1:] *= problem.reduction.scale if problem.is_scalable else 1.0
        np.minimum(self._multipliers, 1e300, out=self._multipliers)  # only a closed form, whose size is free, is larger

    def leaf(self, bound: float, tag: int, terms: slice) -> Iterable[Stated]:
        if tag == COMPARISON:
            return self._moment_leaf(bound, terms)
        users, multipliers = self._users[terms], self._multipliers[terms]
        if not self._problem.is_scalable:
            return (self._phase_leaf(users, multipliers, self._terms[terms, 1]),)
        if not (len(self._constant) or (self._has_discs and self._is_disc[terms].any())):
            return ({"users": users, "multipliers": multipliers},)
        is_disc = self._is_disc[terms]
        discs = np.concatenate([np.column_stack([users[is_disc], multipliers[is_disc, :3]]), self._constant])
        return ({"users": users[~is_disc], "multipliers": multipliers[~is_disc], "discs": discs},)

    def _phase_leaf(self, users: Indices, multipliers: Reals, mu: Reals) -> Stated:
        """A negative mu marks a user who is out of reach. With no positive one, only the users' cuts count."""
        if mu[0] < 0:
            return {"reach": users[0]}
        if mu.max() > 0:
            users, places = np.unique(users, return_inverse=True)  # the anchor may come twice
            np.add.at(summed := np.zeros((len(users), 4)), places, multipliers)
            return {"users": users, "multipliers": summed, "discs": self._constant}
        kept = users < len(self._problem.rows)
        return {"users": users[kept], "multipliers": multipliers[kept]}

    def _moment_leaf(self, bound: float, terms: slice) -> Iterator[Stated]:
        products, factors = moment_log.read_proof(self._terms[terms], self._problem.rows.shape[1])
        yield {"power": self._problem.reduction.power(bound), "pairs": products.astype(np.int64)}
        yield from ({"factor": factor} for factor in factors.astype(np.int64))

    def split(self, subject: int, rays: list[float], tags: list[int], terms: slice) -> Stated:
        """State a split by the tags of its children."""
        if tags[0] == COMPARISON:
            return {"compare": pairs(moment_log.read_split(self._terms[terms], self._problem.rows.shape[1]))}
        if tags[0] == LEVELS:
            levels = 2 ** self._problem.model.options["bits"]
            first, second = (math.ceil(math.atan2(rays[i + 1], rays[i]) / math.tau * levels) for i in (0, 2))
            edges = [first % levels + (second - first) % levels * i for i in range(len(tags) + 1)]
            return {"user": self._names[subject], "levels": edges}
        sectors = [rays[2 * i : 2 * i + 4] for i, tag in enumerate(tags) if tag == SECTOR]
        return {"user": self._names[subject], "sectors": sectors} | ({"left_out": True} if LEFT_OUT in tags else {})


def pairs(values: Complexes) -> Reals:
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=-1))
