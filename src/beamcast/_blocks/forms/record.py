"""Writing down the forms' multipliers, for a certificate.

A record is one run of numbers: how many receivers follow, the budget's multiplier, and each beam's corner. A receiver
has its index, mu, eta, the multipliers of its sides, cone and secant, and each beam's pull. A limit has only mu,
and a row has none.
"""

import math

from ..._jit.compiler import inline, overrides
from ..._jit.memory import Floats
from ..._solver.bounds.conic.state import BUDGET
from ..._solver.dive.ladder import write_terms
from ..._solver.dive.state import TERM_RECORD, Dive
from .elements import middle_of
from .program import chord_of, secant_of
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
    Relaxation,
    coupling_at,
    key_of,
)
from .state import beam_of

MU, ETA, Y_A, Y_B, Y_CONE, Y_SECANT, PULLS = range(1, 8)


@inline
def _write_cuts(relaxation: Relaxation, user: int, i: int, out: Floats) -> None:
    """Add the constraints after a user's target. A certificate's chord has the normal a + b."""
    conic, arc, first = relaxation.conic, relaxation.arcs + user * ARC, key_of(relaxation, user, TARGET)
    length, cosine = math.sqrt((arc[0] + arc[2]) ** 2 + (arc[1] + arc[3]) ** 2), chord_of(relaxation, user)[2]
    while i < conic.constraints and first < conic.key[i] < first + relaxation.stride:
        kind, y = conic.key[i] - first, conic.multiplier[i]
        if kind in (SIDE_A, SIDE_B):
            out[Y_B if kind == SIDE_B or y < 0 else Y_A] = abs(y)
        elif kind in (CONE, SECANT):
            out[Y_CONE if kind == CONE else Y_SECANT] = y / length
            out[ETA] += (kind == SECANT) * y * cosine * secant_of(relaxation, user)[1]
        elif kind in (AT_LEAST, AT_MOST):
            out[ETA] += y if kind == AT_MOST else -y
        elif kind > CONE + 1:
            part = kind - CONE - 2 * (kind - CONE < 2 * beam_of(relaxation.forms, user) + 2)
            out[PULLS + part] = -y * cosine * math.sqrt(coupling_at(relaxation, user))
        i += 1


@inline
def _write_element(relaxation: Relaxation, slot: int, out: Floats, budget: float) -> None:
    """Write the multipliers of |y|^2 - |u|^2, which the budget has too, and of the width, with its middle."""
    conic = relaxation.conic
    for j in range(PULLS + 2):
        out[j] = 0.0
    out[0], out[MU], (out[Y_A], out[Y_B]) = slot, budget, middle_of(relaxation, slot)
    for i in range(relaxation.place[slot], min(relaxation.place[slot] + 2, conic.constraints)):
        out[MU] -= conic.multiplier[i] * (conic.key[i] == key_of(relaxation, slot, TARGET))
        out[ETA] += conic.multiplier[i] * (conic.key[i] == key_of(relaxation, slot, SECANT))


@overrides(write_terms)
def write_multipliers(dive: Dive) -> float:
    relaxation, conic, forms = dive.relaxation, dive.relaxation.conic, dive.relaxation.forms
    head, width, pin = dive.log.terms + dive.log.term_count * TERM_RECORD, PULLS + 2 * forms.beams, 0.0
    for i in range(conic.constraints):
        pin += conic.multiplier[i] * (conic.key[i] == forms.beams + 1)
    head[0], head[1], length = 0.0, conic.multiplier[BUDGET] + conic.shift - pin, 2 + forms.beams
    for beam in range(forms.beams):
        head[2 + beam] = conic.corners[beam]
    for i in range(forms.receivers):
        if relaxation.place[i]:
            out, mu = head + length, conic.multiplier[relaxation.place[i]]
            for j in range(width):
                out[j] = 0.0
            out[0], out[MU], head[0], length = (
                i,
                mu - (pin / forms.radius[i] ** 2 if i >= forms.users else 0.0),
                head[0] + 1,
                length + width,
            )
            if i < forms.users and relaxation.standing[i] != OPEN:
                out[ETA] = mu * coupling_at(relaxation, i) * (1 - 8e-15)  # so that the checker's own product is no less
                _write_cuts(relaxation, i, relaxation.place[i] + 1, out)
    for slot in range(forms.room, forms.slots):
        if relaxation.place[slot]:
            out = head + length
            for j in range(width):
                out[j] = 0.0
            out[0], head[0], length = slot, head[0] + 1, length + width
            _write_cuts(relaxation, slot, relaxation.place[slot], out)
    for slot in range(forms.first_limit, forms.first_limit + forms.elements):
        _write_element(relaxation, slot, head + length, head[1])
        head[0], length = head[0] + 1, length + width
    for j in range(length, length + TERM_RECORD):
        head[j] = 0.0
    dive.log.term_count += (length + TERM_RECORD - 1) // TERM_RECORD
    return relaxation.bound
