"""Whom to branch on, from the SDP's solution."""

import math

from ..._jit.compiler import inline
from ..._jit.memory import Floats
from ..bounds.sdp.state import Sdp

_LEAST_SAVING = 0.02  # of the bound


@inline
def choose_user(sdp: Sdp, re: Floats, im: Floats) -> int:
    """The member whom the relaxation's w, which gives c, serves worst for how easily c can move; -1 if there is none.

    The exponents and the preference for users with a sector are fitted to node counts on Rayleigh channels. The
    floor under mu, a share of its typical size, stops a well-converged iterate from favouring users who do not bind.
    """
    best, chosen = 0.0, -1
    for k in range(1, sdp.members):
        user = sdp.member[k]
        if user >= sdp.users.count:
            continue
        radius, modulus = sdp.sectors.radius[user], math.sqrt(re[user] ** 2 + im[user] ** 2)
        if modulus < radius:
            mu = sdp.multiplier[sdp.quadratic + k] + 0.3 / (sdp.members * sdp.floor[sdp.quadratic + k])
            ease = sdp.inverse_gram[k * (2 * sdp.member_lead + 1)] * math.sqrt(mu)
            score = (radius - modulus) * (radius + 0.3 * modulus) * math.sqrt(radius / ease)
            score *= 2.9 if k < sdp.slots else 1.0
            if score > best:
                best, chosen = score, user
    return chosen


@inline
def choose_excused(sdp: Sdp) -> int:
    """The member whose excuse saves most, or -1 if all of them together save little."""
    first, best, saved, chosen = sdp.quadratic + sdp.member_lead, 0.0, 0.0, -1
    for k in range(1, sdp.members if sdp.inequalities > first else 0):
        saving = (
            sdp.live[first + k]
            * sdp.slack[first + k]
            * sdp.floor[sdp.quadratic + k]
            * sdp.multiplier[sdp.quadratic + k]
        )
        saved += saving
        if saving > best:
            best, chosen = saving, sdp.member[k]
    return chosen if saved > _LEAST_SAVING * sdp.value else -1


@inline
def choose_phase(sdp: Sdp, re: Floats, im: Floats) -> int:
    """As `choose_user`, among the users and the elements of a phase-only problem."""
    best, chosen = 0.0, -1
    for k in range(1, sdp.members):
        user = sdp.member[k]
        radius, modulus = sdp.sectors.radius[user], math.sqrt(re[user] ** 2 + im[user] ** 2)
        ease = sdp.inverse_gram[k * (2 * sdp.member_lead + 1)]
        score = (radius * (1 - 1e-9) - modulus) * (radius + 0.3 * modulus) * math.sqrt(radius / ease)
        score *= (3.5 if k < sdp.slots else 1.0) * (1.0 if user < sdp.users.surface.users else 0.3)
        if score > best and user != sdp.member[0]:
            best, chosen = score, user
    return chosen
