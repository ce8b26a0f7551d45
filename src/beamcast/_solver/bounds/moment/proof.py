"""Checking multipliers in double precision. It trusts nothing of the iterations."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ...._support.arrays import Array
from .lagrangian import Constraints, Multipliers

_BITS = 22  # of each multiplier, as many as single precision has to give
_MARGIN = 1e-9
"""The margin, as a share of sum |G_k| |S_k| + sum P_kl |G_k| |G_l| >= |W|. Forming W rounds by under 1e-12, Cholesky's
factorisation of order d by under 8 d^1.5 2^-53, which is 3e-10 at the largest order in use. The rest lets a
certificate state the problem with a rounding of its own."""
_PANEL = 192  # columns between pauses
_NANOSECONDS_A_PRODUCT = 0.25  # complex, in BLAS


class MomentProof(NamedTuple):
    """Multipliers, all whole numbers, which show that no point of a node has a power below `power`."""

    power: float
    factors: Array  # lower triangular F_k, with S_k = F_k F_k^H
    pairs: Array  # P


def rounded(multipliers: Multipliers, power: float) -> MomentProof:
    """Round multipliers to whole numbers, in a form whose signs are right by construction."""
    matrices, order = multipliers.matrices, multipliers.matrices.shape[1]
    traces = np.einsum("kii->k", matrices).real
    factors = np.linalg.cholesky(matrices + (5e-7 * traces + 1e-20 * traces.max())[:, None, None] * np.eye(order))
    scale = 2.0**_BITS / np.abs(factors).max()
    pairs = np.maximum(multipliers.pairs + multipliers.pairs.T, 0) * (scale * scale / 2)
    return MomentProof(power, np.round(factors * scale), np.round(pairs))


def holds(proof: MomentProof, constraints: Constraints) -> Generator[int, None, bool]:
    """Say whether W is negative definite, by more than rounding could hide. This yields its work as it goes."""
    forms, matrices = constraints.forms(), proof.factors @ proof.factors.conj().swapaxes(1, 2)
    sizes = np.linalg.norm(forms, axis=(1, 2))
    size = sizes @ (np.linalg.norm(matrices, axis=(1, 2)) + proof.pairs @ sizes)
    weights = matrices + np.tensordot(proof.pairs, forms, 1)
    left, right = np.concatenate([forms, weights / size]), -np.concatenate([weights / size, forms])
    order = forms.shape[1]
    count = order * (order + 1) // 2
    upper = np.zeros((count, count), complex)
    done = formed = 0
    for i in range(order):
        formed += _form_rows(upper[formed:, formed:], left[:, i, i:], right[:, i:, i:])
        yield int(len(left) * (order - i) ** 3 * _NANOSECONDS_A_PRODUCT) + 15 * (order - i) ** 3
        if formed - done >= _PANEL or formed == count:
            if not _eliminate(upper, done, formed):
                return False
            yield int((formed - done) * formed * (count - done) * _NANOSECONDS_A_PRODUCT)
            done = formed
    return True


def _form_rows(out: Array, left: Array, right: Array) -> int:
    """Write the rows of -W for the monomials x_i x_a with a >= i, from the columns of x_i^2 on. Return how many.

    In the orthonormal basis of monomials, W[(i, a), (j, b)] is the mean of G[i, j] S[a, b] over the swaps of i with a
    and of j with b, times sqrt(2) for each of the two pairs that is unequal.
    """
    count = left.shape[1]
    products = (left.T @ right.reshape(len(right), -1)).reshape(count, count, count)  # [j, a, b]
    j, b = np.triu_indices(count)
    rows = products[j, :, b] + products[b, :, j]
    rows[j == b] *= np.sqrt(0.5)
    rows[:, 0] *= np.sqrt(0.5)
    np.multiply(rows.T, 0.5, out=out[:count])
    return count


def _eliminate(upper: Array, first: int, last: int) -> bool:
    """Find rows `first` to `last` of R, where -W - margin I = R^H R. Return False if there is no such R."""
    panel, width = upper[first:last, first:], last - first
    panel -= upper[:first, first:last].conj().T @ upper[:first, first:]
    try:
        lower = np.linalg.cholesky(panel[:, :width].conj().T - _MARGIN * np.eye(width))
    except np.linalg.LinAlgError:
        return False
    # Reversed, the factor is upper triangular, so `solve` pivots nothing and only substitutes.
    panel[::-1, width:] = np.linalg.solve(lower[::-1, ::-1], panel[::-1, width:])
    return bool(np.isfinite(lower).all())
