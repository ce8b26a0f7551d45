"""The trees of one search, each with its open list: which of them to work on, and how long they will take."""

import math
import time

from ..dive.interface import Fallback
from ..dive.nodes import SECTORS, Node, Tree
from . import policy
from .open_list import OpenList


class Forecast:
    """The work that is left in a tree, estimated from samples of it."""

    def __init__(self) -> None:
        self._estimate, self._made_at = 0.0, 0
        self._quotas = self._under_way = 0.0

    @property
    def is_sampled(self) -> bool:
        """Whether the tree is sampled well enough for the forecast to be trusted."""
        return self._quotas >= policy.TRUSTED_QUOTA

    @property
    def has_begun(self) -> bool:
        return self._quotas + self._under_way > 0

    def see_part(self, estimate: float) -> None:
        """Note what the sample under way has come to so far, which can only rise."""
        self._under_way = estimate

    def see_sample(self, estimate: float, quota: float, work: int) -> None:
        """Take in a whole sample of the tree as it was after this much work. Stale earlier ones count less."""
        self._quotas += quota
        since, left = work - self._made_at, self._carried_to(work)
        weight = max(quota / self._quotas, policy.LEAST_SAMPLE_WEIGHT, min(2 * since / (since + left + 1), 1))
        self._estimate, self._made_at, self._under_way = left + weight * (estimate - left), work, 0.0

    def work_left(self, work: int) -> float:
        """Estimate the work that is left once this much has been done."""
        left = self._carried_to(work)
        return left if self.is_sampled else max(left, self._under_way, policy.UNSAMPLED_RATIO * work)

    def _carried_to(self, work: int) -> float:
        since = work - self._made_at
        return max(self._estimate - since, since / 4)


class Race:
    """The trees of a search. Each proves a bound of its own, and the first to close ends the search."""

    def __init__(self, trees: list[Tree], fallback: Fallback | None, gap: float) -> None:
        self.lists, self.fallback, self._gap = {tree.root: OpenList(tree) for tree in trees}, fallback, gap
        self.forecast = Forecast()  # of the first tree
        self.may_fall_back = self.is_polishing = False
        self.cutoff, self.root_bound, self.side_task_work = math.inf, 0.0, 0
        self.started, self.deadline = time.perf_counter(), math.inf

    @property
    def tree_work(self) -> int:
        return sum([listed.work for listed in self.lists.values()])

    def lower(self) -> float:
        return max([listed.lower() for listed in self.lists.values()])

    def contenders(self) -> list[OpenList]:
        """Return the lists to work on, first the one whose turn it is; or none once a tree is closed."""
        hopeful = self._hopeful()
        for listed in hopeful:
            listed.prune(self.cutoff)
            if not len(listed) and not listed.held:
                return []
        if len(hopeful) < 2:
            return hopeful
        leader, follower = sorted(hopeful, key=self._promise)
        is_owed = not follower.held and follower.work <= policy.FOLLOWER_SHARE * self.tree_work
        return [follower, leader] if is_owed else [leader, follower]

    def _hopeful(self) -> list[OpenList]:
        """Return the lists that may yet close. A fallback that gave up on a node can prove only its bound."""
        cutoff = self.cutoff * (1 - 1e-12)  # a checkpoint's beamformer comes back with its power rounded afresh
        return [each for root, each in self.lists.items() if root == SECTORS or each.tree.closed_bound >= cutoff]

    def _promise(self, listed: OpenList) -> tuple[float, float, int]:
        """Return a key that sorts first the tree that will close sooner, or if neither in time, the higher one."""
        left = self._work_left_in(listed)
        favour = policy.GREAT_FAVOUR if self.fallback and self.fallback.is_favoured else policy.FALLBACK_FAVOUR
        left = favour * left if listed.tree.root == SECTORS else max(left, policy.REGRET * listed.work)
        return min(left, self._horizon()), -listed.lower(), -listed.tree.root

    def has_room(self, listed: OpenList) -> bool:
        """Say whether memory allows one more of this list's nodes in hand."""
        return listed.tree.root == SECTORS or not self.fallback or len(listed.held) < self.fallback.most_at_once

    def in_nodes(self, work: float) -> int:
        """Return how many of the first tree's nodes this much work would solve."""
        first = self.lists.get(SECTORS)
        return int(work * first.nodes / first.work) if first is not None and first.work else 0

    def is_time_to_fall_back(self, nodes_left: float) -> bool:
        if not (self.may_fall_back and self.fallback) or self.cutoff == math.inf:
            return False
        first = self.lists[SECTORS]
        if self.fallback.is_favoured:
            return first.nodes > 0 and self.in_nodes(self.fallback.root_work(self._gap)) <= nodes_left
        if first.work < policy.head_start(self.fallback.order):
            return False
        root_work = self.fallback.root_work(self._gap)
        patience, horizon = policy.FALLBACK_PATIENCE * root_work, self._horizon()
        if patience > horizon or first.work < min(patience, policy.MOST_PATIENCE * horizon, policy.LONGEST_PATIENCE):
            return False
        if self.in_nodes(root_work) > nodes_left:
            return False
        bearable = min(self._fallback_forecast(), policy.FALLBACK_TRIAL * root_work)
        return not self.forecast.is_sampled or self._work_left_in(first) > bearable

    def fall_back(self) -> None:
        """Start the second tree, once its relaxation is loaded."""
        assert self.fallback
        root = Node(self.lower(), self.fallback.root, forecast=self._fallback_forecast())
        self.lists[root.id], self.may_fall_back = OpenList(Tree([root], root=root.id)), False

    def _fallback_forecast(self) -> float:
        assert self.fallback
        return self.fallback.forecast(self.cutoff / (self.root_bound or self.lower()), self._gap)

    def _work_left_in(self, listed: OpenList) -> float:
        if listed.tree.root == SECTORS:
            return self.forecast.work_left(listed.work)
        forecasts = [node.forecast for node in listed.snapshot().open if node.bound < self.cutoff]
        return max(sum(forecasts), policy.LEAST_LEFT * listed.work)

    def work_left(self) -> float | None:
        """Estimate the work until a tree closes, or return None while there is nothing to go by."""
        if len(self.lists) == 1 and not self.forecast.has_begun:
            return None
        trusted = [each for each in self._hopeful() if each.tree.root != SECTORS or self.forecast.is_sampled]
        forecasts = [*map(self._work_left_in, trusted), *([self._fallback_forecast()] if self.may_fall_back else [])]
        return min(forecasts) if forecasts else self.forecast.work_left(self.tree_work)

    def _seconds_a_work(self) -> float:
        return (time.perf_counter() - self.started) / max(self.tree_work + self.side_task_work, 1)

    def seconds_left(self) -> float | None:
        return None if (work := self.work_left()) is None else work * self._seconds_a_work()

    def _horizon(self) -> float:
        """Return the work that there is time for."""
        if self.deadline == math.inf:
            return policy.HOPELESS_WORK
        return (self.deadline - time.perf_counter()) / self._seconds_a_work()

    def is_hopeless(self) -> bool:
        return (self.work_left() or 0) > policy.HOPELESS_RATIO * self._horizon()

    def is_at_risk(self, node: Node) -> bool:
        """Say whether time may run out, so that a node of the fallback should prove what it can on the way."""
        ratio = policy.AT_RISK_RATIO if node.decisions else policy.ROOT_AT_RISK_RATIO
        return (self.work_left() or 0) > ratio * self._horizon()
