"""The tree that selects antennas. Each is switched on or off, the strongest first, before any phase is split."""

import math

from ..._jit.compiler import beneath, inline, kernel, overrides
from ..._jit.simd import LANES, load, splat, total
from ..._solver.bounds.discs import add_disc
from ..._solver.branching.decisions import DECISION, OFF, ON, TAG_BITS
from ..._solver.dive.incumbents import cutoff
from ..._solver.dive.ladder import SDP_RUNG, bound_node
from ..._solver.dive.state import Dive
from ..._solver.dive.tree import branch, close_split, enter_child, enter_top, next_rays
from ..._solver.layout import gather
from .support import Support, cut_rows, measure

_UNSETTLED = 2**30
_enter_top, _enter_child, _close_split, _branch = map(beneath, (enter_top, enter_child, close_split, branch))
_bound_node = beneath(bound_node)


@inline
def _is_open(support: Support) -> bool:
    return support.on < support.quota.spare < support.antennas.count - support.off


@inline
def _set_tag(support: Support, antenna: int, tag: int) -> None:
    support.on += (tag == ON) - (support.tag[antenna] == ON)
    support.off += (tag == OFF) - (support.tag[antenna] == OFF)
    support.tag[antenna], support.is_stale = tag, 1


@kernel
def _follow_tags(dive: Dive, depth: int) -> None:
    """Bring the rows up to date for a node of this depth. Once enough antennas are on, all others are off."""
    support, differs = dive.support, depth == 0
    for n in range(support.antennas.count):
        is_off = support.tag[n] == OFF or (support.on == support.quota.spare and support.tag[n] != ON)
        differs, support.is_off[n] = differs or is_off != support.is_off[n], is_off
    support.is_stale, dive.path.settled = 0, _UNSETTLED if _is_open(support) else depth
    if differs:
        cut_rows(support)
        _gather_again(dive)
        dive.tally.work += support.work


@inline
def _gather_again(dive: Dive) -> None:
    sectors = dive.sectors
    for slot in range(sectors.slots):
        gather(sectors.slot_tiles, slot, dive.users, sectors.entry_user[sectors.slot_entry[slot]])
    if dive.users.spare:
        count, sectors.pruning.count = sectors.pruning.count, 0
        for disc in range(count):
            add_disc(sectors.pruning, sectors.pruning.receiver[disc])


@overrides(enter_top)
def enter_with_antennas(dive: Dive) -> None:
    support, decisions = dive.support, dive.orders.decisions
    for n in range(support.antennas.count):
        _set_tag(support, n, 0)
    for i in range(0, dive.orders.decision_count * DECISION, DECISION):
        if decisions[i] == ON or decisions[i] == OFF:
            _set_tag(support, int(decisions[i + 1]) - dive.users.receivers, int(decisions[i]))
    _enter_top(support.enter_top, dive)
    _follow_tags(dive, 0)


@inline
def _measure_mean(dive: Dive) -> None:
    """Set each antenna's power to a Y a^H, from the SDP's matrix."""
    support, sdp = dive.support, dive.sdp
    antennas, lead, a = support.antennas, sdp.lead, sdp.scratch_c
    for n in range(antennas.count):
        row, power = antennas.rows + 2 * n * antennas.width, 0.0
        for j in range(lead):
            a[j], a[lead + j] = (row[2 * j], row[2 * j + 1]) if j < antennas.antennas else (0.0, 0.0)
        for i in range(0 if support.tag[n] else antennas.antennas):
            if a[i] or a[lead + i]:
                re = im = splat(0.0)
                for j in range(0, lead, LANES):
                    yr, yi = load(sdp.primal, 2 * i * lead + j), load(sdp.primal, (2 * i + 1) * lead + j)
                    re, im = (
                        re + yr * load(a, j) - yi * load(a, lead + j),
                        im + yr * load(a, lead + j) + yi * load(a, j),
                    )
                power += a[i] * total(re) + a[lead + i] * total(im)
        support.powers[n] = power


@overrides(bound_node)
def bound_with_antennas(dive: Dive, is_new: bool) -> bool:
    """Bound the node with all antennas that are not off. While there are too many, choose the strongest to split."""
    support, node = dive.support, dive.node
    if not _bound_node(support.bound_node, dive, is_new):
        return False
    if _is_open(support) and node.bound < cutoff(dive):
        if node.rung == SDP_RUNG:
            _measure_mean(dive)
        else:
            measure(support, dive.qp.basis.x)
        chosen = -1
        for n in range(support.antennas.count):
            chosen = n if not support.tag[n] and (chosen < 0 or support.powers[n] > support.powers[chosen]) else chosen
        node.user, node.distance = dive.users.receivers + chosen, math.inf
    return True


@overrides(branch)
def switch_or_split(dive: Dive) -> int:
    tags, rays = dive.path.tags + (dive.path.depth + 1), next_rays(dive)
    tags[0] = 0
    if dive.node.user < dive.users.receivers:
        return _branch(dive.support.branch, dive)
    tags[0] = ON | OFF << TAG_BITS
    for i in range(6):
        rays[i] = 0.0
    return 2


@overrides(enter_child)
def enter_antenna(dive: Dive, child: int) -> None:
    support, antenna = dive.support, dive.path.user[dive.path.depth] - dive.users.receivers
    if antenna < 0:
        _enter_child(support.enter_child, dive, child)
    else:
        _set_tag(support, antenna, OFF if child else ON)
    if support.is_stale:
        _follow_tags(dive, dive.path.depth + 1)


@overrides(close_split)
def close_antenna(dive: Dive) -> None:
    antenna = dive.path.user[dive.path.depth] - dive.users.receivers
    if antenna < 0:
        _close_split(dive.support.close_split, dive)
    else:
        _set_tag(dive.support, antenna, 0)
