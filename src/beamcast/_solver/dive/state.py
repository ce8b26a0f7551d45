"""The memory of one depth-first dive."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import LANES, pad
from ..bounds.qp import active_set
from ..bounds.sdp import state as sdp_state
from ..bounds.sectors import Sectors
from ..branching.decisions import DECISION, RAYS
from ..branching.nearby import count_tiers, new_nearby
from ..branching.scan import Scan
from ..heuristics.multistart import Incumbent, Multistart
from ..layout import Users

if TYPE_CHECKING:
    from ..._blocks.choice.state import Choices
    from ..._blocks.forms.relaxation import Relaxation
    from ..._blocks.phases.hull.state import Hull
    from ..._blocks.selection.support import Support

TOP, CHILD, BOUNDING, FINISHED = range(4)  # what a dive does next: take a node in hand, or go on with the one in hand
NODE_RECORD = 15  # id, bound, terms, first child's id, children, subject, the first four rays, tags
TERM_RECORD = 5  # user, mu, y of side a, of side b, of the chord; or for a disc, -1 - receiver, nu, gx, gy, 0
GROUPS = 48  # of a sample

_MOST_DEPTH = 96
_FRAME_DOUBLES = 4_000_000  # all depths together
_LOGGED_NODES, _LOGGED_TERMS = 4096, 32768  # between two calls from Python


class Orders(Struct):
    gap: float
    ceiling: float  # a node is closed once its bound reaches this, or the incumbent's power / (1 + gap)
    budget: int  # pause when the tally's work reaches this,
    most_nodes: int  # or its nodes this
    hurry: int  # settle the node in hand with the bound that it has so far
    rung: int  # the tightest relaxation of the ladder to use
    branching_rung: int  # the tightest that may choose whom to branch on
    accuracy: float  # the relative duality gap to which the top node is solved
    heuristic_share: float  # of the work
    records: int  # keep each node's multipliers, and close no node without them
    samples: int  # only estimate the work
    decisions: Floats  # of the top node
    decision_count: int


class Path(Struct):
    """The path of a dive: at each depth, a node that is split, and how many of its children have been started."""

    depths: int
    depth: int  # of the deepest split node, or -1
    settled: int  # the depth from which on the rows stay as they are, so that a child can start from its parent's QP
    user: Ints
    children: Ints
    started: Ints
    first_child: Ints
    rung: Ints
    bounds: Floats
    tags: Ints
    rays: Floats  # [depth, RAYS]


class NodeInHand(Struct):
    stage: int
    id: int
    bound: float
    rung: int  # the relaxation that is at work on it, or that decided it
    user: int  # the one to branch on, or -1 to close the node
    point: Floats  # the relaxation's solution, around which to split
    distance: float  # how far from it a better point than the cutoff can be
    posed_for: float  # the cutoff that the radii were set for, where they depend on it
    is_provisional: int  # whether it has a bound that a certificate should keep, though work on it goes on
    is_stale: int  # whether the path's cuts are behind the incumbent


class Tally(Struct):
    work: int
    nodes: int
    splits: int
    heuristic_credit: float  # work that the primal heuristic is owed
    closed_bound: float  # the least bound of a closed region
    next_id: int


class Log(Struct):
    """Records for a certificate."""

    nodes: Floats
    terms: Floats
    node_count: int
    term_count: int
    node_room: int
    term_room: int
    most_terms: int  # of one node
    pulls: Floats

    def reserve(self, most_terms: int) -> None:
        self.most_terms, self.term_room = most_terms, _LOGGED_TERMS + 2 * most_terms
        self.attach("terms", np.zeros(self.term_room * TERM_RECORD))


class Sample(Struct):
    quota: float  # about how many nodes of a group go on
    weights: Floats  # by depth: how many nodes the one on the path stands for
    totals: Floats  # by group: the weight that has been seen
    expected: Floats  # by group: a little less than that came to in earlier samples
    estimate: float  # of the work
    counted: int  # the tally's work at the last node


class KnownPoint(Struct):
    """A feasible point that the checked build carries down the tree."""

    x: Floats
    c: Floats  # complex, by subject
    is_chosen: Floats  # by subject: whether it is served, or sends
    power: float
    is_anchored: int  # whether its anchor's phase is zero
    meets_cuts: int  # whether x itself should, and not only a multiple
    decisions: Floats  # of a node that Python asks about
    decision_count: int
    in_hand: int  # whether the node in hand holds it
    settled: int  # whether a node that holds it has been closed


class Dive(Struct):
    users: Users
    sectors: Sectors
    qp: active_set.Qp
    sdp: sdp_state.Sdp  # attached on first use
    hull: "Hull"
    choices: "Choices"
    support: "Support"
    relaxation: "Relaxation"
    scan: Scan
    multistart: Multistart
    incumbent: Incumbent
    orders: Orders
    path: Path
    node: NodeInHand
    tally: Tally
    log: Log  # with `orders.records`
    sample: Sample  # with `orders.samples`
    known: KnownPoint  # in an audit
    # Hooks.
    enter_top: int
    enter_child: int
    close_split: int
    bound_node: int
    qp_bound: int
    sdp_bound: int
    write_terms: int
    scan_point: int
    choose_from_sdp: int
    branch: int


def new_dive(multistart: Multistart, gap: float, records: bool) -> Dive:
    users = multistart.users.for_one_thread()
    depths, parts = _ladder_parts(users) if users.has_rows else (2 * _MOST_DEPTH, {})
    by_depth = dict.fromkeys(["user", "children", "started", "first_child", "rung", "bounds", "tags"], depths)
    room = DECISION * (
        users.count + users.antennas + users.entries + users.subjects + 1
    )  # no node has two decisions on one subject
    dive = Dive(
        users=users,
        multistart=multistart,
        incumbent=multistart.incumbent,
        orders=Orders(gap=gap, ceiling=math.inf, records=records, decisions=room),
        path=Path(depths=depths, rays=depths * RAYS, **by_depth),
        node=NodeInHand(stage=FINISHED),
        tally=Tally(closed_bound=math.inf),
        **parts,
    )
    if records:
        dive.attach("log", Log(nodes=_LOGGED_NODES * NODE_RECORD, node_room=_LOGGED_NODES, pulls=2 * pad(users.count)))
        dive.log.reserve(2 * users.receivers + users.width)
    return users.equip(dive)


def _depths(users: Users, frame: int) -> int:
    further = min(users.spare + users.entries, _MOST_DEPTH, 4 * _FRAME_DOUBLES // frame)
    return min(max(_FRAME_DOUBLES // frame, 1), 14 * users.antennas + 12, _MOST_DEPTH) + further


def _ladder_parts(users: Users) -> tuple[int, dict[str, Struct]]:
    tracks_freedom, room = not count_tiers(users), pad(users.count)
    depths = _depths(users, active_set.frame_size(users, tracks_freedom) + sdp_state.frame_size(users))
    qp = active_set.new_qp(users, True, depths, tracks_freedom)
    scan = Scan(nearby=new_nearby(users), priority=np.ones(room), pulls=room, re=room + LANES, im=room + LANES)
    return depths, {"sectors": qp.sectors, "qp": qp, "scan": scan}
