"""A reduced problem whose targets are forms. Its rows are those of one beam, and a point is all beams in turn."""

import math
from dataclasses import dataclass

import numpy as np

from ..._jit.simd import pad
from ..._model.matrices import Matrices
from ..._model.problem import Layout, Problem, Reduction
from ..._support.arrays import Complexes, Indices, Reals
from ..limits.reduced import limits_of
from .barrier import MARGIN


@dataclass(eq=False)
class ToBeams(Reduction):
    beams: int = 1

    def apply(self, w: Complexes) -> Complexes:
        return super().apply(w).T.ravel()

    def invert(self, x: Complexes) -> Complexes:
        return super().invert(x.reshape(self.beams, -1).T)


class FormsProblem(Problem):
    """Where the limits scale, the objective f also divides the couplings: f = budget / (SINR / target)."""

    @property
    def beams(self) -> int:
        return self.reduction.beams if isinstance(self.reduction, ToBeams) else 1

    @property
    def unknowns(self) -> int:
        return self.beams * self.rows.shape[1]

    @property
    def room(self) -> int:
        """The first slot that is a row and no user, as in `Forms`."""
        return pad(len(self.rows)) + pad(len(self.limit_rows))

    @property
    def slots(self) -> int:
        return len(self.rows) if self.further_rows is None else self.room * (2 + self.further_rows.shape[1])

    @property
    def slots_of_one_row(self) -> Indices:
        """Those that may have an arc or an interval."""
        is_used = np.count_nonzero(self.layers, axis=2) > 0
        (users, layers), is_single = np.nonzero(is_used), ~is_used[:, 1:].any(axis=1)
        return np.where(is_single[users], users, self.room * (1 + layers) + users)

    @property
    def scales(self) -> bool:
        return limits_of(self).scales

    @property
    def group(self) -> Indices:
        return np.asarray(
            self.model.options.get("groups", np.zeros(len(self.model.snr), np.intp))[self.reduction.users]
        )

    @property
    def coupling(self) -> Reals:
        budget = limits_of(self).budget / self.reduction.scale / self.reduction.scale if self.scales else 1.0
        return self.model.snr[self.reduction.users] * (budget if self.beams > 1 else 0.0)

    @property
    def deficit(self) -> Reals:
        if not isinstance(self.model.H, Matrices):
            return super().deficit
        return np.asarray(self.model.H.factors.deficit[self.reduction.users] / limits_of(self).gains ** 2)

    def _weakness(self) -> Reals:
        """Return what each row would need alone, and without any nulls, as a certificate can state it."""
        return self.radius * limits_of(self).gains

    def least_need(self, row: int) -> float:
        return (float(self._weakness()[row]) * (1 - 1e-12)) ** 2

    def layout(self) -> Layout:
        shape = np.broadcast_to(0j, (len(self.rows), self.unknowns))
        return Layout(shape, self.radius, self.error, shape[:0], self.radius[:0], is_dense=False)

    def gains(self, points: Complexes) -> tuple[Reals, Reals]:
        """Return what each user and each limit gets from each beam: [receiver, beam, point]."""
        beams, layers = points.reshape(self.beams, self.rows.shape[1], -1), self.layers
        by_row = np.abs(layers.reshape(-1, layers.shape[2]) @ beams) ** 2
        return by_row.reshape(self.beams, *layers.shape[:2], -1).sum(axis=2).swapaxes(0, 1), np.abs(
            self.limit_rows @ beams
        ).swapaxes(0, 1) ** 2

    def powers(self, points: Complexes) -> tuple[Reals, Reals]:
        """Do as `objective_at` does. Where limits scale, the factor takes a point to where it uses its objective."""
        (gains, limited), power = self.gains(points), (points.real**2 + points.imag**2).sum(axis=0)
        margin, is_own = (
            MARGIN * self.error * np.sqrt(power),
            (self.group[:, None] == np.arange(gains.shape[1]))[..., None],
        )
        own = np.maximum(gains.sum(axis=1, where=is_own) - self.deficit[:, None] * power, 0)
        own = np.maximum(np.sqrt(own) - margin, 0) ** 2
        heard = self.coupling[:, None] * (np.sqrt(gains.sum(axis=1, where=~is_own)) + margin) ** 2
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            overshoot = ((np.sqrt(limited.sum(axis=1)) + margin) / self.limit_radius[:, None]).max(
                axis=0, initial=0
            ) ** 2
            squares, used = self.radius[:, None] ** 2 + 1e-300, np.maximum(power, overshoot)
            if self.scales:
                objective = self.factor_for((squares * used + heard) / own)
                return np.nan_to_num(objective, nan=math.inf, posinf=math.inf), objective / used
            factor = self.factor_for(squares / np.maximum(own - heard, 0))
            return np.where(overshoot * factor <= 1, factor * power, math.inf), factor

    def just_feasible(self, x: Complexes) -> Complexes:
        factor = float(self.powers(x[:, None])[1][0])
        return x * (math.sqrt(factor) if factor < 1e100 else 1 / float(np.linalg.norm(x)))

    def beamformer(self, x: Complexes) -> Complexes:
        """Return the least multiple that meets the targets, or where limits scale, the greatest within them."""
        if not self.scales:
            return super().beamformer(x)
        w = self.reduction.invert(x / np.linalg.norm(x))
        return w * min(self.model.room(w), math.sqrt(limits_of(self).budget))
