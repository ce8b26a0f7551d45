"""Checks the step from a problem with channel errors, or a matrix for each user, to the one that its tree is for."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .definite import Verdict, decide
from .exact import CertificateError, fraction_root, integers, rounded_up, rows_of, scale_of
from .form.document import Certificate
from .matrices import Complex, complex_product


def stand_in(certificate: Certificate) -> Certificate:
    """Return a problem of rows and targets whose bound, once proved, gives the certificate's own."""
    bound, ones = max(Fraction(certificate.lower_bound), Fraction()), [1.0] * certificate.users
    needs = [Fraction(snr) * Fraction(noise) for snr, noise in zip(certificate.snr, certificate.noise, strict=True)]
    if certificate.error is not None:
        # A beamformer below the bound can be scaled up to it, and then gives each user t + e sqrt(L).
        for user, (need, error, target) in enumerate(zip(needs, certificate.error, certificate.targets, strict=True)):
            reach = fraction_root(need) + Fraction(error) * fraction_root(bound)
            if target <= 0 or reach * reach * Fraction(certificate.tree_bound) < Fraction(target) * bound:
                raise CertificateError(f"the tree asks more of user {user} than follows from the problem")
        posed = replace(certificate, objective="min-power", snr=certificate.targets, noise=ones, error=None)
        return replace(posed, lower_bound=certificate.tree_bound, w=[0.0] * 2 * certificate.antennas)
    for user in range(certificate.users):
        _check_factor(certificate, user)
    power = bound * (1 if certificate.bits is None else certificate.antennas + 1)
    targets = [
        -rounded_up(min(Fraction(slack) * power - need, Fraction()))
        for need, slack in zip(needs, certificate.slacks, strict=True)
    ]
    firsts = [rows[: 2 * certificate.antennas] for rows in certificate.factors]
    w = certificate.w or [0.0] * 2 * certificate.antennas
    return replace(certificate, channels=firsts, w=w, snr=targets, noise=ones, multi_antenna=None, covariances=None)


def _check_factor(certificate: Certificate, user: int) -> None:
    """Check that the user gets no more than |F w|^2 + slack |w|^2, and nothing if F is zero."""
    own, rows = (rows_of(each[user], certificate.antennas) for each in (certificate.channels, certificate.factors))
    slack, heard = certificate.slacks[user], [sorted(map(list, filter(any, each))) for each in (own, rows)]
    if certificate.direct is not None:  # each row keeps its own link
        holds = own == rows and certificate.multi_antenna is not None
    elif not heard[1]:
        holds = not heard[0]
    elif certificate.multi_antenna and heard[0] == heard[1]:
        holds = True
    else:
        holds = _covers(rows, slack, own, certificate.covariances is not None)
    if not holds:
        raise CertificateError(f"the factor of user {user} does not cover what that user gets")


def _covers(rows: list[Sequence[float]], slack: float, own: list[Sequence[float]], is_covariance: bool) -> bool:
    scale, order = max(map(scale_of, [*rows, *own, [slack]])), len(rows[0]) // 2
    F, H = (Complex.of([integers(row, scale)[0] for row in each]) for each in (rows, own))
    covered = complex_product(F.adjoint(), F)
    if is_covariance:
        gets = Complex(*(part + other << scale for part, other in zip(H, H.adjoint(), strict=True)))
    else:
        gets = Complex(*(2 * part for part in complex_product(H.adjoint(), H)))
    real = (
        2 * covered.real
        - gets.real
        + np.eye(order, dtype=int).astype(object) * (2 * integers([slack], 2 * scale)[0][0])
    )
    rest = np.stack([real, 2 * covered.imag - gets.imag], axis=2).reshape(order, -1).tolist()
    return decide([*(row[: 2 * i + 2] for i, row in enumerate(rest)), [0] * 2 * order + [1, 0]]) is Verdict.HOLDS
