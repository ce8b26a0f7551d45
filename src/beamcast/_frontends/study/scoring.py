"""Prepares the arguments of a user's own method, and works out the power that its answer needs."""

import inspect
from copy import copy
from typing import Any

import numpy as np

from ..._support.arrays import Complexes
from ..._tensors import CONVERSION_ERRORS, to_numpy
from .draws import Case
from .methods import Function

_TOLERANCE = 1e-6  # on limits and phases, as general convex solvers keep them


class Rubbish(Exception):
    """A function's answer is no beamformer."""


def scaled_channels(case: Case) -> Complexes:
    """Return the channels, scaled so that the targets are |H @ w| >= 1."""
    with np.errstate(all="ignore"):
        return case.H / np.sqrt(case.snr)[:, None] / np.sqrt(case.noise)[:, None]


def keywords_for(function: Function, case: Case) -> dict[str, Any]:
    """Return the instance's options for which the function has parameters of the same names."""
    try:
        names = inspect.signature(function).parameters if case.options else ()
    except (TypeError, ValueError):
        return {}
    return {name: copy(value) for name, value in _scaled_options(case).items() if name in names}


def _scaled_options(case: Case) -> dict[str, Any]:
    if "direct" not in case.options:
        return case.options
    return case.options | {"direct": case.options["direct"] / np.sqrt(case.snr) / np.sqrt(case.noise)}


def power_of(answer: Any, case: Case) -> float:
    """Return |w|^2 once w is scaled, up or down, so that the weakest user whom it must serve just meets the target."""
    H, options = scaled_channels(case), _scaled_options(case)
    w = _beamformer(getattr(answer, "w", answer), H.shape[1])
    if "phase_only" in options:
        w = _phases(w, options.get("bits"))
        H, w = np.column_stack([H, options.get("direct", np.zeros(len(H)))]), np.append(w, 1)
    with np.errstate(all="ignore"):
        gains = abs(H @ w)
        gains[gains <= 4 * len(w) * np.finfo(float).eps * (abs(H) @ abs(w))] = 0  # lost in rounding
        user = np.argsort(gains, kind="stable")[-case.options.get("serve", len(H))]
        power = float(((1 if "phase_only" in options else np.linalg.norm(w)) / gains[user]) ** 2)
    if not 0 < power < np.inf:
        whom = "too few users a" if "serve" in case.options else f"user {user} no"
        raise Rubbish(f"returned a w that gives {whom} signal")
    if "antenna_power" in options or "protect" in options:
        _check_limits(w / gains[user], options)
    return power


def _phases(w: Complexes, bits: int | None) -> Complexes:
    if abs(w).min() < abs(w).max() * (1 - _TOLERANCE):
        raise Rubbish("returned weights that differ in modulus")
    levels = np.angle(w) / (2 * np.pi) * 2 ** (bits or 0)
    if bits and abs(levels - np.rint(levels)).max() > _TOLERANCE * 2**bits:
        raise Rubbish(f"returned a phase that {bits} bits do not allow")
    return np.exp(2j * np.pi * (np.rint(levels) / 2**bits if bits else levels))


def _check_limits(w: Complexes, options: dict[str, Any]) -> None:
    from ..._blocks.limits.receivers import receivers_of

    receivers = receivers_of(len(w), options)
    in_a_null = _TOLERANCE * receivers.norms * np.linalg.norm(w)
    allowed = np.where(receivers.powers > 0, np.sqrt(receivers.powers), in_a_null)
    ratios = receivers.amplitudes(w) / np.maximum(allowed, 1e-300)
    if ratios[worst := int(ratios.argmax())] > 1 + _TOLERANCE:
        whose = f"antenna {worst}" if worst < len(w) else f"protected receiver {worst - len(w)}"
        excess = 20 * np.log10(ratios[worst])
        raise Rubbish(f"returned a w that, at the targets, exceeds the limit of {whose} by {excess:.3g} dB")


def _beamformer(answer: Any, antennas: int) -> Complexes:
    """Return the answer as a vector whose largest real or imaginary part is 1, so that no scale can overflow."""
    try:
        array = to_numpy(answer)
    except CONVERSION_ERRORS:  # A ragged sequence, such as (w, iterations).
        array = np.array(None)
    if array.dtype.kind not in "iufc" or np.ma.is_masked(answer):
        raise Rubbish(f"returned {'None' if answer is None else type(answer).__name__}, not an array of numbers")
    if array.shape not in ((antennas,), (antennas, 1), (1, antennas)):
        raise Rubbish(f"returned shape {array.shape}, not ({antennas},)")
    parts = array.astype(np.complex128).ravel().view(np.float64)
    if not np.isfinite(parts).all():
        raise Rubbish("returned NaN or infinity")
    if not parts.any():
        raise Rubbish("returned all zeros")
    return (parts / abs(parts).max()).view(np.complex128)
