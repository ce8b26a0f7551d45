"""Bases in which close protected receivers are told apart, though their channels differ only in the last digits."""

import numpy as np

from ..._model.inputs import EPSILON
from ..._support.arrays import Complexes, Indices, Reals

_DEPENDENT = 1e-12  # a direction that gives unit rows no more than this is their rounding, and stays free


def accurate_product(A: Complexes, B: Complexes) -> Complexes:
    """Return A @ B for entries below 1, as good as rounded once, however much cancels.

    After Ozaki, each factor is cut into slices of so few bits that their products are exact.
    """
    unit = 2.0 ** -((50 - A.shape[1].bit_length()) // 2)
    A1, B1 = np.round(A / unit) * unit, np.round(B / unit) * unit
    A2, B2 = np.round((A - A1) / unit**2) * unit**2, np.round((B - B1) / unit**2) * unit**2
    return (A1 @ B1 + (A1 @ B2 + A2 @ B1)) + (A2 @ B2 + (A1 + A2) @ (B - B1 - B2) + (A - A1 - A2) @ B)


def null_space(rows: Complexes, others: Complexes) -> tuple[Complexes, float]:
    """Return an orthonormal basis of the rows' null space, and how far from it a true unit null vector can lie.

    The rows are first combined into nearly orthonormal ones, so that distance does not grow as they come close.
    Directions that the other rows do not hear either are left out.
    """
    mixes, values, _ = np.linalg.svd(rows, full_matrices=False)
    rank = np.count_nonzero(values > _DEPENDENT)
    apart = accurate_product(mixes[:, :rank].conj().T, rows) / values[:rank, None]
    heard = np.concatenate([apart, others])
    whole = np.linalg.qr(heard[: rows.shape[1]].conj().T, "complete" if len(heard) >= rows.shape[1] else "reduced").Q
    unheard = np.linalg.norm(heard - heard @ whole @ whole.conj().T, axis=1) * (whole.shape[1] < len(whole))
    free, least = whole[:, rank:], np.linalg.svd(apart, compute_uv=False).min(initial=1.0)
    rounding = 4 * (len(whole) + len(rows) + 4) * rank**0.5 * EPSILON
    leak = np.linalg.norm(apart @ free) + np.linalg.norm(unheard[:rank]) + rounding
    return free, float(leak / least + unheard[rank:].max(initial=0.0))


def pivots(rows: Complexes, radius: Reals) -> tuple[Indices, Reals]:
    """Return the limited rows' order in which each confines x most beyond the earlier ones.

    Also return each one's stiffness: by what factor a unit step across the earlier ones overshoots its radius.
    """
    from scipy.linalg import qr  # which is slow to import

    triangle, order = qr((rows / radius[:, None]).conj().T, mode="r", pivoting=True, check_finite=False)
    stiffness = np.abs(np.diagonal(triangle))
    return order[: len(stiffness)].astype(np.intp), stiffness


def graded(rows: Complexes, first: Indices) -> tuple[Complexes, Complexes, float]:
    """Do as `reductions.spans`, in a basis where the i-th of the `first` rows depends on only the first i unknowns.

    Unknowns that tight limits keep small are then apart from the others, and so are their rounding errors.
    """
    order = np.concatenate([first, np.setdiff1d(np.arange(len(rows)), first)])[: rows.shape[1]]
    basis = np.linalg.qr(rows[order].conj().T).Q
    reduced, back = accurate_product(rows, basis), basis.conj().T
    residual = np.linalg.norm(rows - accurate_product(reduced, back), axis=1).max()
    stretch = np.linalg.norm(accurate_product(back, basis) - np.eye(len(order)))
    return reduced, basis, float((3 * len(order) + len(basis) + 40) * EPSILON + residual + stretch)
