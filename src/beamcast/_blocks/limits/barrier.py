"""A local optimum within limits, by a primal-dual interior-point method that may start outside them.

It minimises s subject to s >= |x|^2, the users' targets and the limits, which grow with s if they scale. The Newton
matrix takes as much of the users' negative curvature as leaves it positive definite.
"""

import math

from ..._jit import symmetric
from ..._jit.compiler import inline, kernel, overrides
from ..._jit.halting import halt_if
from ..._jit.memory import Floats, Struct
from ..._jit.simd import LANES, load, pad, padded, store
from ..._solver.heuristics.polish import Polisher, aim, polish
from ..._solver.layout import Users, combine, copy, dot, feasible_power, interior_step, receive
from .heuristic import MARGIN

_MOST_STEPS, _FIRST_SLACK, _LONGEST_MOVE, _ACCURACY = 100, 0.02, 0.3, 1e-12
_CLIP = 3.0
EXTRA_ROWS = 3  # of the Newton matrix's factors, beside two for each receiver


class Barrier(Struct):
    """The solver's memory. Constraint i is g_i = sense_i (|c_i|^2 - square_i) + rate_i s >= 0; last is s >= |x|^2."""

    x: Floats
    s: float  # the objective
    sense: Floats  # 1 for a user, -1 for a limit, 0 for padding and for users who are not aimed at
    square: Floats
    rate: Floats
    re: Floats
    im: Floats
    g: Floats
    slack: Floats
    multiplier: Floats
    slack_change: Floats
    multiplier_change: Floats
    x_change: Floats
    s_change: float
    left: Floats  # [EXTRA_ROWS, width]
    right: Floats  # [2 * receivers + EXTRA_ROWS, width]
    matrix: Floats
    factor: Floats
    pivots: Floats
    curvature: float  # the share of the users' negative curvature that the matrix takes
    step: float
    move: float  # |x_change|^2 / |x|^2


def new_barrier(users: Users) -> Barrier:
    width, by_constraint = users.width, "sense square rate re im g slack multiplier slack_change multiplier_change"
    return Barrier(
        **dict.fromkeys(["x", "x_change", "pivots"], width),
        **dict.fromkeys(by_constraint.split(), pad(users.receivers + 1)),
        **dict.fromkeys(["matrix", "factor"], width * width),
        left=EXTRA_ROWS * width,
        right=(2 * users.receivers + EXTRA_ROWS) * width,
    )


@inline
def _evaluate(users: Users, barrier: Barrier) -> None:
    for k in range(0, users.receivers, LANES):
        re, im = receive(users.tiles, k, users.antennas, barrier.x)
        store(barrier.re, k, re)
        store(barrier.im, k, im)
        excess = re * re + im * im - load(barrier.square, k)
        store(barrier.g, k, load(barrier.sense, k) * excess + load(barrier.rate, k) * barrier.s)
    barrier.g[users.receivers] = barrier.s - dot(barrier.x, barrier.x, users.width)


@kernel
def _clip_stiff_limits(users: Users, x: Floats) -> None:
    """Bring each pivot within a few radii, by the one unknown that the earlier ones do not depend on."""
    width, scale = users.width, 1.0
    if users.scales_limits:  # the least objective that x's length asks for, even in the softest direction
        scale, last = math.sqrt(dot(x, x, width)), users.pivots[users.pivot_count - 1]
        if users.pivot_count == users.antennas:
            scale *= abs(users.rows[2 * last * width + 2 * users.antennas - 2]) / users.radius[last]
    for i in range(users.pivot_count):
        row, most = users.rows + 2 * users.pivots[i] * width, _CLIP * scale * users.radius[users.pivots[i]]
        re, im = dot(row, x, width), dot(row + width, x, width)
        if re * re + im * im > most * most:
            share = (1 - most / math.sqrt(re * re + im * im)) / row[2 * i]  # the diagonal is real
            x[2 * i], x[2 * i + 1] = x[2 * i] - share * re, x[2 * i + 1] - share * im


@kernel
def _begin(users: Users, barrier: Barrier, aimed: Floats) -> None:
    """Set up the constraints and the first iterate. The radii leave twice the feasibility test's margin."""
    last, power = users.receivers, dot(barrier.x, barrier.x, users.width)
    margin = 2 * MARGIN * users.error * power**0.5
    barrier.s, barrier.curvature, barrier.step, barrier.move = power, 0, 0.5, 0
    for i in range(last):
        barrier.sense[i] = 1.0 if i < users.count and aimed[i] > 0 else -1.0 if i >= users.first_limit else 0.0
        for j in range(0, 0 if barrier.sense[i] else 2 * users.width, LANES):
            store(barrier.right, 2 * i * users.width + j, 0.0)
        scales = i >= users.first_limit and users.scales_limits != 0
        barrier.square[i] = 0.0 if scales else (users.radius[i] + barrier.sense[i] * margin) ** 2
        barrier.rate[i] = users.radius[i] ** 2 if scales else 0.0
    barrier.sense[last], barrier.square[last], barrier.rate[last] = -1.0, 0.0, 1.0
    _evaluate(users, barrier)
    for i in range(users.first_limit, last if users.scales_limits else 0):
        barrier.s = max(barrier.s, power - barrier.g[i] / barrier.rate[i])
    _evaluate(users, barrier)
    product = _FIRST_SLACK * barrier.s / (2 * users.antennas)
    for i in range(last + 1):
        size = barrier.square[i] + barrier.rate[i] * barrier.s
        barrier.slack[i] = max(barrier.g[i], -0.3 * barrier.g[i], _FIRST_SLACK * size) if barrier.sense[i] else 1.0
        barrier.multiplier[i] = product / barrier.slack[i] if barrier.sense[i] else 0.0
    barrier.multiplier[last] = max(barrier.multiplier[last], 0.0 if users.scales_limits else 1.0)


@inline
def _pull(barrier: Barrier, i: int, product: float) -> tuple[float, float]:
    """Return a constraint's weight in the Newton matrix, and on the right side."""
    weight = barrier.multiplier[i] / barrier.slack[i]
    return weight, product / barrier.slack[i] - weight * (barrier.g[i] - barrier.slack[i])


@kernel
def _form_system(users: Users, barrier: Barrier, product: float) -> tuple[float, float]:
    """Form the Newton system, with ds = (side - b . dx) / D eliminated. Return side and D; b is `left`'s last row."""
    width, last, x = users.width, users.receivers, barrier.x
    b, extra, side = barrier.left + 2 * width, barrier.right + 2 * last * width, barrier.x_change
    weight, force = _pull(barrier, last, product)
    combine(b, -2 * weight, x, 0.0, x, width)
    combine(side, -2 * force, x, 0.0, x, width)
    combine(extra, -4 * weight, x, 0.0, x, width)
    total, s_side = weight, force - 1
    for i in range(last):
        sense = barrier.sense[i]
        if sense:
            row, out, re, im = users.rows + 2 * i * width, barrier.right + 2 * i * width, barrier.re[i], barrier.im[i]
            weight, force = _pull(barrier, i, product)
            bend = 2 * barrier.multiplier[i] * (barrier.curvature if sense > 0 else -1.0)
            total, s_side = total + weight * barrier.rate[i] ** 2, s_side + force * barrier.rate[i]
            for j in range(0, width, LANES):
                slope = (load(row, j) * re + load(row, width + j) * im) * (2 * sense)
                store(out, j, load(row, j) * bend - slope * (2 * sense * weight * re))
                store(out, width + j, load(row, width + j) * bend - slope * (2 * sense * weight * im))
                store(b, j, load(b, j) + slope * (weight * barrier.rate[i]))
                store(side, j, load(side, j) + slope * force)
    combine(side, 1.0, side, -s_side / total, b, width)
    combine(extra + 2 * width, 1 / total, b, 0.0, b, width)
    _form_matrix(users, barrier)
    return s_side, total


@inline
def _form_matrix(users: Users, barrier: Barrier) -> None:
    """Form the Newton matrix. The common phase is free, so the direction i x gets a curvature of its own."""
    width, size, x, last = users.width, 2 * users.antennas, barrier.x, users.receivers
    power, turned, extra = dot(x, x, width), barrier.left + width, barrier.right + 2 * last * width
    copy(barrier.left, x, width)
    for j in range(0, size, 2):
        turned[j], turned[j + 1] = -x[j + 1], x[j]
    combine(extra + width, -4 * barrier.s / (power * power), turned, 0.0, turned, width)
    for j in range(0, width * width, LANES):
        store(barrier.matrix, j, 0.0)
    for j in range(size):
        barrier.matrix[j * (width + 1)] = 2 * max(barrier.multiplier[last], 1e-9 * barrier.s / power)
    for i in range(0, size, LANES):
        halt_if(users.halt)
        for j in range(i, size, LANES):
            tile = barrier.matrix + (i * width + j)
            symmetric.update_tile(tile, users.rows + i, barrier.right + j, width, 2 * last)
            symmetric.update_tile(tile, barrier.left + i, extra + j, width, EXTRA_ROWS)


@kernel
def _find_direction(users: Users, barrier: Barrier, product: float) -> None:
    size, width, last, change = 2 * users.antennas, users.width, users.receivers, barrier.x_change
    barrier.curvature = min(barrier.curvature + 0.4, 1.0)
    while True:
        side, total = _form_system(users, barrier, product)
        symmetric.factor(barrier.matrix, barrier.factor, barrier.pivots, size, width, users.halt)
        is_definite = True
        for j in range(size):
            is_definite &= barrier.pivots[j] > 0
        if is_definite or barrier.curvature == 0:
            break
        barrier.curvature = max(barrier.curvature - 0.5, 0.0)
    symmetric.solve(barrier.factor, barrier.pivots, change, size, width)
    barrier.s_change = (side - dot(barrier.left + 2 * width, change, width)) / total
    for k in range(0, last, LANES):
        re, im = receive(users.tiles, k, users.antennas, change)
        store(barrier.slack_change, k, (load(barrier.re, k) * re + load(barrier.im, k) * im) * load(barrier.sense, k))
    barrier.slack_change[last] = -dot(barrier.x, change, width)
    for i in range(last + 1):
        slack, multiplier = barrier.slack[i], barrier.multiplier[i]
        move = 2 * barrier.slack_change[i] + barrier.rate[i] * barrier.s_change + barrier.g[i] - slack
        barrier.slack_change[i] = move if multiplier else 0.0
        barrier.multiplier_change[i] = (product - multiplier * move) / slack - multiplier if multiplier else 0.0


@kernel
def _take_step(users: Users, barrier: Barrier) -> None:
    width, count = users.width, users.receivers + 1
    barrier.move = dot(barrier.x_change, barrier.x_change, width) / dot(barrier.x, barrier.x, width)
    primal = interior_step(
        barrier.slack, barrier.slack_change, count, min(_LONGEST_MOVE / math.sqrt(barrier.move), 1.0)
    )
    dual = interior_step(barrier.multiplier, barrier.multiplier_change, count, 1.0)
    combine(barrier.x, 1.0, barrier.x, primal, barrier.x_change, width)
    combine(barrier.multiplier, 1.0, barrier.multiplier, dual, barrier.multiplier_change, count)
    barrier.s, barrier.step = barrier.s + primal * barrier.s_change, min(primal, dual)
    _evaluate(users, barrier)
    for i in range(count):
        barrier.slack[i] = max(barrier.slack[i] + primal * barrier.slack_change[i], barrier.g[i])


@overrides(polish)
def polish_within_limits(polisher: Polisher, tolerance: float, rival: float, budget: int) -> None:
    """Polish by the interior-point method, always to full precision, which takes few more steps."""
    users, barrier = polisher.users, polisher.barrier
    width, count = users.width, users.receivers + 1
    if polisher.stride < 0:
        polisher.power, polisher.stride = feasible_power(users, polisher.x, barrier.re, barrier.im), 1
        copy(barrier.x, polisher.x, width)
        if users.pivot_count:
            _clip_stiff_limits(users, barrier.x)
        aim(polisher, users, barrier.x, False)
        _begin(users, barrier, polisher.radius)
    while polisher.stride:
        gap = dot(barrier.slack, barrier.multiplier, padded(count))
        target = max(gap * (0.05 + 0.8 * (1 - barrier.step) ** 2), min(0.2 * barrier.move * barrier.s, gap))
        _find_direction(users, barrier, max(target, 0.1 * _ACCURACY * barrier.s) / count)
        _take_step(users, barrier)
        power = feasible_power(users, barrier.x, barrier.slack_change, barrier.multiplier_change)
        if power < polisher.power:
            polisher.power = power
            copy(polisher.x, barrier.x, width)
        rounding = gap + barrier.move * barrier.s
        is_over = (
            not rounding > _ACCURACY * barrier.s or barrier.s - 20 * rounding > rival or polisher.stride >= _MOST_STEPS
        )
        polisher.stride, polisher.steps = 0 if is_over else polisher.stride + 1, polisher.steps + 1
        polisher.qp.work += 600 + 30 * count + width * width * (2 * count + width) // 16
        if polisher.qp.work >= budget:
            return
