"""Which problem the arguments of `solve` and `max_min` pose."""

import math
import time
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._blocks import multicast
from .._errors import InputError
from .._model.model import stated
from .._model.problem import Problem
from .._result import MaxMinResult, Result
from .._solver.search.run import Options
from .._support.arguments import is_infinite, positive
from .._support.blas import one_blas_thread
from .._support.wording import listed
from . import method_named
from .answering import answer
from .objectives import BestLeastSnr, LeastPower

if TYPE_CHECKING:
    from .._blocks.limits import Limited

_FEW_ENTRIES = 1024


class Terms(NamedTuple):
    """The keywords that set a problem apart from the plain one, as the caller gave them."""

    serve: Any = None
    antenna_power: Any = None
    protect: Any = None
    interference: Any = None

    @property
    def has_limits(self) -> bool:
        if self.antenna_power is None and self.protect is None and self.interference is None:
            return False
        if self.serve is not None:
            raise InputError("serve does not go with antenna_power or protect")
        return True

    def budget(self, power: Any) -> float:
        return math.inf if self.antenna_power is not None and is_infinite(power) else positive(power, "power")


def least_power(H: Any, snr: Any, noise: Any, options: Options, terms: Terms) -> Result:
    with _blas_threads(H, options, terms):
        if terms.has_limits:
            from .feasibility import answer_within_limits

            return answer_within_limits(*prepare_limits(H, snr, noise, None, terms), options)
        started = time.perf_counter()
        return answer(_prepare(H, snr, noise, options, terms.serve), LeastPower(), options, started)


def best_least_snr(H: Any, power: Any, noise: Any, options: Options, terms: Terms) -> MaxMinResult:
    with _blas_threads(H, options, terms):
        return _best_least_snr(H, terms.budget(power), noise, options, terms)


def _blas_threads(H: Any, options: Options, terms: Terms) -> AbstractContextManager[None]:
    """The smallest calls wake none, and would spend a tenth of their time on the limit."""
    is_small = isinstance(H, np.ndarray) and H.size < _FEW_ENTRIES and not terms.has_limits
    return nullcontext() if is_small and method_named(options.method).is_compiled else one_blas_thread()


def _best_least_snr(H: Any, budget: float, noise: Any, options: Options, terms: Terms) -> MaxMinResult:
    if terms.has_limits:
        limited, started = prepare_limits(H, 1.0, noise, budget, terms)
        if len(nulled := limited.nulled_users):
            raise InputError(
                f"the nulls also silence user {listed(nulled.tolist())}, whom no beamformer can then reach"
            )
        problem: Problem = limited
        budget = limited.budget
    else:
        started = time.perf_counter()
        problem = _prepare(H, 1.0, noise, options, terms.serve)
    (objective := BestLeastSnr(budget)).check(problem)
    return answer(problem, objective, options, started)


def _prepare(H: Any, snr: Any, noise: Any, options: Options, serve: Any) -> Problem:
    drop_implied = options.method == "global" and options.checkpoint is None
    if serve is None:
        return multicast.prepare(H, snr, noise, drop_implied=drop_implied)
    from .._blocks import choice as selection

    return selection.prepare(H, snr, noise, serve, drop_implied=drop_implied)


def prepare_limits(H: Any, snr: Any, noise: Any, budget: float | None, terms: Terms) -> "tuple[Limited, float]":
    """And the time at which that began."""
    from .._blocks.limits import receivers, reduce

    started, statement = time.perf_counter(), stated(H, snr, noise)
    statement.terms = receivers.limit_terms(statement.channels.shape[1], *terms[1:])
    return reduce(statement, budget), started
