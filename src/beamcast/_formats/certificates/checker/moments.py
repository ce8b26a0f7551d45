"""Checks that a moment leaf's quartic form W = sum g_k (x^H S_k x + sum P_kl g_l) is negative for all x but zero.

The matrices are exact at first. They are then cut to `_BITS` bits, and what that can change is subtracted at the end.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ...._errors import InputError
from .exact import CertificateError, ExactChannels, IntVector, integers
from .form.nodes import MomentLeaf
from .matrices import Complex, Integers, complex_product, product, shifted

MAX_UNKNOWNS, MAX_BITS, MAX_COMPARISONS = 128, 4096, 256

_BITS = 50
_PANEL = 64


def sides_of(numbers: list[float], channels: ExactChannels, earlier: int) -> list[list[float]]:
    """Return the comparisons of a split's two children."""
    if len(numbers) != 4 * channels.antennas:
        raise CertificateError(f"its vectors must have {channels.antennas} entries")
    if earlier >= MAX_COMPARISONS:
        raise InputError(f"the tree is too deep to check: more than {MAX_COMPARISONS} comparisons are on one path")
    return [numbers, numbers[len(numbers) // 2 :] + numbers[: len(numbers) // 2]]


def check_moment_leaf(
    leaf: MomentLeaf,
    comparisons: Sequence[Sequence[float]],
    channels: ExactChannels,
    targets: Sequence[Fraction],
    bound: Fraction,
    rows: list[list[int]] | None = None,
) -> None:
    """Check that no x but 0 has every g_k(x) >= 0. Each comparison is u and then v. Users may have several rows."""
    if leaf.power < bound:
        raise CertificateError("its multipliers do not prove the lower bound: its power is less")
    order, count = channels.antennas, len(targets) + len(comparisons)
    if len(leaf.factors) != count or any(len(factor) != order * (order + 1) for factor in leaf.factors):
        raise CertificateError(f"it needs {count} factors of order {order}, one for each user and comparison")
    if min(leaf.pairs) < 0:
        raise CertificateError("it has a negative multiplier")
    needs = [target / Fraction(leaf.power) for target in targets]
    forms, unit = _forms(comparisons, channels, needs, rows or [[user] for user in range(len(needs))])
    weights = _weights(leaf, forms, unit, order)
    if rows:  # which have their own lengths, so each product's two factors are brought to one size
        sizes = np.array([[Complex(*form).bits()] for form in zip(*forms, strict=True)], object)
        forms = Complex(*(part << sizes.max() - sizes for part in forms))
        weights = Complex(*(part << sizes - sizes.min() for part in weights))
    if order > MAX_UNKNOWNS or max(forms.bits(), weights.bits()) > MAX_BITS:
        raise InputError(f"a moment leaf is too large to check: {order} unknowns at {weights.bits():,} bits")
    # Cutting moves each part of an entry by under 1, so a product of two by under 4 (2^BITS + 1) in modulus.
    error = 4 * count * 4 * ((1 << _BITS) + 1)
    if not _is_positive_definite(_negated_form(_cut(forms), _cut(weights), order), error):
        raise CertificateError("its multipliers do not prove the lower bound")


def _square(row: IntVector) -> Complex:
    a, b = Complex.of(row)
    return Complex((np.outer(a, a) + np.outer(b, b)).ravel(), (np.outer(a, b) - np.outer(b, a)).ravel())


def _forms(
    comparisons: Sequence[Sequence[float]], channels: ExactChannels, needs: list[Fraction], rows: list[list[int]]
) -> tuple[Complex, int]:
    """Return the G_k times 2^unit, a row each. The users' needs are rounded down, which keeps every g_k >= 0."""
    order = channels.antennas
    scale = max([channels.scale, 64, *(integers(numbers)[1] for numbers in comparisons)])
    identity, forms = np.eye(order, dtype=int).astype(object).ravel(), []
    for own, need in zip(rows, needs, strict=True):
        pairs = (zip(*channels.parts(row), strict=True) for row in own)
        squares = [_square([part << scale - channels.scale for pair in row for part in pair]) for row in pairs]
        square = Complex(*map(np.add.reduce, zip(*squares, strict=True)))
        forms.append((square.real - identity * ((need.numerator << 2 * scale) // need.denominator), square.imag))
    for numbers in comparisons:
        row = integers(numbers, scale)[0]
        larger, smaller = _square(row[: 2 * order]), _square(row[2 * order :])
        forms.append((larger.real - smaller.real, larger.imag - smaller.imag))
    return Complex(*map(np.array, zip(*forms, strict=True))), 2 * scale


def _weights(leaf: MomentLeaf, forms: Complex, unit: int, order: int) -> Complex:
    """Return the S_k + sum_l P_kl G_l, a row each, times a power of two."""
    count = len(leaf.factors)
    entries, scale = integers([number for factor in leaf.factors for number in factor])
    pairs, pair_scale = integers(leaf.pairs, 2 * scale)
    triangles, (i, j) = Complex.of(np.array(entries, object).reshape(count, -1)), np.tril_indices(order)
    squares = []
    for real, imag in zip(*triangles, strict=True):
        factor = Complex(*np.zeros((2, order, order), object))
        factor.real[i, j], factor.imag[i, j] = real, imag
        squares.append(complex_product(factor, factor.adjoint()))
    shift = unit + pair_scale - 2 * scale
    matrices = (np.array(part).reshape(count, -1) << shift for part in zip(*squares, strict=True))
    multipliers = np.array(pairs, object).reshape(count, count)
    return Complex(*(own + product(multipliers, form) for own, form in zip(matrices, forms, strict=True)))


def _cut(matrices: Complex) -> Complex:
    return Complex(*(shifted(part, _BITS - matrices.bits()) for part in matrices))


def _negated_form(forms: Complex, weights: Complex, order: int) -> Complex:
    """Return the upper triangle of -4 W, on the monomials x_i x_a with i <= a, each doubled if i < a.

    Its entry for (i, a) and (j, b) is the sum of -G_k[i, j] S_k[a, b] over k, and over both swaps within the pairs.
    """
    shape, size = (-1, order, order), order * (order + 1) // 2
    left = Complex(*(np.vstack(parts).reshape(shape) for parts in zip(forms, weights, strict=True)))
    right = Complex(*(np.vstack(parts).reshape(shape) for parts in zip(weights, forms, strict=True)))
    out, first = Complex(*np.zeros((2, size, size), object)), 0
    for i in range(order):
        count = order - i
        by_j = Complex(*(part[:, i, i:].T for part in left))
        by_a_and_b = Complex(*(part[:, i:, i:].reshape(len(part), -1) for part in right))
        j, b = np.triu_indices(count)
        for target, part in zip(out, complex_product(by_j, by_a_and_b), strict=True):
            cube = part.reshape(count, count, count)
            target[first : first + count, first:] = -(cube[j, :, b] + cube[b, :, j]).T
        first += count
    return out


def _is_positive_definite(upper: Complex, error: int) -> bool:
    """Say whether every Hermitian matrix whose entries are within `error` of these is positive definite.

    Floating point only suggests a factor R. The proof is that M - R^H R, in integers, is diagonally dominant.
    """
    size, places = len(upper.real), upper.bits() - 2 * _BITS
    cut = Complex(*(np.triu(shifted(part, -places)) for part in upper))
    error = int(shifted(np.array([error], object), -places)[0]) + 3
    factor = _suggested_factor(cut, size * (error + (64 << _BITS)))
    if factor is None:
        return False
    room = np.full(size, -size * error, object)
    for first in range(0, size, _PANEL):
        last = min(first + _PANEL, size)
        columns = Complex(*(part[:last, first:last] for part in factor))
        known = complex_product(columns.adjoint(), Complex(*(part[:last, first:] for part in factor)))
        real, imag = (whole[first:last, first:] - part for whole, part in zip(cut, known, strict=True))
        beside: Integers = np.triu(abs(real) + abs(imag), 1)
        room[first:last] += real.diagonal() - beside.sum(axis=1)
        room[first:] -= beside.sum(axis=0)
    return bool(room.min() > 0)


def _suggested_factor(upper: Complex, margin: int) -> Complex | None:
    matrix = upper.real.astype(float) + 1j * upper.imag.astype(float)
    try:
        factor = np.linalg.cholesky(matrix.conj().T - float(margin) * np.eye(len(matrix))).conj().T
    except np.linalg.LinAlgError:
        return None
    return Complex(*(np.round(part).astype(np.int64).astype(object) for part in (factor.real, factor.imag)))
