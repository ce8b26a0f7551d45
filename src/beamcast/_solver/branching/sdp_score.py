"""Whom to branch on, from the SDP's solution."""

import math

from ..._jit.compiler import inline
from ..._jit.memory import Floats
from ..bounds.sdp.state import Sdp


@inline
def choose_user(sdp: Sdp, re: Floats, im: Floats) -> int:
    """Return the user whom the relaxation's w, which gives c, serves worst for how easily c can move; or -1.

    The exponents and the preference for users with a sector are fitted to node counts on Rayleigh channels. The
    floor under mu, a share of its typical size, stops a well-converged iterate from favouring users who do not bind.
    """
    best, chosen = 0.0, -1
    for k in range(1, sdp.set_size):
        user = sdp.working[k]
        if user >= sdp.users.count:
            continue
        radius, modulus = sdp.sectors.radius[user], math.sqrt(re[user] ** 2 + im[user] ** 2)
        if modulus < radius:
            mu = sdp.multiplier[sdp.quadratic + k] + 0.3 / (sdp.set_size * sdp.floor[sdp.quadratic + k])
            ease = sdp.inverse_gram[k * (2 * sdp.set_lead + 1)] * math.sqrt(mu)
            score = (radius - modulus) * (radius + 0.3 * modulus) * math.sqrt(radius / ease)
            score *= 2.9 if k < sdp.slots else 1.0
            if score > best:
                best, chosen = score, user
    return chosen
