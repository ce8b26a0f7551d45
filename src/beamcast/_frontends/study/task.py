"""Runs one method on one draw, as a worker does, and works out the power that a user's own method needs."""

import inspect
import pickle
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import asdict, dataclass
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
import numpy.ma  # NumPy loads it at the first np.unique or np.median, which would be on a method's clock
from threadpoolctl import ThreadpoolController

from ..._errors import Infeasible, InputError
from ..._methods import method_named
from ..._model.options import Features
from ..._result import Status
from ..._support.arrays import Complexes
from ..._support.blas import one_blas_thread
from ..._tensors import CONVERSION_ERRORS, to_numpy
from ..posing import call_for
from .draws import Case, DrawKey
from .methods import Function

FAILED = "failed"
_MAX_MESSAGE = 300
_TOLERANCE = 1e-6  # on limits and phases, as general convex solvers keep them
_global_generators = threading.RLock()


@dataclass(frozen=True)
class Stopping:
    """Holds the options that every built-in method gets."""

    gap: float
    time_limit: float | None
    node_limit: int | None


@dataclass(frozen=True, eq=False)
class StudyTask:
    key: DrawKey
    name: str | None  # the method's name in the rows, or None for the search that proves the optimum
    method: str | Function | bytes  # a built-in's name, a function, or a function packed for the journey
    case: Case
    seed: int
    stopping: Stopping


@dataclass(frozen=True)
class Outcome:
    status: str
    power: float | None = None
    lower_bound: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    failure: str = ""


def failed(reason: str) -> Outcome:
    """Return the outcome of a method that gave no answer, with the reason as one short line of harmless text."""
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(reason.split())[:_MAX_MESSAGE])
    return Outcome(FAILED, failure=line)


def perform(task: StudyTask) -> Outcome:
    """Run the task. What goes wrong with this draw is in the outcome; what would go wrong with all is raised."""
    if isinstance(task.method, str):
        return _built_in(task.method, task)
    function = _unpacked(task.method, task.name) if isinstance(task.method, bytes) else task.method
    try:
        return _users_own(function, task)
    except Rubbish as error:
        return failed(str(error))
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        return failed(_described(error))


@cache
def prepare(method: str, features: Features = frozenset()) -> ThreadpoolController:
    """Load a method's kernels, once a process, and find the BLAS libraries that came with them."""
    from ..._model.model import block_types
    from ..._solver.layout import load_kernels
    from .. import api  # noqa: F401 (or else a method's first call would import it)

    load_kernels(method_named(method, features).entries, block_types(features).values())
    return ThreadpoolController()


def _built_in(method: str, task: StudyTask) -> Outcome:
    """Run a built-in method. A call without targets gets them as noise, and its power is then 1 / least SNR."""
    from ..._methods.dispatch import answer_call
    from ..._solver.search.run import Settings

    case, call = task.case, call_for(task.case.options, str)
    settings = Settings(method, **asdict(task.stopping), threads=1, seed=task.seed, history=False)
    snr, noise = (case.snr, case.noise) if "snr" in call.takes else (1.0, case.snr * case.noise)
    with one_blas_thread(prepare(method, case.features)):
        try:
            found = answer_call(call, case.H, snr, noise, 1.0, case.options, settings)
        except (InputError, Infeasible) as error:
            return failed(str(error))
    if "snr" in call.takes:
        return Outcome(str(found.status), found.power, found.lower_bound, int(found.iterations), found.seconds)
    if not found.min_snr:
        return failed("no phases were found that reach every user")
    return Outcome(str(found.status), 1 / found.min_snr, 1 / found.upper_bound, found.iterations, found.seconds)


def _users_own(function: Function, task: StudyTask) -> Outcome:
    H, keywords = scaled_channels(task.case), keywords_for(function, task.case)
    with _seeded(task.seed), one_blas_thread(ThreadpoolController()):
        started = time.perf_counter()
        answer = function(H, **keywords)
        seconds = time.perf_counter() - started
    steps, power = getattr(answer, "iterations", None), power_of(answer, task.case)
    return Outcome(str(Status.FEASIBLE), power, None, int(steps) if isinstance(steps, Integral) else None, seconds)


def _unpacked(function: bytes, name: str | None) -> Function:
    try:
        return pickle.loads(function)  # Packed by the process that runs this study: never the content of a file.
    except Exception as error:
        raise InputError(
            f"a worker cannot load the method {name} ({_described(error)}): "
            "install what it imports where the workers run, or use workers=0"
        ) from None


def _described(error: BaseException) -> str:
    try:
        message = str(error)
    except Exception:
        message = ""
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed Python's and NumPy's global generators for a block. Threads of one Dask worker take turns."""
    with _global_generators:
        python_state, numpy_state = random.getstate(), np.random.get_state()
        random.seed(seed)
        np.random.seed(seed % 2**32)
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)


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
