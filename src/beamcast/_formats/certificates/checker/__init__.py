"""Checks certificates. It shares no code with the solver, and decides in exact integer arithmetic.

`form` reads the file. `beamformer` checks w, and `proof` walks the tree's regions, with `region` for splits, and
`leaves` and `definite` for leaves. They need only the standard library. `parts`, `moments` and `stand_ins` use
NumPy's integers in `matrices`; `identity` compares with NumPy arrays.
"""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...._errors import InputError
from .beamformer import check_beamformer
from .exact import CertificateError, integers, rounded_up
from .form.document import Certificate, read
from .proof import check_trees
from .region import receivers_of
from .surface import check_surface

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = ["CertificateError", "Verified", "check", "read", "verify"]


@dataclass(frozen=True)
class Verified:
    """States what a certificate proves.

    For "min-power", `lower_bound <= least power <= power`. For "max-min", `min_snr <= best least SNR <= upper_bound`
    within the budget `power`, and `lower_bound` bounds the power that gives every user an SNR of 1. With `serve`,
    both are for any so many users. For "admit", `served <= most users within the budget < serve`.
    For "infeasible", no beamformer of at most `power` keeps to the limits, and `upper_bound` is the most that one can
    meet of the targets, as a share.
    """

    objective: str
    power: float
    lower_bound: float
    min_snr: float | None
    upper_bound: float | None
    users: int
    antennas: int
    leaves: int
    problem_sha256: str
    serve: int | None = None
    served: int | None = None
    terms: tuple[str, ...] = ()
    """The keywords that set its problem apart from the plain one. Phase-only weights always have "bits"."""
    weight: float | None = None
    """For "admit" with weights, `weight <= the most weight served <= upper_bound`."""

    @property
    def bracket(self) -> tuple[float, float]:
        """Return the two numbers between which the optimum lies."""
        if self.objective == "infeasible":
            return math.inf, math.inf
        if self.weight is not None and self.upper_bound is not None:
            return self.weight, self.upper_bound
        if self.objective == "admit":
            return self.served or 0, (self.serve or 1) - 1
        if self.min_snr is None or self.upper_bound is None:
            return self.lower_bound, self.power
        return self.min_snr, self.upper_bound

    @property
    def gap(self) -> float:
        """Return the bracket's width over its lower end."""
        lower, upper = self.bracket
        return 0.0 if upper == lower else (upper - lower) / lower if lower > 0 else math.inf

    def __repr__(self) -> str:
        return f"Verified({self.objective!r}, bracket={self.bracket}, gap={self.gap:.2g}, leaves={self.leaves})"


def verify(
    certificate_path: str | os.PathLike[str],
    H: Any = None,
    snr: "ArrayLike | None" = None,
    noise: "ArrayLike | None" = None,
    *,
    serve: int | None = None,
    antenna_power: "ArrayLike | None" = None,
    protect: "ArrayLike | None" = None,
    interference: "ArrayLike | None" = None,
    direct: "ArrayLike | None" = None,
    bits: int | None = None,
    active_antennas: int | None = None,
    weights: "ArrayLike | None" = None,
    protect_direct: "ArrayLike | None" = None,
    groups: "ArrayLike | None" = None,
    error: "ArrayLike | None" = None,
    surface: "ArrayLike | None" = None,
) -> Verified:
    """Check a certificate in exact arithmetic, and return the bracket that it proves.

    Each part of the problem that is given, in the shape and unit that the solver took, must equal the certificate's own
    exactly. The result's `terms` name any that were not given.

    Args:
        certificate_path: The file that a solver wrote for its argument `certificate`.
        H: The channels, of shape (users, antennas). For `surface`, its R.
        snr: The linear targets.
        noise: The linear noise powers.
        serve: How many users are served.
        antenna_power: The antennas' limits.
        protect: The protected receivers' channels.
        interference: Their limits.
        direct: The users' direct links.
        bits: The phases' bits.
        active_antennas: How many antennas may send.
        weights: The users' weights in `admit`.
        protect_direct: The protected receivers' direct links.
        groups: Each user's group.
        error: The channels' errors.
        surface: The link G of `surface`.

    Returns:
        A `Verified`, whose `bracket` holds the optimum.

    Raises:
        CertificateError: The certificate is false, or is for another problem.
        InputError: The file is missing or malformed.

    Example:
        >>> from beamcast import solve
        >>> result = solve([[1, 0], [0, 2]], certificate="proof.json")
        >>> lower, upper = verify("proof.json", [[1, 0], [0, 2]]).bracket
        >>> lower <= 1.25 <= upper
        True
    """
    if not isinstance(certificate_path, str | os.PathLike) or "\0" in str(certificate_path):
        raise InputError(f"expected the path of a certificate, not {certificate_path!r:.60}")
    certificate = read(Path(certificate_path))
    options = {"serve": serve, "antenna_power": antenna_power, "protect": protect, "interference": interference}
    options |= {"direct": direct, "bits": bits, "active_antennas": active_antennas, "weights": weights}
    options |= {"protect_direct": protect_direct, "groups": groups, "error": error, "surface": surface}
    if any(part is not None for part in (H, snr, noise, *options.values())):
        from .identity import difference

        if found := difference(certificate, H, snr, noise, options):
            raise CertificateError(f"the certificate is for another problem: {found}")
    return check(certificate)


def check(certificate: Certificate, progress: Callable[[int], None] = lambda nodes: None) -> Verified:
    """Check a certificate that has been read. `progress` gets the number of nodes checked so far."""
    channels = receivers_of(certificate)
    power = check_surface(certificate) if certificate.surface else check_beamformer(certificate, channels)
    posed = certificate
    if certificate.error or certificate.factors:
        from .stand_ins import stand_in

        channels = receivers_of(posed := stand_in(certificate))
    if posed.parts:
        from .parts import check_parts

        check_parts(posed)
    leaves = check_trees(posed, channels, progress)
    if certificate.digest() != certificate.problem_sha256:
        raise CertificateError("the problem was changed after it was written: it does not match problem_sha256")
    share = rounded_up(Fraction(power) / Fraction(certificate.lower_bound or 1))
    verified = Verified(
        objective=certificate.objective,
        power=power,
        lower_bound=certificate.lower_bound,
        min_snr=certificate.min_snr,
        upper_bound=share if certificate.objective == "infeasible" else certificate.upper_bound,
        users=certificate.users,
        antennas=certificate.antennas,
        leaves=leaves,
        problem_sha256=certificate.problem_sha256,
        serve=None if certificate.serve is None or certificate.weights else int(certificate.serve),
        served=None if certificate.served is None else len(certificate.served),
        terms=tuple(sorted(certificate.options())),
    )
    return verified if certificate.weights is None else _with_weights(verified, certificate, certificate.weights)


def _with_weights(verified: Verified, certificate: Certificate, weights: list[float]) -> Verified:
    """Add the bracket on the weight. Every sum of weights is a multiple of their greatest common divisor."""
    (refuted, *counts), scale = integers([certificate.serve or 0.0, *weights])
    step = math.gcd(*counts) or 1
    most = (refuted - 1) // step * step if any(0 < count < refuted for count in counts) else 0
    served = math.fsum(weights[user] for user in certificate.served or ())
    return replace(verified, weight=served, upper_bound=rounded_up(Fraction(most, 1 << scale)))
