"""Solves many instances of one shape in one call."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import InputError, Interrupted
from ..._methods import method_named
from ..._model.matrices import Matrices
from ..._model.options import Options
from ..._solver.search.run import Settings
from ..._support.blas import one_blas_thread
from ..reference import BATCH_ARGUMENTS, with_options
from .arguments import Arguments, checked, count_groups
from .results import BATCHES, AdmitBatch, Answers, Batch, MaxMinBatch
from .tasks import Work, run_tasks

__all__ = [
    "AdmitBatch",
    "Batch",
    "MaxMinBatch",
    "admit_batch",
    "answer_all",
    "max_min_batch",
    "phase_only_batch",
    "solve_batch",
]

Filled = TypeVar("Filled", bound=Answers[Any])


@with_options(shared=BATCH_ARGUMENTS)
def solve_batch(
    H: ArrayLike | Matrices,
    snr: ArrayLike = 1.0,
    noise: ArrayLike = 1.0,
    method: str = "global",
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    threads: int = 1,
    seed: int = 0,
    *,
    progress: bool = False,
    start: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Batch:
    """Run `solve` on each matrix of H::

        for each i:  minimise |w|^2  subject to  |H[i] @ w|^2 / noise >= snr

    Returns:
        A `Batch`, whose arrays have the instance first. An instance without an answer is marked in
        `status`, with its cause in `errors`.

    Example:
        >>> solve_batch([[[1, 0], [0, 2]], [[1, 0], [0, 1]]], snr=[[1], [3]]).power.round(6).tolist()
        [1.25, 6.0]
    """
    arguments = checked("solve", H, {"snr": snr, "noise": noise, "start": start}, options)
    return cast(Batch, _answered(arguments, progress, method, gap, time_limit, node_limit, threads, seed))


@with_options(shared=BATCH_ARGUMENTS)
def max_min_batch(
    H: ArrayLike | Matrices,
    power: ArrayLike = 1.0,
    noise: ArrayLike = 1.0,
    method: str = "global",
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    threads: int = 1,
    seed: int = 0,
    *,
    progress: bool = False,
    start: ArrayLike | None = None,
    **options: Unpack[Options],
) -> MaxMinBatch:
    """Run `max_min` on each matrix of H::

        for each i:  maximise min(|H[i] @ w|^2 / noise)  subject to  |w|^2 <= power

    Returns:
        A `MaxMinBatch`, whose arrays have the instance first. An instance without an answer is marked in
        `status`, with its cause in `errors`.

    Example:
        >>> max_min_batch([[[1, 0], [0, 2]], [[1, 0], [0, 1]]], power=[5, 2]).min_snr.round(6).tolist()
        [4.0, 1.0]
    """
    arguments = checked("max_min", H, {"power": power, "noise": noise, "start": start}, options)
    return cast(MaxMinBatch, _answered(arguments, progress, method, gap, time_limit, node_limit, threads, seed))


@with_options("admit", shared=BATCH_ARGUMENTS)
def admit_batch(
    H: ArrayLike | Matrices,
    power: ArrayLike,
    snr: ArrayLike = 1.0,
    noise: ArrayLike = 1.0,
    method: str = "global",
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    threads: int = 1,
    seed: int = 0,
    *,
    progress: bool = False,
    start: ArrayLike | None = None,
    **options: Unpack[Options],
) -> AdmitBatch:
    """Run `admit` on each matrix of H::

        for each i:  maximise the users with |H[i] @ w|^2 / noise >= snr  subject to  |w|^2 <= power

    Returns:
        An `AdmitBatch`, whose arrays have the instance first. An instance without an answer is marked in
        `status`, with its cause in `errors`.

    Example:
        >>> admit_batch([[[1, 0], [0, 2]], [[1, 0], [0, 1]]], power=[1.1, 3]).served.tolist()
        [[1, -1], [0, 1]]
    """
    arguments = checked("admit", H, {"power": power, "snr": snr, "noise": noise, "start": start}, options)
    return cast(AdmitBatch, _answered(arguments, progress, method, gap, time_limit, node_limit, threads, seed))


@with_options("phase_only", shared=BATCH_ARGUMENTS)
def phase_only_batch(
    H: ArrayLike | Matrices,
    direct: ArrayLike | None = None,
    noise: ArrayLike = 1.0,
    bits: int | None = None,
    method: str = "global",
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    threads: int = 1,
    seed: int = 0,
    *,
    progress: bool = False,
    start: ArrayLike | None = None,
    **options: Any,
) -> MaxMinBatch:
    """Run `phase_only` on each matrix of H::

        for each i:  maximise min(|direct + H[i] @ w|^2 / noise)  subject to  |w[n]| = 1

    Returns:
        A `MaxMinBatch`, whose arrays have the instance first. An instance without an answer is marked in
        `status`, with its cause in `errors`.

    Example:
        >>> phase_only_batch([[[1, 1j, -2]], [[1, 1, 1]]], direct=3).min_snr.round(6).tolist()
        [49.0, 36.0]
    """
    options |= {"phase_only": True, "direct": direct, "bits": bits}
    arguments = checked("phase_only", H, {"noise": noise, "start": start}, options)
    return cast(MaxMinBatch, _answered(arguments, progress, method, gap, time_limit, node_limit, threads, seed))


def new_answers(arguments: Arguments) -> Answers[Any]:
    answers = BATCHES[arguments.call.objective](arguments.H.shape, arguments.shared.get("serve"))
    if "groups" in arguments.rows:
        answers.w = answers.w[:, :, None].repeat(count_groups(arguments.rows["groups"]), axis=2)
        answers.groups = np.full(answers.snr.shape, -1, np.intp)
    if "multi_antenna" in arguments.features:
        answers.combiners = np.full(arguments.H.values.shape[:-1], complex(np.nan, np.nan))
    return answers


def _answered(arguments: Arguments, progress: Any, *given: Any) -> Answers[Any]:
    settings = Settings(*given)
    with _bar(progress, len(arguments.H)) as report:
        return answer_all(arguments, settings, new_answers(arguments), report)


def answer_all(arguments: Arguments, settings: Settings, answers: Filled, report: Callable[[int], None]) -> Filled:
    """Solve every instance into `answers`. `report` hears how many are finished."""
    method_named(settings.method, arguments.features)
    work = Work(arguments, replace(settings, threads=1, cancelled=(cancelled := threading.Event())), answers)
    try:
        work.load()
        with one_blas_thread():
            run_tasks(work.tasks(), settings.threads, cancelled, report)
    except KeyboardInterrupt:
        raise Interrupted(answers) from None
    answers.errors = dict(sorted(answers.errors.items()))
    return answers


@contextmanager
def _bar(is_shown: Any, count: int) -> Iterator[Callable[[int], None]]:
    if is_shown not in (True, False, None):
        raise InputError(f"a batch's progress must be True or False, not {is_shown!r}")
    if not is_shown:
        yield lambda finished: None
        return
    from ..._support.progress import progress_bar

    with progress_bar(unit="instances") as advance:
        advance(0, count)
        yield lambda finished: advance(finished, count)
