"""The interior-point method's workspace, and the maps between its matrices and its constraints."""

import math

import numpy as np

from ...._jit.compiler import inline, kernel
from ...._jit.hermitian import multiply
from ...._jit.memory import Floats, Ints, Struct
from ...._jit.simd import LANES, load, pad, splat, store
from ...layout import Users
from ..sectors import Sectors
from .cold import cold_start


class Sdp(Struct):
    """The SDP's memory. Its working set is the users with a sector, in slot order, then those likely to bind.

    Only they have constraints here. The first is the anchor, whose linear constraint implies its quadratic one, so its
    mu stands for lambda.
    """

    users: Users
    sectors: Sectors
    halt: Ints  # the flag that stops it, which is one of the users'
    capacity: int
    most_slots: int
    scale: float  # radii are multiplied by this, which brings the optimum near 1
    set_size: int
    slots: int
    working: Ints  # the working set's receivers
    in_set: Ints  # by receiver
    pinned: int  # the stiff limits, which are always in the working set and follow the slots
    ease: Floats  # by receiver, if there are any: 1 / a^H Y a at the cold start
    # Matrices of order antennas + 1, with rows of 2 * lead doubles.
    order: int
    lead: int
    cost: Floats
    cold: Floats  # Y at a cold start, up to scale
    primal: Floats  # Y
    dual: Floats  # S
    inverse: Floats  # T = S^-1
    primal_change: Floats
    dual_change: Floats  # the negative of the change in S
    scratch_a: Floats
    scratch_b: Floats
    scratch_c: Floats
    # The working set's vectors a_k, and matrices with a column for each, with rows of 2 * set_lead doubles.
    set_lead: int
    columns: Floats
    rows: Floats  # [working set, 2 * lead]: a_k^H
    weighted_rows: Floats
    primal_columns: Floats  # Y a_k
    inverse_columns: Floats  # T a_k
    primal_gram: Floats  # P = A^H Y A
    inverse_gram: Floats  # K = A^H T A
    # Inequalities: the cuts, [slot // 8, kind, slot % 8]; from `quadratic` on the working set's; then the border's.
    quadratic: int
    inequalities: int
    pairs: int  # the order of Y, and the live inequalities
    live: Floats  # 1, or 0 for padding and for the anchor's absent constraints
    floor: Floats
    normal_x: Floats  # in the working set, 1 for a target and -1 for a limit
    normal_y: Floats
    multiplier: Floats
    slack: Floats
    residual: Floats  # slack minus the true slack of Y
    softness: Floats
    free_end: Floats
    share_x: Floats
    share_y: Floats
    multiplier_change: Floats
    slack_change: Floats
    growth: float  # the border's t, for phase-only weights
    growth_change: float
    price: float  # what a unit of t earns
    parent_warmth: float  # how much of a kept iterate a node starts from. A small price needs more
    stranger_warmth: float
    most_shortfall: float  # of a user outside the working set, before another round takes it in
    anchor_rejoins: int  # whether the anchor may enter the set once more, for a target that the border changes
    anchor_pull: float  # the multiplier of the anchor's Im c = 0
    # The Newton system, in the unknowns Re v and Im v (by slot) and mu (over the working set).
    schur_lead: int
    schur: Floats
    schur_factor: Floats
    pivots: Floats
    unknowns: Floats
    # Progress.
    work: int  # as `Qp.work`
    rounds: int  # at this node; each has a larger working set
    round_iterations: int  # -1 before the round has begun
    seeded: int  # whether frame 0 holds an iterate
    iterations: int
    step: float
    value: float  # the dual objective
    primal_value: float
    duality_gap: float
    infeasibility: float
    bound: float
    rounding: float  # the allowance for rounding error in that bound
    # What a child starts from: [depth] of Y, then mu by user, then Re v and Im v by slot.
    frame_size: int
    frames: Floats
    need: Floats  # by user: radius^2 / a_k^H Y a_k, or the inverse for a limit
    point: Floats
    # Hooks.
    begin_border: int
    condense_border: int
    expand_border: int
    move_border: int
    border_excess: int
    goes_on: int


def frame_size(users: Users) -> int:
    return (users.antennas + 1) * 2 * pad(users.antennas + 1) + 3 * pad(users.receivers)


def new_sdp(sectors: Sectors, depths: int, power: float, most_in_set: int = 1024) -> Sdp:
    """Make the memory for the SDPs of so many depths. `power` is a rough value of the optimum."""
    users = sectors.users
    cold = cold_start(users, power) if users.pivot_count else None
    pinned, power = (cold.pinned, cold.power) if cold else (0, power)
    capacity = min(users.antennas * (users.antennas + 4) + 96, most_in_set) + pinned
    capacity = min(users.receivers + 1, capacity)
    most_slots = min(capacity - pinned, 128)
    order = users.antennas + 1
    lead, room, slots = pad(order), pad(capacity), pad(most_slots)
    unknowns = room + 2 * slots + LANES
    squares = "cost primal dual inverse primal_change dual_change scratch_a scratch_b scratch_c"
    tall = "columns rows weighted_rows primal_columns inverse_columns"
    by_inequality = "live floor normal_x normal_y multiplier slack residual multiplier_change slack_change"
    by_inequality += " softness free_end share_x share_y"
    sdp = Sdp(
        users=users,
        sectors=sectors,
        halt=users.halt,
        capacity=capacity,
        most_slots=most_slots,
        scale=1 / math.sqrt(power),
        working=room,
        in_set=users.receivers,
        order=order,
        pinned=pinned,
        parent_warmth=0.91,
        stranger_warmth=0.5,
        most_shortfall=0.2,
        lead=lead,
        **dict.fromkeys(squares.split(), 2 * lead * lead),
        **dict.fromkeys(tall.split(), 2 * lead * room),
        **dict.fromkeys(["primal_gram", "inverse_gram"], 2 * room * room),
        **dict.fromkeys(by_inequality.split(), 3 * slots + 2 * room),
        **dict.fromkeys(["schur", "schur_factor"], unknowns * (unknowns + LANES)),
        **dict.fromkeys(["pivots", "unknowns"], unknowns),
        frame_size=frame_size(users),
        frames=(depths + 1) * frame_size(users),
        need=pad(users.receivers),
        point=users.width,
    )
    sdp.cost[: users.antennas * (2 * lead + 1) : 2 * lead + 1] = 1.0
    sdp.attach("cold", sdp.cost)
    if cold and pinned:
        parts = np.zeros((lead, 2, lead))
        parts[: order - 1, :, : order - 1] = np.stack([cold.covariance.real, cold.covariance.imag], axis=1)
        sdp.attach("cold", parts.ravel())
        sdp.attach("ease", cold.ease)
    return users.equip(sdp)


@inline
def cut_index(slot: int, kind: int) -> int:
    return 3 * (slot & -LANES) + kind * LANES + (slot & LANES - 1)


@inline
def corner(sdp: Sdp) -> int:
    """Return where e^H X e lies in a square matrix."""
    return (sdp.order - 1) * (2 * sdp.lead + 1)


@kernel
def sum_pulls(sdp: Sdp, multipliers: Floats, out: Floats) -> None:
    """Write multipliers, one an inequality, as the unknowns (Re v, Im v, mu). The anchor's Im v is left at zero."""
    for part in range(2):
        normal = sdp.normal_y if part else sdp.normal_x
        for first in range(0, sdp.slots, LANES):
            pull = splat(0.0)
            for i in range(3 * first, 3 * (first + LANES), LANES):
                pull += load(normal, i) * load(multipliers, i)
            store(out, part * sdp.slots + first, pull)
    for k in range(0, sdp.set_size, LANES):
        store(out, 2 * sdp.slots + k, load(multipliers, sdp.quadratic + k) * load(sdp.normal_x, sdp.quadratic + k))


@kernel
def assemble(sdp: Sdp, unknowns: Floats, out: Floats) -> None:
    """Set out = sum mu_k a_k a_k^H + sum Re(v_k a_k e^H) + lambda e e^H."""
    lead, n, slots = sdp.lead, sdp.order - 1, sdp.slots
    mu = unknowns + 2 * slots
    for k in range(sdp.set_size):
        row, weighted = sdp.rows + 2 * lead * k, sdp.weighted_rows + 2 * lead * k
        weight = mu[k] if k else 0.0
        for j in range(0, 2 * lead, LANES):
            store(weighted, j, load(row, j) * weight)
        if k < slots:
            weighted[n], weighted[lead + n] = 0.5 * unknowns[k], 0.5 * unknowns[slots + k]
    multiply(out, sdp.rows, lead, sdp.weighted_rows, lead, (n, n + 1, sdp.set_size), n, sdp.halt)
    last = out + 2 * lead * n
    for j in range(n):
        last[j], last[lead + j] = out[2 * lead * j + n], -out[2 * lead * j + lead + n]
    last[n], last[lead + n] = mu[0], 0.0


@kernel
def measure(sdp: Sdp, matrix: Floats, product: Floats, out: Floats) -> None:
    """Apply the adjoint of `assemble`: out = (Re c, Im c, a_k^H X a_k) for X = matrix. X A is left in `product`."""
    lead, slots = sdp.set_lead, sdp.slots
    multiply(product, matrix, sdp.lead, sdp.columns, lead, (sdp.order, sdp.set_size, sdp.order), sdp.order, sdp.halt)
    last = product + 2 * lead * (sdp.order - 1)
    for k in range(0, slots, LANES):
        store(out, k, load(last, k))
    for k in range(0, slots, LANES):
        store(out, slots + k, 0.0 - load(last, lead + k))
    for k in range(0, sdp.set_size, LANES):
        re = im = splat(0.0)
        for at in range(k, 2 * lead * (sdp.order - 1), 2 * lead):
            re += load(sdp.columns, at) * load(product, at)
            im += load(sdp.columns, at + lead) * load(product, at + lead)
        store(out, 2 * slots + k, re + im)
    out[2 * slots] = matrix[corner(sdp)]
