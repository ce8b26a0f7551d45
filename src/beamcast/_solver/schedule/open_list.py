"""The open nodes of one tree, by least bound."""

import heapq
import math
from dataclasses import replace

from ..dive.nodes import Node, Tree
from . import policy


class OpenList:
    def __init__(self, tree: Tree) -> None:
        self.tree = Tree(root=tree.root)
        self.held: dict[object, tuple[list[Node], float]] = {}  # by holder: its nodes, and its latest bound on them
        self.node_bytes = self._hint_bytes = self.work = self.nodes = 0
        self.absorb(tree)

    def __len__(self) -> int:
        """Count the nodes that nobody holds."""
        return len(self.tree.open)

    def lower(self) -> float:
        least = self.tree.open[0].bound if self.tree.open else math.inf
        return min([self.tree.closed_bound, least, *(bound for _, bound in self.held.values())])

    def snapshot(self) -> Tree:
        """Return the whole tree, with the nodes that are being worked on as they were handed out."""
        return replace(self.tree, open=self.tree.open + [node for held, _ in self.held.values() for node in held])

    def prune(self, cutoff: float) -> None:
        """Close all open nodes if the cutoff has come down to their least bound."""
        tree = self.tree
        if tree.open and tree.open[0].bound >= cutoff:
            tree.closed_bound, self.node_bytes, self._hint_bytes = min(tree.closed_bound, tree.open[0].bound), 0, 0
            tree.open.clear()

    def pop(self) -> Node:
        self._count(node := heapq.heappop(self.tree.open), -1)
        return node

    def absorb(self, left: Tree) -> None:
        for node in left.open:
            kept = node._replace(hint=None) if node.hint and self._hint_bytes > policy.HINT_BYTES else node
            heapq.heappush(self.tree.open, kept)
            self._count(kept, 1)
        self.tree.closed_bound = min(self.tree.closed_bound, left.closed_bound)

    def _count(self, node: Node, sign: int) -> None:
        self.node_bytes += sign * (len(node.decisions) + policy.NODE_BYTES)
        if node.hint:
            self._hint_bytes += sign * node.hint.nbytes
