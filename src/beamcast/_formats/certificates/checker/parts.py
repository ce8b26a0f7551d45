"""Decides whether the parts' lower bounds add up to one for the whole problem."""

from fractions import Fraction

from .exact import CertificateError, integers, root_above, scale_of
from .form.document import Certificate, StatedPart
from .matrices import Complex, complex_product

_ROOT_BITS = 128


def check_parts(certificate: Certificate) -> None:
    """Check that x = map @ w is no longer than w, and that a w below the bound gives each part an x that serves it."""
    bound = max(Fraction(certificate.lower_bound), Fraction(0))
    if sum(max(Fraction(part.lower_bound), Fraction(0)) for part in certificate.parts) < bound:
        raise CertificateError("the parts' lower bounds add up to less than the whole one")
    rows, scale = _as_integers(certificate.map)
    overlaps = complex_product(rows, rows.adjoint())
    if (abs(overlaps.real) + abs(overlaps.imag)).sum(axis=1).max() > 1 << 2 * scale:
        raise CertificateError("the map may lengthen a beamformer")
    first = 0
    for part in certificate.parts:
        last = first + part.unknowns
        _check_users(certificate, part, Complex(rows.real[first:last], rows.imag[first:last]), scale, bound)
        first = last


def _as_integers(rows: list[list[float]]) -> tuple[Complex, int]:
    scale = max(map(scale_of, rows))
    return Complex.of([integers(row, scale)[0] for row in rows]), scale


def _check_users(certificate: Certificate, part: StatedPart, rows: Complex, scale: int, bound: Fraction) -> None:
    """Check that a part asks no more of a user than |c| <= gain |channel @ x| + |h - gain channel @ map| |w| allows."""
    channels, channel_scale = _as_integers([each.channel for each in part.users])
    images = complex_product(channels, rows)
    for each, real, imag in zip(part.users, *images, strict=True):
        (gain,), gain_scale = integers([each.gain])
        true, true_scale = integers(certificate.channels[each.user], scale + channel_scale + gain_scale)
        gain <<= true_scale - scale - channel_scale - gain_scale
        rest = sum((gain * real - true[0::2]) ** 2) + sum((gain * imag - true[1::2]) ** 2)
        reach = _root_above(Fraction(each.gain) ** 2 * Fraction(each.target))
        reach += _root_above(Fraction(rest, 1 << 2 * true_scale) * bound)
        needed = Fraction(certificate.snr[each.user]) * Fraction(certificate.noise[each.user])
        if each.target and (each.gain <= 0 or reach * reach > needed):
            raise CertificateError(f"a part asks more of user {each.user} than follows from the problem")


def _root_above(value: Fraction) -> Fraction:
    below = value.denominator << _ROOT_BITS
    return Fraction(root_above(value * below * below), below)
