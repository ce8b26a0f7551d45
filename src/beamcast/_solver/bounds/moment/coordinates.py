"""The constraints of a node, and the coordinates x = T y in which the iterations converge fastest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._support.arrays import Array
from .lagrangian import Constraints

_WHITENING = 0.15  # the exponent of the SDR's covariance; 0 and 0.3 both take more iterations
_MOST_NEWTON_STEPS, _CENTRED = 60, 0.1
_LEAST_GAP, _LEAST_SLACK = 1e-3, 1e-4
_NEARLY = 0.7


@dataclass(frozen=True)
class MomentRegion:
    """The points with |rows @ x| >= radius - error |x|, and |u x| >= |v x| for each comparison (u, v).

    A row whose sign is -1 is a limit, with |row @ x| <= radius + error |x|. Limits rule out scaling x up to the power
    U, so one more unknown, the slack, takes up the rest: z = (x, s) has |z|^2 = U, and all is homogeneous in z.
    """

    rows: Array  # [receiver, layer, unknown]; the gains of a receiver's rows add up
    radius: Array
    error: float
    comparisons: Array  # [comparison, 2, unknown]
    signs: Array
    is_share: Array  # by row: whether its radius is relative to |z|, so that its constraint does not depend on U

    @property
    def slacks(self) -> int:
        return int((self.signs < 0).any())

    @cached_property
    def ranks(self) -> Array:
        return np.asarray((self.rows.any(axis=2) * np.arange(1, self.rows.shape[1] + 1)).max(axis=1, initial=1))

    @cached_property
    def used_rows(self) -> Array:
        return self.rows[np.arange(self.rows.shape[1]) < self.ranks[:, None]]

    def admits(self, x: Array) -> bool:
        """Say whether x about meets the region's comparisons, whatever the targets."""
        larger, smaller = np.abs(self.comparisons @ x).T
        return bool((larger >= _NEARLY * smaller).all())

    def with_slack(self, x: Array) -> list[Array]:
        """Return points z for an optimum x, whose squares z (x) z span those for every phase of the slack."""
        if not self.slacks:
            return [x]
        shares = np.linalg.norm(self.rows @ x, axis=1) / self.radius
        rest = max((shares**2)[self.is_share].max(initial=0) / np.vdot(x, x).real - 1, 0)
        turns = np.exp(2j * np.pi * np.arange(3) / 3) if rest > _LEAST_SLACK else [0]
        return [np.append(x, turn * np.sqrt(rest) * np.linalg.norm(x)) for turn in turns]

    def needs(self, power: float) -> Array:
        """Return each row's threshold on |row @ z|^2 / |z|^2, loosened by the rounding."""
        radius = np.where(self.is_share, self.radius, self.radius / np.sqrt(power))
        return np.maximum(radius - self.signs * self.error, 0) ** 2

    def constraints(self, power: float) -> Constraints:
        """Return the quadratic constraints that hold for the region's points of at most this power."""
        order, count = self.rows.shape[2], len(self.comparisons)
        return Constraints(
            rows=np.pad(
                np.concatenate([self.used_rows, self.comparisons.reshape(-1, order)]), [(0, 0), (0, self.slacks)]
            ),
            signs=np.concatenate([self.signs.repeat(self.ranks), np.tile([1.0, -1.0], count)]),
            first_row=np.concatenate([[0], self.ranks, np.full(count, 2)]).cumsum(),
            thresholds=np.concatenate([self.signs * self.needs(power), np.zeros(count)]),
            metric=np.ones(order + self.slacks),
        )


def transformed(constraints: Constraints, transform: Array, weights: Array) -> Constraints:
    """Return the same constraints on y, each times its weight. The transform's columns are orthogonal."""
    rows = constraints.rows @ transform * np.sqrt(np.repeat(weights, np.diff(constraints.first_row)))[:, None]
    metric = np.linalg.norm(transform, axis=0) ** 2
    return constraints._replace(rows=rows, thresholds=constraints.thresholds * weights, metric=metric)


def choose_transform(region: MomentRegion, power: float) -> Array:
    """Return T = X^(whitening / 2), with the directions that X favours first.

    X = Q^-1 is the SDR's covariance at the point of its central path that is as far below it as `power` is above.
    Newton's method maximises  mu . need / t + log det Q + sum log mu,  with  Q = I - sum sign_k mu_k row_k^H row_k.
    The slack stays the last unknown.
    """
    rows, signs, need = region.used_rows, region.signs, region.signs * region.needs(power)
    (users, _, order), firsts = region.rows.shape, region.ranks.cumsum() - region.ranks
    mu = np.full(users, 0.5 / users)
    for _ in range(_MOST_NEWTON_STEPS):
        covariance = np.linalg.inv(np.eye(order) - (rows.conj().T * (signs * mu).repeat(region.ranks)) @ rows)
        gram = rows @ covariance @ rows.conj().T
        gains, squares = np.add.reduceat(gram.diagonal().real, firsts), np.abs(gram) ** 2
        if len(rows) > users:
            squares = np.add.reduceat(np.add.reduceat(squares, firsts), firsts, axis=1)
        t = max(1 - mu @ need, _LEAST_GAP) / (2 * (users + order))
        gradient = mu * (need / t - signs * gains) + 1
        step = np.linalg.solve(np.outer(signs * mu, signs * mu) * squares + np.eye(users), gradient)
        if (decrement := np.sqrt(gradient @ step)) < _CENTRED:
            break
        mu = mu * (1 + step / (1 + decrement))
    values, vectors = np.linalg.eigh(covariance)
    transform = np.eye(order + region.slacks, dtype=complex)
    transform[:order, :order] = (vectors * (values / values[-1]) ** (_WHITENING / 2))[:, ::-1]
    return transform
