"""Writing a region's conic program.

The scale s is 1 for the least power. Where limits scale it is the root of the objective, so that all decisions are
cones, and hold whatever the level. A user with an arc has the two sides, and two forms of the chord
Re(conj(m) c) >= cos * need, where need^2 = noise + coupling * other. One is a cone in the means of the other beams. The
other takes the secant of the need over the user's interval, and so sees all of their interference.

A user with several rows has no arc of its own. Each of its rows may have one, with need^2 = |c|^2 in an interval.
"""

import math

from ..._jit.compiler import inline, kernel, shared
from ..._solver.bounds.conic.state import (
    EQUALITY,
    Conic,
    add_constraint,
    add_term,
    add_trace,
    add_vector,
    begin_program,
)
from ..._solver.bounds.sectors import unit
from .elements import add_element
from .relaxation import (
    ARC,
    AT_LEAST,
    AT_MOST,
    CONE,
    OPEN,
    SECANT,
    SIDE_A,
    SIDE_B,
    TARGET,
    UNBOUNDED,
    Relaxation,
    coupling_at,
    has_arc,
    has_interval,
    is_anchor,
    key_of,
    noise_at,
)
from .state import beam_of, row_of


@kernel
def _add_gain(relaxation: Relaxation, receiver: int, own: float, other: float) -> None:
    """Add own times what a receiver gets from its group's beam, and other times what it gets from the rest."""
    forms, first = relaxation.forms, relaxation.vector[receiver]
    if receiver >= forms.room:  # a row, whose interval is about its own gain
        add_term(relaxation.conic, 0, first, other)
        return
    for beam in range(forms.beams):
        for vector in range(first, first + (1 if forms.is_dense else forms.rank[receiver])):
            add_term(relaxation.conic, beam, vector, own if forms.is_own[beam * forms.room + receiver] else other)


@inline
def _add_scale(conic: Conic, beam: int, weight: float) -> None:
    add_term(conic, beam, conic.order - 1, weight)


@kernel
def _add_mean(conic: Conic, beam: int, row: int, shifted: int, x: float, y: float) -> None:
    """Add (x Re c + y Im c) s, from |c + t s|^2 = |c|^2 + |t|^2 s^2 + 2 Re(conj(t) c) s, with t real and imaginary."""
    t = conic.rows[2 * conic.lead * shifted + conic.order - 1]
    add_term(conic, beam, shifted, 0.5 * x / t)
    add_term(conic, beam, shifted + 1, 0.5 * y / t)
    add_term(conic, beam, row, -0.5 * (x + y) / t)
    _add_scale(conic, beam, -0.5 * (x + y) * t)


@inline
def _add_target(relaxation: Relaxation, i: int) -> None:
    """Add a receiver's rows and constraint. One who may be left out needs 1 - z of its target over the noise."""
    forms, conic = relaxation.forms, relaxation.conic
    relaxation.vector[i], relaxation.place[i], square = conic.vectors, conic.constraints, forms.radius[i] ** 2
    if forms.is_dense and forms.rank[i] > 1:
        conic.matrix_of[add_vector(conic, forms.diagonals + 2 * conic.lead * i, 0.0, 0.0)] = i
    else:
        for layer in range(max(forms.rank[i], forms.is_dense)):
            add_vector(conic, forms.split_rows + 2 * conic.lead * (layer * forms.room + i), 0.0, 0.0)
    if i >= forms.users:
        add_constraint(conic, key_of(relaxation, i, TARGET), 1, 0.0 if forms.scales else -square)
        conic.cover[conic.constraints - 1] = (1.0 if forms.scales else forms.rough) / square
        _add_gain(relaxation, i, 0.0, -1.0)
        add_term(conic, conic.blocks, 0, square * forms.scales)
        return
    add_constraint(conic, key_of(relaxation, i, TARGET), 1, square)
    _add_gain(relaxation, i, 1.0, 0.0 if relaxation.standing[i] == OPEN else -coupling_at(relaxation, i))
    if relaxation.standing[i] == OPEN:
        add_term(conic, conic.blocks, conic.scalars, square)
        conic.scalar[conic.scalars], conic.scalars = 0.3, conic.scalars + 1


@inline
def chord_of(relaxation: Relaxation, user: int) -> tuple[float, float, float]:
    """Return the bisector of a user's arc, and the cosine of half its angle."""
    arc = relaxation.arcs + user * ARC
    mx, my = unit(arc[0] + arc[2] + arc[3] - arc[1], arc[1] + arc[3] + arc[0] - arc[2])
    return mx, my, max(min(mx * arc[0] + my * arc[1], mx * arc[2] + my * arc[3]), 0.0)


@inline
def secant_of(relaxation: Relaxation, user: int) -> tuple[float, float]:
    """Return the need at the start of a user's interval, and its slope from there to the end."""
    noise, coupling, interval = (
        noise_at(relaxation, user),
        coupling_at(relaxation, user),
        relaxation.intervals + 2 * user,
    )
    first = math.sqrt(noise + coupling * interval[0])
    is_bounded = interval[1] < UNBOUNDED and coupling > 0
    return first, coupling / (first + math.sqrt(noise + coupling * interval[1])) if is_bounded else 0.0


@kernel
def _add_arc(relaxation: Relaxation, user: int, shifted: int) -> None:
    forms, conic, arc = relaxation.forms, relaxation.conic, relaxation.arcs + user * ARC
    own, row, (mx, my, cosine) = beam_of(forms, user), relaxation.vector[user], chord_of(relaxation, user)
    add_constraint(conic, key_of(relaxation, user, SIDE_A), EQUALITY if is_anchor(arc) else 1, 0.0)
    _add_mean(conic, own, row, shifted, -arc[1], arc[0])
    if not is_anchor(arc):
        add_constraint(conic, key_of(relaxation, user, SIDE_B), 1, 0.0)
        _add_mean(conic, own, row, shifted, arc[3], -arc[2])
        if user >= forms.room:
            return
    key, rate = key_of(relaxation, user, CONE), cosine * math.sqrt(coupling_at(relaxation, user))
    add_constraint(conic, key, 2 * forms.beams, 0.0)
    _add_mean(conic, own, row, shifted, mx, my)
    add_constraint(conic, key + 1, 1, 0.0)
    _add_scale(conic, own, cosine * math.sqrt(noise_at(relaxation, user)))
    for beam in range(forms.beams):
        for part in range(2 * (beam != own)):
            add_constraint(conic, key + 2 * (beam + (beam < own)) + part, 1, 0.0)
            _add_mean(conic, beam, row, shifted, rate * (1 - part), rate * part)


@kernel
def _add_interval(relaxation: Relaxation, user: int, shifted: int) -> None:
    conic, own, low, high = (
        relaxation.conic,
        beam_of(relaxation.forms, user),
        relaxation.intervals[2 * user],
        relaxation.intervals[2 * user + 1],
    )
    if low > 0:
        add_constraint(conic, key_of(relaxation, user, AT_LEAST), 1, 0.0)
        _add_gain(relaxation, user, 0.0, 1.0)
        _add_scale(conic, own, -low)
    if high < UNBOUNDED:
        add_constraint(conic, key_of(relaxation, user, AT_MOST), 1, 0.0)
        _add_gain(relaxation, user, 0.0, -1.0)
        _add_scale(conic, own, high)
    if has_interval(relaxation, user) and has_arc(relaxation, user):
        (mx, my, cosine), (first, slope) = chord_of(relaxation, user), secant_of(relaxation, user)
        add_constraint(conic, key_of(relaxation, user, SECANT), 1, 0.0)
        _add_mean(conic, own, relaxation.vector[user], shifted, mx, my)
        _add_gain(relaxation, user, 0.0, -cosine * slope)
        _add_scale(conic, own, -cosine * first)
        _add_scale(conic, own, cosine * slope * low)


@inline
def _add_decisions(relaxation: Relaxation, user: int, power: float) -> None:
    forms, conic = relaxation.forms, relaxation.conic
    t = forms.reach[row_of(forms, user)] * math.sqrt((1.0 if forms.scales else power) / (forms.beams * forms.unknowns))
    row = forms.split_rows + 2 * conic.lead * row_of(forms, user)
    if user >= forms.room:
        relaxation.vector[user], relaxation.place[user] = add_vector(conic, row, 0.0, 0.0), conic.constraints
    shifted = add_vector(conic, row, t, 0.0)
    add_vector(conic, row, 0.0, t)
    if has_arc(relaxation, user):
        _add_arc(relaxation, user, shifted)
    _add_interval(relaxation, user, shifted)
    relaxation.confining += 1


@inline
def _add_sums(relaxation: Relaxation, is_pinned: bool) -> None:
    """Add that the budget or some limit binds, and that those left out have no more than the spare weight."""
    forms, conic, scalar = relaxation.forms, relaxation.conic, 1
    if is_pinned and forms.receivers > forms.first_limit:
        add_constraint(conic, forms.beams + 1, 1, 0.0)
        add_trace(conic, 1.0)
        add_term(conic, conic.blocks, 0, -1.0)
        for i in range(forms.first_limit, forms.receivers):
            _add_gain(relaxation, i, 0.0, 1 / forms.radius[i] ** 2)
    if conic.scalars > 1:
        add_constraint(conic, forms.beams + 2, 1, -relaxation.spare)
    for k in range(forms.users if conic.scalars > 1 else 0):
        if relaxation.in_set[k] and relaxation.standing[k] == OPEN:
            add_term(conic, conic.blocks, scalar, -relaxation.users.quota.weight[k])
            scalar += 1


@shared
def write_program(relaxation: Relaxation, power: float) -> None:
    """Write the constraints of the working set. `power` is a rough value of the program."""
    forms, is_pinned = relaxation.forms, relaxation.forms.scales != 0 and relaxation.forms.is_spanned != 0
    for i in range(forms.first_limit, forms.receivers):
        is_pinned &= relaxation.in_set[i] != 0
    has_intervals = False
    for k in range(forms.users):
        has_intervals |= has_interval(relaxation, k)
    is_pinned &= has_intervals
    begin_program(relaxation.conic, is_pinned and forms.receivers == forms.first_limit)
    relaxation.confining = 0
    for i in range(forms.receivers):
        relaxation.place[i] = 0
        if relaxation.in_set[i]:
            _add_target(relaxation, i)
            if i < forms.users and has_arc(relaxation, i) and relaxation.confining < relaxation.most_confining:
                _add_decisions(relaxation, i, power)
    for n in range(forms.elements):
        add_element(relaxation, n)
    for slot in range(forms.room, forms.slots):
        relaxation.place[slot], is_confined = 0, has_arc(relaxation, slot) or has_interval(relaxation, slot)
        if is_confined and relaxation.confining < relaxation.most_confining:
            _add_decisions(relaxation, slot, power)
    _add_sums(relaxation, is_pinned)
