"""The caller's problem with a surface. Its `channels` are from the elements, and a beamformer is phases and then w."""

import numpy as np

from ..._model.inputs import EPSILON, channel_norms
from ..._model.model import Model
from ..._support.arrays import Complexes, Indices, Reals


class SurfaceModel(Model):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.direct: Complexes = self.options.get("direct", np.zeros((len(self.snr), self.options["surface"].shape[1])))
        cascade = self.channels * np.hypot.reduce(np.abs(self.options["surface"]), axis=1)
        self.norms = channel_norms(np.column_stack([cascade, self.direct]), "serve" in self.options)

    @property
    def shape(self) -> tuple[int, ...]:
        return (sum(self.options["surface"].shape),)

    def parts(self, w: Complexes) -> list[Complexes]:
        """Return the phases and the beam."""
        return np.split(w, [self.channels.shape[1]])

    def received(self, w: Complexes) -> Complexes:
        phases, beam = self.parts(w)
        return np.asarray(self.direct @ beam + self.channels @ (phases * (self.options["surface"] @ beam)))

    def sure_amplitudes(self, w: Complexes) -> Reals:
        beam = np.abs(self.parts(w)[1])
        sizes = np.abs(self.direct) @ beam + np.abs(self.channels) @ (np.abs(self.options["surface"]) @ beam)
        return np.asarray(np.maximum(np.abs(self.received(w)) - sizes * (4 * (len(w) + 16) * EPSILON), 0))

    def aligned(self, w: Complexes, served: Indices) -> Complexes:
        phases, beam = self.parts(w)
        return np.append(phases, beam * np.exp(-1j * np.angle(self.received(w)[served[0]])))
