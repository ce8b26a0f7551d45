"""Reduces and answers plain problems of one shape together, as `reduce` and `result_of` do for one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._model.inputs import EPSILON
from ..._model.model import sure_amplitudes, sure_share
from ..._model.reductions import spans
from ..._support.arrays import Complexes, Indices, Reals
from .arguments import Arguments, Rows

_USUAL = 1e60  # an instance with a number beyond this, or below its inverse, is left to `solve` and its checks


@dataclass(frozen=True)
class Stack:
    """Holds some instances and their reductions, in arrays that have the instance first."""

    indices: Indices  # in the batch
    channels: Complexes
    amplitudes: Reals
    noise: Reals
    budget: Reals | None
    rows: Complexes
    radius: Reals
    basis: Complexes | None
    scale: Reals
    error: Reals
    start: Complexes  # zeros for none

    @property
    def least_need(self) -> Reals:
        return (self.radius.max(axis=1) * (1 - 8 * self.error)) ** 2

    def directions(self, x: Complexes) -> Complexes:
        return x if self.basis is None else (self.basis @ x[:, :, None])[:, :, 0]

    def answers(self, x: Complexes, lower: Reals, multipliers: Reals) -> dict[str, NDArray[Any]]:
        """Return the results' numbers, from the reduced problems' points and bounds; NaN where a point is of no use."""
        with np.errstate(all="ignore"):
            w, squared_scale = self.directions(x), self.scale * self.scale
            needs = self.amplitudes / sure_amplitudes(self.channels, w[:, :, None])[:, :, 0]
            w = w * (needs.max(axis=1) * (1 + 8 * EPSILON))[:, None]
            if self.budget is not None:
                w *= (np.sqrt(self.budget) / np.sqrt(_squares(w)) * sure_share(w.shape[1]))[:, None]
            snr = (np.abs((self.channels @ w[:, :, None])[:, :, 0]) / np.sqrt(self.noise)) ** 2
            arrays, power, lower = {"w": w, "snr": snr}, _squares(w), lower * squared_scale
            if self.budget is None:
                arrays |= {"lower_bound": lower, "multipliers": multipliers * squared_scale[:, None]}
                return arrays | {"power": power, "gap": (power - lower) / lower}
            least, upper = snr.min(axis=1), self.budget / lower * (1 + 4 * EPSILON)
            return arrays | {"power": power, "min_snr": least, "upper_bound": upper, "gap": (upper - least) / least}


def stacked(arguments: Arguments, first: int, last: int) -> Stack:
    """Reduce those instances of a range whose numbers are of a usual size."""
    given = arguments.rows
    with np.errstate(all="ignore"):
        channels = np.ascontiguousarray(arguments.H[first:last], np.complex128)
        norms, shape = np.sqrt(_squares(channels)), channels.shape
        snr = _own(given.get("snr", np.ones((1, 1))), first, last, shape[:2])
        noise = _own(given["noise"], first, last, shape[:2])
        budget = _own(given.get("power", np.ones(1)), first, last, shape[:1])
        start = np.zeros(shape[::2], complex)
        is_usual = _are_usual(norms) & _are_usual(snr) & _are_usual(noise) & _are_usual(budget[:, None])
        if "start" in given:
            start[:] = _own(given["start"], first, last, start.shape)
            is_usual &= _are_usual(np.sqrt(_squares(start))[:, None])
    arrays: tuple[Any, ...] = np.arange(first, last), channels, norms, snr.real, noise.real, budget, start
    arrays = arrays if is_usual.all() else tuple(array[is_usual] for array in arrays)
    indices, channels, norms, snr, noise, budget, start = arrays
    amplitudes = np.sqrt(snr) * np.sqrt(noise)
    radius = amplitudes / norms
    scale = np.ldexp(0.5, np.frexp(radius.max(axis=1))[1])
    rows, basis, error = spans((channels.view(np.float64) / norms[:, :, None]).view(np.complex128))
    start = start if basis is None else (start[:, None] @ basis.conj())[:, 0]
    reduced = rows, radius / scale[:, None], basis, scale, np.full(len(rows), error), start
    return Stack(indices, channels, amplitudes, noise, budget if "power" in given else None, *reduced)


def _own(rows: Rows, first: int, last: int, shape: tuple[int, ...]) -> NDArray[Any]:
    some = rows if len(rows) == 1 else rows[first:last]
    return np.broadcast_to(some.astype(np.complex128 if np.iscomplexobj(some) else np.float64), shape)


def _squares(vectors: Complexes) -> Reals:
    parts = np.ascontiguousarray(vectors).view(np.float64)
    return np.einsum("...j,...j->...", parts, parts)


def _are_usual(values: NDArray[Any]) -> NDArray[np.bool_]:
    is_usual = (values.real > 1 / _USUAL) & (values.real < _USUAL)
    return np.asarray((is_usual & (values.imag == 0) if np.iscomplexobj(values) else is_usual).all(axis=1))
