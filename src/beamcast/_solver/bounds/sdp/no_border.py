"""The `BorderKernels` of an SDP that has no unknowns beside Y."""

from ...._jit.compiler import inline
from .state import Sdp


@inline
def begin(sdp: Sdp, product: float) -> None:
    pass


condense = move = begin


@inline
def expand(sdp: Sdp) -> None:
    pass


@inline
def excess(sdp: Sdp) -> float:
    return 0.0
