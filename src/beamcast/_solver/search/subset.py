"""Searching only the users who matter, in the span of their channels.

Any subset of the users gives a valid bound, and on channels with geometry a small one gives the optimum. Its search has
fewer unknowns. If that finds a cheaper point which leaves other users short, they join, and it starts again.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ..._model.model import new_model
from ..._model.parts import Part, faithful_part
from ..._model.reductions import reduce
from ..._result import Status
from ..._support.arrays import Complexes
from ..bounds.sdp.alone import relax
from ..heuristics.multistart import new_multistart
from ..layout import lay_out
from ..schedule import policy
from . import audit, primal
from .driver import Spread, search
from .parts import total_bound
from .run import Run
from .supervisor import SearchStore

_BINDING = 0.01  # the relative slack of a user who is taken to bind
_LOSS_SHARE = 0.05  # of the gap, that dropping the faintest directions may cost
_GAP_SHARE = 0.8  # a point that is cheaper by less than the rest of the gap does no harm
_STARTS, _JOINING = 48, 3


class Subset:
    def __init__(self, run: Run, part: Part | None = None) -> None:
        """`part` is one that a checkpoint has chosen."""
        self._run, self.part, self.is_chosen = run, part, part is not None
        self._users = np.isin(run.problem.reduction.users, part.subspace.users if part else [])

    def is_worth_having(self) -> bool:
        """Choose the users who bind at the incumbent or in the relaxation, and those whom the heuristic then misses."""
        run, problem = self._run, self._run.problem
        if run.best[1] is None or run.out_of_time() or not self._add(run.best[1], _BINDING):
            return False
        sdp = relax(run.watch(lay_out(problem)), run.lower, run.out_of_time).sdp
        rows, at = sdp.working[: sdp.set_size], slice(sdp.quadratic, sdp.quadratic + sdp.set_size)
        self._users[rows[sdp.slack[at] < 1e-3 * sdp.floor[at]]] = True
        while self._add(run.best[1], _BINDING) and not run.out_of_time():
            multistart = new_multistart(run.watch(lay_out((own := self._own_run()).problem)), run.settings.seed)
            multistart.incumbent.replace(cast(Complexes, own.best[1]), own.best[0])
            primal.follow(own, multistart, primal.starts(multistart, _STARTS, math.inf))
            if own.best[0] > own.enough:
                self.is_chosen = True
                return True
            self._learn_from(own)
        return False

    def search(self, store_for: Callable[[Part, Run], SearchStore], spread: Spread | None) -> Status:
        """`store_for` gives a store that holds the search of the same part, if there was one before."""
        run, nodes, iterations = self._run, self._run.nodes, self._run.iterations
        nodes_left = run.node_limit
        while True:
            own, part = self._own_run(), cast(Part, self.part)
            if (store := store_for(part, own)).resume() and self._polish_for_all(own):
                store = store_for(part, own := self._own_run())
                store.resume()
            own.node_limit, run.parts, before = nodes_left, [(part, own)], own.nodes
            own.report = partial(self._report, nodes, iterations)
            try:
                with audit.within(part.subspace.basis):
                    status = search(own, store, spread)
            finally:
                self._take(nodes, iterations, own)
            if own.best[0] > own.enough:
                return status
            count, nodes_left = self._users.sum(), max(nodes_left - (own.nodes - before), 0)
            self._learn_from(own)
            if status != Status.FEASIBLE or run.lower * (1 + run.settings.search_gap) >= run.best[0]:
                return Status.OPTIMAL if status == Status.FEASIBLE else status
            if self._users.sum() > count:
                nodes, iterations = run.nodes, run.iterations
                self._add(cast(Complexes, run.best[1]), _BINDING)

    def _add(self, x: Complexes, slack: float) -> bool:
        """Add the users to whom x gives no more than this to spare. Say whether the part is much smaller than all."""
        problem, settings = self._run.problem, self._run.settings
        self._users |= np.abs(problem.rows @ problem.just_feasible(x)) < problem.radius * (1 + slack)
        users = problem.reduction.users[self._users]
        self.part = faithful_part(problem, users, _LOSS_SHARE * min(settings.gap, 1))
        is_smaller = len(self.part.map) <= policy.SUBSET_RANK * problem.rows.shape[1]
        return is_smaller and self.part.loss <= 2 * _LOSS_SHARE * min(settings.gap, 1)

    def _own_run(self) -> Run:
        """Return a run that has to reach the whole's cutoff, and that stops at a point which would prevent it."""
        run, part, whole = self._run, cast(Part, self.part), self._run.problem.reduction
        problem, gap = reduce(new_model(part.channels, part.targets)), run.settings.search_gap
        problem.ask_whether(whole.power(run.best[0]) / (1 + gap), -_GAP_SHARE * gap)
        own = Run(problem, replace(run.settings, gap=_GAP_SHARE * gap, history=False), run.began)
        own.deadline, own.whole = run.deadline, run
        own.start_at(part.map @ whole.invert(cast(Complexes, run.best[1])))
        own.start = None
        return own

    def _in_whole(self, own: Run) -> Complexes:
        w = own.problem.beamformer(cast(Complexes, own.best[1])) @ cast(Part, self.part).map.conj()
        return self._run.problem.reduction.apply(w)

    def _learn_from(self, own: Run) -> None:
        """Let the users join whom a cheaper point leaves shortest, and polish it for all."""
        problem, x = self._run.problem, self._in_whole(own)
        shares = np.where(self._users, math.inf, np.abs(problem.rows @ x) / problem.radius)
        shortest = np.argsort(shares, kind="stable")[:_JOINING]
        self._users[shortest[shares[shortest] < 1]] = True
        self._polish_for_all(own)

    def _polish_for_all(self, own: Run) -> bool:
        """Polish the subset's best point for all users, and say whether that is a new incumbent."""
        run, before = self._run, self._run.best[0]
        primal.polish_from(run, new_multistart(run.watch(lay_out(run.problem)), 0), self._in_whole(own))
        run.note()
        return run.best[0] < before

    def _take(self, nodes: int, iterations: int, own: Run) -> None:
        run, bound = self._run, own.problem.reduction.power(own.lower)
        run.lower = max(run.lower, total_bound([bound], cast(Part, self.part), run.problem))
        run.nodes, run.iterations, run.seconds_left = nodes + own.nodes, iterations + own.iterations, own.seconds_left
        run.offer(run.problem.feasible_power(x := self._in_whole(own)), x)
        run.note()

    def _report(self, nodes: int, iterations: int, own: Run) -> None:
        self._take(nodes, iterations, own)
        self._run.out_of_time()
