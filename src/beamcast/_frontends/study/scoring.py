"""Works out what a user's own method has achieved."""

import inspect
import math
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ..._model.matrices import Matrices
from ..._model.options import Objective
from ..._support.arrays import Complexes, Indices, Reals
from ..._support.wording import counted
from ..._tensors import CONVERSION_ERRORS, to_numpy
from .draws import Case
from .methods import Function

_TOLERANCE = 1e-6  # on limits, targets and phases, as general convex solvers keep them


class Rubbish(Exception):
    """A function's answer is no beamformer."""


def scaled_channels(case: Case) -> Any:
    """Return the channels, scaled so that the targets are |H @ w| >= 1; or with groups, so that the noise is 1."""
    with np.errstate(all="ignore"):
        if isinstance(case.H, Matrices):
            return case.H.scaled(1 / np.sqrt(case.snr) / np.sqrt(case.noise))
        return case.H / (1.0 if "groups" in case.options else np.sqrt(case.snr)[:, None]) / np.sqrt(case.noise)[:, None]


def keywords_for(function: Function, case: Case) -> dict[str, Any]:
    """Return the instance's options for which the function has parameters of the same names."""
    try:
        names = (
            inspect.signature(function).parameters if case.options or case.objective != Objective.LEAST_POWER else ()
        )
    except (TypeError, ValueError):
        return {}
    budget = {} if case.objective == Objective.LEAST_POWER else {"power": case.power}
    targets = {"snr": case.snr} if "groups" in case.options else {}
    return {name: copy(value) for name, value in (_scaled_options(case) | budget | targets).items() if name in names}


def _scaled_options(case: Case) -> dict[str, Any]:
    names = case.options.keys() & {"direct", "error"}
    return case.options | {name: (case.options[name].T / np.sqrt(case.snr) / np.sqrt(case.noise)).T for name in names}


def score(answer: Any, case: Case) -> tuple[float, float | None]:
    """Return the power of an answer once it is scaled for the objective, and the value if that is to be greatest."""
    if "surface" in case.options:
        answer, case = _with_its_phases(answer, case)
    H, options, answer = scaled_channels(case), _scaled_options(case), getattr(answer, "w", answer)
    w, groups = _beamformer(answer, H.shape[1], options.get("beams", _count_groups(options))), options.get("groups")
    if groups is not None and w.shape[1] < _count_groups(options):
        raise Rubbish(f"returned {counted(w.shape[1], 'beam')} for {_count_groups(options)} groups")
    if not w.any():
        if case.objective == Objective.MOST_USERS:
            return 0.0, 0.0
        raise Rubbish("returned all zeros")
    is_fixed = "phase_only" in options
    w = _phases(w, options.get("bits")) if is_fixed else _selected(w, options.get("active_antennas", len(w)))
    with np.errstate(all="ignore"):
        gains, length = _gains(H, w, options.get("direct", 0)), float(np.linalg.norm(w))
        gains = (gains - options.get("error", 0) * length).clip(0)
        if groups is not None:
            own, other = _own_and_other(H, w, groups)
            gains = np.sqrt((own / case.snr - other).clip(0))  # what is left to outweigh the noise
        user = np.argsort(gains, kind="stable")[-options.get("serve", len(H))]
        if case.objective == Objective.LEAST_POWER:
            if not 0 < (power := float(((1 if is_fixed else length) / gains[user]) ** 2)) < np.inf:
                whom = "too few users a" if "serve" in options else f"user {user} no"
                raise Rubbish(
                    f"returned a w that gives {whom} signal{' above the interference' * (groups is not None)}"
                )
            _check_limits(w if is_fixed else w / gains[user], options)
            return power, None
        factor = (
            1.0 if is_fixed else min(math.sqrt(case.power) / length, 1 / _overshoots(w, options, False).max(initial=0))
        )
    _check_limits(w * factor, options)
    if groups is not None and case.objective == Objective.MAX_MIN:
        return float(length * factor) ** 2, float(np.sort(own / (other + factor**-2))[-options.get("serve", len(H))])
    worth = np.where(gains * factor >= 1 - _TOLERANCE, options.get("weights", 1.0), 0.0)
    value = math.fsum(worth) if case.objective == Objective.MOST_USERS else float((gains[user] * factor) ** 2)
    return float(length * factor) ** 2, value


def _with_its_phases(answer: Any, case: Case) -> tuple[Any, Case]:
    """Return an answer's beam, and the case in which the surface has the answer's phases."""
    pair = (answer.w, answer.phases) if hasattr(answer, "phases") else answer
    if not (isinstance(pair, tuple | list) and len(pair) == 2):
        raise Rubbish(f"returned {type(answer).__name__}, not a pair (w, phases)")
    if not (phases := _beamformer(pair[1], case.H.shape[1], 1)[:, 0]).all():
        raise Rubbish("returned a phase of zero")
    H = case.options.get("direct", 0) + case.H * _phases(phases, case.options.get("bits")) @ case.options["surface"]
    return pair[0], replace(case, H=H, options={name: case.options[name] for name in case.options.keys() & {"serve"}})


def _count_groups(options: dict[str, Any]) -> int:
    return int(np.max(options.get("groups", 0))) + 1


def _own_and_other(H: Complexes, w: Complexes, groups: Indices) -> tuple[Reals, Reals]:
    gains, is_own = abs(H @ w) ** 2, groups[:, None] == np.arange(w.shape[1])
    return gains.sum(axis=1, where=is_own), gains.sum(axis=1, where=~is_own)


def _gains(rows: Complexes | Matrices, w: Complexes, links: Any) -> Reals:
    """Return each row's amplitude over all beams, or 0 if that is lost in rounding."""
    if isinstance(rows, Matrices):
        if rows.kind == "covariances":
            return np.sqrt(rows.gains(w).sum(axis=1))
        return np.hypot.reduce(_gains(rows.values.reshape(-1, len(w)), w, links).reshape(len(rows), -1), axis=1)
    links = np.reshape(links, (-1, 1))
    gains, sizes = (np.hypot.reduce(abs(each), axis=1) for each in (rows @ w + links, abs(rows) @ abs(w) + abs(links)))
    return np.where(gains <= 4 * (len(w) + 1) * np.finfo(float).eps * sizes, 0.0, gains)


def _selected(w: Complexes, most: int) -> Complexes:
    if most >= len(w):
        return w
    sends = abs(w) > _TOLERANCE * abs(w).max()
    if sends.sum() > most:
        raise Rubbish(f"returned a w that sends from {sends.sum()} antennas, not {most}")
    return np.where(sends, w, 0)


def _phases(w: Complexes, bits: int | None) -> Complexes:
    if abs(w).min() < abs(w).max() * (1 - _TOLERANCE):
        raise Rubbish("returned weights that differ in modulus")
    levels = np.angle(w) / (2 * np.pi) * 2 ** (bits or 0)
    if bits and abs(levels - np.rint(levels)).max() > _TOLERANCE * 2**bits:
        raise Rubbish(f"returned a phase that {bits} bits do not allow")
    return np.exp(2j * np.pi * (np.rint(levels) / 2**bits if bits else levels))


def _overshoots(w: Complexes, options: dict[str, Any], counts_nulls: bool) -> Reals:
    """Return the amplitude of each antenna, and then of each protected receiver, over what its limit allows."""
    rows, links = options.get("protect", np.zeros((0, len(w)))), options.get("protect_direct", 0)
    amplitudes = np.append(np.hypot.reduce(abs(w), axis=1), _gains(rows, w, links))
    limits = np.append(options.get("antenna_power", np.full(len(w), np.inf)), options.get("interference", []))
    in_a_null = _TOLERANCE * np.append(np.ones(len(w)), np.hypot.reduce(abs(rows), axis=1)) * np.linalg.norm(w)
    return amplitudes / np.where(limits > 0, np.sqrt(limits), in_a_null + 1e-300 if counts_nulls else np.inf)


def _check_limits(w: Complexes, options: dict[str, Any]) -> None:
    ratios = _overshoots(w, options, True)
    if ratios[worst := int(ratios.argmax())] > 1 + _TOLERANCE:
        whose = f"antenna {worst}" if worst < len(w) else f"protected receiver {worst - len(w)}"
        excess = 20 * np.log10(ratios[worst])
        raise Rubbish(f"returned a w that, at the targets, exceeds the limit of {whose} by {excess:.3g} dB")


def _beamformer(answer: Any, antennas: int, beams: float) -> Complexes:
    """Return the answer as columns whose largest real or imaginary part is 1, so that no scale can overflow."""
    try:
        array = to_numpy(answer)
    except CONVERSION_ERRORS:  # A ragged sequence, such as (w, iterations).
        array = np.array(None)
    if array.dtype.kind not in "iufc" or np.ma.is_masked(answer):
        raise Rubbish(f"returned {'None' if answer is None else type(answer).__name__}, not an array of numbers")
    has_columns = array.ndim == 2 and len(array) == antennas and 0 < array.shape[1] <= beams
    if not has_columns and array.shape not in ((antennas,), (1, antennas)):
        raise Rubbish(f"returned shape {array.shape}, not ({antennas},{f' at most {beams:g}' * (beams > 1)})")
    parts = array.astype(np.complex128).ravel().view(np.float64)
    if not np.isfinite(parts).all():
        raise Rubbish("returned NaN or infinity")
    return (parts / (abs(parts).max() or 1.0)).view(np.complex128).reshape(antennas, -1)
