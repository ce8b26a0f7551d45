"""The protected receivers of a phase-only problem."""

from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._model.inputs import EPSILON, RANGE
from ..._support.arrays import Complexes, Indices, Reals

_NULL = 0.9e-9  # of |g| |w|, which is what a limit of 0 allows
_FINEST_LIMIT = 1e-10  # of the most that the receiver could get
_APART = 1e-4  # nulls that are told apart by so much can be met to rounding
_MOST = 256


class Protected(NamedTuple):
    """Those whose limits could bind, each over the most amplitude that it could get, with its direct link last."""

    receivers: Indices
    rows: Complexes
    radius: Reals
    reach: Reals
    nulls: int = 0  # the last so many are nulls that the QP and the SDP may project out

    @property
    def limits(self) -> Reals:
        """The radii of the others."""
        return self.radius[: len(self.radius) - self.nulls]


NOBODY = Protected(np.zeros(0, np.intp), np.zeros((0, 0), complex), np.zeros(0), np.zeros(0))


def protected_by(options: dict[str, Any], elements: int, is_continuous: bool) -> Protected:
    if "protect" not in options:
        return NOBODY._replace(rows=np.zeros((0, elements), complex))
    gains = np.column_stack([options["protect"], options.get("protect_direct", np.zeros(len(options["protect"])))])
    with np.errstate(over="ignore"):
        reach, limits = np.abs(gains).sum(axis=1), np.sqrt(options["interference"])
    if not np.all((reach < RANGE) & ((reach > 1 / RANGE) | (reach == 0))):
        raise InputError("a row of protect is beyond floating point: rescale it")
    if len(kept := np.flatnonzero((limits < reach * (1 + 1e-9)) & (reach > 0))) > _MOST:
        raise InputError(f"the problem is too large: phase_only takes at most {_MOST} protected receivers")
    kept = kept[np.argsort(limits[kept] == 0, kind="stable")]
    rows, radius = gains[kept] / reach[kept, None], limits[kept] / reach[kept]
    if np.any((radius > 0) & (radius < _FINEST_LIMIT)):
        raise InputError("a limit is over 200 dB below its channel, where rounding decides: make it 0, for a null")
    is_null, nulls = radius == 0, int(np.count_nonzero(radius == 0))
    if is_continuous and 0 < nulls < elements and np.linalg.svd(rows[is_null], compute_uv=False)[-1] > _APART:
        return Protected(kept, rows, np.where(is_null, 4 * rounding_of(elements), radius), reach[kept], nulls)
    radius[is_null] = _NULL * np.linalg.norm(rows[is_null], axis=1) * (elements - 1) ** 0.5
    return Protected(kept, rows, radius, reach[kept])


def rounding_of(elements: int) -> float:
    """Return a bound on the rounding of any sum over the elements, as a share of the receiver's reach."""
    return (4 * elements + 4096) * EPSILON
