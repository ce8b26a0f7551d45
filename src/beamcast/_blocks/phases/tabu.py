"""A tabu search over discrete phases. A move turns one element to a neighbouring level, and then holds it a while."""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.simd import LANES, Vector, count_from, greatest, larger, load, pick, smaller, splat, where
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
def _see(square: Vector, least: Vector, strain: Vector, scale: float) -> tuple[Vector, Vector]:
    ratio = scale / (square + 0.05 * scale)
    return smaller(square, least), strain + (ratio * ratio) * (ratio * ratio)


@inline
def _merit(least: Vector, strain: Vector, is_held: Vector, record: float) -> Vector:
    """Rank first the moves that beat the record, and then the others, by how little they strain the users."""
    return where(least > record, 1.0 + least / (record + 1e-200), where(is_held, -1.0, 1.0 / (1.0 + strain)))


@inline
def _best_move(phases: Phases, record: float) -> int:
    """Return 2 element + whether it turns back, or -1. The strain, sum |c|^-8, sees more than the least |c| does."""
    surface, best, moves = phases.surface, splat(-1.0), splat(-1.0)
    shrink, sine, scale = surface.turns[4] - 1, surface.turns[5], record + 1e-6 * surface.typical**2
    for n in range(0, surface.lead, LANES):
        wr, wi, forth, back = load(phases.re, n), load(phases.im, n), splat(math.inf), splat(math.inf)
        forth_strain = back_strain = splat(0.0)
        for k in range(surface.users):
            gr, gi = row_of(surface, k, n)
            zr, zi = gr * wr - gi * wi, gr * wi + gi * wr
            re, im, dr, di = zr * shrink + phases.c_re[k], zi * shrink + phases.c_im[k], zi * sine, zr * sine
            forth, forth_strain = _see((re - dr) * (re - dr) + (im + di) * (im + di), forth, forth_strain, scale)
            back, back_strain = _see((re + dr) * (re + dr) + (im - di) * (im - di), back, back_strain, scale)
        is_held, element = load(phases.free_at, n) > phases.moves, count_from(n)
        forth, back = _merit(forth, forth_strain, is_held, record), _merit(back, back_strain, is_held, record)
        value = where(element < surface.elements, larger(forth, back), -1.0)
        moves, best = where(value > best, element * 2.0 + where(back > forth, 1.0, 0.0), moves), larger(value, best)
    return pick(best == greatest(best), moves)


@kernel
def take_move(phases: Phases, record: float, tenure: float) -> float:
    """Take the best move, and return the new least amplitude."""
    surface = phases.surface
    move, square = _best_move(phases, record * record * (1 + 1e-9)), math.inf
    n, phases.moves = move >> 1, phases.moves + 1
    if move < 0:
        return phases.amplitude
    re, im = phases.re[n], phases.im[n]
    _set_level(phases, n, phases.level[n] + 1 - 2 * (move & 1))
    re, im, phases.free_at[n] = phases.re[n] - re, phases.im[n] - im, phases.moves + tenure
    for k in range(surface.users):
        gr, gi = surface.rows[3 * k * surface.lead + n], surface.rows[(3 * k + 1) * surface.lead + n]
        phases.c_re[k], phases.c_im[k] = phases.c_re[k] + gr * re - gi * im, phases.c_im[k] + gr * im + gi * re
        square = min(square, phases.c_re[k] ** 2 + phases.c_im[k] ** 2)
    phases.amplitude = math.sqrt(square)
    return phases.amplitude
