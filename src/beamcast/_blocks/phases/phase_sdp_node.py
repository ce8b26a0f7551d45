"""The SDP bound at a node of continuous phases. It finds the most by which the targets of the level can grow."""

import math

from ..._jit.compiler import inline
from ..._jit.halting import PROVING, WORKING
from ..._solver.bounds.sdp import solve, step
from ..._solver.bounds.sdp.state import Sdp
from ..._solver.branching.sdp_score import choose_phase
from ..._solver.dive import sdp_node
from ..._solver.dive.incumbents import cutoff, offer
from ..._solver.dive.record import record_node
from ..._solver.dive.state import Dive
from ..._solver.layout import receive_all
from . import growth

_MOST_ITERATIONS, _MOST_SHORTFALL = 60, 0.05


@inline
def start(dive: Dive) -> None:
    solve.reset(dive.sdp)
    dive.sdp.price = growth.FIRST_PRICE


@inline
def _most_growth(sdp: Sdp, trace: float) -> float:
    return sdp.growth + (1 - trace) / (growth.earnings(sdp) + 1e-30)


@inline
def _goes_on(dive: Dive) -> bool:
    """One iteration. False once the most growth is below 1, or clearly stays above it."""
    sdp, depth = dive.sdp, dive.path.depth + 1
    sdp.halt = sdp.users.halt + (PROVING if dive.orders.hurry else WORKING)
    if sdp.round_iterations < 0 and not solve.begin_round(sdp, depth):
        return False
    solve.count_iteration(sdp)
    if dive.orders.hurry or not step.iterate(sdp) or sdp.round_iterations >= _MOST_ITERATIONS:
        return False
    if _most_growth(sdp, sdp.value) < 1 - 1e-10 or sdp.duality_gap < 1e-12:
        return False
    accuracy = solve.LOOSEST if depth else min(dive.orders.accuracy, solve.LOOSEST)
    estimate = _most_growth(sdp, sdp.primal_value + 0.6 * sdp.infeasibility + 0.08 * sdp.duality_gap)  # erring low
    if not (estimate > 1 and sdp.duality_gap + sdp.infeasibility < accuracy * sdp.price):
        return True
    is_too_dear = sdp.primal_value - sdp.duality_gap - 1 > 0.3 * sdp.price * (sdp.growth - 1) and sdp.price > 1e-6
    sdp.price *= 0.3 if is_too_dear else 1.0  # or else an element exceeds its share
    return is_too_dear


@inline
def advance(dive: Dive) -> bool:
    sdp, node = dive.sdp, dive.node
    sdp.work = 0
    goes_on = _goes_on(dive)
    dive.tally.work += sdp.work
    if goes_on:
        return False
    step.prove(sdp)
    node.bound = max(node.bound, own_bound(dive))
    if not (sdp.bound > 0 and node.bound < cutoff(dive)):
        return True
    if solve.keep_and_ask_for_more(sdp, dive.path.depth + 1, math.inf if dive.orders.hurry else _MOST_SHORTFALL):
        if dive.orders.records:
            record_node(dive, 0)
        return False
    _look_around(dive)
    return True


@inline
def _look_around(dive: Dive) -> None:
    sdp, scan, node = dive.sdp, dive.scan, dive.node
    receive_all(dive.users, sdp.point, scan.re, scan.im)
    node.user, node.point = choose_phase(sdp, scan.re, scan.im), sdp.point
    power = dive.problem.feasible_power(dive.users, sdp.point, scan.re, scan.im)
    if power < dive.incumbent.power or node.user < 0 or dive.tally.heuristic_credit > 0:
        offer(dive, sdp.point)


@inline
def own_bound(dive: Dive) -> float:
    sdp = dive.sdp
    most = _most_growth(sdp, sdp.bound - 1e-12) + 1e-11 * (abs(sdp.growth) + 1)
    return dive.node.level / max(most * (1 + 8 * sdp.doubt), 1.0) if sdp.bound > 0 and most < math.inf else 0.0


@inline
def write_terms(dive: Dive) -> float:
    sdp_node.write_terms(dive)
    return own_bound(dive)
