"""A search's logs as the tree of a certificate."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._solver.branching.decisions import tags_of
from ..._solver.dive.nodes import COMPARISONS
from ..._solver.dive.state import NODE_RECORD
from ..._solver.search.lineup import first_nodes
from ..._solver.search.run import Run
from .nodes import Statements


class LoggedTree:
    """The better of a run's trees, and the bound that it proves, in the reduced problem's units."""

    def __init__(self, run: Run) -> None:
        self._problem, first = run.problem, first_nodes(run.problem, run.anchor)
        # The first nodes' closed forms stand even if the search logged nothing.
        closed_forms = np.zeros((len(first), NODE_RECORD))
        closed_forms[:, :3] = [(node.id, node.bound, 1) for node in first.values()]
        mu = 0.0 if run.problem.is_scalable else -1.0
        chords = np.array([[anchor, mu, 0, 0, min(run.problem.radius[anchor] / 2, 1)] for anchor in first])
        self._nodes, self._terms = (
            np.concatenate(part) for part in zip((closed_forms, chords), *run.logs, strict=True)
        )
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
        """In preorder, cut off at the first node on each path that proves the claim."""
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
