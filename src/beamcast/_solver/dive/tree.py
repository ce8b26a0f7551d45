"""The hooks by which a dive moves through its tree. Their own bodies confine users' phases to sectors."""

from ..._jit.compiler import hook, inline
from ..._jit.memory import Floats
from ..bounds.sectors import close_entries, load_sectors, open_entry, set_sector
from ..branching.decisions import RAYS
from ..branching.split import split
from .state import Dive


@inline
def next_rays(dive: Dive) -> Floats:
    """Return where the rays go if the node in hand is split."""
    return dive.path.rays + (dive.path.depth + 1) * RAYS


@inline
def child_rays(dive: Dive, child: int) -> Floats:
    return dive.path.rays + (dive.path.depth * RAYS + 2 * child)


@hook
def enter_top(dive: Dive) -> None:
    """Impose the decisions of the top node, which are in `dive.orders`."""
    load_sectors(dive.sectors, dive.orders.decisions, dive.orders.decision_count)


@hook
def branch(dive: Dive) -> int:
    """Write the split of the node in hand to the next depth of the path, and return its number of children."""
    return split(dive.sectors, dive.node.user, dive.node.point, dive.node.distance, next_rays(dive))


@hook
def enter_child(dive: Dive, child: int) -> None:
    """Impose a child's decision in the place of its elder sibling's, or make room for it if it is the first."""
    if child == 0:
        open_entry(dive.sectors, dive.path.user[dive.path.depth])
    rays = child_rays(dive, child)
    set_sector(dive.sectors, rays[0], rays[1], rays[2], rays[3])


@hook
def close_split(dive: Dive) -> None:
    """Take back the decision of the deepest split's last child."""
    close_entries(dive.sectors, dive.sectors.entries - 1)
