"""Defines a study's rows: one method on one draw, measured against that draw's optimum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .draws import Draw, DrawKey
from .task import FAILED, Outcome

PROOF_GAP = 1e-6
"""How tightly each optimum is proved."""
HIT_GAP = 1e-3
"""A method hits the optimum when it is this close."""
UNUSABLE = "unusable"


@dataclass(frozen=True)
class Row:
    """Holds one method on one draw. A value that a failure left unknown is None."""

    antennas: int
    users: int
    draw: int
    """The draw's number at its size, or its index in the batch."""
    seed: int
    method: str
    status: str
    """A `Status`; or "failed" if the method gave no answer; or "unusable" if the draw has no optimum."""
    power: float | None
    optimum: float | None
    """The least power that anything found for this draw."""
    lower_bound: float | None
    """The proved bound below the optimum."""
    proved: bool
    """Whether that bound is within `PROOF_GAP` of `optimum`."""
    gap: float | None
    """(power - optimum) / optimum."""
    iterations: int | None
    seconds: float | None
    failure: str

    @property
    def key(self) -> DrawKey:
        return self.antennas, self.users, self.draw

    @property
    def hit(self) -> bool:
        """Say whether the answer is known to be within `HIT_GAP` of the optimum."""
        floor = self.optimum if self.proved else self.lower_bound
        return self.power is not None and floor is not None and self.power <= floor * (1 + HIT_GAP)


def rows_of(draw: Draw, search: Outcome, answers: Mapping[str, Outcome]) -> list[Row]:
    """Return the rows of one draw, from the search for its optimum and the methods' answers."""
    if search.power is None or search.lower_bound is None:
        return [
            Row(*draw.key, draw.seed, name, UNUSABLE, None, None, None, False, None, None, None, search.failure)
            for name in answers
        ]
    optimum = min([search.power, *(answer.power for answer in answers.values() if answer.power is not None)])
    proved = search.status == "optimal" or optimum - search.lower_bound <= PROOF_GAP * search.lower_bound
    rows, bracket = [], (optimum, search.lower_bound, proved)
    for name, answer in answers.items():
        gap = None if answer.power is None else (answer.power - optimum) / optimum
        rest = answer.iterations, answer.seconds, answer.failure
        rows.append(Row(*draw.key, draw.seed, name, answer.status, answer.power, *bracket, gap, *rest))
    return rows


def search_behind(rows: Sequence[Row]) -> Outcome:
    """Return the search that gave these rows of one draw their optimum, for the rows that it still lacks."""
    row = rows[0]
    if row.status == UNUSABLE:
        return Outcome(FAILED, failure=row.failure)
    return Outcome("optimal" if row.proved else "feasible", row.optimum, row.lower_bound)
