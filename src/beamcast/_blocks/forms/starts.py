"""Starts for the forms: a random point, moved by the alternating direction method of multipliers, and then polished.

Each of its steps takes what the receivers get to the nearest values that meet their constraints, which may cross the
walls c = 0, and fits x to those by least squares with the power as a ridge.
"""

import math

from ..._jit.compiler import inline, kernel, overrides
from ..._jit.halting import halt_if
from ..._jit.memory import Floats, Struct
from ..._jit.ranks import largest_but
from ..._jit.simd import LANES, Vector, larger, load, root, smaller, splat, store, total, where
from ..._solver.heuristics.multistart import Multistart, refine, scatter, try_start, uniform
from ..._solver.layout import combine, dot, receive
from .barrier import FormsBarrier
from .state import Forms, hearing_work

_STEPS, _FIRST_WEIGHT, _LAST_WEIGHT = 120, 1.0, 40.0  # the weight is the ridge's inverse
_MEMORY = 0.95  # the share of its multipliers that a step keeps
_AMBITION = 0.9  # of the incumbent's objective, at which couplings and limits are posed if they scale


class Splitting(Struct):
    barrier: FormsBarrier
    re: Floats  # the scaled multipliers: [beam, layer, room]
    im: Floats
    sums: Floats  # [2 * unknowns, 8], not yet added across the lanes
    side: Floats
    beam: Floats


def new_splitting(barrier: FormsBarrier) -> Splitting:
    forms, terms = barrier.forms, len(barrier.re)
    return Splitting(
        barrier=barrier,
        re=terms,
        im=terms,
        sums=2 * forms.unknowns * LANES,
        side=forms.rows.width,
        beam=forms.rows.width,
    )


@inline
def _shifted_gains(splitting: Splitting, x: Floats) -> None:
    """Add c to the multipliers, and measure the sums as `hear` would."""
    barrier, forms = splitting.barrier, splitting.barrier.forms
    for k in range(0, forms.room, LANES):
        own = other = splat(1e-200)
        for beam in range(forms.beams):
            gain = splat(0.0)
            for layer in range(forms.layers):
                at = (beam * forms.layers + layer) * forms.room + k
                re, im = receive(
                    forms.rows.tiles, layer * forms.room + k, forms.unknowns, x + 2 * forms.unknowns * beam
                )
                re, im = re + load(splitting.re, at), im + load(splitting.im, at)
                store(barrier.re, at, re)
                store(barrier.im, at, im)
                gain += re * re + im * im
            is_own = load(forms.is_own, beam * forms.room + k)
            own, other = own + gain * is_own, other + gain * (1.0 - is_own)
        store(barrier.own, k, own)
        store(barrier.other, k, other)


@inline
def _to_targets(forms: Forms, k: int, own: Vector, other: Vector, level: float) -> tuple[Vector, Vector, Vector]:
    """Return the factors on own and other that take eight users to their targets' tangents, and how far that is."""
    coupling, radius = load(forms.coupling, k) * (1 / level if forms.scales else 1.0), load(forms.radius, k)
    need = root(radius * radius + coupling * other + 1e-200)
    rate = coupling / need
    move = larger(need - root(own), 0.0) / (1.0 + rate * rate * other)
    return 1.0 + move / root(own), 1.0 - move * rate, move * move * (1.0 + rate * rate * other)


@kernel
def _project(splitting: Splitting, level: float) -> None:
    """Turn own and other into the factors that meet the constraints. The users who are furthest may be left out."""
    barrier, forms, users = splitting.barrier, splitting.barrier.forms, splitting.barrier.users
    for k in range(0, forms.users, LANES):
        own, other, square = _to_targets(forms, k, load(barrier.own, k), load(barrier.other, k), level)
        store(barrier.own, k, own)
        store(barrier.other, k, other)
        store(
            barrier.need, k, (square + 1e-100) / larger(load(users.quota.weight, k), 1e-30) if users.spare else square
        )
    worst = largest_but(users.quota, barrier.need, 1.0) if users.spare else math.inf
    for k in range(0, forms.users, LANES):
        is_left_out = load(barrier.need, k) > worst
        store(barrier.own, k, where(is_left_out, 1.0, load(barrier.own, k)))
        store(barrier.other, k, where(is_left_out, 1.0, load(barrier.other, k)))
    for k in range(forms.first_limit, forms.room, LANES):
        allowed = load(forms.radius, k) * (math.sqrt(level) if forms.scales else 1.0)
        store(barrier.other, k, smaller(allowed / root(load(barrier.other, k)), 1.0))


@inline
def _fit(splitting: Splitting, beam: int, ridge: float, out: Floats) -> None:
    """Update a beam's multipliers, and set it to (ridge + A^H A)^-1 A^H (projected c - multipliers)."""
    barrier, forms, sums = splitting.barrier, splitting.barrier.forms, splitting.sums
    size, width = 2 * forms.unknowns, forms.rows.width
    for j in range(0, size * LANES, LANES):
        store(sums, j, 0.0)
    for k in range(0, forms.room, LANES):
        factor = where(load(forms.is_own, beam * forms.room + k) > 0.0, load(barrier.own, k), load(barrier.other, k))
        kept = (1.0 - factor) * _MEMORY
        for layer in range(forms.layers):
            at, tile = (
                (beam * forms.layers + layer) * forms.room + k,
                forms.rows.tiles + (layer * forms.room + k) * size,
            )
            re, im = load(barrier.re, at), load(barrier.im, at)
            store(splitting.re, at, re * kept)
            store(splitting.im, at, im * kept)
            re, im = re * (factor - kept), im * (factor - kept)
            for j in range(0, size * LANES, 2 * LANES):
                gr, gi = load(tile, j), load(tile, j + LANES)
                store(sums, j, load(sums, j) + gr * re + gi * im)
                store(sums, j + LANES, load(sums, j + LANES) + gr * im - gi * re)
    for j in range(size):
        splitting.side[j], splitting.beam[j] = total(load(sums, j * LANES)), 0.0
    for j in range(size):
        axis = forms.axes + j * width
        combine(
            splitting.beam,
            1.0,
            splitting.beam,
            dot(axis, splitting.side, width) / (ridge + forms.strengths[j]),
            axis,
            width,
        )
    for j in range(size):
        out[j] = splitting.beam[j]


@kernel
def _wander(multistart: Multistart, splitting: Splitting, x: Floats) -> None:
    """Take the method's steps as the ridge falls."""
    forms, users, weight = (
        splitting.barrier.forms,
        multistart.users,
        _FIRST_WEIGHT * (0.65 + 0.35 * uniform(multistart)),
    )
    level, steps = _AMBITION * min(multistart.incumbent.power, 1e200), min(_STEPS, multistart.steps)
    for at in range(0, forms.beams * forms.layers * forms.room, LANES):
        store(splitting.re, at, 0.0)
        store(splitting.im, at, 0.0)
    growth = (_LAST_WEIGHT / weight) ** (1 / steps)
    for _ in range(steps):
        halt_if(users.halt)
        weight *= growth
        _shifted_gains(splitting, x)
        _project(splitting, level)
        for beam in range(forms.beams):
            _fit(splitting, beam, 1 / weight, x + 2 * forms.unknowns * beam)
    multistart.polisher.qp.work += steps * (
        100 + 3 * hearing_work(forms) + forms.beams * forms.unknowns * forms.rows.width
    )


@overrides(try_start)
def try_splitting(multistart: Multistart, budget: int) -> None:
    """Try one start, from a random point or one near the best."""
    polisher = multistart.polisher
    if polisher.stride == 0:
        multistart.starts += 1
        known = multistart.incumbent.power < math.inf
        scatter(multistart, polisher.x, 0.4 if known and uniform(multistart) < -0.2 else 1.0)
        _wander(multistart, multistart.splitting, polisher.x)
        polisher.stride = -1
    refine(multistart, budget)
    if multistart.incumbent.power <= multistart.enough:
        polisher.stride = 0
