"""What to do next: the state that the workers of one search share. `policy` explains its rules."""

import math
import threading
from dataclasses import replace
from typing import NamedTuple, Protocol

from ..._result import Status
from ..dive.interface import SearchRequest
from ..dive.nodes import SECTORS, Findings, Node, Tree
from ..dive.workspace import Goal
from . import policy
from .open_list import OpenList
from .portfolio import Portfolio
from .race import Race
from .tasks import DiveTask, Experience, Lift, Step, Task


class Budgets(NamedTuple):
    goal: Goal
    dive_work: float = policy.DIVE_WORK
    room: float = policy.OPEN_LIST_BYTES


class SearchState(NamedTuple):
    """All that a search needs to go on."""

    findings: Findings
    trees: list[Tree]
    next_id: int


class SideTask(Protocol):
    """Work beside the trees, which any worker may take up between two slices of its own."""

    def is_due(self) -> bool: ...

    def advance(self) -> None:
        """Do one slice. This is called without the schedule's lock."""


class Schedule:
    """The open lists and findings that the workers share. A thread holds the lock `changed` for every use."""

    def __init__(self, state: SearchState, portfolio: Portfolio, budgets: Budgets) -> None:
        self.changed = threading.Condition()
        self.attention = threading.Event()  # for the calling thread
        self.findings, self.race = Findings(), Race(state.trees, portfolio.lineup.fallback, budgets.goal.gap)
        self.experience, self.budgets, self.next_id = Experience(portfolio), budgets, state.next_id
        self.side_tasks: list[SideTask] = []
        self.wants_fallback = False  # no node is handed out until the calling thread has loaded it
        self.idle = self._log_bytes = 0
        self.stop: Status | None = None
        self.nodes_left = math.inf
        with self.changed:
            self.absorb(state.findings)

    def is_full(self, listed: OpenList) -> bool:
        return listed.node_bytes >= self.budgets.room and not self.budgets.goal.records

    def state(self) -> SearchState:
        findings = replace(self.findings, logs=self.findings.logs.copy())
        return SearchState(findings, [listed.snapshot() for listed in self.race.lists.values()], self.next_id)

    def halt(self, reason: Status) -> None:
        self.stop = self.stop or reason
        self.changed.notify_all()

    def absorb(self, news: Findings) -> None:
        self.findings.add(news)
        self.race.cutoff = self.budgets.goal.cutoff(self.findings.power)
        if self.findings.power <= self.budgets.goal.enough:
            self.halt(Status.FEASIBLE)
        self._log_bytes += sum(nodes.nbytes + terms.nbytes for nodes, terms in news.logs)
        if self._log_bytes > policy.MOST_LOG_BYTES:
            self.halt(Status.NODE_LIMIT)

    def count(self, listed: OpenList, work: int, nodes: int) -> None:
        """Charge work and nodes to a list. The fallback's nodes are so costly that a node limit counts their work."""
        listed.work, listed.nodes = listed.work + work, listed.nodes + nodes
        if listed.tree.root != SECTORS:
            due = self.race.in_nodes(listed.work) - self.race.in_nodes(listed.work - work)
            self.nodes_left = max(self.nodes_left - due, 0)

    def reserve_ids(self, tasks: int = 1) -> int:
        self.next_id += tasks * policy.IDS_A_TASK
        return self.next_id - tasks * policy.IDS_A_TASK

    def pop(self, listed: OpenList) -> Node | None:
        listed.prune(self.race.cutoff)
        return listed.pop() if len(listed) else None

    def lists_to_serve(self) -> list[OpenList]:
        """Return the lists to take nodes from, the best first, and stop the search once a tree is closed."""
        if not (lists := self.race.contenders()):
            self.halt(Status.OPTIMAL)
        elif not self.wants_fallback and self.race.is_time_to_fall_back(self.nodes_left):
            self.wants_fallback = True
            self.attention.set()
        return [] if self.stop or self.wants_fallback else lists

    def fall_back(self) -> None:
        self.race.fall_back()
        self.wants_fallback = False
        self.changed.notify_all()

    def plan(self, listed: OpenList, node: Node, own_work: int) -> Task:
        """Return what a worker that has done this much work should do with a node."""
        experience = self.experience
        lineup = experience.portfolio.lineup
        request = SearchRequest(self.reserve_ids(), heuristic_share=policy.dive_heuristic_share(own_work))
        if lineup.fallback and listed.tree.root != SECTORS:
            return Step(node, lineup.fallback, request._replace(heuristic_share=policy.DIVE_HEURISTIC_SHARE), 0.0)
        if self.is_full(listed) and not node.is_root:
            ceiling = node.bound * policy.LIFT
            # A looser relaxation would need a vast tree just to regain the node's own bound.
            relaxation = lineup.tightest if ceiling < self.race.cutoff else lineup.favourite
            return Lift(node, relaxation, request._replace(ceiling=ceiling), math.inf)
        if node.is_root or experience.owes_steps:
            experience.steps_owed -= 1
            request = request._replace(
                accuracy=policy.ROOT_ACCURACY if node.is_root else policy.STEP_ACCURACY,
                heuristic_share=policy.STEP_HEURISTIC_SHARE,
                branch_for=None if self.race.is_hopeless() else lineup.favourite,  # it will finish the children
            )
            return Step(node, lineup.tightest, request, 0.0)
        work = min(max(self.budgets.dive_work, experience.work * policy.DIVE_GROWTH), policy.LONGEST_DIVE)
        return DiveTask(node, lineup.favourite, request, work)
