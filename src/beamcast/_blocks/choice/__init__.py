"""Choosing whom to serve: the targets of any K users must hold, or of any whose weights add up to K.

Parallel users all stay, since each one counts.

A user's first split has one more child, which leaves it out. There the user falls short, which is a disc that the QP
takes as tangent cuts. The anchor is the weakest user who is served, so the search starts from one node for each
candidate. The SDP lets each undecided user fall short by a share of its target; while those shares matter, it
branches on serving a user before any phase. Large problems without a certificate first take the spectral bound, which
is that relaxation's dual for all anchors at once.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._errors import InputError
from ..._jit import ranks
from ..._jit.memory import Struct
from ..._jit.simd import pad
from ..._jit.units import keep_replaced, names_of
from ..._model.model import Block
from ..._model.problem import Problem, ReducedBlock
from ..._solver.bounds.discs import pruning_discs
from ..._solver.bounds.qp import tangents
from ..._solver.bounds.sectors import Sectors
from ..._solver.dive.depth_first import QP, SDP
from ..._solver.dive.interface import Lineup
from ..._solver.dive.state import Dive
from ..._solver.heuristics.multistart import Multistart
from ..._solver.heuristics.polish import Polisher
from ..._solver.layout import Users
from ..._support.arrays import Indices, Reals
from . import branching, heuristic, indicators, scan
from .spectral import spectral_bound
from .state import new_choices

_EVEN_SHAPE = 3.0  # antennas^2 / users at which QP and SDP dives take equal time on Rayleigh channels
_FEWEST_FOR_SDP = 5  # unknowns; with fewer, it only raises the bound of a long search
_WEIGHT_BITS = 40


def in_quanta(weights: Reals) -> tuple[Reals, float]:
    """Return the weights as whole numbers, whose sums are exact, and their unit. They are rounded up to 40 bits."""
    unit = 2.0 ** (math.frexp(weights.sum())[1] - _WEIGHT_BITS)
    common = max(int(np.gcd.reduce((counts := np.ceil(weights / unit)).astype(np.int64))), 1)
    return counts / common, unit * common


class UserChoice(Block):
    units, allows_zeros = names_of(tangents, heuristic, indicators, scan, branching), True

    def prepare(self, problem: Problem) -> None:
        """Let the problem leave users out. If all who can be reached must be served, it stays the plain problem."""
        if "weights" in self.stated:
            self._weigh(problem)
        elif (serve := self.stated["serve"]) > (reachable := len(problem.rows)):
            raise InputError(
                f"serve must be at most {reachable}, the number of users whose channel is not all zero, not {serve}"
            )
        else:
            problem.spare_weight = problem.spare = reachable - serve

    def _weigh(self, problem: Problem) -> None:
        """Drop the users who are worth nothing, and bring the others' weights near 1."""
        counts, unit = in_quanta(self.stated["weights"])
        kept = np.flatnonzero(counts[problem.reduction.users])
        problem.rows, problem.radius = problem.rows[kept], problem.radius[kept]
        problem.reduction.users = problem.reduction.users[kept]
        counts = counts[problem.reduction.users]
        spare, scale = counts.sum() - self.stated["serve"] / unit, 2.0 ** -math.frexp(counts.mean())[1]
        problem.spare = int(np.count_nonzero(np.cumsum(np.sort(counts)) <= spare))
        problem.weights, problem.spare_weight = counts * scale, spare * scale

    def reduce(self, problem: Problem) -> None:
        if problem.spare:
            weights = np.ones(len(problem.rows)) if problem.weights is None else problem.weights
            by_weakness = partial(getattr, problem, "by_weakness")
            problem.blocks += (ReducedChoice(by_weakness, weights, problem.spare_weight, problem.is_scalable),)


class ReducedChoice(ReducedBlock):
    """The choice's part in a problem. Where points do not scale, their own block has the heuristic and the SDP."""

    features = frozenset({"serve"})

    def __init__(self, by_weakness: Callable[[], Indices], weights: Reals, spare: float, is_scalable: bool) -> None:
        self._by_weakness, self._weights, self._spare, self._is_scalable = by_weakness, weights, spare, is_scalable
        self.units = UserChoice.units if is_scalable else names_of(scan, branching)

    def without_relaxation(self) -> ReducedBlock:
        return ReducedChoice(self._by_weakness, self._weights, self._spare, False)

    def first_bound(self, problem: Problem, must_stop: Callable[[], bool]) -> float:
        return spectral_bound(problem, must_stop) if self._is_scalable else 0.0

    def equip(self, state: Struct) -> None:
        match state:
            case Users():
                state.attach("by_weakness", self._by_weakness().astype(np.int64))
                state.attach("quota", ranks.new_quota(self._weights, self._spare, state.count))
            case Sectors():
                self._equip_sectors(state)
            case Dive():
                state.attach("choices", state.sectors.choices if state.users.has_rows else new_choices(state.users))
                keep_replaced(state, state.choices)
            case Polisher() if self._is_scalable:
                state.attach("radius", np.zeros(pad(state.users.count)))
            case Multistart():
                state.effort = 6

    def _equip_sectors(self, sectors: Sectors) -> None:
        sectors.attach("choices", choices := new_choices(sectors.users))
        choices.attach("target", sectors.radius)
        sectors.attach("radius", choices.radius)
        if self._is_scalable:
            sectors.attach("pruning", pruning_discs(sectors.users, sectors.users.spare))
            choices.attach("discs", sectors.pruning)
            choices.has_discs = 1

    def lineup(self, problem: Problem, lineup: Lineup) -> Lineup:
        users, antennas = problem.rows.shape
        if not self._is_scalable:
            return lineup
        if antennas < _FEWEST_FOR_SDP:
            return Lineup(QP, None, SDP)
        return Lineup(SDP, QP, SDP) if antennas**2 >= users * _EVEN_SHAPE else Lineup(QP, SDP, SDP)


BLOCK = UserChoice
