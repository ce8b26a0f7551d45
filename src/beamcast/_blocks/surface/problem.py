"""A surface's reduced problem. A point x is the beam v, and then what each element reflects: y_n = phase_n * (U v)_n.

The users' rows are linear in x, and the phases become the constraints |y_n| = |(U v)_n|. The beam is measured so that
|x|^2 is then the source's power.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ..._jit.simd import pad
from ..._model.model import sure_share
from ..._model.problem import Problem, Reduction
from ..._support.arrays import Complexes, Indices, Reals
from ..forms.problem import FormsProblem
from ..phases.surface import nearest_phases

SILENCE = 1e-60  # added to each gain, so that phases which silence a user still have an objective


@dataclass(eq=False, kw_only=True)
class ToSurface(Reduction):
    to_beam: Complexes  # w = to_beam @ v
    incident: Complexes  # U
    gains: Reals  # by which each element's row of G is multiplied in U
    elements: Indices  # of the caller's, the strongest first
    count: int  # of all those
    reference: int | None  # with no direct link, the element that takes its place, and whose phase is fixed
    levels: int
    has_beam: bool  # or else the caller has only the phases
    lengths: Reals = field(default_factory=lambda: np.zeros(0))  # of the users' rows in x, over their norms
    reach: Reals = field(default_factory=lambda: np.zeros(0))  # by user: the most |c| for a unit of |x|

    def split(self, points: Complexes) -> tuple[Complexes, Complexes]:
        """Return the beams v, and the allowed phases that are nearest to those of these points."""
        v, y = np.split(points, [len(self.to_beam)])
        return v, nearest_phases(y * (self.incident @ v).conj(), self.levels)

    def apply(self, w: Complexes) -> Complexes:
        phases, beam = nearest_phases(w[: self.count], self.levels), w[self.count :] if self.has_beam else np.ones(1)
        v = np.linalg.solve(self.to_beam, beam / (np.abs(beam).max() or 1.0))
        turn = 1.0 if self.reference is None else phases[self.reference].conj()
        return np.append(v, phases[self.elements] * turn * (self.incident @ v))

    def invert(self, x: Complexes) -> Complexes:
        (v, own), phases = self.split(x), np.ones(self.count, complex)
        phases[self.elements] = own
        return np.append(phases, self.to_beam @ v) if self.has_beam else phases


class SurfaceProblem(FormsProblem):
    reduction: ToSurface

    @property
    def scales(self) -> bool:
        return False

    @property
    def deficit(self) -> Reals:
        return np.zeros(len(self.rows))

    @property
    def own_rows(self) -> Complexes:
        """The rows of U, and then those that give w."""
        rows = np.concatenate([self.reduction.incident, self.reduction.to_beam])
        return np.pad(rows, [(0, 0), (0, len(self.reduction.elements))])

    @property
    def room(self) -> int:
        return pad(len(self.rows)) + pad(self.unknowns)

    @property
    def slots(self) -> int:
        return self.room * (1 + self.layers.shape[1])

    @property
    def slots_of_one_row(self) -> Indices:
        own = np.arange(self.unknowns)
        own += pad(len(self.rows)) + self.room * (own >= len(self.reduction.elements))
        return np.append(super().slots_of_one_row, own)

    def _weakness(self) -> Reals:
        return self.radius / self.reduction.reach

    def powers(self, points: Complexes) -> tuple[Reals, Reals]:
        v, phases = self.reduction.split(points)
        x = np.concatenate([v, phases * (self.reduction.incident @ v)])
        gains = np.square(np.abs(self.layers @ (x / (np.linalg.norm(x, axis=0) + 1e-300)))).sum(axis=1)
        return self.factor_for(1 / (gains / self.radius[:, None] ** 2 + SILENCE)), np.ones(points.shape[1])

    def just_feasible(self, x: Complexes) -> Complexes:
        return Problem.just_feasible(self, x)

    def beamformer(self, x: Complexes) -> Complexes:
        """Return the phases, and any beam at its whole budget."""
        w, model, reduction = self.reduction.invert(x), self.model, self.reduction
        if not reduction.has_beam:
            has_phase = reduction.reference is not None and "multi_antenna" in model.options
            first = model.received(w)[model.served(w)[0], :1] if has_phase else np.ones(1)
            return nearest_phases(w * nearest_phases(first.conj(), reduction.levels), reduction.levels)
        beam = w[reduction.count :]
        beam *= math.sqrt(model.budget) / np.linalg.norm(beam) * sure_share(2 * len(beam) + 4)
        return model.aligned(w, model.served(w))
