"""Cutting a search into jobs for other processes: a few open nodes out, and what is left of them back."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..._model.problem import Problem
from ..._result import Status
from ..dive.explore import explore
from ..dive.nodes import SECTORS, Findings, Tree
from ..dive.workspace import Workspace
from ..heuristics.multistart import run_starts
from ..layout import lay_out, load_kernels
from ..schedule.open_list import OpenList
from ..schedule.policy import IDS_A_TASK
from ..schedule.portfolio import Portfolio
from ..schedule.schedule import Budgets, Schedule, SearchState
from ..search.worker import Worker

_SHORTEST, _USUAL, _LONGEST = 0.1, 1.0, 10.0  # seconds a job
_LAST_SECONDS = 0.02  # no job is shorter, however near the deadline
_LAST_SHARE = 0.8  # of the time to the deadline, after which a job reports what it has
_EARLY_SHARE, _AGE_SHARE = 1 / 8, 1 / 30  # of the search so far, which a job may take below and above the usual
_DIVE_WORK_A_SECOND = 3e8  # so that a job holds a few dives
_MOST_NODES, _MOST_TASKS = 512, 4096  # a job
_DEALING_SECONDS, _ALWAYS_USABLE = 1e-3, 32  # what a job costs the client and the scheduler, one after another
_RECENT = 0.05  # the weight of the latest job in the usual time
_FOLLOWER_SHARE = 1 / 8  # of the workers, since a job of the fallback may hold one for long
_LIST_SHARE = 16  # a job may take one open node in so many, however many workers there are


@dataclass(eq=False)
class Job:
    tree: Tree
    incumbent: Findings
    budgets: Budgets
    portfolio: Portfolio
    first_id: int
    seconds: float
    most_seconds: float  # a node of the fallback is finished if it can be, since it cannot be handed back half done
    nodes: float


@dataclass
class Report:
    tree: Tree
    findings: Findings
    portfolio: Portfolio
    seconds: float
    work: int


def run_job(problem: Problem, anchor: int, job: Job) -> Report:
    """Search a job's nodes on a worker. This changes nothing that it is given, so it may be run again."""
    load_kernels([explore, run_starts], problem.blocks)
    if job.tree.root != SECTORS and job.portfolio.lineup.fallback:
        job.portfolio.lineup.fallback.load()
    state = SearchState(job.incumbent, [job.tree], job.first_id)
    schedule = Schedule(state, replace(job.portfolio, trial_work=0.0), job.budgets)
    started, listed = schedule.race.started, schedule.race.lists[job.tree.root]
    schedule.race.deadline = started + (job.seconds if job.tree.root == SECTORS else job.most_seconds)
    schedule.nodes_left = job.nodes
    worker = Worker(schedule, Workspace(lay_out(problem, anchor), job.budgets.goal), crew=1)
    while worker.step():
        is_over = not worker.is_busy and time.perf_counter() >= started + job.seconds
        if is_over or schedule.next_id >= job.first_id + (_MOST_TASKS - 1) * IDS_A_TASK:
            schedule.race.deadline = started
    portfolio = schedule.experience.portfolio
    return Report(listed.tree, schedule.findings, portfolio, time.perf_counter() - started, listed.work)


class Dispatcher:
    """Makes jobs from a schedule, which counts their nodes as held until they are settled or recalled."""

    def __init__(self, schedule: Schedule, clock: Callable[[], float] = time.perf_counter) -> None:
        self.schedule, self._clock = schedule, clock
        self._nodes_a_job, self._jobs, self._began = defaultdict[int, int](lambda: 1), 0, clock()
        self._usual_seconds = _SHORTEST / 2

    def usable(self, workers: int) -> int:
        """Return how many workers can be kept busy. To plan for more would only make more and smaller jobs."""
        return min(workers, max(int(self._usual_seconds / _DEALING_SECONDS), _ALWAYS_USABLE))

    def check_time_and_nodes(self) -> None:
        schedule = self.schedule
        with schedule.changed:
            if self._clock() >= schedule.race.deadline:
                schedule.halt(Status.TIME_LIMIT)
            lists = schedule.lists_to_serve()
            if schedule.nodes_left == 0 and lists and not any(listed.held for listed in schedule.race.lists.values()):
                schedule.halt(Status.NODE_LIMIT)

    def next_job(self, workers: int) -> Job | None:
        """Make a job from the best tree. The other gets some of the workers that are left over."""
        schedule = self.schedule
        with schedule.changed:
            lists = schedule.lists_to_serve() if schedule.nodes_left else []
            busy = sum(len(listed.held) for listed in lists)
            for listed in lists[: 1 if busy >= workers else None]:
                if len(listed) and (listed is lists[0] or len(listed.held) < workers * _FOLLOWER_SHARE):
                    return self._job_from(listed, workers)
            return None

    def _job_from(self, listed: OpenList, workers: int) -> Job:
        plenty, root = len(listed) // (2 * workers), listed.tree.root
        job = self._job_for(Tree([listed.pop()], root=root), plenty, workers, self.schedule.is_full(listed))
        listed.held[job] = (job.tree.open, job.tree.open[0].bound)
        count = min(self._nodes_a_job[root], max(plenty, len(listed) // _LIST_SHARE))
        while len(job.tree.open) < count and (node := self.schedule.pop(listed)):
            job.tree.open.append(node)
        return job

    def _job_for(self, tree: Tree, plenty: int, workers: int, is_full: bool) -> Job:
        """Size a job: short while nodes are scarce, to multiply them; later long, to spare the scheduler."""
        schedule, now = self.schedule, self._clock()
        age = now - self._began
        seconds = max(age * _AGE_SHARE, min(age * _EARLY_SHARE, _USUAL), _SHORTEST) if plenty else _SHORTEST
        last = max(schedule.race.deadline - now, 3 * _LAST_SECONDS)
        seconds = min(seconds, math.inf if is_full else _LONGEST, last / 3)
        nodes = schedule.nodes_left
        if nodes < math.inf:
            nodes = math.ceil(nodes / workers)
            schedule.nodes_left -= nodes
        self._jobs += 1
        goal = schedule.budgets.goal._replace(seed=schedule.budgets.goal.seed + self._jobs, threads=1)
        budgets = Budgets(goal, seconds * _DIVE_WORK_A_SECOND, 0 if is_full else schedule.budgets.room)
        incumbent, portfolio = Findings(schedule.findings.power, schedule.findings.x), schedule.experience.portfolio
        first_id = schedule.reserve_ids(_MOST_TASKS)
        return Job(tree, incumbent, budgets, replace(portfolio), first_id, seconds, _LAST_SHARE * last, nodes)

    def settle(self, job: Job, report: Report) -> None:
        schedule, root = self.schedule, job.tree.root
        with schedule.changed:
            schedule.absorb(report.findings)
            self._release(job, report.tree, report.findings.nodes)
            schedule.count(schedule.race.lists[root], report.work, report.findings.nodes)
            if root == SECTORS:
                schedule.experience.portfolio = report.portfolio
        self._usual_seconds += _RECENT * (min(report.seconds, job.seconds) - self._usual_seconds)
        if report.seconds < job.seconds / 2:
            self._nodes_a_job[root] = min(max(self._nodes_a_job[root], 2 * len(job.tree.open)), _MOST_NODES)
        elif report.tree.open:
            self._nodes_a_job[root] = max(self._nodes_a_job[root] * 3 // 4, 1)

    def recall(self, job: Job) -> None:
        """Put a job's nodes back as they were."""
        with self.schedule.changed:
            self._release(job, job.tree, 0)

    def _release(self, job: Job, left: Tree, nodes: int) -> None:
        listed = self.schedule.race.lists[left.root]
        listed.absorb(left)
        self.schedule.nodes_left += job.nodes - nodes
        del listed.held[job]
