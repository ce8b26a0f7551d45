"""Channel errors: a target must hold for every channel within a distance e of the estimate, so |c| >= t + e |w|.

At a level s = 1 / |w|, that asks the plain problem with targets e + s t for a beamformer of power 1.

Newton's method finds the level at which the incumbent has a power of 1, and one search just above it is the proof.
"""

import math
from dataclasses import replace

import numpy as np

from ..._model.inputs import EPSILON
from ..._model.model import Block, Model, sure_share
from ..._model.problem import Problem
from ..._model.reductions import MOST_POWER, power_of_two_below
from ..._support.arrays import Complexes, Reals


class RobustModel(Model):
    @np.errstate(over="ignore")
    def snrs(self, w: Complexes) -> Reals:
        """Return each user's SNR on its worst channel."""
        worst = np.maximum(np.abs(self.received(w)) - self.options["error"] * np.linalg.norm(w), 0)
        return np.asarray(np.square(worst / np.sqrt(self.noise)))

    def sure_amplitudes(self, w: Complexes) -> Reals:
        lost = self.options["error"] * (float(np.linalg.norm(w)) / sure_share(2 * len(w)))
        return np.asarray(np.maximum(super().sure_amplitudes(w) - lost, 0))


class RobustProblem(Problem):
    """No kernel works on this. It measures points, and poses the plain problem of each level."""

    @property
    def lost(self) -> Reals:
        """Each user's error, as a share of its channel."""
        return np.asarray(self.model.options["error"] / self.model.norms)

    def _weakness(self) -> Reals:
        return self.radius / np.maximum(1 - self.lost + 8 * self.error, 1e-100)

    def least_need(self, row: int) -> float:
        return min(float(self._weakness()[row]) ** 2, 4 * MOST_POWER)

    def powers(self, points: Complexes) -> tuple[Reals, Reals]:
        lengths = np.linalg.norm(points, axis=0)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            left = np.maximum(np.abs(self.rows @ points) / lengths - self.lost[:, None] - 4 * self.error, 0)
            powers = ((self.radius[:, None] + 1e-300) / left).max(axis=0) ** 2
            return np.where(powers < self.most_power, powers, np.inf), powers / lengths**2

    def at_level(self, level: float) -> Problem:
        """Return the plain problem whose least power is 1 if the optimum here is 1 / level^2."""
        model = self.model
        targets = np.square(model.options["error"] + model.amplitudes * (level / self.reduction.scale))
        posed = Model(model.channels, targets, np.ones(len(targets)), model.norms)
        scale = power_of_two_below((radius := posed.amplitudes / model.norms).max())
        reduction = replace(self.reduction, scale=scale)
        return Problem(posed, reduction, self.rows, radius / scale, self.limit_rows, self.limit_radius, self.error)

    def bound_from(self, posed: Problem, lower: float) -> float:
        """Turn a bound on a level's problem into one here, by the level whose targets are no less than need power 1."""
        needs = posed.model.amplitudes * ((1 + 16 * EPSILON) / math.sqrt(posed.reduction.power(lower)))
        level = float(((needs - self.model.options["error"]) / self.model.amplitudes).max()) * self.reduction.scale
        return max(level * (1 + 16 * EPSILON), 0.5 * MOST_POWER**-0.5) ** -2


class ChannelErrors(Block):
    model_type, problem_type = RobustModel, RobustProblem

    def reduce(self, problem: Problem) -> None:
        problem.most_power = MOST_POWER


BLOCK = ChannelErrors
