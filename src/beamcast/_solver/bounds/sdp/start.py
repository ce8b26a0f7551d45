"""Where the interior-point method starts: its working set, and a blend of a kept iterate with a cold one."""

import math

from ...._jit.compiler import inline, kernel
from ...._jit.halting import halt_if
from ...._jit.hermitian import factor
from ...._jit.memory import Floats
from ...._jit.simd import LANES, load, padded, store
from ...layout import combine, copy, receive
from ..sectors import CHORD, cut_of, split_pull
from .border import begin_border
from .state import Sdp, corner, cut_index, measure
from .step import form_dual, take_stock


@inline
def frame(sdp: Sdp, index: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a kept iterate: Y, mu by user, and Re v and Im v by slot."""
    primal, room = sdp.frames + index * sdp.frame_size, padded(sdp.users.receivers)
    mu = primal + 2 * sdp.lead * sdp.order
    return primal, mu, mu + room, mu + 2 * room


@kernel
def keep(sdp: Sdp, index: int) -> None:
    """Keep the iterate, after `prove`, and write its w to `point`."""
    primal, mu, vx, vy = frame(sdp, index)
    copy(primal, sdp.primal, 2 * sdp.lead * sdp.order)
    for k in range(0, 3 * padded(sdp.users.receivers), LANES):
        store(mu, k, 0.0)
    for k in range(1, sdp.set_size):
        mu[sdp.working[k]] = sdp.multiplier[sdp.quadratic + k]
    for k in range(sdp.slots):
        if index or not k:  # frame 0 seeds other boxes, which share only the anchor's slot
            vx[k], vy[k] = sdp.unknowns[k], sdp.unknowns[sdp.slots + k]
    last = primal + 2 * sdp.lead * (sdp.order - 1)
    for j in range(sdp.order - 1):
        sdp.point[2 * j], sdp.point[2 * j + 1] = last[j] / sdp.scale, -last[sdp.lead + j] / sdp.scale


@inline
def _square(sdp: Sdp, receiver: int) -> float:
    """Return the square of a receiver's radius at this node."""
    sectors = sdp.sectors
    return (sectors.radius[receiver] * (1.0 if receiver < sdp.users.first_limit else sectors.discs.scale)) ** 2


@kernel
def measure_need(sdp: Sdp, primal: Floats) -> float:
    """Set need_k = radius_k^2 / a_k^H Y a_k for every user, and return the largest outside the working set."""
    users, lead, n, row = sdp.users, sdp.lead, sdp.order - 1, sdp.scratch_c
    for k in range(0, users.receivers, LANES):
        store(sdp.need, k, 1e-300)
    for i in range(factor(sdp.scratch_a, sdp.scratch_b, primal, 0.0, primal, n, lead, sdp.halt)):  # Y = U^H D U
        for j in range(n):
            at = 2 * lead * i + j
            row[2 * j], row[2 * j + 1] = (sdp.scratch_a[at], -sdp.scratch_a[at + lead]) if j >= i else (0.0, 0.0)
        halt_if(sdp.halt)
        pivot = sdp.scratch_b[i * (2 * lead + 1)] / (sdp.scale * sdp.scale)
        for k in range(0, users.receivers, LANES):
            re, im = receive(users.tiles, k, n, row)
            store(sdp.need, k, load(sdp.need, k) + (re * re + im * im) * pivot)
    worst = 0.0
    for k in range(users.receivers):
        sdp.need[k] = _square(sdp, k) / sdp.need[k] if k < users.first_limit else sdp.need[k] / _square(sdp, k)
        if not sdp.in_set[k]:  # beside stiff limits, no other bound would make up for one that is overshot
            worst = max(worst, sdp.need[k] * (2 if sdp.pinned and k >= users.first_limit and sdp.need[k] > 1 else 1))
    return worst


@inline
def _add_to_set(sdp: Sdp, user: int) -> None:
    sdp.working[sdp.set_size], sdp.in_set[user] = user, 1
    sdp.set_size += 1


@kernel
def begin_set(sdp: Sdp) -> None:
    """Begin the working set with only the users that have a sector, and the stiff limits."""
    for k in range(sdp.set_size):
        sdp.in_set[sdp.working[k]] = 0
    sdp.set_size, sdp.slots = 0, sdp.sectors.slots
    for slot in range(sdp.slots):
        _add_to_set(sdp, sdp.sectors.entry_user[sdp.sectors.slot_entry[slot]])
    for i in range(sdp.pinned):
        _add_to_set(sdp, sdp.users.pivots[i])
    if sdp.anchor_rejoins:
        sdp.in_set[sdp.working[0]] = 0


@inline
def dismiss_idle(sdp: Sdp) -> None:
    """Make room in the working set: drop the users without a sector whose constraints carry almost no bound."""
    count, sdp.set_size = sdp.set_size, sdp.slots + sdp.pinned
    for k in range(sdp.set_size, count):
        user, i = sdp.working[k], sdp.quadratic + k
        sdp.in_set[user] = 0
        if sdp.multiplier[i] * abs(sdp.floor[i]) * count > 0.01 * sdp.value:
            _add_to_set(sdp, user)


@kernel
def add_needy(sdp: Sdp, threshold: float, most: int) -> None:
    """Add the users whose need is above the threshold, or the `most` neediest of them."""
    room, low, high = min(most, sdp.capacity - sdp.set_size), threshold, math.inf
    for _ in range(40):
        count = 0
        for k in range(sdp.users.receivers):
            count += sdp.need[k] > threshold and not sdp.in_set[k]
        if count == room or (count < room and threshold == low):
            break
        low, high = (threshold, high) if count > room else (low, threshold)
        threshold = math.sqrt(low * high) if high < math.inf else 4 * low
    room += sdp.set_size
    for k in range(sdp.users.receivers):
        if sdp.set_size < room and sdp.need[k] > threshold * (1 - 1e-6) and not sdp.in_set[k]:
            _add_to_set(sdp, k)


@inline
def _load_set(sdp: Sdp) -> None:
    users, lead = sdp.users, sdp.lead
    across = sdp.set_lead = padded(sdp.set_size)
    sdp.schur_lead = padded(2 * sdp.slots + sdp.set_size) + LANES
    sdp.quadratic = 3 * padded(sdp.slots)
    sdp.inequalities, sdp.pairs = sdp.quadratic + across, sdp.order + 3 * sdp.slots + sdp.set_size - 3
    for j in range(0, 2 * across * sdp.order, LANES):
        store(sdp.columns, j, 0.0)
    for k in range(sdp.set_size):
        channel, row, column = users.rows + 2 * users.width * sdp.working[k], sdp.rows + 2 * lead * k, sdp.columns + k
        for j in range(users.antennas):
            re, im = channel[2 * j], channel[2 * j + 1]
            row[j], row[lead + j], column[2 * across * j], column[2 * across * j + across] = re, -im, re, im
    for i in range(0, sdp.inequalities, LANES):
        for zeroed in (sdp.live, sdp.floor, sdp.normal_x, sdp.normal_y, sdp.multiplier, sdp.residual):
            store(zeroed, i, 0.0)
        store(sdp.slack, i, 1.0)


@inline
def _set_pair(sdp: Sdp, i: int, floor: float, multiplier: float, true_slack: float, product: float) -> None:
    slack = max(true_slack, product / multiplier)
    sdp.live[i], sdp.floor[i], sdp.multiplier[i] = 1.0, floor, multiplier
    sdp.slack[i], sdp.residual[i] = slack, slack - true_slack


@inline
def _ease(sdp: Sdp, k: int) -> float:
    return sdp.ease[sdp.working[k]] if sdp.pinned else 1.0


@inline
def _start_set(sdp: Sdp, mu: Floats, warmth: float, product: float) -> None:
    """Start the working set's multipliers. Cold ones sum to a half, which keeps Q definite with unit rows."""
    sdp.normal_x[sdp.quadratic] = 1.0
    for k in range(1, sdp.set_size):
        sense = sdp.normal_x[sdp.quadratic + k] = 1.0 if sdp.working[k] < sdp.users.first_limit else -1.0
        floor = sense * sdp.scale * sdp.scale * _square(sdp, sdp.working[k])
        cold = 0.5 / sdp.set_size * _ease(sdp, k)
        if sdp.slots <= k < sdp.slots + sdp.pinned:
            cold = 1 / ((1 - sdp.order) * floor)
        multiplier = warmth * mu[sdp.working[k]] + (1 - warmth) * cold
        _set_pair(sdp, sdp.quadratic + k, floor, multiplier, sense * sdp.unknowns[2 * sdp.slots + k] - floor, product)


@inline
def _start_cuts(sdp: Sdp, vx: Floats, vy: Floats, warmth: float, product: float) -> None:
    """Start the cuts' multipliers at the kept pulls, restated on the present sectors, plus a little on each."""
    for k in range(sdp.slots):
        entry, re, im = sdp.sectors.slot_entry[k], sdp.unknowns[k], sdp.unknowns[sdp.slots + k]
        kept = split_pull(sdp.sectors, entry, vx[k], vy[k]) if k else (0.0, 0.0, vx[0])
        for kind in range(0 if k else CHORD, 3):
            i = cut_index(k, kind)
            sdp.normal_x[i], sdp.normal_y[i], floor = cut_of(sdp.sectors, entry, kind)
            true_slack = sdp.normal_x[i] * re + sdp.normal_y[i] * im - sdp.scale * floor
            multiplier = warmth * kept[kind] + product / max(abs(true_slack), math.sqrt(product / _ease(sdp, k)))
            _set_pair(sdp, i, sdp.scale * floor, multiplier, true_slack, product)
    sdp.anchor_pull = warmth * vy[0]


@inline
def begin(sdp: Sdp, index: int, warmth: float) -> bool:
    """Start from `warmth` times the kept iterate, and the rest of a cold one. False if rounding prevents it."""
    primal, mu, vx, vy = frame(sdp, index)
    n = sdp.order - 1
    product = 0.3 * (1 - warmth) / n
    _load_set(sdp)
    combine(sdp.primal, warmth, primal, (1 - warmth) * 2 / n, sdp.cold, 2 * sdp.lead * sdp.order)
    sdp.primal[corner(sdp)], sdp.step = 1.0, 0.5
    measure(sdp, sdp.primal, sdp.primal_columns, sdp.unknowns)
    _start_set(sdp, mu, warmth, product)
    _start_cuts(sdp, vx, vy, warmth, product)
    begin_border(sdp, product)
    form_dual(sdp)
    if factor(sdp.scratch_a, sdp.scratch_b, sdp.dual, 0.0, sdp.dual, sdp.order, sdp.lead, sdp.halt) < n:
        return False
    sdp.multiplier[sdp.quadratic] = sdp.scratch_b[corner(sdp)] - 10 * product  # the lambda that leaves this last pivot
    sdp.dual[corner(sdp)] = -sdp.multiplier[sdp.quadratic]
    return take_stock(sdp)
