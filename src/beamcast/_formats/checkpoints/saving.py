"""Decides when a search is saved, and with which settings it resumes."""

import logging
import time
from pathlib import Path

from ..._errors import InputError
from ..._model.model import Model
from ..._model.parts import Part, Subspace
from ..._model.problem import Problem
from ..._solver.schedule.schedule import SearchState
from ..._solver.search.run import Clock, Run, Settings
from ..._support.atomic import remove_drafts
from ..._support.signals import holding_interrupts
from . import file
from .arrays import SavedSearch
from .file import Checkpoint

_FIRST_INTERVAL, _LONGEST_INTERVAL = 2.0, 300.0


class Checkpointer:
    """Keeps the searches of a run, one for each part or question. With no checkpoint, it keeps them in memory."""

    def __init__(self, model: Model, clock: Clock, settings: Settings) -> None:
        self._model, self._clock, self._settings, self.path = model, clock, settings, settings.checkpoint
        self.subspaces: list[Subspace] = []
        self.searches: dict[int, SavedSearch] = {}
        self._problems: file.Problems
        self._began = time.perf_counter()
        self._due = self._began + _FIRST_INTERVAL

    def saved_subspaces(self, whole: Problem) -> list[Subspace] | None:
        """Return the subspaces in the file, if there is one, since a search goes on as it was split."""
        if self.path is None or not Path(self.path).exists():
            return None
        return file.read_subspaces(self.path, whole)

    def begin(self, subspaces: list[Subspace], problems: file.Problems) -> None:
        """Take up the searches in the file, if there is one."""
        self.subspaces, self._problems = subspaces, problems
        if self.path is None or not Path(self.path).exists():
            return
        saved = file.read(self.path, self._model, problems)
        self._check_settings(saved)
        remove_drafts(self.path)
        self.searches, self._clock.earlier_seconds = saved.searches, saved.seconds
        if self._settings.certificate is None:
            for search in self.searches.values():
                search.state.findings.logs = []

    def _check_settings(self, saved: Checkpoint) -> None:
        settings = self._settings
        has_set_aside = False
        for index, search in saved.searches.items():
            enough = min(search.state.findings.power / (1 + settings.search_gap), self._problems(index).ceiling)
            has_set_aside |= any(tree.closed_bound < enough for tree in search.state.trees)
        if settings.gap < saved.gap and has_set_aside:
            raise InputError(
                f"{self.path} has set regions aside at a gap of {saved.gap:g}, so it cannot prove {settings.gap:g}: "
                f"resume with a gap of {saved.gap:g} or more, or start a new checkpoint"
            )
        if settings.certificate is not None and not saved.records:
            raise InputError(
                f"{self.path} was saved without a certificate, so it holds no proof of the work so far: "
                "resume without one, or start a new checkpoint"
            )

    def is_due(self) -> bool:
        return self.path is not None and time.perf_counter() >= self._due

    def write(self) -> None:
        settings, before = self._settings, time.perf_counter()
        if self.path is None or not (self.searches or file.has_questions(self._model)):
            return
        records = settings.certificate is not None
        try:
            saved = Checkpoint(self.subspaces, self.searches, settings.gap, self._clock.seconds, records)
            with holding_interrupts():  # Ctrl-C inside `zipfile` would come out as a `ValueError`
                file.write(self.path, self._model, self._problems, saved)
        except InputError as error:  # a full disk must not cost the search itself
            logging.getLogger("beamcast").warning("The checkpoint was not saved: %s", error)
        now = time.perf_counter()
        self._due = now + max(min((now - self._began) / 10, _LONGEST_INTERVAL), _FIRST_INTERVAL, 20 * (now - before))

    def store_of_subset(self, part: Part, run: Run) -> "PartStore":
        """Return the store of a subset's search. The first is read from the file, and any other starts afresh."""
        if not self.subspaces:
            self.begin([part.subspace], lambda _: run.problem)
        elif part.subspace is not self.subspaces[0]:
            self.searches.clear()
        self.subspaces, self._problems = [part.subspace], lambda _: run.problem
        return self.store(0, run)

    def store(self, index: int, run: Run) -> "PartStore":
        return PartStore(self, index, run)


class PartStore:
    """Saves and resumes one search, as the `SearchStore` of its supervisor."""

    def __init__(self, checkpointer: Checkpointer, index: int, run: Run) -> None:
        self._checkpointer, self._index, self._run = checkpointer, index, run

    def resume(self) -> SearchState | None:
        if (search := self._checkpointer.searches.get(self._index)) is None:
            return None
        run, findings = self._run, search.state.findings
        run.offer(findings.power, findings.x)
        run.anchor, run.lower, run.logs = search.anchor, max(run.lower, search.lower), findings.logs
        run.nodes, run.iterations = findings.nodes, findings.splits + 1
        return search.state

    def is_due(self) -> bool:
        return self._checkpointer.is_due()

    def save(self, state: SearchState) -> None:
        self._checkpointer.searches[self._index] = SavedSearch(state, self._run.anchor, self._run.lower)
        if self.is_due():
            self._checkpointer.write()
