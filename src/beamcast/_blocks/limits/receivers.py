"""The caller's limits, checked, and the beamformers that their nulls leave."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._model.inputs import EPSILON, NO_LIMIT, channel_norms
from ..._support.arrays import Complexes, Indices, Reals
from .basis import null_space


class Receivers(NamedTuple):
    """All that can be limited: each antenna, then each protected receiver. Certificates count on from the users."""

    antennas: int
    protected: Complexes
    norms: Reals
    powers: Reals  # the most that each may get

    def amplitudes(self, w: Complexes) -> Reals:
        """Return upper bounds on what each gets, with room for rounding twice over, as in `sure_amplitudes`."""
        rounding = (np.abs(self.protected) @ np.abs(w)) * (4 * (len(w) + 4) * EPSILON)
        by_beam = np.concatenate([np.abs(w), np.abs(self.protected @ w) + rounding]) * (1 + 8 * EPSILON)
        return by_beam if w.ndim == 1 else np.hypot.reduce(by_beam, axis=1)

    def room(self, w: Complexes) -> float:
        """Return the factor by which w could grow within the limits that are not nulls."""
        kept = self.powers > 0
        with np.errstate(divide="ignore", over="ignore"):
            return float((np.sqrt(self.powers[kept]) / self.amplitudes(w)[kept]).min(initial=math.inf))

    def unit_rows(self, chosen: Indices) -> Complexes:
        rows, own = np.zeros((len(chosen), self.antennas), complex), chosen < self.antennas
        rows[own, chosen[own]] = 1
        rows[~own] = self.protected[chosen[~own] - self.antennas] / self.norms[chosen[~own], None]
        return rows

    @property
    def nulls(self) -> Indices:
        return np.flatnonzero((self.powers == 0) & (self.norms > 0))


def receivers_of(antennas: int, options: dict[str, Any]) -> Receivers:
    protected = options.get("protect", np.zeros((0, antennas), complex))
    try:
        norms = channel_norms(protected, zeros=True) if len(protected) else np.zeros(0)
    except InputError:
        raise InputError("a row of protect is beyond floating point: rescale it") from None
    powers = options.get("antenna_power", np.full(antennas, NO_LIMIT)), options.get("interference", np.zeros(0))
    return Receivers(antennas, protected, np.concatenate([np.ones(antennas), norms]), np.concatenate(powers))


def free_space(receivers: Receivers, rows: Complexes) -> tuple[Complexes, float]:
    """Return a basis of what the nulls leave, and how far from its span a unit beamformer with exact nulls lies."""
    nulls = receivers.nulls
    is_on, nulled = receivers.powers[: receivers.antennas] > 0, nulls[nulls >= receivers.antennas]
    scales = np.ldexp(1.0, np.frexp(receivers.norms[nulled])[1])  # powers of two, which round nothing
    protected = receivers.protected[nulled - receivers.antennas]
    free, error = null_space(protected[:, is_on] / scales[:, None], rows[:, is_on])
    basis = np.zeros((receivers.antennas, max(free.shape[1], 1)), complex)
    basis[is_on, : free.shape[1]] = free
    return basis, error + (receivers.antennas + 8) * max(free.shape[1], 1) ** 0.5 * 2 * EPSILON
