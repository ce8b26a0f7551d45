"""The constraints of a node, and the coordinates x = T y in which the iterations converge fastest."""

from dataclasses import dataclass

import numpy as np

from ...._support.arrays import Array
from .lagrangian import Constraints

_WHITENING = 0.15  # the exponent of the SDR's covariance; 0 and 0.3 both take more iterations
_MOST_NEWTON_STEPS, _CENTRED = 60, 0.1
_LEAST_GAP = 1e-3


@dataclass(frozen=True)
class MomentRegion:
    """The points with |rows @ x| >= radius - error |x|, and |u x| >= |v x| for each comparison (u, v)."""

    rows: Array
    radius: Array
    error: float
    comparisons: Array  # [comparison, 2, unknown]

    def admits(self, x: Array) -> bool:
        """Say whether x meets the region's comparisons, whatever the targets."""
        larger, smaller = np.abs(self.comparisons @ x).T
        return bool((larger >= smaller).all())

    def constraints(self, power: float) -> Constraints:
        """Return the quadratic constraints that hold for the region's points of at most this power."""
        (users, order), count = self.rows.shape, len(self.comparisons)
        thresholds = np.maximum(self.radius / np.sqrt(power) - self.error, 0) ** 2
        return Constraints(
            rows=np.concatenate([self.rows, self.comparisons.reshape(-1, order)]),
            signs=np.concatenate([np.ones(users), np.tile([1.0, -1.0], count)]),
            first_row=np.concatenate([np.arange(users), users + 2 * np.arange(count + 1)]),
            thresholds=np.concatenate([thresholds, np.zeros(count)]),
            metric=np.ones(order),
        )


def transformed(constraints: Constraints, transform: Array, weights: Array) -> Constraints:
    """Return the same constraints on y, each times its weight. The transform's columns are orthogonal."""
    rows = constraints.rows @ transform * np.sqrt(np.repeat(weights, np.diff(constraints.first_row)))[:, None]
    metric = np.linalg.norm(transform, axis=0) ** 2
    return constraints._replace(rows=rows, thresholds=constraints.thresholds * weights, metric=metric)


def choose_transform(region: MomentRegion, power: float) -> Array:
    """Return T = X^(whitening / 2), with the directions that X favours first.

    X = Q^-1 is the SDR's covariance at the point of its central path that is as far below it as `power` is above.
    Newton's method maximises  mu . need / t + log det Q + sum log mu,  with  Q = I - sum mu_k row_k^H row_k.
    """
    rows, need = region.rows, region.radius**2 / power
    (users, order), mu = rows.shape, np.full(len(rows), 0.5 / len(rows))
    for _ in range(_MOST_NEWTON_STEPS):
        covariance = np.linalg.inv(np.eye(order) - (rows.conj().T * mu) @ rows)
        gram = rows @ covariance @ rows.conj().T
        t = max(1 - mu @ need, _LEAST_GAP) / (2 * (users + order))
        gradient = mu * (need / t - gram.diagonal().real) + 1
        step = np.linalg.solve(mu[:, None] * np.abs(gram) ** 2 * mu + np.eye(users), gradient)
        if (decrement := np.sqrt(gradient @ step)) < _CENTRED:
            break
        mu = mu * (1 + step / (1 + decrement))
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * (values / values[-1]) ** (_WHITENING / 2))[:, ::-1].copy()
