"""Whom to branch on, from the solution of the forms' relaxation."""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.simd import LANES, store
from ..._solver.bounds.conic.state import corner_of
from .elements import worst_element
from .program import chord_of, secant_of
from .relaxation import ARC, CONE, GONE, OPEN, SECANT, TARGET, Relaxation, coupling_at, has_arc, is_anchor, noise_at
from .rounds import kept_multiplier, measure_rows
from .state import hear

_NEGLIGIBLE = 0.01  # of the room below the cutoff
_ELEMENTS_FIRST, _BEAM_FIRST = 0.02, 4.0  # fitted to node counts
_CONFINED_BONUS, _LEAST_WEIGHT = 1.5, 0.3  # the last is a share of the mean weight


@kernel
def take_mean(relaxation: Relaxation) -> None:
    """Set the point to the solution's mean, for a unit of s, and measure it."""
    forms, conic, n = relaxation.forms, relaxation.conic, relaxation.forms.unknowns
    for beam in range(forms.beams):
        column, scale = conic.primal + (beam * conic.size + n), conic.primal[corner_of(conic, beam)]
        for a in range(n):
            relaxation.point[2 * (beam * n + a)] = column[2 * a * conic.lead] / scale
            relaxation.point[2 * (beam * n + a) + 1] = column[(2 * a + 1) * conic.lead] / scale
    for k in range(0, forms.room if forms.antennas else forms.users, LANES):
        own, other = hear(forms, k, relaxation.point, relaxation.re, relaxation.im)
        store(relaxation.mean_own, k, own)
        store(relaxation.mean_other, k, other)


@inline
def _need(relaxation: Relaxation, user: int, other: float) -> float:
    return math.sqrt(noise_at(relaxation, user) + coupling_at(relaxation, user) * other)


@kernel
def worst_undecided(relaxation: Relaxation, room: float) -> int:
    """Return the user who may be left out whose target the solution misses most, or -1 if it meets them all."""
    worst, chosen = 0.0, -1
    for k in range(relaxation.forms.users):
        need = _need(relaxation, k, relaxation.other[k])
        shortfall = need - math.sqrt(relaxation.own[k])
        if relaxation.standing[k] == OPEN and shortfall > max(worst, _NEGLIGIBLE * room * need):
            worst, chosen = shortfall, k
    return chosen


@inline
def _weigh_users(relaxation: Relaxation) -> float:
    """Write each user's price for a unit of need^2, and return their mean."""
    total = 0.0
    for k in range(relaxation.forms.users):
        chord = kept_multiplier(relaxation, k, CONE) + kept_multiplier(relaxation, k, SECANT)
        relaxation.score[k] = kept_multiplier(relaxation, k, TARGET) + 0.5 * chord / _need(
            relaxation, k, relaxation.other[k]
        )
        total += relaxation.score[k]
    return total / relaxation.forms.users


@inline
def _gaps(relaxation: Relaxation, user: int, need: float) -> tuple[float, float]:
    """Return how much of a confined user's need is lost to its arc's width, and how much to its interval's."""
    first, slope = secant_of(relaxation, user)
    secant = first + slope * (relaxation.other[user] - relaxation.intervals[2 * user])
    by_arc = 0.0 if is_anchor(relaxation.arcs + user * ARC) else need * (1 - chord_of(relaxation, user)[2])
    return by_arc, need - max(secant, _need(relaxation, user, relaxation.mean_other[user]))


@kernel
def _choose_row(relaxation: Relaxation, first: int, end: int, step: int) -> int:
    """Return the phase or the gain of the row whose mean is furthest short of its gain."""
    forms, best, chosen = relaxation.forms, 0.0, -1
    measure_rows(relaxation, first, end, step)
    for row in range(first, end, step):
        slot, is_new = forms.room + row, relaxation.place[forms.room + row] == 0
        variance = relaxation.other[slot] - relaxation.re[row] ** 2 - relaxation.im[row] ** 2
        if variance * (1.0 if is_new else _CONFINED_BONUS) > best and not (is_new and _is_full(relaxation)):
            best, chosen = variance * (1.0 if is_new else _CONFINED_BONUS), slot
    if chosen < 0 or not (has_arc(relaxation, chosen) or relaxation.confined[0]):
        return chosen
    if not has_arc(relaxation, chosen):
        return chosen if relaxation.intervals[2 * chosen] > 0 else forms.slots + chosen
    by_arc, by_interval = _gaps(relaxation, chosen, math.sqrt(relaxation.other[chosen]))
    return chosen if by_arc >= by_interval else forms.slots + chosen


@inline
def _is_full(relaxation: Relaxation) -> bool:
    return relaxation.confining == relaxation.most_confining


@kernel
def _choose_on_surface(relaxation: Relaxation, user: int, room: float) -> int:
    """Choose between this user's subject, the beam and an element, by the share of the amplitudes that each explains.

    With the users' phases and the beam confined, continuous phases are all but decided, however many they are.
    """
    forms, (element, by_elements) = relaxation.forms, worst_element(relaxation)
    if element >= 0 and (forms.levels or forms.layers > 1) and by_elements > _ELEMENTS_FIRST * room:
        return element
    first, by_users, gains, means = forms.first_limit + forms.elements, 0.0, 0.0, 0.0
    antenna = _choose_row(relaxation, first, first + forms.antennas, 1)
    for row in range(first, first + forms.antennas):
        gains, means = gains + relaxation.other[forms.room + row], means + relaxation.mean_other[row]
    for k in range(forms.users):
        if relaxation.standing[k] != GONE:
            by_users = max(by_users, 1 - math.sqrt(relaxation.mean_own[k]) / forms.radius[k])
    by_beam = 1 - math.sqrt(means / gains)
    if antenna >= 0 and by_beam > max(_BEAM_FIRST * by_users * (user >= 0), _NEGLIGIBLE * room):
        return antenna
    return user if user >= 0 or by_elements < _NEGLIGIBLE * room else element


@kernel
def choose_subject(relaxation: Relaxation, room: float) -> int:
    """Return the phase or the interference of the user whom the mean serves worst for its price; or -1."""
    forms, best, chosen = relaxation.forms, 0.0, -1
    floor = _LEAST_WEIGHT * _weigh_users(relaxation)
    for k in range(forms.users):
        need = _need(relaxation, k, relaxation.other[k])
        shortfall, subject, bonus = need - math.sqrt(relaxation.mean_own[k]), k, 1.0
        if has_arc(relaxation, k):
            by_arc, by_interval = _gaps(relaxation, k, need)
            shortfall, bonus = min(shortfall, by_arc + by_interval), _CONFINED_BONUS
            subject = k if by_arc >= by_interval else forms.slots + k
        elif relaxation.standing[k] == GONE or (_is_full(relaxation) and forms.rank[k] == 1):
            continue
        score = shortfall * math.sqrt(relaxation.score[k] + floor) * bonus
        if shortfall > _NEGLIGIBLE * room * need and score > best:
            best, chosen = score, subject
    if 0 <= chosen < forms.users and forms.rank[chosen] > 1:
        chosen = _choose_row(relaxation, chosen, forms.rank[chosen] * forms.room, forms.room)
    return _choose_on_surface(relaxation, chosen, room) if forms.antennas else chosen
