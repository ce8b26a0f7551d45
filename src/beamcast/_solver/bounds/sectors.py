"""The phase sectors of the current node, and their argument cuts.

A sector is the cone from the unit ray a counter-clockwise to the unit ray b. Outside the circle |c| >= radius it has
three cuts, each n . c >= floor: the sides (a turned left and b turned right, floor 0) and the chord (the bisector).

Sectors go on a stack of entries as the search descends, and cut 3 e + i is the i-th of entry e. A user with a sector
owns a slot, which holds its channel and its latest entry, so that a scan for violated cuts skips all other users.
"""

import math
from typing import TYPE_CHECKING

from ..._jit.compiler import inline, kernel
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import LANES, count_from, least, load, pad, pick, smaller, splat, where
from ..branching.decisions import ANCHOR, DECISION, SECTOR
from ..layout import Users, gather, receive
from .discs import Discs

if TYPE_CHECKING:
    from ..._blocks.choice.state import Choices

SIDE_A, SIDE_B, CHORD = 0, 1, 2
ENTRY = 8  # doubles an entry: ax, ay, bx, by, mx, my, floor, and one spare
_SLOT = 7


class Sectors(Struct):
    users: Users
    entries: int
    geometry: Floats  # [entry, ENTRY]
    entry_user: Ints
    replaced: Ints  # the same user's entry before this one, or -1
    slots: int
    slot_entry: Ints
    slot_of: Ints  # by user; 0 for none, else slot + 1
    has_sector: Floats  # the same as 0 or 1, for vector loads
    slot_tiles: Floats  # as Users.tiles, by slot
    slot_geometry: Floats  # [slot // 8, 7, slot % 8]
    radius: Floats  # what each user needs at this node
    discs: Discs  # of the limits, if there are any
    pruning: Discs  # those that follow from the other constraints, of left-out users or of elements
    choices: "Choices"


def new_sectors(users: Users, entries: int) -> Sectors:
    room = pad(users.count)
    sectors = Sectors(
        users=users,
        radius=users.radius,
        geometry=entries * ENTRY,
        entry_user=entries,
        replaced=entries,
        slot_entry=room,
        slot_of=room,
        has_sector=room,
        slot_tiles=room * 2 * users.antennas,
        slot_geometry=room * _SLOT,
    )
    return users.equip(sectors)


@inline
def unit(x: float, y: float) -> tuple[float, float]:
    """Return the direction of (x, y), or (1, 0) where it has none."""
    square = x * x + y * y
    if not 1e-280 < square < 1e280:
        return 1.0, 0.0
    inverse = 1.0 / math.sqrt(square)
    return x * inverse, y * inverse


@inline
def _show(sectors: Sectors, slot: int, entry: int) -> None:
    """Make `entry` the one that scans see in `slot`."""
    lane = sectors.slot_geometry + ((slot & -LANES) * _SLOT + (slot & LANES - 1))
    geometry = sectors.geometry + entry * ENTRY
    for i in range(_SLOT):
        lane[i * LANES] = geometry[i]
    sectors.slot_entry[slot] = entry


@inline
def open_entry(sectors: Sectors, user: int) -> None:
    """Push an entry for `user`, to be filled by `set_sector` or `set_cuts`."""
    entry, slot = sectors.entries, sectors.slots
    sectors.entries += 1
    sectors.entry_user[entry] = user
    if sectors.slot_of[user]:
        sectors.replaced[entry] = sectors.slot_entry[sectors.slot_of[user] - 1]
        return
    sectors.slots += 1
    sectors.slot_of[user], sectors.has_sector[user] = slot + 1, 1.0
    sectors.replaced[entry] = -1
    gather(sectors.slot_tiles, slot, sectors.users, user)


@inline
def close_entries(sectors: Sectors, keep: int) -> None:
    """Pop entries until `keep` are left."""
    while sectors.entries > keep:
        sectors.entries -= 1
        user, earlier = sectors.entry_user[sectors.entries], sectors.replaced[sectors.entries]
        if earlier >= 0:
            _show(sectors, sectors.slot_of[user] - 1, earlier)
        else:
            sectors.slot_of[user], sectors.has_sector[user] = 0, 0.0
            sectors.slots -= 1


@inline
def set_cuts(sectors: Sectors, ax: float, ay: float, bx: float, by: float, mx: float, my: float, floor: float) -> None:
    """Fill the top entry. Zero rays leave the chord as its only cut."""
    entry = sectors.entries - 1
    g = sectors.geometry + entry * ENTRY
    g[0], g[1], g[2], g[3], g[4], g[5], g[6] = ax, ay, bx, by, mx, my, floor
    _show(sectors, sectors.slot_of[sectors.entry_user[entry]] - 1, entry)


@inline
def set_sector(sectors: Sectors, ax: float, ay: float, bx: float, by: float) -> None:
    """Fill the top entry with a sector no wider than a half plane."""
    # a + b and the quarter turn of a - b both point along the bisector, and never vanish together.
    mx, my = unit(ax + bx + by - ay, ay + by + ax - bx)
    radius = sectors.radius[sectors.entry_user[sectors.entries - 1]]
    set_cuts(sectors, ax, ay, bx, by, mx, my, radius * min(mx * ax + my * ay, mx * bx + my * by))


@inline
def open_anchor(sectors: Sectors, user: int) -> None:
    """Push an entry that makes the user's c at least its radius. The first entry's c is also real."""
    open_entry(sectors, user)
    set_cuts(sectors, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, sectors.radius[user])


@inline
def anchor_of(users: Users, decisions: Floats, count: int) -> int:
    return int(decisions[1]) if count and decisions[0] == ANCHOR else users.anchor


@kernel
def load_sectors(sectors: Sectors, decisions: Floats, count: int) -> None:
    """Start afresh, with the sectors of these decisions after the anchor's entry."""
    close_entries(sectors, 0)
    open_anchor(sectors, anchor_of(sectors.users, decisions, count))
    for i in range(0, count * DECISION, DECISION):
        if decisions[i] == SECTOR:
            open_entry(sectors, int(decisions[i + 1]))
            set_sector(sectors, decisions[i + 2], decisions[i + 3], decisions[i + 4], decisions[i + 5])


@inline
def cut_of(sectors: Sectors, entry: int, kind: int) -> tuple[float, float, float]:
    """Return (nx, ny, floor) of one cut."""
    g = sectors.geometry + entry * ENTRY
    if kind == SIDE_A:
        return -g[1], g[0], 0.0
    if kind == SIDE_B:
        return g[3], -g[2], 0.0
    return g[4], g[5], g[6]


@inline
def worst_cut(sectors: Sectors, x: Floats) -> tuple[float, int, int]:
    """Return (slack, entry, kind) of the cut that x violates most. The slack is 0 if it violates none."""
    worst = code = splat(0.0)
    for first in range(0, sectors.slots, LANES):
        re, im = receive(sectors.slot_tiles, first, sectors.users.antennas, x)
        g, slot = sectors.slot_geometry + first * _SLOT, count_from(first)
        side_a = load(g, 0) * im - load(g, LANES) * re
        side_b = load(g, 3 * LANES) * re - load(g, 2 * LANES) * im
        chord = load(g, 4 * LANES) * re + load(g, 5 * LANES) * im - load(g, 6 * LANES)
        side = smaller(side_a, side_b)
        kind = where(chord < side, CHORD, where(side_a < side_b, SIDE_A, SIDE_B))
        slack = where(slot < sectors.slots, smaller(chord, side), 0.0)
        code = where(slack < worst, slot * 4 + kind, code)
        worst = smaller(slack, worst)
    value = least(worst)
    chosen = pick(worst == value, code)
    return value, sectors.slot_entry[chosen >> 2], chosen & 3


@kernel
def split_pull(sectors: Sectors, entry: int, vx: float, vy: float) -> tuple[float, float, float]:
    """Return multipliers of an entry's cuts (side a, side b, chord) that sum to v, with the most on the chord."""
    g = sectors.geometry + entry * ENTRY
    along_a, along_b = vx * g[0] + vy * g[1], vx * g[2] + vy * g[3]
    across, cosine = g[4] * vy - g[5] * vx, g[4] * g[0] + g[5] * g[1]
    chord = max(min(along_a, along_b), 0.0) / cosine
    return max(across, 0.0) / cosine, max(-across, 0.0) / cosine, chord
