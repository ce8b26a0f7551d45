"""The forms of a reduced problem, for groups or for layers. They bring their own bound, tree and heuristic.

Those keep the limits too. The blocks of the limits and of the choice of users reduce the problem as ever, and the
choice's tree stacks on this one.
"""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from ..._jit.memory import Struct
from ..._jit.simd import pad
from ..._jit.units import names_of
from ..._model.options import MATRICES, Features
from ..._model.problem import Problem, ReducedBlock
from ..._solver.dive.depth_first import QP
from ..._solver.dive.interface import Lineup
from ..._solver.dive.moment import MomentBound
from ..._solver.dive.state import TERM_RECORD, Dive
from ..._solver.heuristics.multistart import Multistart
from ..._solver.heuristics.polish import Polisher
from ..._solver.layout import Users
from ..limits import Limits
from ..limits.reduced import FINEST_FOR_MOMENTS, limits_of
from . import barrier, node, record, rounds, starts, tree
from .problem import FormsProblem
from .relaxation import new_relaxation
from .state import Forms, new_forms, shape_cold_start

TREE_UNITS = names_of(tree, node, record, rounds)
UNITS = (*names_of(barrier, starts), *TREE_UNITS)
_LOCAL_STARTS, _LOCAL_WORK = 12, 4e8
_LAID_OUT = WeakKeyDictionary[Problem, Forms]()


def pose_forms(problem: Problem) -> bool:
    """Take the place of the other blocks' kernels, and say whether limits are stiff. Their block holds the budget."""
    if not any(isinstance(block, Limits) for block in problem.model.blocks):
        Limits({}, problem.model).reduce(problem)
        limits_of(problem).scales = "groups" in problem.model.options
    is_stiff, features = len(limits_of(problem).stiff) > 0, problem.model.features & {"groups", *MATRICES}
    problem.blocks = (ReducedForms(features), *(block.without_relaxation() for block in problem.blocks))
    return is_stiff


class ReducedForms(ReducedBlock):
    units = UNITS

    def __init__(self, features: Features) -> None:
        self.features = features

    def first_bound(self, problem: Problem, must_stop: Callable[[], bool]) -> float:
        """Return what the hardest user needs alone, or if all are served, what their weighted sum does."""
        if problem.further_rows is None:
            return 0.0
        layers = problem.layers
        strongest = np.linalg.norm(layers @ layers.conj().mT, axis=(1, 2)) ** 0.5 * (1 + 1e-12)  # at least |F|
        bound = float(problem.factor_for(problem.radius / (strongest + 4 * problem.error))) ** 2
        if problem.spare:
            return bound
        shares = problem.radius / strongest / (problem.radius / strongest).max()
        rows = (layers * (shares / problem.radius)[:, None, None]).reshape(-1, problem.unknowns)
        most = np.linalg.eigvalsh(rows.conj().T @ rows)[-1] ** 0.5 + (4 * problem.error + 1e-12) * np.linalg.norm(rows)
        return max(bound, float(shares @ shares / most**2))

    def equip_for(self, problem: Problem, users: Users) -> None:
        assert isinstance(problem, FormsProblem)
        forms, radius = _forms_of(problem), np.append(problem.radius, problem.limit_radius)
        vars(users)["forms"], users.subjects = forms, 2 * forms.slots
        users.step_entries = users.antennas**2 + 64 * min(users.count, 512) * forms.beams + len(forms.split_rows)
        users.layered = problem.receivers, radius, problem.scales

    def equip(self, state: Struct) -> None:
        match state:
            case Polisher():
                state.attach("forms_barrier", barrier.new_barrier(vars(state.users)["forms"], state.users))
                state.attach("multipliers", np.zeros(pad(state.users.count)))
            case Multistart():
                state.attach("splitting", starts.new_splitting(state.polisher.forms_barrier))
                state.most_local_starts = _LOCAL_STARTS * (3 if state.users.spare else 1)
                waits_on_memory = state.polisher.forms_barrier.forms.is_dense
                state.most_local_work = _LOCAL_WORK / (1 + 3 * waits_on_memory)
            case Dive():
                equip_dive(state, vars(state.users)["forms"])

    def lineup(self, problem: Problem, lineup: Lineup) -> Lineup:
        """Have the conic bound take the QP's rung. Users with several rows are proved far sooner by their moments."""
        if problem.further_rows is None or problem.limit_radius.min(initial=1) <= FINEST_FOR_MOMENTS:
            return Lineup(QP, None, QP)
        receivers = np.count_nonzero(problem.receivers, axis=2) > 0
        order = problem.unknowns + bool(len(problem.limit_rows))
        return Lineup(QP, None, QP, None, MomentBound(order, len(receivers), int(receivers.sum()) - len(receivers)))


def _forms_of(problem: FormsProblem) -> Forms:
    """Lay the forms out once for each problem, since that can take as long as a start."""
    if problem not in _LAID_OUT:
        radius, layers, nulls = (
            np.append(problem.radius, problem.limit_radius),
            problem.layers,
            limits_of(problem).receivers.nulls,
        )
        forms = new_forms(layers, problem.limit_rows, radius, problem.group, problem.coupling, problem.beams)
        forms.scales, forms.deficit[: forms.users] = problem.scales, problem.deficit
        forms.is_spanned = problem.rows.shape[1] + len(nulls) == problem.model.shape[0]
        shape_cold_start(forms, layers, problem.limit_rows, problem.factor_for)
        _LAID_OUT[problem] = forms
    return _LAID_OUT[problem]


def equip_dive(dive: Dive, forms: Forms) -> None:
    dive.attach("relaxation", new_relaxation(forms, dive.users, dive.path.depths))
    if dive.orders.records:
        listed = dive.relaxation.capacity + dive.relaxation.most_confining + forms.elements
        dive.log.reserve((3 + forms.beams + listed * (record.PULLS + 2 * forms.beams)) // TERM_RECORD + 2)
