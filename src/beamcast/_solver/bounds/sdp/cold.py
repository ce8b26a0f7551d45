"""The interior-point method's cold start where some limits are stiff."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._jit.memory import Floats
from ...layout import Users

STIFF = 4.0
"""A limit is stiff if a beam that did not heed it would overshoot it by more than this factor."""
_MOST_RISES = 30


class ColdStart(NamedTuple):
    pinned: int  # how many of the pivots are stiff
    covariance: NDArray[np.complex128]  # Y = (I + sum of their a a^H / (n radius^2))^-1, at unit power
    ease: Floats  # by receiver: 1 / a^H Y a
    power: float


def cold_start(users: Users, power: float) -> ColdStart:
    """Find the cold start. `power` guesses the optimum, and is raised until Y could serve the weakest user."""
    n, pivots, rows = users.antennas, users.pivots[: users.pivot_count], users.channels(users.receivers)
    for _ in range(_MOST_RISES):
        inverse = (1.0 if users.scales_limits else math.sqrt(power)) / (users.radius[pivots] * math.sqrt(n))
        pinned = int(np.count_nonzero(np.abs(rows[pivots, np.arange(len(pivots))]) * inverse > STIFF))
        stacked = np.concatenate([rows[pivots[:pinned]] * inverse[:pinned, None], np.eye(n)])
        root = np.asarray(np.linalg.inv(np.linalg.qr(stacked, mode="r")), np.complex128)
        ease = 1 / (np.linalg.norm(rows @ root, axis=1) ** 2 + 1e-100)
        need = float(np.sort(users.radius[: users.count] ** 2 * ease[: users.count])[-1 - users.spare])
        if not 2 * power < need < 1e60:
            break
        power = need
    return ColdStart(pinned, root @ root.conj().T, ease, power)
