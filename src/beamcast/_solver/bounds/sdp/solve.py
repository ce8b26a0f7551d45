"""The SDP of one node, one iteration a call, so that a caller can pause inside a long solve.

It is solved in rounds: each adds the users whom the last one left short. The iterate of a node at some depth is kept
in the frame one below it, and frame 0 seeds nodes that have no parent at hand.
"""

import math

from ...._jit.compiler import hook, inline, shared
from ...._jit.halting import PROVING, WORKING
from . import start, step
from .state import Sdp

LOOSEST = 0.3  # the relative duality gap below which an iterate is good enough to branch on

_MOST_ITERATIONS, _MOST_ROUNDS = 60, 30
_FEW_USERS = 12  # up to this many are all in the working set
_NEEDY = 0.65  # a user joins if the kept iterate gives it less than 1 / _NEEDY of its target


@inline
def reset(sdp: Sdp) -> None:
    """Begin afresh, for the sectors of a new node."""
    sdp.rounds, sdp.round_iterations = 0, -1


@inline
def begin_round(sdp: Sdp, depth: int) -> bool:
    """Choose the working set and the starting point. Return False if that fails."""
    users = sdp.users
    warmth = sdp.parent_warmth if depth else sdp.stranger_warmth * sdp.seeded
    if sdp.rounds:  # the same node again, with the users that its last solution left short
        depth, warmth = depth + 1, sdp.parent_warmth
        threshold, most = 0.9, 16 + sdp.set_size // 2
        if sdp.set_size == sdp.capacity:
            start.dismiss_idle(sdp)
    elif warmth and users.receivers > _FEW_USERS:
        start.begin_set(sdp)
        start.measure_need(sdp, start.frame(sdp, depth)[0])
        threshold, most = _NEEDY, 32 + 8 * users.antennas
    else:  # the weakest users
        start.begin_set(sdp)
        for k in range(users.receivers):
            sdp.need[k] = users.radius[k] + 1e-9 if k < users.count and sdp.sectors.radius[k] else 0.0
        threshold, most = 1e-10, 32 + 4 * users.antennas
    start.add_needy(sdp, threshold, most)
    sdp.round_iterations = 0
    sdp.work += 30 * users.count + 2 * users.antennas * users.scan_work
    return start.begin(sdp, depth, warmth)


@hook
def goes_on(sdp: Sdp, goal: float, accuracy: float) -> bool:
    """Say whether another iteration may pay: not once the value has reached the goal, or clearly will not."""
    if sdp.value > goal * (1 + 1e-11) or sdp.duality_gap < 1e-11 * sdp.value:
        return False
    estimate = primal_estimate(sdp)
    return not (estimate < goal and sdp.duality_gap + sdp.infeasibility < accuracy * sdp.value)


@inline
def primal_estimate(sdp: Sdp) -> float:
    """Estimate the optimum, erring high."""
    return sdp.primal_value + 0.6 * sdp.infeasibility + 0.08 * sdp.duality_gap


@shared
def advance(sdp: Sdp, depth: int, cutoff: float, accuracy: float, hurry: int) -> bool:
    """Take one iteration. Once the round is over, this sets `sdp.bound` and returns False."""
    sdp.halt = sdp.users.halt + (PROVING if hurry else WORKING)
    if sdp.round_iterations >= 0 or begin_round(sdp, depth):
        unknowns = 2 * sdp.slots + sdp.set_size
        sdp.work += 3000 + sdp.order * (sdp.lead * (4 * sdp.lead + 5 * sdp.set_size) + sdp.set_size * sdp.set_size) // 5
        sdp.work += unknowns * unknowns * (unknowns + 100) // 80
        sdp.round_iterations += 1
        has_moved = not hurry and step.iterate(sdp) and sdp.round_iterations < _MOST_ITERATIONS
        if has_moved and goes_on(sdp, cutoff * sdp.scale * sdp.scale, accuracy):
            return True
    step.prove(sdp)
    return False


@shared
def keep_and_ask_for_more(sdp: Sdp, depth: int, shortfall: float) -> bool:
    """Keep the iterate for the children. Say whether a user outside the working set is short by more than this."""
    for index in range(depth + 1 if depth or sdp.seeded else 0, depth + 2):
        start.keep(sdp, index)
    sdp.seeded = 1
    if shortfall == math.inf or sdp.set_size == sdp.users.receivers + sdp.anchor_rejoins or sdp.rounds >= _MOST_ROUNDS:
        return False
    if start.measure_need(sdp, sdp.primal) <= 1 + shortfall:
        return False
    sdp.rounds, sdp.round_iterations = sdp.rounds + 1, -1
    return True
