"""The moment bound at one node, driven from Python. The open list does the rest of its search."""

import functools
import math
from collections.abc import Generator
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
from threadpoolctl import ThreadpoolController

from ..._jit import units
from ..._jit.compiler import SLICE_WORK
from ..._support.arrays import Array
from ..._support.blas import one_blas_thread
from ..bounds.moment.coordinates import MomentRegion
from ..bounds.moment.costs import subtree_work
from ..bounds.moment.kernels import take_pass
from ..bounds.moment.solver import Diverged, Iterate, MomentSolver
from ..bounds.moment.tilt import TILT, Tilt
from ..heuristics.multistart import Multistart, new_multistart, run_starts
from ..layout import Users
from . import moment_log
from .explore import DONE, PAUSED
from .interface import SearchRequest
from .nodes import COMPARISONS, Node, Tree
from .workspace import Workspace

COLD_ROUNDS, WARM_ROUNDS = 5, 3  # before the value's trend means anything
PATIENCE = 0.7  # the value nears its limit as about rounds^-2, so it may yet gain this times rounds recent rises
NOISE = 2e-3  # of the value, over the rounds
MOST_ROUNDS = 120
_TREND = 3  # rounds
_QUICK_MARGIN = 0.02  # below what the multipliers seem to bear: they are noisy until they have been aimed at a bound
_LIFT_MARGIN, _LIFT_SHARE = 0.002, 0.05  # a lift aims this far below the value, or this share of the way to the bound
_LIFT_PATIENCE, _LIFT_ROUNDS = 3, 20
_LONG_NODE = 1e9  # work after which a node that may yet close proves a bound first, if bounds are wanted
_BLIND_TRY = 16  # rounds between checks that the cheap test of W's eigenvalues does not call for
_SAMPLES = 4  # of the moments' covariance, polished when a node stays open
_RIVAL_ROUNDS, _POLISH_SHARE = 2, 1e-3  # between looks for a rival; of the gap, the last step's gain
_MOST_EXEMPT = 2  # optima; where there are more, splitting the node is faster
_MOST_COMPARISONS = 60

Steps = Generator[int, None, None]


@functools.cache
def libraries() -> ThreadpoolController:
    """Load the moment bound's kernels, and return the controller of the BLAS libraries' threads."""
    units.load_units([take_pass.__module__])
    return ThreadpoolController()


def _region_of(users: Users, comparisons: Array) -> MomentRegion:
    if users.layered:
        rows, radius, scales = users.layered
        is_limit = np.arange(len(rows)) >= users.count
        return MomentRegion(rows, radius, users.error, comparisons, 1.0 - 2 * is_limit, is_limit & scales)
    kept = np.r_[: users.count, users.first_limit : users.receivers]
    is_limit = kept >= users.count
    is_share = (kept >= users.count - users.elements) & (~is_limit | bool(users.scales_limits))
    rows = users.channels(users.receivers)[kept, None]
    return MomentRegion(rows, users.radius[kept], users.error, comparisons, 1.0 - 2 * is_limit, is_share)


class MomentStep:
    """A `Subsearch` that ends after its own node."""

    def __init__(self, workspace: Workspace, node: Node, request: SearchRequest) -> None:
        self._workspace, self._node, self._request = workspace, node, request
        users = workspace.users
        comparisons = np.frombuffer(node.decisions, np.complex128).reshape(-1, 2, users.antennas)
        self._region = _region_of(users, comparisons)
        self._steps: Steps | None = None
        self._left: Tree | None = None
        self._pool: Executor | None = None
        self._bound, self._forecast, self._spent, self._next_try = node.bound, node.forecast, 0, 0

    @property
    def is_between_nodes(self) -> bool:
        return self._steps is None

    def headway(self) -> tuple[int, float]:
        return 0, 0.0

    def forecast(self) -> float:
        return max(self._forecast - self._spent, self._spent / 4)

    def lower(self) -> float:
        return self._bound

    def remainder(self) -> Tree:
        return self._left or Tree([self._node._replace(bound=self._bound, forecast=self._forecast)], root=COMPARISONS)

    def advance(self, work: int, nodes: int) -> int:
        tally = self._workspace.dive.tally
        if self._steps is None:
            if not nodes:
                return PAUSED
            self._steps = self._settle()
            tally.nodes += 1
        last = tally.work + work
        with one_blas_thread(libraries()), np.errstate(all="ignore"):  # the solver looks out for NaN itself
            for spent in self._steps:
                self._spent += spent
                tally.work += spent
                if tally.work >= last:
                    return PAUSED
        self.hurry()
        return DONE

    def hurry(self) -> int:
        """Stop at once, so that the node goes back as it came, with any bound that it has gained."""
        self._steps = None
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)
        return PAUSED

    def _crew(self) -> tuple[Executor | None, int]:
        if not self._workspace.idle_threads:
            return None, 1
        self._pool = self._pool or ThreadPoolExecutor(self._workspace.goal.threads - 1, "beamcast")
        return self._pool, 1 + self._workspace.idle_threads

    def _cutoff(self) -> float:
        return self._workspace.goal.cutoff(self._workspace.incumbent.power)

    def _settle(self) -> Steps:
        hint = self._node.hint if isinstance(self._node.hint, Iterate) else None
        for attempt, start in enumerate([hint, None, None]):
            goal = self._workspace.goal
            solver = MomentSolver(self._region, self._cutoff(), start, goal.seed + attempt, self._crew, goal.threads)
            try:
                yield from self._solve(solver, WARM_ROUNDS if start else COLD_ROUNDS)
            except (Diverged, np.linalg.LinAlgError):
                continue
            if self._bound < self._cutoff() and len(self._region.comparisons) < _MOST_COMPARISONS:
                self._branch(solver)
                return
            break
        self._left = Tree(closed_bound=self._bound, root=COMPARISONS)

    def _solve(self, solver: MomentSolver, least_rounds: int) -> Steps:
        """Take rounds until the bound reaches the cutoff, or clearly will not."""
        workspace, is_lifted = self._workspace, False
        values: list[float] = []
        while self._bound < (cutoff := self._cutoff()):
            yield from self._take_round(solver, cutoff)
            values.append(math.log(solver.value / cutoff))
            if self._bound >= cutoff or len(values) < least_rounds:
                continue
            rise = max(np.diff(values[-1 - _TREND :]).mean(), 0)
            limit = values[-1] + PATIENCE * max(solver.rounds, COLD_ROUNDS) * rise + NOISE / solver.rounds
            self._forecast = self._subtree_work(-values[-1] - rise)
            if is_over := limit < 0 or solver.rounds >= MOST_ROUNDS or solver.tilt.is_spent:
                yield from self._look_for_incumbents(solver)
                if self._cutoff() < cutoff * (1 - workspace.goal.gap / 2):
                    values, least_rounds, solver.tilt = [], WARM_ROUNDS, Tilt()
                    continue
            if workspace.wants_bounds and not is_lifted and (is_over or self._spent > _LONG_NODE):
                is_lifted = True
                yield from self._lift(solver)
            elif is_over:
                shortfall = max(solver.largest_shortfall(), solver.shortfall, 0)
                yield from self._prove(solver, solver.power * math.exp(-shortfall - _QUICK_MARGIN))
            if is_over:
                return

    def _take_round(self, solver: MomentSolver, power: float) -> Steps:
        """Take one round, and try to prove this power if that leaves it in reach."""
        workspace = self._workspace
        solver.aim(power, max(workspace.goal.gap, 1 - power / self._cutoff()), workspace.optima(TILT)[:_MOST_EXEMPT])
        yield from solver.take_round()
        if solver.rounds % _RIVAL_ROUNDS == 0 and (x := solver.suspect()) is not None:
            known = len(workspace.optima(TILT))
            yield from self._polish(x)
            solver.tilt = Tilt() if known < len(workspace.optima(TILT)) <= _MOST_EXEMPT else solver.tilt
        is_in_reach = solver.power == power and solver.shortfall < 0 and solver.rounds >= self._next_try
        if is_in_reach and (solver.largest_shortfall() < 0 or solver.rounds % _BLIND_TRY == 0):
            yield from self._prove(solver, power)
            self._next_try = solver.rounds + 1 + solver.rounds // 16

    def _lift(self, solver: MomentSolver) -> Steps:
        """Prove a power a little below the relaxation's value. The longer that takes, the lower it aims."""
        value = min(solver.value, self._cutoff())
        margin = max(_LIFT_MARGIN, _LIFT_SHARE * (1 - self._bound / value))
        solver.begin_closing()
        for count in range(_LIFT_ROUNDS):
            if (power := value * (1 - margin * 2 ** (count // _LIFT_PATIENCE))) <= self._bound:
                return
            yield from self._take_round(solver, power)

    def _prove(self, solver: MomentSolver, power: float) -> Steps:
        if power > self._bound and (proof := (yield from solver.prove(power))):
            self._bound = power
            if self._workspace.goal.records:
                self._workspace.logs.append(moment_log.proof_record(self._node.id, *proof))

    def _look_for_incumbents(self, solver: MomentSolver) -> Steps:
        """Polish samples of the moments, since the relaxation may be right and the incumbent not optimal."""
        multistart, order = self._workspace.multistart, len(solver.transform)
        values, vectors = np.linalg.eigh(solver.covariance())
        draws = np.random.default_rng(self._node.id).standard_normal((_SAMPLES, 2 * order)).view(complex)
        draws[0] = np.eye(order)[-1]
        for x in draws * np.sqrt(np.maximum(values, 0)) @ (solver.transform @ vectors).T:
            yield from self._polish(x)
        credit = self._request.heuristic_share * self._spent
        while credit > 0:
            for spent in self._run_heuristic(multistart, starts=1):
                credit -= spent + 1
                yield spent

    def _polish(self, x: Array) -> Steps:
        """Polish a point to the end, even if it will not beat the incumbent, since it may be a rival."""
        multistart, x = new_multistart(self._workspace.users, 0), x[: self._workspace.users.antennas]
        multistart.polisher.x[: 2 * len(x)], multistart.polisher.stride = x.view(np.float64), -1
        multistart.tolerance = _POLISH_SHARE * self._workspace.goal.gap
        yield from self._run_heuristic(multistart, starts=0)
        self._workspace.see_optimum(multistart.incumbent.power, multistart.incumbent.point())

    @staticmethod
    def _run_heuristic(multistart: Multistart, starts: int) -> Steps:
        is_done = 0
        multistart.most_starts, multistart.budget = multistart.starts + starts, SLICE_WORK
        while not is_done:
            multistart.polisher.qp.work = 0
            is_done = run_starts(multistart)
            yield multistart.polisher.qp.work

    def _subtree_work(self, shortfall: float) -> float:
        users, _, order = self._region.rows.shape
        count, further = users + len(self._region.comparisons), int(self._region.ranks.sum()) - users
        return subtree_work(order, count, further, shortfall, self._workspace.goal.gap)

    def _branch(self, solver: MomentSolver) -> None:
        pair = solver.comparison()
        node, first_id, forecast = self._node, self._request.first_id, self._forecast / 2
        children = [
            Node(self._bound, first_id + side, node.decisions + comparison.tobytes(), forecast, solver.iterate)
            for side, comparison in enumerate([pair, pair[::-1]])
        ]
        self._left = Tree(children, root=COMPARISONS)
        self._workspace.dive.tally.splits += 1
        if self._workspace.goal.records:
            self._workspace.logs.append(moment_log.split_record(node.id, first_id, pair))
