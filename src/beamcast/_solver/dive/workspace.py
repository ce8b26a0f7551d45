"""One thread's memory, which serves all its searches of one problem."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit.pointers import CHECKED
from ..._model.problem import Known
from ..._support.arrays import Complexes, Reals
from ..heuristics.multistart import new_multistart, scramble
from ..layout import Users
from .nodes import Findings
from .state import NODE_RECORD, TERM_RECORD, Dive, KnownPoint, new_dive

_MOST_OPTIMA, _ALIKE = 12, 0.999  # the cosine between two points


class Goal(NamedTuple):
    """What a search is asked for."""

    gap: float
    records: bool = False  # keep what a certificate needs
    seed: int = 0
    threads: int = 1
    known: Known | None = None  # for an audit
    ceiling: float = math.inf  # a bound that ends the search, whatever the incumbent
    enough: float = 0.0  # an incumbent that does

    def cutoff(self, power: float) -> float:
        """Return the bound at which a node is closed, for an incumbent of this power."""
        return min(power / (1 + self.gap), self.ceiling)


class Workspace:
    def __init__(self, users: Users, goal: Goal) -> None:
        self.users = users
        self.multistart = new_multistart(users, goal.seed)
        self.incumbent = self.multistart.incumbent
        self.dive = new_dive(self.multistart, goal.gap, goal.records)
        self.begin(goal)
        if CHECKED:
            self.dive.attach("known", _known_point(self.dive, goal.known))

    def begin(self, goal: Goal) -> None:
        """Start on a new goal. The kernels' memory must be as it was built."""
        self.goal, self.dive.orders.gap, self.multistart.random = goal, goal.gap, scramble(goal.seed)
        self.has_sdp = False
        self.idle_threads = 0  # that a relaxation may put to use
        self.wants_bounds = False  # because the search may not close
        self.logs: list[tuple[Reals, Reals]] = []  # records that Python makes
        self._reported_power = math.inf
        self._optima: list[tuple[float, Complexes]] = []  # local ones, the best first

    @property
    def work(self) -> int:
        return self.dive.tally.work

    def learn(self, power: float, x: NDArray[np.complex128] | None) -> None:
        """Take an incumbent that was found elsewhere."""
        if x is not None and power < self.incumbent.power:
            self.incumbent.replace(x, power)
            self._reported_power = power

    def see_optimum(self, power: float, x: Complexes) -> None:
        """Note a local optimum, which may be the new incumbent."""
        self._optima = sorted([*self._optima, (power, x)], key=lambda each: each[0])[:_MOST_OPTIMA]
        self._optima = _distinct(self._optima)
        if power < self.incumbent.power:
            self.incumbent.replace(x, power)

    def optima(self, within: float) -> list[Complexes]:
        """Return the incumbent, and the other local optima that are known to be within this share of its power."""
        known = _distinct([(self.incumbent.power, self.incumbent.point()), *self._optima])
        return [x for power, x in known if power < self.incumbent.power * (1 + within)]

    def collect(self) -> Findings:
        """Return the tallies, logs and better incumbent that have come since the last call."""
        tally = self.dive.tally
        news = Findings(nodes=tally.nodes, splits=tally.splits, logs=self.logs)
        tally.nodes, tally.splits, self.logs = 0, 0, []
        if self.incumbent.power < self._reported_power:
            self._reported_power = news.power = self.incumbent.power
            news.x = self.incumbent.point()
        if self.goal.records and (log := self.dive.log).node_count:
            nodes = log.nodes[: log.node_count * NODE_RECORD].reshape(-1, NODE_RECORD)
            terms = log.terms[: log.term_count * TERM_RECORD].reshape(-1, TERM_RECORD)
            news.logs.append((nodes.copy(), terms.copy()))
            log.node_count = log.term_count = 0
        return news


def _distinct(optima: list[tuple[float, Complexes]]) -> list[tuple[float, Complexes]]:
    """Drop each point that is all but a multiple of an earlier one."""
    units = np.array([x / (np.linalg.norm(x) or 1) for _, x in optima])
    repeats = np.tril(np.abs(units @ units.conj().T) > _ALIKE, -1).any(axis=1)
    return [each for each, is_repeat in zip(optima, repeats, strict=True) if not is_repeat]


def _known_point(dive: Dive, point: Known | None) -> KnownPoint:
    known = KnownPoint(x=dive.users.width, decisions=len(dive.orders.decisions))
    if point is not None:
        x, c, is_chosen, known.power, known.is_anchored = point
        known.attach("is_chosen", is_chosen.astype(float))
        known.x[: 2 * len(x)], known.meets_cuts = x.view(np.float64), "surface" not in vars(dive.users)
        known.attach("c", c.view(np.float64))
    return known
