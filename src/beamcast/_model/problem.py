"""The caller's problem, brought to the form that every method works on.

That form is min |x|^2 subject to |rows[k] @ x| >= radius[k], with unit rows and the largest radius near 1. Scale and
near-far ratios then live in the radii alone, and every rounding error in a row is at most `error * |x|`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._solver.dive.interface import Lineup
from .._solver.dive.nodes import SECTORS, Node
from .._solver.dive.old_interface import ProblemKernels
from .._solver.layout import Users, fill, new_users
from .inputs import Complexes, Indices, Reals
from .model import Statement

EPSILON = 2.0**-53
_LONGEST = 1e12  # a point that needs more is lost in rounding for some user


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """A beamformer is w = scale * basis @ x; row k stands for the caller's user `users[k]`."""

    statement: Statement
    users: Indices
    rows: Complexes
    radius: Reals
    basis: Complexes | None
    scale: float
    error: float

    @property
    @abstractmethod
    def kernels(self) -> ProblemKernels:
        """Its feasibility test and branching."""

    @abstractmethod
    def lineup(self, records: bool) -> Lineup:
        """The relaxations that suit it. `records` says that a certificate is wanted."""

    @property
    def variant(self) -> str | None:
        """The option that sets it apart from the plain problem, and so decides which methods can solve it."""
        return None

    @property
    def is_separable(self) -> bool:
        """Whether orthogonal groups of users can be solved apart."""
        return False

    @property
    def spare(self) -> int:
        """How many of the rows may be left out."""
        return 0

    @property
    def limits(self) -> tuple[Complexes, Reals]:
        """The rows and radii of the receivers that must get no more."""
        return self.rows[:0], self.radius[:0]

    @property
    def most_power(self) -> float:
        """That the limits allow."""
        return math.inf

    @property
    def ceiling(self) -> float:
        """A bound that settles the caller's question, whatever the optimum."""
        return math.inf

    @property
    def enough(self) -> float:
        """A power that does."""
        return 0.0

    @property
    def shape(self) -> tuple[object, ...] | None:
        """Problems of one shape can use the same workspace."""
        return self.kernels, self.rows.shape, self.spare

    @property
    def subjects(self) -> int:
        """How many phases a tree can split."""
        return len(self.rows)

    @property
    def weakest(self) -> int:
        """A row whose own need no beamformer can get below."""
        return int(self.radius.argmax())

    def least_need(self, user: int) -> float:
        """The power that a row needs by itself."""
        return (float(self.radius[user]) * (1 - 8 * self.error)) ** 2

    def finest_gap(self, x: Complexes) -> float:
        """About the least gap that rounding leaves provable near a good point x, where that is more than usual."""
        return 0.0

    def first_nodes(self, anchor: int) -> dict[int, Node]:
        """By their anchors. Together they hold an optimum."""
        return {anchor: Node(self.least_need(anchor), SECTORS)}

    def anchor_of_trees(self, anchor: int) -> int | None:
        """The row that no node splits."""
        return anchor

    def aligned(self, x: Complexes, anchor: int) -> Complexes:
        """The least feasible multiple of x, with the phase at which a first node holds it."""
        c = self.rows @ x
        with np.errstate(divide="ignore"):  # a user who is left out may get nothing
            factor = self.factor_for(self.radius / np.abs(c))
        anchor = next(
            user for user in self.first_nodes(anchor) if abs(c[user]) * factor >= self.radius[user] * (1 - 1e-9)
        )
        return x * factor * np.exp(-1j * np.angle(c[anchor]))

    def lay_out(self, anchor: int | None = None, over: Users | None = None) -> Users:
        """For kernels. The anchor is the weakest user unless one is named."""
        users = over or new_users(len(self.rows), self.rows.shape[1], self.kernels, self.spare)
        fill(users, self.rows, self.radius, self.error, self.weakest if anchor is None else anchor)
        return users

    def reduced(self, w: Complexes) -> Complexes:
        """The x that stands for a beamformer, without the part that reaches no user."""
        return (w if self.basis is None else self.basis.conj().T @ w) / self.scale

    def start_at(self, w: Complexes) -> Complexes | None:
        """A caller's direction as a point of about the size of a feasible one. None if it reaches nobody."""
        x = self.reduced(w) * self.scale
        return self.just_feasible(x) if np.linalg.norm(x) > 1e-15 * np.linalg.norm(w) else None

    def just_feasible(self, x: Complexes) -> Complexes:
        """The least multiple that meets the targets; x at unit length if there is none."""
        with np.errstate(divide="ignore", over="ignore"):
            factor = self.factor_for(self.radius / np.abs(self.rows @ x))
        length = float(np.linalg.norm(x))
        return x * (factor if factor * length < _LONGEST else 1 / length)

    def direction(self, x: Complexes) -> Complexes:
        return x if self.basis is None else self.basis @ x

    def feasible_power(self, x: Complexes) -> float:
        """The power of the least feasible multiple of x."""
        with np.errstate(divide="ignore", over="ignore"):
            return float(np.vdot(x, x).real * np.square(self.factor_for(self.radius / np.abs(self.rows @ x))))

    def powers(self, points: Complexes) -> tuple[Reals, Reals]:
        """`feasible_power` of each column, with every row served, and the square of the factor that it needs."""
        c = self.rows @ points
        with np.errstate(divide="ignore", over="ignore"):
            squares = ((self.radius[:, None] ** 2 + 1e-300) / (c.real**2 + c.imag**2)).max(axis=0)
            return squares * (points.real**2 + points.imag**2).sum(axis=0), squares

    def factor_for(self, needs: Reals) -> float:
        """By which a point must grow, from the factor that each user needs."""
        return float(needs[needs.argmax()])  # faster than `max`, which shows in the smallest problems

    def needs(self, w: Complexes) -> Reals:
        """The factor by which w must grow to be sure of each user's target."""
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            return self.statement.amplitudes / self.sure_amplitudes(w)

    def beamformer(self, x: Complexes) -> Complexes:
        """The multiple of x, in the caller's units, that is just feasible, in exact arithmetic too."""
        w = self.direction(x)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            w = w * (self.factor_for(self.statement.amplitudes / self.sure_amplitudes(w)) * (1 + 8 * EPSILON))
            if not np.vdot(w, w).real < 1e307:
                raise InputError(
                    "the power that these channels and targets need is beyond floating point: rescale them"
                )
        return w

    def room(self, w: Complexes, budget: float) -> float:
        """The factor by which w could grow within a budget, in exact arithmetic too."""
        return math.sqrt(budget) / float(np.linalg.norm(w)) * sure_share(len(w))

    def row_names(self) -> tuple[Indices, Reals]:
        """For a certificate: what it calls each row of the layout, and the length that the row has there."""
        return self.users, self.statement.norms[self.users]

    def constant_discs(self) -> Reals:
        """The discs that every leaf of a certificate has beside the logged ones."""
        return np.zeros((0, 4))

    def served(self, w: Complexes) -> Indices:
        """The caller's users whom a `beamformer` is promised to serve."""
        return np.arange(len(self.statement.channels))

    def sure_amplitudes(self, w: Complexes) -> Reals:
        return sure_amplitudes(self.statement.channels, w)

    def power_bound(self, bound: float) -> float:
        """A lower bound on |x|^2, as one on the caller's power."""
        return bound * self.scale * self.scale


def sure_amplitudes(channels: Complexes, w: Complexes) -> Reals:
    """Lower bounds on |H @ w| that leave room for its rounding twice over: ours, and the caller's own."""
    doubt = (np.abs(channels) @ np.abs(w)) * (4 * (channels.shape[-1] + 4) * EPSILON)
    return np.maximum(np.abs(channels @ w) - doubt, 0.0)


def sure_share(antennas: int) -> float:
    """Of a length, so that no rounding in |w| can exceed it."""
    return 1 - 2 * (antennas + 4) * EPSILON
