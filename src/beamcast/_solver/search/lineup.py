"""What a search begins with: the relaxations that suit its problem, and its first nodes."""

import functools
import struct

from ..._model.options import MATRICES, accepts
from ..._model.problem import Problem
from ..bounds import BOUNDS, LIMITS
from ..branching.decisions import ANCHOR, DECISION, WEAKEST_LEFT_OUT
from ..dive.depth_first import QP, SDP
from ..dive.interface import Lineup
from ..dive.moment import MomentBound
from ..dive.nodes import FIRST_ID, SECTORS, Node

_EVEN_SHAPE = 4.5  # antennas^2 / users at which QP and SDP dives take equal time on Rayleigh channels
_EVEN_SHAPE_RECORDED = 1.4  # a certificate adds a cost for each node, which favours the smaller tree
_FEW_ANTENNAS = 4  # with no more, the QP's tree grows only as a power of the users
_FEW_SDP_USERS = 12  # with no more users, the SDP's tree has a few dozen nodes
_FIRST_DECISIONS = struct.Struct(f"{2 * DECISION}d")


@functools.lru_cache(64)
def plain_lineup(users: int, antennas: int, records: bool) -> Lineup:
    opener = QP if antennas <= _FEW_ANTENNAS and users <= 4 ** (7 - antennas) else None
    fallback = MomentBound(antennas, users)
    if antennas**2 >= users * (_EVEN_SHAPE_RECORDED if records else _EVEN_SHAPE):
        return Lineup(SDP, QP, SDP, opener or (SDP if users <= _FEW_SDP_USERS else None), fallback)
    return Lineup(QP, SDP, SDP, opener, fallback)


def lineup_for(problem: Problem, records: bool) -> Lineup:
    """Choose a problem's relaxations. A certificate has no moment leaves with limits, even those reduced away."""
    lineup = plain_lineup(len(problem.rows), problem.rows.shape[1], records)
    if not problem.blocks or not (blocks := [block for block in problem.blocks if block.units or records]):
        return lineup
    for block in blocks:
        lineup = block.lineup(problem, lineup)
    features = frozenset().union(*(block.features for block in blocks))
    is_stated = features & MATRICES.keys() and not (problem.model.features & LIMITS) and problem.reduction.basis is None
    is_usable = accepts(BOUNDS["moment"], features) and (is_stated or not records)
    return lineup if is_usable else lineup._replace(fallback=None)


def first_nodes(problem: Problem, anchor: int) -> dict[int, Node]:
    """Return nodes that together hold an optimum, by their anchors.

    Where users may be left out, there is one for each who may be the weakest that is served.
    """
    if not (problem.spare and problem.has_anchors):
        return {anchor: Node(problem.least_need(anchor), SECTORS)}
    nodes = {}
    for rank, user in enumerate(problem.anchors.tolist()):
        decisions = _FIRST_DECISIONS.pack(ANCHOR, user, 1, 0, 1, 0, WEAKEST_LEFT_OUT, rank, 0, 0, 0, 0)
        nodes[user] = Node(problem.least_need(user), FIRST_ID + rank, decisions if rank else decisions[: 8 * DECISION])
    return nodes
