"""Heuristics for a problem that may leave users out: they serve those whom the point in hand serves best."""

import math

from ..._jit.compiler import inline, overrides
from ..._jit.memory import Floats
from ..._jit.ranks import largest_but
from ..._jit.simd import LANES, larger, load, root, smaller, store, where
from ..._solver.heuristics.polish import IGNORED, Polisher, aim
from ..._solver.layout import Users, dot, feasible_power, receive

_HUGE = 1e300


@inline
def _needs(users: Users, x: Floats, out: Floats) -> None:
    """Write radius^2 / |c|^2, the factor by which each user needs the power raised."""
    for k in range(0, users.count, LANES):
        re, im = receive(users.tiles, k, users.antennas, x)
        radius = load(users.radius, k)
        store(out, k, smaller(larger(radius * radius / (re * re + im * im), 1 / _HUGE), _HUGE))


@inline
def _shortfalls(users: Users, x: Floats, out: Floats) -> None:
    """Write the root of what each user adds to a descent's penalty, for a unit of its weight."""
    for k in range(0, users.count, LANES):
        (re, im), weight = receive(users.tiles, k, users.antennas, x), larger(load(users.quota.weight, k), 1e-30)
        store(out, k, larger(load(users.radius, k) - root(re * re + im * im), 1e-9) / root(weight))


@overrides(feasible_power)
def power_for_strongest(users: Users, x: Floats, re: Floats, im: Floats) -> float:
    """Return the power of x once it is scaled to the weakest user that it must serve."""
    _needs(users, x, re)
    need = largest_but(users.quota, re, 1.0)
    return need * dot(x, x, users.width) if need < _HUGE else math.inf


@overrides(aim)
def aim_at_strongest(polisher: Polisher, users: Users, x: Floats, is_rough: bool) -> None:
    """Ignore the users who are furthest from their targets: by distance on the way, and by ratio near the end."""
    keys = polisher.radius
    if is_rough:
        _shortfalls(users, x, keys)
    else:
        _needs(users, x, keys)
    polisher.threshold = largest_but(users.quota, keys, polisher.threshold if is_rough else 1.0)
    for k in range(0, users.count, LANES):
        store(polisher.radius, k, where(load(keys, k) > polisher.threshold, IGNORED, load(users.radius, k)))
    polisher.qp.work += 40 + 2 * users.scan_work
