"""Runs the compiled path of a batch, for problems that one short dive is likely to settle."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._model.stack import Stack, StackedBlock
from ..._solver.dive import ladder
from ..._solver.dive.depth_first import Compiled, attach_sdp, remainder
from ..._solver.dive.nodes import SECTORS, Node, Tree
from ..._solver.dive.state import Dive
from ..._solver.dive.workspace import Goal, Workspace
from ..._solver.layout import new_users, with_limits
from ..._solver.schedule import policy
from ..._solver.search import primal
from ..._solver.search.lineup import plain_lineup
from ..._solver.search.run import Settings
from ..._support.arrays import Complexes, Reals
from .kernel import Instances, Recipe, Refill, solve_instances

_MOST_UNKNOWNS, _MOST_ENTRIES = 16, 8192  # beyond them, a call's overhead is nothing beside its search
_MOST_LOCAL_ENTRIES, _MOST_BLOCK_ENTRIES = 512, 128
_BLOCK_DIVE_WORK, _FEW_FAILURES = 6_000_000, 1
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


def suits(shape: tuple[int, ...], settings: Settings, blocks: list[StackedBlock]) -> bool:
    users, unknowns = shape[1], shape[2] if blocks else min(shape[1:])
    if settings.node_limit or (settings.time_limit or math.inf) < _SHORTEST_TIME_LIMIT:
        return False
    if blocks:
        are_suited = (settings.method in block.methods and unknowns <= block.most_unknowns for block in blocks)
        return len(blocks) == 1 and all(are_suited) and users * unknowns <= _MOST_BLOCK_ENTRIES
    if settings.method == "local":
        return users * unknowns <= _MOST_LOCAL_ENTRIES
    return settings.method == "global" and unknowns <= _MOST_UNKNOWNS and users * unknowns <= _MOST_ENTRIES


def _workspace_for(stack: Stack, settings: Settings) -> Workspace:
    """Return a fresh workspace, so that no answer depends on which thread had which stack before."""
    assert stack.layout
    _, count, unknowns = stack.layout.rows.shape
    users = new_users(count, unknowns, stack.limit_rows.shape[1], stack.layout.is_dense)
    users.blocks, users.spare = tuple(block.equipment(stack) for block in stack.blocks), stack.spare
    return Workspace(users.equip(users), Goal(settings.search_gap, seed=settings.seed))


def _refills(stack: Stack, dive: Dive) -> dict[str, Any]:
    """List what blocks need before each instance: the structs as they were built, and then the instance's own parts."""
    parts = [(memory, memory.copy()[None]) for memory in dive.memories().values()] if stack.blocks else []
    parts += [part for block in stack.blocks for part in block.own_parts(stack, dive)]
    listed = Refill()
    for target, rows in reversed(parts):
        source = np.array(rows, order="C").view(np.float64).reshape(len(rows), -1)
        sizes = {"length": source.shape[1], "stride": source.shape[1] * (len(rows) > 1)}
        listed = Refill(target=target.view(np.float64), source=source.ravel(), next=listed, **sizes)
    return {"refill": listed, "refills": len(parts)}


def solve_stack(stack: Stack, settings: Settings, must_stop: Callable[[], bool]) -> Solved:
    """Solve a stack. With blocks, a dive that fails is lost, so the rest is left alone once a fifth of them do."""
    assert stack.layout
    workspace, (rows, radius, *_) = _workspace_for(stack, settings), stack.layout
    (count, users), x, anchors = radius.shape, np.array(stack.start, order="C"), stack.anchor.astype(np.int64)
    if stack.limit_rows.size:
        rows, radius = with_limits(workspace.users, rows, radius, stack.limit_rows, stack.limit_radius)
    instances = Instances(
        dive=workspace.dive,
        recipe=_recipe(workspace, settings),
        **_refills(stack, workspace.dive),
        count=count,
        rows=np.ascontiguousarray(rows).view(np.float64).ravel(),
        radius=radius.ravel(),
        error=stack.error,
        anchor=anchors,
        x=x.view(np.float64).ravel(),
        lower=stack.least_need,
        multipliers=count * users,
        **dict.fromkeys(["power", "nodes", "iterations", "work"], count),
    )
    seconds, is_lost = np.zeros(count), np.zeros(count, bool)
    trees = {}
    while (first := instances.next) < count and not must_stop():
        before = time.perf_counter()
        solve_instances(instances)
        work = instances.work[first : instances.next]
        seconds[first : instances.next] = work * ((time.perf_counter() - before) / work.sum())
        if stack.blocks:
            is_lost[instances.next - 1] = instances.is_open
            if instances.failures > _FEW_FAILURES + instances.next // 5:
                break
        elif instances.is_open:
            trees[instances.next - 1] = remainder(workspace.dive, Node(0.0, SECTORS))
    w, multipliers = stack.directions(x) if trees else x, instances.multipliers.reshape(count, users)
    with np.errstate(invalid="ignore"):
        multipliers[~(abs(multipliers.sum(axis=1) - instances.power) < primal.EXPLAINED * instances.power)] = np.nan
    begun, x[is_lost | ~(instances.power < math.inf)] = {}, np.nan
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
        has_rows=users.has_rows,
        square=2 * users.antennas**2,
        is_plain=not users.blocks,
    )
    if settings.method == "local":
        return recipe
    if users.blocks:
        recipe.starts = policy.first_starts((users.count, users.antennas)) * multistart.effort
        recipe.dive_work, recipe.heuristic_share = _BLOCK_DIVE_WORK, policy.DIVE_HEURISTIC_SHARE
        recipe.root_rung = recipe.rung = ladder.QP_RUNG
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
