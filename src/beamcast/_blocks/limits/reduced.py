"""The limits of a reduced problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._jit.memory import Struct
from ..._jit.simd import pad
from ..._jit.units import keep_replaced
from ..._model.problem import Problem, ReducedBlock, RowNames, null_discs
from ..._solver.bounds import LIMITS
from ..._solver.bounds.discs import discs_of_limits
from ..._solver.bounds.sectors import Sectors
from ..._solver.dive.depth_first import QP
from ..._solver.dive.interface import Lineup
from ..._solver.dive.moment import MomentBound
from ..._solver.dive.state import Dive
from ..._solver.heuristics.multistart import Multistart
from ..._solver.heuristics.polish import Polisher
from ..._solver.layout import Users
from ..._support.arrays import Complexes, Indices, Reals
from ..._support.patience import interruptibly
from .barrier import new_barrier
from .heuristic import MARGIN
from .receivers import Receivers

FINEST_FOR_MOMENTS = 0.01  # of a limit's radius, for single precision
SILENT = 1e-9  # of a channel: no more than a null may leave to its own receiver


@dataclass(eq=False)
class ReducedLimits(ReducedBlock):
    """The limits' part in a problem. If only nulls can bind, it has no units, and the plain problem is searched."""

    receivers: Receivers
    limited: Indices  # the receivers that have a limit row
    stiff: Indices  # the limit rows that may be stiff, in the order in which the basis makes them triangular
    gains: Reals  # by row: how much of the channel the nulls leave
    budget: float
    units: tuple[str, ...] = ()
    suggest: Callable[[], list[Complexes]] = list
    scales: bool = True
    _root: Any = None

    features = frozenset(LIMITS)

    def _ellipsoid(self, problem: Problem) -> Complexes:
        """Return T, such that the points T z with |z| <= 1 are roughly those within the limits at an objective of 1."""
        if self._root is None:
            rows = np.concatenate([problem.limit_rows / problem.limit_radius[:, None], np.eye(problem.rows.shape[1])])
            self._root = interruptibly(lambda: np.linalg.inv(np.linalg.qr(rows, mode="r")), rows.size * rows.shape[1])
        return np.asarray(self._root, np.complex128)

    def weakness(self, problem: Problem, needs: Reals) -> Reals:
        """Where limits scale and all must be served, each row counts for what it gets in an ellipsoid around them."""
        if self.scales and len(self.limited) and not problem.spare:
            return needs / (np.linalg.norm(problem.rows @ self._ellipsoid(problem), axis=1) + 1e-9 * problem.error)
        return needs / (np.linalg.norm(problem.rows, axis=1) + 4 * problem.error)

    def least_need(self, problem: Problem, power: float, row: int) -> float:
        return power / (float(np.linalg.norm(problem.rows[row])) + 4 * problem.error) ** 2

    def powers(self, problem: Problem, found: tuple[Reals, Reals], points: Complexes) -> tuple[Reals, Reals]:
        """Count in the limits. A point scaled to its targets overshoots by max |c|^2 / radius^2, with rounding."""
        margin = MARGIN * problem.error * np.linalg.norm(points, axis=0)
        factors = problem.factor_for(problem.radius[:, None] / np.maximum(np.abs(problem.rows @ points) - margin, 0))
        excess = (np.abs(problem.limit_rows @ points) + margin) / problem.limit_radius[:, None]
        overshoots, (powers, squares) = (excess.max(axis=0, initial=0) * factors) ** 2, found
        return np.fmax(powers, overshoots) if self.scales else np.where(overshoots <= 1, powers, np.inf), squares

    def finest_gap(self, problem: Problem, x: Complexes) -> float:
        """Return the gap that rounding leaves: points stay a margin inside each limit, and bounds as far outside."""
        if not len(self.stiff):
            return 0.0
        length = np.linalg.norm(x)
        if self.scales:
            length /= max(length, (np.abs(problem.limit_rows @ x) / problem.limit_radius).max())
        else:
            length *= math.sqrt(problem.powers(x[:, None])[1][0])
        return float(4 * MARGIN * problem.error * length / problem.limit_radius.min())

    def check_rounding(self, problem: Problem) -> None:
        """Refuse a limit that rounding would decide for the beam that gives the weakest user most."""
        if len(self.stiff):
            row = problem.rows[problem.weakest] @ (root := self._ellipsoid(problem))
            if self.finest_gap(problem, root @ row.conj() / (np.linalg.norm(row) + 1e-300) + 1e-150) > 1:
                raise InputError(
                    "a limit is so far below the power that rounding decides: make it 0, for an exact null"
                )

    def nulled_users(self, problem: Problem) -> list[int]:
        """Return the users whom the nulls silence, unless all of those may be left out."""
        is_silent = np.linalg.norm(problem.layers, axis=(1, 2)) * self.gains < SILENT
        return list(problem.reduction.users[is_silent].tolist()) if problem.factor_for(is_silent * 1.0) else []

    def without_relaxation(self) -> ReducedBlock:
        return replace(self, units=(), stiff=self.stiff[:0], suggest=list)

    def budget_of(self, problem: Problem, power: float) -> float:
        return self.budget

    def equip(self, state: Struct) -> None:
        match state if self.units else None:
            case Users() as users:
                users.scales_limits, users.pivot_count = self.scales, len(self.stiff)
                users.pivots[: len(self.stiff)] = users.first_limit + self.stiff
            case Sectors() as sectors:
                sectors.attach("discs", discs_of_limits(sectors.users))
            case Dive() as dive:
                keep_replaced(dive, dive.sectors.discs)
            case Polisher() as polisher:
                polisher.attach("barrier", new_barrier(polisher.users))
            case Multistart() as multistart:
                multistart.effort, multistart.suggest = 6, self.suggest

    def lineup(self, problem: Problem, lineup: Lineup) -> Lineup:
        """Choose the relaxations. An SDP cannot span the range of a budget that no antenna limits."""
        if self.scales and 0 < problem.limit_radius.max(initial=0) < 1e-4:
            return Lineup(QP, None, QP)
        if not self.units:
            return lineup
        users, unknowns = problem.rows.shape
        fits = problem.limit_radius.min() > FINEST_FOR_MOMENTS
        fallback = MomentBound(unknowns + 1, users + len(self.limited)) if fits else None
        return lineup._replace(opener=QP if lineup.opener == QP else None, fallback=fallback)

    def row_names(self, problem: Problem, named: RowNames) -> RowNames:
        """Name the limit rows too."""
        users, nulls, norms = len(problem.model.channels), self.receivers.nulls, self.receivers.norms
        gap, discs = (
            np.ones(pad(len(problem.rows)) - len(problem.rows), np.intp),
            null_discs(users + nulls, norms[nulls]),
        )
        names = np.concatenate([named.names, gap, users + self.limited])
        return RowNames(names, np.concatenate([named.norms * self.gains, gap, norms[self.limited]]), discs)


def limits_of(problem: Problem) -> ReducedLimits:
    return next(block for block in problem.blocks if isinstance(block, ReducedLimits))


def with_fixed_limits(problem: Problem) -> Problem:
    """Turn a problem whose limits scale into the form whose limits are fixed."""
    scaling = limits_of(problem)
    blocks = tuple(replace(scaling, scales=False) if block is scaling else block for block in problem.blocks)
    radius = np.sqrt(scaling.receivers.powers[scaling.limited]) / scaling.receivers.norms[scaling.limited]
    radius /= problem.reduction.scale
    return replace(problem, limit_radius=radius, blocks=blocks, ceiling=math.inf, enough=0.0, most_power=math.inf)
