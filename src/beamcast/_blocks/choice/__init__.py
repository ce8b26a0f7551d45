"""Choosing whom to serve: the least power that serves any K users."""

import math
import struct
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._model.inputs import RANGE, Complexes, Indices, Reals
from ..._model.model import Statement, stated
from ..._model.problem import Problem
from ..._model.reductions import power_of_two_below, span, unit_rows
from ..._solver.dive.depth_first import QP, SDP
from ..._solver.dive.interface import Lineup
from ..._solver.dive.nodes import FIRST_ID, Node
from ..._solver.dive.old_interface import ProblemKernels
from ..._solver.layout import Users
from ..._support.arguments import whole_number
from .. import multicast
from . import branching as selection_kernels
from .state import ANCHOR, LEFT_OUT

_FIRST = struct.Struct("10d")
_WIDEST = 1e60  # times the K-th radius: a user beyond that is never served, and its radius is cut
_EVEN_SHAPE = 3.0  # antennas^2 / users at which QP and SDP dives take equal time on Rayleigh channels
_FEWEST_FOR_SDP = 5  # unknowns; with fewer, it only raises the bound of a long search


@dataclass(frozen=True, eq=False)
class Selection(multicast.Multicast):
    """Its rows are the users who can be reached. If it must serve them all, it is searched as the plain problem."""

    serve: int
    budget: float  # if the question is only whether this power is enough

    @property
    def spare(self) -> int:
        return len(self.rows) - self.serve

    @property
    def kernels(self) -> ProblemKernels:
        return selection_kernels if self.spare else super().kernels

    def lineup(self, records: bool) -> Lineup:
        users, antennas = self.rows.shape
        if not self.spare:
            return super().lineup(records)
        if antennas < _FEWEST_FOR_SDP:
            return Lineup(QP, None, SDP)
        return Lineup(SDP, QP, SDP) if antennas**2 >= users * _EVEN_SHAPE else Lineup(QP, SDP, SDP)

    @property
    def variant(self) -> str:
        return "serve"

    @property
    def is_separable(self) -> bool:
        return not self.spare

    @property
    def ceiling(self) -> float:
        return self.budget / self.scale / self.scale * (1 + 1e-12)

    @property
    def enough(self) -> float:
        return self.ceiling * (1 - 1e-8) if self.budget < math.inf else 0.0

    @cached_property
    def by_weakness(self) -> Indices:
        return np.argsort(-self.radius, kind="stable")

    @property
    def weakest(self) -> int:
        return int(self.by_weakness[self.spare])

    def lay_out(self, anchor: int | None = None, over: Users | None = None) -> Users:
        users = super().lay_out(anchor, over)
        users.attach("by_weakness", self.by_weakness.astype(np.int64))
        return users

    def first_nodes(self, anchor: int) -> dict[int, Node]:
        """One for each user who may be the weakest that is served. It leaves out all who are weaker."""
        if not self.spare:
            return super().first_nodes(anchor)
        return {
            user: Node(
                self.least_need(user), FIRST_ID + i, _FIRST.pack(user, *ANCHOR, -i, *LEFT_OUT)[: None if i else 40]
            )
            for i, user in enumerate(self.by_weakness[: self.spare + 1].tolist())
        }

    def factor_for(self, needs: Reals) -> float:
        return float(np.partition(needs, self.serve - 1)[self.serve - 1])

    def served(self, w: Complexes) -> Indices:
        return np.sort(np.argsort(self.needs(w), kind="stable")[: self.serve])


def prepare(H: Any, snr: Any, noise: Any, serve: Any, *, drop_implied: bool) -> Problem:
    statement, serve = stated(H, snr, noise, zeros=True), whole_number(serve, "serve", 1)
    if serve > (reachable := np.count_nonzero(statement.norms)):
        which = "" if reachable == len(statement.norms) else " whose channel is not all zero"
        raise InputError(f"serve must be at most {reachable}, the number of users{which}, not {serve}")
    return multicast.reduce(statement, drop_implied) if serve == len(statement.norms) else select(statement, serve)


def select(statement: Statement, serve: int, budget: float = math.inf) -> Selection:
    """Set aside the users who cannot be reached. Parallel users all stay, since each one counts."""
    users = np.flatnonzero(statement.norms)
    rows, radius = unit_rows(statement, users)
    last = np.argpartition(radius, serve - 1)[serve - 1]
    if not 1 / RANGE < radius[last] < RANGE:
        raise InputError(
            f"the channel and target of user {users[last]} need a power beyond floating point: rescale them"
        )
    scale = power_of_two_below(radius[last])
    with np.errstate(over="ignore", under="ignore"):
        radius = np.clip(radius / scale, 1e-300, _WIDEST)
    rows, basis, error = span(rows)
    statement = replace(statement, terms={"serve": serve})
    return Selection(statement, users, rows, radius, basis, scale, error, serve, budget)
