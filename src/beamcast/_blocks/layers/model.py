"""The caller's problem with a matrix for each user. Its `channels` are the first rows of their factors."""

import numpy as np

from ..._model.inputs import EPSILON
from ..._model.matrices import Factors, Matrices
from ..._model.model import Model, sure_amplitudes
from ..._model.options import MATRICES
from ..._support.arrays import Complexes, Indices, Reals


class LayeredModel(Model):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.factors.rows.shape[1] == 1:
            self.features = self.features.difference(MATRICES)
        elif "phase_only" in self.features:
            self.features = self.features & {"serve"} | {"surface"}

    @property
    def factors(self) -> Factors:
        """Direct links belong to the users' own rows, so those stay as they are."""
        return Factors(self.H.values, *np.zeros((2, len(self.H)))) if "direct" in self.options else self.H.factors

    @property
    def H(self) -> Matrices:
        return next(value for value in self.options.values() if isinstance(value, Matrices))

    @property
    def stated_channels(self) -> Complexes:
        return self.H.values.reshape(len(self.channels), -1)

    def received(self, w: Complexes) -> Complexes:
        """Return what each user's antennas get, or R w."""
        c: Complexes = self.H.values @ w
        return c + self.options["direct"] if "direct" in self.options else c

    @np.errstate(over="ignore")
    def snrs(self, w: Complexes) -> Reals:
        if "direct" in self.options:
            return np.asarray(np.square(np.abs(self.received(w)) / np.sqrt(self.noise)[:, None]).sum(axis=1))
        return np.asarray((self.H.scaled(self.noise**-0.5).gains(w)), np.float64)

    def sure_amplitudes(self, w: Complexes) -> Reals:
        values = self.H.values
        if self.H.kind == "multi_antenna":
            by_row = sure_amplitudes(values.reshape(-1, len(w)), w, self._direct())
            lengths = np.hypot.reduce(by_row.reshape(*values.shape[:2], *w.shape[1:]), axis=1)
            return np.asarray(lengths * (1 - 4 * (values.shape[1] + 4) * EPSILON))
        sizes = (np.abs(w) * (np.abs(values) @ np.abs(w))).sum(axis=1)
        return np.sqrt(np.maximum(self.H.gains(w) - sizes * (8 * (len(w) + 8) * EPSILON), 0))

    def _direct(self) -> Complexes | None:
        return self.options["direct"].ravel() if "direct" in self.options else None

    def aligned(self, w: Complexes, served: Indices) -> Complexes:
        return w * np.exp(-1j * np.angle(self.H.values[served[0], 0] @ w))

    def combiners(self, w: Complexes) -> Complexes | list[Complexes] | None:
        """Return each user's unit vector u along what its antennas get, for each beam. It then hears u^H H[k] w."""
        if self.H.kind == "covariances":
            return None
        lengths = np.hypot.reduce(np.abs(c := self.received(w)), axis=1, keepdims=True)
        units = c / np.where(lengths > 0, lengths, 1)
        units[:, :1] += lengths == 0
        if self.H.counts is None:
            return np.asarray(units)
        return [unit[:count] for unit, count in zip(units, self.H.counts, strict=True)]
