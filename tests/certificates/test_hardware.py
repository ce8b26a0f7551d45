"""Certificates for limits and for phase-only weights: the solver's own verify, and no altered one does."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from certificates.building import signed
from instances import FAMILIES, RELAXATIONS, gaussian, only_bound, only_phase_bound, some_limits

import beamcast
from beamcast._formats.certificates.checker import phases

H, G = beamcast.rayleigh(4, 8, 0), beamcast.rayleigh(4, 2, 1)
SURFACE = beamcast.rayleigh(6, 3, 0)


@pytest.mark.parametrize("family", FAMILIES)
def test_proofs_with_limits_verify(family, tmp_path):
    rng, path = np.random.default_rng(4), tmp_path / "proof.json"
    for _ in range(16):
        H = FAMILIES[family](rng, rng.integers(1, 7), rng.integers(2, 10)) * 1e-7
        limits, options = (
            some_limits(rng, H),
            {"gap": 1e-2, "node_limit": rng.choice([3, 30, 3000]), "certificate": path},
        )
        with only_bound(rng.choice([*RELAXATIONS]) if "antenna_power" in limits else "qp"):
            try:
                result = beamcast.solve(H, **limits, **options)
            except beamcast.Infeasible as verdict:
                assert not verdict.proved or beamcast.verify(path, H, **limits).upper_bound < 1
                continue
            assert beamcast.verify(path, H, **limits).gap == pytest.approx(result.gap, rel=1e-6, abs=1e-12)
            result = beamcast.max_min(H, result.power * rng.uniform(0.3, 3), **limits, **options)
        assert beamcast.verify(path, H, **limits).upper_bound == result.upper_bound


@pytest.mark.parametrize("family", FAMILIES)
def test_proofs_for_phases_verify(family, tmp_path):
    rng, path = np.random.default_rng(5), tmp_path / "proof.json"
    for bound in ["qp", "sdp", "hull", "hull", "hull", "reach"] * 3:
        H = FAMILIES[family](rng, users := rng.integers(1, 5), rng.integers(1, 7)) * 1e-7
        bits = None if bound in RELAXATIONS else rng.choice([1, 2, 3, 5, None][: 4 + (bound == "hull")])
        terms = {"direct": gaussian(rng, users) * 1e-7 if rng.integers(2) else None, "bits": bits}
        with only_phase_bound(bound):
            result = beamcast.phase_only(H, gap=1e-2, node_limit=rng.choice([1, 20, 5000]), certificate=path, **terms)
        lower, upper = beamcast.verify(path, H, **terms).bracket
        assert (lower, upper) == (pytest.approx(result.min_snr, rel=1e-6, abs=1e-9 * upper), result.upper_bound)


def test_the_checkers_roots_of_one_are_as_near_as_it_says():
    for count in (2, 4, 8, 2**16):
        x, y = phases.roots_of_one(count)[-1]
        cosine, sine = phases.roots_of_one(count)[1]
        assert abs(x - cosine) + abs(y + sine) < 2 ** (phases.BITS - 90)
        assert math.atan2(sine, cosine) == pytest.approx(math.tau / count, rel=1e-15)


def scaled(key, factor):
    return lambda document: {key: (np.array(document[key]) * factor).tolist()}


def better_bound(document):
    return scaled("lower_bound", 1.03)(document) | (
        scaled("upper_bound", 1 / 1.029)(document) if "upper_bound" in document else {}
    )


def with_root(change):
    return lambda document: {"tree": [change(document["tree"][0]), *document["tree"][1:]]}


def narrower(split):
    first, second = split["sectors"]
    return split | {"sectors": [[first[0], 0.99 * first[1], *first[2:]], second]}


def shifted_levels(document):
    split = next(node for node in document["tree"][1:] if "levels" in node)
    split["levels"][0] += 1
    return {}


def solved_with(bound, solver, *arguments, **options):
    def write(path):
        with (only_phase_bound if solver is beamcast.phase_only else only_bound)(bound):
            try:
                solver(*arguments, gap=1e-3, certificate=path, **options)
            except beamcast.Infeasible as verdict:
                assert verdict.proved

    return write


POWER = solved_with("qp", beamcast.solve, H, antenna_power=0.5, protect=G, interference=[0.2, 9])
NULL = solved_with("sdp", beamcast.solve, H, protect=G[:1], interference=0)
STRONGEST = solved_with("sdp", beamcast.max_min, H, math.inf, antenna_power=1)
INFEASIBLE = solved_with("qp", beamcast.solve, H, antenna_power=0.1)
LEVELS = solved_with("reach", beamcast.phase_only, SURFACE, 1, bits=2)
HULL = solved_with("hull", beamcast.phase_only, SURFACE, bits=2)
CASES = {
    "looser protection": (POWER, scaled("interference", 1.5), "do not prove"),
    "tighter protection": (POWER, scaled("interference", 0.01), "exceeds the limit of receiver 12"),
    "no null": (NULL, lambda _: {"interference": [1e-3]}, "do not prove"),
    "another null": (NULL, lambda document: {"protect": [document["protect"][0][::-1]]}, "exceeds the limit"),
    "stronger antennas": (STRONGEST, scaled("antenna_power", 1.05), "do not prove"),
    "feasible after all": (INFEASIBLE, lambda _: {"antenna_power": [1.0] * 4, "power": 4.0}, "not above the budget"),
    "infeasible by more": (INFEASIBLE, better_bound, "do not prove"),
    "off the levels": (LEVELS, lambda document: {"w": [[0.6, 0.8], *document["w"][1:]]}, "not an allowed phase"),
    "amplified": (solved_with("hull", beamcast.phase_only, SURFACE), scaled("w", 1 + 1e-12), "not an allowed phase"),
    "more levels": (LEVELS, lambda _: {"bits": 3}, "do not rise from one end"),
    "a level left out": (LEVELS, shifted_levels, "do not rise from one end"),
    "less than a turn": (HULL, with_root(narrower), "do not span the angle"),
    "a stronger link": (LEVELS, scaled("direct", 1.2), "do not prove|misses"),
    **{
        f"a better bound than the {bound}'s": (
            solved_with(bound, beamcast.phase_only, SURFACE, bits=bits),
            better_bound,
            "do not prove",
        )
        for bound, bits in [("qp", None), ("sdp", None), ("hull", None), ("reach", 2)]
    },
}


@pytest.mark.parametrize("case", CASES)
def test_an_altered_certificate_is_rejected(case, tmp_path):
    (write, change, reason), path = CASES[case], tmp_path / "proof.json"
    write(path)
    assert beamcast.verify(path).terms
    document = json.loads(path.read_text())
    path.write_text(json.dumps(signed(document | change(document))))
    with pytest.raises(beamcast.CertificateError, match=reason):
        beamcast.verify(path)


@pytest.mark.parametrize(
    ("write", "change", "reason"),
    [
        (POWER, {"interference": [1]}, "does not fit"),
        (POWER, {"antenna_power": [-1, 1, 1, 1]}, "negative"),
        (POWER, {"bits": 1}, "belongs to phase-only"),
        (POWER, {"tree": [{"reach": 0}]}, "belong to phase-only"),
        (LEVELS, {"bits": 17}, "expected"),
        (LEVELS, {"power": 2}, "must be 1"),
        (LEVELS, {"tree": [{"user": 10, "levels": [0, 1]}]}, "names user 10"),
        (LEVELS, {"version": 1}, "anchor"),
        (INFEASIBLE, {"w": [[1, 0]] * 4}, "belongs to a feasible"),
    ],
)
def test_a_malformed_one_is_named(write, change, reason, tmp_path):
    write(path := tmp_path / "proof.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(beamcast.InputError, match=reason):
        beamcast.verify(path)


def test_terms_are_compared_if_they_are_given(tmp_path):
    POWER(path := tmp_path / "proof.json")
    for other in ({"antenna_power": 0.6}, {"protect": G.conj()}, {"interference": 0.2}, {"bits": 1}, {"direct": 1}):
        with pytest.raises(beamcast.CertificateError, match="another problem"):
            beamcast.verify(path, **other)


@pytest.mark.parametrize("name", ["limits", "infeasible", "levels", "phases"])
def test_the_stored_samples_verify(name):
    assert beamcast.verify(Path(__file__).parents[1] / "samples" / f"certificate-v2-{name}.json.gz").gap <= 0.05
