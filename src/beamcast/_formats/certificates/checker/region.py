"""What holds at one node of a tree."""

from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

from .exact import ExactChannels
from .form.document import Certificate
from .sectors import Sector


class Decision(Enum):
    SERVED = auto()  # at any phase
    LEFT_OUT = auto()


class Levels(NamedTuple):
    first: int
    end: int


UserState = Sector | Decision | Levels | None
"""Of a user or an element. With none, a user is served unless it is one of the `spare` who may be left out."""


@dataclass
class NodeRegion:
    channels: ExactChannels
    targets: list[Fraction]
    states: list[UserState]
    spare: int = 0
    anchor: int = 0
    comparisons: tuple[list[float], ...] = ()
    limits: dict[int, Fraction] = field(default_factory=dict)
    is_phase_only: bool = False
    levels: int = 0

    def disc(self, receiver: int) -> Fraction | None:
        """The most |c|^2 that it may get, if there is a limit."""
        is_left_out = receiver < len(self.states) and self.states[receiver] is Decision.LEFT_OUT
        return self.targets[receiver] if is_left_out else self.limits.get(receiver)


def receivers_of(certificate: Certificate) -> ExactChannels:
    """The users, then the antennas or elements, then the protected receivers."""
    rows = certificate.channels
    if certificate.bits is not None:
        direct = certificate.direct or [0.0] * 2 * len(rows)
        rows = [[*row, *direct[2 * user : 2 * user + 2]] for user, row in enumerate(rows)]
    return ExactChannels(rows, certificate.protect or ())


def root_region(certificate: Certificate, channels: ExactChannels) -> NodeRegion:
    """Of the beamformers that would beat the lower bound."""
    targets = [Fraction(s) * Fraction(n) for s, n in zip(certificate.snr, certificate.noise, strict=True)]
    bound, users = Fraction(certificate.lower_bound), len(targets)
    if certificate.bits is not None:
        ones = dict.fromkeys(range(users, users + channels.antennas), Fraction(1))
        targets = [*(target / bound for target in targets), *ones.values()]
        return NodeRegion(
            channels, targets, [None] * len(targets), limits=ones, is_phase_only=True, levels=certificate.levels
        )
    if certificate.serve is None:
        share = Fraction(1) if certificate.objective == "min-power" else bound / Fraction(certificate.power or 1)
        limits = {receiver: limit * abs(share) for receiver, limit in certificate.limits().items()}
        return NodeRegion(channels, targets, [None] * users, limits=limits)
    states: list[UserState] = [None if any(row) else Decision.LEFT_OUT for row in certificate.channels]
    return NodeRegion(channels, targets, states, states.count(None) - certificate.serve)
