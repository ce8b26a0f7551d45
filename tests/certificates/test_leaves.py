"""A leaf proves just the bound that the formulas of docs/certificates.md give, worked out in Fractions."""

from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from certificates.building import real_form, schur_complement

from beamcast import CertificateError
from beamcast._formats.certificates.checker.exact import ExactChannels
from beamcast._formats.certificates.checker.form.nodes import Leaf
from beamcast._formats.certificates.checker.leaves import check_leaf
from beamcast._formats.certificates.checker.region import NodeRegion, Sector

SHAPES = [(1, 1), (1, 4), (2, 2), (3, 6), (4, 4), (5, 2), (7, 3)]


def root(value):
    with localcontext(prec=80):
        return Fraction((Decimal(value.numerator) / value.denominator).sqrt())


def exact_bound(H, targets, rays, multipliers):
    """The best L that the leaf proves, or None if Q is not positive definite."""
    rows = [[(Fraction(z.real), Fraction(z.imag)) for z in row] for row in H]
    antennas = range(H.shape[1])
    beta, v = 0, [[0, 0] for _ in antennas]
    for row, target, sector, numbers in zip(rows, targets, rays, multipliers, strict=True):
        (ax, ay, bx, by), (_, y_a, y_b, y_chord) = map(Fraction, sector), map(Fraction, numbers)
        mx, my = ax + bx, ay + by
        beta += y_chord * root(target) * min((mx * x + my * y) / root(x * x + y * y) for x, y in ((ax, ay), (bx, by)))
        of_re, of_im = -y_a * ay + y_b * by + y_chord * mx, y_a * ax - y_b * bx + y_chord * my
        for entry, (re, im) in zip(v, row, strict=True):  # the coefficients of Re w_n and Im w_n
            entry[0] += of_re * re + of_im * im
            entry[1] += of_im * re - of_re * im
    v = [part for entry in v for part in entry]
    mu = [Fraction(numbers[0]) for numbers in multipliers]
    if not any(mu):
        return beta**2 / sum(part**2 for part in v)

    def q(i, j):
        terms = [(m, *row[i], *row[j]) for m, row in zip(mu, rows, strict=True)]
        re = sum(m * (a * c + b * d) for m, a, b, c, d in terms)
        return (i == j) - re, -sum(m * (a * d - b * c) for m, a, b, c, d in terms)

    Q = real_form([[q(i, j) for j in antennas] for i in antennas])
    rest = schur_complement([[*row, part] for row, part in zip(Q, v, strict=True)] + [[*v, 0]], len(v))
    return rest and sum(m * target for m, target in zip(mu, targets, strict=True)) + beta + rest[0][0] / 4


def random_leaf(antennas, users, scale, least_eigenvalue, seed):
    """Users up to 100 dB apart, with mu scaled so that Q has this least eigenvalue; None gives no mu."""
    rng = np.random.default_rng([antennas, users, seed])
    gains = scale * 10 ** rng.uniform(0, 5, users)
    H = rng.normal(size=(users, 2 * antennas)).view(complex) * gains[:, None]
    if seed == 1:
        H[-1] = 2j * H[0]
    targets = [Fraction(s) * Fraction(n) for s, n in rng.uniform(0.1, 10, (users, 2))]
    angles = rng.uniform(0, 7, (users, 1)) + rng.uniform(0, 3, (users, 1)) * [0, 1]
    multipliers = rng.uniform(0.1, 1, (users, 4)) / (gains * scale)[:, None]
    multipliers[1:] *= rng.random((users - 1, 4)) < 0.7
    mu = multipliers[:, 0] / gains
    top = np.linalg.eigvalsh(H.conj().T * mu @ H)[-1]
    multipliers[:, 0] = 0 if least_eigenvalue is None else mu / top * (1 - least_eigenvalue)
    return H, targets, np.exp(1j * angles).view(float).tolist(), multipliers.tolist()


def check(H, targets, rays, multipliers, bound):
    sectors = [Sector(sector, target) for sector, target in zip(rays, targets, strict=True)]
    node = Leaf(list(range(len(H))), [number for row in multipliers for number in row])
    check_leaf(node, NodeRegion(ExactChannels(H.view(float).tolist()), targets, sectors), bound)


@pytest.fixture
def fixed_point_only(monkeypatch):
    monkeypatch.setattr("beamcast._formats.certificates.checker.definite._EXACT_WORK", 0)


@pytest.mark.usefixtures("fixed_point_only")
@pytest.mark.parametrize("least_eigenvalue", [None, 0.5, 1e-14])
@pytest.mark.parametrize(("antennas", "users"), SHAPES)
def test_a_leaf_proves_its_exact_value_and_no_more(antennas, users, least_eigenvalue):
    for seed, scale in enumerate([1e-12, 1.0, 1e6]):
        problem = random_leaf(antennas, users, scale, least_eigenvalue, seed)
        value = exact_bound(*problem)
        check(*problem, value - abs(value) / 10**18)
        with pytest.raises(CertificateError, match="do not prove"):
            check(*problem, value + abs(value) / 10**60)


@pytest.mark.parametrize(("antennas", "users"), SHAPES)
def test_a_barely_indefinite_matrix_proves_nothing(antennas, users):
    problem = random_leaf(antennas, users, 1e-7, -1e-14, seed=0)
    assert exact_bound(*problem) is None
    with pytest.raises(CertificateError, match="not positive definite"):
        check(*problem, Fraction(-(10**300)))


@pytest.mark.parametrize("seed", range(5))
def test_the_chord_is_rounded_down_by_less_than_a_hundred_bits(seed):
    rng = np.random.default_rng(seed)
    for target in (Fraction(1e-300) ** 2, Fraction(2), Fraction(1e300) ** 2):
        ax, ay, bx, by = map(Fraction, rng.uniform(0.1, 3, 4))
        sector = Sector([float(part) for part in (ax, ay, bx, by)], target)
        square = target * min(((ax + bx) * x + (ay + by) * y) ** 2 / (x * x + y * y) for x, y in ((ax, ay), (bx, by)))
        assert square * (1 - Fraction(1, 2**100)) < Fraction(sector.chord, 2**sector.chord_scale) ** 2 <= square


def test_a_chord_that_would_cut_off_part_of_its_sector_is_refused():
    """Here m = (-2, 1) makes an obtuse angle with a, so m.c has no lower bound in the sector."""
    with pytest.raises(CertificateError, match="not a valid cut"):
        check(np.array([[1 + 0j]]), [Fraction(1)], [[1.0, 0.0, -3.0, 1.0]], [[0.5, 0.0, 0.0, 1e-9]], Fraction(1, 10))
