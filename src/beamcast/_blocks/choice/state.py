"""Which users the current node serves and which it leaves out, where some may be left out.

In an open node's records, a user whose ray b is zero is left out: |c| <= radius. One whose ray a is zero is served at
any phase, and one with a = b = (1, 0) is the anchor. A user with a sector is served. A record whose user is -i
leaves out the i weakest users.
"""

import numpy as np

from ..._jit.compiler import inline
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import pad
from ..._solver.bounds.discs import Discs, add_disc
from ..._solver.layout import Users

LEFT_OUT, SERVED, ANCHOR = (0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 1.0, 0.0), (1.0, 0.0, 1.0, 0.0)


class Decisions(Struct):
    users: Users
    discs: Discs  # of the users who are left out
    radius: Floats  # what each user needs: 0 if it is left out
    is_decided: Floats  # 0 or 1, for vector loads
    spare: int  # how many more may be left out
    count: int
    user: Ints  # the decisions in turn, and the depth of the split that made each
    depth: Ints


def new_decisions(users: Users, discs: Discs) -> Decisions:
    room = pad(users.count)
    return Decisions(users=users, discs=discs, radius=room, is_decided=room, user=room, depth=room)


def spelt_out(records: Floats, by_weakness: Ints) -> tuple[Floats, Ints]:
    """The records with one for each user who is left out, and how many each of the given ones became."""
    counts = np.where(records[:, 0] < 0, -records[:, 0], 1).astype(np.int64)
    spelt = np.repeat(records, counts, axis=0)
    ranks = np.arange(len(spelt)) - np.repeat(np.cumsum(counts) - counts, counts)
    spelt[:, 0] = np.where(spelt[:, 0] < 0, by_weakness[ranks], spelt[:, 0])
    return spelt, counts


@inline
def clear(decisions: Decisions) -> None:
    users = decisions.users
    for k in range(users.count):
        decisions.radius[k], decisions.is_decided[k] = users.radius[k], 0.0
    decisions.spare, decisions.count, decisions.discs.count = users.spare, 0, 0


@inline
def decide(decisions: Decisions, user: int, depth: int, is_served: bool) -> None:
    if decisions.is_decided[user]:
        return
    decisions.user[decisions.count], decisions.depth[decisions.count] = user, depth
    decisions.count += 1
    decisions.is_decided[user] = 1.0
    if not is_served:
        decisions.radius[user] = 0.0
        decisions.spare -= 1
        add_disc(decisions.discs, user)


@inline
def undo_from(decisions: Decisions, depth: int) -> None:
    """Take back what was decided at this depth or deeper."""
    while decisions.count and decisions.depth[decisions.count - 1] >= depth:
        decisions.count -= 1
        user = decisions.user[decisions.count]
        decisions.is_decided[user] = 0.0
        if not decisions.radius[user]:
            decisions.radius[user] = decisions.users.radius[user]
            decisions.spare += 1
            decisions.discs.count -= 1
