"""The plain problem: the least power that serves every user."""

from typing import Any

import numpy as np

from ..._model.model import Statement, stated
from ..._model.problem import Problem
from ..._model.reductions import normalised, not_implied, span
from ..._solver.dive.depth_first import QP, SDP
from ..._solver.dive.interface import Lineup
from ..._solver.dive.moment import MomentBound
from ..._solver.dive.old_interface import ProblemKernels
from . import kernels as plain_kernels

_FEW_USERS = 8  # among so few, looking for implied users takes longer than keeping them
_EVEN_SHAPE = 4.5  # antennas^2 / users at which QP and SDP dives take equal time on Rayleigh channels
_EVEN_SHAPE_RECORDED = 3.0  # a certificate adds a cost for each node, which favours the smaller tree
_FEW_ANTENNAS = 4  # with no more, the QP's tree grows only as a power of the users
_FEW_SDP_USERS = 12  # with no more users, the SDP's tree has a few dozen nodes


class Multicast(Problem):
    @property
    def kernels(self) -> ProblemKernels:
        return plain_kernels

    @property
    def is_separable(self) -> bool:
        return True

    def lineup(self, records: bool) -> Lineup:
        return plain_lineup(len(self.rows), self.rows.shape[1], records)


def plain_lineup(users: int, antennas: int, records: bool) -> Lineup:
    opener = QP if antennas <= _FEW_ANTENNAS and users <= 4 ** (7 - antennas) else None
    fallback = MomentBound(antennas, users)
    if antennas**2 >= users * (_EVEN_SHAPE_RECORDED if records else _EVEN_SHAPE):
        return Lineup(SDP, QP, SDP, opener or (SDP if users <= _FEW_SDP_USERS else None), fallback)
    return Lineup(QP, SDP, SDP, opener, fallback)


def prepare(H: Any, snr: Any, noise: Any, *, drop_implied: bool = True) -> Multicast:
    return reduce(stated(H, snr, noise), drop_implied)


def reduce(statement: Statement, drop_implied: bool) -> Multicast:
    """To at most min(antennas, users) unknowns."""
    rows, radius, scale = normalised(statement)
    users = not_implied(rows, radius) if drop_implied and len(rows) > _FEW_USERS else np.arange(len(rows))
    if len(users) < len(rows):
        rows, radius = rows[users], radius[users]
    rows, basis, error = span(rows)
    return Multicast(statement, users, rows, radius / scale, basis, scale, error)
