"""The factor V of the moments: its rank, and the preconditioner that its singular values give."""

import numpy as np

from ...._jit.products import ROWS
from ...._support.arrays import Array

_SPARE, _MOST_SPARE = 4, 10  # idle rows, which follow the directions that Z may need next
_GROWTH = 1.25
_NOISE, _MOST_GAIN = 1e-8, 1e3  # in squared length, as single precision allows
_FLAT = 0.05  # of the damping, as the least curvature within the span of V


def rows_of(flat: Array, rank: int) -> Array:
    return flat.view(np.complex64).reshape(rank, -1)


def whole_tiles(rank: float, monomials: int) -> int:
    return -(-int(min(rank, monomials)) // ROWS) * ROWS


def random_rows(rng: np.random.Generator, rank: int, monomials: int) -> Array:
    """Return random rows for V, each with a norm of about 1."""
    return (rng.standard_normal((rank, 2 * monomials), np.float32) / (2 * monomials) ** 0.5).view(np.complex64)


class Spectrum:
    """The eigensystem V V^H = U diag(values) U^H, in ascending order."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows
        precise = rows.astype(complex)
        values, self.vectors = np.linalg.eigh(precise @ precise.conj().T)
        self.values = np.maximum(values, 1e-14)

    @property
    def is_sound(self) -> Array:
        return self.values > _NOISE

    def mixed(self, weights: Array) -> Array:
        return ((self.vectors * weights) @ self.vectors.conj().T).astype(np.complex64)

    def revive(self, floor: float) -> None:
        """Raise small singular values, in place. A row that has died away would take too long to grow again."""
        gains = np.clip(floor / self.values, 1, _MOST_GAIN)
        gains[: -self.rows.shape[1]] = 1  # rows beyond the number of monomials have no room
        self.rows[:] = self.mixed(np.sqrt(gains)) @ self.rows
        self.values = self.values * gains

    def with_fitting_rank(self, floor: float, rng: np.random.Generator) -> Array | None:
        """Return V with more or fewer rows if too few or too many are idle, or else None."""
        (rank, monomials), busy = self.rows.shape, int(np.sum(self.values > 3 * floor))
        if rank - busy < _SPARE and (more := whole_tiles(_GROWTH * rank, monomials) - rank) > 0:
            return np.concatenate([self.rows, random_rows(rng, more, monomials) * floor**0.5])
        if rank - busy > _MOST_SPARE + rank // 8:
            kept = whole_tiles(busy + _MOST_SPARE - 2, monomials)
            return self.vectors[:, -kept:].conj().T.astype(np.complex64) @ self.rows
        return None

    def basis(self, rows: Array) -> Array:
        """Combine these rows in the way that makes V's own orthonormal, with zero where V is mere rounding."""
        return (self.vectors * self.is_sound / np.sqrt(self.values)).conj().T.astype(np.complex64) @ rows


class Preconditioner:
    """The preconditioner of L-BFGS. A change in a row of V of squared length s has the curvature s + (lambda - W).

    The damping stands for the second term. With `residual`, (W - lambda) V, it is lowered within the span of V, where W
    is nearly lambda: that costs two more products, and pays once W is all that is left to mend.
    """

    def __init__(self, spectrum: Spectrum, damping: float, residual: Array | None) -> None:
        values, self._rank = spectrum.values, len(spectrum.values)
        self._inverse, self._basis = spectrum.mixed(1 / (values + damping)), None
        self._flat = spectrum.rows.view(np.float32).ravel().copy()
        if residual is not None:
            self._basis, self._vectors = spectrum.basis(spectrum.rows), spectrum.vectors.astype(np.complex64)
            self._adjoints = self._basis.conj().T.copy(), self._vectors.conj().T.copy()
            curvature = values + _FLAT * damping + np.linalg.norm(spectrum.basis(residual), axis=1)
            gain = 1 / (values[:, None] + np.minimum(curvature, damping)) - 1 / (values[:, None] + damping)
            self._gain = gain.astype(np.float32)

    def __call__(self, gradient: Array) -> Array:
        rows = rows_of(gradient, self._rank)
        out = self._inverse @ rows
        if self._basis is not None:
            out += self._vectors @ (self._adjoints[1] @ (rows @ self._adjoints[0]) * self._gain) @ self._basis
        flat = out.view(np.float32).ravel()
        flat -= (self._flat @ flat) * self._flat  # the length of V does not matter
        return flat
