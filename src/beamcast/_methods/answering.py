"""From a reduced problem to its answer: run the method, write the certificate, and pass on Ctrl-C."""

import functools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn, TypeVar

from .._errors import CertificateNotWritten, Infeasible, InputError, Interrupted
from .._model.model import Model
from .._model.problem import Problem
from .._model.reductions import reduce
from .._result import MaxMinResult, Result, Status
from .._solver.heuristics.multistart import heuristics_for
from .._solver.layout import load_kernels
from .._solver.search.reporting import Reporter
from .._solver.search.run import Clock, Run, Settings
from .._support.signals import holding_interrupts, sigterm_as_interrupt
from . import Method, method_named
from .objectives import bracket, checked_budget, claims_of, result_of
from .verdict import verdict

if TYPE_CHECKING:
    from .._formats.checkpoints.saving import Checkpointer

Found = TypeVar("Found")


def reported(problem: Problem, settings: Settings, started: float) -> Run:
    """Return a run that begins at the caller's start, and reports its progress to the caller."""
    run = Run(problem, settings, started).take_start()
    run.report = Reporter(settings, functools.partial(bracket, problem))
    return run


def warmed_up(run: Run, name: str | None = None) -> Method:
    """Return the run's method, or another, once its kernels are compiled or loaded, which no clock counts."""
    method = method_named(name or run.settings.method, run.problem.model.features)
    before = time.perf_counter()
    try:
        load_kernels([*method.entries, *heuristics_for(run.problem)], run.problem.blocks)
    finally:
        run.shift_clock(time.perf_counter() - before)
    return method


@contextmanager
def checkpointing(
    model: Model, clock: Clock, settings: Settings, problems: Callable[[int], Problem]
) -> Iterator["Checkpointer | None"]:
    """Open the checkpoint, if any, of an answer that takes several searches, and write it at the end."""
    if settings.checkpoint is None:
        yield None
        return
    from .._formats.checkpoints.saving import Checkpointer

    with sigterm_as_interrupt():
        (saver := Checkpointer(model, clock, settings)).begin([], problems)
        try:
            yield saver
        finally:
            with holding_interrupts(), clock.clock_stopped():
                saver.write()


def answer_in_one_search(model: Model, settings: Settings, started: float) -> Result | MaxMinResult:
    problem = reduce(model, drop_implied=settings.checkpoint is None and settings.method == "global")
    return carry_out(reported(checked_budget(problem), settings, started))


def carry_out(run: Run) -> Result | MaxMinResult:
    try:
        status = warmed_up(run).solve(run)
    except KeyboardInterrupt:
        status = Status.INTERRUPTED
    return settle(run, status)


def settle(run: Run, status: Status) -> Result | MaxMinResult:
    def certify(result: Result | MaxMinResult) -> Result | MaxMinResult:
        from .._formats.certificates.writer import best_proof, write_certificate

        lower, proof = run.lower, best_proof(run)
        result = result if run.lower == lower else result_of(run, status)
        write_certificate(run.settings, run.problem.model, claims_of(run.problem.model, result), proof)
        return result

    if math.inf > run.problem.most_power <= run.best[0]:
        give_up(run, run.problem.most_power, status)
    return conclude(result_of(run, status), status, run.settings, certify)


def give_up(run: Run, ceiling: float, status: Status) -> NoReturn:
    """Raise `Infeasible`, certified if it is proved that every point's objective is above the ceiling."""
    problem = run.problem

    def certify(_: Infeasible) -> Infeasible:
        from .._formats.certificates.writer import best_proof, write_certificate

        run.lower, power = min(run.lower, 1e12 * ceiling, problem.most_power), problem.reduction.power(ceiling / 2)
        for block in problem.blocks:
            power = block.budget_of(problem, power)
        write_certificate(run.settings, problem.model, {"objective": "infeasible", "power": power}, best_proof(run))
        return verdict(run, ceiling, status)

    outcome = verdict(run, ceiling, status)
    try:
        raise conclude(outcome, status, run.settings, certify) if outcome.proved else outcome
    except (Infeasible, Interrupted):
        if status == Status.INTERRUPTED:
            raise Interrupted(None) from None
        raise


def conclude(result: Found, status: Status, settings: Settings, certify: Callable[[Found], Found]) -> Found:
    """Return the result, or raise it on Ctrl-C. `certify` writes a certificate and returns the result it proves."""
    try:
        result = result if settings.certificate is None else certify(result)
    except KeyboardInterrupt:
        status = Status.INTERRUPTED
    except InputError as error:
        failure = CertificateNotWritten(str(error))
        failure.result = result
        raise failure from error
    if status == Status.INTERRUPTED:
        raise Interrupted(result)
    return result
