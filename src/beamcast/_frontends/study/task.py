"""One method on one draw: the work that a worker does."""

import pickle
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
import numpy.ma  # NumPy loads it at the first np.unique or np.median, which would be on a method's clock
from threadpoolctl import ThreadpoolController

from ..._errors import Infeasible, InputError
from ..._result import Status
from ..._support.blas import one_blas_thread
from .draws import Key, Problem
from .methods import Function
from .scoring import Rubbish, keywords_for, power_of, scaled_channels

FAILED = "failed"
_MAX_MESSAGE = 300
_global_generators = threading.RLock()


@dataclass(frozen=True)
class Limits:
    """The options that every built-in method gets."""

    gap: float
    time_limit: float | None
    node_limit: int | None


@dataclass(frozen=True, eq=False)
class Task:
    key: Key
    name: str | None
    """The method's name in the rows, or None for the search that proves the optimum."""
    method: str | Function | bytes
    """A built-in's name, a function, or a function packed for the journey."""
    problem: Problem
    seed: int
    limits: Limits


@dataclass(frozen=True)
class Outcome:
    status: str
    power: float | None = None
    lower_bound: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    failure: str = ""


def failed(reason: str) -> Outcome:
    """The outcome of a method that gave no answer, with the reason as one short line of harmless text."""
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(reason.split())[:_MAX_MESSAGE])
    return Outcome(FAILED, failure=line)


def perform(task: Task) -> Outcome:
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
def prepare(method: str, is_plain: bool = True) -> ThreadpoolController:
    """Load a method's kernels, once a process, and find the BLAS libraries that came with them."""
    from ..._blocks.multicast import kernels
    from ..._methods.answering import warm_up

    if is_plain:
        warm_up(method, kernels)
    return ThreadpoolController()


def _built_in(method: str, task: Task) -> Outcome:
    from ..api import phase_only, solve

    problem, terms = task.problem, dict(task.problem.terms)
    options: dict[str, Any] = asdict(task.limits) | {"method": method, "seed": task.seed}
    with one_blas_thread(prepare(method, problem.variant is None)):
        try:
            if terms.pop("phase_only", False):
                best = phase_only(problem.H, noise=problem.snr * problem.noise, **options, **terms)
                if not best.min_snr:
                    return failed("no phases were found that reach every user")
                return Outcome(str(best.status), 1 / best.min_snr, 1 / best.upper_bound, best.iterations, best.seconds)
            result = solve(problem.H, problem.snr, problem.noise, **options, **terms)
        except (InputError, Infeasible) as error:
            return failed(str(error))
        except MemoryError:
            return failed("out of memory")
    return Outcome(str(result.status), result.power, result.lower_bound, int(result.iterations), result.seconds)


def _users_own(function: Function, task: Task) -> Outcome:
    H, keywords = scaled_channels(task.problem), keywords_for(function, task.problem)
    with _seeded(task.seed), one_blas_thread(ThreadpoolController()):
        started = time.perf_counter()
        answer = function(H, **keywords)
        seconds = time.perf_counter() - started
    steps, power = getattr(answer, "iterations", None), power_of(answer, task.problem)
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
