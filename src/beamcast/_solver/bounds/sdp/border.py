"""The hooks for a block's own unknowns beside the matrix Y, which are eliminated from each Newton system."""

from ...._jit.compiler import hook
from .state import Sdp


@hook
def begin_border(sdp: Sdp, product: float) -> None:
    """Start the unknowns where their complementary pairs have this product."""


@hook
def condense_border(sdp: Sdp, product: float) -> None:
    """Eliminate them from the Newton system."""


@hook
def expand_border(sdp: Sdp) -> None:
    """Find their changes from the system's solution."""


@hook
def move_border(sdp: Sdp, step: float) -> None:
    """Take this share of their changes."""


@hook
def border_excess(sdp: Sdp) -> float:
    """Return what a proof must take off the objective for them."""
    return 0.0
