"""Solving a region's relaxation, one iteration a call.

A solve goes in rounds, each of which takes in the receivers whom the last left short. Where the couplings depend on the
objective, the first solve is at the cutoff, and further ones may look for the least level that the relaxation reaches.
"""

import math

from ..._jit.compiler import inline, kernel, shared
from ..._jit.halting import PROVING, WORKING
from ..._jit.memory import Floats
from ..._jit.simd import LANES
from ..._solver.bounds.conic.proof import prove, proves_ray
from ..._solver.bounds.conic.start import keep, start
from ..._solver.bounds.conic.state import Conic, corner_of, gain_of
from ..._solver.bounds.conic.step import iterate
from ..._solver.layout import dot
from .program import chord_of, write_program
from .relaxation import (
    CONE,
    FEW_RECEIVERS,
    GONE,
    OPEN,
    SECANT,
    TARGET,
    Relaxation,
    coupling_at,
    has_arc,
    key_of,
    noise_at,
)
from .state import is_receiver

GOING, ROUND_OVER, SOLVED = range(3)
_MOST_ITERATIONS, _MOST_ROUNDS, _MOST_SOLVES, _ATTEMPTS = 80, 30, 40, 12
_RAY = 3.0  # the dual's value over the primal's, from which the program looks infeasible
_WARMTH = 0.9
_NEEDY = 0.7  # the need, at the kept iterate, from which a receiver is in the working set


@inline
def frame_of(relaxation: Relaxation, index: int) -> Floats:
    """Return a frame. The deepest nodes share the last, since any iterate will do as a start."""
    return relaxation.frames + min(index, relaxation.frame_count - 1) * relaxation.frame_size


@inline
def kept_multiplier(relaxation: Relaxation, receiver: int, kind: int) -> float:
    conic = relaxation.conic
    return frame_of(relaxation, relaxation.target)[conic.blocks * conic.size + 1 + key_of(relaxation, receiver, kind)]


@inline
def _gain_work(conic: Conic) -> int:
    return 10 + conic.order * conic.lead // 4


@kernel
def _measure_needs(relaxation: Relaxation, matrices: Floats) -> None:
    """Set what each receiver gets from these matrices, and by what factor that misses its constraint."""
    forms, conic = relaxation.forms, relaxation.conic
    scale = matrices[corner_of(conic, 0)]
    for i in range(forms.receivers):
        own = other = 1e-300
        for beam in range(forms.beams):
            if forms.is_dense and forms.rank[i] > 1:
                own += max(dot(forms.matrices + i * conic.size, matrices, 2 * conic.lead * conic.order), 0.0) / scale
                continue
            for layer in range(forms.rank[i]):
                gain = gain_of(
                    conic, matrices + beam * conic.size, forms.split_rows + 2 * conic.lead * (layer * forms.room + i)
                )
                is_own = forms.is_own[beam * forms.room + i]
                own, other = own + max(gain, 0.0) * is_own / scale, other + max(gain, 0.0) * (1 - is_own) / scale
        relaxation.own[i], relaxation.other[i], relaxation.need[i] = own, other, 0.0
        if forms.first_limit <= i:
            relaxation.need[i] = other / forms.radius[i] ** 2
        elif i < forms.users and relaxation.standing[i] != GONE:
            heard = 0.0 if relaxation.standing[i] == OPEN else coupling_at(relaxation, i) * other
            relaxation.need[i] = (forms.radius[i] ** 2 / scale + heard) / own
    conic.work += forms.receivers * forms.beams * (1 if forms.is_dense else forms.layers) * _gain_work(conic)


@kernel
def measure_rows(relaxation: Relaxation, first: int, end: int, step: int) -> None:
    """Set these rows' gains in the solution."""
    forms, conic = relaxation.forms, relaxation.conic
    for row in range(first, end, step):
        gain = gain_of(conic, conic.primal, forms.split_rows + 2 * conic.lead * row)
        relaxation.other[forms.room + row] = max(gain, 1e-300) / conic.primal[corner_of(conic, 0)]
        conic.work += _gain_work(conic)


@kernel
def _add_needy(relaxation: Relaxation, threshold: float, most: int) -> int:
    """Let the neediest receivers above the threshold join the working set, and return how many did."""
    for count in range(min(most, relaxation.capacity - relaxation.set_size)):
        worst, chosen = threshold, -1
        for i in range(relaxation.forms.receivers):
            if relaxation.need[i] > worst and not relaxation.in_set[i]:
                worst, chosen = relaxation.need[i], i
        if chosen < 0:
            return count
        relaxation.in_set[chosen], relaxation.set_size = 1, relaxation.set_size + 1
    return min(most, 1)


@kernel
def _choose_set(relaxation: Relaxation) -> None:
    """Begin with those who have a decision, and those whom the kept iterate leaves needy; or else the weakest."""
    forms, is_small = relaxation.forms, relaxation.forms.receivers <= min(FEW_RECEIVERS, relaxation.capacity + LANES)
    if relaxation.source >= 0 and not is_small:
        _measure_needs(relaxation, frame_of(relaxation, relaxation.source))
    relaxation.set_size = 0
    for i in range(forms.receivers):
        is_wanted = is_receiver(forms, i) and not (i < forms.users and relaxation.standing[i] == GONE)
        if relaxation.source < 0 or is_small:
            relaxation.need[i] = is_wanted * (1 + (forms.radius[i] if i < forms.users else 0.5 / (1 + forms.radius[i])))
        relaxation.in_set[i] = i < forms.users and has_arc(relaxation, i) and relaxation.set_size < relaxation.capacity
        relaxation.set_size += relaxation.in_set[i]
    _add_needy(
        relaxation, _NEEDY, relaxation.capacity if relaxation.source >= 0 else max(FEW_RECEIVERS, 4 * forms.unknowns)
    )


@inline
def _widen_set(relaxation: Relaxation, shortfall: float) -> bool:
    """Take in more receivers, if one outside the working set is short by more than this."""
    forms, worst = relaxation.forms, 0.0
    for i in range(forms.receivers):
        worst = max(worst, 0.0 if relaxation.in_set[i] else relaxation.need[i])
    if worst <= 1 + shortfall or relaxation.rounds >= _MOST_ROUNDS:
        return False
    for i in range(forms.receivers if 4 * relaxation.set_size > 3 * relaxation.capacity else 0):
        if relaxation.in_set[i] and relaxation.need[i] < 0.95 and not (i < forms.users and has_arc(relaxation, i)):
            relaxation.in_set[i], relaxation.set_size = 0, relaxation.set_size - 1
    before = relaxation.set_size
    _add_needy(relaxation, 0.9, 16 + before // 2)
    return relaxation.set_size > before


@shared
def begin_solve(relaxation: Relaxation, level: float, source: int) -> None:
    """Begin at a level, from a frame or from none."""
    relaxation.next_level, relaxation.source, relaxation.iterations, relaxation.rounds = level, source, -1, 0
    _choose_set(relaxation)


@inline
def _begin_round(relaxation: Relaxation) -> bool:
    """Start from the source, unless that holds no solution."""
    conic, frame = relaxation.conic, frame_of(relaxation, max(relaxation.source, 0))
    kept, relaxation.level, relaxation.iterations = frame[conic.blocks * conic.size], relaxation.next_level, 0
    relaxation.is_warm = relaxation.source >= 0 and kept > 0
    power = kept if relaxation.is_warm else min(2 * relaxation.level, relaxation.forms.rough)
    write_program(relaxation, power)
    return start(conic, frame, _WARMTH * relaxation.is_warm, power)


@inline
def _is_accurate(relaxation: Relaxation) -> bool:
    """Say whether the value is known well enough, and clearly stays below the level."""
    conic = relaxation.conic
    error, allowed = (
        conic.duality_gap + conic.infeasibility,
        min(relaxation.accuracy * conic.value, 0.5 * (relaxation.level - conic.value)),
    )
    return (error < allowed and conic.unmet < 0.1) or error < 1e-11 * conic.value


@shared
def advance(relaxation: Relaxation) -> int:
    """Take one iteration. Once a round is over, this sets the bound, and keeps a solution below the level."""
    conic = relaxation.conic
    conic.halt = relaxation.users.halt + (PROVING if relaxation.hurry else WORKING)
    has_moved = (relaxation.iterations >= 0 or _begin_round(relaxation)) and not relaxation.hurry
    has_moved = has_moved and iterate(conic) and relaxation.iterations < _MOST_ITERATIONS
    relaxation.iterations += 1
    if conic.value > _RAY * min(conic.scalar[0], 2 * relaxation.level) and proves_ray(conic, relaxation.level):
        relaxation.bound = relaxation.level
        return SOLVED
    if has_moved and conic.value <= relaxation.level and not _is_accurate(relaxation):
        return GOING
    relaxation.bound = min(prove(conic, _ATTEMPTS), relaxation.level if relaxation.forms.scales else 1e250)
    if relaxation.bound >= relaxation.level:
        return SOLVED
    if has_moved and not _is_accurate(relaxation):
        return GOING
    relaxation.is_stalled = not (has_moved or _is_accurate(relaxation))
    if relaxation.is_stalled and relaxation.is_warm and not relaxation.hurry:
        relaxation.source, relaxation.iterations = -1, -1
        return ROUND_OVER
    keep(conic, frame_of(relaxation, relaxation.target), relaxation.keys)
    frame_of(relaxation, relaxation.target)[conic.blocks * conic.size] *= 1 - relaxation.is_stalled
    _measure_needs(relaxation, conic.primal)
    if relaxation.hurry or not _widen_set(
        relaxation, min(relaxation.accuracy, 0.5 * (1 - conic.value / relaxation.level))
    ):
        return SOLVED
    relaxation.source, relaxation.iterations, relaxation.rounds = relaxation.target, -1, relaxation.rounds + 1
    return ROUND_OVER


@inline
def _level_by_newton(relaxation: Relaxation) -> float:
    """Estimate the level that equals the value. The inverse of the value is about linear in that of the level."""
    forms, conic, fall = relaxation.forms, relaxation.conic, 0.0
    for k in range(forms.users):
        heard = 0.0 if relaxation.standing[k] == OPEN else coupling_at(relaxation, k) * relaxation.other[k]
        fall += kept_multiplier(relaxation, k, TARGET) * heard
        if has_arc(relaxation, k):
            chord = (kept_multiplier(relaxation, k, CONE) + kept_multiplier(relaxation, k, SECANT)) * chord_of(
                relaxation, k
            )[2]
            fall += 0.5 * chord * math.sqrt(noise_at(relaxation, k) + heard)
    value = max(conic.value, relaxation.bound)
    return (value + relaxation.level * fall) / (1 + fall) if relaxation.level < math.inf else 2 * value


@shared
def lower_level(relaxation: Relaxation, tolerance: float, trusts_estimate: bool) -> bool:
    """Begin a solve at another level, unless the least one that the relaxation reaches is known to this tolerance."""
    relaxation.low, relaxation.solves = max(relaxation.low, relaxation.bound), relaxation.solves + 1
    if relaxation.bound < relaxation.level:
        relaxation.high, relaxation.estimate = relaxation.level, _level_by_newton(relaxation)
    low, high, estimate = relaxation.low, relaxation.high, relaxation.estimate
    known = min(high, estimate) if trusts_estimate else high
    if (
        not relaxation.forms.scales
        or known <= low * (1 + tolerance)
        or relaxation.solves > _MOST_SOLVES
        or relaxation.hurry
    ):
        return False
    level = estimate / (1 + 0.4 * tolerance)
    if level <= low * (1 + 0.1 * tolerance):
        level = low * (1 + 0.9 * tolerance) if relaxation.level < estimate else math.sqrt(low) * math.sqrt(high)
    if not level < high / (1 + 0.1 * tolerance):
        level = high / (1 + 0.9 * tolerance)
    begin_solve(relaxation, level, relaxation.target)
    return True


@shared
def solve_alone(relaxation: Relaxation) -> int:
    """Take one iteration on the whole problem's relaxation, and say whether there are more."""
    if relaxation.level == 0:
        begin_solve(relaxation, relaxation.cutoff, -1)
    outcome = advance(relaxation)
    relaxation.low = max(relaxation.low, relaxation.bound if outcome != GOING else 0.0)
    return outcome != SOLVED or (
        relaxation.bound < relaxation.cutoff and lower_level(relaxation, relaxation.accuracy, False)
    )
