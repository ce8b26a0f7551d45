"""A reduced problem's targets and limits, for a matrix X with a column for each beam."""

from typing import NamedTuple

import numpy as np

from ..._model.problem import Problem
from ..._support.arrays import Complexes, Reals


class BeamConstraints(NamedTuple):
    """The constraints sense_k (|rows_k X| - radius_k) >= 0, where the sense is 1 for a target and -1 for a limit."""

    rows: Complexes  # [receiver, layer, unknown]
    radius: Reals
    sense: Reals
    deficit: Reals  # times |X|^2: what a target must get beyond its radius squared

    def received(self, X: Complexes) -> Complexes:
        """Return what each receiver's rows get from each beam: [receiver, layer, beam]."""
        return (self.rows.reshape(-1, len(X)) @ X).reshape(*self.rows.shape[:2], -1)

    def slacks(self, X: Complexes) -> Reals:
        return self.sense * (lengths(self.received(X)) - self.radius)

    def just_served(self, X: Complexes, margin: float = 0.0) -> Complexes:
        """Return the least multiple of X that meets the targets, with a margin as `repaired` measures it."""
        gains = lengths(self.received(X)) - 0.01 * margin * np.linalg.norm(X)
        return X * ((1 + margin) * self.radius / np.maximum(gains, 1e-100))[self.sense > 0].max()


def constraints_of(problem: Problem) -> BeamConstraints:
    sense = np.repeat([1.0, -1.0], [len(problem.rows), len(problem.limit_rows)])
    deficit = np.pad(problem.deficit, (0, len(problem.limit_rows)))
    return BeamConstraints(problem.receivers, np.append(problem.radius, problem.limit_radius), sense, deficit)


def lengths(C: Complexes) -> Reals:
    """Return the length of each row, or of each matrix."""
    return np.sqrt((C.real**2 + C.imag**2).sum(axis=tuple(range(1, C.ndim))))


def power_of(X: Complexes) -> float:
    return float(np.vdot(X, X).real)
