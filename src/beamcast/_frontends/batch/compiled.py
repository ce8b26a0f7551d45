"""Runs the compiled path of a batch, for plain problems that one short dive is likely to settle."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._solver.dive import ladder
from ..._solver.dive.depth_first import Compiled, attach_sdp, remainder
from ..._solver.dive.nodes import SECTORS, Node, Tree
from ..._solver.dive.workspace import Goal, Workspace
from ..._solver.layout import new_users
from ..._solver.schedule import policy
from ..._solver.search import primal
from ..._solver.search.lineup import plain_lineup
from ..._solver.search.run import Settings
from ..._support.arrays import Complexes, Reals
from .kernel import Instances, Recipe, solve_instances
from .stack import Stack

_MOST_UNKNOWNS, _MOST_ENTRIES = 16, 8192  # beyond them, a call's overhead is nothing beside its search
_MOST_LOCAL_ENTRIES = 512
_SHORTEST_TIME_LIMIT = 0.1  # the kernel reads no clock, and an instance may keep it for a hundredth of a second
_POLISH_WORK = 100_000_000


class Begun(NamedTuple):
    """Holds a search that its first dive has left open. Its bounds are in units of scale^2."""

    instance: int
    tree: Tree
    anchor: int
    scale: float
    w: Complexes
    nodes: int
    seconds: float


class Solved(NamedTuple):
    """Holds what the kernel found for the first `reached` instances of a stack."""

    reached: int
    x: Complexes
    lower: Reals
    multipliers: Reals
    tallies: dict[str, Any]
    begun: dict[int, Begun]  # by place in the stack


def suits(shape: tuple[int, ...], settings: Settings) -> bool:
    users, unknowns = shape[1], min(shape[1:])
    if settings.node_limit or (settings.time_limit or math.inf) < _SHORTEST_TIME_LIMIT:
        return False
    if settings.method == "local":
        return users * unknowns <= _MOST_LOCAL_ENTRIES
    return settings.method == "global" and unknowns <= _MOST_UNKNOWNS and users * unknowns <= _MOST_ENTRIES


def solve_stack(stack: Stack, settings: Settings, must_stop: Callable[[], bool]) -> Solved:
    """Solve a stack on a fresh workspace, so that no answer depends on which thread had which stack before."""
    count, users, unknowns = stack.rows.shape
    workspace = Workspace(new_users(users, unknowns), Goal(settings.search_gap, seed=settings.seed))
    x, anchors, seconds = stack.start.copy(), stack.radius.argmax(axis=1).astype(np.int64), np.zeros(count)
    instances = Instances(
        dive=workspace.dive,
        recipe=_recipe(workspace, settings),
        count=count,
        rows=np.ascontiguousarray(stack.rows).view(np.float64).ravel(),
        radius=stack.radius.ravel(),
        error=stack.error,
        anchor=anchors,
        x=x.view(np.float64).ravel(),
        lower=stack.least_need,
        multipliers=count * users,
        **dict.fromkeys(["power", "nodes", "iterations", "work"], count),
    )
    trees = {}
    while (first := instances.next) < count and not must_stop():
        before = time.perf_counter()
        solve_instances(instances)
        work = instances.work[first : instances.next]
        seconds[first : instances.next] = work * ((time.perf_counter() - before) / work.sum())
        if instances.is_open:
            trees[instances.next - 1] = remainder(workspace.dive, Node(0.0, SECTORS))
    w, multipliers = stack.directions(x) if trees else x, instances.multipliers.reshape(count, users)
    with np.errstate(invalid="ignore"):
        multipliers[~(abs(multipliers.sum(axis=1) - instances.power) < primal.EXPLAINED * instances.power)] = np.nan
    begun = {}
    for i, tree in trees.items():
        search = tree, anchors[i].item(), stack.scale[i].item(), w[i].copy()
        begun[i] = Begun(stack.indices[i].item(), *search, instances.nodes[i].item(), seconds[i].item())
    tallies = {"nodes": instances.nodes, "iterations": instances.iterations, "seconds": seconds}
    return Solved(instances.next, x, instances.lower, multipliers, tallies, begun)


def _recipe(workspace: Workspace, settings: Settings) -> Recipe:
    """Plan as the schedule would begin: with the opener if any, or else with the tightest bound at the root."""
    users, multistart = workspace.users, workspace.multistart
    recipe = Recipe(
        random=multistart.random,
        starts=primal.count_local_starts(multistart),
        rough=multistart.tolerance,
        fine=primal.FULL_PRECISION,
        polish_work=_POLISH_WORK,
    )
    if settings.method == "local":
        return recipe
    lineup = plain_lineup(users.count, users.antennas, records=False)
    at_root, below = lineup.opener or lineup.tightest, lineup.opener or lineup.favourite
    assert isinstance(at_root, Compiled) and isinstance(below, Compiled)
    recipe.starts = policy.first_starts((users.count, users.antennas))
    recipe.dive_work = int(policy.first_dive_work(settings.time_limit or math.inf, math.inf))
    recipe.heuristic_share = policy.first_heuristic_share(at_root != lineup.tightest)
    recipe.root_rung, recipe.rung, recipe.nearly_tight = at_root.rung, below.rung, policy.NEARLY_TIGHT
    workspace.dive.orders.accuracy = math.inf if lineup.opener else policy.ROOT_ACCURACY
    if at_root.rung == ladder.SDP_RUNG:
        attach_sdp(workspace, 1.0)
    return recipe
