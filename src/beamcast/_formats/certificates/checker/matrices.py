"""Multiplies matrices of Python's integers exactly, by cutting entries into limbs that 64 bits multiply exactly."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[Any]  # of Python's integers


class Complex(NamedTuple):
    real: Integers
    imag: Integers

    @classmethod
    def of(cls, parts: Any) -> "Complex":
        """Build one from rows that alternate real and imaginary parts."""
        array = np.array(parts, dtype=object)
        return cls(array[..., 0::2], array[..., 1::2])

    def adjoint(self) -> "Complex":
        return Complex(self.real.T, -self.imag.T)

    def bits(self) -> int:
        return max(bits(self.real), bits(self.imag))


def bits(matrix: Integers) -> int:
    return int(max(matrix.max(), -matrix.min())).bit_length()


def shifted(matrix: Integers, places: int) -> Integers:
    """Multiply by 2^places, rounding down."""
    return matrix << places if places >= 0 else matrix >> -places


def product(a: Integers, b: Integers) -> Integers:
    width = (62 - a.shape[1].bit_length()) // 2  # so that no sum of products overflows
    total = np.zeros((len(a), b.shape[1]), object)
    rights = _limbs(b.T, width)
    for i, left in enumerate(_limbs(a, width)):
        for j, right in enumerate(rights):
            total += np.einsum("ik,jk->ij", left, right).astype(object) << width * (i + j)
    return total


def complex_product(a: Complex, b: Complex) -> Complex:
    left = np.hstack([a.real, a.imag])
    return Complex(product(left, np.vstack([b.real, -b.imag])), product(left, np.vstack([b.imag, b.real])))


def _limbs(matrix: Integers, width: int) -> list[NDArray[np.int64]]:
    """Cut the entries into limbs of `width` bits, the lowest first. Only the last has a sign."""
    count = max(-(-bits(matrix) // width), 1)
    low = [(matrix >> width * i) & ((1 << width) - 1) for i in range(count - 1)]
    return [np.ascontiguousarray(limb, np.int64) for limb in (*low, matrix >> width * (count - 1))]
