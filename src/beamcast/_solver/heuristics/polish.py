"""The successive linear approximation (SLA), which takes a point down to a local optimum.

Each step replaces |c_k| >= radius by a half plane that faces the current c_k, and finds the least-norm point of those.
The half planes enter lazily, so a step costs little more for thousands of users than for the few that bind.
"""

import math
from typing import TYPE_CHECKING

from ..._jit.compiler import SLICE_WORK, hook, inline, kernel, shared
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import LANES, count_from, load, pad, root, smaller, splat, store, where
from ..bounds.qp.active_set import PAUSED, SOLVED, TOLERANCE, Qp, new_qp, restart, solve
from ..bounds.sectors import close_entries, open_entry, set_cuts
from ..layout import Users, combine, copy, dot, feasible_power, receive

if TYPE_CHECKING:
    from ..._blocks.forms.barrier import FormsBarrier
    from ..._blocks.limits.barrier import Barrier
    from ..._blocks.phases.state import Phases
    from ..._blocks.selection.support import Support
    from ..._blocks.surface.state import Ascent

IGNORED = -1e100  # the radius of a user who is not aimed at


class Polisher(Struct):
    users: Users
    qp: Qp
    taylor: int  # 1 for the paper's first-order cuts and plain steps; 0 for tangents to the circle, with momentum
    radius: Floats  # that each user is aimed at
    threshold: float  # the need that divides the users who are aimed at from those who are not
    x: Floats
    power: float  # of the least feasible multiple of x
    steps: int
    stride: int  # steps since the momentum was last reset; 0 once x has settled
    mid_step: int
    earlier: Floats
    ahead: Floats
    normal_x: Floats
    normal_y: Floats
    floor: Floats
    binding: Ints  # users whose cuts were active in the last step
    binding_count: int
    multipliers: Floats  # by user, once x has settled: d power / d ln radius^2
    explained: float  # their sum, which is the power at a stationary point
    lanes: Floats
    barrier: "Barrier"
    forms_barrier: "FormsBarrier"
    ascent: "Ascent"
    phases: "Phases"
    support: "Support"
    aim: int
    polish: int


def new_polisher(users: Users, taylor: bool = False) -> Polisher:
    users, width, room = users.for_one_thread(), users.width, pad(users.count)
    if not users.has_rows:
        return users.equip(Polisher(users=users, qp=Qp(users=users), x=width))
    polisher = Polisher(
        users=users,
        qp=new_qp(users, anchored=False),
        taylor=taylor,
        radius=users.radius,
        x=width,
        earlier=width,
        ahead=width,
        normal_x=room,
        normal_y=room,
        floor=room,
        binding=width + 1,  # a full active set, and the cut that was entering
        multipliers=room,
        lanes=LANES,
    )
    return users.equip(polisher)


@hook
def aim(polisher: Polisher, users: Users, x: Floats, is_rough: bool) -> None:
    """Set the radii that the next step from x aims at."""


@inline
def _linearise(polisher: Polisher, x: Floats) -> None:
    users = polisher.users
    margin = 4 * TOLERANCE * math.sqrt(dot(x, x, users.width))  # keeps the strongest users clear of the tolerance
    for k in range(0, users.count, LANES):
        re, im = receive(users.tiles, k, users.antennas, x)
        radius, modulus = load(polisher.radius, k), root(re * re + im * im)
        inverse = where(modulus > 0.0, 1.0 / modulus, 0.0)
        store(polisher.normal_x, k, where(modulus > 0.0, re * inverse, 1.0))
        store(polisher.normal_y, k, im * inverse)
        floor = (radius * radius * inverse + modulus) * 0.5 if polisher.taylor else radius + margin
        store(polisher.floor, k, where(count_from(k) < users.count, floor, 0.0))


@kernel
def _add_cut(polisher: Polisher, user: int) -> None:
    """Add a user's half plane, once at most, even if rounding has let its cut into the active set twice."""
    sectors = polisher.qp.sectors
    if sectors.slot_of[user]:
        return
    open_entry(sectors, user)
    set_cuts(sectors, 0.0, 0.0, 0.0, 0.0, polisher.normal_x[user], polisher.normal_y[user], polisher.floor[user])


@inline
def _add_violated(polisher: Polisher, x: Floats) -> bool:
    """Add the most violated half plane of each vector lane. False if none is new."""
    users, sectors = polisher.users, polisher.qp.sectors
    worst, chosen = splat(-TOLERANCE * math.sqrt(dot(x, x, users.width))), splat(-1.0)
    for k in range(0, users.count, LANES):
        re, im = receive(users.tiles, k, users.antennas, x)
        slack = load(polisher.normal_x, k) * re + load(polisher.normal_y, k) * im - load(polisher.floor, k)
        chosen, worst = where(slack < worst, count_from(k), chosen), smaller(slack, worst)
    store(polisher.lanes, 0, chosen)
    before = sectors.entries
    for lane in range(LANES):
        user = int(polisher.lanes[lane])
        if user >= 0:
            _add_cut(polisher, user)
    polisher.qp.work += users.scan_work
    return sectors.entries > before


@inline
def _pose(polisher: Polisher, around: Floats) -> None:
    """Set up the approximation around a point, with the cuts that bound in the last one."""
    qp = polisher.qp
    aim(polisher, polisher.users, around, False)
    _linearise(polisher, around)
    close_entries(qp.sectors, 0)
    for i in range(polisher.binding_count):
        _add_cut(polisher, polisher.binding[i])
    restart(qp, 0)
    qp.work += 300 + 3 * qp.users.scan_work


@inline
def _solve_posed(polisher: Polisher) -> bool:
    """Solve the posed approximation into `qp.basis.x`. Return False if the solver paused first."""
    qp, basis = polisher.qp, polisher.qp.basis
    while True:
        outcome = solve(qp, math.inf)
        if outcome == PAUSED:
            return False
        if outcome != SOLVED or not _add_violated(polisher, basis.x):
            break
    polisher.binding_count = basis.active
    for i in range(basis.active):
        polisher.binding[i] = qp.sectors.entry_user[basis.cuts[i] // 3]
    polisher.steps += 1
    return True


@inline
def _keep_multipliers(polisher: Polisher) -> None:
    """Keep each user's share of the power: x = sum y_k a_k, so that |x|^2 = sum y_k radius_k."""
    for k in range(0, polisher.users.count, LANES):
        store(polisher.multipliers, k, 0.0)
    polisher.explained = 0.0
    for i in range(polisher.binding_count):
        user = polisher.binding[i]
        polisher.multipliers[user] = max(polisher.qp.basis.y[i], 0.0) * polisher.radius[user]
        polisher.explained += polisher.multipliers[user]


@shared
def approximate_successively(polisher: Polisher, tolerance: float, rival: float, budget: int) -> None:
    qp, width, x = polisher.qp, polisher.users.width, polisher.x
    if polisher.stride < 0:
        polisher.power = feasible_power(qp.users, x, polisher.normal_x, polisher.normal_y)
        polisher.stride, polisher.binding_count, polisher.mid_step = 1, 0, 0
        copy(polisher.earlier, x, width)
    while True:
        momentum = 0.0 if polisher.taylor else max(polisher.stride - 2, 0) / (polisher.stride + 1)
        if not polisher.mid_step:
            combine(polisher.ahead, 1 + momentum, x, -momentum, polisher.earlier, width)
            _pose(polisher, polisher.ahead)
        qp.pause_at = max(budget, qp.work + SLICE_WORK)  # only a step that is longer than this pauses
        polisher.mid_step = not _solve_posed(polisher)
        if polisher.mid_step:
            return
        power = feasible_power(qp.users, qp.basis.x, polisher.normal_x, polisher.normal_y)
        gain = polisher.power - power
        if gain > 0:
            copy(polisher.earlier, x, width)
            copy(x, qp.basis.x, width)
            polisher.power = power
        if gain > tolerance * power:
            polisher.stride = 0 if power - 20 * gain > rival else polisher.stride + 1
        else:
            polisher.stride = 1 if momentum > 0 else 0
        if polisher.stride == 0:
            _keep_multipliers(polisher)
        if polisher.stride == 0 or qp.work >= budget:
            return


@hook
def polish(polisher: Polisher, tolerance: float, rival: float, budget: int) -> None:
    """Improve x until a step gains less than `tolerance`, `rival` is out of reach, or the work reaches `budget`.

    A caller that has just written x sets `stride` to -1; otherwise this goes on where it stopped.
    """
    approximate_successively(polisher, tolerance, rival, budget)
