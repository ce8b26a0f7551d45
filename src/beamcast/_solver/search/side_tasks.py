"""Work beside the trees: sampling them for the forecast, and more of the primal heuristic where they will not close."""

import math
import time
from collections.abc import Iterator

import numpy as np

from ..._jit.compiler import SLICE_WORK
from ..._support.arrays import Complexes
from ..dive.explore import PAUSED
from ..dive.interface import SearchRequest
from ..dive.nodes import SECTORS, Findings, Node
from ..dive.sdp_node import NEARLY_EXACT
from ..dive.state import GROUPS, Sample
from ..dive.workspace import Goal, Workspace
from ..heuristics.multistart import first_antenna_alone, new_multistart
from ..layout import Users
from ..schedule import policy
from ..schedule.schedule import Schedule
from . import primal

_SLICE = SLICE_WORK // 4
_WORK_A_LISTED_NODE, _WORK_A_CHOSEN_NODE = 100, 30_000  # of Python


class Sampling:
    def __init__(self, schedule: Schedule, users: Users, is_watched: bool) -> None:
        self._schedule, self._users, self._work = schedule, users, 0
        self._first_work = policy.LEAST_WORK_BEFORE_SAMPLING if is_watched else policy.UNWATCHED_WORK
        self._slices = self._sample_again_and_again()

    def is_due(self) -> bool:
        work, is_sampled = self._schedule.race.lists[SECTORS].work, self._schedule.race.forecast.is_sampled
        share = policy.LATE_SAMPLING_SHARE if is_sampled else policy.SAMPLING_SHARE
        since = work - self._first_work
        return (
            since >= 0
            and not self._schedule.race.is_polishing
            and self._work <= share * (since + policy.LEAST_WORK_BEFORE_SAMPLING)
        )

    def advance(self) -> None:
        work = next(self._slices)
        with self._schedule.changed:
            self._work += work
            self._schedule.race.side_task_work += work

    def _sample_again_and_again(self) -> Iterator[int]:
        schedule, goal = self._schedule, self._schedule.budgets.goal
        workspace = Workspace(self._users, Goal(goal.gap, seed=goal.seed + 1, ceiling=goal.ceiling))
        rng, depths = np.random.default_rng(goal.seed), workspace.dive.path.depths
        sample = Sample(quota=policy.FIRST_QUOTA, weights=depths + 1, totals=GROUPS, expected=GROUPS)
        workspace.dive.attach("sample", sample)
        workspace.dive.orders.samples = 1
        while True:
            with schedule.changed:
                listed, relaxation = schedule.race.lists[SECTORS], schedule.experience.portfolio.lineup.favourite
                nodes, tree_work, cutoff = listed.snapshot().open, listed.work, schedule.race.cutoff
                workspace.learn(schedule.findings.power, schedule.findings.x)
            sample.totals[:], sample.estimate, before = 0.0, 0.0, self._work
            owed = _WORK_A_LISTED_NODE * len(nodes)
            for node, weight in _representatives(nodes, cutoff, rng):
                search, sample.weights[0] = relaxation.search(workspace, node, SearchRequest(first_id=0)), weight
                outcome, owed = PAUSED, owed + _WORK_A_CHOSEN_NODE
                while outcome == PAUSED:
                    work = workspace.work
                    outcome = search.advance(_SLICE, 2**40)
                    schedule.race.forecast.see_part(sample.estimate)
                    if (owed := owed + workspace.work - work) >= _SLICE:
                        yield owed
                        owed = 0
            with schedule.changed:
                schedule.race.forecast.see_sample(sample.estimate, sample.quota, tree_work)
            sample.expected[:] = 0.5 * sample.expected + 0.35 * sample.totals
            yield owed + _WORK_A_CHOSEN_NODE
            if self._work - before < policy.SAMPLE_SIZE * tree_work:
                sample.quota = min(2 * sample.quota, policy.MOST_QUOTA)


def _representatives(nodes: list[Node], cutoff: float, rng: np.random.Generator) -> list[tuple[Node, float]]:
    """Choose a few nodes from each group of like bounds, with how many each stands for, largest subtrees first."""
    room = 1 - np.array([node.bound for node in nodes]) / cutoff
    groups, chosen = np.where(room > 0, GROUPS * np.sqrt(np.abs(room)), -1).astype(int), []
    for group in range(GROUPS, -1, -1):
        in_group = np.flatnonzero(groups == group)
        some = rng.permutation(in_group)[: policy.NODES_A_GROUP]
        chosen += [(nodes[index], len(in_group) / len(some)) for index in some]
    return chosen


class PrimalEffort:
    """A side task that runs the very starts of `local`, so that the search never does worse, and then more."""

    def __init__(self, schedule: Schedule, users: Users) -> None:
        self._schedule, self._users = schedule, users
        self._work, self._fruitful_work, self._seconds = 0, math.inf, 0.0
        self._slices = self._run_starts()

    def is_due(self) -> bool:
        schedule = self._schedule
        if schedule.race.tree_work < policy.THREADLESS_WORK or schedule.race.is_polishing:
            return False
        if self._fruitful_work == math.inf and schedule.race.deadline < math.inf:
            limit = schedule.race.deadline - schedule.race.started
            if self._seconds < policy.LOCAL_TIME * limit:
                gone = (time.perf_counter() - schedule.race.started) / limit
                if gone >= policy.LOCAL_LATEST or (gone >= policy.LOCAL_EARLIEST and schedule.race.is_hopeless()):
                    return True
            return False
        share = policy.HOPELESS_SHARE if self._work < 2 * self._fruitful_work else policy.FRUITLESS_SHARE
        return self._work < share * (schedule.race.tree_work + self._work) and schedule.race.is_hopeless()

    def advance(self) -> None:
        started = time.perf_counter()
        work, news = next(self._slices)
        with self._schedule.changed:
            if news.power < self._schedule.findings.power * (1 - 1e-6) and self._fruitful_work < math.inf:
                self._fruitful_work = self._work
            self._work, self._seconds = self._work + work, self._seconds + time.perf_counter() - started
            self._schedule.race.side_task_work += work
            self._schedule.absorb(news)

    def _run_starts(self) -> Iterator[tuple[int, Findings]]:
        multistart = new_multistart(self._users, self._schedule.budgets.goal.seed)
        incumbent, qp, tolerance = multistart.incumbent, multistart.polisher.qp, multistart.tolerance
        for _ in primal.local_search(multistart):
            yield qp.work - self._work, Findings(incumbent.power, incumbent.point())
        self._fruitful_work, multistart.tolerance = self._work, tolerance
        for _ in primal.starts(multistart, 2**62, math.inf):
            yield qp.work - self._work, Findings(incumbent.power, incumbent.point())
            with self._schedule.changed:
                best = self._schedule.findings
                if best.x is not None and best.power < incumbent.power:
                    incumbent.replace(best.x, best.power)


class FinePolish:
    """Polishes an incumbent to full precision if the bound is nearly there.

    On ill-conditioned channels, such as a sector's, the relaxation is often exact and the usual polish stops short.
    """

    def __init__(self, schedule: Schedule, users: Users) -> None:
        self._schedule, self._users, self._polished = schedule, users, math.inf
        self._slices: Iterator[Findings] | None = None

    def is_due(self) -> bool:
        race = self._schedule.race
        if self._slices or race.tree_work < policy.THREADLESS_WORK or not race.root_bound:
            return bool(self._slices)
        is_new = self._schedule.findings.power < self._polished * (1 - self._schedule.budgets.goal.gap / 4)
        return is_new and race.cutoff * (1 - NEARLY_EXACT) < race.lower() < race.cutoff

    def advance(self) -> None:
        schedule = self._schedule
        self._slices = self._slices or self._polish(schedule.findings.x)
        news = next(self._slices, None)
        with schedule.changed:
            schedule.absorb(news or Findings())
            if news is None or schedule.race.lower() >= schedule.race.cutoff:
                self._slices, self._polished = None, schedule.findings.power
            schedule.race.is_polishing = bool(self._slices)

    def _polish(self, x: Complexes | None) -> Iterator[Findings]:
        multistart, gap = new_multistart(self._users, 0), self._schedule.budgets.goal.gap
        most_work = policy.FINE_POLISH_RATIO * self._schedule.race.tree_work
        is_new = self._polished == math.inf and not self._users.blocks and "ensemble" not in vars(multistart)
        for start in [first_antenna_alone(self._users), x] if is_new else [x]:
            multistart.incumbent.power = math.inf
            for _ in primal.last_polish(multistart, start, most_work, policy.FINE_POLISH_STALL * gap):
                yield Findings(multistart.incumbent.power, multistart.incumbent.point())
