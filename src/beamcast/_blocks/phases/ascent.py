"""Raising the least amplitude over continuous phases, at a cost linear in the elements.

A step turns the phases by d, to maximise t - d' D d / 2 subject to each user's linearised amplitude reaching t. D is
the diagonal of the Lagrangian's curvature. Hildreth's method finds the multipliers, from those of the last step.
Only the strongest users count if some may be left out, and each step ends within any limits.
"""

import math

from ..._jit.compiler import inline, kernel
from ..._jit.halting import halt_if
from ..._jit.simd import LANES, larger, load, root, smaller, splat, store, total
from ..._solver.layout import dot
from . import protection
from .state import Phases, is_served, least_amplitude, turn_weights
from .surface import row_of

ROUGH_STEPS = 40

_SWEEPS, _GIVE, _MOMENTUM, _LEAST_DAMPING = 3, 0.3, 0.7, 0.05
_LIMIT_SWEEPS, _FIRST_RESTORATION, _RESTORATION = 2, 40, 12


@kernel
def cross_walls(phases: Phases, target: float) -> float:
    """Descend with momentum on sum (target - |c_k|)_+^2, which passes through the nulls that trap the ascent."""
    lead, penalty = phases.surface.lead, 0.0
    for n in range(0, lead, LANES):
        store(phases.momentum, n, 0.0)
    for _ in range(ROUGH_STEPS):
        halt_if(phases.surface.halt)
        least_amplitude(phases)
        penalty = _turn_to_the_short(phases, target)
        rate = 0.7 * min(penalty / (dot(phases.turn, phases.turn, lead) + 1e-200), 2 / phases.surface.largest_square)
        for n in range(0, lead, LANES):
            store(phases.momentum, n, load(phases.momentum, n) * 0.8 + load(phases.turn, n) * rate)
            turn_weights(phases, n, load(phases.momentum, n))
    return penalty


@inline
def _turn_to_the_short(phases: Phases, target: float) -> float:
    surface, penalty = phases.surface, 0.0
    for n in range(0, surface.lead, LANES):
        store(phases.turn, n, 0.0)
    for k in range(surface.receivers):
        modulus, share = (
            math.sqrt(phases.c_re[k] ** 2 + phases.c_im[k] ** 2) + 1e-100,
            surface.least_reach / surface.reach[k],
        )
        if (modulus < target and is_served(phases, k)) if k < surface.users else modulus > surface.limit[k]:
            goal, weight = (target, min(share, 1.0)) if k < surface.users else (surface.limit[k], share * share)
            stretch, penalty = (goal / modulus - 1) * weight, penalty + (goal - modulus) ** 2 * weight
            dx, dy = phases.c_re[k] * stretch, phases.c_im[k] * stretch
            for n in range(0, surface.lead, LANES):
                (gr, gi), wr, wi = row_of(surface, k, n), load(phases.re, n), load(phases.im, n)
                store(phases.turn, n, load(phases.turn, n) + (gr * wr - gi * wi) * dy - (gr * wi + gi * wr) * dx)
    return penalty


@kernel
def begin(phases: Phases) -> None:
    surface = phases.surface
    for j in range(2 * (surface.receivers - surface.users)):
        phases.pulls[j] = 0.0
    phases.work = protection.restore(phases, _FIRST_RESTORATION)
    phases.amplitude, phases.damping, phases.idle, weight = least_amplitude(phases), 0.4, 0, 0.0
    for k in range(surface.users):
        square = phases.c_re[k] ** 2 + phases.c_im[k] ** 2
        phases.multiplier[k] = ((phases.amplitude**2 + 1e-90) / (square + 1e-90)) ** 2 * is_served(phases, k)
        weight += phases.multiplier[k]
    for k in range(surface.users):
        phases.multiplier[k] /= weight
    for n in range(0, surface.lead, LANES):
        store(phases.momentum, n, 0.0)


@inline
def _linearise(phases: Phases) -> float:
    """Set the slopes, the ease and the turn that the last multipliers ask for. Return the amplitude they weigh."""
    surface, lead, mean = phases.surface, phases.surface.lead, 0.0
    for n in range(0, lead, LANES):
        store(phases.turn, n, 0.0)
        store(phases.ease, n, 0.0)
    for k in range(surface.users):
        phases.multiplier[k] *= is_served(phases, k)
        modulus, weight = math.sqrt(phases.c_re[k] ** 2 + phases.c_im[k] ** 2), phases.multiplier[k]
        ux, uy = (phases.c_re[k] / modulus, phases.c_im[k] / modulus) if modulus else (1.0, 0.0)
        phases.c_re[k], mean = modulus, mean + weight * modulus
        for n in range(0, lead, LANES):
            (gr, gi), wr, wi = row_of(surface, k, n), load(phases.re, n), load(phases.im, n)
            zr, zi = gr * wr - gi * wi, gr * wi + gi * wr
            slope = zr * uy - zi * ux
            store(phases.slopes, k * lead + n, slope)
            store(phases.turn, n, load(phases.turn, n) + slope * weight)
            store(phases.ease, n, load(phases.ease, n) + (zr * ux + zi * uy) * weight)
    if surface.receivers > surface.users:
        protection.add_pulls(phases)
    scale = max(mean, 0.3 * phases.surface.typical)
    for n in range(0, lead, LANES):
        bend, pull = load(phases.ease, n), load(phases.turn, n)
        ease = 1.0 / (root(bend * bend + pull * pull) + load(surface.strength, n) * (phases.damping * scale) + 1e-100)
        store(phases.ease, n, ease)
        store(phases.turn, n, pull * ease + load(phases.momentum, n))
    return scale


@inline
def _balance(phases: Phases, scale: float) -> None:
    """Run Hildreth's sweeps. t starts at the least amplitude, and gives way as the multipliers' sum differs from 1."""
    surface, lead, give, weight = phases.surface, phases.surface.lead, _GIVE * scale, 0.0
    for k in range(surface.users):
        weight, phases.stiffness[k] = weight + phases.multiplier[k], 0.0
    for _ in range(_SWEEPS):
        for k in range(surface.users):
            slopes = phases.slopes + k * lead
            lack = phases.amplitude + give * (1 - weight) - phases.c_re[k] - dot(slopes, phases.turn, lead)
            if (lack < 0 and not phases.multiplier[k]) or not is_served(phases, k):
                continue
            if not phases.stiffness[k]:
                squares = splat(0.0)
                for n in range(0, lead, LANES):
                    squares += load(slopes, n) * load(slopes, n) * load(phases.ease, n)
                phases.stiffness[k] = total(squares) + give
            change = max(lack / phases.stiffness[k], -phases.multiplier[k])
            phases.multiplier[k], weight = phases.multiplier[k] + change, weight + change
            for n in range(0, lead, LANES):
                store(phases.turn, n, load(phases.turn, n) + load(slopes, n) * load(phases.ease, n) * change)
        for _ in range(_LIMIT_SWEEPS * (surface.receivers > surface.users)):
            protection.sweep(phases)


@kernel
def take_step(phases: Phases) -> float:
    """Take one step, and return the new least amplitude. A loss stops the momentum, and raises the damping."""
    _balance(phases, _linearise(phases))
    for n in range(0, phases.surface.lead, LANES):
        store(phases.turn, n, larger(smaller(load(phases.turn, n), 1.5), -1.5))
        turn_weights(phases, n, load(phases.turn, n))
        store(phases.momentum, n, load(phases.turn, n) * _MOMENTUM)
    phases.work = protection.restore(phases, _RESTORATION) if phases.surface.receivers > phases.surface.users else 0
    before, phases.amplitude = phases.amplitude, least_amplitude(phases)
    gains = phases.amplitude >= before and phases.is_within
    phases.damping = max(phases.damping * 0.85, _LEAST_DAMPING) if gains else min(phases.damping * 1.5, 20.0)
    for n in range(0, 0 if gains else phases.surface.lead, LANES):
        store(phases.momentum, n, 0.0)
    return phases.amplitude
