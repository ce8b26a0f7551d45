"""Limits for a stack of small problems. Those with nulls, stiff limits or infinite ones are left to `solve`."""

import math
from typing import Any

import numpy as np

from ..._model.inputs import EPSILON
from ..._model.multipliers import scaled_pulls, stacked_weights
from ..._model.problem import ReducedBlock
from ..._model.stack import Stack, StackedBlock, are_usual, squares
from ..._solver.bounds.sdp.cold import STIFF
from ..._support.arrays import Array, Complexes, Reals
from . import Limits
from .receivers import Receivers
from .reduced import ReducedLimits

_LOOSEST = 1e6  # times the amplitude that sets the scale


def _receivers(given: dict[str, Any]) -> tuple[Complexes, Reals, Any]:
    """Return the rows of all that is limited, the most that each may get, and the budget that the antennas allow."""
    count, _, antennas = given["channels"].shape
    own = np.broadcast_to(np.eye(antennas, dtype=complex), (count, antennas, antennas))
    named = [(own, "antenna_power"), (given.get("protect"), "interference")]
    rows, powers = zip(*((rows, given[name]) for rows, name in named if name in given), strict=True)
    budget = given.get("power")
    if budget is not None and "antenna_power" in given:
        budget = np.minimum(budget, given["antenna_power"].real.sum(axis=1) * (1 + 4 * antennas * EPSILON))
    return np.concatenate(rows, axis=1), np.concatenate(powers, axis=1), budget


class StackedLimits(StackedBlock):
    options = ("antenna_power", "protect", "interference")

    def is_usual(self, given: dict[str, Any]) -> Array:
        rows, powers, budget = _receivers(given)
        needs = np.abs(given["snr"] * given["noise"]) / squares(given["channels"])
        shares = np.sqrt(powers.real / squares(rows) / (needs.max(axis=1) if budget is None else budget)[:, None])
        is_mild = (shares * STIFF * math.sqrt(rows.shape[2]) > 1) & (shares < _LOOSEST)
        return np.asarray(are_usual(powers) & are_usual(squares(rows)) & is_mild.all(axis=1))

    def reduce(self, stack: Stack) -> None:
        self._rows, powers, stack.budget = _receivers(stack.given)
        norms, self._amplitudes, stack.scales_limits = (
            np.sqrt(squares(self._rows)),
            np.sqrt(powers.real),
            stack.budget is not None,
        )
        stack.limit_rows, stack.limit_radius = self._rows / norms[:, :, None], self._amplitudes / norms
        if stack.budget is not None:
            stack.limit_radius /= np.sqrt(stack.budget)[:, None]

    def equipment(self, stack: Stack) -> ReducedBlock:
        none = np.zeros(0, np.intp)
        receivers = Receivers(0, self._rows[0], np.ones(0), np.ones(0))
        return ReducedLimits(receivers, none, none, np.ones(0), math.inf, Limits.units, scales=stack.scales_limits)

    def room(self, stack: Stack, w: Complexes) -> Any:
        """Return how far w could grow, with the room for rounding that `Receivers.amplitudes` leaves."""
        gains, sizes = np.abs(self._rows @ w[:, :, None]), np.abs(self._rows) @ np.abs(w[:, :, None])
        return (self._amplitudes / (gains + sizes * (4 * (w.shape[1] + 6) * EPSILON))[:, :, 0]).min(axis=1)

    def multipliers(self, stack: Stack, x: Complexes, polished: Reals) -> Reals:
        users, rows = stack.radius.shape[1], np.hstack([stack.rows, stack.limit_rows])
        x = x * (stack.radius / np.abs(stack.rows @ x[:, :, None])[:, :, 0]).max(axis=1, keepdims=True)
        pulls, binds = scaled_pulls(rows, stack.radius, stack.limit_radius, x, math.inf if stack.scales_limits else 1.0)
        if stack.scales_limits:  # where the antennas' limits add up to the budget, it has no multiplier of its own
            binds[:, -1] &= binds[:, users:-1].sum(axis=1) < x.shape[1]
            return stacked_weights(pulls, binds, users)[:, :users] * stack.radius
        binds[:, -1] = True
        weights = stacked_weights(pulls, binds, users)
        return weights[:, :users] * stack.radius * np.linalg.norm(x, axis=1, keepdims=True) / weights[:, -1:]


BLOCK = StackedLimits
