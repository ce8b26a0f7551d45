"""Describes what holds at one node of a tree: each user's sector, its cuts, and whether a split leaves a phase out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction
from itertools import chain, pairwise
from math import isqrt
from typing import NamedTuple

from .exact import CertificateError, ExactChannels, integers, rows_of
from .form.document import Certificate

_ROOT_BITS = 112


class Sector:
    """Describes the cone counter-clockwise from ray a to ray b, for a user who needs |c|^2 >= `target`."""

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
    """Check that each part turns counter-clockwise by strictly between 0 and pi, from where the last one ends."""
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


class Decision(Enum):
    SERVED = auto()  # at any phase
    LEFT_OUT = auto()


class Levels(NamedTuple):
    first: int
    end: int


UserState = Sector | Decision | Levels | None
"""Of a user or an element. With none, a user is served unless it is one of the `spare` who may be left out."""


Weight = int | Fraction


@dataclass
class NodeRegion:
    channels: ExactChannels
    targets: list[Fraction]
    states: list[UserState]
    spare: Weight = 0  # of the users who may yet be left out
    anchor: int = 0
    comparisons: tuple[list[float], ...] = ()
    limits: dict[int, Fraction] = field(default_factory=dict)
    on: frozenset[int] = frozenset()  # antennas
    off: frozenset[int] = frozenset()
    weights: list[Fraction] | None = None
    most_active: int | None = None
    is_phase_only: bool = False
    levels: int = 0

    def weight(self, user: int) -> Weight:
        return 1 if self.weights is None else self.weights[user]

    def may_leave(self, subject: int) -> bool:
        return (
            subject < self.channels.first_unit and self.states[subject] is None and self.weight(subject) <= self.spare
        )

    def disc(self, receiver: int) -> Fraction | None:
        """Return the most |c|^2 that a receiver may get, if it has a limit."""
        is_left_out = receiver < len(self.states) and self.states[receiver] is Decision.LEFT_OUT
        return self.targets[receiver] if is_left_out else self.limits.get(receiver)


def receivers_of(certificate: Certificate) -> ExactChannels:
    """Return the rows of the users, the antennas or elements, the protected receivers, and then any layers."""
    users, protected = certificate.channels, certificate.protect or []
    if certificate.rows > 1:
        users = [row for matrix in users for row in rows_of(matrix, certificate.antennas)]
    if certificate.bits is None:
        layers = zip(*(rows_of(factor, certificate.antennas) for factor in certificate.factors), strict=True)
        return ExactChannels(users, [*protected, *(row for layer in layers for row in layer)])
    return ExactChannels(_with_links(users, certificate.direct), _with_links(protected, certificate.protect_direct))


def _with_links(rows: list[Sequence[float]], direct: list[float] | None) -> list[Sequence[float]]:
    return [[*row, *(direct[2 * k : 2 * k + 2] if direct else (0.0, 0.0))] for k, row in enumerate(rows)]


def root_region(certificate: Certificate, channels: ExactChannels) -> NodeRegion:
    """Return the region of all beamformers that would beat the lower bound."""
    targets = [Fraction(s) * Fraction(n) for s, n in zip(certificate.snr, certificate.noise, strict=True)]
    bound, users = Fraction(certificate.lower_bound), len(targets)
    region = NodeRegion(channels, targets, [None] * users, limits=certificate.limits())
    region.most_active = certificate.active_antennas
    region.weights = None if certificate.weights is None else [*map(Fraction, certificate.weights)]
    if certificate.serve is not None:
        own = (
            certificate.factors
            if certificate.layers > 1
            else ([*chain(*channels.parts(user))] for user in range(users))
        )
        region.states = [None if any(numbers) else Decision.LEFT_OUT for numbers in own]
        region.spare = sum(region.weight(user) for user in range(users) if region.states[user] is None)
        region.spare -= Fraction(certificate.serve) if region.weights else int(certificate.serve)
    if certificate.bits is not None:
        ones = dict.fromkeys(range(users, users + channels.antennas), Fraction(1))
        region.targets, region.limits = [*(target / bound for target in targets), *ones.values()], region.limits | ones
        region.states += [None] * len(ones)
        region.is_phase_only, region.levels = True, certificate.levels
    elif certificate.objective != "min-power":
        share = abs(bound / Fraction(certificate.power or 1))
        region.limits = {receiver: limit * share for receiver, limit in region.limits.items()}
    return region
