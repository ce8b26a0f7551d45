"""Whom to branch on, from the SDP's solution."""

import math

from ..._jit.compiler import inline
from ..._jit.memory import Floats
from ..bounds.sdp.state import Sdp
from ..bounds.sectors import ENTRY

_NEGLIGIBLE = 0.02  # of the room below the cutoff; the user who is worst off is short by about half of it


@inline
def shortfall_of(sdp: Sdp, user: int, re: Floats, im: Floats, room: float) -> float:
    """Return how much of a user's shortfall a split can remove, or 0 if that is nothing beside this relative room.

    An iterate may lie behind a chord, but a narrower sector does not mend that.
    """
    sectors, modulus = sdp.sectors, math.sqrt(re[user] ** 2 + im[user] ** 2)
    if sectors.slot_of[user]:
        modulus = max(modulus, sectors.geometry[sectors.slot_entry[sectors.slot_of[user] - 1] * ENTRY + 6])
    shortfall = sectors.radius[user] - modulus
    return shortfall if shortfall > _NEGLIGIBLE * room * sectors.radius[user] else 0.0


@inline
def choose_user(sdp: Sdp, re: Floats, im: Floats, room: float) -> int:
    """Return the user whom the relaxation's w, which gives c, serves worst for how easily c can move; or -1.

    The exponents and the preference for users with a sector are fitted to node counts on Rayleigh channels. The
    floor under mu, a share of its typical size, stops a well-converged iterate from favouring users who do not bind.
    """
    best, chosen = 0.0, -1
    for k in range(1, sdp.set_size):
        user = sdp.working[k]
        if user >= sdp.users.count:
            continue
        radius, shortfall = sdp.sectors.radius[user], shortfall_of(sdp, user, re, im, room)
        if shortfall:
            mu = sdp.multiplier[sdp.quadratic + k] + 0.3 / (sdp.set_size * sdp.floor[sdp.quadratic + k])
            ease = sdp.inverse_gram[k * (2 * sdp.set_lead + 1)] * math.sqrt(mu)
            score = shortfall * (1.3 * radius - 0.3 * shortfall) * math.sqrt(radius / ease)
            score *= 2.9 if k < sdp.slots else 1.0
            if score > best:
                best, chosen = score, user
    return chosen
