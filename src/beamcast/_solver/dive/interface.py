"""What the schedule knows of a relaxation."""

import math
from typing import NamedTuple, Protocol

from .nodes import Node, Tree
from .workspace import Workspace


class SearchRequest(NamedTuple):
    """How to search below a node."""

    first_id: int  # for the nodes that this makes
    ceiling: float = math.inf  # only raise the node's bound to this
    accuracy: float = math.inf  # the relative error to which the node's own relaxation is solved
    heuristic_share: float = 0.0  # of the work
    branch_for: "Relaxation | None" = None  # split as suits this relaxation, which will search the children


class Subsearch(Protocol):
    """The search below one node, in slices. Work is an estimate of nanoseconds that is the same on every run."""

    @property
    def is_between_nodes(self) -> bool:
        """Whether it can be given up with no work lost."""

    def headway(self) -> tuple[int, float]:
        """Return the splits on its path, and the share of the subtree that is closed if siblings are of one size."""

    def forecast(self) -> float:
        """Estimate the work that is left below the node, for a tree that is not sampled."""

    def advance(self, work: int, nodes: int) -> int:
        """Search for about this much more work, and start at most this many nodes. Returns as `explore` does."""

    def hurry(self) -> int:
        """Settle the node in hand at once, with the bound that it has so far."""

    def lower(self) -> float:
        """Return a bound on the whole subtree."""

    def remainder(self) -> Tree:
        """Return what is left open, and the least bound of what is closed."""


class Relaxation(Protocol):
    def search(self, workspace: Workspace, node: Node, request: SearchRequest) -> Subsearch:
        """Begin below a node. Tallies, logs and incumbents go to the workspace."""


class Fallback(Relaxation, Protocol):
    """A costly relaxation with a branching of its own. A long search starts a second tree for it."""

    @property
    def root(self) -> int:
        """The id of that tree's root."""

    @property
    def order(self) -> int:
        """The unknowns."""

    @property
    def is_favoured(self) -> bool:
        """Whether its tree begins once the first tree's root is solved."""

    @property
    def most_at_once(self) -> int:
        """The nodes that may be in hand together, for their memory."""

    def suits(self, gap: float) -> bool: ...

    def root_work(self, gap: float) -> float:
        """Estimate the work that its root takes."""

    def forecast(self, root_ratio: float, gap: float) -> float:
        """Estimate its whole tree's work, where the cutoff is so many times the first tree's root bound."""

    def load(self) -> None:
        """Import and compile it."""


class Lineup(NamedTuple):
    """The relaxations that suit a problem, by their parts in the schedule."""

    favourite: Relaxation  # the first guess at the one whose dives are fastest
    challenger: Relaxation | None  # tried against it now and then
    tightest: Relaxation  # for single nodes, where the bound matters more than speed
    opener: Relaxation | None = None  # set if one dive with it is likely to close the tree before any other begins
    fallback: Fallback | None = None
