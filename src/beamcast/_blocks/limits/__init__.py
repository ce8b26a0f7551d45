"""Limits on each antenna's power and on what protected receivers get.

A reduced problem has one of two forms. With fixed limits, the objective is the power. With limits that scale, it is the
least budget that covers x, where each limit is its share of the budget: that serves `max_min`, and the question whether
the targets can be met at all.

Each limit is a disc: tangent cuts in the QP, and a term +nu h h^H in the SDP's Q. Nulls are removed first, by working
in their null space. A limit far below what the beam would give unheeded is stiff, and its multiplier grows as 1 /
limit. Stiff rows are made triangular by a pivoted QR factorisation, the SDP starts from the ellipsoid that they
define, and its proof measures each rounding error against its own constraint.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._jit.units import names_of
from ..._model.model import Block, Model
from ..._model.options import Objective
from ..._model.problem import Problem
from ..._model.reductions import MOST_POWER, all_rows, change_basis, hardest_radius, to_span
from ..._model.sizes import check_unknowns
from ..._solver.bounds.sdp.cold import STIFF
from ..._solver.heuristics.chirps import chirps
from ..._support.arrays import Complexes, Indices, Reals
from ..._support.patience import interruptibly
from . import barrier, heuristic, node
from .basis import graded, pivots
from .receivers import Receivers, free_space, receivers_of
from .reduced import SILENT, ReducedLimits

_CHIRPS = 4
_FINEST_LIMIT = 1e-10  # of that user's amplitude
_LEAST_GAIN = 1e-6  # a channel that the nulls shorten further is not brought back to unit length


class Limits(Block):
    units = names_of(heuristic, barrier, node)

    def __init__(self, options: dict[str, Any], model: Model) -> None:
        """Take the limits, and lower a budget that is above what the antennas allow together."""
        self.stated, self.receivers = options, receivers_of(model.channels.shape[1], options)
        self._most = math.fsum(self.receivers.powers[: self.receivers.antennas]) * (1 + 1e-15) or math.inf
        if model.objective != Objective.LEAST_POWER:
            model.budget = min(model.budget, self._most)

    def room(self, w: Complexes) -> float:
        return self.receivers.room(w)

    def reduce(self, problem: Problem) -> None:
        """Pose the form whose limits scale. Only the limits that could bind within the budget get a row."""
        if not problem.is_scalable:  # the block that fixes its points' size has posed the limits too
            return
        receivers, hardest, asks_power = self.receivers, hardest_radius(problem), problem.model.budget == math.inf
        budget = min(MOST_POWER * hardest**2, self._most) if asks_power else problem.model.budget
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            amplitudes = np.sqrt(receivers.powers) / receivers.norms
        limited = np.flatnonzero((receivers.powers > 0) & (amplitudes < math.sqrt(budget) * (1 + 1e-9)))
        if asks_power and amplitudes[limited].min(initial=math.inf) < _FINEST_LIMIT * hardest:
            raise InputError(
                "a limit is over 200 dB below the targets, where rounding decides: make it 0, for an exact null"
            )
        check_unknowns(len(problem.rows), receivers.antennas, len(limited) + len(receivers.nulls))
        problem.limit_rows, problem.limit_radius = receivers.unit_rows(limited), amplitudes[limited] / math.sqrt(budget)
        _to_null_space(problem, receivers)
        stiff = _to_graded_span(problem)
        gains = np.clip(
            lengths := np.linalg.norm(problem.layers, axis=(1, 2)), _LEAST_GAIN if len(receivers.nulls) else 1, 1
        )
        gains[(lengths < SILENT) & bool(problem.spare)] = 1  # so that those who will be left out add no error
        problem.rows, problem.radius = problem.rows / gains[:, None], problem.radius / gains
        problem.error /= float(gains.min())
        if problem.further_rows is not None:
            problem.further_rows = problem.further_rows / gains[:, None, None]
        block = ReducedLimits(receivers, limited, stiff, gains, budget, self.units if len(limited) else ())
        if np.count_nonzero(limited < receivers.antennas) > receivers.antennas / 2:
            block.suggest = _Chirps(problem, amplitudes[: receivers.antennas].clip(0, math.sqrt(budget)))
        problem.blocks += (block,)
        if not asks_power:
            block.check_rounding(problem)


class _Chirps:
    """Starts with every antenna at its limit, worked out on first use."""

    def __init__(self, problem: Problem, moduli: Reals) -> None:
        self._problem, self._moduli = problem, moduli / moduli.max()
        self._points: list[Complexes] | None = None

    def __call__(self) -> list[Complexes]:
        if self._points is None:
            model = self._problem.model
            rows = model.channels * self._moduli / model.amplitudes[:, None]
            starts = map(self._problem.start_at, chirps(rows / np.abs(rows).max(), _CHIRPS) * self._moduli)
            self._points = [x for x in starts if x is not None]
        return self._points


def _to_null_space(problem: Problem, receivers: Receivers) -> None:
    if len(receivers.nulls):
        rows = all_rows(problem)
        free, error = interruptibly(partial(free_space, receivers, rows), rows.size * min(rows.shape))
        change_basis(problem, rows @ free, free, error)


def _to_graded_span(problem: Problem) -> Indices:
    """Return the limit rows that may be stiff, in the order in which the new basis makes them triangular."""
    rows, stiff = all_rows(problem), np.zeros(0, np.intp)
    products = rows.size * min(rows.shape)
    if (problem.limit_radius * STIFF * math.sqrt(rows.shape[1]) < 1).any():
        order, stiffness = interruptibly(partial(pivots, problem.limit_rows, problem.limit_radius), products)
        stiff = order[stiffness > STIFF * math.sqrt(len(order))]
    if len(stiff):
        change_basis(problem, *interruptibly(partial(graded, rows, len(problem.rows) + stiff), products))
    else:
        to_span(problem)
    return stiff


BLOCK = Limits
