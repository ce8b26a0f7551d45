"""Calling a user's own method, and the power that its answer needs."""

import inspect
from copy import copy
from typing import Any

import numpy as np

from ..._model.channels import Channels
from ..._tensors import CONVERSION_ERRORS, to_numpy
from .draws import Problem
from .methods import Function

_TOLERANCE = 1e-6  # on limits and phases, as general convex solvers keep them


class Rubbish(Exception):
    """A function's answer is no beamformer."""


def scaled_channels(problem: Problem) -> Channels:
    """For targets of |H @ w| >= 1."""
    with np.errstate(all="ignore"):
        return problem.H / np.sqrt(problem.snr)[:, None] / np.sqrt(problem.noise)[:, None]


def keywords_for(function: Function, problem: Problem) -> dict[str, Any]:
    """The problem's further terms, for a function that has parameters of their names."""
    try:
        names = inspect.signature(function).parameters if problem.terms else ()
    except (TypeError, ValueError):
        return {}
    return {name: copy(value) for name, value in _scaled_terms(problem).items() if name in names}


def _scaled_terms(problem: Problem) -> dict[str, Any]:
    if "direct" not in problem.terms:
        return problem.terms
    return problem.terms | {"direct": problem.terms["direct"] / np.sqrt(problem.snr) / np.sqrt(problem.noise)}


def power_of(answer: Any, problem: Problem) -> float:
    """|w|^2 once w is scaled, up or down, so that the weakest user whom it must serve just meets the target."""
    H, terms = scaled_channels(problem), _scaled_terms(problem)
    w = _beamformer(getattr(answer, "w", answer), H.shape[1])
    if "phase_only" in terms:
        w = _phases(w, terms.get("bits"))
        H, w = np.column_stack([H, terms.get("direct", np.zeros(len(H)))]), np.append(w, 1)
    with np.errstate(all="ignore"):
        gains = abs(H @ w)
        gains[gains <= 4 * len(w) * np.finfo(float).eps * (abs(H) @ abs(w))] = 0  # lost in rounding
        user = np.argsort(gains, kind="stable")[-problem.terms.get("serve", len(H))]
        power = float(((1 if "phase_only" in terms else np.linalg.norm(w)) / gains[user]) ** 2)
    if not 0 < power < np.inf:
        whom = "too few users a" if "serve" in problem.terms else f"user {user} no"
        raise Rubbish(f"returned a w that gives {whom} signal")
    if "antenna_power" in terms or "protect" in terms:
        _check_limits(w / gains[user], terms)
    return power


def _phases(w: Channels, bits: int | None) -> Channels:
    if abs(w).min() < abs(w).max() * (1 - _TOLERANCE):
        raise Rubbish("returned weights that differ in modulus")
    levels = np.angle(w) / (2 * np.pi) * 2 ** (bits or 0)
    if bits and abs(levels - np.rint(levels)).max() > _TOLERANCE * 2**bits:
        raise Rubbish(f"returned a phase that {bits} bits do not allow")
    return np.exp(2j * np.pi * (np.rint(levels) / 2**bits if bits else levels))


def _check_limits(w: Channels, terms: dict[str, Any]) -> None:
    from ..._blocks.limits.receivers import receivers_of

    receivers = receivers_of(len(w), terms)
    allowed = np.where(
        receivers.powers > 0, np.sqrt(receivers.powers), _TOLERANCE * receivers.norms * np.linalg.norm(w)
    )
    ratios = receivers.amplitudes(w) / np.maximum(allowed, 1e-300)
    if ratios[worst := int(ratios.argmax())] > 1 + _TOLERANCE:
        whose = f"antenna {worst}" if worst < len(w) else f"protected receiver {worst - len(w)}"
        raise Rubbish(
            f"returned a w that, at the targets, exceeds the limit of {whose} by {20 * np.log10(ratios[worst]):.3g} dB"
        )


def _beamformer(answer: Any, antennas: int) -> Channels:
    """The answer as a vector whose largest real or imaginary part is 1, so that no scale can overflow."""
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
