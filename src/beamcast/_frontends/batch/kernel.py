"""Solves many plain problems of one shape in turn, on one workspace: starts, one dive, and the last polish."""

import math

from ..._jit.compiler import SLICE_WORK, inline, shared
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import LANES
from ..._solver.dive.explore import DONE, explore
from ..._solver.dive.ladder import SDP_RUNG
from ..._solver.dive.state import TOP, Dive
from ..._solver.heuristics.multistart import Multistart, run_starts
from ..._solver.layout import fill

_UNLIMITED = 2**62


class Recipe(Struct):
    """Says what is done with each instance."""

    random: int
    starts: int
    rough: float  # the tolerances of a start's polish, and of the last
    fine: float
    polish_work: int
    dive_work: int  # 0 for no dive
    heuristic_share: float
    root_rung: int
    rung: int  # below the root,
    nearly_tight: float  # unless the root's gap is under this


class Instances(Struct):
    """Holds the kernel's problems and answers, in arrays that have the instance first."""

    dive: Dive
    recipe: Recipe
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
def _dive(dive: Dive, recipe: Recipe, lower: float) -> bool:
    """Search from the root within the recipe's budget, and say whether that closes the tree."""
    orders, tally, node = dive.orders, dive.tally, dive.node
    node.id, node.bound, node.stage, dive.path.depth = 0, lower, TOP, -1
    tally.work, tally.nodes, tally.splits, tally.next_id = 0, 0, 0, 1
    tally.closed_bound, tally.heuristic_credit = math.inf, 0.0
    for j in range(dive.scan.nearby.tiers * LANES):
        dive.scan.nearby.centres[j] = 0.0  # its lists are of the last instance
    orders.budget, orders.heuristic_share = recipe.dive_work, recipe.heuristic_share
    orders.rung, orders.branching_rung, orders.most_nodes = recipe.root_rung, recipe.rung, 1
    if recipe.root_rung == SDP_RUNG:
        dive.sdp.scale, dive.sdp.seeded = 1 / math.sqrt(dive.incumbent.power), 0
    explore(dive)
    is_tight = dive.incumbent.power < node.bound * (1 + orders.gap) * (1 + recipe.nearly_tight)
    orders.rung = orders.branching_rung = recipe.root_rung if is_tight else recipe.rung
    orders.most_nodes = _UNLIMITED
    return explore(dive) == DONE


@inline
def _write_answer(instances: Instances, i: int) -> None:
    multistart = instances.dive.multistart
    users, polisher, best = multistart.users, multistart.polisher, multistart.incumbent
    instances.power[i] = best.power
    for j in range(2 * users.antennas):
        instances.x[2 * users.antennas * i + j] = best.x[j]
    for k in range(users.count):
        instances.multipliers[users.count * i + k] = math.nan if polisher.stride else polisher.multipliers[k]


@inline
def _solve(instances: Instances, i: int) -> None:
    dive, recipe, multistart, users = instances.dive, instances.recipe, instances.dive.multistart, instances.dive.users
    users.anchor, users.error, size = instances.anchor[i], instances.error[i], 2 * users.antennas
    fill(users, instances.rows + size * users.count * i, instances.radius + users.count * i)
    work = _find_incumbent(multistart, recipe, instances.x + size * i)
    if recipe.dive_work and dive.incumbent.power < math.inf:
        instances.is_open = not _dive(dive, recipe, instances.lower[i])
        instances.nodes[i], instances.iterations[i] = dive.tally.nodes, dive.tally.splits + 1
        work += dive.tally.work
        if not instances.is_open:
            instances.lower[i] = dive.tally.closed_bound
    _begin_at(multistart, dive.incumbent.x)
    instances.work[i] = work + _run_starts(multistart, recipe, 0, recipe.fine)
    if not recipe.dive_work:
        instances.nodes[i], instances.iterations[i] = multistart.polisher.steps, multistart.starts
    _write_answer(instances, i)


@shared
def solve_instances(instances: Instances) -> int:
    """Solve instances for one slice of work, or until a tree stays open. Return how many are left."""
    work, instances.is_open = 0, 0
    while instances.next < instances.count and work < SLICE_WORK and not instances.is_open:
        _solve(instances, instances.next)
        work += instances.work[instances.next]
        instances.next += 1
    return instances.count - instances.next
