"""Phase-only weights for a stack of small problems. One with an element that reaches nobody is left to `phase_only`."""

from functools import partial
from typing import Any

import numpy as np

from ..._model.multipliers import PHASE_RESIDUAL, phase_pulls, stacked_weights
from ..._model.problem import Layout, ReducedBlock
from ..._model.stack import Stack, StackedBlock, are_usual, powers_of_two_below
from ..._solver.dive.state import Dive
from ..._support.arrays import Array, Complexes, Reals
from . import ReducedPhases, ToPhases, enumerates, ladder_layout, moduli_for, suits_ladder
from .receivers import NOBODY, rounding_of
from .surface import new_surface, surface_fields

_WIDEST = 1e20  # the ratio of two users' reach


def _gains(given: dict[str, Any]) -> Complexes:
    """Return the channels over the noise's amplitude, with any direct link as the last element."""
    links = [given["channels"], *([given["direct"][:, :, None]] if "direct" in given else [])]
    return np.asarray(np.concatenate(links, axis=2) / np.sqrt(given["noise"].real)[:, :, None])


class StackedPhases(StackedBlock):
    options = ("phase_only", "direct", "bits")
    methods, most_unknowns = ("global",), 32  # `local` takes its bound from Python

    def is_usual(self, given: dict[str, Any]) -> Array:
        reach = (moduli := np.abs(_gains(given))).sum(axis=2)
        is_even = reach.max(axis=1) < _WIDEST * reach.min(axis=1)
        return np.asarray(are_usual(reach) & are_usual(moduli.sum(axis=1)) & is_even & ("start" not in given))

    def reduce(self, stack: Stack) -> None:
        reach = np.abs(gains := _gains(stack.given)).sum(axis=2)
        (count, users, elements), bits = gains.shape, stack.given.get("bits")
        self._levels, self._error = 2**bits if bits else 0, rounding_of(elements)
        stack.anchor, stack.scale, stack.budget = (
            reach.argmin(axis=1),
            powers_of_two_below(1 / reach.min(axis=1)),
            np.ones(count),
        )
        strength = ((reach.min(axis=1, keepdims=True) / reach) ** 3 / reach)[:, None] @ np.abs(gains)
        self._order, self._on_ladder = np.argsort(-strength, kind="stable"), suits_ladder(users, elements, self._levels)
        self._rows = np.take_along_axis(gains, self._order, 2) * stack.scale[:, None, None]
        self._modulus = moduli_for(np.take_along_axis(strength, self._order, 2)[:, 0], self._on_ladder)
        stack.least_need = (reach.min(axis=1) * stack.scale * (1 + self._error)) ** -2
        plain = Layout(self._rows, np.ones((count, users)), self._error, self._rows[:, :0], reach[:, :0], False)
        stack.layout = ladder_layout(plain, self._modulus) if self._on_ladder else plain
        stack.error, stack.start = np.full(count, stack.layout.error), np.zeros((count, elements), complex)

    def _reduction(self) -> ToPhases:
        return ToPhases(self._order[0, 0], 1.0, self._order[0, 0], 0, self._levels, self._modulus[0].copy())

    def equipment(self, stack: Stack) -> ReducedBlock:
        first, reduction = self._rows[0], self._reduction()
        laid_out = first, NOBODY.radius, 0, self._levels, enumerates(first, self._levels)
        surface = partial(new_surface, *laid_out, reduction.modulus, self._error)
        return ReducedPhases(reduction, first, surface, self._on_ladder, NOBODY)

    def own_parts(self, stack: Stack, dive: Dive) -> list[tuple[Array, Array]]:
        fields = surface_fields(self._rows, self._rows.shape[1], 0, self._error) | {"modulus": self._modulus}
        parts = [(dive.users.surface.array_of(name), values) for name, values in fields.items()]
        return [*parts, (dive.sectors.radius, stack.layout.radius)] if stack.layout and self._on_ladder else parts

    def beamformers(self, stack: Stack, x: Complexes) -> Complexes:
        phases, w = self._reduction().phases, np.empty_like(x)
        np.put_along_axis(w, self._order[:, 0], phases(np.nan_to_num(x)), 1)
        if "direct" in stack.given:
            return phases(w[:, :-1] * w[:, -1:].conj())
        return phases(w * phases(np.einsum("ij,ij->i", stack.given["channels"][:, 0], w))[:, None].conj())

    def multipliers(self, stack: Stack, x: Complexes, polished: Reals) -> Reals:
        w = self._reduction().phases(np.nan_to_num(x))
        least = (gains := np.abs(self._rows @ w[:, :, None])[:, :, 0]).min(axis=1, keepdims=True)
        if self._levels:
            return np.asarray(gains <= least * (1 + 1e-12), np.float64)
        return stacked_weights(*phase_pulls(self._rows, least, NOBODY.radius, w), gains.shape[1], PHASE_RESIDUAL)


BLOCK = StackedPhases
