"""The SDP bound at the node in hand."""

import math

from ..._jit.compiler import inline
from ..._jit.simd import LANES
from ..bounds.sdp import solve, step
from ..bounds.sdp.state import cut_index
from ..bounds.sectors import CHORD
from .incumbents import cutoff, offer
from .record import record_node, write_term
from .state import Dive

_MOST_SHORTFALL = 0.2  # of a user who is no member, before another round takes it in


@inline
def start(dive: Dive) -> None:
    solve.reset(dive.sdp)
    dive.node.distance = math.inf


@inline
def advance(dive: Dive) -> bool:
    """One iteration. After the last of a round, the node is decided, or gets another round with more members."""
    sdp, node, orders, depth = dive.sdp, dive.node, dive.orders, dive.path.depth + 1
    accuracy = solve.LOOSEST if depth else min(orders.accuracy, solve.LOOSEST)
    sdp.work = 0
    goes_on = solve.advance(sdp, depth, cutoff(dive), accuracy, orders.hurry)
    dive.tally.work += sdp.work
    if goes_on:
        return False
    node.bound = max(node.bound, step.prove(sdp))
    if not (sdp.bound > 0 and node.bound < cutoff(dive)):
        return True
    shortfall = math.inf if orders.hurry else min(math.sqrt(accuracy), _MOST_SHORTFALL)
    if solve.keep_and_ask_for_more(sdp, depth, shortfall):
        if orders.records:
            record_node(dive, 0)
        return False
    _look_around(dive)
    return True


@inline
def _look_around(dive: Dive) -> None:
    sdp, scan, node = dive.sdp, dive.scan, dive.node
    power = dive.problem.feasible_power(dive.users, sdp.point, scan.re, scan.im)
    if power < dive.incumbent.power or dive.tally.heuristic_credit > 0:
        offer(dive, sdp.point)
    user = dive.problem.choose_from_sdp(dive) if dive.orders.branching_rung >= node.rung else -1
    if user >= 0:  # or else the choice of the rung below stands
        node.user, node.point = user, sdp.point


@inline
def own_bound(dive: Dive) -> float:
    return dive.sdp.bound


@inline
def write_terms(dive: Dive) -> float:
    """Shrinking the multipliers by the doubt makes Q positive definite in exact arithmetic."""
    sdp, shrink = dive.sdp, 1 / (1 + 2 * dive.sdp.doubt)
    values, unscale = sdp.multiplier, shrink / sdp.scale
    chord = values[cut_index(0, CHORD)] * unscale
    y = max(sdp.anchor_pull, 0.0) * unscale, max(-sdp.anchor_pull, 0.0) * unscale, chord
    for k in range(sdp.members):
        if k:
            i, used = cut_index(min(k, sdp.slots - 1), 0), unscale if k < sdp.slots else 0.0
            y = values[i] * used, values[i + LANES] * used, values[i + 2 * LANES] * used
        user = sdp.member[k] if sdp.member[k] < sdp.users.count else -1 - sdp.member[k]
        mu = values[sdp.quadratic + k] * shrink if k else 0.0
        if k and sdp.pinned:  # each multiplier gives way to its own row's error
            mu *= max(
                1 - sdp.normal_x[sdp.quadratic + k] * sdp.users.error / abs(sdp.floor[sdp.quadratic + k]) ** 0.5, 0.0
            )
        write_term(dive, k, user, mu, y)
    return sdp.bound
