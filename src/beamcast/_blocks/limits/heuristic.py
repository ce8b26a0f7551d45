"""The feasibility test of a problem with limits, and the limits' part in a descent."""

import math

from ..._jit.compiler import overrides
from ..._jit.memory import Floats
from ..._jit.ranks import largest_but
from ..._jit.simd import LANES, greatest, larger, load, root, smaller, splat, store, total, where
from ..._solver.heuristics.multistart import Multistart, add_pull, add_pulls
from ..._solver.layout import Users, dot, feasible_power, receive

MARGIN = 8  # times the rows' error: enough for the rounding of the caller's own beamformer
_AMBITION = 0.95  # of the incumbent's objective, for which a descent poses limits that scale


@overrides(feasible_power)
def power_within_limits(users: Users, x: Floats, re: Floats, im: Floats) -> float:
    """Return the objective of x scaled to its weakest user. It covers limits that scale, or is inf past fixed ones."""
    power, need, excess = dot(x, x, users.width), splat(0.0), splat(0.0)
    margin = MARGIN * users.error * math.sqrt(power)
    for k in range(0, users.receivers, LANES):
        cr, ci = receive(users.tiles, k, users.antennas, x)
        radius, modulus = load(users.radius, k), root(cr * cr + ci * ci)
        if k < users.first_limit:
            store(re, k, smaller(radius / larger(modulus - margin, 1e-300), 1e150))
            need = larger(load(re, k), need)
        else:
            excess = larger(where(radius > 0.0, (modulus + margin) / radius, 0.0), excess)
    factor = largest_but(users.quota, re, 1.0) if users.spare else greatest(need)
    overshoot = (greatest(excess) * factor) ** 2
    if not (0 < power < math.inf and factor < 1e150 and overshoot <= (1e300 if users.scales_limits else 1.0)):
        return math.inf
    return max(power * factor * factor, overshoot * users.scales_limits)


@overrides(add_pulls)
def pull_limits(multistart: Multistart, x: Floats) -> float:
    """Add the moves of the limited receivers in to their circles, and return their squares."""
    users, squares = multistart.users, splat(0.0)
    scale = math.sqrt(_AMBITION * multistart.incumbent.power) if users.scales_limits else 1.0
    for k in range(users.first_limit, users.receivers, LANES):
        re, im = receive(users.tiles, k, users.antennas, x)
        shrink = smaller(load(users.radius, k) * scale / root(re * re + im * im + 1e-200) - 1.0, 0.0)
        squares += add_pull(multistart, users, k, re * shrink, im * shrink)
    return total(squares)
