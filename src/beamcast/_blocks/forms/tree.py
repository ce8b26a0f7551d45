"""The forms' tree. A subject is a slot, whose phase is split, or its interval, counted on from the slots.

Each beam's phase is free, so the first of its slots to be split becomes its anchor.
"""

import math

from ..._jit.compiler import inline, overrides
from ..._jit.memory import Floats
from ..._solver.bounds.sectors import unit
from ..._solver.branching.decisions import ANCHOR, DECISION, INTERVAL, SECTOR, TAG_BITS
from ..._solver.branching.split import split_arc, split_sector
from ..._solver.dive.state import Dive
from ..._solver.dive.tree import branch, child_rays, close_split, enter_child, enter_top, next_rays
from .elements import is_element
from .relaxation import ARC, UNBOUNDED, Relaxation, coupling_at, has_arc, noise_at
from .state import beam_of, row_of

_HEADROOM = 1.15  # of the first split of an interval, above the need that the solution has


@inline
def _decide(relaxation: Relaxation, subject: int, rays: Floats) -> None:
    """Give a subject the arc between two rays, or the interval between their first numbers."""
    forms = relaxation.forms
    if subject >= forms.slots:
        interval = relaxation.intervals + 2 * (subject - forms.slots)
        interval[0], interval[1] = rays[0], rays[2]
        return
    relaxation.confined[beam_of(forms, subject)] -= has_arc(relaxation, subject)
    for i in range(ARC):
        relaxation.arcs[subject * ARC + i] = rays[i]
    relaxation.confined[beam_of(forms, subject)] += has_arc(relaxation, subject)


@overrides(enter_top)
def enter_region(dive: Dive) -> None:
    relaxation, decisions = dive.relaxation, dive.orders.decisions
    for k in range(relaxation.forms.slots):
        relaxation.arcs[k * ARC] = relaxation.arcs[k * ARC + 1] = relaxation.intervals[2 * k] = 0.0
        relaxation.intervals[2 * k + 1], relaxation.confined[min(k, relaxation.forms.beams - 1)] = UNBOUNDED, 0
    for i in range(0, dive.orders.decision_count * DECISION, DECISION):
        if int(decisions[i]) in (SECTOR, ANCHOR, INTERVAL):
            _decide(relaxation, int(decisions[i + 1]), decisions + (i + 2))


@inline
def _split_interval(relaxation: Relaxation, user: int, rays: Floats) -> int:
    """Split between the middle of the needs and the solution's own, or a little above that if there is no middle."""
    noise, coupling = noise_at(relaxation, user), coupling_at(relaxation, user)
    low, high = relaxation.intervals[2 * user], relaxation.intervals[2 * user + 1]
    need = math.sqrt(noise + coupling * min(max(relaxation.other[user], low), high))
    if high < UNBOUNDED:
        need = 0.5 * need + 0.25 * (math.sqrt(noise + coupling * low) + math.sqrt(noise + coupling * high))
    middle = ((need if high < UNBOUNDED else _HEADROOM * need) ** 2 - noise) / coupling
    if is_element(relaxation, user):  # whose turns are halved
        middle = 0.5 * (low + min(high, 1.0))
    rays[0], rays[1], rays[2], rays[3], rays[4], rays[5] = low, 0.0, middle, 0.0, high, 0.0
    return 2 if low < middle < high else 0


@overrides(branch)
def split_subject(dive: Dive) -> int:
    relaxation, user, rays, tags = (
        dive.relaxation,
        dive.node.user,
        next_rays(dive),
        dive.path.tags + (dive.path.depth + 1),
    )
    forms, tags[0] = relaxation.forms, SECTOR
    if user >= forms.slots:
        tags[0] = INTERVAL | INTERVAL << TAG_BITS
        return _split_interval(relaxation, user - forms.slots, rays)
    if not relaxation.confined[beam_of(forms, user)]:
        tags[0], rays[0], rays[1], rays[2], rays[3] = ANCHOR, 1.0, 0.0, 1.0, 0.0
        return 1
    at = beam_of(forms, user) * forms.room + row_of(forms, user)
    ux, uy = unit(relaxation.re[at], relaxation.im[at])
    if has_arc(relaxation, user):
        return split_sector(relaxation.arcs + user * ARC, ux, uy, -1.0, rays)
    return split_arc(ux, uy, -1.0, rays)


@overrides(enter_child)
def enter_decision(dive: Dive, child: int) -> None:
    relaxation, subject = dive.relaxation, dive.path.user[dive.path.depth]
    saved, user = relaxation.saved + dive.path.depth * ARC, subject - relaxation.forms.slots
    for i in range(ARC if child == 0 else 0):
        saved[i] = relaxation.arcs[subject * ARC + i] if user < 0 else relaxation.intervals[2 * user + (i >> 1)]
    _decide(relaxation, subject, child_rays(dive, child))


@overrides(close_split)
def take_back(dive: Dive) -> None:
    _decide(dive.relaxation, dive.path.user[dive.path.depth], dive.relaxation.saved + dive.path.depth * ARC)
