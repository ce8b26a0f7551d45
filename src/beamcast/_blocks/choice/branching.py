"""Choosing whom to serve, in any tree: a user's first split has one more child, which leaves it out."""

from ..._jit.compiler import beneath, inline, overrides
from ..._solver.branching.decisions import (
    ANCHOR,
    DECISION,
    LEFT_OUT,
    SECTOR,
    SERVED,
    TAG_BITS,
    WEAKEST_LEFT_OUT,
    tag_of,
)
from ..._solver.dive.incumbents import cutoff
from ..._solver.dive.state import Dive
from ..._solver.dive.tree import branch, close_split, enter_child, enter_top, next_rays
from .state import clear, decide, may_leave, undo_from

_enter_top, _enter_child, _close_split, _branch = map(beneath, (enter_top, enter_child, close_split, branch))


@overrides(enter_top)
def enter_with_choices(dive: Dive) -> None:
    choices, decisions = dive.choices, dive.orders.decisions
    clear(choices)
    choices.beyond, choices.decides_only = 0.0, 0
    for i in range(0, dive.orders.decision_count * DECISION, DECISION):
        tag, subject = int(decisions[i]), int(decisions[i + 1])
        if tag in (ANCHOR, SECTOR, SERVED, LEFT_OUT):
            decide(choices, subject, -1, tag != LEFT_OUT)
        for j in range(subject if tag == WEAKEST_LEFT_OUT else 0):
            decide(choices, dive.users.by_weakness[j], -1, False)
    _enter_top(choices.enter_top, dive)


@overrides(branch)
def branch_or_leave_out(dive: Dive) -> int:
    """Split the node in hand, with a last child that leaves the user out if that is still allowed."""
    choices, rays, children, tags = dive.choices, next_rays(dive), 1, dive.path.tags + (dive.path.depth + 1)
    tags[0] = SERVED if choices.decides_only else SECTOR
    if choices.decides_only:
        rays[0], rays[1], rays[2], rays[3] = 0.0, 0.0, 1.0, 0.0
    else:
        children = _branch(choices.branch, dive)
    if not may_leave(choices, dive.node.user):
        return children
    if choices.quota.weight[dive.node.user] + choices.beyond > choices.spare:
        dive.tally.closed_bound = min(dive.tally.closed_bound, cutoff(dive))
        return children
    rays[2 * children + 2], rays[2 * children + 3], tags[0] = 0.0, 0.0, tags[0] | LEFT_OUT << TAG_BITS * children
    return children + 1


@inline
def _is_a_choice(dive: Dive, child: int) -> bool:
    """Say whether a child of the deepest split only serves its user, or leaves it out."""
    return tag_of(dive.path.tags[dive.path.depth], child) in (SERVED, LEFT_OUT)


@overrides(enter_child)
def enter_choice(dive: Dive, child: int) -> None:
    choices, depth = dive.choices, dive.path.depth
    undo_from(choices, depth)
    decide(choices, dive.path.user[depth], depth, tag_of(dive.path.tags[depth], child) != LEFT_OUT)
    choices.beyond, choices.decides_only = 0.0, 0
    if not _is_a_choice(dive, child):
        _enter_child(choices.enter_child, dive, child)
    elif child and not _is_a_choice(dive, child - 1):
        _close_split(choices.close_split, dive)


@overrides(close_split)
def close_choice(dive: Dive) -> None:
    undo_from(dive.choices, dive.path.depth)
    if not _is_a_choice(dive, dive.path.children[dive.path.depth] - 1):
        _close_split(dive.choices.close_split, dive)
