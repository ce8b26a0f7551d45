"""The four things that a worker can do with a node: a dive, a step, a lift and a trial."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from ..dive.explore import DONE, PAUSED, TOO_DEEP
from ..dive.interface import Relaxation, SearchRequest, Subsearch
from ..dive.nodes import Node, Tree
from . import policy
from .portfolio import Portfolio


@dataclass
class Experience:
    """What the tasks so far have taught the schedule."""

    portfolio: Portfolio
    work: int = 0
    failures: int = 0  # dives in a row that ran out of work
    steps_owed: int = 0
    step_allowance: float = 0.0  # the work that they may take
    step_work: int = 0  # of the latest step

    @property
    def owes_steps(self) -> bool:
        return self.steps_owed > 0 and self.step_allowance > 0


class Ending(NamedTuple):
    outcome: int  # as `explore` returns it
    work: int
    ran_out: bool  # of work, rather than being stopped from outside
    cutoff: float


@dataclass(eq=False)
class Task(ABC):
    node: Node
    relaxation: Relaxation
    request: SearchRequest
    work: float  # hand back the rest after this much, but not before one node is solved

    counts: ClassVar[bool] = True
    """Whether what it proves goes into the tree."""
    shares: ClassVar[bool] = True
    """Whether it hands back the rest early when other workers have nothing to do."""

    def carry_on(self, ending: Ending) -> "Task | None":
        """Return a task to take its place on the same node, or None to hand the node's leftovers back."""
        return None

    def leftovers(self, search: Subsearch, ending: Ending, experience: Experience) -> Tree:
        return search.remainder()

    @abstractmethod
    def review(self, ending: Ending, experience: Experience) -> "Task | None":
        """Learn from a task that finished or ran out of work. May order a trial."""

    def _whole(self, search: Subsearch) -> Tree:
        return Tree([self.node._replace(bound=search.lower())])


class Step(Task):
    """Solve one node, and split it."""

    def review(self, ending: Ending, experience: Experience) -> None:
        experience.step_allowance -= ending.work
        experience.step_work = ending.work


class DiveTask(Task):
    """Search the subtree depth first."""

    def leftovers(self, search: Subsearch, ending: Ending, experience: Experience) -> Tree:
        if ending.ran_out and ending.outcome == PAUSED and self.relaxation != experience.portfolio.lineup.tightest:
            depth, share = search.headway()
            if share < policy.FUTILE_SHARE and depth * experience.step_work > self.work:
                return self._whole(search)
        return search.remainder()

    def review(self, ending: Ending, experience: Experience) -> "Task | None":
        finished = ending.outcome == DONE
        experience.failures = 0 if finished else min(experience.failures + 1, policy.MOST_FAILURES)
        if not finished:
            experience.steps_owed = 2 << experience.failures
            ratio = min(experience.failures, policy.STEP_WORK_RATIO)
            experience.step_allowance = max(self.work, policy.DIVE_WORK) * ratio
        other = experience.portfolio.challenger_for(self.relaxation, ending.work, experience.work)
        if other is None:
            return None
        return Trial(self.node, other, self.request, policy.TRIAL_HANDICAP * ending.work, finished)


class Lift(DiveTask):
    """Iterative deepening for a full list: raise the node's bound to the request's ceiling, and hand it back whole."""

    shares = False

    def carry_on(self, ending: Ending) -> Task | None:
        if ending.outcome != TOO_DEEP:
            return None
        return DiveTask(self.node, self.relaxation, self.request._replace(ceiling=math.inf), self.work)

    def leftovers(self, search: Subsearch, ending: Ending, experience: Experience) -> Tree:
        left, ceiling = search.remainder(), self.request.ceiling
        is_still_open = ceiling < ending.cutoff and (ending.outcome != DONE or left.closed_bound >= ceiling)
        return self._whole(search) if is_still_open else left


@dataclass(eq=False)
class Trial(Task):
    """Search a node again with the other relaxation, only to see which is faster."""

    rival_finished: bool

    counts = False

    def review(self, ending: Ending, experience: Experience) -> None:
        if self.relaxation != experience.portfolio.lineup.favourite:
            experience.portfolio.score(ending.outcome == DONE, self.rival_finished)
