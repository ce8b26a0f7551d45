"""Phase-only weights, |w_n| = 1. The objective is the inverse of the least SNR: the power that a source needs.

A direct link is one more element, since a common phase changes nothing.

The size decides the bound. Few continuous elements are further users of the QP or the SDP, few discrete ones are
searched by each user's reach, and all others by the hull bound. An element is weighed by what it gives protected
receivers as well as users, or else a link that only they have would never be split. The heuristic is a proximal
ascent, and then for discrete phases a tabu search on the sum of |c_k|^-8.
"""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._jit.memory import Struct
from ..._jit.simd import pad
from ..._jit.units import names_of
from ..._model.inputs import EPSILON
from ..._model.model import Block, Model
from ..._model.problem import Known, Layout, Problem, ReducedBlock, Reduction, RowNames, null_discs
from ..._model.reductions import all_rows, hardest_radius, power_of_two_below
from ..._solver.bounds.discs import discs_of_limits, pruning_discs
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
from ..limits.basis import null_space
from . import growth, node, starts
from .hull import branching as hull_branching
from .hull import node as hull_node
from .hull.state import new_hull
from .receivers import NOBODY, Protected, protected_by, rounding_of
from .state import new_phases
from .surface import Surface, nearest_phases, new_surface

_MOST_FOR_QP, _MOST_FOR_LADDER = 16, 128  # elements
_FINEST_FOR_SDP = 0.002
_MOST_POWER = 1e70  # above that of phases which silence a user, and below the bound of a node without any
_ELEMENT_PRIORITY = 0.4  # in branching; fitted to node counts
_LEAST_STARTS, _ENTRIES_FOR_STARTS = 24, 500_000  # of the method `local`, each of whose starts is a whole polish
_CHIRPS = 12  # and four times as many to round to levels
_ON_LADDER, _ON_HULL = names_of(starts, tangents, growth, node), names_of(starts, hull_node, hull_branching)


class PhaseOnly(Block):
    units = (*_ON_LADDER, *_ON_HULL)

    def __init__(self, options: dict[str, Any], model: Model) -> None:
        self.stated = {"bits": 0} | {name: value for name, value in options.items() if name != "phase_only"}

    def reduce(self, problem: Problem) -> None:
        """Make the rows the channels over their radii, for the elements that reach anyone, the strongest first."""
        if type(problem) is not Problem:  # a surface's block poses the phases
            return
        model, users, levels = (
            problem.model,
            problem.reduction.users,
            2 ** self.stated["bits"] if self.stated["bits"] else 0,
        )
        hardest_radius(problem)
        gains = np.column_stack([model.channels, self.stated.get("direct", np.zeros(len(model.norms)))])[users]
        with np.errstate(over="ignore", under="ignore"):
            rows = (gains.view(np.float64) / model.norms[users, None]).view(np.complex128)
        reach, protected = np.abs(rows).sum(axis=1), protected_by(model.options, gains.shape[1], not levels)
        scale = power_of_two_below(problem.factor_for(problem.radius / reach))
        with np.errstate(over="ignore"):
            rows /= (radius := np.clip(problem.radius / scale, 1e-60, 1e60))[:, None]
        strength = np.abs(rows).T @ (np.clip(radius / reach, 1e-60, 2) ** 3 / reach)
        if len(protected.radius):  # an element that matters to a protected receiver alone must be branched on too
            strength = np.maximum(strength / strength.sum(), np.abs(protected.rows).mean(axis=0) / 2)
        is_heard = gains.any(axis=0) | protected.rows.any(axis=0)
        elements = np.lexsort([-strength, ~is_heard])[: np.count_nonzero(is_heard)]
        on_ladder = suits_ladder(len(rows) - problem.spare, len(elements), levels, protected)
        problem.rows, problem.radius = np.ascontiguousarray(rows[:, elements]), np.ones(len(rows))
        problem.limit_rows, problem.limit_radius = protected.rows[:, elements], protected.radius
        problem.error, problem.is_scalable = rounding_of(len(elements)) + problem.model_error, False
        problem.reduction = ToPhases(
            users, scale, elements, len(gains.T), levels, moduli_for(strength[elements], on_ladder)
        )
        problem.has_anchors = not enumerates(problem.rows, levels)
        if len(protected.radius):
            problem.most_power = problem.ceiling = _MOST_POWER
        laid_out = all_rows(problem), protected.radius, problem.spare, levels, not problem.has_anchors
        surface = partial(new_surface, *laid_out, problem.reduction.modulus, problem.error)
        problem.blocks += (ReducedPhases(problem.reduction, problem.rows, surface, on_ladder, protected),)


def suits_ladder(users: int, elements: int, levels: int, protected: Protected = NOBODY) -> bool:
    """Say whether to use the QP and the SDP, whose nodes grow with the elements as the hull's tree does with users."""
    most = _MOST_FOR_QP if _are_stiff(protected.limits, elements) else _MOST_FOR_LADDER
    return not levels and elements <= min(8 * (users - 5), most)


def _are_stiff(limits: Reals, elements: int) -> bool:
    """Say whether a limit is too far below what random phases give for the SDP."""
    return bool((limits * math.sqrt(elements) < _FINEST_FOR_SDP).any())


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


def ladder_layout(layout: Layout, modulus: Reals, nulls: int = 0) -> Layout:
    """Lay out each element as one more user, for the QP and the SDP. The rows may be a stack, if there are no nulls.

    Those are the last limits. All rows are projected on their null space, in which a least-norm point then lies.
    """
    rows, limited, count = layout.rows, layout.limit_rows / modulus[..., None, :], layout.limit_radius.shape[-1] - nulls
    own = np.broadcast_to(np.eye(elements := rows.shape[-1]), (*rows.shape[:-2], elements, elements))
    norms = np.linalg.norm(rows := np.concatenate([rows, own], axis=-2) / modulus[..., None, :], axis=-1)
    error, lengths = (
        (4 * elements + 64) * EPSILON + max(layout.error - rounding_of(elements), 0),
        np.linalg.norm(limited, axis=-1),
    )
    rows, limited = rows / norms[..., None], limited / lengths[..., None]
    if nulls:
        free, leak = null_space(limited[count:], rows)
        error += leak + error * (2 + nulls / np.linalg.svd(limited[count:], compute_uv=False)[-1])
        rows, limited = rows @ free @ free.conj().T, limited @ free @ free.conj().T
    radius = (layout.limit_radius / lengths * (1 + 8 * error))[..., :count]
    return Layout(rows, 1 / norms, error, limited[..., :count, :], radius)


class ToPhases(Reduction):
    """A reduction whose unknowns are some elements' phases, each times a modulus by which QP and SDP weigh it."""

    def __init__(
        self, users: Indices, scale: float, elements: Indices, count: int, levels: int, modulus: Reals
    ) -> None:
        """Record the reduction. `count` is the number of the caller's elements, with the direct link as the last."""
        super().__init__(users, scale)
        self.elements, self.count, self.levels, self.modulus = elements, count, levels, modulus

    def phases(self, x: Complexes) -> Complexes:
        return nearest_phases(x, self.levels)

    def apply(self, w: Complexes) -> Complexes:
        return np.append(self.phases(w), 1)[self.elements] * self.modulus

    def invert(self, x: Complexes) -> Complexes:
        w = np.ones(self.count, complex)
        w[self.elements] = self.phases(x)
        return self.phases(w[:-1] * w[-1].conj())


class ReducedPhases(ReducedBlock):
    def __init__(
        self, reduction: ToPhases, rows: Complexes, surface: "partial[Surface]", on_ladder: bool, protected: Protected
    ) -> None:
        self._rows, self._protected = rows, protected
        self.features = frozenset({"phase_only", *["protect"][: len(protected.limits)]})
        self._reduction, self._new_surface, self._on_ladder = reduction, surface, on_ladder
        self.units = _ON_LADDER if on_ladder else _ON_HULL

    @cached_property
    def _chirps(self) -> Complexes:
        return chirps(self._rows, _CHIRPS * (1 + 3 * bool(self._reduction.levels))) * self._reduction.modulus

    def weakness(self, problem: Problem, needs: Reals) -> Reals:
        return needs / np.abs(problem.rows).sum(axis=1)

    def least_need(self, problem: Problem, power: float, row: int) -> float:
        return float(np.abs(problem.rows[row]).sum() * (1 + problem.error)) ** -2

    def powers(self, problem: Problem, found: tuple[Reals, Reals], points: Complexes) -> tuple[Reals, Reals]:
        weights, allowed = self._reduction.phases(points), problem.limit_radius[:, None] - problem.error
        powers = problem.factor_for(1 / (np.abs(problem.rows @ weights) ** 2 + starts.SILENCE))
        return np.where((np.abs(problem.limit_rows @ weights) <= allowed).all(axis=0), powers, np.inf), np.ones(
            len(powers)
        )

    def budget_of(self, problem: Problem, power: float) -> float:
        return 1.0

    def layout(self, problem: Problem, layout: Layout) -> Layout:
        """Lay the problem out. The hull bound needs only the shape."""
        return (
            ladder_layout(layout, self._reduction.modulus, self._protected.nulls)
            if self._on_ladder
            else layout._replace(is_dense=False)
        )

    def equip(self, state: Struct) -> None:
        match state:
            case Users():
                state.attach("surface", self._new_surface())
                state.attach("halt", state.surface.halt)
                state.elements = state.antennas * self._on_ladder
            case Sectors():
                state.attach("radius", state.users.radius.copy())
                state.attach("pruning", pruning_discs(state.users, state.users.antennas))
                if len(self._protected.limits):
                    state.attach("discs", discs_of_limits(state.users))
            case Sdp():  # a small price needs a warmer start
                state.scale, state.parent_warmth, state.stranger_warmth = 1.0, 0.992, 0.8
                state.most_shortfall, state.anchor_rejoins = 0.05, 1
            case Polisher():
                state.attach("phases", new_phases(state.users.surface))
            case Multistart():
                starts = max(_LEAST_STARTS, _ENTRIES_FOR_STARTS // (state.users.antennas * state.users.surface.users))
                state.effort, state.aims_higher, state.most_local_starts = 3, 1, min(state.most_local_starts, starts)
                state.suggest = lambda: list(self._chirps)
            case Dive() if self._on_ladder:
                state.scan.priority[state.users.surface.users :] = _ELEMENT_PRIORITY
            case Dive():
                state.attach("hull", new_hull(state.users.surface, state.path.depths))

    def lineup(self, problem: Problem, lineup: Lineup) -> Lineup:
        """Choose the relaxations. Where the hull bound is used, it takes the QP's rung."""
        users, elements = problem.rows.shape
        if not self._on_ladder or _are_stiff(self._protected.limits, elements):
            return Lineup(QP, None, QP)
        most_for_qp = min(users - 1, _MOST_FOR_QP) if len(self._protected.radius) else _MOST_FOR_QP
        favourite, challenger = (SDP, QP) if elements > most_for_qp else (QP, SDP)
        return Lineup(favourite, challenger, SDP, None, MomentBound(elements, users + elements))

    def row_names(self, problem: Problem, named: RowNames) -> RowNames:
        """Name the elements and the protected receivers too, and add discs that stand for the SDP's trace."""
        users, reduction, protected = len(problem.model.channels), self._reduction, self._protected
        norms = np.append(problem.model.amplitudes[reduction.users] / reduction.scale, np.ones(len(reduction.elements)))
        discs = np.zeros((reduction.count, 4))
        discs[:, 0], discs[:, 1] = users + np.arange(reduction.count), 1e-30
        discs[reduction.elements, 1] = reduction.modulus**2
        layout, gap = problem.layout(), np.ones(pad(len(norms)) - len(norms), np.intp)
        lengths = np.linalg.norm(problem.limit_rows / reduction.modulus, axis=1) if self._on_ladder else 1.0
        norms = np.r_[norms / layout.radius if self._on_ladder else norms, gap, protected.reach * lengths]
        names = np.r_[named.names, users + reduction.elements, gap, users + reduction.count + protected.receivers]
        if not (self._on_ladder and protected.nulls):
            return RowNames(names, norms, discs, is_projected=False)
        nulls = null_discs(names[-protected.nulls :], protected.reach[-protected.nulls :])
        return RowNames(names, norms, np.concatenate([discs, nulls]))

    def known_point(self, problem: Problem, known: Known, anchor: int) -> Known:
        """Turn x by whole levels to where the tree holds it: the first element, or the anchor, nearest to zero."""
        reduction, layout, x = self._reduction, problem.layout(), known.x
        received = problem.rows[anchor, None] @ (x / reduction.modulus)
        turn = x[:1] if enumerates(problem.rows, reduction.levels) else received
        x = x / reduction.phases(turn)
        c = layout.rows @ x if self._on_ladder else np.append(layout.rows @ x, x)
        return Known(x, c, np.append(known.is_chosen, np.ones(len(x), bool)), known.power, not reduction.levels)


BLOCK = PhaseOnly
