"""Defines a study's rows: one method on one draw, measured against that draw's optimum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..._model.options import Objective
from .draws import Draw, DrawKey, Draws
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
    """The best value of the objective that anything found for this draw."""
    lower_bound: float | None
    """For the least power, the proved bound below the optimum."""
    proved: bool
    """Whether that bound is within 1e-6 of `optimum`."""
    gap: float | None
    """How far `value` is from the optimum, over the optimum."""
    iterations: int | None
    seconds: float | None
    failure: str
    """Why there is no answer."""
    objective: str = "min-power"
    value: float | None = None
    """Of the objective: the power, the least SNR, or the number or weight of the users served."""
    upper_bound: float | None = None
    """For the other objectives, the proved bound above the optimum."""
    swept: str = ""
    setting: float | None = None
    """Of the argument that is swept. Infinity stands for none."""

    def __post_init__(self) -> None:
        if self.objective == Objective.LEAST_POWER:
            vars(self)["value"] = self.power

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def key(self) -> DrawKey:
        return self.antennas, self.users, self.draw, *[self.setting] * bool(self.swept)

    @property
    def bracket(self) -> tuple[float | None, float | None]:
        return (self.lower_bound, self.optimum) if self.upper_bound is None else (self.optimum, self.upper_bound)

    @property
    def hit(self) -> bool:
        """Say whether the answer is known to be within `HIT_GAP` of the optimum."""
        if self.upper_bound is not None and self.optimum is not None:
            return self.value is not None and self.value >= (self.optimum if self.proved else self.upper_bound) * (
                1 - HIT_GAP
            )
        floor = self.optimum if self.proved else self.lower_bound
        return self.power is not None and floor is not None and self.power <= floor * (1 + HIT_GAP)


def rows_of(draws: Draws, draw: Draw, search: Outcome, answers: Mapping[str, Outcome]) -> list[Row]:
    """Return the rows of one draw, from the search for its optimum and the methods' answers."""
    (antennas, users, index), setting = draw.key[:3], draw.key[-1] if draws.swept else None
    row = partial(
        Row, antennas, users, index, draw.seed, objective=draws.objective.value, swept=draws.swept, setting=setting
    )
    sign, bound = (1, search.lower_bound) if draws.objective == Objective.LEAST_POWER else (-1, search.upper_bound)
    if bound is None:
        return [row(name, UNUSABLE, None, None, None, False, None, None, None, search.failure) for name in answers]
    found, *values = (each.power if sign > 0 else each.value for each in (search, *answers.values()))
    optimum = sign * min(sign * value for value in (found, *values) if value is not None)
    proved = search.status == "optimal" or sign * (optimum - bound) <= PROOF_GAP * bound
    rows, bracket = [], (optimum, search.lower_bound, proved)
    for (name, answer), value in zip(answers.items(), values, strict=True):
        gap = None if value is None else abs(value - optimum) / (optimum or 1)
        rest = answer.iterations, answer.seconds, answer.failure
        rows.append(
            row(name, answer.status, answer.power, *bracket, gap, *rest, value=value, upper_bound=search.upper_bound)
        )
    return rows


def search_behind(rows: Sequence[Row]) -> Outcome:
    """Return the search that gave these rows of one draw their optimum, for the rows that it still lacks."""
    row = rows[0]
    if row.status == UNUSABLE:
        return Outcome(FAILED, failure=row.failure)
    status = "optimal" if row.proved else "feasible"
    return Outcome(status, row.optimum, row.lower_bound, value=row.optimum, upper_bound=row.upper_bound)
