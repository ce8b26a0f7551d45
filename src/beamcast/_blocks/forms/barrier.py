"""A local optimum of the forms, by a primal-dual interior-point method that may start outside them.

It minimises s subject to s >= |x|^2 and the receivers' constraints at the objective s. The Newton matrix takes as much
of the users' negative curvature as leaves it positive definite.
"""

import math

from ..._jit import symmetric
from ..._jit.compiler import inline, kernel, overrides, shared
from ..._jit.halting import halt_if
from ..._jit.memory import Floats, Struct
from ..._jit.ranks import largest_but
from ..._jit.simd import LANES, greatest, larger, load, pad, padded, root, smaller, splat, store, where
from ..._solver.heuristics.polish import Polisher, polish
from ..._solver.layout import Users, combine, copy, dot, interior_step
from .state import Forms, hear, hearing_work, is_receiver

MARGIN = 8  # times the rows' error: enough for the rounding of the caller's own beamformer
_MOST_STEPS, _FIRST_SLACK, _LONGEST_MOVE, _ACCURACY = 100, 0.02, 0.3, 1e-12
_NEVER = 1e200  # as a need


class FormsBarrier(Struct):
    """The solver's memory. Its unknowns are x and then s. The last constraint is the budget, and each is g >= 0."""

    forms: Forms
    users: Users
    size: int  # of x
    lead: int
    x: Floats
    s: float
    re: Floats  # [beam, layer, room]
    im: Floats
    own: Floats  # by constraint, as are the nine below
    other: Floats
    need: Floats
    live: Floats  # 1, or 0 for padding and for users who are not aimed at
    g: Floats
    slack: Floats
    multiplier: Floats
    slack_change: Floats
    multiplier_change: Floats
    change: Floats
    slopes: Floats  # [constraint and then beam, lead]
    weighted: Floats
    bent: Floats  # [row, 2, width]
    block: Floats  # a beam's curvature
    sums: Floats  # of the users' matrices
    matrix: Floats
    factor: Floats
    pivots: Floats
    curvature: float  # the share of the users' negative curvature that the matrix takes
    step: float
    move: float  # the square of the relative change


def new_barrier(forms: Forms, users: Users) -> FormsBarrier:
    size, width = 2 * forms.beams * forms.unknowns, forms.rows.width
    lead, by_constraint = pad(size + 1), "own other need live g slack multiplier slack_change multiplier_change"
    return FormsBarrier(
        forms=forms,
        users=users,
        size=size,
        lead=lead,
        **dict.fromkeys(["x", "change", "pivots"], lead),
        **dict.fromkeys(["re", "im"], forms.beams * forms.layers * forms.room),
        **dict.fromkeys(by_constraint.split(), forms.room + LANES),
        **dict.fromkeys(["slopes", "weighted"], (forms.receivers + forms.beams + 2) * lead + width),
        bent=2 * (1 if forms.is_dense else forms.layers) * forms.room * width,
        sums=2 * pad(forms.unknowns + 1) ** 2,
        block=width * width,
        **dict.fromkeys(["matrix", "factor"], lead * lead),
    )


@inline
def _listen(barrier: FormsBarrier, x: Floats) -> None:
    power = dot(x, x, barrier.users.width)
    for k in range(0, barrier.forms.room, LANES):
        own, other = hear(barrier.forms, k, x, barrier.re, barrier.im)
        store(barrier.own, k, larger(own - load(barrier.forms.deficit, k) * power, 0.0))
        store(barrier.other, k, other)


@inline
def _worst(barrier: FormsBarrier) -> float:
    """Return the largest need of those who must be served."""
    if barrier.users.spare:
        return largest_but(barrier.users.quota, barrier.need, 1.0)
    worst = splat(0.0)
    for k in range(0, barrier.forms.users, LANES):
        worst = larger(load(barrier.need, k), worst)
    return greatest(worst)


@shared
def objective_at(barrier: FormsBarrier, x: Floats) -> float:
    """Return the objective of the best multiple of x, or inf. This leaves each user's share in it in `need`."""
    forms, power = barrier.forms, dot(x, x, barrier.users.width)
    margin, excess = MARGIN * barrier.users.error * math.sqrt(power), splat(0.0)
    _listen(barrier, x)
    for k in range(forms.first_limit, forms.receivers, LANES):
        radius = load(forms.radius, k)
        excess = larger(where(radius > 0.0, (root(load(barrier.other, k)) + margin) / radius, 0.0), excess)
    overshoot = greatest(excess) ** 2
    for k in range(0, forms.users, LANES):
        own, other = larger(root(load(barrier.own, k)) - margin, 0.0), root(load(barrier.other, k)) + margin
        square, heard = load(forms.radius, k) * load(forms.radius, k), load(forms.coupling, k) * other * other
        if forms.scales:
            need = (square * max(power, overshoot) + heard) / larger(own * own, 1e-300)
        else:
            need = where(own * own > heard, square * power / (own * own - heard), _NEVER)
        store(barrier.need, k, where(square > 0.0, larger(smaller(need, _NEVER), 1 / _NEVER), 0.0))
    worst = _worst(barrier)
    is_within = forms.scales or overshoot * worst <= power
    return worst if 0 < power < math.inf and worst < _NEVER and is_within else math.inf


@inline
def _coupling(barrier: FormsBarrier, i: int) -> float:
    forms = barrier.forms
    return 1.0 if i >= forms.users else forms.coupling[i] / barrier.s if forms.scales else forms.coupling[i]


@inline
def _allowed(barrier: FormsBarrier, i: int) -> float:
    """Return a constraint's radius squared, times s for a limit that scales."""
    return barrier.forms.radius[i] ** 2 * (barrier.s if barrier.forms.scales and i >= barrier.forms.users else 1.0)


@kernel
def _evaluate(barrier: FormsBarrier) -> None:
    """Set g at the iterate, which `_listen` has been called on. It leaves twice the feasibility test's margin."""
    forms, power = barrier.forms, dot(barrier.x, barrier.x, barrier.users.width)
    margin = 2 * MARGIN * barrier.users.error * math.sqrt(power)
    for i in range(forms.receivers):
        own, other = max(math.sqrt(barrier.own[i]) - margin, 0.0), math.sqrt(barrier.other[i]) + margin
        allowed = _allowed(barrier, i) if i >= forms.users else -_allowed(barrier, i)
        barrier.g[i] = barrier.live[i] * (own * own - _coupling(barrier, i) * other * other + allowed)
    barrier.g[forms.receivers] = barrier.s - power


@inline
def _aim(barrier: FormsBarrier) -> None:
    """Choose the constraints to keep: all but those of the users who are worst off, where some may be left out."""
    forms = barrier.forms
    for k in range(forms.users):
        needed = forms.radius[k] ** 2 + _coupling(barrier, k) * barrier.other[k]
        barrier.need[k] = max(min(needed / barrier.own[k], _NEVER), 1 / _NEVER)
    worst = _worst(barrier)
    for i in range(forms.receivers):
        barrier.live[i] = is_receiver(forms, i) and not (i < forms.users and barrier.need[i] > worst)
    barrier.live[forms.receivers] = 1.0


@kernel
def _begin(barrier: FormsBarrier, x: Floats, power: float) -> None:
    """Set up the first iterate, at the multiple of x that has about this objective."""
    forms, last, width = barrier.forms, barrier.forms.receivers, barrier.users.width
    used = dot(x, x, width)
    for i in range(forms.first_limit, last if forms.scales else 0):
        used = max(used, barrier.other[i] / forms.radius[i] ** 2)
    combine(barrier.x, math.sqrt(power / used), x, 0.0, x, width)
    barrier.s, barrier.curvature, barrier.step, barrier.move = power, 0.0, 0.5, 0.0
    _listen(barrier, barrier.x)
    _aim(barrier)
    _evaluate(barrier)
    product = _FIRST_SLACK * power / barrier.size
    for i in range(last + 1):
        size = (
            power if i == last else _allowed(barrier, i) + (i < forms.users) * _coupling(barrier, i) * barrier.other[i]
        )
        barrier.slack[i] = max(barrier.g[i], -0.3 * barrier.g[i], _FIRST_SLACK * size) if barrier.live[i] else 1.0
        barrier.multiplier[i] = barrier.live[i] * product / barrier.slack[i]
    barrier.multiplier[last] = max(barrier.multiplier[last], 0.0 if forms.scales else 1.0)


@inline
def _add_slope(barrier: FormsBarrier, i: int, beam: int, weight: float, out: Floats) -> None:
    """Add weight times the slope of what receiver i gets from a beam."""
    forms, width = barrier.forms, barrier.forms.rows.width
    for layer in range(forms.rank[i]):
        row, at = forms.rows.rows + 2 * (layer * forms.room + i) * width, (beam * forms.layers + layer) * forms.room + i
        re, im = 2 * weight * barrier.re[at], 2 * weight * barrier.im[at]
        for j in range(0, width, LANES):
            store(out, j, load(out, j) + load(row, j) * re + load(row, width + j) * im)


@kernel
def _form_slopes(barrier: FormsBarrier, product: float) -> None:
    """Write the constraints' slopes and the right side. The row after the slopes gets the curvature across x and s."""
    forms, lead, size, last, side = barrier.forms, barrier.lead, barrier.size, barrier.forms.receivers, barrier.change
    for j in range(0, (last + forms.beams + 2) * lead, LANES):
        store(barrier.slopes, j, 0.0)
    across = barrier.slopes + (last + forms.beams + 1) * lead
    for i in range(last):
        slope, coupling = barrier.slopes + i * lead, _coupling(barrier, i)
        is_softened = forms.scales != 0 and i < forms.users and coupling > 0
        for beam in range(forms.beams * int(barrier.live[i])):
            is_own, at = forms.is_own[beam * forms.room + i] > 0, 2 * forms.unknowns * beam
            _add_slope(barrier, i, beam, 1.0 if is_own else -coupling, slope + at)
            if is_softened and not is_own:
                _add_slope(barrier, i, beam, -barrier.multiplier[i] * coupling / barrier.s, across + at)
        if forms.scales:
            slope[size] = (coupling * barrier.other[i] if i < forms.users else _allowed(barrier, i)) / barrier.s
            across[size] += 2 * is_softened * barrier.multiplier[i] * slope[size] / barrier.s
    combine(barrier.slopes + last * lead, -2.0, barrier.x, 0.0, barrier.x, lead)
    combine(side, 0.0, barrier.x, 0.0, barrier.x, lead)
    barrier.slopes[last * lead + size], side[size] = 1.0, -1.0
    for i in range(last + 1):
        slope, weight = barrier.slopes + i * lead, barrier.multiplier[i] / barrier.slack[i]
        force = barrier.live[i] * product / barrier.slack[i] - weight * (barrier.g[i] - barrier.slack[i])
        combine(side, 1.0, side, force, slope, lead)
        combine(barrier.weighted + i * lead, -weight, slope, 0.0, slope, lead)
    for beam in range(forms.beams):  # each has a free phase, so the direction i x gets a curvature of its own
        turned, power = barrier.slopes + (last + 1 + beam) * lead, 1e-100
        for j in range(2 * forms.unknowns * beam, 2 * forms.unknowns * (beam + 1), 2):
            turned[j], turned[j + 1] = -barrier.x[j + 1], barrier.x[j]
            power += turned[j] ** 2 + turned[j + 1] ** 2
        combine(barrier.weighted + (last + 1 + beam) * lead, -4 * barrier.s / power / power, turned, 0.0, turned, lead)


@inline
def _subtract_products(
    out: Floats, left: Floats, right: Floats, size: int, lead: int, depth: int, users: Users
) -> None:
    """Set the upper triangle of `out` to -left' right."""
    for j in range(0, lead * lead, LANES):
        store(out, j, 0.0)
    for i in range(0, size, LANES):
        halt_if(users.halt)
        for j in range(i, size, LANES):
            symmetric.update_tile(out + (i * lead + j), left + i, right + j, lead, depth)


@kernel
def _add_dense_curvature(barrier: FormsBarrier) -> None:
    """Subtract the users' matrices from `block`. The sum A has the real form [[Re A, -Im A], [Im A, Re A]]."""
    forms, width, lead, sums = barrier.forms, barrier.forms.rows.width, padded(barrier.forms.unknowns + 1), barrier.sums
    combine(sums, 0.0, forms.matrices, 0.0, forms.matrices, 2 * lead * lead)
    for k in range(forms.users):
        weight = 2 * barrier.curvature * barrier.multiplier[k]
        combine(sums, 1.0, sums, weight, forms.matrices + 2 * lead * lead * k, 2 * lead * forms.unknowns)
    for a in range(forms.unknowns):
        for b in range(a, forms.unknowns):
            out, re, im = barrier.block + 2 * (a * width + b), sums[2 * lead * a + b], sums[2 * lead * a + lead + b]
            out[0], out[1], out[width], out[width + 1] = out[0] - re, out[1] + im, out[width] - im, out[width + 1] - re


@inline
def _add_curvature(barrier: FormsBarrier, beam: int) -> None:
    forms, width, size = barrier.forms, barrier.forms.rows.width, 2 * barrier.forms.unknowns
    for i in range(forms.users * forms.is_dense, forms.receivers):
        share = barrier.curvature if forms.is_own[beam * forms.room + i] else -_coupling(barrier, i)
        for at in range(2 * i * width, 2 * forms.rank[i] * forms.room * width, 2 * forms.room * width):
            row = forms.rows.rows + at
            combine(barrier.bent + at, 2 * share * barrier.multiplier[i], row, 0.0, row, 2 * width)
    depth = 2 * ((forms.layers - 1) * forms.room * (1 - forms.is_dense) + forms.receivers)
    _subtract_products(barrier.block, forms.rows.rows, barrier.bent, size, width, depth, barrier.users)
    if forms.is_dense:
        _add_dense_curvature(barrier)
    for i in range(size):
        out = barrier.matrix + ((beam * size + i) * barrier.lead + beam * size)
        out[i] += 2 * max(barrier.multiplier[forms.receivers], 1e-12)
        for j in range(i, size):
            out[j] += barrier.block[i * width + j]


@kernel
def _factorise(barrier: FormsBarrier) -> bool:
    """Form and factorise the Newton matrix, and say whether it is positive definite."""
    forms, lead, size = barrier.forms, barrier.lead, barrier.size
    depth = forms.receivers + forms.beams + 1
    _subtract_products(barrier.matrix, barrier.slopes, barrier.weighted, size + 1, lead, depth, barrier.users)
    for beam in range(forms.beams):
        _add_curvature(barrier, beam)
    for j in range(size + 1):
        barrier.matrix[j * lead + size] += barrier.slopes[depth * lead + j]
    symmetric.factor(barrier.matrix, barrier.factor, barrier.pivots, size + 1, lead, barrier.users.halt)
    is_definite = True
    for j in range(size + 1):
        is_definite &= barrier.pivots[j] > 0
    return is_definite


@kernel
def _find_direction(barrier: FormsBarrier, product: float) -> None:
    _form_slopes(barrier, product)
    barrier.curvature = min(barrier.curvature + 0.4, 1.0)
    while not _factorise(barrier) and barrier.curvature > 0:
        barrier.curvature = max(barrier.curvature - 0.5, 0.0)
    symmetric.solve(barrier.factor, barrier.pivots, barrier.change, barrier.size + 1, barrier.lead)
    for i in range(barrier.forms.receivers + 1):
        slack, multiplier = barrier.slack[i], barrier.multiplier[i]
        move = dot(barrier.slopes + i * barrier.lead, barrier.change, barrier.lead) + barrier.g[i] - slack
        barrier.slack_change[i] = barrier.live[i] * move
        barrier.multiplier_change[i] = barrier.live[i] * ((product - multiplier * move) / slack - multiplier)


@kernel
def _take_step(barrier: FormsBarrier) -> None:
    count, lead, s_change = barrier.forms.receivers + 1, barrier.lead, barrier.change[barrier.size]
    barrier.change[barrier.size] = 0.0
    barrier.move = max(
        dot(barrier.change, barrier.change, lead) / dot(barrier.x, barrier.x, lead), 0.25 * (s_change / barrier.s) ** 2
    )
    primal = interior_step(
        barrier.slack, barrier.slack_change, count, min(_LONGEST_MOVE / math.sqrt(barrier.move), 1.0)
    )
    dual = interior_step(barrier.multiplier, barrier.multiplier_change, count, 1.0)
    combine(barrier.x, 1.0, barrier.x, primal, barrier.change, lead)
    combine(barrier.multiplier, 1.0, barrier.multiplier, dual, barrier.multiplier_change, count)
    barrier.s, barrier.step = barrier.s + primal * s_change, min(primal, dual)
    for i in range(count):
        barrier.slack[i] += primal * barrier.slack_change[i]


@inline
def _keep_multipliers(polisher: Polisher, barrier: FormsBarrier) -> None:
    """Keep what each user's target costs, or where limits scale, its noise."""
    forms = barrier.forms
    for k in range(forms.users):
        heard = 0.0 if forms.scales else forms.coupling[k] * barrier.other[k]
        is_binding = barrier.g[k] < 1e-6 * barrier.own[k]
        polisher.multipliers[k] = is_binding * barrier.multiplier[k] * (forms.radius[k] ** 2 + heard)
    polisher.explained = barrier.s


@overrides(polish)
def polish_forms(polisher: Polisher, tolerance: float, rival: float, budget: int) -> None:
    """Polish by the interior-point method, always to full precision, which takes few more steps."""
    barrier = polisher.forms_barrier
    forms, width, count = barrier.forms, barrier.users.width, barrier.forms.receivers + 1
    if polisher.stride < 0:
        polisher.power, polisher.stride, polisher.explained = objective_at(barrier, polisher.x), 1, 0.0
        own_size = dot(polisher.x, polisher.x, width)
        _begin(
            barrier, polisher.x, min(polisher.power, 1.2 * rival) if min(polisher.power, rival) < math.inf else own_size
        )
    while polisher.stride:
        gap = dot(barrier.slack, barrier.multiplier, padded(count))
        target = max(gap * (0.05 + 0.8 * (1 - barrier.step) ** 2), min(0.2 * barrier.move * barrier.s, gap))
        _find_direction(barrier, max(target, 0.1 * _ACCURACY * barrier.s) / count)
        _take_step(barrier)
        power = objective_at(barrier, barrier.x)
        if power < polisher.power:
            polisher.power = power
            copy(polisher.x, barrier.x, width)
        _evaluate(barrier)
        for i in range(count):
            barrier.slack[i] = max(barrier.slack[i], barrier.g[i])
        rounding = gap + barrier.move * barrier.s
        if rounding < 100 * _ACCURACY * barrier.s:
            _keep_multipliers(polisher, barrier)
        is_over = not rounding > _ACCURACY * barrier.s or barrier.s - 20 * rounding > rival
        polisher.stride = 0 if is_over or polisher.stride >= _MOST_STEPS else polisher.stride + 1
        polisher.steps += 1
        polisher.qp.work += (
            600 + 60 * count + 4 * hearing_work(forms) + barrier.lead**2 * (2 * count + barrier.lead) // 32
        )
        polisher.qp.work += forms.beams * (2 if forms.is_dense else forms.layers) * count * forms.rows.width**2 // 8
        if polisher.qp.work >= budget:
            return
