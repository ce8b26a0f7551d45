"""Turns a search's logs into the tree of a certificate, stated for the caller's own channels."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..._model.problem import Problem, RowNames
from ..._solver.branching.decisions import COMPARISON, LEFT_OUT, LEVELS, SECTOR, tags_of
from ..._solver.dive import moment_log
from ..._solver.dive.nodes import COMPARISONS
from ..._solver.dive.state import NODE_RECORD
from ..._solver.search.lineup import first_nodes
from ..._solver.search.run import Run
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
        """State a phase-only leaf. A negative mu marks a user out of reach; with no positive one, only cuts count."""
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


class LoggedTree:
    """Holds the better of a run's trees, and the bound that it proves, in the reduced problem's units."""

    def __init__(self, run: Run) -> None:
        self._problem, first = run.problem, first_nodes(run.problem, run.anchor)
        # The first nodes' closed forms stand even if the search logged nothing.
        closed_forms = np.zeros((len(first), NODE_RECORD))
        closed_forms[:, :3] = [(node.id, node.bound, 1) for node in first.values()]
        mu = 0.0 if run.problem.is_scalable else -1.0
        chords = np.array([[anchor, mu, 0, 0, min(run.problem.radius[anchor] / 2, 1)] for anchor in first])
        self._nodes, self._terms = map(np.concatenate, zip((closed_forms, chords), *run.logs, strict=True))
        ids, self._bounds, counts, self._first_child, self._children = (
            self._nodes[:, column].astype(float if column == 1 else np.int64).tolist() for column in range(5)
        )
        self._starts = [0, *np.cumsum(counts).tolist()]
        # A node may be logged more than once: its best bound serves it as a leaf, and its last split as a parent.
        self._leaf = {ids[row]: row for row in np.argsort(self._nodes[:, 1]).tolist()}
        self._split = {ids[row]: row for row in np.flatnonzero(self._nodes[:, 4]).tolist()}
        proved = {node: self._bounds[row] for node, row in self._leaf.items()}
        for node in sorted(self._split, reverse=True):  # a child's id is above its parent's
            proved[node] = max(proved[node], min(proved.get(child, 0.0) for child in self._children_of(node)))
        self.anchors, self._roots = list(first), [node.id for node in first.values()]
        self.bound = min(proved[root] for root in self._roots)
        self.has_moments = proved.get(COMPARISONS, 0.0) > self.bound
        if self.has_moments:
            self._roots, self.bound = [COMPARISONS], proved[COMPARISONS]

    def nodes(self, claim: float) -> Iterator[dict[str, Any]]:
        """Yield the nodes in preorder, cut off at the first node on each path that proves the claim."""
        waiting, starts = self._roots[::-1], self._starts
        statements, tags = Statements(self._problem, self._terms), self._nodes[:, -1].astype(np.int64).tolist()
        while waiting:
            node = waiting.pop()
            if self._bounds[row := self._leaf[node]] >= claim:
                yield from statements.leaf(self._bounds[row], tags[row], slice(starts[row], starts[row + 1]))
            else:
                row, children = self._split[node], self._children_of(node)
                subject, *rays = self._nodes[row, 5:-1].tolist()
                terms = slice(starts[row], starts[row + 1])
                yield statements.split(int(subject), rays, tags_of(tags[row])[: len(children)], terms)
                waiting += reversed(children)

    def _children_of(self, node: int) -> range:
        row = self._split[node]
        return range(self._first_child[row], self._first_child[row] + self._children[row])
