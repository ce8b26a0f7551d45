"""The loop of ACR-BB. Line numbers are those of the paper's listing."""

import math

from ..._jit.compiler import inline, kernel, shared
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import pad
from ..._solver.bounds.qp import active_set
from ..._solver.bounds.sectors import load_sectors, open_entry, set_sector, unit
from ..._solver.layout import Users, copy, feasible_power

DONE, PAUSED, FULL, OUT_OF_NODES = range(4)
NODE = 8  # doubles in a node's record, which has these fields:
_BOUND, _PARENT, _USER, _WEAKEST, _RAYS = range(5)
_FIRST_ROOM, _TRACE = 1024, 4096


class Paper(Struct):
    users: Users
    qp: active_set.Qp
    gap: float
    budget: int
    most_nodes: int
    tree: Floats
    stored: int
    room: int
    heap: Ints  # the problem list
    listed: int
    best: Floats
    upper: float
    lower: float
    floor: float  # the least bound of a node that left the list unsplit
    iterations: int
    nodes: int
    trace: Floats  # lower and upper at each stopping test
    traced: int
    re: Floats
    im: Floats


def new_paper(users: Users, gap: float) -> Paper:
    return Paper(
        users=users,
        qp=active_set.new_qp(users, anchored=True, depths=2),
        gap=gap,
        tree=_FIRST_ROOM * NODE,
        room=_FIRST_ROOM,
        heap=_FIRST_ROOM,
        best=users.width,
        upper=math.inf,
        floor=math.inf,
        trace=2 * _TRACE,
        re=pad(users.count),
        im=pad(users.count),
    )


@inline
def _precedes(paper: Paper, a: int, b: int) -> bool:
    """Order two nodes by bound, with the older first among equals."""
    first, second = paper.tree[a * NODE], paper.tree[b * NODE]
    return first < second or (first == second and a < b)


@kernel
def _place(paper: Paper, position: int, node: int) -> None:
    """Put a node in the heap's hole at `position`, or above it."""
    while position and _precedes(paper, node, paper.heap[position - 1 >> 1]):
        paper.heap[position] = paper.heap[position - 1 >> 1]
        position = position - 1 >> 1
    paper.heap[position] = node


@inline
def _take_least(paper: Paper) -> int:
    heap, node, hole = paper.heap, paper.heap[0], 0
    paper.listed -= 1
    while 2 * hole + 1 < paper.listed:
        child = 2 * hole + 1
        child += child + 1 < paper.listed and _precedes(paper, heap[child + 1], heap[child])
        heap[hole], hole = heap[child], child
    _place(paper, hole, heap[paper.listed])
    return node


@kernel
def _relax(paper: Paper, depth: int, parent_bound: float) -> None:
    """Lines 16 to 23: solve the node at the end of the tree, list it, and scale its solution for an upper bound."""
    qp, users, node = paper.qp, paper.users, paper.tree + paper.stored * NODE
    paper.nodes += 1
    if active_set.solve(qp, paper.upper) == active_set.STALLED:
        active_set.restart(qp, depth)
        active_set.solve(qp, paper.upper)
    node[_BOUND] = max(qp.bound, parent_bound)
    if node[_BOUND] >= paper.upper:
        paper.floor = min(paper.floor, node[_BOUND])
        return
    power = feasible_power(users, qp.basis.x, paper.re, paper.im)
    least, node[_WEAKEST] = math.inf, -1.0
    for k in range(users.count - 1):
        gain = (paper.re[k] ** 2 + paper.im[k] ** 2) / users.radius[k] ** 2
        if gain < least:
            least, node[_WEAKEST] = gain, k
    paper.listed += 1
    _place(paper, paper.listed - 1, paper.stored)
    paper.stored += 1
    qp.work += 300 + 4 * users.scan_work
    if power < paper.upper:
        paper.upper = power
        copy(paper.best, qp.basis.x, users.width)


@inline
def _branch(paper: Paper, index: int) -> None:
    """Lines 14 to 31: bisect the interval of the user with the least |c_k|."""
    qp, node = paper.qp, paper.tree + index * NODE
    user, whole_circle = int(node[_WEAKEST]), True
    ax, ay, bx, by, mx, my = 1.0, 0.0, 1.0, 0.0, -1.0, 0.0
    load_sectors(qp.sectors, paper.re, 0)
    ancestor = index
    while ancestor:
        record = paper.tree + ancestor * NODE
        restricted, rays, ancestor = int(record[_USER]), record + _RAYS, int(record[_PARENT])
        if not qp.sectors.slot_of[restricted]:
            open_entry(qp.sectors, restricted)
            set_sector(qp.sectors, rays[0], rays[1], rays[2], rays[3])
            if restricted == user:
                ax, ay, bx, by, whole_circle = rays[0], rays[1], rays[2], rays[3], False
                mx, my = unit(ax + bx + by - ay, ay + by + ax - bx)
    if user < 0 or not (whole_circle or abs(ax - bx) + abs(ay - by) > 1e-9):
        paper.floor = min(paper.floor, node[_BOUND])
        return
    active_set.restart(qp, 0)
    active_set.solve(qp, math.inf)
    active_set.keep(qp)
    open_entry(qp.sectors, user)
    for side in range(2):
        child = paper.tree + paper.stored * NODE
        rays = child + _RAYS
        child[_PARENT], child[_USER] = index, user
        rays[0], rays[1], rays[2], rays[3] = (mx, my, bx, by) if side else (ax, ay, mx, my)
        set_sector(qp.sectors, rays[0], rays[1], rays[2], rays[3])
        active_set.inherit(qp, 1)
        _relax(paper, 1, node[_BOUND])


@shared
def best_first(paper: Paper) -> int:
    if paper.nodes == 0:  # lines 2 to 6
        load_sectors(paper.qp.sectors, paper.re, 0)
        active_set.restart(paper.qp, 0)
        _relax(paper, 0, 0.0)
    while True:
        paper.lower = min(paper.tree[paper.heap[0] * NODE] if paper.listed else math.inf, paper.floor)
        if not paper.listed:
            return DONE
        if paper.traced == _TRACE or paper.qp.work >= paper.budget:
            return PAUSED
        if paper.stored + 2 > paper.room:
            return FULL
        closed = paper.upper - paper.tree[paper.heap[0] * NODE] < paper.gap * paper.tree[paper.heap[0] * NODE]
        if paper.nodes + 2 > paper.most_nodes and not closed:
            return OUT_OF_NODES
        paper.iterations += 1  # lines 8 to 13
        paper.trace[2 * paper.traced], paper.trace[2 * paper.traced + 1] = paper.lower, paper.upper
        paper.traced += 1
        if closed:
            return DONE
        _branch(paper, _take_least(paper))
