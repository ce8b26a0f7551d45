"""Decides whether a leaf's multipliers prove the lower bound L.

The cuts add up to Re(g^H c) >= beta, with c = H w, so v = H^H g. Each test is made in the antennas' space or in the
listed users', whichever is smaller; the two are equivalent.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from operator import add, mul
from typing import NamedTuple

from ...._errors import InputError
from .definite import BITS, Verdict, decide
from .exact import CertificateError, ExactChannels, IntVector, dot, integers, root_above, times_i
from .form.nodes import Leaf
from .region import Decision, NodeRegion, Sector, Weight

MAX_WORK = 1 << 46
"""For one leaf with a positive mu: the products in its matrix, times the square of their length in bits."""

_FEW_USERS = 64
_ABOVE_ZERO = Fraction(1, 2**100)
_DISC_BITS = 320  # for the vast multipliers of nulls
TOO_WEAK = "its multipliers do not prove the lower bound"


class Sums(NamedTuple):
    """Holds a leaf's mu, g and beta, each as integers over 2^(its scale)."""

    users: list[int]
    mu: IntVector
    mu_scale: int
    g: IntVector
    g_scale: int
    beta: int
    beta_scale: int


def check_leaf(leaf: Leaf, region: NodeRegion, bound: Fraction) -> None:
    """Check that |w|^2 >= `bound` throughout the region; for phase-only weights, that the region is empty."""
    sums = add_cuts(leaf, region)
    if any(sums.mu):
        _check_lagrangian(sums, region, _ABOVE_ZERO if region.is_phase_only else bound, bool(leaf.receivers))
    else:
        _check_cuts_alone(sums, region, bound)


def add_cuts(leaf: Leaf, region: NodeRegion) -> Sums:
    if (least := min(leaf.multipliers, default=0)) < 0:
        raise CertificateError(f"user {leaf.users[leaf.multipliers.index(least) // 4]} has a negative multiplier")
    y, scale = integers(leaf.multipliers + leaf.discs)
    y, on_discs, states = y[: len(leaf.multipliers)], y[len(leaf.multipliers) :], region.states
    held = [sector for user in leaf.users if isinstance(sector := states[user], Sector)]
    ray_scale = max([sector.scale for sector in held], default=0)
    chord_scale = max([sector.chord_scale for sector in held], default=0)
    g: list[int] = []
    beta = 0
    for user, y_a, y_b, y_chord in zip(leaf.users, y[1::4], y[2::4], y[3::4], strict=True):
        if (sector := states[user]) is Decision.LEFT_OUT:
            raise CertificateError(f"it lists user {user}, who is left out there")
        if not (y_a or y_b or y_chord):
            g += 0, 0
            continue
        if not isinstance(sector, Sector):
            raise CertificateError(f"it uses a cut of user {user}, who has no sector there")
        ax, ay, bx, by = sector.rays
        shift = ray_scale - sector.scale
        g += (y_b * by - y_a * ay + y_chord * (ax + bx)) << shift, (y_a * ax - y_b * bx + y_chord * (ay + by)) << shift
        if y_chord:
            if sector.chord is None:
                raise CertificateError(f"it uses the chord of user {user}, which is not a valid cut for those rays")
            beta += y_chord * sector.chord << (chord_scale - sector.chord_scale)
    sums = Sums(leaf.users, y[0::4], scale, g, scale + ray_scale, beta, scale + chord_scale)
    return _add_discs(sums, leaf.receivers, on_discs, region) if on_discs else sums


def _add_discs(sums: Sums, receivers: list[int], numbers: list[int], region: NodeRegion) -> Sums:
    """Add the discs |c|^2 <= b, as a negative mu and Re(conj(g) c) >= -|g| sqrt(b). Repeated receivers add up."""
    merged: dict[int, list[int]] = defaultdict(lambda: [0, 0, 0])
    for receiver, *row in zip(receivers, numbers[0::3], numbers[1::3], numbers[2::3], strict=True):
        if row[0] < 0 or region.disc(receiver) is None:
            raise CertificateError(f"receiver {receiver} has no limit there, or a negative multiplier")
        merged[receiver] = [*map(add, merged[receiver], row)]
    finer = BITS + max((region.disc(receiver) or Fraction()).denominator.bit_length() for receiver in merged) // 2
    beta, shift = sums.beta << finer, sums.beta_scale + finer - sums.mu_scale
    for receiver, (_, gx, gy) in merged.items():
        beta -= root_above((gx * gx + gy * gy << 2 * shift) * (region.disc(receiver) or Fraction()))
    g = [part << sums.g_scale - sums.mu_scale for row in merged.values() for part in row[1:]]
    mu = [-row[0] for row in merged.values()]
    users, beta_scale = [*sums.users, *merged], sums.beta_scale + finer
    return sums._replace(users=users, mu=[*sums.mu, *mu], g=[*sums.g, *g], beta=beta, beta_scale=beta_scale)


def least_paid(savings: list[tuple[Fraction, Weight]], spare: Weight) -> Fraction:
    """Return the sum of the terms, less the most that a spare weight can take from it, in parts if need be."""
    paid = Fraction()
    for rate, weight in sorted(((term / weight, weight) for term, weight in savings if weight), reverse=True):
        paid, spare = paid + rate * max(weight - spare, 0), max(spare - weight, 0)
    return paid


def _paid(sums: Sums, region: NodeRegion) -> Fraction:
    """Return sum mu t^2 - sum nu b, less the most that leaving users out can take from it."""
    paid, savings = Fraction(), []
    for user, mu in zip(sums.users, sums.mu, strict=True):
        term = Fraction(mu and mu * (region.targets[user] if mu > 0 else region.disc(user) or 0))
        if mu > 0 and region.may_leave(user):
            savings.append((term, region.weight(user)))
        else:
            paid += term
    return (paid + least_paid(savings, region.spare)) / (1 << sums.mu_scale)


def _check_cuts_alone(sums: Sums, region: NodeRegion, bound: Fraction) -> None:
    """Check a leaf with no mu: beta <= Re(v^H w) <= |v| |w|, so beta > 0 and beta^2 >= L |v|^2 prove L."""
    channels = region.channels
    if len(sums.users) < min(channels.antennas, _FEW_USERS) and not region.off:
        norm = dot(sums.g, _gram_times_g(sums, channels))
    else:
        v = _products(sums.g, _columns(sums.users, channels, region.off))
        norm = dot(v, v)
    left = sums.beta**2 * bound.denominator << 2 * (sums.g_scale + channels.scale)
    if sums.beta <= 0 or left < norm * bound.numerator << 2 * sums.beta_scale:
        raise CertificateError(TOO_WEAK)


def _check_lagrangian(sums: Sums, region: NodeRegion, bound: Fraction, has_discs: bool) -> None:
    """Check Q > 0 and room >= v^H Q^-1 v, which prove L. Here room = 4 (beta - lack) and lack = L - sum mu t^2.

    With discs, the cuts' multipliers are taken at their best common scale, and room = beta^2 / lack.
    """
    beta, lack = Fraction(sums.beta, 1 << sums.beta_scale), bound - _paid(sums, region)
    room = beta * beta / lack if has_discs and beta > 0 and lack > 0 else 4 * (beta - lack)
    verdict = decide_lagrangian(sums, region, room, has_discs, int(not region.is_phase_only))
    if verdict is Verdict.NOT_DEFINITE:
        raise CertificateError("its matrix I - sum mu_k h_k h_k^H is not positive definite")
    if verdict is not Verdict.HOLDS:
        raise CertificateError(TOO_WEAK)


def decide_lagrangian(sums: Sums, region: NodeRegion, room: Fraction, has_discs: bool, identity: int) -> Verdict:
    """Test Q = identity I - sum mu h h^H > 0, and room >= v^H Q^-1 v."""
    channels, users = region.channels, len(sums.users)
    bits = 2 * (BITS + channels.bits + max(sums.mu_scale, max(map(abs, sums.mu), default=0).bit_length()))
    if users * channels.antennas * min(users, channels.antennas) * bits**2 > MAX_WORK:
        raise InputError(
            f"a leaf is too large to check: {users} users and {channels.antennas} antennas at {bits:,} bits"
        )
    spaces: list[Callable[..., tuple[list[IntVector], IntVector, Fraction]]]
    spaces = [partial(_in_antennas_space, identity=identity, off=region.off)]
    if identity == 1 and not region.off and users <= channels.antennas:
        spaces = [_in_users_space] if min(sums.mu, default=0) >= 0 else [_in_span, *spaces]
    for space in spaces:
        block, border, corner = space(sums, channels, room)
        last = [part * corner.denominator for part in (*border, corner.numerator, 0)]
        if (verdict := decide([*block, last], _DISC_BITS if has_discs else BITS)) is not Verdict.NOT_DEFINITE:
            break
    return verdict


def _in_span(sums: Sums, channels: ExactChannels, room: Fraction) -> tuple[list[IntVector], IntVector, Fraction]:
    """Return the conjugate of [[G - G M G, G g], [(G g)^H, room]], for w = H^H a. It needs independent channels."""
    gram = [[part for k in sums.users for part in channels.gram(k, j)] for j in sums.users]
    weights, block = [-mu for mu in sums.mu for _ in range(2)], list[IntVector]()
    for i, row in enumerate(gram):
        weighted = _products([*map(mul, weights, row)], gram[: i + 1])
        shift = sums.mu_scale + 2 * channels.scale
        block.append([part + (own << shift) for part, own in zip(weighted, row, strict=False)])
    return block, _products(sums.g, gram), room * (1 << 2 * sums.g_scale - sums.mu_scale)


def _in_antennas_space(
    sums: Sums, channels: ExactChannels, room: Fraction, identity: int = 1, off: frozenset[int] = frozenset()
) -> tuple[list[IntVector], IntVector, Fraction]:
    """Return the conjugate of [[Q, v], [v^H, room]], with rows and columns scaled alike."""
    columns = _columns(sums.users, channels, off)
    q_scale = sums.mu_scale + 2 * channels.scale
    weights = [-mu for mu in sums.mu for _ in range(2)]
    block: list[IntVector] = []
    for i, column in enumerate(columns):
        row = _products([weight * part for weight, part in zip(weights, column, strict=True)], columns[: i + 1])
        row[-2] += identity << q_scale
        block.append(row)
    return block, _products(sums.g, columns), room * (1 << 2 * sums.g_scale - sums.mu_scale)


def _in_users_space(sums: Sums, channels: ExactChannels, room: Fraction) -> tuple[list[IntVector], IntVector, Fraction]:
    """Return the conjugate of [[M - M G M, M u], [(M u)^H, room - |v|^2]], with rows and columns scaled alike.

    G = H H^H and u = G g, and M holds the positive mu on its diagonal. Q > 0 just when M - M G M > 0, and by
    Woodbury's identity v^H Q^-1 v = |v|^2 + (M u)^H (M - M G M)^-1 (M u).
    """
    u = _gram_times_g(sums, channels)
    kept = [(user, mu) for user, mu in zip(sums.users, sums.mu, strict=True) if mu]
    block: list[IntVector] = []
    for i, (user, mu) in enumerate(kept):
        row = [-mu * weight * part for other, weight in kept[: i + 1] for part in channels.gram(other, user)]
        row[-2] += mu << (sums.mu_scale + 2 * channels.scale)
        block.append(row)
    border = [mu * part for i, mu in enumerate(sums.mu) if mu for part in u[2 * i : 2 * i + 2]]
    return block, border, room * (1 << 2 * (sums.g_scale + channels.scale)) - dot(sums.g, u)


def _columns(users: list[int], channels: ExactChannels, off: frozenset[int]) -> list[IntVector]:
    columns = zip(*[part for user in users for part in channels.parts(user)], strict=True)
    return [column for antenna, column in enumerate(columns) if antenna not in off]


def _gram_times_g(sums: Sums, channels: ExactChannels) -> list[int]:
    rows = ([part for k in sums.users for part in channels.gram(k, j)] for j in sums.users)
    return _products(sums.g, rows)


def _products(x: IntVector, others: Iterable[IntVector]) -> list[int]:
    """Return the complex vector of sum x conj(y), for each y of `others`."""
    turned = times_i(x)
    return [part for y in others for part in (dot(x, y), -dot(turned, y))]
