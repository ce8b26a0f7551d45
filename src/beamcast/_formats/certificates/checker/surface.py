"""Checks the proof for a surface. Its unknowns are the beam, and then what each element reflects: y = phase * (G w).

Products of doubles are held as fractions, which the exact channels take as they take doubles.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from .beamformer import check_beamformer
from .definite import Verdict
from .exact import CertificateError, ExactChannels, fraction_root, integers, rows_of
from .form.document import Certificate
from .form.nodes import GroupLeaf, Interval
from .groups import GroupWalk, Node
from .leaves import Sums, decide_lagrangian
from .phases import BITS, roots_of_one
from .region import NodeRegion, receivers_of

_FINEST = 1 << 16  # the parts of a turn at which continuous phases may be split
_ERROR = Fraction(1, 1 << 84)  # of a squared distance to a point of the circle, from one within 2 of 0

Row = list[Any]  # of doubles or fractions, with real and imaginary parts in turn


def _times(row: Sequence[Any], number: Sequence[Any]) -> Row:
    x, y = map(Fraction, number)
    pairs = zip(map(Fraction, row[0::2]), map(Fraction, row[1::2]), strict=True)
    return [part for a, b in pairs for part in (a * x - b * y, a * y + b * x)]


def _product(row: Sequence[Any], beam: Sequence[float]) -> Row:
    terms = [_times(*pair) for pair in zip(rows_of(row, 1), rows_of(beam, 1), strict=True)]
    return [sum(parts) for parts in zip(*terms, strict=True)]


def check_surface(certificate: Certificate) -> float:
    """Check the phases as those of a problem in which the beam is fixed."""
    beam = certificate.beam
    incident = [_product(row, beam) for row in certificate.surface or ()]
    channels = [
        [part for gain, u in zip(rows_of(row, 1), incident, strict=True) for part in _times(gain, u)]
        for row in certificate.channels
    ]
    direct = [part for row in rows_of(certificate.direct or (), len(beam) // 2) for part in _product(row, beam)]
    fixed = replace(certificate, channels=[*channels], direct=direct)
    return check_beamformer(fixed, receivers_of(fixed))


class SurfaceWalk(GroupWalk):
    """A walk in which antennas have arcs and intervals as rows do, and an element's interval has its turns."""

    def __init__(self, certificate: Certificate) -> None:
        count, self._levels = certificate.antennas, certificate.levels
        self._G = certificate.surface or [[1.0, 0.0]] * count
        self._antennas, self._reference = len(self._G[0]) // 2, certificate.reference
        if self._reference is not None and any(certificate.direct or ()):
            raise CertificateError("with a direct link, no element's phase may be fixed")
        joint = [*self._joint_rows(certificate)]
        self._silent = {
            n for n in range(count) if not any(any(row[2 * (self._antennas + n) :][:2]) for own in joint for row in own)
        }
        factors: list[Any] = [[part for row in own for part in row] for own in joint]
        w, firsts = [0.0] * len(joint[0][0]), [own[0] for own in joint]
        posed = replace(certificate, channels=[*firsts], factors=factors, w=w, bits=None, direct=None, surface=None)
        super().__init__(posed, receivers_of(posed))
        self._first_element = self._users + self._antennas
        for row in range(self._users, self._first_element):
            self._group[row], self._rows[row] = 0, [row]
        self._group |= dict.fromkeys(range(self._first_element, self._first_element + count), 0)

    def _joint_rows(self, certificate: Certificate) -> Iterator[list[Row]]:
        """Yield each user's rows. An element that is not lit reflects nothing, and the reference has the phase 1."""
        count, size = certificate.antennas, 2 * self._antennas
        links = iter(rows_of(certificate.direct or (), self._antennas))
        for matrix in certificate.factors or certificate.channels:
            own = []
            for row in rows_of(matrix, count):
                gains, direct = rows_of(row, 1), next(links, [0.0] * size)
                if self._reference is not None:
                    direct, gains[self._reference] = _times(self._G[self._reference], gains[self._reference]), [0.0] * 2
                own.append([*direct, *(part * any(g) for gain, g in zip(gains, self._G, strict=True) for part in gain)])
            yield own

    def _row(self, receiver: int) -> Row:
        parts = zip(*self._channels.parts(receiver), strict=True)
        return [Fraction(part, 1 << self._channels.scale) for pair in parts for part in pair]

    def _gain(self, receiver: int) -> Fraction:
        """Return the most that a user can get for a unit of power, if all paths added up."""

        def length(numbers: Sequence[Any]) -> Fraction:
            return fraction_root(sum((Fraction(part) ** 2 for part in numbers), Fraction()), 1)

        gain = Fraction()
        for row in map(self._row, self._rows[receiver]):
            paths = zip(rows_of(row[2 * self._antennas :], 1), self._G, strict=True)
            gain += (length(row[: 2 * self._antennas]) + sum(length(own) * length(g) for own, g in paths)) ** 2
        return gain

    def _split_interval(self, split: Interval) -> list[Node]:
        if split.user in self._rows:
            return super()._split_interval(split)
        low, high = self._node.intervals.get(split.user, (Fraction(), Fraction(1)))
        if not low < split.middle < (high or 1) or split.middle * (self._levels or _FINEST) % 1:
            raise CertificateError("an element is split between its ends, at a whole level")
        parts = (low, Fraction(split.middle)), (Fraction(split.middle), high)
        return [replace(self._node, intervals=self._node.intervals | {split.user: ends}) for ends in parts]

    def _distances(self, receiver: int, middle: Sequence[float]) -> tuple[Fraction, Fraction]:
        """Return the least and the most |phase - middle|^2. An arc that faces the middle is furthest at an end."""
        count, (x, y) = self._levels or _FINEST, map(Fraction, middle)
        low, high = self._node.intervals.get(receiver, (Fraction(), None))
        first, last = int(low * count), int((high or 1) * count) - bool(self._levels)
        ends = [[Fraction(part, 1 << BITS) for part in roots_of_one(count)[level % count]] for level in (first, last)]
        squares = [(x - px) ** 2 + (y - py) ** 2 for px, py in ends]
        (ax, ay), (bx, by) = ends
        faces_arc = 2 * (last - first) <= count and x * (by - ay) - y * (bx - ax) > _ERROR
        if max(abs(x), abs(y)) > 1 or (last - first > bool(self._levels) and not faces_arc):
            raise CertificateError("an element's arc is over half a turn, or its middle is not on its side")
        return min(squares) - _ERROR if self._levels and last - first < 2 else Fraction(), max(squares) + _ERROR

    def _decide(self, sums: Sums, leaf: GroupLeaf, corner: Fraction) -> Verdict:
        """Test Q = budget |w|^2 + nu (|y|^2 - |u|^2) + chi (|y - middle u|^2 - distance |u|^2) - the users'."""
        rows, weights = [*map(self._row, sums.users)], [Fraction(mu, 1 << sums.mu_scale) for mu in sums.mu]
        rows += map(self._row, range(self._users, self._first_element))
        weights += [Fraction(-leaf.budget)] * self._antennas
        for number, nu, chi, *middle in leaf.elements:
            if not 0 <= (n := (receiver := int(number)) - self._first_element) < len(self._G) or n in self._silent:
                raise CertificateError(f"receiver {receiver} is no element that anyone hears")
            reflected, rest = self._row(receiver), [0.0] * 2 * len(self._G)
            distance = self._distances(receiver, middle)[chi > 0] if chi else Fraction()
            rows += (
                reflected,
                [*self._G[n], *rest],
                [*_times(self._G[n], [-part for part in middle]), *reflected[2 * self._antennas :]],
            )
            weights += -Fraction(nu), Fraction(nu) + Fraction(chi) * distance, -Fraction(chi)
        mu, mu_scale = integers(weights, sums.mu_scale)  # type: ignore[arg-type]
        g_scale = max(sums.g_scale, mu_scale)
        g = [part << g_scale - sums.g_scale for part in sums.g] + [0, 0] * (len(rows) - len(sums.users))
        region = NodeRegion(ExactChannels([*rows]), [], [], off=frozenset(self._antennas + n for n in self._silent))
        return decide_lagrangian(Sums([*range(len(rows))], mu, mu_scale, g, g_scale, 0, 0), region, 4 * corner, True, 0)
