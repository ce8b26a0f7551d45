"""The memory of the forms' relaxation: a node's region, its working set, and its solution."""

import numpy as np

from ..._jit.compiler import inline
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import LANES, pad
from ..._solver.bounds.conic.state import Conic, new_conic
from ..._solver.layout import Users
from .state import Forms

SURE, OPEN, GONE = range(3)  # a user is served, may be left out, or is left out
ARC = 4  # doubles: the two rays; zeros for every phase, and twice (1, 0) for an anchor
UNBOUNDED = 1e300  # as the end of an interval

# The keys of a receiver's constraints. The cone has two for each beam.
TARGET, SIDE_A, SIDE_B, SECANT, AT_LEAST, AT_MOST, CONE = range(7)

FEW_RECEIVERS = 96  # up to this many are all in the working set
_MOST_IN_SET, _MOST_CUTS, _MOST_VECTORS = 512, 768, 1024
_FRAME_DOUBLES = 2_000_000


class Relaxation(Struct):
    """The conic relaxation of the forms in a region, at a level of the objective. All gains are for a unit of s^2."""

    forms: Forms
    users: Users
    conic: Conic

    # The region. A slot's need is the least |c| that it can have, if what its interval is about has some value.
    arcs: Floats  # [slot, ARC]
    intervals: Floats  # [slot, 2]: of a user's interference, or of a row's own gain
    standing: Ints  # by user
    spare: float  # the weight that may yet be left out
    confined: Ints  # by group: its users who have an arc
    saved: Floats  # [depth, ARC]: what each split has replaced

    # The working set, by receiver.
    in_set: Ints
    set_size: int
    capacity: int
    vector: Ints  # the first of its rows
    place: Ints  # by slot or receiver, as is the above: its first constraint, or 0 for none
    confining: int  # the slots whose arcs and intervals are in the program
    most_confining: int
    stride: int  # keys a receiver
    keys: int

    # One solve.
    level: float
    next_level: float  # until its first round begins
    accuracy: float
    least_width: float  # of an element with one phase left. With none, its multiplier would grow without end
    hurry: int
    iterations: int  # -1 before a round has begun
    rounds: int
    source: int  # the frame to start from, or -1
    target: int  # the frame to keep the solution in
    frame_count: int
    frame_size: int
    frames: Floats
    is_warm: int  # whether the round began from a frame
    bound: float
    is_stalled: int

    # The search for the level at which the relaxation is just feasible, where couplings depend on it.
    cutoff: float
    low: float
    high: float
    estimate: float
    solves: int

    own: Floats  # by receiver
    other: Floats  # and then each row's own gain
    need: Floats  # by receiver: the factor by which the solution misses its constraint
    point: Floats  # the mean
    re: Floats  # of the mean: [beam, layer, room]
    im: Floats
    mean_own: Floats
    mean_other: Floats
    score: Floats


def new_relaxation(forms: Forms, users: Users, depths: int) -> Relaxation:
    beams, room, receivers = forms.beams, forms.room, forms.users + forms.receivers - forms.first_limit
    layers, slots = 1 if forms.is_dense else forms.layers, max(forms.slots, room)  # the first are those with vectors
    capacity = min(receivers, _MOST_IN_SET, max(_MOST_VECTORS // layers, 2))
    confining = min(forms.slots, max(_MOST_CUTS // (CONE + 2 * beams), beams), capacity * forms.layers + forms.antennas)
    indicators, stride = capacity * (users.spare > 0), CONE + 2 * beams
    terms = 2 * (capacity * layers + indicators + forms.unknowns) + confining * 27 + 4 * forms.elements
    vectors = capacity * layers + (2 + (forms.slots > forms.users)) * confining + 2 * forms.elements
    conic = new_conic(
        beams, forms.unknowns, vectors, capacity + confining * stride + 2 * forms.elements + 2, terms, indicators
    )
    if forms.is_dense:
        conic.attach("matrices", forms.matrices)
    conic.attach("halt", users.halt)
    conic.attach("cold", forms.cold)
    conic.error, conic.is_homogeneous = users.error, forms.scales
    keys = first_key(beams) + slots * stride
    frame_size = pad(beams * conic.size + 1 + keys)
    frames = min(depths + 1, max(_FRAME_DOUBLES // frame_size, 2))
    by_receiver = "in_set vector place own other need mean_own mean_other score"
    return Relaxation(
        forms=forms,
        users=users,
        conic=conic,
        arcs=forms.slots * ARC,
        intervals=np.tile([0.0, UNBOUNDED], forms.slots),
        standing=np.full(forms.users, OPEN if users.spare else SURE, np.int64),
        spare=users.quota.spare if users.spare else 0.0,
        confined=beams,
        saved=depths * ARC,
        **dict.fromkeys(by_receiver.split(), slots + LANES),
        capacity=capacity,
        most_confining=confining,
        stride=stride,
        keys=keys,
        frame_count=frames,
        frame_size=frame_size,
        frames=frames * frame_size,
        point=users.width,
        **dict.fromkeys(["re", "im"], beams * forms.layers * room),
    )


def first_key(beams: int) -> int:
    """Return the first receiver's. Before it come the budget, the corners, and the two of `key_of_sum`."""
    return beams + 3


@inline
def key_of(relaxation: Relaxation, receiver: int, kind: int) -> int:
    return relaxation.forms.beams + 3 + receiver * relaxation.stride + kind


@inline
def has_arc(relaxation: Relaxation, user: int) -> bool:
    return relaxation.arcs[user * ARC] != 0 or relaxation.arcs[user * ARC + 1] != 0


@inline
def has_interval(relaxation: Relaxation, slot: int) -> bool:
    return relaxation.intervals[2 * slot] > 0 or relaxation.intervals[2 * slot + 1] < UNBOUNDED


@inline
def is_anchor(arc: Floats) -> bool:
    return arc[0] == arc[2] and arc[1] == arc[3]


@inline
def coupling_at(relaxation: Relaxation, user: int) -> float:
    forms = relaxation.forms
    if user >= forms.room:
        return 1.0
    return forms.coupling[user] / relaxation.level if forms.scales else forms.coupling[user]


@inline
def noise_at(relaxation: Relaxation, user: int) -> float:
    """Return the least that a user's radius^2 is for a unit of s^2, at the points up to the level."""
    if user >= relaxation.forms.room:
        return 0.0
    return relaxation.forms.radius[user] ** 2 / (relaxation.level if relaxation.forms.scales else 1.0)
