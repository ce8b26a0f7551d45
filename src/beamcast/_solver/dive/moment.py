"""The moment bound as the schedule sees it. Its solver is imported and compiled only once a search turns to it."""

import math
from dataclasses import dataclass

from ..bounds.moment import costs
from .interface import SearchRequest, Subsearch
from .nodes import COMPARISONS, Node
from .workspace import Workspace

MEMORY = 1.3e9  # for all nodes in hand at once; the open lists and the hints come on top
_LEAST_ORDER = 10  # with fewer unknowns the QP is faster, however many the users
_MOST_USERS = 440  # with the comparisons, a certificate's P then fits in one of its values
_MOST_ROWS = 1500  # their Gram matrix is formed in one step
_FINEST_GAP = 1e-5  # single precision finds no multipliers for a finer one


@dataclass(frozen=True)
class MomentBound:
    """The moment bound's costs and range of use, as a `Fallback` of the schedule."""

    order: int
    users: int
    further_rows: int = 0  # beyond one for each user
    root = COMPARISONS

    @property
    def is_favoured(self) -> bool:
        return self.further_rows > 0

    @property
    def most_at_once(self) -> int:
        return int(MEMORY // costs.memory(self.order, self.users, self.further_rows))

    def suits(self, gap: float) -> bool:
        is_sizable = self.order >= (2 if self.is_favoured else _LEAST_ORDER) and self.further_rows <= _MOST_ROWS
        return is_sizable and self.users <= _MOST_USERS and gap >= _FINEST_GAP and self.most_at_once > 0

    def root_work(self, gap: float) -> float:
        return costs.subtree_work(self.order, self.users, self.further_rows, 0.0, gap)

    def forecast(self, root_ratio: float, gap: float) -> float:
        return costs.subtree_work(
            self.order, self.users, self.further_rows, costs.expected_shortfall(math.log(root_ratio)), gap
        )

    def load(self) -> None:
        from .moment_step import libraries

        libraries()

    def search(self, workspace: Workspace, node: Node, request: SearchRequest) -> Subsearch:
        from .moment_step import MomentStep

        return MomentStep(workspace, node, request)
