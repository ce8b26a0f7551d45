"""Antenna selection: at most so many entries of w are not zero.

Each antenna is switched on or off, the strongest in the relaxation first, before any phase is split. Those that are
off define a subspace, and the rows are projected on it. The least-norm point then lies there, so every bound and
polish serves unchanged, with nulls and limits too. A start presses its weakest antennas towards zero, and is polished
on the rest.
"""

from typing import Any, cast

import numpy as np

from ..._jit.memory import Struct
from ..._jit.simd import pad
from ..._jit.units import keep_replaced, names_of
from ..._model.model import Block
from ..._model.problem import Known, Problem, ReducedBlock, RowNames
from ..._model.reductions import MOST_POWER
from ..._model.sizes import check_unknowns
from ..._solver.dive.depth_first import QP, SDP
from ..._solver.dive.interface import Lineup
from ..._solver.dive.state import Dive
from ..._solver.heuristics.multistart import Multistart
from ..._solver.heuristics.polish import Polisher
from ..._solver.layout import Users, new_users, write_rows
from ..._support.arrays import Complexes, Reals
from . import branching, heuristic
from .support import new_support

_MOST_ERROR = 1e-6  # of a direction that a bound rests on
_EVEN_SHAPE = 1.5  # active antennas^2 / users at which QP and SDP dives take equal time on Rayleigh channels


class AntennaSelection(Block):
    units = names_of(heuristic, branching)

    def prepare(self, problem: Problem) -> None:
        users, antennas = problem.rows.shape
        check_unknowns(users, antennas, antennas)
        problem.entry_rows = np.eye(antennas, dtype=complex)

    def reduce(self, problem: Problem) -> None:
        """Add the block. Too few antennas may reach the users, or keep a null, so there may be no point at all."""
        problem.reduction.most_active = self.stated["active_antennas"]
        problem.most_power = problem.ceiling = 4 * MOST_POWER / problem.limit_radius.min(initial=1.0) ** 2
        problem.blocks += (ReducedSelection(problem),)


def _receivers(problem: Problem) -> int:
    """Count the rows of the layout, after which the antennas are numbered."""
    return pad(len(problem.rows)) + len(problem.limit_rows) if len(problem.limit_rows) else len(problem.rows)


class ReducedSelection(ReducedBlock):
    features, units = frozenset({"active_antennas"}), AntennaSelection.units

    def __init__(self, problem: Problem) -> None:
        self._problem, self._most = problem, problem.reduction.most_active or 0

    def _entries(self, points: Complexes) -> Complexes:
        return cast(Complexes, self._problem.entry_rows) @ points

    def _sends(self, points: Complexes) -> Any:
        """Say which antennas have more than rounding."""
        return np.abs(self._entries(points)) > self._problem.error * np.linalg.norm(points, axis=0)

    def powers(self, problem: Problem, found: tuple[Reals, Reals], points: Complexes) -> tuple[Reals, Reals]:
        return np.where(self._sends(points).sum(axis=0) <= self._most, found[0], np.inf), found[1]

    def equip(self, state: Struct) -> None:
        match state:
            case Users():
                rows = self._entries(np.eye(state.antennas, dtype=complex))
                antennas = write_rows(new_users(*rows.shape), rows, np.ones(len(rows)))
                state.entries, vars(state)["selection"] = len(rows), (state, antennas)
            case Polisher() | Dive():
                whole, antennas = vars(state.users)["selection"]
                most_error = _MOST_ERROR if isinstance(state, Dive) else 0.5
                state.attach("support", new_support(whole, state.users, antennas, self._most, most_error))
                keep_replaced(state, state.support)
            case Multistart():
                keep_replaced(state, state.polisher.support)
                state.effort, state.most_local_starts = 2 * max(state.effort, 6), 2000

    def lineup(self, problem: Problem, lineup: Lineup) -> Lineup:
        if lineup.tightest != SDP:
            return lineup
        return Lineup(SDP, QP, SDP) if self._most**2 >= len(problem.rows) * _EVEN_SHAPE else Lineup(QP, SDP, SDP)

    def row_names(self, problem: Problem, named: RowNames) -> RowNames:
        users, antennas = problem.model.channels.shape
        return named._replace(names=np.append(named.names[: _receivers(problem)], users + np.arange(antennas)))

    def known_point(self, problem: Problem, known: Known, anchor: int) -> Known:
        """Add the antennas. Where too few send, any others make up their number."""
        limits, entries = _receivers(problem) - len(problem.rows), self._entries(known.x)
        sends = np.argsort(np.argsort(-np.abs(entries))) < self._most
        c, is_chosen = np.r_[known.c, np.zeros(limits), entries], np.r_[known.is_chosen, np.zeros(limits, bool), sends]
        return known._replace(c=c, is_chosen=is_chosen)


BLOCK = AntennaSelection
