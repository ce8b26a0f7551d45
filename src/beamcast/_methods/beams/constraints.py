"""A reduced problem's targets and limits, for a matrix X with a column for each beam."""

from typing import NamedTuple

import numpy as np

from ..._model.problem import Problem
from ..._model.reductions import all_rows
from ..._support.arrays import Complexes, Reals


class BeamConstraints(NamedTuple):
    """The constraints sense_k (|rows_k X| - radius_k) >= 0, where the sense is 1 for a target and -1 for a limit."""

    rows: Complexes
    radius: Reals
    sense: Reals

    def slacks(self, X: Complexes) -> Reals:
        return self.sense * (lengths(self.rows @ X) - self.radius)

    def just_served(self, X: Complexes, margin: float = 0.0) -> Complexes:
        """Return the least multiple of X that meets the targets, with a margin as `repaired` measures it."""
        gains = lengths(self.rows @ X) - 0.01 * margin * np.linalg.norm(X)
        return X * ((1 + margin) * self.radius / np.maximum(gains, 1e-100))[self.sense > 0].max()


def constraints_of(problem: Problem) -> BeamConstraints:
    sense = np.repeat([1.0, -1.0], [len(problem.rows), len(problem.limit_rows)])
    return BeamConstraints(all_rows(problem), np.append(problem.radius, problem.limit_radius), sense)


def lengths(C: Complexes) -> Reals:
    """Return the length of each row."""
    return np.sqrt((C.real**2 + C.imag**2).sum(axis=-1))


def power_of(X: Complexes) -> float:
    return float(np.vdot(X, X).real)
