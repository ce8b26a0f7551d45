"""The caller's problem with several groups. `w` has a column for each."""

from typing import cast

import numpy as np

from ..._model.inputs import EPSILON
from ..._model.model import Model, rounding_of
from ..._support.arrays import Complexes, Indices, Reals


class GroupModel(Model):
    @property
    def shape(self) -> tuple[int, ...]:
        return self.channels.shape[1], int(self.options["groups"].max()) + 1

    def _own_and_other(self, own: Reals, other: Reals) -> tuple[Reals, Reals]:
        """Return what each user gets from its group's beam and from the rest, over its noise, from all amplitudes."""
        is_own, noise = self.options["groups"][:, None] == np.arange(own.shape[1]), np.sqrt(self.noise)[:, None]
        return np.square(own / noise).sum(axis=1, where=is_own), np.square(other / noise).sum(axis=1, where=~is_own)

    def _sure_gains(self, w: Complexes) -> tuple[Reals, Reals]:
        amplitudes, rounding, share = (
            np.abs(self.channels @ w),
            rounding_of(self.channels, w),
            (w.shape[1] + 16) * 2 * EPSILON,
        )
        own, other = self._own_and_other(np.maximum(amplitudes - rounding, 0), amplitudes + rounding)
        return own * (1 - share), other * (1 + share)

    @np.errstate(over="ignore", invalid="ignore")
    def snrs(self, w: Complexes) -> Reals:
        own, other = self._own_and_other(*[np.abs(self.channels @ w)] * 2)
        return own / (1 + other)

    @np.errstate(over="ignore", invalid="ignore")
    def sure_snrs(self, w: Complexes) -> Reals:
        own, other = self._sure_gains(w)
        return own / (1 + other)

    @np.errstate(over="ignore", invalid="ignore")
    def sure_amplitudes(self, w: Complexes) -> Reals:
        """Return what is left of each user's amplitude once it has outweighed the interference, at its target."""
        own, other = self._sure_gains(w)
        return cast(Reals, np.sqrt(np.maximum(own - self.snr * other, 0)) * np.sqrt(self.noise))

    def served(self, w: Complexes) -> Indices:
        return np.sort(np.argsort(-self.sure_snrs(w) / self.snr, kind="stable")[: self.options.get("serve")])

    def aligned(self, w: Complexes, served: Indices) -> Complexes:
        groups, first = np.unique(self.options["groups"][served], return_index=True)
        turns = np.ones(w.shape[1], complex)
        turns[groups] = np.exp(-1j * np.angle(np.einsum("ij,ji->i", self.channels[served[first]], w[:, groups])))
        return w * turns
