"""The Python side of the compiled search: it hands a node to the kernel, and reads back what is left of it."""

import math
import struct
from dataclasses import dataclass

import numpy as np

from ..._jit.halting import Halted
from ..bounds.sdp.state import new_sdp
from ..branching.decisions import DECISION, RAYS, WEAKEST_LEFT_OUT, tags_of
from . import ladder
from .explore import TOO_DEEP, explore
from .interface import SearchRequest
from .nodes import Node, Tree
from .state import BOUNDING, CHILD, FINISHED, TOP, Dive
from .workspace import Workspace

_DECISION = struct.Struct(f"{DECISION}d")


@dataclass(frozen=True)
class Compiled:
    """A relaxation of the kernels' ladder."""

    rung: int

    def search(self, workspace: Workspace, node: Node, request: SearchRequest) -> "DepthFirst":
        return DepthFirst(workspace, node, request, self.rung)


QP, SDP = Compiled(ladder.QP_RUNG), Compiled(ladder.SDP_RUNG)


class DepthFirst:
    def __init__(self, workspace: Workspace, node: Node, request: SearchRequest, rung: int) -> None:
        self._top, self._dive, self._users = node, workspace.dive, workspace.users
        dive, orders = self._dive, self._dive.orders
        if rung == ladder.SDP_RUNG and not workspace.has_sdp:
            attach_sdp(workspace, node.bound)
        orders.decision_count = len(node.decisions) // _DECISION.size
        if node.decisions:
            orders.decisions[: orders.decision_count * DECISION] = np.frombuffer(node.decisions)
        orders.ceiling, orders.accuracy = min(request.ceiling, workspace.goal.ceiling), request.accuracy
        orders.heuristic_share, orders.rung = request.heuristic_share, rung
        orders.branching_rung = request.branch_for.rung if isinstance(request.branch_for, Compiled) else rung
        dive.node.id, dive.node.bound, dive.node.stage, dive.node.is_stale = node.id, node.bound, TOP, 0
        dive.path.depth, dive.tally.next_id, dive.tally.closed_bound = -1, request.first_id, math.inf

    @property
    def is_between_nodes(self) -> bool:
        return self._dive.node.stage != BOUNDING

    def headway(self) -> tuple[int, float]:
        path, share = self._dive.path, 0.0
        for depth in reversed(range(path.depth + 1)):
            share = (max(path.started[depth] - 1, 0) + share) / path.children[depth]
        return path.depth + 1, share

    def forecast(self) -> float:
        return 0.0

    def advance(self, work: int, nodes: int) -> int:
        orders, tally = self._dive.orders, self._dive.tally
        orders.budget, orders.most_nodes = tally.work + work, tally.nodes + nodes
        try:
            return self._users.call(explore, self._dive)
        except Halted:
            return self.hurry()

    def hurry(self) -> int:
        self._dive.orders.hurry = 1
        try:
            return self._users.call(explore, self._dive)
        except Halted:  # the node in hand stays open
            return TOO_DEEP
        finally:
            self._dive.orders.hurry = 0

    def lower(self) -> float:
        node, path, closed = self._dive.node, self._dive.path, self._dive.tally.closed_bound
        if node.stage == FINISHED:
            return closed
        in_hand = math.inf if node.stage == CHILD else node.bound
        waiting = (depth for depth in range(path.depth + 1) if path.started[depth] < path.children[depth])
        return min(closed, in_hand, next((float(path.bounds[depth]) for depth in waiting), math.inf))

    def remainder(self) -> Tree:
        return remainder(self._dive, self._top)


def remainder(dive: Dive, top: Node) -> Tree:
    """Return what a dive has left open below its top node."""
    node, path, left = dive.node, dive.path, Tree(closed_bound=dive.tally.closed_bound)
    if node.stage == FINISHED:
        return left
    size, packed = _DECISION.size, top.decisions
    keys = (-1 if tag == WEAKEST_LEFT_OUT else subject for tag, subject, *_ in _DECISION.iter_unpack(packed))
    decisions = {key: packed[i * size : (i + 1) * size] for i, key in enumerate(keys)}
    for depth in range(path.depth + 1):
        subject, started, tags = int(path.user[depth]), int(path.started[depth]), int(path.tags[depth])
        rays = path.rays[depth * RAYS : (depth + 1) * RAYS].tolist()
        for child in [*range(started, path.children[depth]), *[started - 1][:started]]:
            decisions[subject] = _DECISION.pack(tags_of(tags)[child], subject, *rays[2 * child : 2 * child + 4])
            if child >= started:
                child_id = int(path.first_child[depth]) + child
                left.open.append(Node(float(path.bounds[depth]), child_id, b"".join(decisions.values())))
    if node.stage != CHILD:
        left.open.append(Node(node.bound, node.id, b"".join(decisions.values())))
    return left


def attach_sdp(workspace: Workspace, bound: float) -> None:
    """Give the dive its SDP. With no incumbent it is scaled by W = bound * I, which serves all at the root's bound."""
    dive, power = workspace.dive, workspace.incumbent.power
    rough = power if power < math.inf else dive.users.antennas * max(bound, 1)
    dive.attach("sdp", new_sdp(dive.sectors, dive.path.depths, rough))
    workspace.has_sdp = True
