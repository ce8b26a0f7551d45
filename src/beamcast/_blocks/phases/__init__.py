"""Phase-only weights, |w_n| = 1. The objective is the inverse of the least SNR: the power that a source needs.

A direct link is one more element, since a common phase changes nothing.
"""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._jit.memory import Struct
from ..._jit.units import names_of
from ..._model.inputs import EPSILON
from ..._model.model import Block, Model
from ..._model.problem import Layout, Problem, ReducedBlock, Reduction, RowNames
from ..._model.reductions import hardest_radius, power_of_two_below
from ..._solver.bounds.discs import new_discs
from ..._solver.bounds.qp import tangents
from ..._solver.bounds.sdp.state import Sdp
from ..._solver.bounds.sectors import Sectors
from ..._solver.dive.depth_first import QP, SDP
from ..._solver.dive.interface import Lineup
from ..._solver.dive.moment import MomentBound
from ..._solver.dive.state import Dive
from ..._solver.heuristics.chirps import chirps
from ..._solver.heuristics.multistart import Multistart
from ..._solver.heuristics.polish import Polisher
from ..._solver.layout import Users
from ..._support.arrays import Complexes, Indices, Reals
from . import growth, node, starts
from .hull import branching as hull_branching
from .hull import node as hull_node
from .hull.state import new_hull
from .state import new_phases
from .surface import Surface, new_surface, turns

_MOST_FOR_QP, _MOST_FOR_LADDER = 16, 128  # elements
_ELEMENT_PRIORITY = 0.15  # in branching; fitted to node counts
_LEAST_STARTS, _ENTRIES_FOR_STARTS = 24, 500_000  # of the method `local`, each of whose starts is a whole polish
_CHIRPS = 12  # and four times as many to round to levels
_ON_LADDER, _ON_HULL = names_of(starts, tangents, growth, node), names_of(starts, hull_node, hull_branching)


class PhaseOnly(Block):
    units = (*_ON_LADDER, *_ON_HULL)

    def __init__(self, options: dict[str, Any], model: Model) -> None:
        self.stated = {"bits": 0} | {name: value for name, value in options.items() if name != "phase_only"}

    def reduce(self, problem: Problem) -> None:
        """Make the rows the channels over their radii, for the elements that reach anyone, the strongest first."""
        model, levels = problem.model, 2 ** self.stated["bits"] if self.stated["bits"] else 0
        hardest_radius(problem)
        gains = np.column_stack([model.channels, self.stated.get("direct", np.zeros(len(model.norms)))])
        with np.errstate(over="ignore", under="ignore"):
            rows = (gains.view(np.float64) / model.norms[:, None]).view(np.complex128)
        reach = np.abs(rows).sum(axis=1)
        scale = power_of_two_below((problem.radius / reach).max())
        rows /= np.maximum(problem.radius / scale, 1e-60)[:, None]
        strength = np.abs(rows / reach[:, None]).T @ np.maximum(problem.radius / reach / scale, 1e-60) ** 3
        elements = np.lexsort([-strength, ~gains.any(axis=0)])[: np.count_nonzero(gains.any(axis=0))]
        modulus = moduli_for(strength[elements], on_ladder := suits_ladder(len(rows), len(elements), levels))
        problem.rows, problem.radius = np.ascontiguousarray(rows[:, elements]), np.ones(len(rows))
        problem.error, problem.is_scalable = (4 * len(elements) + 4096) * EPSILON, False
        problem.reduction = ToPhases(problem.reduction.users, scale, elements, len(gains.T), levels, modulus)
        surface = partial(new_surface, problem.rows, levels, enumerates(problem.rows, levels), modulus, problem.error)
        problem.blocks += (ReducedPhases(problem.reduction, problem.rows, surface, on_ladder),)


def suits_ladder(users: int, elements: int, levels: int) -> bool:
    """Say whether to use the QP and the SDP, whose nodes grow with the elements as the hull's tree does with users."""
    return not levels and elements <= min(8 * (users - 5), _MOST_FOR_LADDER)


def enumerates(rows: Complexes, levels: int) -> bool:
    """Say whether going through the elements' levels is expected to be faster than through the users' phases."""
    users, elements = rows.shape
    return levels > 0 and elements * min(math.log2(levels), 3) < 3.7 * users + 9.5


def moduli_for(strength: Reals, on_ladder: bool) -> Reals:
    """Return the modulus of each element in a point. The QP and the SDP do best if the strong ones weigh more."""
    if not on_ladder:
        return np.ones(strength.shape)
    shares = strength + 0.05 * strength.mean(axis=-1, keepdims=True)
    return np.sqrt(shares / shares.sum(axis=-1, keepdims=True))


def ladder_layout(rows: Complexes, modulus: Reals) -> Layout:
    """Lay out each element as one more user, for the QP and the SDP. The rows may be a stack."""
    own = np.broadcast_to(np.eye(elements := rows.shape[-1]), (*rows.shape[:-2], elements, elements))
    norms = np.linalg.norm(rows := np.concatenate([rows, own], axis=-2) / modulus[..., None, :], axis=-1)
    return Layout(rows / norms[..., None], 1 / norms, (4 * elements + 64) * EPSILON)


class ToPhases(Reduction):
    """A reduction whose unknowns are some elements' phases, each times a modulus by which QP and SDP weigh it."""

    def __init__(
        self, users: Indices, scale: float, elements: Indices, count: int, levels: int, modulus: Reals
    ) -> None:
        """Record the reduction. `count` is the number of the caller's elements, with the direct link as the last."""
        super().__init__(users, scale)
        self.elements, self.count, self.levels, self.modulus = elements, count, levels, modulus

    def phases(self, x: Complexes) -> Complexes:
        """Return the allowed phases that are nearest to those of x."""
        if not self.levels:
            return np.exp(1j * np.angle(x))
        return turns(self.levels)[np.rint(np.angle(x) * self.levels / (2 * np.pi)).astype(int) % self.levels]

    def apply(self, w: Complexes) -> Complexes:
        return np.append(self.phases(w), 1)[self.elements] * self.modulus

    def invert(self, x: Complexes) -> Complexes:
        w = np.ones(self.count, complex)
        w[self.elements] = self.phases(x)
        return self.phases(w[:-1] * w[-1].conj())


class ReducedPhases(ReducedBlock):
    features = frozenset({"phase_only"})

    def __init__(self, reduction: ToPhases, rows: Complexes, surface: "partial[Surface]", on_ladder: bool) -> None:
        self._rows = rows
        self._reduction, self._new_surface, self._on_ladder = reduction, surface, on_ladder
        self.units = _ON_LADDER if on_ladder else _ON_HULL

    @cached_property
    def _chirps(self) -> Complexes:
        return chirps(self._rows, _CHIRPS * (1 + 3 * bool(self._reduction.levels))) * self._reduction.modulus

    def weakest(self, problem: Problem, row: int) -> int:
        return int(np.abs(problem.rows).sum(axis=1).argmin())

    def least_need(self, problem: Problem, power: float, row: int) -> float:
        return float(np.abs(problem.rows[row]).sum() * (1 + problem.error)) ** -2

    def powers(self, problem: Problem, found: tuple[Reals, Reals], points: Complexes) -> tuple[Reals, Reals]:
        least = np.abs(problem.rows @ self._reduction.phases(points)).min(axis=0)
        return 1 / (least**2 + starts.SILENCE), np.ones(len(least))

    def layout(self, problem: Problem, layout: Layout) -> Layout:
        """Lay the problem out. The hull bound needs only the shape."""
        return (
            ladder_layout(problem.rows, self._reduction.modulus) if self._on_ladder else layout._replace(is_dense=False)
        )

    def equip(self, state: Struct) -> None:
        match state:
            case Users():
                state.attach("surface", self._new_surface())
                state.attach("halt", state.surface.halt)
                state.elements = state.antennas * self._on_ladder
            case Sectors():
                state.attach("radius", state.users.radius.copy())
                state.attach("discs", new_discs(state.users, state.users.antennas))
            case Sdp():  # a small price needs a warmer start
                state.scale, state.parent_warmth, state.stranger_warmth = 1.0, 0.992, 0.8
                state.most_shortfall, state.anchor_rejoins = 0.05, 1
            case Polisher():
                state.attach("phases", new_phases(state.users.surface))
            case Multistart():
                starts = max(_LEAST_STARTS, _ENTRIES_FOR_STARTS // (state.users.antennas * state.users.surface.users))
                state.effort, state.aims_higher, state.most_local_starts = 3, 1, min(state.most_local_starts, starts)
                state.suggest = lambda: self._chirps
            case Dive() if self._on_ladder:
                state.scan.priority[state.users.surface.users :] = _ELEMENT_PRIORITY
            case Dive():
                state.attach("hull", new_hull(state.users.surface, state.path.depths))

    def lineup(self, problem: Problem, lineup: Lineup) -> Lineup:
        """Choose the relaxations. Where the hull bound is used, it takes the QP's rung."""
        if not self._on_ladder:
            return Lineup(QP, None, QP)
        users, elements = problem.rows.shape
        favourite, challenger = (SDP, QP) if elements > _MOST_FOR_QP else (QP, SDP)
        return Lineup(favourite, challenger, SDP, None, MomentBound(elements, users + elements))

    def row_names(self, problem: Problem, named: RowNames) -> RowNames:
        """Name the elements' rows too, and add discs that stand for the SDP's trace."""
        users, reduction = len(problem.rows), self._reduction
        norms = np.append(problem.model.amplitudes / reduction.scale, np.ones(len(reduction.elements)))
        discs = np.zeros((reduction.count, 4))
        discs[:, 0], discs[:, 1] = users + np.arange(reduction.count), 1e-30
        discs[reduction.elements, 1] = reduction.modulus**2
        norms = norms / problem.layout().radius if self._on_ladder else norms
        return RowNames(np.append(named.names, users + reduction.elements), norms, discs)

    def known_point(self, problem: Problem, x: Complexes, c: Complexes, anchor: int) -> tuple[Complexes, Complexes]:
        """Turn x by whole levels to where the tree holds it: the first element, or the anchor, nearest to zero."""
        reduction, layout = self._reduction, problem.layout()
        received = problem.rows[anchor, None] @ (x / reduction.modulus)
        turn = x[:1] if enumerates(problem.rows, reduction.levels) else received
        x = x / reduction.phases(turn)
        return x, layout.rows @ x if self._on_ladder else np.append(layout.rows @ x, x)


BLOCK = PhaseOnly
