"""Solves many small problems of one shape in turn, on one workspace: starts, one dive, and the last polish."""

import math

from ..._jit.compiler import SLICE_WORK, inline, kernel, shared
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import LANES
from ..._solver.bounds.stationary import stationary_bound
from ..._solver.branching.decisions import ANCHOR, DECISION, WEAKEST_LEFT_OUT
from ..._solver.dive.explore import DONE, TOO_DEEP, explore
from ..._solver.dive.ladder import SDP_RUNG
from ..._solver.dive.state import TOP, Dive
from ..._solver.heuristics.multistart import Multistart, run_starts
from ..._solver.layout import copy, fill

_UNLIMITED = 2**62


class Recipe(Struct):
    """Says what is done with each instance."""

    random: int
    starts: int
    rough: float  # the tolerances of a start's polish, and of the last
    fine: float
    polish_work: int
    has_rows: int
    is_plain: int
    square: Floats  # room for `stationary_bound`
    dive_work: int  # 0 for no dive
    heuristic_share: float
    root_rung: int
    rung: int  # below the root,
    nearly_tight: float  # unless the root's gap is under this


class Refill(Struct):
    """Says what is copied into the workspace before each instance. These make a list."""

    target: Floats
    source: Floats
    length: int
    stride: int  # between the instances' sources
    next: "Refill"


class Instances(Struct):
    """Holds the kernel's problems and answers, in arrays that have the instance first."""

    dive: Dive
    recipe: Recipe
    refill: Refill
    refills: int
    count: int
    next: int
    rows: Floats  # complex [user, antenna]
    radius: Floats
    error: Floats
    anchor: Ints
    x: Floats  # complex: a start, or zeros; then the answer
    power: Floats
    lower: Floats  # a bound, which the dive raises if it closes the tree
    multipliers: Floats
    nodes: Ints
    iterations: Ints
    work: Ints
    failures: int  # dives that have not closed
    is_open: int  # whether the dive still holds the tree of the last instance


@inline
def _begin_at(multistart: Multistart, x: Floats) -> bool:
    """Have the polisher begin at x, and say whether it can: not if x is zero."""
    polisher = multistart.polisher
    polisher.stride = 0
    for j in range(2 * multistart.users.antennas):
        polisher.x[j] = x[j]
        polisher.stride = -1 if x[j] else polisher.stride
    return polisher.stride != 0


@inline
def _run_starts(multistart: Multistart, recipe: Recipe, count: int, tolerance: float) -> int:
    """Polish up to `count` random starts, and return the work."""
    multistart.most_starts, multistart.tolerance, multistart.budget = count, tolerance, recipe.polish_work
    multistart.polisher.qp.work = 0
    run_starts(multistart)
    return multistart.polisher.qp.work


@inline
def _find_incumbent(multistart: Multistart, recipe: Recipe, start: Floats) -> int:
    multistart.random, multistart.starts, multistart.polisher.steps = recipe.random, 0, 0
    multistart.incumbent.power = multistart.best_penalty = math.inf
    for j in range(multistart.users.width):
        multistart.incumbent.x[j] = 0.0
    work = _run_starts(multistart, recipe, 0, recipe.rough) if _begin_at(multistart, start) else 0
    if recipe.dive_work or multistart.incumbent.power == math.inf:
        work += _run_starts(multistart, recipe, recipe.starts, recipe.rough)
    return work


@inline
def _dive(dive: Dive, recipe: Recipe, lower: float) -> int:
    """Search from the top node within the recipe's budget, and return as `explore` does."""
    orders, node = dive.orders, dive.node
    node.id, node.bound, node.stage, node.is_stale, dive.path.depth = 0, lower, TOP, 0, -1
    orders.rung, orders.branching_rung, orders.most_nodes = recipe.root_rung, recipe.rung, dive.tally.nodes + 1
    if recipe.root_rung == SDP_RUNG:
        dive.sdp.scale, dive.sdp.seeded = 1 / math.sqrt(dive.incumbent.power), 0
    explore(dive)
    is_tight = dive.incumbent.power < node.bound * (1 + orders.gap) * (1 + recipe.nearly_tight)
    orders.rung = orders.branching_rung = recipe.root_rung if is_tight else recipe.rung
    orders.most_nodes = _UNLIMITED
    return explore(dive)


@inline
def _choose_anchor(dive: Dive, rank: int) -> float:
    """Make the top node that of `first_nodes` for the user of this rank, and return what that user needs."""
    decisions, user = dive.orders.decisions, dive.users.by_weakness[rank]
    decisions[0], decisions[1], decisions[2], decisions[4] = ANCHOR, user, 1.0, 1.0
    decisions[DECISION], decisions[DECISION + 1], dive.orders.decision_count = WEAKEST_LEFT_OUT, rank, 1 + (rank > 0)
    return (dive.users.radius[user] * (1 - 8 * dive.users.error)) ** 2


@inline
def _search(dive: Dive, recipe: Recipe, lower: float) -> bool:
    """Dive from each first node, again if a better incumbent has made a dive stale. Say whether the tree is closed."""
    tally, rank = dive.tally, dive.users.spare
    tally.next_id, tally.closed_bound, tally.heuristic_credit = 1, math.inf, 0.0
    dive.orders.budget, dive.orders.heuristic_share = recipe.dive_work, recipe.heuristic_share
    for j in range(dive.scan.nearby.tiers * LANES if recipe.is_plain else 0):
        dive.scan.nearby.centres[j] = 0.0  # its lists are of the last instance
    while rank >= 0:
        outcome = _dive(dive, recipe, _choose_anchor(dive, rank) if dive.users.spare else lower)
        if outcome != DONE and not (outcome == TOO_DEEP and dive.node.is_stale):
            return False
        rank -= outcome == DONE
    return True


@inline
def _refill(instances: Instances, i: int) -> None:
    refill, users = instances.refill, instances.dive.users
    for _ in range(instances.refills):
        source, target = refill.source + i * refill.stride, refill.target
        whole = refill.length & -LANES
        copy(target, source, whole)
        for j in range(whole, refill.length):
            target[j] = source[j]
        refill = refill.next
    users.anchor, users.error = instances.anchor[i], instances.error[i]
    if instances.recipe.has_rows:
        fill(users, instances.rows + 2 * users.antennas * users.receivers * i, instances.radius + users.receivers * i)


@inline
def _write_answer(instances: Instances, i: int) -> None:
    multistart = instances.dive.multistart
    users, polisher, best = multistart.users, multistart.polisher, multistart.incumbent
    instances.power[i] = best.power
    for j in range(2 * users.antennas):
        instances.x[2 * users.antennas * i + j] = best.x[j]
    for k in range(users.count * instances.recipe.has_rows):
        instances.multipliers[users.count * i + k] = math.nan if polisher.stride else polisher.multipliers[k]


@kernel
def _polish_and_write(instances: Instances, i: int) -> int:
    multistart, recipe = instances.dive.multistart, instances.recipe
    _begin_at(multistart, multistart.incumbent.x)
    work = _run_starts(multistart, recipe, 0, recipe.fine)
    multistart.tolerance = recipe.rough
    _write_answer(instances, i)
    return work


@inline
def _prove(instances: Instances, i: int) -> bool:
    """Close the tree, by the polish's multipliers or by a search, and say whether that has worked."""
    dive, recipe, tally = instances.dive, instances.recipe, instances.dive.tally
    bound = stationary_bound(dive.multistart.polisher, recipe.square, dive.orders.gap) if recipe.is_plain else 0.0
    if bound >= dive.incumbent.power / (1 + dive.orders.gap):
        tally.nodes, tally.closed_bound = 1, bound
    elif not _search(dive, recipe, instances.lower[i]):
        return False
    instances.lower[i] = tally.closed_bound
    return True


@inline
def _solve(instances: Instances, i: int) -> None:
    dive, recipe, multistart, tally = instances.dive, instances.recipe, instances.dive.multistart, instances.dive.tally
    _refill(instances, i)
    work = _find_incumbent(multistart, recipe, instances.x + 2 * dive.users.antennas * i)
    work += _polish_and_write(instances, i)
    tally.work, tally.nodes, tally.splits = 0, 0, 0
    instances.nodes[i], instances.iterations[i] = multistart.polisher.steps, multistart.starts
    if recipe.dive_work:
        instances.is_open = dive.incumbent.power < math.inf and not _prove(instances, i)
        instances.failures += instances.is_open or dive.incumbent.power == math.inf
        instances.nodes[i], instances.iterations[i] = tally.nodes, tally.splits + 1
        work += tally.work + (_polish_and_write(instances, i) if dive.incumbent.power < instances.power[i] else 0)
    instances.work[i] = work


@shared
def solve_instances(instances: Instances) -> int:
    """Solve instances for one slice of work, or until a tree stays open. Return how many are left."""
    work, instances.is_open = 0, 0
    while instances.next < instances.count and work < SLICE_WORK and not instances.is_open:
        _solve(instances, instances.next)
        work += instances.work[instances.next]
        instances.next += 1
    return instances.count - instances.next
