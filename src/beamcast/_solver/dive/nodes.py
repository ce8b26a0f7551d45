"""What passes between workers, clusters and checkpoints: open nodes, and what has been found."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Reals

SECTORS, COMPARISONS = range(2)
"""The ids of the roots of the two trees that a search may grow, named for what their nodes are split on."""
FIRST_ID = 2
"""The first id of the nodes that a problem starts from, if it has several."""


class Hint(Protocol):
    """What a relaxation would like to start a node from. It may be dropped at any time."""

    @property
    def nbytes(self) -> int: ...


class Node(NamedTuple):
    """An open node. No beamformer that keeps to its decisions has a power below `bound`."""

    bound: float
    id: int  # which a certificate's tree is built from
    decisions: bytes = b""  # their records, in turn
    forecast: float = 0.0  # of the work that it will take, where its relaxation makes one
    hint: Hint | None = None

    @property
    def is_root(self) -> bool:
        return not self.decisions


@dataclass
class Tree:
    """A tree, or part of one: each of its points is in an open node or has a power of `closed_bound` or more."""

    open: list[Node] = field(default_factory=list)
    closed_bound: float = math.inf
    root: int = SECTORS

    @property
    def lower(self) -> float:
        return min(self.closed_bound, min(self.open).bound if self.open else math.inf)


@dataclass
class Findings:
    """The incumbent, the tallies, and the records for a certificate."""

    power: float = math.inf
    x: NDArray[np.complex128] | None = None
    nodes: int = 0
    splits: int = 0
    logs: list[tuple[Reals, Reals]] = field(default_factory=list)  # node and term records

    def add(self, news: "Findings") -> None:
        if news.power < self.power:
            self.power, self.x = news.power, news.x
        self.nodes += news.nodes
        self.splits += news.splits
        self.logs += news.logs
