"""Runs the paper's three experiments, on our own draws."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._model.channels import rayleigh
from ..._result import Result
from ..study.draws import from_model
from ..study.methods import named_methods
from ..study.report import Study
from ..study.rows import Row
from ..study.run import Advance, Plan, checked_stopping, run
from ..study.store import Identity
from ..study.summary import Summary
from ..study.task import prepare
from . import general_solvers, published

Size = tuple[int, int]
PAPERS_METHODS = ("acr-bb", "global", "sla", "sdr", "local")
SCIP_TIME_LIMIT = 600.0  # the ten minutes that the paper gave BARON


@dataclass(frozen=True)
class Duel:
    """Holds one instance of Table I. `scip` is None where SCIP is not installed."""

    paper: Result
    tuned: Result
    scip: general_solvers.Bracket | None


@dataclass(frozen=True)
class Measurements:
    draws: int
    study: Study
    identity: Identity
    duels: list[Duel]
    errors: dict[int, NDArray[np.float64]]  # E_1, E_2 and E_3 of Figure 2, with one entry an iteration

    @cached_property
    def sizes(self) -> list[Size]:
        return list(dict.fromkeys((row.antennas, row.users) for row in self.study.rows))

    def summary(self, size: Size, method: str) -> Summary:
        return self._summaries[*size, method]

    def rows(self, size: Size, method: str) -> list[Row]:
        return [row for row in self.study.rows if (row.antennas, row.users, row.method) == (*size, method)]

    @cached_property
    def _summaries(self) -> dict[tuple[int, int, str], Summary]:
        return {(summary.antennas, summary.users, summary.method): summary for summary in self.study.summary()}


def measure(draws: int, workers: int | None, progress: Advance | None) -> Measurements:
    """Run everything afresh: times from an earlier run would be another machine's, or another version's."""
    instances = from_model(list(published.SIZES), draws, "rayleigh", 1.0, 1.0, seed=0)
    plan = Plan(instances, named_methods(PAPERS_METHODS), checked_stopping(published.GAP, None, None))
    logging.getLogger("beamcast").info("Table I and Figure 2")
    duels, errors = list(_duels(len(published.INSTANCES))), _errors()
    logging.getLogger("beamcast").info("Tables II to V and Figures 3 and 4")
    study = run(plan, workers=workers, progress=progress)
    if lost := next((row for row in study.rows if row.failure), None):
        raise InputError(f"{lost.method} failed on seed {lost.seed} of ({lost.antennas}, {lost.users}): {lost.failure}")
    return Measurements(draws, study, plan.identity(), duels, errors)


def _duels(count: int) -> Iterator[Duel]:
    for seed in range(count):
        H = rayleigh(*published.BARON_SIZE, seed)
        paper, tuned = _solve(H, "acr-bb", published.GAP), _solve(H, "global", published.GAP)
        has_scip = general_solvers.installed("scip")
        scip = general_solvers.solve_general(H, "scip", published.GAP, SCIP_TIME_LIMIT) if has_scip else None
        yield Duel(paper, tuned, scip)


def _errors() -> dict[int, NDArray[np.float64]]:
    result = _solve(rayleigh(*published.CONVERGENCE_SIZE, 0), "acr-bb", published.CONVERGENCE_GAP, history=True)
    assert result.history is not None
    lower, upper = result.history.lower, result.history.upper
    return {1: abs(lower / result.power - 1), 2: abs(upper / result.power - 1), 3: abs(upper - lower) / lower}


def _solve(H: NDArray[np.complex128], method: str, gap: float, history: bool = False) -> Result:
    from ..api import solve

    with prepare(method).limit(limits=1):
        return solve(H, method=method, gap=gap, history=history)
