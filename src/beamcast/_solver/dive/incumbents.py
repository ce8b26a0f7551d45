"""What passes between a node and the incumbent: the cutoff one way, and promising points the other."""

from ..._jit.compiler import inline
from ..._jit.memory import Floats
from ..._jit.pointers import CHECKED
from ..heuristics.multistart import refine
from ..layout import copy
from . import audit
from .state import Dive

POLISH_WORK = 2_000_000  # at a time; a longer polish goes on with the heuristic's next turn


@inline
def _usual_cutoff(dive: Dive) -> float:
    return min(dive.incumbent.power / (1 + dive.orders.gap), dive.orders.ceiling)


@inline
def _audited_cutoff(dive: Dive) -> float:
    return max(_usual_cutoff(dive), audit.least_cutoff(dive))


cutoff = _audited_cutoff if CHECKED else _usual_cutoff
"""The bound at which the node in hand is closed."""


@inline
def room(dive: Dive) -> float:
    """Return the share by which the node in hand is below the cutoff."""
    return max(1 - dive.node.bound / cutoff(dive), 0.0)


@inline
def offer(dive: Dive, x: Floats) -> None:
    """Polish a node's point, and keep it if it beats the incumbent."""
    polisher = dive.multistart.polisher
    copy(polisher.x, x, dive.users.width)
    polisher.stride = -1
    refine(dive.multistart, polisher.qp.work + POLISH_WORK)
