"""Heuristics that select antennas: a descent presses the weakest towards zero, and a polish switches them off."""

import math

from ..._jit.compiler import beneath, inline, overrides
from ..._jit.memory import Floats
from ..._jit.ranks import largest_but
from ..._jit.simd import LANES, load, splat, total, where
from ..._solver.heuristics.multistart import Multistart, add_pull, add_pulls
from ..._solver.heuristics.polish import Polisher, polish
from ..._solver.layout import dot, feasible_power, receive
from .support import Support, cut_rows, measure, project

_PRESSURE = 0.5  # on a weak antenna's power, beside a user's squared shortfall
_polish, _add_pulls = beneath(polish), beneath(add_pulls)


@overrides(add_pulls)
def press_weak_antennas(multistart: Multistart, x: Floats) -> float:
    support, squares = multistart.polisher.support, splat(0.0)
    antennas = support.antennas
    measure(support, x)
    support.threshold = largest_but(support.quota, support.powers, support.threshold)
    for n in range(0, antennas.count, LANES):
        re, im = receive(antennas.tiles, n, antennas.antennas, x)
        shrink = where(load(support.powers, n) > support.threshold, 0.0, splat(-_PRESSURE))
        squares += add_pull(multistart, antennas, n, re * shrink, im * shrink)
    multistart.polisher.qp.work += 60 + 3 * antennas.scan_work
    return total(squares) / _PRESSURE + _add_pulls(support.add_pulls, multistart, x)


@inline
def _keep_the_strongest(support: Support, x: Floats) -> None:
    measure(support, x)
    threshold, room = largest_but(support.quota, support.powers, 1.0), support.antennas.count - int(support.quota.spare)
    for n in range(support.antennas.count):
        support.is_off[n] = support.powers[n] < threshold
        room -= support.is_off[n]
    for n in range(support.antennas.count):
        if room and support.powers[n] == threshold:
            support.is_off[n], room = 1, room - 1
    cut_rows(support)


@inline
def _is_supported(support: Support, x: Floats) -> bool:
    """Say whether the antennas that are off have only rounding. They do not if a projection has left no more of x."""
    measure(support, x)
    leak = 0.0
    for n in range(support.antennas.count):
        leak += support.is_off[n] * support.powers[n]
    return leak < support.whole.error**2 * dot(x, x, support.whole.width)


@overrides(polish)
def polish_selected(polisher: Polisher, tolerance: float, rival: float, budget: int) -> None:
    """Polish on the antennas that are strongest at the start. Every incumbent passes through here."""
    support, x = polisher.support, polisher.x
    if polisher.stride < 0:
        _keep_the_strongest(support, x)
        project(support, x)
        polisher.qp.work += support.work
    _polish(support.polish, polisher, tolerance, rival, budget)
    project(support, x)
    power = feasible_power(support.whole, x, support.re, support.im)
    polisher.power = power if power > 0 and _is_supported(support, x) else math.inf
