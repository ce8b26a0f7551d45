"""Both eliminations against Gaussian elimination in Fractions."""

import random
from collections import Counter

import pytest
from certificates.building import real_form, schur_complement

from beamcast._formats.certificates.checker.definite import Verdict, decide, exactly, in_fixed_point


def near_the_edge(rng, order, bits, nudge):
    """B B^H for a B of nearly full rank, with up to `nudge` added to or taken from the diagonal, badly scaled."""
    rank = max(0, order - rng.randrange(3))
    B = [
        [(rng.randint(-(2**bits), 2**bits), rng.randint(-(2**bits), 2**bits)) for _ in range(rank)]
        for _ in range(order)
    ]
    scales = [rng.choice([1, 3, 2**40, 7**90]) for _ in range(order)]
    matrix = []
    for i in range(order):
        matrix.append([])
        for j in range(order):
            re = sum(a * c + b * d for (a, b), (c, d) in zip(B[i], B[j], strict=True))
            im = sum(b * c - a * d for (a, b), (c, d) in zip(B[i], B[j], strict=True))
            re += rng.randint(-nudge, nudge) if i == j else 0
            matrix[i].append((re * scales[i] * scales[j], im * scales[i] * scales[j]))
    return matrix


def triangle(matrix):
    return [[part for entry in row[: i + 1] for part in entry] for i, row in enumerate(matrix)]


def truth(matrix):
    rest = schur_complement(real_form(matrix), 2 * len(matrix) - 2)
    if rest is None:
        return Verdict.NOT_DEFINITE
    return Verdict.HOLDS if rest[0][0] >= 0 else Verdict.CORNER_TOO_SMALL


@pytest.mark.parametrize(("bits", "nudge"), [(1, 1), (3, 0), (50, 1), (64, 1), (200, 1)])
def test_the_decision_is_that_of_fractions(bits, nudge):
    rng, seen = random.Random(bits), set()
    for _ in range(100):
        matrix = near_the_edge(rng, rng.randint(1, 5), bits, nudge)
        expected = truth(matrix)
        assert exactly(triangle(matrix)) is expected
        assert decide(triangle(matrix)) is expected
        seen.add(expected)
    assert {Verdict.HOLDS, Verdict.NOT_DEFINITE} <= seen


@pytest.mark.parametrize("precision", [3, 5, 8])
def test_rounding_never_proves_a_false_matrix(precision):
    """With so few bits, rounding is as large as the margins, and any hole in the error bound would show."""
    rng, outcomes = random.Random(precision), Counter()
    for _ in range(1500):
        matrix = near_the_edge(rng, rng.randint(2, 4), 10, 2 ** rng.randint(0, 23))
        proved = in_fixed_point(triangle(matrix), precision) is Verdict.HOLDS
        outcomes[proved, exactly(triangle(matrix)) is Verdict.HOLDS] += 1
    assert outcomes[True, False] == 0
    assert outcomes[False, True] > 20
    assert outcomes[False, False] > 20


def test_fixed_point_alone_resolves_margins_of_a_hundred_bits():
    rng = random.Random(0)
    for _ in range(200):
        matrix = near_the_edge(rng, rng.randint(2, 6), 50, 1000)
        assert in_fixed_point(triangle(matrix)) is exactly(triangle(matrix))
