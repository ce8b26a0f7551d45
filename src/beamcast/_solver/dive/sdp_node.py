"""The SDP bound at the node in hand."""

import math

from ..._jit.compiler import hook, inline, shared
from ..bounds.sdp import solve
from ..branching.sdp_score import choose_user
from ..layout import feasible_power, receive_all
from .incumbents import cutoff, offer, room
from .state import Dive

NEARLY_EXACT = 3e-3
"""A root whose bound comes this near the cutoff is solved to the gap, since a better incumbent may then close it."""


@inline
def start(dive: Dive) -> None:
    solve.reset(dive.sdp)
    dive.node.distance = math.inf


@shared
def advance(dive: Dive) -> bool:
    """Take one iteration. After a round's last, the node is decided, or gets another with a larger working set."""
    sdp, node, orders, depth = dive.sdp, dive.node, dive.orders, dive.path.depth + 1
    accuracy = solve.LOOSEST if depth else min(orders.accuracy, solve.LOOSEST)
    is_tight = orders.accuracy < 1 and not (depth or orders.decision_count)
    is_tight = is_tight and sdp.value > (1 - NEARLY_EXACT) * cutoff(dive) * sdp.scale * sdp.scale
    accuracy, sdp.work = min(accuracy, 0.2 * orders.gap) if is_tight else accuracy, 0
    goes_on = solve.advance(sdp, depth, cutoff(dive), accuracy, orders.hurry)
    dive.tally.work += sdp.work
    if goes_on:
        return False
    node.bound = max(node.bound, sdp_bound(dive))
    if not (sdp.bound > 0 and node.bound < cutoff(dive)):
        return True
    shortfall = math.inf if orders.hurry else min(accuracy if is_tight else math.sqrt(accuracy), sdp.most_shortfall)
    if solve.keep_and_ask_for_more(sdp, depth, shortfall):
        node.is_provisional = 1
        return False
    _look_around(dive)
    return True


@inline
def _look_around(dive: Dive) -> None:
    sdp, scan, node = dive.sdp, dive.scan, dive.node
    receive_all(dive.users, sdp.point, scan.re, scan.im)
    user = choose_from_sdp(dive) if node.user < 0 or dive.orders.branching_rung >= node.rung else -1
    if user >= 0:  # or else the choice of the rung below stands
        node.user, node.point = user, sdp.point
    power = feasible_power(dive.users, sdp.point, scan.re, scan.im)
    if power < dive.incumbent.power or node.user < 0 or dive.tally.heuristic_credit > 0:
        offer(dive, sdp.point)


@hook
def choose_from_sdp(dive: Dive) -> int:
    """Return the user to branch on, or -1. `dive.scan` holds what the SDP's point gives the users."""
    return choose_user(dive.sdp, dive.scan.re, dive.scan.im, room(dive))


@hook
def sdp_bound(dive: Dive) -> float:
    """Return the bound on the objective that the SDP's multipliers prove."""
    return dive.sdp.bound
