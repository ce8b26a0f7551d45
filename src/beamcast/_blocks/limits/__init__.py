"""Limits on each antenna's power and on what protected receivers get.

It comes in two forms. With fixed limits, the objective is the power. With limits that scale, it is the least budget
that covers x, where each limit is its share of the budget: that serves `max_min`, and the question of feasibility.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..._errors import InputError
from ..._jit.simd import pad
from ..._model.inputs import RANGE, Complexes, Indices, Reals
from ..._model.model import Statement
from ..._model.reductions import power_of_two_below, span, unit_rows
from ..._model.sizes import check_unknowns
from ..._solver.bounds.sdp.cold import STIFF
from ..._solver.dive.depth_first import QP
from ..._solver.dive.interface import Lineup
from ..._solver.dive.old_interface import ProblemKernels
from ..._solver.layout import Users, fill, new_users
from ..._support.patience import interruptibly
from ..multicast import Multicast
from . import kernels as limit_kernels
from .basis import graded, pivots
from .heuristic import MARGIN
from .receivers import Receivers, free_space, receivers_of

MOST_POWER = 1e16
"""Times what the weakest user needs alone. Beyond it, rounding could meet a target, so no beamformer is sought."""
_FINEST_LIMIT = 1e-10  # of that user's amplitude
_LEAST_GAIN = 1e-6  # a channel that the nulls shorten further is not brought back to unit length
_NULL_PENALTY = 2.0**140


@dataclass(frozen=True, eq=False)
class Limited(Multicast):
    """If no limit is left that could bind, but for nulls, it is searched as the plain problem."""

    gains: Reals  # by row: how much of the channel the nulls leave
    receivers: Receivers
    limited: Indices  # the receivers that could bind
    limit_rows: Complexes
    pivots: Indices  # the limit rows that may be stiff, in the order in which the basis makes them triangular
    budget: float
    scales_limits: bool = True
    decides: bool = False  # only whether the budget is enough

    @property
    def kernels(self) -> ProblemKernels:
        return limit_kernels if len(self.limited) else super().kernels

    def lineup(self, records: bool) -> Lineup:
        """An SDP cannot span the range of a budget that no antenna limits."""
        plain = super().lineup(records)
        if not len(self.limited):
            return plain._replace(fallback=None) if records else plain
        if self.scales_limits and self._limit_radius.max() < 1e-4:
            return Lineup(QP, None, QP)
        return plain._replace(fallback=None, opener=plain.opener if plain.opener == QP else None)

    @property
    def variant(self) -> str:
        return next(iter(self.statement.terms))

    @property
    def is_separable(self) -> bool:
        return False

    @property
    def limits(self) -> tuple[Complexes, Reals]:
        return self.limit_rows, self._limit_radius

    @property
    def most_power(self) -> float:
        return self.budget / self.scale / self.scale * (1 + 1e-12)

    @property
    def ceiling(self) -> float:
        return self.most_power if self.decides else math.inf

    @property
    def enough(self) -> float:
        return self.ceiling * (1 - 1e-11) if self.decides else 0.0

    @property
    def shape(self) -> tuple[object, ...]:
        return super().shape, len(self.limited), self.scales_limits

    @property
    def _limit_radius(self) -> Reals:
        radius = np.sqrt(self.receivers.powers[self.limited]) / self.receivers.norms[self.limited]
        return radius / (math.sqrt(self.budget) if self.scales_limits else self.scale)

    @cached_property
    def _ellipsoid(self) -> Complexes:
        """T, such that the points T z with |z| <= 1 roughly are those within the limits that scale at a level of 1."""
        stacked = np.concatenate([self.limit_rows / self._limit_radius[:, None], np.eye(self.rows.shape[1])])
        root = interruptibly(lambda: np.linalg.inv(np.linalg.qr(stacked, mode="r")), stacked.size * stacked.shape[1])
        return np.asarray(root, np.complex128)

    @cached_property
    def weakest(self) -> int:
        """Where limits scale, a channel counts for what it can get within an ellipsoid around them."""
        rows = self.rows @ self._ellipsoid if self.scales_limits and len(self.limited) else self.rows
        return int((self.radius / (np.linalg.norm(rows, axis=1) + 1e-9 * self.error)).argmax())

    @property
    def strongest_beam(self) -> Complexes:
        """The point of that ellipsoid that gives the weakest user most."""
        row = self.rows[self.weakest] @ self._ellipsoid
        return self._ellipsoid @ row.conj() / (np.linalg.norm(row) + 1e-300)

    def finest_gap(self, x: Complexes) -> float:
        """Beamformers stay a margin inside each limit and bounds as far outside, which shows if a limit is tiny."""
        if not len(self.pivots):
            return 0.0
        length = np.linalg.norm(x)
        if self.scales_limits:
            length /= max(length, (np.abs(self.limit_rows @ x) / self._limit_radius).max())
        else:
            length *= math.sqrt(self.powers(x[:, None])[1][0])
        return float(4 * MARGIN * self.error * length / self._limit_radius.min())

    def least_need(self, user: int) -> float:
        return super().least_need(user) / (float(np.linalg.norm(self.rows[user])) + 4 * self.error) ** 2

    @property
    def nulled_users(self) -> Indices:
        """Those whom the nulls leave no more than the nulled receivers themselves."""
        return self.users[np.linalg.norm(self.rows, axis=1) * self.gains < 1e-9]

    def lay_out(self, anchor: int | None = None, over: Users | None = None) -> Users:
        count, antennas = self.rows.shape
        users = over or new_users(count, antennas, self.kernels, limited=len(self.limited))
        gap, users.scales_limits = users.receivers - count - len(self.limited), self.scales_limits
        rows = np.concatenate([self.rows, np.zeros((gap, antennas)), self.limit_rows])
        radius = np.concatenate([self.radius, np.zeros(gap), self._limit_radius])
        fill(users, rows, radius, self.error, self.weakest if anchor is None else anchor)
        users.pivot_count, users.pivots[: len(self.pivots)] = len(self.pivots), users.first_limit + self.pivots
        return users

    def row_names(self) -> tuple[Indices, Reals]:
        (names, norms), gap = super().row_names(), np.ones(pad(len(self.rows)) - len(self.rows), np.intp)
        names = np.concatenate([names, gap, len(self.statement.channels) + self.limited])
        return names, np.concatenate([norms * self.gains, gap, self.receivers.norms[self.limited]])

    def constant_discs(self) -> Reals:
        """A vast multiplier on each null stands for the reduction to their null space."""
        terms, nulls = np.zeros((len(self.receivers.nulls), 4)), self.receivers.nulls
        with np.errstate(over="ignore"):
            terms[:, 1] = np.minimum(_NULL_PENALTY / self.receivers.norms[nulls] ** 2, 1e300)
        terms[:, 0] = len(self.statement.channels) + nulls
        return terms

    def overshoots(self, points: Complexes) -> Reals:
        """For each column scaled to its weakest user, the largest |c|^2 / radius^2 of a limit, rounding included."""
        margin = MARGIN * self.error * np.linalg.norm(points, axis=0)
        factors = (self.radius[:, None] / np.maximum(np.abs(self.rows @ points) - margin, 0)).max(axis=0)
        excess = (np.abs(self.limit_rows @ points) + margin) / self._limit_radius[:, None]
        return (excess.max(axis=0, initial=0) * factors) ** 2

    def powers(self, points: Complexes) -> tuple[Reals, Reals]:
        powers, squares = super().powers(points)
        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            overshoots = self.overshoots(points)
        return np.fmax(powers, overshoots) if self.scales_limits else np.where(overshoots <= 1, powers, np.inf), squares

    def feasible_power(self, x: Complexes) -> float:
        return float(self.powers(x[:, None])[0][0])

    def room(self, w: Complexes, budget: float) -> float:
        return min(super().room(w, budget), self.receivers.room(w))


def reduce(statement: Statement, budget: float | None = None) -> Limited:
    """The form whose limits scale. Without a budget of the caller's, it asks whether the targets can be met at all."""
    receivers = receivers_of(statement.channels.shape[1], statement.terms)
    rows, radius = unit_rows(statement)
    if not 1 / RANGE < radius.max() < RANGE:
        raise InputError(
            f"the channel and target of user {radius.argmax()} need a power beyond floating point: rescale them"
        )
    most = MOST_POWER * radius.max() ** 2 if budget is None else budget
    most = min(most, math.fsum(receivers.powers[: receivers.antennas]) * (1 + 1e-15) or most)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        limits = np.sqrt(receivers.powers) / receivers.norms
    limited = np.flatnonzero((receivers.powers > 0) & (limits < math.sqrt(most) * (1 + 1e-9)))
    if budget is None and limits[limited].min(initial=math.inf) < _FINEST_LIMIT * radius.max():
        raise InputError(
            "a limit is over 200 dB below the targets, where rounding decides: make it 0, for an exact null"
        )
    check_unknowns(len(rows), receivers.antennas, len(limited) + len(receivers.nulls))
    rows = np.concatenate([rows, receivers.unit_rows(limited)])
    products = rows.size * min(rows.shape)
    free, lean = interruptibly(partial(free_space, receivers, rows), products)
    rows, first = rows if free is None else rows @ free, np.zeros(0, np.intp)
    if (limits[limited] * STIFF * math.sqrt(rows.shape[1]) < math.sqrt(most)).any():
        order, stiffness = interruptibly(
            partial(pivots, rows[len(radius) :], limits[limited] / math.sqrt(most)), products
        )
        first = order[stiffness > STIFF * math.sqrt(len(order))]
    rows, basis, error = (
        interruptibly(partial(graded, rows, len(radius) + first), products) if len(first) else span(rows)
    )
    basis = basis if free is None else free if basis is None else free @ basis
    rows, limit_rows = np.split(rows, [len(radius)])
    gains = np.ones(len(rows)) if free is None else np.clip(np.linalg.norm(rows, axis=1), _LEAST_GAIN, 1)
    scale, error = power_of_two_below((radius / gains).max()), (error + lean) / gains.min()
    reduced = np.arange(len(rows)), rows / gains[:, None], radius / gains / scale, basis, scale, float(error)
    statement = replace(statement, budgets={"power": most})
    problem = Limited(statement, *reduced, gains, receivers, limited, limit_rows, first, most, decides=budget is None)
    if budget is not None and len(first) and problem.finest_gap(problem.strongest_beam) > 1:
        raise InputError("a limit is so far below the power that rounding decides: make it 0, for an exact null")
    return problem
