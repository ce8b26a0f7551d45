"""Runs one method on one draw, as a worker does."""

import pickle
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cache
from numbers import Integral

import numpy as np
import numpy.ma  # NumPy loads it at the first np.unique or np.median, which would be on a method's clock
from threadpoolctl import ThreadpoolController

from ..._errors import Infeasible, InputError
from ..._methods import method_named
from ..._model.options import MATRICES, TERMS, Features, Objective
from ..._result import Status
from ..._solver.bounds import FINEST_DISCRETE_GAP
from ..._support.blas import one_blas_thread
from ..posing import call_for
from .draws import Case, DrawKey
from .methods import Function
from .scoring import Rubbish, keywords_for, scaled_channels, score

FAILED = "failed"
_MAX_MESSAGE = 300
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
    value: float | None = None  # of an objective that is to be greatest
    upper_bound: float | None = None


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

    load_kernels(method_named(method, features).entries, block_types(features & TERMS.keys()).values())
    return ThreadpoolController()


def _built_in(method: str, task: StudyTask) -> Outcome:
    """Run a built-in method. A call without targets gets them as noise, and its least power is 1 / least SNR."""
    from ..._methods.dispatch import answer_call
    from ..._solver.search.run import Settings

    case, switches = task.case, {Objective.MOST_USERS: ["admit", "power"], Objective.MAX_MIN: ["max_min"]}
    call = call_for(
        [*case.options, *switches.get(case.objective, []) * (not case.options.keys() & {"phase_only", "surface"})], str
    )
    settings = Settings(method, **asdict(task.stopping), threads=1, seed=task.seed, history=False)
    if "bits" in case.options and case.features & {"surface", *MATRICES}:
        settings.gap = max(settings.gap, FINEST_DISCRETE_GAP)
    snr, noise = (case.snr, case.noise) if "snr" in call.takes else (1.0, case.snr * case.noise)
    with one_blas_thread(prepare(method, case.features)):
        try:
            found = answer_call(call, case.H, snr, noise, case.power, case.options, settings)
        except (InputError, Infeasible) as error:
            return failed(str(error))
    if case.objective != Objective.LEAST_POWER:
        value = found.min_snr if case.objective == Objective.MAX_MIN else found.weight or len(found.served)
        effort = int(found.iterations), found.seconds
        return Outcome(str(found.status), found.power, None, *effort, "", float(value), float(found.upper_bound))
    if "snr" in call.takes:
        return Outcome(str(found.status), found.power, found.lower_bound, int(found.iterations), found.seconds)
    if not found.min_snr:
        return failed("no phases were found that reach every user")
    return Outcome(str(found.status), 1 / found.min_snr, 1 / found.upper_bound, found.iterations, found.seconds)


def _users_own(function: Function, task: StudyTask) -> Outcome:
    H, keywords = scaled_channels(task.case), keywords_for(function, task.case)
    with _seeded(task.seed), one_blas_thread(ThreadpoolController()):
        started = time.perf_counter()
        answer = function(getattr(H, "values", H), **keywords)
        seconds = time.perf_counter() - started
    steps, (power, value) = getattr(answer, "iterations", None), score(answer, task.case)
    return Outcome(
        str(Status.FEASIBLE), power, None, int(steps) if isinstance(steps, Integral) else None, seconds, "", value
    )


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
