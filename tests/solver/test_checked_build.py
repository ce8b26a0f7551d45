"""The checked build: its bounds checks and its audit pass on the real solver, and each catches a planted fault."""

from contextlib import suppress

import numpy as np
import pytest
from combinations import random_problem
from instances import (
    FAMILIES,
    RELAXATIONS,
    assert_sound,
    moments_first,
    only_bound,
    only_phase_bound,
    planted_beamformer,
    some_limits,
)

import beamcast
from beamcast._jit import compiler as jit
from beamcast._jit.memory import Floats, Struct
from beamcast._jit.pointers import CHECKED
from beamcast._jit.simd import load, total
from beamcast._methods import METHODS
from beamcast._model import reductions
from beamcast._solver.bounds.qp import active_set
from beamcast._solver.dive import depth_first
from beamcast._solver.search import reuse
from beamcast._solver.search.audit import carrying

pytestmark = pytest.mark.skipif(not CHECKED, reason="needs BEAMCAST_CHECKED=1")

AROUND_THE_VECTOR_WIDTH = [(n, m) for n in (1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17) for m in (1, 2, 7, 8, 9, 15, 16, 17)]


class Reader(Struct):
    numbers: Floats
    position: int
    whole_vector: int


@jit.shared
def read(reader: Reader) -> int:
    moved = reader.numbers + reader.position
    return int(total(load(moved, 0)) if reader.whole_vector else moved[0])


@pytest.mark.parametrize(("whole_vector", "last"), [(0, 9), (1, 2)])
def test_an_access_is_checked_to_the_last_item(whole_vector, last):
    for position in (0, last):
        assert read(Reader(numbers=np.ones(10), position=position, whole_vector=whole_vector)) == 10 - last
    for position in (-1, last + 1):
        with pytest.raises(IndexError, match=r"kernel .*read"):
            read(Reader(numbers=10, position=position, whole_vector=whole_vector))


def test_an_array_that_is_too_short_is_caught_in_the_solver(monkeypatch):
    usual = active_set.new_sectors
    monkeypatch.setattr(active_set, "new_sectors", lambda users, entries: usual(users, 2))
    with pytest.raises(IndexError, match=r"kernel beamcast\._solver\.bounds\.sectors\.open_entry"):
        beamcast.solve(beamcast.rayleigh(4, 16, 0))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_stays_inside_its_arrays(method):
    for antennas, users in AROUND_THE_VECTOR_WIDTH:
        H = beamcast.rayleigh(antennas, users, 0)
        assert_sound(H, beamcast.solve(H, method=method, node_limit=300))


@pytest.mark.parametrize("bound", RELAXATIONS)
def test_every_bound_and_its_records_stay_inside_their_arrays(bound, tmp_path):
    for antennas, users in [*AROUND_THE_VECTOR_WIDTH, (2, 513), (3, 1031), (4, 129), (6, 200)]:
        H = beamcast.rayleigh(antennas, users, 1)
        with only_bound(bound):
            assert_sound(H, beamcast.solve(H, node_limit=60, certificate=tmp_path / "proof.json"))


def audited(H, bound, **options):
    w = beamcast.solve(H, gap=1e-8).w
    with only_bound(bound), carrying(w):
        return beamcast.solve(H, **options)


@pytest.mark.parametrize("bound", ["qp", "sdp"])
@pytest.mark.parametrize("family", FAMILIES)
def test_nothing_loses_the_optimum(family, bound):
    rng = np.random.default_rng(8)
    for _ in range(40):
        H = FAMILIES[family](rng, rng.integers(2, 13), rng.integers(2, 6))
        options = {"gap": 10 ** rng.uniform(-4, -0.5), "history": bool(rng.integers(2)), "threads": rng.integers(1, 3)}
        assert audited(H, bound, **options).status == "optimal"


@pytest.mark.parametrize("family", FAMILIES)
def test_the_moment_bound_does_not_lose_it_either(family):
    rng = np.random.default_rng(10)
    for _ in range(6):
        H = FAMILIES[family](rng, rng.integers(2, 20), rng.integers(2, 6))
        w = beamcast.solve(H, gap=1e-8).w
        with moments_first(), carrying(w):
            assert beamcast.solve(H, gap=1e-2).status == "optimal"


@pytest.mark.parametrize("bound", RELAXATIONS)
@pytest.mark.parametrize("family", FAMILIES)
def test_leaving_users_out_does_not_lose_it(family, bound):
    rng = np.random.default_rng(11)
    for _ in range(30):
        H = FAMILIES[family](rng, users := rng.integers(3, 19), rng.integers(2, 6))
        options = {"serve": rng.integers(1, users), "history": bool(rng.integers(2))}
        w = beamcast.solve(H, gap=1e-8, **options).w
        with only_bound(bound), carrying(w):
            assert beamcast.solve(H, gap=10 ** rng.uniform(-4, -0.5), **options).status == "optimal"


@pytest.mark.parametrize("bound", RELAXATIONS)
def test_leaving_users_out_stays_inside_the_arrays(bound, tmp_path):
    for antennas, users in [*(size for size in AROUND_THE_VECTOR_WIDTH if size[1] > 2), (2, 513), (6, 200)]:
        H = beamcast.rayleigh(antennas, users, 1)
        for serve in (1, users // 2, users - 1):
            with only_bound(bound):
                assert_sound(H, beamcast.solve(H, serve=serve, node_limit=60, certificate=tmp_path / "proof.json"))


@pytest.mark.parametrize("bound", RELAXATIONS)
def test_limits_lose_nothing_and_stay_inside_the_arrays(bound, tmp_path):
    rng = np.random.default_rng(12)
    for antennas, users in AROUND_THE_VECTOR_WIDTH:
        limits = some_limits(rng, H := beamcast.rayleigh(antennas, users, 2))
        for solver in (beamcast.solve, beamcast.max_min):
            with suppress(beamcast.Infeasible, beamcast.InputError):
                w = solver(H, method="local", **limits).w
                with only_bound(bound), carrying(w):
                    assert solver(H, node_limit=300, certificate=tmp_path / "proof.json", **limits).nodes <= 300


@pytest.mark.parametrize(
    ("bound", "bits"),
    [("qp", None), ("sdp", None), ("hull", None), ("hull", 1), ("hull", 2), ("hull", 5), ("reach", 1), ("reach", 3)],
)
def test_phases_lose_nothing_and_stay_inside_the_arrays(bound, bits, tmp_path):
    for elements, users in AROUND_THE_VECTOR_WIDTH:
        H, options = beamcast.rayleigh(elements, users, 3), {"direct": users % 2, "bits": bits}
        with only_phase_bound(bound):
            found = beamcast.phase_only(H, method="local", **options)
            with carrying(found.w):
                result = beamcast.phase_only(
                    H, node_limit=300, history=users > 8, certificate=tmp_path / "proof.json", **options
                )
        assert result.upper_bound >= found.min_snr


def test_nothing_loses_a_planted_optimum():
    rng = np.random.default_rng(9)
    for _ in range(60):
        antennas = rng.integers(2, 10)
        H, w = planted_beamformer(rng, antennas, rng.integers(2, 2 * antennas), rng.integers(0, 20))
        with carrying(w):
            assert beamcast.solve(H).status == "optimal"


def tampering_with_the_layout(change):
    usual = reuse.lay_out

    def lay_out(*args, **keywords):
        change(users := usual(*args, **keywords))
        return users

    return reuse, "lay_out", lay_out


def negative_rounding_margin(users):
    users.error = -2e-3


def conjugate_a_user(users):
    users.tiles.reshape(-1, 2, 8)[: users.antennas, 1, (users.anchor + 1) % 8] *= -1


def without_the_last_leftover(search, usual=depth_first.DepthFirst.remainder):
    left = usual(search)
    del left.open[-1:]
    return left


FAULTS = {
    "a bound prunes|a split loses": tampering_with_the_layout(negative_rounding_margin),
    "a cut loses": tampering_with_the_layout(conjugate_a_user),
    "handed back lose": (depth_first.DepthFirst, "remainder", without_the_last_leftover),
    "a reduction changes": (
        reductions,
        "spans",
        lambda rows: (rows[:, :-1].copy(), np.eye(4, 3, dtype=complex), 1e-15),
    ),
}


@pytest.mark.parametrize("message", FAULTS)
def test_the_audit_catches_a_planted_fault(message, monkeypatch):
    draws = [beamcast.rayleigh(4, 12, seed) for seed in range(10)]
    optima = [beamcast.solve(H, gap=1e-8).w for H in draws]
    monkeypatch.setattr(*FAULTS[message])
    with only_bound("qp"), pytest.raises(AssertionError, match=message):
        for H, w in zip(draws, optima, strict=True):
            with carrying(w):
                beamcast.solve(H, gap=0.05, history=True, node_limit=5000)


def test_without_the_audit_lost_nodes_go_unseen(monkeypatch):
    """This is why the audit is needed."""
    H = beamcast.rayleigh(4, 12, 0)
    optimum = beamcast.solve(H, gap=1e-8).power
    monkeypatch.setattr(*FAULTS["handed back lose"])
    with only_bound("qp"):
        assert_sound(H, beamcast.solve(H, gap=0.05, history=True), optimum)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_no_combination_loses_it(first):
    audits = 0
    for seed in range(first, first + 50):
        problem = random_problem(seed, 3 + seed % 4, 4 + seed % 7)
        with suppress(beamcast.Infeasible, beamcast.InputError):
            if problem.function in ("max_min", "phase_only") and (best := problem(gap=1e-7)).min_snr > 1e-9:
                with carrying(best.w):
                    audits += problem(gap=1e-2, history=seed % 3 == 0, node_limit=100_000).status == "optimal"
    assert audits > 10
