"""A problem as the caller gave it, once checked."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .inputs import Complexes, Reals, as_channels, channel_norms, per_user


@dataclass(eq=False)
class Statement:
    channels: Complexes
    snr: Reals
    noise: Reals
    norms: Reals
    terms: dict[str, Any] = field(default_factory=dict)
    """What the plain problem lacks, under the names that a certificate gives it."""
    budgets: dict[str, float] = field(default_factory=dict)
    """Those on which its search depends. A checkpoint is tied to them too."""
    has_questions: bool = False
    """Whether its answer takes several searches."""

    def __post_init__(self) -> None:
        self._noise_amplitudes = np.sqrt(self.noise)
        self.amplitudes: Reals = np.sqrt(self.snr) * self._noise_amplitudes
        """The least |c| that meets each target."""

    def received(self, w: Complexes) -> Complexes:
        return self.channels @ w + self.terms["direct"] if "direct" in self.terms else self.channels @ w

    def snrs(self, w: Complexes) -> Reals:
        with np.errstate(over="ignore"):
            return (np.abs(self.received(w)) / self._noise_amplitudes) ** 2

    def digest(self, with_budgets: bool = False) -> str:
        """SHA-256, as docs/certificates.md defines it."""
        parts = [np.array(self.channels.shape, "<u8"), self.channels.astype("<c16")]
        parts += [self.snr.astype("<f8"), self.noise.astype("<f8")]
        for name, value in sorted((self.terms | (self.budgets if with_budgets else {})).items()):
            parts += [
                np.frombuffer(name.encode(), np.uint8),
                np.asarray(value, "<c16" if np.iscomplexobj(value) else "<f8"),
            ]
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()


def stated(H: Any, snr: Any, noise: Any, zeros: bool = False) -> Statement:
    """`zeros` allows channels that are all zero."""
    channels = as_channels(H)
    norms = channel_norms(channels, zeros)
    return Statement(channels, per_user(snr, "snr", len(channels)), per_user(noise, "noise", len(channels)), norms)
