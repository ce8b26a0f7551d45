"""Defines what the batch solvers return: arrays with the instance first."""

import copy
import operator
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._errors import Infeasible, InputError
from ..._model.options import Objective
from ..._result import AdmitResult, Answer, MaxMinResult, Result, Status
from ..._support.arrays import Complexes, Indices, Reals

One = TypeVar("One", Result, MaxMinResult, AdmitResult)

ERROR, NOT_STARTED = "error", "not_started"
_FROM_RESULTS = ("w", "power", "snr", "gap", "iterations", "nodes", "seconds")


class Answers(Generic[One]):
    """Holds a batch's answers as arrays. An instance without one has NaN for its numbers, and its `status` says why."""

    _kind: ClassVar[Any]
    _bracket: ClassVar[tuple[str, ...]]
    groups: Indices | None = None
    """With groups, each user's, with the shape (batch, users). `w` then has the shape (batch, antennas, groups)."""
    combiners: Complexes | None = None
    """With `multi_antenna`, each user's, with the shape (batch, users, receive antennas)."""

    def __init__(self, shape: tuple[int, ...], serve: int | None) -> None:
        count, users, antennas = shape
        self.w: Complexes = np.full((count, antennas), complex(np.nan, np.nan))
        self.snr: Reals = np.full((count, users), np.nan)
        self.power, self.gap, self.seconds = (np.full(count, np.nan) for _ in range(3))
        self.iterations, self.nodes = np.zeros(count, np.int64), np.zeros(count, np.int64)
        self.status: NDArray[np.str_] = np.full(count, NOT_STARTED)
        """A `Status`, that of an `Infeasible`, "error" or "not_started"."""
        self.errors: dict[int, InputError | Infeasible] = {}
        """By instance, what `solve` would have raised."""
        self._served: Indices | None = None if serve is None else np.full((count, serve), -1, np.intp)
        self._waits: dict[int, float] = {}

    @property
    def served(self) -> Indices:
        """Return the indices of the users served, with the shape (batch, most users served). Short rows end in -1."""
        return np.broadcast_to(np.arange(self.snr.shape[1]), self.snr.shape) if self._served is None else self._served

    def __len__(self) -> int:
        return len(self.status)

    def __iter__(self) -> Iterator[One]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> One:
        """Return one result. For an instance that has none, this raises its cause."""
        index = range(len(self))[operator.index(index)]
        if index in self.errors:
            raise copy.copy(self.errors[index])
        if self.status[index] == NOT_STARTED:
            raise InputError(f"instance {index} has no answer: the batch was interrupted before it")
        own: dict[str, Any] = {
            "status": Status(self.status[index]),
            "history": None,
            "seconds_left": self._waits.get(index),
        }
        own["groups"] = None if self.groups is None else self.groups[index].copy()
        own["combiners"] = None if self.combiners is None else self.combiners[index].copy()
        rows = {field.name: getattr(self, field.name)[index] for field in fields(self._kind) if field.name not in own}
        values = {name: row.copy() if row.ndim else row.item() for name, row in rows.items()}
        if "multipliers" in values and np.isnan(values["multipliers"][0]):
            values["multipliers"] = None
        if self.groups is not None:
            values["w"] = values["w"][:, : self.groups[index].max() + 1]
        result: One = self._kind(**values | {"served": values["served"][values["served"] >= 0]}, **own)
        return result

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        return f"{type(self).__name__}({', '.join(f'{count:,} {status}' for status, count in counts)})"


class Batch(Answers[Result]):
    """Holds the answers of `solve_batch`, under the names of `Result`. `batch[i]` is one `Result`."""

    _kind, _bracket = Result, ("lower_bound", "multipliers")

    def __init__(self, shape: tuple[int, ...], serve: int | None) -> None:
        super().__init__(shape, serve)
        self.lower_bound: Reals = np.full(len(self), np.nan)
        self.multipliers: Reals = np.full(self.snr.shape, np.nan)


class MaxMinBatch(Answers[MaxMinResult]):
    """Holds the answers of `max_min_batch`, under the names of `MaxMinResult`. `batch[i]` is one `MaxMinResult`."""

    _kind, _bracket = MaxMinResult, ("min_snr", "upper_bound", "multipliers")

    def __init__(self, shape: tuple[int, ...], serve: int | None) -> None:
        super().__init__(shape, serve)
        self.min_snr: Reals = np.full(len(self), np.nan)
        self.upper_bound: Reals = np.full(len(self), np.nan)
        self.multipliers: Reals = np.full(self.snr.shape, np.nan)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give NaN for the multipliers of a batch that was pickled without any."""
        vars(self).update({"multipliers": np.full(state["snr"].shape, np.nan)} | state)


class AdmitBatch(Answers[AdmitResult]):
    """Holds the answers of `admit_batch`, under the names of `AdmitResult`. `batch[i]` is one `AdmitResult`."""

    _kind, _bracket = AdmitResult, ("upper_bound", "weight")

    def __init__(self, shape: tuple[int, ...], serve: int | None) -> None:
        super().__init__(shape, shape[1])
        self.upper_bound: Reals = np.full(len(self), np.nan)
        self.weight: Reals = np.full(len(self), np.nan)

    def __getitem__(self, index: int) -> AdmitResult:
        result = super().__getitem__(index)
        return (
            replace(result, upper_bound=int(result.upper_bound), weight=None)
            if np.isnan(self.weight[index])
            else result
        )


BATCHES: dict[Objective, type[Answers[Any]]] = {
    Objective.LEAST_POWER: Batch,
    Objective.MAX_MIN: MaxMinBatch,
    Objective.MOST_USERS: AdmitBatch,
}


def store_arrays(answers: Answers[Any], indices: Indices, arrays: dict[str, NDArray[Any]]) -> None:
    """Store the answers of some instances. The status goes in last, so that it never speaks of absent numbers."""
    for name in sorted(arrays, key=lambda name: name == "status"):
        getattr(answers, name)[indices] = arrays[name]


def store_result(answers: Answers[Any], index: int, result: Answer) -> None:
    for name in (*_FROM_RESULTS, *answers._bracket):
        if (value := getattr(result, name)) is not None:
            is_narrow = name == "w" and answers.groups is not None
            getattr(answers, name)[index] = (
                np.pad(value, [(0, 0), (0, answers.w.shape[2] - value.shape[1])]) if is_narrow else value
            )
    if answers.groups is not None and result.groups is not None:
        answers.groups[index] = result.groups
    if answers.combiners is not None:
        answers.combiners[index] = result.combiners
    if answers._served is not None:
        answers._served[index, : len(result.served)] = result.served
    if result.seconds_left is not None:
        answers._waits[index] = result.seconds_left
    answers.status[index] = result.status


def store_error(answers: Answers[Any], index: int, error: InputError | Infeasible) -> None:
    """Store a copy of an instance's error, without the frames that it was raised in."""
    answers.errors[index] = copy.copy(error)
    answers.status[index] = error.status if isinstance(error, Infeasible) else ERROR
