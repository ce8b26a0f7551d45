"""The moment bound's records for a certificate, in the arrays that the kernels use for theirs."""

import numpy as np

from ..._support.arrays import Array, Reals
from ..branching.decisions import COMPARISON
from .state import NODE_RECORD, TERM_RECORD


def _record(node: int, bound: float, first_child: int, children: int, numbers: Array) -> tuple[Reals, Reals]:
    terms = np.pad(numbers, (0, -len(numbers) % TERM_RECORD)).reshape(-1, TERM_RECORD)
    record = np.zeros((1, NODE_RECORD))
    record[0, :6], record[0, -1] = (node, bound, len(terms), first_child, children, -2), COMPARISON
    return record, terms


def proof_record(node: int, power: float, factors: Array, pairs: Array) -> tuple[Reals, Reals]:
    """Return a proof's record: the count of constraints, P, and then the lower triangles of the factors."""
    i, j = np.tril_indices(factors.shape[1])
    triangles = np.ascontiguousarray(factors[:, i, j]).view(np.float64)
    return _record(node, power, 0, 0, np.concatenate([[len(pairs)], pairs, triangles], axis=None))


def read_proof(terms: Reals, order: int) -> tuple[Reals, Reals]:
    """Return P, and a row for each factor, from a proof's record."""
    numbers, count = terms.ravel()[1:], int(terms[0, 0])
    pairs, triangles = numbers[: count * count], numbers[count * count :][: count * order * (order + 1)]
    return pairs.reshape(count, count), triangles.reshape(count, -1)


def split_record(node: int, first_child: int, comparison: Array) -> tuple[Reals, Reals]:
    return _record(node, 0.0, first_child, 2, np.ascontiguousarray(comparison).view(np.float64).ravel())


def read_split(terms: Reals, order: int) -> Array:
    """Return the comparison (u, v) from a split's record."""
    return terms.ravel()[: 4 * order].view(np.complex128).reshape(2, order)
