"""A model, reduced to the form that every method works on.

That form is min |x|^2 subject to |rows[k] @ x| >= radius[k], with unit rows and the largest radius near 1. Scale and
near-far ratios then live in the radii alone, and every rounding error in a row is at most `error * |x|`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._support.arrays import Array, Complexes, Indices, Reals
from .inputs import EPSILON
from .model import Model
from .options import Features

if TYPE_CHECKING:
    from .._jit.memory import Struct
    from .._solver.dive.interface import Lineup
    from .._solver.layout import Users

_LONGEST = 1e12  # a point that needs more is lost in rounding for some user


@dataclass(eq=False)
class Reduction:
    """The map back from a reduced problem: w = scale * basis @ x, and row k stands for the caller's `users[k]`."""

    users: Indices
    scale: float = 1.0
    basis: Complexes | None = None
    most_active: int | None = None  # of the entries of w; the others hold only rounding

    def apply(self, w: Complexes) -> Complexes:
        """Return the x that stands for a beamformer, without the part that reaches no user."""
        return (w if self.basis is None else self.basis.conj().T @ w) / self.scale

    def invert(self, x: Complexes) -> Complexes:
        """Return the direction of the beamformer that x stands for."""
        w = x if self.basis is None else self.basis @ x
        if self.most_active is None:
            return w
        return np.where(np.argsort(np.argsort(-np.abs(w), kind="stable")) < self.most_active, w, 0)

    def phases(self, x: Complexes) -> Complexes:
        """Return the phases nearest to those of x, among those by which a point may be turned."""
        return np.exp(1j * np.angle(x))

    def power(self, value: Any) -> Any:
        """Return |x|^2, or a bound on it, as the caller's power."""
        return value * self.scale * self.scale


class Layout(NamedTuple):
    """The rows and radii that the kernels get, with a bound on the rows' rounding error."""

    rows: Complexes
    radius: Reals
    error: float
    limit_rows: Complexes
    limit_radius: Reals
    is_dense: bool = True  # or else they get only the rows' shape


class RowNames(NamedTuple):
    """What a certificate calls each row of the layout, and the length that the row has there."""

    names: Indices
    norms: Reals
    discs: Reals  # the disc terms that every leaf has beside the logged ones
    is_projected: bool = True  # or else a leaf with no mu does without those, and without the elements' cuts


def null_discs(names: Indices, norms: Reals) -> Reals:
    """Return disc terms with vast multipliers, which stand for a reduction to these receivers' null space."""
    with np.errstate(over="ignore"):
        return np.column_stack([names, np.minimum(2.0**140 / norms**2, 1e300), np.zeros((len(names), 2))])


class Known(NamedTuple):
    """An optimum that an audit carries down the tree."""

    x: Complexes
    c: Complexes  # what each subject of a decision gets
    is_chosen: Array  # by subject: whether it is served, or sends
    power: float
    is_anchored: bool = True  # whether its anchor's phase is zero


class ReducedBlock:
    """A block's part in a reduced problem. Most methods turn what holds without the block into what holds with it."""

    features: Features = frozenset()
    units: tuple[str, ...] = ()
    """The modules whose overrides take the place of the solver's hooks."""

    def weakness(self, problem: "Problem", needs: Reals) -> Reals:
        """Return about the length that each row needs alone; in the order of `least_need`, if any may be left out."""
        return needs

    def least_need(self, problem: "Problem", power: float, row: int) -> float:
        return power

    def powers(self, problem: "Problem", found: tuple[Reals, Reals], points: Complexes) -> tuple[Reals, Reals]:
        return found

    def nulled_users(self, problem: "Problem") -> list[int]:
        return []

    def budget_of(self, problem: "Problem", power: float) -> float:
        """Return the power within which a certificate says that there is no beamformer."""
        return power

    def first_bound(self, problem: "Problem", must_stop: Callable[[], bool]) -> float:
        """Return a bound from a relaxation of the block's own, outside the tree. No certificate can state it."""
        return 0.0

    def finest_gap(self, problem: "Problem", x: Complexes) -> float:
        """Return about the least gap that rounding leaves provable near a good point x."""
        return 0.0

    def layout(self, problem: "Problem", layout: Layout) -> Layout:
        return layout

    def equip_for(self, problem: "Problem", users: "Users") -> None:
        """Add to the users what the block lays out of the problem itself."""

    def without_relaxation(self) -> "ReducedBlock":
        """Return the block for a problem in which another brings the bound and the heuristic."""
        raise NotImplementedError

    def equip(self, state: "Struct") -> None:
        """Add the block's own parts and constants to one of the solver's structs."""

    def lineup(self, problem: "Problem", lineup: "Lineup") -> "Lineup":
        return lineup

    def row_names(self, problem: "Problem", named: RowNames) -> RowNames:
        return named

    def known_point(self, problem: "Problem", known: Known, anchor: int) -> Known:
        """Turn an audit's point to where the tree holds it, and add the block's own subjects."""
        return known


@dataclass(eq=False)
class Problem:
    model: Model
    reduction: Reduction
    rows: Complexes
    radius: Reals
    limit_rows: Complexes  # which must get no more than their radii
    limit_radius: Reals
    error: float = 0.0  # until the basis is final
    model_error: float = 0.0  # what is then added to it, for rows that only stand in for the caller's users
    entry_rows: Complexes | None = None  # which give the entries of w, if a block constrains them
    further_rows: Complexes | None = None  # [row, layer, unknown], if users have more. Their gains add to the row's
    spare: int = 0  # the most rows that may be left out
    weights: Reals | None = None  # by row, if they do not all count alike. Their sums are exact
    spare_weight: float = 0.0
    has_anchors: bool = True  # whether each tree begins with a user who is served
    is_scalable: bool = True  # whether a multiple of a point is one too
    blocks: tuple[ReducedBlock, ...] = ()
    ceiling: float = math.inf  # a bound that settles the caller's question, whatever the optimum
    enough: float = 0.0  # a power that settles it too, if some point needs no more
    most_power: float = math.inf  # finite if there may be no point at all. One that needs this much counts as none

    def ask_whether(self, budget: float, margin: float) -> "Problem":
        """Ask only whether this power is enough. A point answers yes if it has this share to spare."""
        self.ceiling = budget / self.reduction.scale / self.reduction.scale * (1 + 1e-12)
        self.enough = self.ceiling * (1 - margin)
        return self

    @property
    def unknowns(self) -> int:
        return self.rows.shape[1]

    @property
    def layers(self) -> Complexes:
        """All rows of each user: [row, layer, unknown]. Together they have unit length."""
        first = self.rows[:, None]
        return first if self.further_rows is None else np.concatenate([first, self.further_rows], axis=1)

    @property
    def receivers(self) -> Complexes:
        """The users' layers, and then the limits' rows in the same shape."""
        layers = self.layers
        return np.concatenate([layers, np.pad(self.limit_rows[:, None], [(0, 0), (0, layers.shape[1] - 1), (0, 0)])])

    @property
    def deficit(self) -> Reals:
        """By how much each user's rows may overstate its gain, for a unit of |x|^2."""
        return np.zeros(len(self.rows))

    def _weakness(self) -> Reals:
        needs = self.radius
        for block in self.blocks:
            needs = block.weakness(self, needs)
        return needs

    @cached_property
    def by_weakness(self) -> Indices:
        return np.argsort(-self._weakness(), kind="stable")

    @property
    def anchors(self) -> Indices:
        """The rows that may be the weakest to be served, the weakest first."""
        if self.weights is None:
            return self.by_weakness[: self.spare + 1]
        return self.by_weakness[: np.count_nonzero(np.cumsum(self.weights[self.by_weakness]) <= self.spare_weight) + 1]

    @property
    def weakest(self) -> int:
        """A row whose own need no beamformer can get below."""
        return int(self.anchors[-1] if self.spare else self._weakness().argmax())

    def least_need(self, row: int) -> float:
        """Return the power that a row needs by itself."""
        power = (float(self.radius[row]) * (1 - 8 * self.error)) ** 2
        for block in self.blocks:
            power = block.least_need(self, power, row)
        return power

    def layout(self) -> Layout:
        layout = Layout(self.rows, self.radius, self.error, self.limit_rows, self.limit_radius)
        for block in self.blocks:
            layout = block.layout(self, layout)
        return layout

    def factor_for(self, needs: Reals) -> Any:
        """Return by how much a point must grow, from the factor that each user needs, along the first axis."""
        if self.spare and self.weights is not None:
            order = np.argsort(-needs, axis=0)
            left_out = np.count_nonzero(
                np.cumsum(self.weights[order], axis=0) <= self.spare_weight, axis=0, keepdims=True
            )
            return np.take_along_axis(needs, np.take_along_axis(order, left_out, 0), 0)[0]
        if self.spare:
            return np.partition(needs, served := len(self.rows) - self.spare - 1, axis=0)[served]
        return needs[needs.argmax()] if needs.ndim == 1 else needs.max(axis=0)  # `max` is slow on short vectors

    def powers(self, points: Complexes) -> tuple[Reals, Reals]:
        """Return the power of each column's least feasible multiple, and the square of the factor that it needs."""
        c = self.rows @ points
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            squares = self.factor_for((self.radius[:, None] ** 2 + 1e-300) / (c.real**2 + c.imag**2))
            found = squares * (points.real**2 + points.imag**2).sum(axis=0), squares
            for block in self.blocks:
                found = block.powers(self, found, points)
        return found

    def feasible_power(self, x: Complexes) -> float:
        return float(self.powers(x[:, None])[0][0])

    def just_feasible(self, x: Complexes) -> Complexes:
        """Return the least multiple that meets the targets, or x at unit length if there is none."""
        if not self.is_scalable:
            return x
        with np.errstate(divide="ignore", over="ignore"):
            factor, length = self.factor_for(self.radius / np.abs(self.rows @ x)), float(np.linalg.norm(x))
            return x * (factor if factor * length < _LONGEST else 1 / length)

    def start_at(self, w: Complexes) -> Complexes | None:
        """Return a caller's direction as a point of about the size of a feasible one, or None if it reaches nobody."""
        x = self.reduction.apply(w) * (self.reduction.scale if self.is_scalable else 1.0)
        return self.just_feasible(x) if np.linalg.norm(x) > 1e-15 * np.linalg.norm(w) else None

    @np.errstate(over="ignore", divide="ignore", invalid="ignore")
    def beamformer(self, x: Complexes) -> Complexes:
        """Return the multiple of x, in the caller's units, that is just feasible, in exact arithmetic too."""
        w, model = self.reduction.invert(x), self.model
        if not self.is_scalable:
            return w
        needs = model.amplitudes / model.sure_amplitudes(w)
        w = w * (float(self.factor_for(needs[self.reduction.users] if model.blocks else needs)) * (1 + 8 * EPSILON))
        if not np.vdot(w, w).real < 1e307:
            raise InputError("the power that these channels and targets need is beyond floating point: rescale them")
        return w
