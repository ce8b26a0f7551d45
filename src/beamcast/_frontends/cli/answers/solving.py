"""Solves each instance of `beamcast solve` in turn, and keeps whatever is found however the run ends."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...._errors import CertificateNotWritten, Infeasible, InputError, Interrupted
from ...._formats import results as records
from ...._formats.channels.selection.channels import reachable
from ...._methods.dispatch import answer_call
from ...._result import Answer, Progress, Status
from ...._solver.search.run import Settings
from ...._support import dask
from ...._support.signals import holding_interrupts
from ...._support.wording import listed
from .. import terminal
from ..input.instances import Instance, Source
from ..question import Question
from ..terminal import ExitStatus
from .destinations import Destinations
from .summary import Display

Settle = Callable[[Instance, Callable[[], Answer]], bool]


class Solving:
    """Carries out one run of `beamcast solve`."""

    def __init__(
        self, source: Source, settings: Settings, question: Question, watts: bool, files: Destinations, as_json: bool
    ) -> None:
        self._source, self._settings, self._question = source, settings, question
        self._files, self._as_json = files, as_json
        self._display = Display(source, settings.method, settings.gap, question, watts)
        self._records: list[records.Record] = []
        self._failed = False
        self._run = records.stamp([*question.features, *question.texts, *filter(None, [source.channels.kind])]) | {
            "objective": question.call.label,
            "method": settings.method,
            "source": terminal.printable(source.description),
            "convention": source.convention,
            "power_unit": "W" if watts else "linear",
        }

    def run(self, scheduler: str | None) -> ExitStatus:
        """Solve each instance, show the answers and save them."""
        for note in self._source.notes if self._as_json else ():  # the summary has them
            terminal.note(note)
        interrupted = False
        try:
            with nullcontext() if scheduler is None else dask.connect(scheduler) as client:
                self._solve_all(client)
        except KeyboardInterrupt:
            interrupted = True
        finally:
            self._save()
        statuses = [record["status"] for record in self._records]
        if self._source.is_batch and not self._as_json:
            terminal.emit(self._display.totals(statuses))
        if interrupted:
            terminal.note("Interrupted.")
            statuses.append(Status.INTERRUPTED)
        if self._files.checkpoint and terminal.exit_status(statuses):
            terminal.note("The same command resumes from the checkpoint.")
        return terminal.exit_status(statuses, failed=self._failed)

    def _solve_all(self, client: Any) -> None:
        if self._source.is_batch and not self._as_json:
            terminal.emit(self._display.heading())
        if client is None and go_together(self._source, self._question, self._files, self._settings.threads):
            solve_together(self._source, self._question, self._settings, self._settle, self._display)
            return
        for instance in self._source:
            if not self._settle(instance, partial(self._solve, instance, client)):
                return

    def _files_of(self, instance: Instance) -> Destinations:
        return self._files.of_instance(instance.index) if self._source.is_batch else self._files

    def _settle(self, instance: Instance, answer: Callable[[], Answer]) -> bool:
        """Get an instance's answer, show it and keep it. Return False instead if nobody would see it."""
        if not terminal.output_is_read() and not self._files.flagged():
            return False
        files = self._files_of(instance)
        try:
            if instance.error:
                raise InputError(instance.error)
            result = answer()
        except Interrupted as stop:
            if stop.result is not None:
                self._answered(instance, stop.result, files)
            raise
        except CertificateNotWritten as error:
            if isinstance(error.result, Infeasible):
                self._gave_none(instance, error.result)
            else:
                self._answered(instance, error.result, files)
            self._complain(instance, str(error))
        except Infeasible as verdict:
            self._gave_none(instance, verdict)
        except InputError as error:
            if not self._source.is_batch:
                raise
            self._refused(instance, str(error))
        else:
            self._answered(instance, result, files)
        return True

    def _solve(self, instance: Instance, client: Any) -> Answer:
        files = self._files_of(instance)
        place = f"[{len(self._records) + 1}/{len(self._source)}] " if self._source.is_batch else ""
        with terminal.status_line() as line:

            def show(state: Progress) -> None:
                line.show(place + self._display.progress(state))

            paths = {"certificate": files.certificate, "checkpoint": files.checkpoint, "client": client}
            progress = show if line.visible else None
            settings = replace(self._settings, history=files.plot is not None, progress=progress, **paths)
            line.show(f"{place}solving")
            question, snr = self._question, instance.snr if self._question.has_targets else 1.0
            values = instance.H, snr, instance.noise, 1.0 if question.budget is None else question.budget
            return cast(Answer, answer_call(question.call, *values, question.options(instance), settings))

    def _answered(self, instance: Instance, result: Answer, files: Destinations) -> None:
        self._keep(instance, result, self._record(instance, result))
        if instance.dropped and self._as_json:
            terminal.note(f"{self._name(instance)}dropped user {listed(list(instance.dropped))} (counting from 0)")
        if files.plot:
            self._draw(instance, files.plot, "overview", result, instance.snr if self._question.has_targets else None)
        if files.plot_served and result.status != Status.INTERRUPTED:
            options = {name: value for name, value in vars(self._settings).items() if value is not None}
            problem = instance.H, instance.snr, instance.noise
            self._draw(instance, files.plot_served, "power_against_users", *problem, **options)

    def _record(self, instance: Instance, result: Answer) -> records.Record:
        """Return the record to store of an answer. Values that are by user follow the order of `served`."""
        question, served, users = self._question, result.served, np.array(instance.users, dtype=np.int64)
        record = records.result_fields(result) | {"snr": result.snr[served]}
        record |= {"snr_target": instance.snr[served]} if question.has_targets else {}
        record |= {} if question.budget is None else {"power_budget": question.budget}
        record |= {"noise": instance.noise[served], "served": users[served]}
        record |= {} if result.groups is None else {"groups": result.groups[served]}
        record |= {} if result.combiners is None else {"combiners": np.asarray(result.combiners)[served]}
        record["dropped"] = np.array(instance.dropped, dtype=np.int64)
        record |= (
            {} if question.call.label not in ("phase-only", "surface") else {"bits": question.counts.get("bits") or 0}
        )
        record |= {} if question.call.label != "multibeam" else {"beams": result.w.shape[1]}
        record |= {f"binding_{name}": rows for name, rows in self._display.binding(instance, result).items()}
        if question.chooses_users:
            record |= {"left_out": np.delete(users, served), "left_out_snr": np.delete(result.snr, served)}
        return record

    def _gave_none(self, instance: Instance, verdict: Infeasible) -> None:
        record = {"status": verdict.status, "reason": str(verdict), "fall_db": np.array(verdict.decibels)}
        self._keep(instance, verdict, record)
        if self._as_json or self._source.is_batch:
            terminal.note(self._name(instance) + str(verdict))

    def _refused(self, instance: Instance, cause: str) -> None:
        self._keep(instance, None, {"status": "error", "error": terminal.printable(cause)})
        self._complain(instance, cause)

    def _keep(self, instance: Instance, result: Answer | Infeasible | None, record: records.Record) -> None:
        self._records.append({"index": instance.index} | record)
        if self._as_json:
            terminal.emit_json(records.as_json(self._run, self._records[-1]))
        elif result is None or self._source.is_batch:
            terminal.emit(self._display.row(instance, result))
        else:
            terminal.emit(self._display.answer(instance, result))

    def _draw(self, instance: Instance, path: Path, picture: str, *arguments: Any, **options: Any) -> None:
        from .... import plots
        from ....plots._style import save

        try:
            save(getattr(plots, picture)(*arguments, **options), path)
        except InputError as error:
            self._complain(instance, str(error))

    def _complain(self, instance: Instance, cause: str) -> None:
        self._failed = True
        terminal.error(self._name(instance) + cause)

    def _name(self, instance: Instance) -> str:
        return f"instance {instance.index}: " if self._source.is_batch else ""

    def _save(self) -> None:
        """Write --out, unless there is no answer to put in place of what it holds now."""
        if self._files.out and any(record["status"] != "error" for record in self._records):
            with holding_interrupts():
                records.write_results(self._files.out, self._run, self._records, batch=self._source.is_batch)
            terminal.note(f"Wrote {self._files.out}")


class _Unread(Exception):
    """Nobody would see further answers."""


def go_together(source: Source, question: Question, files: Destinations, threads: int) -> bool:
    """Say whether to solve as one batch: not with a file an instance, unequal sizes, or more threads than instances."""
    if question.features & {"beams", "surface"} or source.channels.kind or len(source) < max(threads, 2):
        return False
    serves_too_many = question.counts.get("serve", 0) > source.channels.values.shape[1]
    if serves_too_many or any(flag != "--out" for flag, _ in files.flagged()):
        return False
    return not source.drop_unreachable or all(reachable(H).all() for H in source.channels.values)


def solve_together(source: Source, question: Question, settings: Settings, settle: Settle, display: Display) -> None:
    """Solve a file's batch as `solve_batch` does, and show the answers in order as they come."""
    from ...batch import answer_all, new_answers
    from ...batch.arguments import Arguments
    from ...batch.results import NOT_STARTED

    H, shown = source.channels.values, 0
    rows = {"snr": source.snr[1]} if question.has_targets else {}
    rows |= {} if question.call.label == "min-power" else {"power": np.array([question.budget or 1.0])}
    arguments = Arguments(question.call, H, rows | {"noise": source.noise[1]} | source.options, question.counts)
    answers = new_answers(arguments)

    def show(skips: bool) -> None:
        """Show the answers that are ready, up to the first that is not, unless it `skips` those."""
        nonlocal shown
        with holding_interrupts():
            while shown < len(H) and ((is_ready := answers.status[shown] != NOT_STARTED) or skips):
                shown += 1
                if is_ready and not settle(source[shown - 1], partial(answers.__getitem__, shown - 1)):
                    raise _Unread

    def report(finished: int) -> None:
        show(skips=False)
        line.show(f"[{finished}/{len(H)}] solving")

    def show_search(state: Progress) -> None:
        line.show(f"[{shown}/{len(H)}] {display.progress(state)}")

    with terminal.status_line() as line, suppress(_Unread):
        try:
            answer_all(arguments, replace(settings, progress=show_search if line.visible else None), answers, report)
        finally:
            with suppress(_Unread):
                show(skips=True)
