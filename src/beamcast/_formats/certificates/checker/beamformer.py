"""Checks one half of the proof: that the beamformer gives one end of the bracket."""

from fractions import Fraction

from . import phases
from .exact import CertificateError, ExactChannels, dot, fraction_root, integers, root_above, rounded_up
from .form.document import Certificate

_POWER_TOLERANCE = Fraction(1, 10**9)
_NULL_TOLERANCE = Fraction(1, 10**18)  # of |g|^2 |w|^2
_PHASE_TOLERANCE = Fraction(1, 2**49)


def check_beamformer(certificate: Certificate, channels: ExactChannels) -> float:
    """Check all that is claimed of w. Returns the power at which the bracket holds."""
    if certificate.objective == "infeasible":
        return _check_power(certificate, Fraction())
    w, scale = integers(certificate.w if certificate.bits is None else [*certificate.w, 1.0, 0.0])
    power, real, imaginary = Fraction(dot(w, w), 1 << 2 * scale), w[0::2], w[1::2]

    beams = [
        (real[first:][: channels.antennas], imaginary[first:][: channels.antennas])
        for first in range(0, len(real), channels.antennas)
    ]

    def received(row: int, some: slice = slice(None)) -> Fraction:
        a, b = channels.parts(row)
        gain = sum((dot(a, x) - dot(b, y)) ** 2 + (dot(a, y) + dot(b, x)) ** 2 for x, y in beams[some])
        return Fraction(gain, 1 << 2 * (scale + channels.scale))

    def gets(user: int) -> Fraction:
        """Return the least that a user gets from its own beam."""
        rows, beam = (
            range(user * certificate.rows, (user + 1) * certificate.rows),
            (certificate.groups or {user: 0})[user],
        )
        if certificate.covariances:
            images = (
                (dot(a, real) - dot(b, imaginary), dot(a, imaginary) + dot(b, real))
                for a, b in map(channels.parts, rows)
            )
            return Fraction(dot([part for image in images for part in image], w), 1 << 2 * scale + channels.scale)
        gains = [received(row, slice(beam, beam + 1)) for row in rows]
        if certificate.bits is not None:
            gains = [_at_exact_phases(gain, row, channels, -1) for gain, row in zip(gains, rows, strict=True)]
        if certificate.error and certificate.error[user]:
            return (
                max(fraction_root(gains[0]) - Fraction(certificate.error[user]) * fraction_root(power, 1), Fraction())
                ** 2
            )
        return Fraction(sum(gains))

    if certificate.bits is not None:
        _check_phases(real, imaginary, scale, certificate.levels)
    if sum(map(any, zip(real, imaginary, strict=True))) > (certificate.active_antennas or len(real)):
        raise CertificateError(f"the beamformer sends from more than {certificate.active_antennas} antennas")
    for user in _served(certificate):
        gain = gets(user)
        noise = Fraction(certificate.noise[user]) + (received(user) - gain if certificate.groups else 0)
        needed = certificate.snr[user] if certificate.min_snr is None else certificate.min_snr
        if (reached := gain / noise) < needed:
            short = float(1 - reached / Fraction(needed))
            miss = f"the SNR {needed!r} at user {user}, by a relative {short:.3g}"
            raise CertificateError(f"the beamformer misses {miss}")
    for receiver, limit in certificate.limits().items():
        row = receiver + certificate.users * (certificate.rows - 1)
        leak = limit or _NULL_TOLERANCE * power * Fraction(channels.gram(row, row)[0], 1 << 2 * channels.scale)
        if (received(row) if certificate.bits is None else _at_exact_phases(received(row), row, channels, 1)) > leak:
            raise CertificateError(f"the beamformer exceeds the limit of receiver {receiver}")
    source = sum((Fraction(part) ** 2 for part in certificate.beam or [1]), Fraction())
    return _check_power(certificate, power if certificate.bits is None else source)


def _check_phases(real: list[int], imaginary: list[int], scale: int, levels: int) -> None:
    for element, (x, y) in enumerate(zip(real, imaginary, strict=True)):
        if levels:
            px, py = phases.roots_of_one(levels)[phases.nearest_level(x, y, levels)]
            apart = ((x << phases.BITS) - (px << scale)) ** 2 + ((y << phases.BITS) - (py << scale)) ** 2
            is_near = Fraction(apart, 1 << 2 * (scale + phases.BITS)) < (_PHASE_TOLERANCE * Fraction(99, 100)) ** 2
        else:
            is_near = abs(Fraction(x * x + y * y, 1 << 2 * scale) - 1) < _PHASE_TOLERANCE
        if not is_near:
            raise CertificateError(f"the weight of element {element} is not an allowed phase")


def _at_exact_phases(gain: Fraction, user: int, channels: ExactChannels, side: int) -> Fraction:
    """Return a bound on |c|^2, below or above, for every w that is within the tolerance of the stated one."""
    unit = 1 << channels.scale + phases.BITS
    amplitude = root_above(gain * unit * unit) + side * (1 + _PHASE_TOLERANCE * sum(channels.moduli(user, phases.BITS)))
    return (max(amplitude, Fraction()) / unit) ** 2


def _served(certificate: Certificate) -> list[int] | range:
    if certificate.served is None or certificate.serve is None:
        return range(certificate.users)
    if certificate.objective != "admit" and len(certificate.served) < certificate.serve:
        raise CertificateError(f"it names {len(certificate.served)} users as served, not {certificate.serve}")
    return certificate.served


def _check_power(certificate: Certificate, power: Fraction) -> float:
    claimed = Fraction(certificate.power)
    if certificate.objective == "min-power":
        if abs(claimed - power) > _POWER_TOLERANCE * power:
            raise CertificateError(f"the beamformer has the power {rounded_up(power)!r}, not {certificate.power!r}")
        return rounded_up(power)
    if power > claimed:
        raise CertificateError(f"the beamformer's power {rounded_up(power)!r} is over the budget {certificate.power!r}")
    if certificate.upper_bound is None:
        if certificate.tree.nodes and certificate.lower_bound <= claimed:
            raise CertificateError("lower_bound is not above the budget")
    elif certificate.lower_bound <= 0 or certificate.upper_bound < claimed / Fraction(certificate.lower_bound):
        raise CertificateError("upper_bound is less than power / lower_bound, or lower_bound is not positive")
    return certificate.power
