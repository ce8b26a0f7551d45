"""A surface's starts and polishes: rounds of ascent under a growing stiffness.

Discrete phases are first drawn to their levels ever more strongly. Then flips and the beam's own ascent take turns.
"""

import math

from ..._jit.compiler import inline, kernel, overrides
from ..._solver.heuristics.multistart import Multistart, refine, scatter, try_start, uniform
from ..._solver.heuristics.polish import Polisher, polish
from .ascent import least_amplitude, take_round
from .state import Ascent
from .tabu import round_phases, search_flips
from .value import light, listen

_SOFTEST, _STIFF, _STIFFEST, _GROWTH = 0.3, 20.0, 100.0, 2.5  # the first two are over the users
_SOFT_ROUNDS, _SNAPPING_ROUNDS, _MOST_ROUNDS = 3, 7, 80
_FIRST_SNAP, _MOST_FAILURES, _SOFT_STARTS = 0.25, 5, 24
_STEPS, _COARSEST, _FINEST = 36, 1e-4, 1e-11  # of a round, and the gain at which it ends


@kernel
def _keep_if_best(polisher: Polisher, ascent: Ascent) -> bool:
    links, power = ascent.links, (least_amplitude(ascent) * ascent.level) ** -2
    if not power < polisher.power:
        return False
    ascent.failures *= power > polisher.power * (1 - 1e-4)
    scale, polisher.power = math.sqrt(min(power, 1e6) / ascent.power), power
    for i in range(links.antennas + links.elements):
        j = i if i < links.antennas else i - links.antennas + links.near
        polisher.x[2 * i], polisher.x[2 * i + 1] = scale * ascent.x[j], scale * ascent.x[links.lead + j]
    return True


@kernel
def _begin(polisher: Polisher, ascent: Ascent) -> None:
    """Take the beam and the phases of the polisher's point."""
    links, lead, point, x = ascent.links, ascent.links.lead, ascent.point, polisher.x
    for a in range(links.antennas):
        point[a], point[lead + a] = x[2 * a] + 1e-100, x[2 * a + 1]
    light(ascent, point)
    for n in range(links.elements):
        j, y = links.near + n, x + 2 * (links.antennas + n)
        re, im = (
            y[0] * ascent.incident[j] + y[1] * ascent.incident[lead + j],
            y[1] * ascent.incident[j] - y[0] * ascent.incident[lead + j],
        )
        modulus = math.hypot(re, im)
        point[j], point[lead + j] = (re / modulus, im / modulus) if modulus > 0 else (1.0, 0.0)
    is_start, ascent.level, ascent.snap, ascent.rounds, ascent.failures = polisher.stride < -1, 1.0, 0.0, 0, 0
    ascent.is_frozen = links.levels > 0 and not is_start
    if ascent.is_frozen:
        round_phases(ascent)
    listen(ascent, point)
    polisher.power, polisher.explained, polisher.stride = math.inf, 0.0, 1
    if ascent.is_frozen or not links.levels:
        _keep_if_best(polisher, ascent)
    for k in range(links.users):
        ascent.shift[k] = 1 / links.users
    if not is_start:
        ascent.stiffness, ascent.rounds, ascent.rounds_for_all = _STIFF / links.users, _SOFT_ROUNDS, 0
    ascent.level = min(max(least_amplitude(ascent), 1e-3), 1e30)


@inline
def _approach_levels(ascent: Ascent) -> None:
    ascent.snap = max(2 * ascent.snap, _FIRST_SNAP) * (ascent.rounds >= _SOFT_ROUNDS)
    if ascent.rounds >= _SNAPPING_ROUNDS:
        round_phases(ascent)
        ascent.snap, ascent.is_frozen, ascent.rounds = 0.0, 1, _SOFT_ROUNDS


@inline
def _is_settled(polisher: Polisher, ascent: Ascent, gain: float, tolerance: float, rival: float) -> bool:
    """Say whether the rounds have converged, or will clearly stay behind a rival."""
    spread = abs(ascent.mean - least_amplitude(ascent)) + gain
    if spread < 1e-7 and (ascent.mean * ascent.level) ** -2 < polisher.power * (1 + 1e-6):
        polisher.explained = polisher.power
        for k in range(ascent.links.users):
            polisher.multipliers[k] = polisher.power * ascent.weight[k]
    hope = (ascent.mean + 1.5 * gain + 0.05 * spread) * ascent.level
    return not spread > tolerance or ascent.rounds >= _MOST_ROUNDS or hope**-2 > rival


@inline
def _flips_on(polisher: Polisher, ascent: Ascent) -> bool:
    """Go on to other discrete phases, unless the last few have brought nothing."""
    ascent.failures, ascent.rounds = ascent.failures + 1, _SOFT_ROUNDS
    if not ascent.is_frozen or ascent.failures >= _MOST_FAILURES:
        return False
    search_flips(ascent)
    _keep_if_best(polisher, ascent)
    return True


@overrides(polish)
def polish_surface(polisher: Polisher, tolerance: float, rival: float, budget: int) -> None:
    ascent, tolerance = polisher.ascent, max(tolerance, _FINEST)
    if polisher.stride < 0:
        _begin(polisher, ascent)
    while polisher.stride:
        fineness = max(_COARSEST * 0.25**ascent.rounds, 0.02 * tolerance)
        gain = take_round(ascent, _STEPS + 2 * ascent.rounds, fineness, ascent.rounds < ascent.rounds_for_all)
        ascent.stiffness = min(_GROWTH * ascent.stiffness, _STIFFEST / ascent.links.users**0.5)
        if ascent.links.levels and not ascent.is_frozen:
            _approach_levels(ascent)
        else:
            _keep_if_best(polisher, ascent)
            beaten = min(rival, 1.001 * polisher.power) if ascent.is_frozen else rival
            if ascent.rounds >= _SOFT_ROUNDS and _is_settled(polisher, ascent, gain, tolerance, beaten):
                polisher.stride = _flips_on(polisher, ascent)
        polisher.qp.work, ascent.work, polisher.steps = polisher.qp.work + ascent.work, 0, polisher.steps + 1
        if polisher.qp.work >= budget:
            return


@overrides(try_start)
def try_surface(multistart: Multistart, budget: int) -> None:
    """Try one start. Most begin softly, which leads to the best optima, but to few different ones.

    So some begin stiff, and discrete ones may be rounded at once, near the best point or not.
    """
    polisher, ascent = multistart.polisher, multistart.polisher.ascent
    if polisher.stride == 0:
        multistart.starts += 1
        is_rounded = ascent.links.levels > 0 and multistart.starts > 4 and multistart.starts % 3 > 0
        is_stiff = is_rounded or (multistart.starts > _SOFT_STARTS and multistart.starts % 3 > 0)
        scatter(multistart, polisher.x, 0.7 if is_rounded and multistart.starts % 3 == 1 else 1.0)
        ascent.stiffness = _SOFTEST * 3 ** uniform(multistart) / ascent.links.users
        polisher.stride, ascent.rounds_for_all = -1 if is_stiff else -2, 2 * (multistart.starts % 4) * (not is_stiff)
    refine(multistart, budget)
