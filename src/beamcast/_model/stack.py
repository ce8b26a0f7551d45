"""Small problems of one shape, reduced and answered together, as `reduce` and `result_of` do for one."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Array, Complexes, Indices, Reals
from .inputs import EPSILON
from .model import block_types, sure_amplitudes, sure_share
from .options import OPTIONS
from .problem import Layout, ReducedBlock
from .reductions import spans

if TYPE_CHECKING:
    from .._solver.dive.state import Dive

_USUAL = 1e60  # an instance with a number beyond this, or below its inverse, is left to `solve` and its checks


class StackedBlock:
    """A block's part in a stack. A folder of `_blocks` may have a subclass in its `stack.py`, named `BLOCK`."""

    options: tuple[str, ...] = ()
    """Those that it poses. With any other, a batch takes one call for each instance."""
    methods: tuple[str, ...] = ("global", "local")
    most_unknowns = 5
    """With more, the QP alone is too slow, and a call's overhead no longer counts."""

    def is_usual(self, given: dict[str, Any]) -> Array:
        """Say of each instance whether `reduce` can take it."""
        return np.ones(len(given["channels"]), bool)

    def reduce(self, stack: "Stack") -> None:
        raise NotImplementedError

    def equipment(self, stack: "Stack") -> ReducedBlock:
        """Return what equips the solver's structs for the first instance."""
        raise NotImplementedError

    def own_parts(self, stack: "Stack", dive: "Dive") -> list[tuple[Array, Array]]:
        """Return the arrays in those structs that differ between instances, each with a row for every instance."""
        return []

    def beamformers(self, stack: "Stack", x: Complexes) -> Complexes | None:
        """Return the caller's weights, if they are no multiple of the point."""
        return None

    def room(self, stack: "Stack", w: Complexes) -> Any:
        return math.inf

    def multipliers(self, stack: "Stack", x: Complexes, polished: Reals) -> Reals:
        """Return the users' multipliers; with a budget, any multiple of them."""
        return polished


def stacked_blocks(options: Collection[str]) -> list[StackedBlock] | None:
    """Return the blocks that pose these options, or None unless they pose all."""
    names = [f"..._blocks.{folder}.stack" for folder in block_types(OPTIONS.keys() & options)]
    blocks = [import_module(name, __name__).BLOCK() for name in names if find_spec(name, __name__)]
    return blocks if all(any(name in block.options for block in blocks) for name in options) else None


@dataclass(eq=False)
class Stack:
    """Holds some instances and their reductions, in arrays that have the instance first."""

    indices: Indices  # in the batch
    given: dict[str, Any]  # the channels, and the other arguments by name
    blocks: list[StackedBlock]

    def __post_init__(self) -> None:
        channels, self.budget = self.given["channels"], self.given.get("power")
        norms = np.sqrt(squares(channels))
        self.amplitudes: Reals = np.sqrt(self.given["snr"]) * np.sqrt(self.given["noise"])
        self.rows: Complexes = (channels.view(np.float64) / norms[:, :, None]).view(np.complex128)
        self.radius, self.spare = self.amplitudes / norms, 0
        self.limit_rows, self.limit_radius, self.scales_limits = self.rows[:, :0], self.radius[:, :0], False
        self.basis: Complexes | None = None
        self.layout: Layout | None = None
        self.start = self.given.get("start", np.zeros(channels.shape[::2], complex))  # zeros for none
        for block in self.blocks:
            block.reduce(self)
        if self.layout is None:
            self._to_span()

    def _to_span(self) -> None:
        users = self.radius.shape[1]
        rows, self.basis, error = spans(np.concatenate([self.rows, self.limit_rows], axis=1))
        self.rows, self.limit_rows, self.error = rows[:, :users], rows[:, users:], np.full(len(rows), error)
        self.anchor = np.argsort(-self.radius, kind="stable")[:, self.spare]
        self.scale = powers_of_two_below(hardest := self.radius[np.arange(len(rows)), self.anchor])
        self.radius = self.radius / self.scale[:, None]
        self.limit_radius = self.limit_radius if self.scales_limits else self.limit_radius / self.scale[:, None]
        self.least_need = (hardest / self.scale * (1 - 16 * self.error)) ** 2
        self.start = self.start if self.basis is None else (self.start[:, None] @ self.basis.conj())[:, 0]
        self.layout = Layout(self.rows, self.radius, 0.0, self.limit_rows, self.limit_radius)

    def directions(self, x: Complexes) -> Complexes:
        return x if self.basis is None else (self.basis @ x[:, :, None])[:, :, 0]

    def answers(self, x: Complexes, lower: Reals, multipliers: Reals) -> dict[str, NDArray[Any]]:
        """Return the results' numbers, from the reduced problems' points and bounds; NaN where a point is of no use."""
        with np.errstate(all="ignore"):
            fixed = [w for block in self.blocks if (w := block.beamformers(self, x)) is not None]
            arrays: dict[str, Any] = {"w": fixed[0]} if fixed else self._scaled(self.directions(x))
            c = (self.given["channels"] @ arrays["w"][:, :, None])[:, :, 0] + self.given.get("direct", 0)
            snr, power = (np.abs(c) / np.sqrt(self.given["noise"])) ** 2, squares(arrays["w"])
            arrays, lower = arrays | {"snr": snr, "power": power}, lower * self.scale * self.scale
            for block in self.blocks:
                multipliers = block.multipliers(self, x, multipliers)
            if self.budget is None:
                multipliers = multipliers * (self.scale * self.scale)[:, None]
                return arrays | {"lower_bound": lower, "multipliers": multipliers, "gap": (power - lower) / lower}
            least = (np.take_along_axis(snr, arrays["_served"], 1) if "_served" in arrays else snr).min(axis=1)
            upper = self.budget / lower * (1 + 4 * EPSILON)
            arrays["multipliers"] = multipliers * (least / multipliers.sum(axis=1))[:, None]
            return arrays | {"min_snr": least, "upper_bound": upper, "gap": (upper - least) / least}

    def _scaled(self, w: Complexes) -> dict[str, NDArray[Any]]:
        """Return the beamformers that just meet their targets, or use up their budgets, and whom they serve."""
        channels, arrays, first = self.given["channels"], {}, np.zeros(len(w), np.intp)
        if "serve" in self.given:
            needs = self.amplitudes / sure_amplitudes(channels, w[:, :, None])[:, :, 0]
            arrays["_served"] = np.sort(np.argsort(needs, kind="stable")[:, : self.given["serve"]])
            first = arrays["_served"][:, 0]
        w = w * np.exp(-1j * np.angle(np.einsum("ij,ij->i", channels[np.arange(len(w)), first], w)))[:, None]
        needs = self.amplitudes / sure_amplitudes(channels, w[:, :, None])[:, :, 0]
        needs = np.take_along_axis(needs, arrays["_served"], 1) if arrays else needs
        w = w * (needs.max(axis=1) * (1 + 8 * EPSILON))[:, None]
        room = np.inf if self.budget is None else np.sqrt(self.budget) / np.sqrt(squares(w)) * sure_share(w.shape[1])
        for block in self.blocks:
            room = np.minimum(room, block.room(self, w))
        factor = np.where(room >= 1, 1.0, np.nan) if self.budget is None else room
        return arrays | {"w": w * cast(Reals, factor)[..., None]}


def usual_stack(indices: Indices, given: dict[str, Any], blocks: list[StackedBlock]) -> Stack | None:
    """Reduce those instances whose numbers are of a usual size, if there are any. Arrays have the instance first."""
    with np.errstate(all="ignore"):
        sizes = [np.sqrt(squares(given[name])) for name in ("channels", "start") if name in given]
        sizes += [given[name] for name in ("snr", "noise")]
        sizes += [np.where(given["power"] == math.inf, 1, given["power"])] if "power" in given else []
        is_usual = np.all([*map(are_usual, sizes), *(block.is_usual(given) for block in blocks)], axis=0)
    if not is_usual.all():
        given = {name: value[is_usual] if np.ndim(value) else value for name, value in given.items()}
    real = {name: given[name].real for name in ("snr", "noise") if name in given}
    return Stack(indices[is_usual], given | real, blocks) if is_usual.any() else None


def squares(vectors: Complexes) -> Reals:
    parts = np.ascontiguousarray(vectors).view(np.float64)
    return np.einsum("...j,...j->...", parts, parts)


def powers_of_two_below(values: Reals) -> Reals:
    return np.ldexp(0.5, np.frexp(values)[1])


def are_usual(values: NDArray[Any]) -> NDArray[np.bool_]:
    is_usual = (values.real > 1 / _USUAL) & (values.real < _USUAL) & (values.imag == 0)
    return np.asarray(is_usual.reshape(len(values), -1).all(axis=1))
