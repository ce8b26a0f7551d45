"""Choosing whom to serve: the targets of any K users must hold. Parallel users all stay, since each one counts."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._errors import InputError
from ..._jit.memory import Struct
from ..._jit.simd import pad
from ..._jit.units import names_of
from ..._model.model import Block
from ..._model.problem import Problem, ReducedBlock
from ..._solver.bounds.discs import new_discs
from ..._solver.bounds.qp import tangents
from ..._solver.bounds.sectors import Sectors
from ..._solver.dive.depth_first import QP, SDP
from ..._solver.dive.interface import Lineup
from ..._solver.heuristics.multistart import Multistart
from ..._solver.heuristics.polish import Polisher
from ..._solver.layout import Users
from ..._support.arrays import Indices
from . import branching, heuristic, indicators
from .spectral import spectral_bound
from .state import new_choices

_EVEN_SHAPE = 3.0  # antennas^2 / users at which QP and SDP dives take equal time on Rayleigh channels
_FEWEST_FOR_SDP = 5  # unknowns; with fewer, it only raises the bound of a long search


class UserChoice(Block):
    units, allows_zeros = names_of(tangents, heuristic, indicators, branching), True

    def reduce(self, problem: Problem) -> None:
        """Let the problem leave users out. If all who can be reached must be served, it stays the plain problem."""
        if (serve := self.stated["serve"]) > (reachable := len(problem.rows)):
            raise InputError(
                f"serve must be at most {reachable}, the number of users whose channel is not all zero, not {serve}"
            )
        problem.spare = reachable - serve
        problem.blocks += (ReducedChoice(partial(getattr, problem, "by_weakness")),) * bool(problem.spare)


class ReducedChoice(ReducedBlock):
    features, units = frozenset({"serve"}), UserChoice.units

    def __init__(self, by_weakness: Callable[[], Indices]) -> None:
        self._by_weakness = by_weakness

    def first_bound(self, problem: Problem, must_stop: Callable[[], bool]) -> float:
        return spectral_bound(problem, must_stop)

    def equip(self, state: Struct) -> None:
        match state:
            case Users():
                state.attach("by_weakness", self._by_weakness().astype(np.int64))
            case Sectors():
                state.attach("discs", new_discs(state.users, state.users.spare))
                state.attach("choices", new_choices(state.users, state.discs))
                state.attach("radius", state.choices.radius)
            case Polisher():
                state.attach("radius", np.zeros(pad(state.users.count)))
            case Multistart():
                state.effort = 6

    def lineup(self, problem: Problem, lineup: Lineup) -> Lineup:
        users, antennas = problem.rows.shape
        if antennas < _FEWEST_FOR_SDP:
            return Lineup(QP, None, SDP)
        return Lineup(SDP, QP, SDP) if antennas**2 >= users * _EVEN_SHAPE else Lineup(QP, SDP, SDP)


BLOCK = UserChoice
