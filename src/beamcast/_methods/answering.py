"""From a prepared problem to its answer: run the method, write the certificate, and pass on Ctrl-C."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from .._errors import CertificateNotWritten, InputError, Interrupted
from .._model.model import Statement
from .._model.problem import Problem
from .._result import Status
from .._solver.dive.old_interface import ProblemKernels
from .._solver.search.reporting import Reporter
from .._solver.search.run import Clock, Options, Run
from .._support.signals import holding_interrupts, sigterm_as_interrupt
from . import method_named
from .objectives import Objective

if TYPE_CHECKING:
    from .._formats.checkpoints.saving import Checkpointer

Answer = TypeVar("Answer")


def warm_up(method: str, kernels: ProblemKernels, variant: str | None = None) -> None:
    """Compile or load a method's kernels, which no clock should count."""
    for entry in method_named(method, variant).entries:
        entry.load(kernels)


def reported(problem: Problem, objective: Objective[Any], options: Options, started: float) -> Run:
    run = Run(problem, options, started).take_start()
    run.report = Reporter(options, functools.partial(objective.bracket, problem))
    return run


@contextmanager
def checkpointing(
    statement: Statement, clock: Clock, options: Options, problems: Callable[[int], Problem]
) -> Iterator["Checkpointer | None"]:
    """For an answer that takes several searches."""
    if options.checkpoint is None:
        yield None
        return
    from .._formats.checkpoints.saving import Checkpointer

    with sigterm_as_interrupt():
        (saver := Checkpointer(statement, clock, options)).begin([], problems)
        try:
            yield saver
        finally:
            with holding_interrupts(), clock.clock_stopped():
                saver.write()


def answer(problem: Problem, objective: Objective[Answer], options: Options, started: float) -> Answer:
    return carry_out(reported(problem, objective, options, started), objective)


def carry_out(run: Run, objective: Objective[Answer]) -> Answer:
    problem = run.problem
    method = method_named(run.options.method, problem.variant)
    try:
        with run.clock_stopped():
            warm_up(run.options.method, problem.kernels, problem.variant)
        status = method.solve(run)
    except KeyboardInterrupt:
        status = Status.INTERRUPTED
    return settle(run, objective, status)


def settle(run: Run, objective: Objective[Answer], status: Status) -> Answer:
    def certify(result: Answer) -> Answer:
        from .._formats.certificates.writer import best_proof, write_certificate

        lower = run.lower
        proof = best_proof(run)
        result = result if run.lower == lower else objective.result(run, status)
        write_certificate(run.options, run.problem.statement, objective.claims(run, result), proof)
        return result

    return conclude(objective.result(run, status), status, run.options, certify)


def conclude(result: Answer, status: Status, options: Options, certify: Callable[[Answer], Answer]) -> Answer:
    """`certify` writes the certificate, and returns the result that it proves."""
    try:
        result = result if options.certificate is None else certify(result)
    except KeyboardInterrupt:
        status = Status.INTERRUPTED
    except InputError as error:
        failure = CertificateNotWritten(str(error))
        failure.result = result
        raise failure from error
    if status == Status.INTERRUPTED:
        raise Interrupted(result)
    return result
