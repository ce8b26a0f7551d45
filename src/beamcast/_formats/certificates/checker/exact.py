"""Computes exactly with doubles, as integers over 2^n. A complex vector alternates real and imaginary parts."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from operator import mul

from ...._errors import InputError

IntVector = Sequence[int]

MAX_BITS = 1 << 30
"""The channels' entries times the bits that they span. A wide range of exponents makes long integers."""

_CACHED_NUMBERS = 1 << 17


class CertificateError(ValueError):
    """A well-formed certificate does not prove its claim, or is for another problem. The message says why."""


def scale_of(numbers: Iterable[float]) -> int:
    """Return the least s >= 0 such that every number times 2^s is an integer."""
    return max((number.as_integer_ratio()[1] for number in numbers), default=1).bit_length() - 1


def integers(numbers: Iterable[float], scale: int = 0) -> tuple[list[int], int]:
    """Return integers n and the least s >= `scale` such that numbers = n / 2^s."""
    ratios = [number.as_integer_ratio() if number else (0, 1) for number in numbers]
    bits = max([1 << scale, *[below for _, below in ratios]]).bit_length()
    return [above and above << (bits - below.bit_length()) for above, below in ratios], bits - 1


def dot(x: IntVector, y: IntVector) -> int:
    """Return Re sum x conj(y), over the shorter one's length. `dot(x, times_i(y))` is the imaginary part."""
    return sum(map(mul, x, y))


def times_i(x: IntVector) -> list[int]:
    """Return the complex vector i x."""
    turned = list(x)
    turned[0::2], turned[1::2] = [-part for part in x[1::2]], x[0::2]
    return turned


def root_above(value: Fraction | int) -> int:
    """Return the least integer whose square is at least `value`."""
    whole = math.ceil(value)
    return math.isqrt(whole - 1) + 1 if whole else 0


def fraction_root(value: Fraction, side: int = 0) -> Fraction:
    """Return the square root to a relative 2^-112: rounded down, or with a side of 1, up."""
    places = max(112 + (value.denominator.bit_length() - value.numerator.bit_length()) // 2, 0)
    return Fraction(math.isqrt((value.numerator << 2 * places) // value.denominator) + side, 1 << places)


def rows_of(numbers: Sequence[float], antennas: int) -> list[Sequence[float]]:
    return [numbers[first : first + 2 * antennas] for first in range(0, len(numbers), 2 * antennas)]


def rounded_up(value: Fraction) -> float:
    """Return the least double that is at least `value`."""
    try:
        nearest = float(value)
    except OverflowError:
        return math.inf
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)


class ExactChannels:
    """Makes rows times 2^scale into integers when first needed: those of H, of the identity, and then any others."""

    def __init__(self, users: Sequence[Sequence[float]], others: Sequence[Sequence[float]] = ()) -> None:
        self._rows = rows = [*users, *others]
        self.first_unit = len(users)
        self.antennas = len(rows[0]) // 2
        self.scale = max(map(scale_of, rows))
        self.bits = self.scale + max(0, math.frexp(max(max(map(abs, row)) for row in rows))[1])
        if (entries := len(rows) * self.antennas) * self.bits > MAX_BITS:
            raise InputError(f"the channels are too large to check: {entries:,} entries span {self.bits:,} bits")
        self.parts = lru_cache(_CACHED_NUMBERS // self.antennas)(self._parts)
        self.gram = lru_cache(_CACHED_NUMBERS)(self._gram)
        self.moduli = lru_cache(_CACHED_NUMBERS // self.antennas)(self._moduli)

    def _parts(self, user: int) -> tuple[IntVector, IntVector]:
        if 0 <= (antenna := user - self.first_unit) < self.antennas:
            return [(n == antenna) << self.scale for n in range(self.antennas)], [0] * self.antennas
        row, _ = integers(self._rows[user if antenna < 0 else user - self.antennas], self.scale)
        return row[0::2], row[1::2]

    def _moduli(self, user: int, bits: int) -> IntVector:
        """Return the moduli of a row's entries, times a further 2^bits and rounded up."""
        return [root_above(a * a + b * b << 2 * bits) for a, b in zip(*self.parts(user), strict=True)]

    def _gram(self, j: int, k: int) -> tuple[int, int]:
        """Return entry (j, k) of H H^H."""
        (a, b), (c, d) = self.parts(j), self.parts(k)
        return dot(a, c) + dot(b, d), dot(b, c) - dot(a, d)
