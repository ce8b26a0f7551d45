"""One thread's share of a search, in slices of a few milliseconds."""

import math
import time

from ..._jit.compiler import SLICE_WORK
from ..._jit.pointers import CHECKED
from ..._result import Status
from ..dive.explore import DONE, PAUSED
from ..dive.nodes import SECTORS
from ..dive.workspace import Workspace
from ..schedule.open_list import OpenList
from ..schedule.schedule import Schedule
from ..schedule.tasks import Ending, Task
from . import audit

_ANY_NUMBER = 2**40  # of nodes


class _Attempt:
    """A task under way."""

    def __init__(self, task: Task, listed: OpenList, workspace: Workspace) -> None:
        self.task, self.listed, self.nodes, self.work = task, listed, 0, 0
        self.search = task.relaxation.search(workspace, task.node, task.request)

    @property
    def nodes_allowed(self) -> int:
        """The nodes that it may start in the next slice. With 0, only the node in hand goes on."""
        return _ANY_NUMBER if self.work < self.task.work else 0 if self.nodes else 1


class Worker:
    def __init__(self, schedule: Schedule, workspace: Workspace, crew: int) -> None:
        self.schedule, self.workspace, self.crew = schedule, workspace, crew
        self._attempt: _Attempt | None = None

    @property
    def is_busy(self) -> bool:
        return self._attempt is not None

    def run(self) -> None:
        while self.step():
            pass

    def step(self) -> bool:
        """Work for one slice. False once the search has stopped and this worker holds nothing."""
        if self.do_side_task():
            return True
        schedule, workspace = self.schedule, self.workspace
        with schedule.changed:
            if (attempt := self._attempt or self._next_attempt()) is None:
                return False
            workspace.learn(schedule.findings.power, schedule.findings.x)
            workspace.idle_threads = schedule.idle // max(len(attempt.listed.held), 1)
            workspace.wants_bounds = attempt.listed.tree.root != SECTORS and schedule.race.is_at_risk(attempt.task.node)
            nodes, stopping = self._reserve_nodes(attempt), schedule.stop is not None
        task, search, before = attempt.task, attempt.search, workspace.work
        work = min(SLICE_WORK, max(task.work - attempt.work, 0) or SLICE_WORK)
        outcome = search.hurry() if stopping else search.advance(int(work) + 1, nodes)
        news, spent = workspace.collect(), workspace.work - before
        attempt.nodes, attempt.work = attempt.nodes + news.nodes, attempt.work + spent
        with schedule.changed:
            schedule.nodes_left += nodes - news.nodes
            schedule.count(attempt.listed, spent, news.nodes)
            if not task.counts:
                news.logs = []
            schedule.absorb(news)
            if outcome != PAUSED or (search.is_between_nodes and (stopping or self._should_hand_back(attempt))):
                self._end(attempt, Ending(outcome, attempt.work, not attempt.nodes_allowed, schedule.race.cutoff))
            elif task.counts:
                lower = search.lower()
                attempt.listed.held[self] = ([task.node._replace(bound=lower, forecast=search.forecast())], lower)
        return True

    def do_side_task(self) -> bool:
        """Do one slice of a side task if one is due, and say whether one was. This also checks the deadline."""
        schedule = self.schedule
        with schedule.changed:
            if time.perf_counter() >= schedule.race.deadline:
                schedule.halt(Status.TIME_LIMIT)
            side_task = (
                None
                if schedule.stop
                else next((side_task for side_task in schedule.side_tasks if side_task.is_due()), None)
            )
            if side_task is None:
                return False
            schedule.side_tasks.remove(side_task)
        side_task.advance()
        with schedule.changed:
            schedule.side_tasks.append(side_task)
        return True

    def _next_attempt(self) -> _Attempt | None:
        """Take the next node. While the best tree has none to spare, this waits, and others may use its core."""
        schedule = self.schedule
        while schedule.stop is None:
            for listed in schedule.lists_to_serve()[:1]:
                if schedule.race.has_room(listed) and (node := schedule.pop(listed)):
                    listed.held[self] = ([node], node.bound)
                    return self._begin(schedule.plan(listed, node, self.workspace.work), listed)
            if schedule.stop is None:
                schedule.idle += 1
                schedule.changed.wait()
                schedule.idle -= 1
        return None

    def _begin(self, task: Task, listed: OpenList) -> _Attempt:
        if CHECKED:
            audit.see_start(self.workspace)
        self._attempt = _Attempt(task, listed, self.workspace)
        return self._attempt

    def _reserve_nodes(self, attempt: _Attempt) -> int:
        schedule, nodes = self.schedule, attempt.nodes_allowed
        if schedule.nodes_left < math.inf:
            nodes = min(nodes, math.ceil(schedule.nodes_left / self.crew))
            schedule.nodes_left -= nodes
            if nodes == 0 and attempt.search.is_between_nodes:
                schedule.halt(Status.NODE_LIMIT)
        return nodes

    def _should_hand_back(self, attempt: _Attempt) -> bool:
        others_starve = self.schedule.idle > 0 and not len(attempt.listed)
        return not attempt.nodes_allowed or (others_starve and attempt.task.shares)

    def _end(self, attempt: _Attempt, ending: Ending) -> None:
        schedule, task, listed, experience = self.schedule, attempt.task, attempt.listed, self.schedule.experience
        self._attempt = None
        if successor := task.carry_on(ending):
            self._begin(successor, listed)
            return
        if task.counts:
            left = task.leftovers(attempt.search, ending, experience)
            if CHECKED:
                audit.see_leftovers(self.workspace, task.node, left)
            listed.absorb(left)
            del listed.held[self]
            schedule.changed.notify_all()
        if listed.tree.root != SECTORS:  # what is learnt below is about that tree's relaxations
            return
        if task.node.is_root:
            schedule.race.root_bound = listed.lower()
            experience.portfolio.see_root(ending.cutoff / listed.lower() - 1, self.workspace.users.antennas)
        if ending.outcome == DONE or ending.ran_out:
            experience.work += ending.work
            if (trial := task.review(ending, experience)) and len(listed):
                self._begin(trial, listed)
