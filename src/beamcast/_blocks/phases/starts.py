"""The primal heuristic for phase-only weights: the ascent from many starts, and for levels the tabu search after it."""

import math

from ..._jit.compiler import inline, kernel, overrides
from ..._jit.memory import Floats
from ..._solver.bounds.sectors import unit
from ..._solver.heuristics.multistart import Multistart, refine, try_start, uniform
from ..._solver.heuristics.polish import Polisher, polish
from . import ascent, tabu
from .state import Phases

SILENCE = 1e-60
"""This is added to the least |c|^2, so that phases which silence a user are still a point."""

_MOST_STEPS, _PATIENCE = 3000, 8
_AMBITION = 1.2  # times the best amplitude, which a descent aims at
_ROUGH = 1e-3  # the ascent's tolerance, if its phases are to be rounded
_MOVES, _MOVES_AN_ELEMENT, _MOST_MOVES = 14, 3, 130


@inline
def _take_in(phases: Phases, x: Floats) -> None:
    for n in range(phases.surface.elements):
        phases.re[n], phases.im[n] = unit(x[2 * n], x[2 * n + 1])


@kernel
def _keep_if_better(polisher: Polisher, amplitude: float) -> float:
    """Keep the phases in hand if they are the polish's best, and return the relative gain."""
    phases, before = polisher.phases, polisher.power
    if phases.is_within and 1 / (amplitude * amplitude + SILENCE) < before:
        polisher.power = 1 / (amplitude * amplitude + SILENCE)
        for n in range(phases.surface.elements):
            modulus = phases.surface.modulus[n]
            polisher.x[2 * n], polisher.x[2 * n + 1] = phases.re[n] * modulus, phases.im[n] * modulus
    return before / polisher.power - 1


@inline
def _begin_tabu(polisher: Polisher, rotation: float) -> None:
    phases, polisher.power = polisher.phases, math.inf
    tabu.round_to_levels(phases, rotation)
    phases.moves_left = min(_MOVES + _MOVES_AN_ELEMENT * phases.surface.elements, _MOST_MOVES)
    _keep_if_better(polisher, phases.amplitude)


@overrides(polish)
def polish_phases(polisher: Polisher, tolerance: float, rival: float, budget: int) -> None:
    """Polish by the ascent and tabu search. With levels, stride -1 rounds x as it is, and -2 ascends first."""
    phases, surface = polisher.phases, polisher.phases.surface
    if polisher.stride < 0:
        _take_in(phases, polisher.x)
        if surface.levels and polisher.stride == -1:
            _begin_tabu(polisher, 0.0)
        else:
            polisher.power, phases.moves_left = math.inf, 0
            ascent.begin(phases)
            _keep_if_better(polisher, phases.amplitude)
        polisher.stride = 1
    while polisher.stride:
        polisher.stride, polisher.steps = polisher.stride + 1, polisher.steps + 1
        if phases.moves_left:
            tenure = 1 + polisher.steps * 0.618 % 1 * min(surface.elements * 0.4, 12.0)
            if not _keep_if_better(polisher, tabu.take_move(phases, polisher.power**-0.5, tenure)) > 0:
                phases.moves_left -= 1
            polisher.stride *= phases.moves_left > 0
            polisher.qp.work += 60 + 2 * surface.lead * surface.receivers
        else:
            gain = _keep_if_better(polisher, ascent.take_step(phases))
            is_idle = not gain > (_ROUGH if surface.levels else tolerance) or polisher.power * (1 - 100 * gain) > rival
            phases.idle = phases.idle + 1 if is_idle else 0
            if phases.idle > _PATIENCE * (1 + 3 * (tolerance < 1e-9)) or polisher.stride > _MOST_STEPS:
                if surface.levels:
                    _begin_tabu(polisher, polisher.steps * 0.618 % 1)
                polisher.stride = surface.levels > 0
            polisher.qp.work += 200 + surface.receivers * (120 + 2 * surface.lead) + phases.work
        if polisher.qp.work >= budget and not (surface.levels and polisher.stride and not phases.moves_left):
            return


@inline
def _scatter(multistart: Multistart, x: Floats) -> None:
    """Draw a start that suits random pulls of the users, or is random with few elements; at times near the best."""
    surface, best = multistart.polisher.phases.surface, multistart.incumbent
    near_best = best.power < math.inf and uniform(multistart) < -0.4
    for n in range(2 * surface.elements):
        x[n] = best.x[n] / surface.modulus[n >> 1] if near_best else 0.0
        x[n] += uniform(multistart) if surface.elements < 2 * surface.users else 0.0
    for k in range(surface.users if surface.elements >= 2 * surface.users else 0):
        row = surface.rows + 3 * k * surface.lead
        size = surface.elements / (math.sqrt(surface.users) * surface.reach[k])
        gx, gy = unit(uniform(multistart), uniform(multistart))
        for n in range(surface.elements):
            x[2 * n] += (row[n] * gx + row[surface.lead + n] * gy) * size
            x[2 * n + 1] += (row[n] * gy - row[surface.lead + n] * gx) * size
    multistart.polisher.qp.work += 2 * surface.users * surface.elements


@inline
def _is_promising(multistart: Multistart, x: Floats) -> bool:
    """Say whether a start merits a polish, after a descent if elements are few. Every eighth does regardless."""
    phases, surface, best = multistart.polisher.phases, multistart.users.surface, multistart.incumbent.power
    if surface.elements >= 4 * surface.users or best == math.inf:
        return True
    _take_in(phases, x)
    penalty = ascent.cross_walls(phases, _AMBITION / math.sqrt(best)) * best
    for n in range(surface.elements):
        x[2 * n], x[2 * n + 1] = phases.re[n], phases.im[n]
    multistart.best_penalty = min(multistart.best_penalty * 1.01, penalty)
    multistart.polisher.qp.work += ascent.ROUGH_STEPS * (40 + surface.users * (12 + surface.lead))
    return multistart.starts & 7 == 0 or penalty < 1.25 * multistart.best_penalty


@overrides(try_start)
def try_phases(multistart: Multistart, budget: int) -> None:
    polisher = multistart.polisher
    if polisher.stride == 0:
        multistart.starts += 1
        _scatter(multistart, polisher.x)
        if not _is_promising(multistart, polisher.x):
            return
        polisher.stride = -2
    refine(multistart, budget)
