"""Stiff limits: those far below what a beam of the same power would give if it did not heed them.

Their multipliers grow as 1 / radius^2, to 1e20 and more. So the method starts from the ellipsoid that they define, and
its proof measures each rounding error against its own constraint. Both rest on a basis in which they are triangular.
"""

import math

from ...._jit.compiler import kernel
from .state import Sdp


@kernel
def allow_for_rounding(sdp: Sdp) -> float:
    """Take from the diagonal of S what its rounding could add. Returns the weight of the rows' own errors.

    Entry (i, j) errs by a share of sqrt(d_i d_j), where d_i = sum_k multiplier_k |a_ki|^2. An error e in a row moves
    |c|^2 by about 2 e radius.
    """
    n, lead, weight = sdp.order - 1, sdp.lead, 0.0
    share = 2.0**-51 * sdp.order * (sdp.set_size + sdp.order + 8)
    for k in range(1, sdp.set_size):
        row, multiplier = sdp.rows + 2 * lead * k, sdp.multiplier[sdp.quadratic + k]
        weight += multiplier * (math.sqrt(abs(sdp.floor[sdp.quadratic + k])) + sdp.users.error)
        for j in range(n):
            sdp.dual[j * (2 * lead + 1)] -= share * multiplier * (row[j] ** 2 + row[lead + j] ** 2)
    return weight


@kernel
def retreat(sdp: Sdp, share: float) -> None:
    """Move the multipliers this share of the way to those of the cold start, for which S is far from singular."""
    for i in range(sdp.inequalities):
        sdp.multiplier[i] *= 1 - share
    sdp.anchor_pull *= 1 - share
    for i in range(sdp.quadratic + sdp.slots, sdp.quadratic + sdp.slots + sdp.pinned):
        sdp.multiplier[i] -= share / ((sdp.order - 1) * sdp.floor[i])


@kernel
def paid(sdp: Sdp) -> float:
    """Return the sum of the sizes of the objective's summands."""
    total = 0.0
    for i in range(sdp.inequalities):
        total += abs(sdp.multiplier[i] * sdp.floor[i])
    return total
