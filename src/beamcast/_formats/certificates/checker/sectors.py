"""Sectors of a user's phase: their cuts, and whether a split's sectors leave any phase out."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from math import isqrt

from .exact import CertificateError, integers

_ROOT_BITS = 112


class Sector:
    """The cone counter-clockwise from ray a to ray b, for a user who needs |c|^2 >= `target`."""

    __slots__ = ("a", "b", "chord", "chord_scale", "rays", "scale")

    def __init__(self, numbers: Sequence[float], target: Fraction) -> None:
        self.a, self.b = tuple(numbers[:2]), tuple(numbers[2:])
        self.rays, self.scale = integers(numbers)
        self.chord: int | None = None
        """The right side of the chord cut times 2^chord_scale, rounded down. None if that cut is not valid."""
        self.chord_scale = 0

        # With m = a + b, the side is sqrt(target) * min(m.a / |a|, m.b / |b|), and the shorter ray gives the minimum.
        ax, ay, bx, by = self.rays
        length = min(ax * ax + ay * ay, bx * bx + by * by)
        reach = length + ax * bx + ay * by
        if reach >= 0 and length:  # with a negative reach, m.c falls without end along that ray
            above, below = target.numerator * reach * reach, target.denominator * length
            extra = max(0, _ROOT_BITS + (below.bit_length() - above.bit_length()) // 2)
            self.chord, self.chord_scale = isqrt((above << 2 * extra) // below), self.scale + extra


def check_chain(parts: Sequence[Sector]) -> None:
    """Each part turns counter-clockwise by more than 0 and less than half a circle, from where the last one ends."""
    for index, part in enumerate(parts):
        ax, ay, bx, by = part.rays
        if ax * by - ay * bx <= 0:
            raise CertificateError(f"sector {index} does not turn counter-clockwise by less than half a circle")
    for index, (before, after) in enumerate(pairwise(parts)):
        if before.b != after.a:
            raise CertificateError(f"there is a gap between sectors {index} and {index + 1}")


def check_cover(parts: Sequence[Sector], whole: Sector | None) -> None:
    """Check that `parts` cover `whole`, or every phase if there is none.

    A chain sweeps all that lies between its two ends, and a whole circle if they are the same.
    """
    check_chain(parts)
    if whole is None and parts[-1].b != parts[0].a:
        raise CertificateError("there is a gap between the last sector and the first")
    if whole is not None and (parts[0].a, parts[-1].b) != (whole.a, whole.b):
        raise CertificateError("there is a gap between the sectors and the ends of the sector that they split")
