"""A tabu search on discrete phases, for a fixed beam. A flip turns one element by one level, to lower sum a^-8."""

import math

from ..._jit.compiler import inline, kernel, shared
from ..._jit.halting import halt_if
from ..._jit.simd import LANES, count_from, greatest, larger, load, pick, splat, where
from ..._solver.layout import copy
from .state import Ascent
from .value import listen, times

_MOST_FLIPS, _PATIENCE = 2000, 40


@shared
def round_phases(ascent: Ascent) -> None:
    links, point = ascent.links, ascent.point
    for j in range(links.near, links.near + links.elements):
        step = 2 * math.pi / links.levels
        angle = step * math.floor(math.atan2(point[links.lead + j], point[j]) / step + 0.5)
        point[j], point[links.lead + j] = math.cos(angle), math.sin(angle)
    ascent.work += 40 * links.elements


@kernel
def _best_flip(ascent: Ascent, re: float, im: float, flips: int) -> tuple[int, float]:
    """Return the free element that does best by a turn of 1 + re + i im, and the inverse of the merit then."""
    links, lead, best, chosen = ascent.links, ascent.links.lead, splat(0.0), splat(0.0)
    unit = ascent.power * ascent.level**2
    for j in range(links.near, lead, LANES):
        (dr, di), merit = times(ascent.x, j, lead, splat(re), splat(im)), splat(1e-100)
        for k in range(links.users):
            if ascent.is_live[k]:
                gain = splat(1e-30 * unit)
                for row in range(k * links.layers, (k + 1) * links.layers):
                    cr, ci = times(links.rows + 2 * lead * row, j, lead, dr, di)
                    cr, ci = cr + ascent.c[2 * row], ci + ascent.c[2 * row + 1]
                    gain += cr * cr + ci * ci
                square = (unit / gain) * (unit / gain)
                merit += square * square
        score = where(load(ascent.tabu, j) > flips, 0.0, 1.0 / merit)
        chosen, best = where(score > best, count_from(j), chosen), larger(score, best)
    ascent.work += 30 + links.users * links.layers * lead // 2
    return pick(best == greatest(best), chosen), greatest(best)


@inline
def _flip(ascent: Ascent, j: int, re: float, im: float) -> None:
    links, lead, x, point = ascent.links, ascent.links.lead, ascent.x, ascent.point
    dr, di = x[j] * re - x[lead + j] * im, x[j] * im + x[lead + j] * re
    for row in range(links.users * links.layers):
        ar, ai = links.rows[2 * lead * row + j], links.rows[2 * lead * row + lead + j]
        ascent.c[2 * row], ascent.c[2 * row + 1] = (
            ascent.c[2 * row] + ar * dr - ai * di,
            ascent.c[2 * row + 1] + ar * di + ai * dr,
        )
    x[j], x[lead + j] = x[j] + dr, x[lead + j] + di
    point[j], point[lead + j] = point[j] * (1 + re) - point[lead + j] * im, point[j] * im + point[lead + j] * (1 + re)


@inline
def _least_gain(ascent: Ascent) -> float:
    links, least = ascent.links, math.inf
    for k in range(links.users):
        gain = 0.0
        for part in range(2 * k * links.layers, 2 * (k + 1) * links.layers):
            gain += ascent.c[part] ** 2
        least = min(least, gain) if ascent.is_live[k] else least
    return least


@shared
def search_flips(ascent: Ascent) -> None:
    """Move to the other phases with the best least amplitude that the search meets, even if these were better."""
    links, lead, best, last_gain = ascent.links, ascent.links.lead, -1.0, 0
    re, im = math.cos(2 * math.pi / links.levels) - 1, math.sin(2 * math.pi / links.levels)
    for j in range(lead):
        ascent.tabu[j] = 0.0 if links.near <= j < links.near + links.elements else math.inf
    copy(ascent.trial, ascent.point, 2 * lead)
    for flips in range(_MOST_FLIPS):
        halt_if(ascent.users.halt)
        j, score = _best_flip(ascent, re, im, flips)
        other, rival = _best_flip(ascent, re, -im, flips) if links.levels > 2 else (0, 0.0)
        if not max(score, rival) > 0 or flips > last_gain + min(_PATIENCE, 2 * links.elements):
            break
        j, sign = (j, 1.0) if score >= rival else (other, -1.0)
        _flip(ascent, j, re, sign * im)
        ascent.tabu[j] = flips + 2 + min(links.elements // 4, 4) + (flips * 7 + j) % min(links.elements // 3 + 1, 5)
        gain = _least_gain(ascent)
        if gain > best:
            best, last_gain = gain, flips
            copy(ascent.trial, ascent.point, 2 * lead)
    copy(ascent.point, ascent.trial, 2 * lead)
    round_phases(ascent)
    listen(ascent, ascent.point)
