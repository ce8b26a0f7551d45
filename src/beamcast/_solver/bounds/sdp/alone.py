"""One SDP outside any tree, solved as accurately as it can be."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...._jit.compiler import SLICE_WORK, shared
from ...._jit.halting import Halted
from ...._jit.memory import Floats, Struct
from ...branching.decisions import DECISION
from ...layout import Users
from ..sectors import load_sectors, new_sectors
from . import solve
from .state import Sdp, new_sdp

_ACCURACY = 1e-8
_MOST_IN_SET = 4096


class LoneSdp(Struct):
    sdp: Sdp
    decisions: Floats
    decision_count: int
    hurry: int
    bound: float

    def covariance(self) -> NDArray[np.complex128]:
        """Return the primal matrix W, up to scale."""
        sdp = self.sdp
        parts = sdp.primal.reshape(-1, 2, sdp.lead)[: sdp.order - 1, :, : sdp.order - 1]
        return parts[:, 0] + 1j * parts[:, 1]


@shared
def solve_further(lone: LoneSdp) -> int:
    """Do one slice of work, and return 1 once the SDP is solved."""
    sdp = lone.sdp
    if not sdp.sectors.entries:
        load_sectors(sdp.sectors, lone.decisions, lone.decision_count)
        solve.reset(sdp)
    sdp.work = 0
    while sdp.work < SLICE_WORK:
        if not solve.advance(sdp, 0, math.inf, _ACCURACY, lone.hurry):
            lone.bound = max(lone.bound, sdp.bound)
            if not (sdp.bound > 0 and solve.keep_and_ask_for_more(sdp, 0, math.inf if lone.hurry else _ACCURACY)):
                return 1
    return 0


def relax(
    users: Users, bound: float, must_stop: Callable[[], bool], decisions: bytes = b"", posed_for: float = 1.0
) -> LoneSdp:
    """Solve the relaxation of a node that is known to have this bound. The scale comes from W = bound * I.

    Limits that scale are posed for the objective `posed_for`.
    """
    listed = np.frombuffer(decisions)
    sdp = new_sdp(new_sectors(users, users.count + 1), 1, users.antennas * max(bound, 1), _MOST_IN_SET)
    if users.receivers > users.count:
        sdp.sectors.discs.scale = math.sqrt(posed_for) * (1 + 8 * users.error)
    lone = LoneSdp(sdp=sdp, decisions=len(listed), decision_count=len(listed) // DECISION, bound=bound)
    lone.decisions[:] = listed
    while True:
        try:
            if users.call(solve_further, lone):
                return lone
            lone.hurry = int(must_stop())
        except Halted:
            if lone.hurry:
                return lone
            lone.hurry = 1
