"""Which users the current node serves and which it leaves out."""

import numpy as np

from ..._jit.compiler import inline
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.ranks import Quota
from ..._jit.simd import pad
from ..._solver.bounds.discs import Discs, add_disc
from ..._solver.layout import Users


class Choices(Struct):
    quota: Quota
    has_discs: int
    discs: Discs  # of the users who are left out, since they fall short
    target: Floats  # what each user needs if it is served
    radius: Floats  # what it needs at this node: 0 if it is left out
    is_decided: Floats  # 0 or 1, for vector loads. It is 1 for subjects that are no users
    is_left_out: Ints
    spare: float  # the weight that may yet be left out
    beyond: float  # the weight of those whom no point below the cutoff serves
    decides_only: int  # whether the split only serves the user or leaves it out
    count: int
    user: Ints  # the choices in turn, and the depth of the split that made each
    depth: Ints

    # The hooks beneath this block's.
    enter_top: int
    enter_child: int
    close_split: int
    branch: int


def new_choices(users: Users) -> Choices:
    room, subjects = pad(users.count), pad(users.receivers + users.antennas + users.entries + users.subjects)
    return Choices(
        quota=users.quota,
        target=users.radius,
        radius=users.radius.copy(),
        is_decided=np.ones(subjects),
        **dict.fromkeys(["is_left_out", "user", "depth"], room),
    )


@inline
def may_leave(choices: Choices, subject: int) -> bool:
    return not choices.is_decided[subject] and choices.quota.weight[subject] <= choices.spare


@inline
def clear(choices: Choices) -> None:
    for k in range(choices.quota.count):
        choices.radius[k], choices.is_decided[k], choices.is_left_out[k] = choices.target[k], 0.0, 0
    choices.spare, choices.count = choices.quota.spare, 0
    if choices.has_discs:
        choices.discs.count = 0


@inline
def decide(choices: Choices, user: int, depth: int, is_served: bool) -> None:
    if choices.is_decided[user]:
        return
    choices.user[choices.count], choices.depth[choices.count] = user, depth
    choices.count += 1
    choices.is_decided[user], choices.radius[user] = 1.0, choices.target[user] * is_served
    if not is_served:
        choices.is_left_out[user], choices.spare = 1, choices.spare - choices.quota.weight[user]
        if choices.has_discs:
            add_disc(choices.discs, user)


@inline
def undo_from(choices: Choices, depth: int) -> None:
    """Take back what was decided at this depth or deeper."""
    while choices.count and choices.depth[choices.count - 1] >= depth:
        choices.count -= 1
        user = choices.user[choices.count]
        choices.is_decided[user], choices.radius[user] = 0.0, choices.target[user]
        if choices.is_left_out[user]:
            choices.is_left_out[user], choices.spare = 0, choices.spare + choices.quota.weight[user]
            if choices.has_discs:
                choices.discs.count -= 1
