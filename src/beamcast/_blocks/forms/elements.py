"""A surface's elements in the conic program. Element n reflects the unknown y of what falls on it, u = U_n x.

So |y| = |u|. Its interval has the turns that its phase may take, and for their middle m, |y - m u|^2 <= width |u|^2.
"""

import math

from ..._jit.compiler import inline, kernel
from ..._solver.bounds.conic.state import EQUALITY, add_constraint, add_term, add_vector
from .relaxation import SECANT, TARGET, Relaxation, has_interval, key_of

FINEST = 2**16  # the parts of a turn at which continuous phases are split


@inline
def is_element(relaxation: Relaxation, slot: int) -> bool:
    return 0 <= slot - relaxation.forms.first_limit < relaxation.forms.elements


@inline
def ends_of(relaxation: Relaxation, slot: int) -> tuple[float, float]:
    """Return an element's first and last phase, in turns."""
    levels, low, high = relaxation.forms.levels, relaxation.intervals[2 * slot], relaxation.intervals[2 * slot + 1]
    return low, min(high, 1.0) - (1 / levels if levels else 0.0)


@inline
def middle_of(relaxation: Relaxation, slot: int) -> tuple[float, float]:
    first, last = ends_of(relaxation, slot)
    return math.cos(math.pi * (first + last)), math.sin(math.pi * (first + last))


@kernel
def add_element(relaxation: Relaxation, n: int) -> None:
    """Add an element's constraints. Two phases both lie at the width's very distance, and one implies the modulus."""
    forms, conic, slot = relaxation.forms, relaxation.conic, relaxation.forms.first_limit + n
    row, (first, last) = forms.split_rows + 2 * conic.lead * slot, ends_of(relaxation, slot)
    incident, relaxation.place[slot] = add_vector(conic, row, 0.0, 0.0), conic.constraints
    if first < last:
        add_constraint(conic, key_of(relaxation, slot, TARGET), EQUALITY, 0.0)
        add_term(conic, 0, forms.antennas + n, 1.0)
        add_term(conic, 0, incident, -1.0)
    is_pair = (last - first) * forms.levels == 1
    if is_pair or has_interval(relaxation, slot):
        (mx, my), apart = middle_of(relaxation, slot), add_vector(conic, row, 0.0, 0.0)
        out = conic.rows + 2 * conic.lead * apart
        for a in range(forms.antennas):
            out[a], out[conic.lead + a] = (
                my * row[conic.lead + a] - mx * row[a],
                -mx * row[conic.lead + a] - my * row[a],
            )
        out[forms.antennas + n] = 1.0
        add_constraint(conic, key_of(relaxation, slot, SECANT), EQUALITY if is_pair else 1, 0.0)
        add_term(conic, 0, incident, max(4 * math.sin(0.5 * math.pi * (last - first)) ** 2, relaxation.least_width))
        add_term(conic, 0, apart, -1.0)


@inline
def _loss(relaxation: Relaxation, n: int) -> tuple[float, float]:
    """Return the solution's |y|^2, and by how much E[y conj(u)] falls short of that along its best allowed phase."""
    forms, conic, slot = relaxation.forms, relaxation.conic, relaxation.forms.first_limit + n
    row, own = forms.split_rows + 2 * conic.lead * slot, conic.primal + 2 * conic.lead * (forms.antennas + n)
    re = im = 0.0
    for a in range(forms.antennas):
        re += own[a] * row[a] + own[conic.lead + a] * row[conic.lead + a]
        im += own[conic.lead + a] * row[a] - own[a] * row[conic.lead + a]
    (first, last), turn, gain = ends_of(relaxation, slot), math.atan2(im, re) / (2 * math.pi), own[forms.antennas + n]
    apart = turn * forms.levels - math.floor(turn * forms.levels + 0.5)
    along = math.hypot(re, im) * (math.cos(2 * math.pi * apart / forms.levels) if forms.levels else 1.0)
    return gain, (gain - along) * (last - first > (0.0 if forms.levels else 1 / FINEST))


@kernel
def worst_element(relaxation: Relaxation) -> tuple[int, float]:
    """Return the interval of the element that is furthest from a phase, or -1; and all elements' relative loss."""
    forms, worst, chosen, gains, losses = relaxation.forms, 0.0, -1, 1e-300, 0.0
    for n in range(forms.elements):
        gain, loss = _loss(relaxation, n)
        gains, losses = gains + gain, losses + max(loss, 0.0)
        if loss > worst:
            worst, chosen = loss, forms.slots + forms.first_limit + n
    return chosen, losses / gains
