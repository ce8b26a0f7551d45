"""Which users the current node serves and which it leaves out."""

from ..._jit.compiler import inline
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import pad
from ..._solver.bounds.discs import Discs, add_disc
from ..._solver.layout import Users


class Choices(Struct):
    users: Users
    discs: Discs  # of the users who are left out
    radius: Floats  # what each user needs: 0 if it is left out
    is_decided: Floats  # 0 or 1, for vector loads
    spare: int  # how many more may be left out
    count: int
    user: Ints  # the choices in turn, and the depth of the split that made each
    depth: Ints


def new_choices(users: Users, discs: Discs) -> Choices:
    room = pad(users.count)
    return Choices(users=users, discs=discs, radius=room, is_decided=room, user=room, depth=room)


@inline
def clear(choices: Choices) -> None:
    users = choices.users
    for k in range(users.count):
        choices.radius[k], choices.is_decided[k] = users.radius[k], 0.0
    choices.spare, choices.count, choices.discs.count = users.spare, 0, 0


@inline
def decide(choices: Choices, user: int, depth: int, is_served: bool) -> None:
    if choices.is_decided[user]:
        return
    choices.user[choices.count], choices.depth[choices.count] = user, depth
    choices.count += 1
    choices.is_decided[user] = 1.0
    if not is_served:
        choices.radius[user] = 0.0
        choices.spare -= 1
        add_disc(choices.discs, user)


@inline
def undo_from(choices: Choices, depth: int) -> None:
    """Take back what was decided at this depth or deeper."""
    while choices.count and choices.depth[choices.count - 1] >= depth:
        choices.count -= 1
        user = choices.user[choices.count]
        choices.is_decided[user] = 0.0
        if not choices.radius[user]:
            choices.radius[user] = choices.users.radius[user]
            choices.spare += 1
            choices.discs.count -= 1
