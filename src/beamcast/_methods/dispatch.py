"""From a call to its model, and to the searches that its answer takes."""

import functools
import math
import time
from collections.abc import Callable, Collection
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._errors import CertificateNotWritten, InputError, Interrupted
from .._model.matrices import Matrices
from .._model.model import Model, block_types, new_model
from .._model.options import Call, Features, Objective, features_of
from .._model.sizes import check_time
from .._result import Answer
from .._solver.bounds import GROUPS
from .._solver.search.run import Settings
from .._support.arguments import is_infinite, positive
from .._support.blas import one_blas_thread
from . import method_named
from .answering import answer_in_one_search

Completed = TypeVar("Completed")
_FEW_ENTRIES = 1000
_TOO_LARGE = "out of memory: the problem is too large for this machine"


def as_budget(power: Any, options: Collection[str]) -> float:
    """Check a power budget. Antenna limits make a budget of their own, so beside them it may be infinite."""
    return math.inf if "antenna_power" in options and is_infinite(power) else positive(power, "power")


def answer_call(
    call: Call, H: Any, snr: Any, noise: Any, power: Any, options: dict[str, Any], settings: Settings
) -> Any:
    """Build the model of a call whose options go together, and answer it."""
    if isinstance(H, Matrices):
        method_named(settings.method, features_of([*options, call.objective, H.kind]))
        block_types([H.kind])
    if "surface" in options:
        from .cascade import answer_with_surface

        return answer_with_surface(H, noise, power, options, settings)
    answerer(call.objective, features_of(options))
    started = time.perf_counter()
    budget = math.inf if call.objective == Objective.LEAST_POWER else as_budget(power, options)
    try:
        model = new_model(H, snr, noise, call.objective, budget, options)
    except MemoryError:
        raise InputError(_TOO_LARGE) from None
    if "groups" not in options and not isinstance(H, Matrices):
        return answer_model(model, settings, started)

    def labelled(result: Answer) -> Answer:
        """Add the combiners or the groups. A model of one group has none, and its beam becomes a column."""
        if "groups" not in options:
            return replace(result, combiners=model.combiners(result.w))
        groups = model.options.get("groups", np.zeros(len(model.channels), np.intp))
        return replace(result, w=result.w.reshape(len(result.w), -1), groups=groups)

    return completed(lambda: answer_model(model, settings, started), labelled)


def answer_model(model: Model, settings: Settings, started: float | None = None) -> Any:
    method = method_named(settings.method, model.features)
    if settings.time_limit is not None:
        fewest = {"serve": 1} if model.objective == Objective.MOST_USERS else {}
        check_time(settings.time_limit, len(model.channels), model.channels.shape[1], model.options | fewest)
    # The smallest calls wake no threads of BLAS, and would spend a tenth of their time on holding it to one.
    is_small = method.is_compiled and model.channels.size < _FEW_ENTRIES and model.features <= {"serve"}
    try:
        with nullcontext() if is_small else one_blas_thread():
            answer = answerer(model.objective, model.features - {Objective.MOST_USERS})
            return answer(model, settings, started or time.perf_counter())
    except MemoryError:
        raise InputError(_TOO_LARGE) from None


def completed(answer: Callable[[], Any], complete: Callable[[Any], Completed]) -> Completed:
    """Return the answer with what the caller's own form of the problem adds to it, also where an error carries it."""
    try:
        return complete(answer())
    except (Interrupted, CertificateNotWritten) as stop:
        stop.result = complete(stop.result) if isinstance(stop.result, Answer) else stop.result
        raise


@functools.cache
def answerer(objective: Objective, features: Features) -> Callable[[Model, Settings, float], Answer]:
    """Return the function that runs the searches which such a model takes. All imports are done here, off the clock."""
    block_types(features)
    if objective == Objective.MOST_USERS:
        from .admission import admit_most

        return admit_most
    if "beams" in features:
        from .beams.answer import answer_with_beams

        return answer_with_beams
    if "error" in features:
        from .errors import answer_with_errors

        return answer_with_errors
    if features & GROUPS and "phase_only" not in features:
        from .feasibility import answer_within_limits

        return answer_within_limits
    return answer_in_one_search
