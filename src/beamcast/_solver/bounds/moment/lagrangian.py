"""The augmented Lagrangian as a function of V: the memory of `kernels`, and the threads that share their passes."""

from concurrent.futures import Executor, Future
from typing import NamedTuple, cast

import numpy as np

from ...._jit.products import ROWS
from ...._jit.simd import LANES, pad
from ...._support.arrays import Array
from .kernels import PASSES, Moments, Share, count_finished, help_out, take_pass
from .positive_part import ENTRY_SIZE, Eigensystems

PAIR_WEIGHT = 0.12
_EIGENVALUE_TOLERANCE = 3e-8
_STAGGER = 16  # numbers between rows that are far apart, so that they fall in different cache sets


class Constraints(NamedTuple):
    """The forms g_k(x) = sum over its rows of sign |row x|^2 - threshold_k x^H diag(metric) x."""

    rows: Array
    signs: Array
    first_row: Array
    thresholds: Array
    metric: Array

    def forms(self) -> Array:
        squares = self.signs[:, None, None] * self.rows.conj()[:, :, None] * self.rows[:, None, :]
        return np.add.reduceat(squares, self.first_row[:-1]) - self.thresholds[:, None, None] * np.diag(self.metric)


class Multipliers(NamedTuple):
    matrices: Array  # S
    pairs: Array  # P


def _zeros(*shape: int) -> Array:
    """Return zeros in single precision, aligned to a cache line."""
    size = int(np.prod(shape))
    memory = np.zeros(size + 16, np.float32)
    skip = -(memory.ctypes.data // 4) % 16
    return memory[skip : skip + size].reshape(shape)


def _write(out: Array, values: Array) -> None:
    """Write complex numbers in the kernels' layout, which is padded."""
    corner = out[tuple(map(slice, values.shape[:-1]))][..., : values.shape[-1]]
    corner[..., 0, :], corner[..., 1, :] = values.real, values.imag


class Lagrangian:
    def __init__(self, constraints: Constraints, rank: int, most_shares: int) -> None:
        (rows, n), count = constraints.rows.shape, len(constraints.thresholds)
        lead, rows = pad(n), rows + -rows % ROWS
        stride = 2 * lead * rank + _STAGGER
        self.order, self.count = n, count
        self.moments = Moments(
            order=n,
            lead=lead,
            rank=rank,
            rows=rows,
            constraints=count,
            counts=2 * LANES,
            pair_weight=PAIR_WEIGHT,
            channels=_zeros(rows, 2, lead),
            conjugates=_zeros(rows, 2, lead),
            signs=constraints.signs.astype(float),
            first_row=constraints.first_row.astype(np.int64),
            thresholds=count,
            metric=constraints.metric.astype(float),
            folded_forms=_zeros(count + -count % ROWS, lead, 2, lead),
            image=_zeros(rank, n * (n + 1)),
            stride=stride,
            received=_zeros(rows, stride),
            **{name: _zeros(count, lead, 2, lead) for name in ("forms", "earlier", "multipliers")},
            **{name: np.zeros((count, count)) for name in ("earlier_pairs", "pairs")},
            **{name: _zeros(most_shares, lead, 2, lead) for name in ("covariances", "totals")},
        )
        self._shares = [self._new_share(index) for index in range(most_shares)]
        self._helpers, self._due = dict[int, Future[int]](), 0
        self.restate(constraints)

    def _new_share(self, index: int) -> Share:
        n, lead = self.order, self.moments.lead
        eigen = Eigensystems(
            order=n,
            tolerance=_EIGENVALUE_TOLERANCE,
            **{name: _zeros(n, n, ENTRY_SIZE) for name in ("matrix", "reflectors")},
            **{name: _zeros(n, ENTRY_SIZE) for name in ("phases", "product")},
            **{name: _zeros(n, LANES) for name in ("diagonal", "beside")},
            vectors=_zeros(n, n, LANES),
        )
        squares = {name: _zeros(lead, 2, lead) for name in ("sum", "first", "second")}
        rows = _zeros(self.moments.rank, 2, lead)
        return Share(moments=self.moments, eigen=eigen, index=index, claimed=1, rows=rows, norms=LANES, **squares)

    def restate(self, constraints: Constraints) -> None:
        """Take constraints of the same shape, such as those for another power."""
        moments, forms = self.moments, constraints.forms().conj()
        moments.thresholds[:] = constraints.thresholds
        _write(moments.channels, constraints.rows)
        _write(moments.conjugates, constraints.rows.conj())
        _write(moments.forms, forms)
        _write(moments.folded_forms, forms * (2 * np.tri(self.order).T - np.eye(self.order)))

    def centre_on(self, multipliers: Multipliers) -> None:
        """Set the multipliers that the next ones are measured from."""
        _write(self.moments.earlier, multipliers.matrices.conj())
        self.moments.earlier_pairs[:] = multipliers.pairs / PAIR_WEIGHT

    def multipliers(self) -> Multipliers:
        """Return the multipliers of the latest evaluation."""
        parts = self.moments.multipliers[:, : self.order, :, : self.order]
        return Multipliers(parts[:, :, 0] - 1j * parts[:, :, 1], PAIR_WEIGHT * self.moments.pairs)

    def covariance(self) -> Array:
        """Return E[|x|^2 x x^H] at the latest evaluation."""
        parts = self.moments.covariances[: self.moments.shares, : self.order, :, : self.order].sum(axis=0, dtype=float)
        upper = np.triu(parts[:, 0] - 1j * parts[:, 1])
        return upper + np.triu(upper, 1).conj().T

    @staticmethod
    def _has_left(helper: Future[int]) -> bool:
        """Say whether a helping thread has stopped waiting for passes, and raise what it raised."""
        return helper.done() and helper.result() == 0

    def evaluate(self, factor: Array, norm: float, pool: Executor | None, threads: int) -> tuple[float, Array]:
        """Return the value at V / norm, and W V / norm, which the next call overwrites."""
        moments, shares = self.moments, self._shares[:threads]
        moments.attach("factor", factor)
        moments.scale, moments.shares = 1 / norm, len(shares)
        for share in shares[1:] if pool else ():
            if share.index not in self._helpers or self._has_left(self._helpers[share.index]):
                self._helpers[share.index] = cast(Executor, pool).submit(help_out, share)
        for _ in range(PASSES):
            for share in self._shares:
                take_pass(share)
            self._due += len(self._shares)
            while len(self._shares) > 1 and count_finished(shares[0]) < self._due:
                for helper in self._helpers.values():
                    self._has_left(helper)
        return sum(share.value for share in shares) / 2, moments.image
