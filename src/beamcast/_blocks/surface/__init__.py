"""A reflecting surface, and the beam that lights it. Its tree is that of the forms, and its heuristic is its own.

The unknowns are the beam and what each element reflects, y_n = phase_n (G w)_n, with |y_n| = |(G w)_n|. The search
splits users' phases and the beam's entries, so the tree hardly grows with the elements. With `bits` it halves each
element's levels first. A start is the method of multipliers on the least amplitude, with L-BFGS on the beam and all
phases together. Discrete phases are drawn to their levels; then a tabu search and the beam take turns.
"""

import functools
import math
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._jit.memory import Struct
from ..._jit.units import names_of
from ..._model.inputs import EPSILON
from ..._model.model import Block, Model
from ..._model.problem import Problem, ReducedBlock, RowNames
from ..._solver.bounds import FINEST_DISCRETE_GAP
from ..._solver.dive.depth_first import QP
from ..._solver.dive.interface import Lineup
from ..._solver.dive.state import Dive
from ..._solver.heuristics.multistart import Multistart
from ..._solver.heuristics.polish import Polisher
from ..._solver.layout import Users
from ..._support.arrays import Complexes, Reals
from ..forms.reduced import TREE_UNITS, equip_dive
from ..forms.state import Forms, new_forms, shape_cold_start
from . import starts
from .model import SurfaceModel
from .problem import SurfaceProblem, ToSurface
from .state import new_ascent, new_links

_MOST_ANTENNAS, _MOST_ENTRIES = 512, 2**22
_LEAST_STARTS, _ENTRIES_FOR_STARTS, _LOCAL_WORK = 24, 6000, 2.5e8


class Surface(Block):
    units, model_type, problem_type = (*names_of(starts), *TREE_UNITS), SurfaceModel, SurfaceProblem

    def __init__(self, options: dict[str, Any], model: Model) -> None:
        self.stated = options | {"bits": model.options.get("bits", 0)}

    def reduce(self, problem: Problem) -> None:
        model = problem.model
        assert isinstance(problem, SurfaceProblem) and isinstance(model, SurfaceModel)
        pose_surface(problem, self.stated["surface"], model.channels[:, None], model.direct[:, None])


def pose_surface(problem: SurfaceProblem, G: Complexes, R: Complexes, direct: Complexes) -> None:
    """Go over to the beam and the reflections. The last two links have the shape (users, layers, inputs)."""
    if G.shape[1] > _MOST_ANTENNAS or (R.size + direct.size + G.size) > _MOST_ENTRIES:
        most = f"{_MOST_ANTENNAS} antennas, and the links {_MOST_ENTRIES:,} entries in all"
        raise InputError(f"the problem is too large: a surface's source may have {most}")
    model, users, lengths = problem.model, problem.reduction.users, np.hypot.reduce(np.abs(G), axis=1)
    is_heard = R.any(axis=(0, 1)) & (lengths > 0)
    R, direct = (link[users] / model.norms[users, None, None] for link in (R * lengths, direct))
    G = G / np.where(lengths > 0, lengths, 1)[:, None]
    reach = np.linalg.norm(np.linalg.norm(direct, axis=2) + np.abs(R).sum(axis=2), axis=1)
    strength = _strengths(problem, R, reach)
    elements, reference = np.lexsort([-strength, ~is_heard])[: np.count_nonzero(is_heard)], None
    if not direct.any():  # a common phase of all elements is free
        reference, elements = int(elements[0]), elements[1:]
        direct = R[:, :, reference, None] * G[reference]
    gains = np.sqrt(strength[elements] + 0.05 * strength.mean() + 1e-100)
    incident = gains[:, None] * G[elements]
    share = math.sqrt(0.5 / (np.linalg.eigvalsh(gram := incident.conj().T @ incident)[-1] or 1.0))
    to_beam: Any = np.linalg.inv(np.linalg.cholesky(np.eye(len(gram)) - share**2 * gram).conj().T)
    layers = np.concatenate([direct @ to_beam, R[:, :, elements] / (share * gains)], axis=2)
    norms, bits = np.linalg.norm(layers, axis=(1, 2)), model.options.get("bits")
    layers /= norms[:, None, None]
    problem.rows, problem.radius, problem.limit_rows = layers[:, 0].copy(), problem.radius / norms, layers[:0, 0]
    problem.further_rows = layers[:, 1:] if layers.shape[1] > 1 else None
    problem.error = (8 * layers.shape[2] + 64) * EPSILON * layers.shape[1] ** 0.5
    problem.model_error, problem.has_anchors, problem.is_scalable = problem.model_error / norms.min(), False, False
    problem.reduction = ToSurface(
        users,
        to_beam=to_beam,
        incident=share * incident @ to_beam,
        gains=share * gains / lengths[elements],
        elements=elements,
        count=len(G),
        reference=reference,
        levels=2**bits if bits else 0,
        has_beam="surface" in model.options,
        lengths=norms,
        reach=reach / norms + 4 * (problem.error + problem.model_error),
    )
    problem.blocks = (ReducedSurface(), *(block.without_relaxation() for block in problem.blocks))


def _strengths(problem: Problem, R: Complexes, reach: Reals) -> Reals:
    """Return how much each element matters to the users who are hardest to reach."""
    needs = np.clip(problem.radius / reach, 1e-300, 1e300)
    shares = np.minimum(needs / problem.factor_for(needs), 1) ** 2 + 1e-3
    return np.asarray((shares / reach) @ np.linalg.norm(R, axis=1))


class ReducedSurface(ReducedBlock):
    features, units = frozenset({"surface"}), Surface.units

    def finest_gap(self, problem: Problem, x: Complexes) -> float:
        return 0.99 * FINEST_DISCRETE_GAP if "bits" in problem.model.options else 0.0

    def equip_for(self, problem: Problem, users: Users) -> None:
        """Lay out the links. The forms are large, so they wait for a tree."""
        assert isinstance(problem, SurfaceProblem)
        rows = problem.layers / problem.radius[:, None, None]
        vars(users)["links"] = new_links(rows, problem.reduction.incident, problem.reduction.levels)
        vars(users)["new_forms"] = functools.cache(lambda: _forms_of(problem))
        users.subjects, users.step_entries = 2 * problem.slots, 16 * min(users.antennas, 256) ** 2 + rows.size

    def equip(self, state: Struct) -> None:
        match state:
            case Polisher():
                state.attach("ascent", new_ascent(vars(state.users)["links"], state.users))
                state.attach("multipliers", np.zeros(len(state.ascent.weight)))
            case Multistart():
                links = state.polisher.ascent.links
                starts = max(_LEAST_STARTS, _ENTRIES_FOR_STARTS // (links.users * (links.elements + 16)))
                starts *= 1 + bool(state.users.spare or links.levels)
                state.effort, state.most_local_starts, state.most_local_work = (
                    4 + 4 * bool(links.levels),
                    starts,
                    _LOCAL_WORK,
                )
            case Dive():
                equip_dive(state, vars(state.users)["new_forms"]())

    def lineup(self, problem: Problem, lineup: Lineup) -> Lineup:
        return Lineup(QP, None, QP)

    def row_names(self, problem: Problem, named: RowNames) -> RowNames:
        assert isinstance(problem, SurfaceProblem)
        return named._replace(norms=named.norms * problem.reduction.lengths)


def _forms_of(problem: SurfaceProblem) -> Forms:
    forms = new_forms(
        problem.layers, problem.limit_rows, problem.radius, problem.group, problem.coupling, 1, problem.own_rows
    )
    forms.antennas, forms.elements = problem.reduction.incident.shape[::-1]
    forms.levels = problem.reduction.levels
    shape_cold_start(forms, problem.layers, problem.limit_rows, problem.factor_for)
    forms.reach[forms.first_limit : forms.room] = 1.0
    return forms


BLOCK = Surface
