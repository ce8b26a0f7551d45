"""Several groups: each has a beam, and the others interfere with it. So targets are quadratic forms of all beams.

The conic bound has a matrix for each beam, bordered by the beam's mean, and each beam has its own anchor. A user's
sector gives the chord Re(conj(m) c) >= cos * sqrt(t^2 + gamma * interference), once as a second-order cone in the
other beams' means, and once as a secant over an interval of the interference. For `max_min` the level enters the
couplings, so a node is solved at the cutoff, and the root finds its own level by Newton's method. A start is the
alternating direction method of multipliers, and an interior-point method polishes it.
"""

from typing import cast

import numpy as np

from ..._errors import InputError
from ..._model.model import Block
from ..._model.problem import Problem
from ..._model.reductions import all_rows, change_basis
from ..._support.arrays import Indices
from ..limits.basis import graded
from .model import GroupModel
from .problem import FormsProblem, ToBeams
from .reduced import UNITS, pose_forms

_MOST_UNKNOWNS, _MOST_GROUPS = 1024, 64  # the first is of all beams together


class Groups(Block):
    units = UNITS
    model_type, problem_type = GroupModel, FormsProblem

    def prepare(self, problem: Problem) -> None:
        (antennas, beams), limited = problem.model.shape, len(problem.model.options.get("protect", ()))
        unknowns = antennas if "antenna_power" in problem.model.options else min(antennas, len(problem.rows) + limited)
        if beams > _MOST_GROUPS or beams * unknowns > _MOST_UNKNOWNS:
            raise InputError(
                f"the problem is too large: there may be {_MOST_GROUPS} groups, and the groups ({beams:,}) times the "
                f"lesser of antennas and users ({unknowns:,}) must be at most {_MOST_UNKNOWNS:,}"
            )
        problem.reduction = ToBeams(problem.reduction.users, beams=beams)
        problem.has_anchors = False

    def reduce(self, problem: Problem) -> None:
        if not pose_forms(problem):
            change_basis(problem, *graded(all_rows(problem), _dependent_first(cast(FormsProblem, problem))))


def _dependent_first(problem: FormsProblem) -> Indices:
    """Return an order of the users in which a basis brings out what makes targets impossible.

    Rounding is relative to the diagonal, so a proof reaches the highest powers if the users that it rests on span axes.
    Those come first who are parallel in different groups and ask for most, and then those who add most to the span.
    """
    from scipy.linalg import qr

    rows, (group, snr) = problem.rows, (problem.group, problem.model.snr[problem.reduction.users])
    units, weights = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300), np.ones(len(rows))
    key = np.round(np.abs(units @ np.exp(40j * np.sqrt(np.arange(2, rows.shape[1] + 2)))), 9)
    clusters = np.unique(key, return_inverse=True)[1]
    np.maximum.at(shares := np.zeros((clusters.max() + 1, group.max() + 1)), (clusters, group), snr / (1 + snr))
    weights[clusters == shares.sum(axis=1).argmax()] = 4
    order = qr((units * weights[:, None]).conj().T, mode="r", pivoting=True, check_finite=False)[1]
    return np.asarray(order[: rows.shape[1]], np.intp)


BLOCK = Groups
