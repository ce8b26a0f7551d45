"""One round of the method of multipliers: limited-memory BFGS steps on the beam and all phases together."""

import math

from ..._jit.compiler import inline, kernel, shared
from ..._jit.halting import halt_if
from ..._jit.ranks import largest_but
from ..._jit.simd import LANES, load, root, splat, store, total
from ..._solver.layout import combine, copy, dot
from .state import MEMORY, Ascent
from .value import form_pull, form_slope, listen, put, times, value_at

_MOST_BACKTRACKS, _FLATTEST = 20, 0.2  # the last is a share of the elements' mean curvature


@kernel
def least_amplitude(ascent: Ascent) -> float:
    """Return that of the users who must be served. This leaves the inverses in `need`."""
    worst = 0.0
    for k in range(ascent.links.users):
        ascent.need[k] = 1 / ascent.amplitude[k]
        worst = max(worst, ascent.need[k])
    return 1 / (largest_but(ascent.users.quota, ascent.need, 1.0) if ascent.users.spare else worst)


@inline
def _normalise(ascent: Ascent, aims_at_all: bool) -> None:
    """Bring x and the amplitudes to a size of 1, and choose the users to aim at."""
    links, lead, point = ascent.links, ascent.links.lead, ascent.point
    for j in range(0, lead, LANES):
        re, im = load(point, j), load(point, lead + j)
        scale = 1.0 / (root(re * re + im * im + 1e-300) if j >= links.near else splat(math.sqrt(ascent.power)))
        put(point, j, lead, (re * scale, im * scale))
    listen(ascent, point)
    least, typical = least_amplitude(ascent), 0.0
    for k in range(links.users):
        ascent.is_live[k] = aims_at_all or ascent.need[k] * least <= 1 + 1e-15
        typical += ascent.shift[k] * min(ascent.amplitude[k], 1.0 if not ascent.rounds else 10.0)
    ascent.level *= max(least, typical if ascent.rounds else 0.0, 1e-2)


@inline
def _choose_metric(ascent: Ascent) -> None:
    """An angle's curvature is about what its element adds to the value."""
    links, lead, sums = ascent.links, ascent.links.lead, splat(1e-100)
    form_pull(ascent)
    for j in range(links.near, lead, LANES):
        re, im = times(ascent.pull, j, lead, load(ascent.x, j), load(ascent.x, lead + j))
        store(ascent.curvature, j, root(re * re + im * im))
        sums += load(ascent.curvature, j)
    floor = _FLATTEST * total(sums) / (links.elements + 1)
    for j in range(0, ascent.size, LANES):
        if links.near <= j < lead:
            store(ascent.metric, j, (1.0 - ascent.is_frozen) / (load(ascent.curvature, j) * (1 + ascent.snap) + floor))
        else:
            store(ascent.metric, j, 1 / ascent.mean)


@inline
def _find_direction(ascent: Ascent, count: int, scale: float) -> None:
    """Apply the estimate of the inverse Hessian from so many pairs, by the two-loop recursion."""
    size, direction = ascent.size, ascent.direction
    copy(direction, ascent.slope, size)
    for pair in range(count - 1, max(count - MEMORY, 0) - 1, -1):
        i = pair % MEMORY
        ascent.shares[i] = dot(ascent.steps + i * size, direction, size) / ascent.products[i]
        combine(direction, 1.0, direction, -ascent.shares[i], ascent.changes + i * size, size)
    for j in range(0, size, LANES):
        store(direction, j, load(direction, j) * load(ascent.metric, j) * scale)
    for pair in range(max(count - MEMORY, 0), count):
        i = pair % MEMORY
        share = ascent.shares[i] - dot(ascent.changes + i * size, direction, size) / ascent.products[i]
        combine(direction, 1.0, direction, share, ascent.steps + i * size, size)
    ascent.work += min(count, MEMORY) * (20 + size // 2)


@inline
def _move(ascent: Ascent, length: float) -> None:
    """Set the trial point. A phase turns by (1 + i t / 2) / (1 - i t / 2), which keeps its modulus."""
    lead, point, direction = ascent.links.lead, ascent.point, ascent.direction
    for j in range(0, ascent.links.near, LANES):
        re, im = load(direction, j) * length, load(direction, lead + j) * length
        put(ascent.trial, j, lead, (load(point, j) + re, load(point, lead + j) + im))
    for j in range(ascent.links.near, lead, LANES):
        half = load(direction, j) * (0.5 * length)
        inverse = 2.0 / (1.0 + half * half)
        put(ascent.trial, j, lead, times(point, j, lead, inverse - 1.0, half * inverse))


@inline
def _line_search(ascent: Ascent, value: float) -> tuple[float, float]:
    """Return a length that gains enough, and the value there; or a length of 0."""
    rise, length = dot(ascent.slope, ascent.direction, ascent.size), 1.0
    for _ in range(_MOST_BACKTRACKS if rise > 0 else 0):
        _move(ascent, length)
        found = value_at(ascent, ascent.trial)
        if found >= value + 1e-4 * length * rise:
            return length, found
        share = 0.5 * length * rise / (length * rise + value - found)
        length *= share if share > 0.1 else 0.1
    return 0.0, value


@inline
def _remember(ascent: Ascent, count: int, length: float) -> float:
    """Keep the last step as a pair, and return the scale that it suggests for the metric; or 0 if it is of no use."""
    size, earlier, i, weighed = ascent.size, ascent.earlier, count % MEMORY, splat(0.0)
    combine(earlier, 1.0, earlier, -1.0, ascent.slope, size)
    product = length * dot(earlier, ascent.direction, size)
    for j in range(0, size, LANES):
        weighed += load(earlier, j) * load(earlier, j) * load(ascent.metric, j)
    if not product > 1e-8 * total(weighed) > 0:
        return 0.0
    copy(ascent.changes + i * size, earlier, size)
    combine(ascent.steps + i * size, length, ascent.direction, 0.0, earlier, size)
    ascent.products[i] = product
    return product / total(weighed)


@shared
def take_round(ascent: Ascent, most_steps: int, tolerance: float, aims_at_all: bool) -> float:
    """Ascend until steps gain less than this, and take the weights as the multipliers. Returns the whole gain."""
    _normalise(ascent, aims_at_all)
    value_at(ascent, ascent.point)
    _choose_metric(ascent)
    first = value = value_at(ascent, ascent.point)
    form_slope(ascent)
    count, scale, recent = 0, 1 / (1 + 0.2 * ascent.stiffness), 30 * tolerance
    for _ in range(most_steps):
        halt_if(ascent.users.halt)
        _find_direction(ascent, count, scale)
        length, found = _line_search(ascent, value)
        if not length:
            value_at(ascent, ascent.point)
            break
        copy(ascent.point, ascent.trial, 2 * ascent.links.lead)
        recent, value = 0.5 * (recent + found - value), found
        if recent < tolerance:
            break
        copy(ascent.earlier, ascent.slope, ascent.size)
        form_slope(ascent)
        suggested = _remember(ascent, count, length)
        count, scale = count + (suggested > 0), suggested if suggested > 0 else 2 * scale
    copy(ascent.shift, ascent.weight, ascent.links.users)
    ascent.rounds += 1
    return value - first
