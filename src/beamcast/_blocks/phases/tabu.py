"""A tabu search over discrete phases. A move turns one element to a neighbouring level, and then holds it a while."""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.simd import LANES, Vector, count_from, greatest, larger, load, pick, smaller, splat, where
from .state import Phases, allowed, is_served, least_amplitude, rank_users
from .surface import Surface, row_of

_BLUR = 2.0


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
def _see_limit(surface: Surface, k: int, square: Vector, least: Vector, strain: Vector) -> tuple[Vector, Vector]:
    """A limit strains as a user does at its edge, which is blurred by the size of a move."""
    most = allowed(surface, k) ** 2
    ratio = square / (most + _BLUR * (1 - surface.turns[4]) * (surface.reach[k] / surface.elements) ** 2)
    return where(square > most, -1.0, least), strain + ratio * ratio


@inline
def _after_turns(phases: Phases, k: int, n: int, wr: Vector, wi: Vector) -> tuple[Vector, Vector]:
    """Return |c_k|^2 after each of eight weights turns one level ahead, and one back."""
    (gr, gi), shrink, sine = row_of(phases.surface, k, n), phases.surface.turns[4] - 1, phases.surface.turns[5]
    zr, zi = gr * wr - gi * wi, gr * wi + gi * wr
    re, im, dr, di = zr * shrink + phases.c_re[k], zi * shrink + phases.c_im[k], zi * sine, zr * sine
    return (re - dr) * (re - dr) + (im + di) * (im + di), (re + dr) * (re + dr) + (im - di) * (im - di)


@inline
def _merit(least: Vector, strain: Vector, is_held: Vector, record: float) -> Vector:
    """Rank first the moves that beat the record, and then the others, by how little they strain the users."""
    return where(least > record, 1.0 + least / (record + 1e-200), where(is_held, -1.0, 1.0 / (1.0 + strain)))


@inline
def _best_move(phases: Phases, record: float) -> int:
    """Return 2 element + whether it turns back, or -1. The strain, sum |c|^-8, sees more than the least |c| does."""
    surface, best, moves = phases.surface, splat(-1.0), splat(-1.0)
    scale = record + 1e-6 * surface.typical**2
    for n in range(0, surface.lead, LANES):
        wr, wi, forth, back = load(phases.re, n), load(phases.im, n), splat(math.inf), splat(math.inf)
        forth_strain = back_strain = splat(0.0)
        for k in range(surface.users):
            if not surface.quota.spare or is_served(phases, k):
                ahead, behind = _after_turns(phases, k, n, wr, wi)
                forth, forth_strain = _see(ahead, forth, forth_strain, scale)
                back, back_strain = _see(behind, back, back_strain, scale)
        for k in range(surface.users, surface.receivers):
            ahead, behind = _after_turns(phases, k, n, wr, wi)
            forth, forth_strain = _see_limit(surface, k, ahead, forth, forth_strain)
            back, back_strain = _see_limit(surface, k, behind, back, back_strain)
        is_held, element = load(phases.free_at, n) > phases.moves, count_from(n)
        forth, back = _merit(forth, forth_strain, is_held, record), _merit(back, back_strain, is_held, record)
        value = where(element < surface.elements, larger(forth, back), -1.0)
        moves, best = where(value > best, element * 2.0 + where(back > forth, 1.0, 0.0), moves), larger(value, best)
    return pick(best == greatest(best), moves)


@kernel
def take_move(phases: Phases, record: float, tenure: float) -> float:
    """Take the best move, and return the new least amplitude."""
    surface = phases.surface
    move = _best_move(phases, record * record * (1 + 1e-9))
    n, phases.moves = move >> 1, phases.moves + 1
    if move < 0:
        return phases.amplitude
    re, im = phases.re[n], phases.im[n]
    _set_level(phases, n, phases.level[n] + 1 - 2 * (move & 1))
    re, im, phases.free_at[n] = phases.re[n] - re, phases.im[n] - im, phases.moves + tenure
    for k in range(surface.receivers):
        gr, gi = surface.rows[3 * k * surface.lead + n], surface.rows[(3 * k + 1) * surface.lead + n]
        phases.c_re[k], phases.c_im[k] = phases.c_re[k] + gr * re - gi * im, phases.c_im[k] + gr * im + gi * re
    phases.amplitude = rank_users(phases)
    return phases.amplitude
