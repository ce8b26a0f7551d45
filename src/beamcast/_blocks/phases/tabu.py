"""A tabu search over discrete phases. A move turns one element to a neighbouring level, and then holds it a while."""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.simd import LANES, count_from, greatest, larger, load, pick, smaller, splat, where
from .ascent import least_amplitude
from .state import Phases
from .surface import row_of


@kernel
def round_to_levels(phases: Phases, rotation: float) -> None:
    """Round the phases to the nearest levels, after a common rotation that is measured in levels."""
    surface = phases.surface
    for n in range(surface.elements):
        place = math.atan2(phases.im[n], phases.re[n]) * surface.levels / (2 * math.pi) + rotation
        _set_level(phases, n, int(place + surface.levels + 1.5) - 1)
        phases.free_at[n] = 0.0
    phases.moves, phases.amplitude = 0, least_amplitude(phases)


@inline
def _set_level(phases: Phases, n: int, level: int) -> None:
    level &= phases.surface.levels - 1
    turn = phases.surface.turns + 4 * level
    phases.level[n], phases.re[n], phases.im[n] = level, turn[0], turn[1]


@inline
def _best_move(phases: Phases, record: float) -> tuple[float, int]:
    """Return (least |c|^2, 2 element + whether it turns back). A held element may move only to beat the record."""
    surface, best, moves = phases.surface, splat(-1.0), splat(0.0)
    shrink, sine = surface.turns[4] - 1, surface.turns[5]
    for n in range(0, surface.lead, LANES):
        wr, wi, forth, back = load(phases.re, n), load(phases.im, n), splat(math.inf), splat(math.inf)
        for k in range(surface.users):
            gr, gi = row_of(surface, k, n)
            zr, zi = gr * wr - gi * wi, gr * wi + gi * wr
            re, im, dr, di = zr * shrink + phases.c_re[k], zi * shrink + phases.c_im[k], zi * sine, zr * sine
            forth = smaller((re - dr) * (re - dr) + (im + di) * (im + di), forth)
            back = smaller((re + dr) * (re + dr) + (im - di) * (im - di), back)
        value, element = larger(forth, back), count_from(n)
        value = where(load(phases.free_at, n) > phases.moves, where(value > record, value, -1.0), value)
        value = where(element < surface.elements, value, -1.0)
        moves, best = where(value > best, element * 2.0 + where(back > forth, 1.0, 0.0), moves), larger(value, best)
    return greatest(best), pick(best == greatest(best), moves)


@kernel
def take_move(phases: Phases, record: float, tenure: float) -> float:
    """Take the best move, and return the new least amplitude."""
    surface = phases.surface
    square, move = _best_move(phases, record * record * (1 + 1e-9))
    n, phases.moves = move >> 1, phases.moves + 1
    if square < 0:
        return phases.amplitude
    re, im = phases.re[n], phases.im[n]
    _set_level(phases, n, phases.level[n] + 1 - 2 * (move & 1))
    re, im, phases.free_at[n] = phases.re[n] - re, phases.im[n] - im, phases.moves + tenure
    for k in range(surface.users):
        gr, gi = surface.rows[3 * k * surface.lead + n], surface.rows[(3 * k + 1) * surface.lead + n]
        phases.c_re[k], phases.c_im[k] = phases.c_re[k] + gr * re - gi * im, phases.c_im[k] + gr * im + gi * re
    phases.amplitude = math.sqrt(square)
    return phases.amplitude
