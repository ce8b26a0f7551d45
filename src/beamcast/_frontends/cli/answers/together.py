"""A file's batch on the path of `solve_batch`, with its answers shown in order as they come."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...._formats.channels.selection.channels import reachable
from ...._result import Answer, Progress
from ...._solver.search.run import Settings
from ...._support.signals import holding_interrupts
from .. import terminal
from ..input.instances import Instance, Source
from ..question import Question
from .destinations import Destinations
from .summary import Display

Settle = Callable[[Instance, Callable[[], Answer]], bool]


class _Unread(Exception):
    """Nobody would see further answers."""


def go_together(source: Source, question: Question, files: Destinations, threads: int) -> bool:
    """Not with a file for each instance, instances that differ in size, or more threads than instances."""
    if question.call.label not in ("min-power", "max-min") or len(source) < max(threads, 2):
        return False
    if (
        any(flag != "--out" for flag, _ in files.flagged())
        or question.counts.get("serve", 0) > source.channels.values.shape[1]
    ):
        return False
    return not source.drop_unreachable or all(reachable(H).all() for H in source.channels.values)


def solve_together(source: Source, question: Question, settings: Settings, settle: Settle, display: Display) -> None:
    from ...batch import Batch, MaxMinBatch, answer_all
    from ...batch.arguments import Arguments
    from ...batch.results import NOT_STARTED, Answers

    H, shown = source.channels.values, 0
    rows = {"snr": source.snr[1]} if question.budget is None else {"power": np.array([question.budget])}
    arguments = Arguments(question.call, H, rows | {"noise": source.noise[1]} | source.options, question.counts)
    answers: Answers[Any] = (Batch if "snr" in rows else MaxMinBatch)(H.shape, question.counts.get("serve"))

    def show(skips: bool) -> None:
        """Those that are ready, up to the first that is not, unless it `skips` those."""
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
