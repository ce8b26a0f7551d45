"""Where to split a node of the moment bound: on which of |u x| and |v x| is larger."""

import numpy as np

from ..._support.arrays import Array

_SUBSPACE = 6  # leading directions of the covariance; the moments hardly vary in the others


def widest_comparison(rows: Array, covariance: Array) -> Array:
    """Return (u, v) for which |u x|^2 - |v x|^2 has a mean of zero and nearly the largest variance of any form.

    `rows` are the factor V of the fourth moments, and `covariance` the second moments.
    """
    order = len(covariance)
    basis = np.linalg.eigh(covariance)[1][:, -_SUBSPACE:]
    size, (i, a) = basis.shape[1], np.triu_indices(order)
    squares = np.zeros((len(rows), order, order), complex)
    squares[:, i, a] = squares[:, a, i] = rows * np.where(i == a, 1, np.sqrt(0.5))
    squares = (basis.conj().T @ squares @ basis.conj()).reshape(len(rows), -1)
    # With Y = x x^H: E[Y_ij conj(Y_ba)], less its part along |x|^2.
    moments = (squares.T @ squares.conj()).reshape((size,) * 4).transpose(0, 2, 3, 1).reshape(size * size, -1)
    mean = moments @ np.eye(size).ravel()
    total = np.trace(mean.reshape(size, size)).real
    form = np.linalg.eigh(moments - np.outer(mean, mean.conj()) / total)[1][:, -1].reshape(size, size)
    form = max(form + form.conj().T, 1j * (form - form.conj().T), key=lambda part: float(np.linalg.norm(part)))
    form -= np.vdot(form, mean).real / total * np.eye(size)
    pair = (basis @ np.linalg.eigh(form)[1][:, [-1, 0]]).conj().T
    means = np.einsum("ki,ij,kj->k", pair, covariance, pair.conj()).real
    return pair / np.sqrt(np.maximum(means, 1e-6 * np.trace(covariance).real))[:, None]
