"""Turns a search's logs into the tree of a certificate, stated for the caller's own channels."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._blocks.forms.problem import FormsProblem
from ..._model.problem import Problem, RowNames
from ..._solver.branching.decisions import COMPARISON, LEFT_OUT, LEVELS, ON, SECTOR, TAG_BITS, tags_of
from ..._solver.dive import moment_log
from ..._solver.dive.nodes import COMPARISONS
from ..._solver.dive.state import NODE_RECORD
from ..._solver.search.lineup import first_nodes
from ..._solver.search.run import Run
from ..._support.arrays import Array, Complexes, Indices, Reals
from .encoding import encoded, encoded_each
from .forms import FormsStatements

Group = tuple[Indices, dict[str, Array], dict[str, Any]]
"""Nodes of one shape: their places, and their numbers and constants for `encoded_each`."""
_MOST_ROWS = 2**26
_CHUNK = 200_000  # nodes and terms that are stated at a time


def _ranges(starts: Indices, counts: Indices) -> Indices:
    """Return the runs of so many numbers from each start, one after another."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def _groups(*keys: Array) -> list[Indices]:
    """Return the places at which all keys are equal, for each of their values."""
    order = np.lexsort(keys)
    return np.split(order, 1 + np.flatnonzero(np.diff(np.array(keys)[:, order]).any(axis=0))) if len(order) else []


class Statements:
    """States the records of one log as JSON, all of one shape at a time."""

    def __init__(self, problem: Problem, nodes: Reals, terms: Reals) -> None:
        named = RowNames(problem.reduction.users, problem.model.norms[problem.reduction.users], np.zeros((0, 4)))
        for block in problem.blocks:
            named = block.row_names(problem, named)
        self._problem, self._named, self._nodes, self._terms = problem, named, nodes, terms
        self._forms = FormsStatements(problem, named) if isinstance(problem, FormsProblem) else None
        self._counts, self._tags = nodes[:, 2].astype(np.intp), nodes[:, -1].astype(np.intp)
        self._starts = np.cumsum(self._counts) - self._counts

    def texts(self, rows: Indices, is_leaf: Array) -> Iterator[list[bytes]]:
        """Yield the texts of these records, a list at a time."""
        ends = np.flatnonzero(np.diff(np.cumsum(1 + self._counts[rows]) // _CHUNK)) + 1
        for some, leaves in zip(np.split(rows, ends), np.split(is_leaf, ends), strict=True):
            texts, is_moment = np.empty(len(some), object), self._tags[some] % 2**TAG_BITS == COMPARISON
            for kind, state in [(leaves & ~is_moment, self._leaves), (~leaves & ~is_moment, self._splits)]:
                for places, arrays, constants in () if self._forms else state(some[kind]):
                    texts[np.flatnonzero(kind)[places]] = encoded_each(arrays, constants)
            for place in np.flatnonzero(is_moment | bool(self._forms)):
                texts[place] = (self._moment_node if is_moment[place] else self._forms_node)(some[place], leaves[place])
            yield texts.tolist()

    def _forms_node(self, row: int, is_leaf: bool) -> bytes:
        assert self._forms
        terms = self._terms[self._starts[row] :][: self._counts[row]]
        return encoded(self._forms.leaf(terms) if is_leaf else self._forms.split(self._nodes[row]))

    def _restated(self, terms: Reals) -> tuple[Indices, Reals]:
        """Return the caller's number for each term's row, and its multipliers for the caller's channels."""
        rows = np.where(terms[:, 0] < 0, -1 - terms[:, 0], terms[:, 0]).astype(np.intp)
        with np.errstate(over="ignore"):
            multipliers = terms[:, 1:] / self._named.norms[rows, None]
            multipliers[:, 0] /= self._named.norms[rows]
            multipliers[:, 1:] *= self._problem.reduction.scale if self._problem.is_scalable else 1.0
        return self._named.names[rows], np.minimum(multipliers, 1e300)  # only a closed form, of free size, is larger

    def _leaves(self, rows: Indices) -> Iterator[Group]:
        terms = self._terms[_ranges(self._starts[rows], self._counts[rows])]
        owners, (users, multipliers) = np.repeat(np.arange(len(rows)), self._counts[rows]), self._restated(terms)
        is_disc, has_constants = terms[:, 0] < 0, np.full(len(rows), len(self._named.discs) > 0)
        is_reach = np.bincount(owners, terms[:, 1] < 0, len(rows)) > 0  # a negative mu marks a user out of reach
        if not self._problem.is_scalable:  # the anchor may come twice
            count, antennas = self._problem.model.channels.shape
            has_constants = (np.bincount(owners, terms[:, 1] > 0, len(rows)) > 0) | self._named.is_projected
            kept = (has_constants | is_reach)[owners] | (users < count) | (users > count + antennas)
            keys, places = np.unique(((owners * _MOST_ROWS + users) * 2 + is_disc)[kept], return_inverse=True)
            np.add.at(summed := np.zeros((len(keys), 4)), places, multipliers[kept])
            (owners, users), multipliers, is_disc = np.divmod(keys // 2, _MOST_ROWS), summed, keys % 2 == 1
        order, counts = np.lexsort([is_disc, owners]), np.bincount(owners, minlength=len(rows))
        starts, discs = np.cumsum(counts) - counts, np.bincount(owners[is_disc], minlength=len(rows))
        for places in _groups(counts, discs, has_constants, is_reach):
            own = order[starts[places, None] + np.arange(counts[first := places[0]])]
            plain, disc = np.split(own, [counts[first] - discs[first]], axis=1)
            arrays = {"users": users[plain], "multipliers": multipliers[plain]}
            if discs[first]:
                arrays["discs"] = np.dstack([users[disc], multipliers[disc, :3]])
            constants = {"discs": self._named.discs.tolist()} if has_constants[first] else {}
            if is_reach[first]:
                arrays, constants = {"reach": users[own if counts[first] > 1 else own[:, 0]]}, {}
            yield places, arrays, constants

    def _splits(self, rows: Indices) -> Iterator[Group]:
        for places in _groups(self._tags[rows], self._nodes[rows, 4]):
            records = self._nodes[rows[places]]
            tags, rays = tags_of(int(records[0, -1]))[: int(records[0, 4])], records[:, 6:-1]
            arrays: dict[str, Array] = {"user": self._named.names[records[:, 5].astype(np.intp)]}
            if tags[0] == ON:
                arrays = {"antenna": arrays["user"] - len(self._problem.model.channels)}
            elif tags[0] == LEVELS:
                levels = 2 ** self._problem.model.options["bits"]
                first, second = np.ceil(np.arctan2(rays[:, 1:4:2], rays[:, 0:3:2]) / math.tau * levels).astype(int).T
                arrays["levels"] = (first % levels + (second - first) % levels * np.arange(len(tags) + 1)[:, None]).T
            else:
                arrays["sectors"] = rays[:, 2 * np.flatnonzero(np.equal(tags, SECTOR))[:, None] + np.arange(4)]
            yield places, arrays, {"left_out": True} if LEFT_OUT in tags else {}

    def _moment_node(self, row: int, is_leaf: bool) -> bytes:
        terms, order = self._terms[self._starts[row] :][: self._counts[row]], self._problem.rows.shape[1]
        if not is_leaf:
            return encoded({"compare": pairs(moment_log.read_split(terms, order))})
        found = moment_log.read_proof(terms, order)
        products, factors = (
            self._forms.moment_multipliers(*found) if self._forms else (each.astype(np.int64) for each in found)
        )
        leaf = {"power": self._problem.reduction.power(self._nodes[row, 1]), "pairs": products}
        return b",\n".join(map(encoded, [leaf, *({"factor": factor} for factor in factors)]))


def pairs(values: Complexes) -> Reals:
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=-1))


class LoggedTree:
    """Holds the better of a run's trees, and the bound that it proves, in the reduced problem's units."""

    def __init__(self, run: Run) -> None:
        self._problem, first = run.problem, first_nodes(run.problem, run.anchor)
        # The first nodes' closed forms stand even if the search logged nothing.
        closed_forms = np.zeros((len(first), NODE_RECORD))
        named = run.problem.anchors if run.problem.spare else first
        closed_forms[:, :3] = [(node.id, node.bound, len(named) // len(first)) for node in first.values()]
        mu = 0.0 if run.problem.is_scalable and run.problem.has_anchors else -1.0
        chords = np.array([[anchor, mu, 0, 0, min(run.problem.radius[anchor] / 2, 1)] for anchor in named])
        self._nodes, self._terms = map(np.concatenate, zip((closed_forms, chords), *run.logs, strict=True))
        # A node may be logged more than once: its best bound serves it as a leaf, and its last split as a parent.
        ids, nodes = np.unique(self._nodes[:, 0], return_inverse=True)
        self._split = np.full(len(ids), -1)
        by_bound, splits = np.lexsort([self._nodes[:, 1], nodes]), np.flatnonzero(self._nodes[:, 4])
        self._leaf = by_bound[np.cumsum(np.bincount(nodes)) - 1]
        np.maximum.at(self._split, nodes[splits], splits)
        first_child, children = (self._nodes[self._split, 3:5] * (self._split >= 0)[:, None]).T
        self._first_child, last = np.searchsorted(ids, [first_child, first_child + children])
        self._children = np.where(last - self._first_child == children, children, 0).astype(
            np.intp
        )  # if all are logged
        self._bounds, self.anchors = self._nodes[self._leaf, 1], list(first) if len(named) == len(first) else []
        self._roots, moments = (
            np.searchsorted(ids, [node.id for node in first.values()]),
            np.flatnonzero(ids == COMPARISONS),
        )
        proved = self._bounds.copy()
        for parents, children, edges in reversed(self._levels(np.append(self._roots, moments), math.inf)):
            proved[parents] = np.maximum(proved[parents], np.minimum.reduceat(proved[children], edges))
        self.bound = float(proved[self._roots].min())
        self.has_moments = bool(proved[moments].sum() > self.bound)
        if self.has_moments:
            self._roots, self.bound = moments, float(proved[moments[0]])

    def _levels(self, nodes: Indices, claim: float) -> list[tuple[Indices, Indices, Indices]]:
        """Return, by depth, the nodes that a claim needs split, their children, and where each one's begin."""
        levels, is_split = [], (self._bounds < claim) & (self._children > 0)
        while len(parents := nodes[is_split[nodes]]):
            nodes = _ranges(self._first_child[parents], counts := self._children[parents])
            levels.append((parents, nodes, np.cumsum(counts) - counts))
        return levels

    def texts(self, claim: float) -> Iterator[list[bytes]]:
        """Yield the nodes' texts in preorder, cut off at the first node on each path that proves the claim."""
        levels, (sizes, places) = self._levels(self._roots, claim), np.ones((2, len(self._leaf)), np.intp)
        for parents, children, edges in reversed(levels):
            sizes[parents] += np.add.reduceat(sizes[children], edges)
        places[self._roots] = np.cumsum(sizes[self._roots]) - sizes[self._roots]
        for parents, children, edges in levels:
            before = np.cumsum(sizes[children]) - sizes[children]
            places[children] = before + np.repeat(places[parents] + 1 - before[edges], self._children[parents])
        nodes = np.concatenate([self._roots, *(children for _, children, _ in levels)])
        nodes[places[nodes]] = nodes.copy()
        is_leaf = sizes[nodes] == 1
        rows = np.where(is_leaf, self._leaf[nodes], self._split[nodes])
        return Statements(self._problem, self._nodes, self._terms).texts(rows, is_leaf)
