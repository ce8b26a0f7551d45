"""The caller's limits, checked, and the beamformers that their nulls leave."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._model.inputs import Complexes, Indices, Reals, as_numbers, channel_norms
from ..._model.problem import EPSILON
from .basis import null_space

_NO_LIMIT = 1e300  # stands for infinity, which a certificate cannot hold


class Receivers(NamedTuple):
    """Each antenna, and then each protected receiver. A certificate counts them on from the users."""

    antennas: int
    protected: Complexes
    norms: Reals
    powers: Reals  # the most that each may get

    def amplitudes(self, w: Complexes) -> Reals:
        """Upper bounds that leave room for rounding twice over, as `Problem.sure_amplitudes` does."""
        doubt = (np.abs(self.protected) @ np.abs(w)) * (4 * (len(w) + 4) * EPSILON)
        return np.concatenate([np.abs(w), np.abs(self.protected @ w) + doubt]) * (1 + 8 * EPSILON)

    def room(self, w: Complexes) -> float:
        """The factor by which w could grow within the limits that are not nulls."""
        with np.errstate(divide="ignore", over="ignore"):
            return float(
                (np.sqrt(self.powers[kept := self.powers > 0]) / self.amplitudes(w)[kept]).min(initial=math.inf)
            )

    def unit_rows(self, chosen: Indices) -> Complexes:
        rows, own = np.zeros((len(chosen), self.antennas), complex), chosen < self.antennas
        rows[own, chosen[own]] = 1
        rows[~own] = self.protected[chosen[~own] - self.antennas] / self.norms[chosen[~own], None]
        return rows

    @property
    def nulls(self) -> Indices:
        return np.flatnonzero((self.powers == 0) & (self.norms > 0))


def check_pair(protect: Any, interference: Any) -> None:
    if (protect is None) != (interference is None):
        raise InputError(
            "protect and interference go together: the channels to the receivers, and the most power for each"
        )


def limit_terms(antennas: int, antenna_power: Any, protect: Any, interference: Any) -> dict[str, Any]:
    check_pair(protect, interference)
    terms: dict[str, Any] = {}
    if antenna_power is not None:
        terms["antenna_power"] = _powers(antenna_power, "antenna_power", antennas, "antennas")
    if protect is not None:
        rows = np.atleast_2d(protect := as_numbers(protect, "protect"))
        if rows.ndim != 2 or rows.shape[1] != antennas or not len(rows):
            raise InputError(f"protect must have shape (receivers, {antennas}), like H, not {protect.shape}")
        if not np.isfinite(rows).all():
            raise InputError("protect holds NaN or infinity")
        terms["protect"] = np.array(rows, np.complex128, order="C")
        terms["interference"] = _powers(interference, "interference", len(rows), "protected receivers")
    return terms


def _powers(value: Any, name: str, count: int, whose: str) -> Reals:
    array = as_numbers(value, name)
    if array.size != 1 and array.squeeze().shape != (count,):
        raise InputError(
            f"{name} must be one number or one for each of the {count} {whose}, not of shape {array.shape}"
        )
    if array.imag.any() or not np.all(array.real >= 0):
        raise InputError(
            f"{name} must be real and at least 0 (linear, not dB), not {array[~(array == abs(array))][0]:g}"
        )
    return np.minimum(np.full(count, array.real.ravel(), np.float64), _NO_LIMIT)


def receivers_of(antennas: int, terms: dict[str, Any]) -> Receivers:
    protected = terms.get("protect", np.zeros((0, antennas), complex))
    try:
        norms = channel_norms(protected, zeros=True) if len(protected) else np.zeros(0)
    except InputError:
        raise InputError("a row of protect is beyond floating point: rescale it") from None
    powers = terms.get("antenna_power", np.full(antennas, _NO_LIMIT)), terms.get("interference", np.zeros(0))
    return Receivers(antennas, protected, np.concatenate([np.ones(antennas), norms]), np.concatenate(powers))


def free_space(receivers: Receivers, rows: Complexes) -> tuple[Complexes | None, float]:
    """Orthonormal columns that the nulls leave, and how far from their span a unit beamformer with exact nulls lies."""
    if not len(nulls := receivers.nulls):
        return None, 0.0
    is_on, nulled = receivers.powers[: receivers.antennas] > 0, nulls[nulls >= receivers.antennas]
    scales = np.ldexp(1.0, np.frexp(receivers.norms[nulled])[1])  # powers of two, which round nothing
    free, error = null_space(
        receivers.protected[nulled - receivers.antennas][:, is_on] / scales[:, None], rows[:, is_on]
    )
    basis = np.zeros((receivers.antennas, max(free.shape[1], 1)), complex)
    basis[is_on, : free.shape[1]] = free
    return basis, error + (receivers.antennas + 8) * max(free.shape[1], 1) ** 0.5 * 2 * EPSILON
