"""The conic bound at the node in hand."""

import math

from ..._jit.compiler import inline, kernel, overrides
from ..._jit.memory import Floats
from ..._solver.dive.incumbents import cutoff, offer, room
from ..._solver.dive.ladder import bound_node
from ..._solver.dive.qp_node import qp_bound
from ..._solver.dive.state import Dive
from ..choice.state import Choices, may_leave
from .barrier import objective_at
from .branching import choose_subject, take_mean, worst_undecided
from .relaxation import GONE, OPEN, SURE, Relaxation
from .rounds import GOING, ROUND_OVER, advance, begin_solve, lower_level

_LOOSEST, _FINEST = 0.05, 1e-10  # relative errors of a solve
_LEVEL_SHARE = 0.1  # of the way to the cutoff, to which a node below the root looks for its own level
_POWER_STEPS = 4


@inline
def _follow_choices(relaxation: Relaxation, choices: Choices) -> None:
    relaxation.spare = choices.spare
    for k in range(relaxation.forms.users):
        relaxation.standing[k] = GONE if choices.is_left_out[k] else OPEN if may_leave(choices, k) else SURE


@inline
def _begin(dive: Dive, source: int) -> None:
    relaxation, node = dive.relaxation, dive.node
    relaxation.cutoff, relaxation.solves, node.user = cutoff(dive), 0, -1
    begin_solve(relaxation, relaxation.cutoff, source)


@inline
def _enter(dive: Dive) -> None:
    relaxation, node, depth = dive.relaxation, dive.node, dive.path.depth + 1
    if dive.users.spare:
        _follow_choices(relaxation, dive.choices)
    relaxation.accuracy = _LOOSEST if depth else min(dive.orders.accuracy, _LOOSEST)
    relaxation.least_width = min(dive.orders.gap / 30, 1e-4) ** 2
    relaxation.target, node.distance = depth, math.inf
    _begin(dive, depth - 1)


@inline
def _turn_to_strongest(relaxation: Relaxation, beam: int, x: Floats) -> None:
    """Replace a beam whose mean says nothing by about its matrix's leading eigenvector."""
    conic, n = relaxation.conic, relaxation.forms.unknowns
    matrix, lead, image, trace = conic.primal + beam * conic.size, conic.lead, conic.scratch_c, 0.0
    for a in range(n):
        x[2 * a], x[2 * a + 1], trace = math.cos(2.4 * a * a), math.sin(2.4 * a * a), trace + matrix[a * (2 * lead + 1)]
    for _ in range(_POWER_STEPS):
        length = 1e-300
        for a in range(n):
            re = im = 0.0
            for b in range(n):
                yr, yi = matrix[2 * a * lead + b], matrix[(2 * a + 1) * lead + b]
                re, im = re + yr * x[2 * b] - yi * x[2 * b + 1], im + yr * x[2 * b + 1] + yi * x[2 * b]
            image[2 * a], image[2 * a + 1], length = re, im, length + re * re + im * im
        for a in range(2 * n):
            x[a] = image[a] * math.sqrt(trace / matrix[n * (2 * lead + 1)] / length)


@kernel
def _look_around(dive: Dive) -> None:
    """Choose whom to branch on, and polish the solution's point if it may be of use."""
    relaxation, node, forms = dive.relaxation, dive.node, dive.relaxation.forms
    share = max(min(1 - relaxation.conic.value / cutoff(dive), relaxation.accuracy), 0.0)
    take_mean(relaxation)
    node.user = worst_undecided(relaxation, share) if dive.users.spare else -1
    if dive.users.spare:
        dive.choices.decides_only = node.user >= 0
    node.user = choose_subject(relaxation, share) if node.user < 0 else node.user
    for beam in range(forms.beams):
        if not relaxation.confined[beam]:
            _turn_to_strongest(relaxation, beam, relaxation.point + 2 * forms.unknowns * beam)
    is_due = node.user < 0 or dive.tally.heuristic_credit > 0 or dive.path.depth + dive.orders.decision_count < 0
    if (
        is_due
        or (forms.levels and node.user < forms.slots)
        or (
            not forms.antennas
            and objective_at(dive.multistart.polisher.forms_barrier, relaxation.point) < dive.incumbent.power
        )
    ):
        offer(dive, relaxation.point)


@inline
def _goes_on(dive: Dive) -> bool:
    """Act on a finished solve, and say whether the node gets another."""
    relaxation, node = dive.relaxation, dive.node
    if not relaxation.solves:
        _look_around(dive)
        if node.bound >= cutoff(dive) or relaxation.hurry:
            return False
        if node.user < 0 or (relaxation.forms.scales and cutoff(dive) < relaxation.cutoff / (1 + dive.orders.gap)):
            if cutoff(dive) == relaxation.cutoff:  # nothing to split, so only a finer solve can help
                if relaxation.accuracy < _FINEST or relaxation.is_stalled:
                    return False
                relaxation.accuracy = 0.1 * min(relaxation.accuracy, room(dive))
            _begin(dive, relaxation.target)
            return True
        relaxation.low = node.bound
    if dive.path.depth >= 0 or dive.orders.accuracy > 1:
        return False
    tolerance = _LEVEL_SHARE * (1 - relaxation.high / relaxation.cutoff) if dive.orders.decision_count else 0.0
    return lower_level(relaxation, max(dive.orders.accuracy, tolerance if relaxation.solves else 0.0), True)


@overrides(bound_node)
def bound_by_cones(dive: Dive, is_new: bool) -> bool:
    relaxation, node = dive.relaxation, dive.node
    if is_new:
        _enter(dive)
    relaxation.hurry, relaxation.conic.work = dive.orders.hurry, 0
    outcome = advance(relaxation)
    dive.tally.work += relaxation.conic.work
    if outcome == GOING:
        return False
    node.bound = max(node.bound, relaxation.bound)
    is_decided = node.bound >= cutoff(dive) or not (outcome == ROUND_OVER or _goes_on(dive))
    node.is_provisional = not is_decided
    return is_decided


@overrides(qp_bound)
def conic_bound(dive: Dive) -> float:
    return dive.relaxation.bound
