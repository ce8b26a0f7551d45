"""Choosing whom to serve, for a stack of small problems."""

from typing import Any

import numpy as np

from ..._model.problem import ReducedBlock
from ..._model.stack import Stack, StackedBlock, squares
from ..._solver.dive.state import Dive
from ..._support.arrays import Array
from . import ReducedChoice

_WIDEST = 1e50  # the ratio of two users' needs


class StackedChoice(StackedBlock):
    options = ("serve",)

    def is_usual(self, given: dict[str, Any]) -> Array:
        needs = np.abs(given["snr"] * given["noise"]) / squares(given["channels"])
        return np.asarray(needs.max(axis=1) < _WIDEST * needs.min(axis=1))

    def reduce(self, stack: Stack) -> None:
        stack.spare = stack.radius.shape[1] - stack.given["serve"]
        self._by_weakness = np.argsort(-stack.radius, kind="stable").astype(np.int64)

    def equipment(self, stack: Stack) -> ReducedBlock:
        first = self._by_weakness[0]
        return ReducedChoice(lambda: first, np.ones(len(first)), stack.spare, True) if stack.spare else ReducedBlock()

    def own_parts(self, stack: Stack, dive: Dive) -> list[tuple[Array, Array]]:
        return [(dive.users.by_weakness, self._by_weakness)] if stack.spare else []


BLOCK = StackedChoice
