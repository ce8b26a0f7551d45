"""Options together, against enumeration over the calls that take one at a time."""

import math
from contextlib import suppress
from itertools import combinations

import numpy as np
import pytest
from combinations import Posed, random_problem
from hypothesis import given
from hypothesis import strategies as st
from instances import GEOMETRIC, drawn, only_bound, only_phase_bound, steering

import beamcast
from beamcast import Infeasible, InputError, rayleigh
from beamcast._frontends.reproduce.general_solvers import run_model
from benchmarks.models import General

H, G = rayleigh(5, 8, 0), rayleigh(5, 2, 1)
TINY = 1e-15  # a least SNR that is only rounding


def assert_agree(first, second):
    (lower, upper), (other_lower, other_upper) = first, second
    for low, high in [(lower, other_upper), (other_lower, upper)]:
        assert low <= high or low - high <= 1e-8 * abs(low) + TINY, (first, second)


def assert_closed(lower, upper, gap=1e-4):
    assert lower == upper or upper - lower <= 1.01 * gap * abs(lower) + TINY


def bracket_of(problem, **more):
    """The bracket, or None where the nulls or rounding leave nothing to solve."""
    try:
        return problem.bracket(**more)
    except InputError as error:
        assert "silence" in str(error) or "rounding decides" in str(error)
        return None


@pytest.mark.parametrize("first", range(0, 160, 10))
def test_the_optimum_is_that_of_enumeration_and_its_certificate_verifies(first, tmp_path):
    for problem in map(random_problem, range(first, first + 10)):
        if (found := bracket_of(problem)) is None:
            continue
        assert_closed(*found)
        assert_agree(found, problem.enumerated())
        assert_agree(found, certified := problem.bracket(certificate=tmp_path / "proof.json"))
        stated = {name: value for name, value in problem.options.items() if name != "power"}
        proved = np.array(beamcast.verify(tmp_path / "proof.json", problem.H, **stated).bracket)
        is_negated = problem.function != "solve" and certified[0] < math.inf
        assert (-proved[::-1] if is_negated else proved) == pytest.approx(certified, rel=1e-9, abs=TINY)
        for method in ("local", "greedy"):
            assert_agree(found, problem.bracket(method=method))


def loosened(problem):
    options = problem.options
    steps = {"serve": -1, "active_antennas": 1, "bits": 1}
    yield from (problem.changed(**{name: max(options[name] + by, 1)}) for name, by in steps.items() if name in options)
    yield from (
        problem.changed(**{name: options[name] * 1.5}) for name in ("power", "antenna_power") if name in options
    )
    if "protect" in options:
        yield problem.changed(interference=options["interference"] * 2 + 1e-6)
        yield problem.changed(protect=None, interference=None, protect_direct=None)


@given(st.integers(0, 2**32))
def test_loosening_a_constraint_never_makes_the_optimum_worse(seed):
    if (tight := bracket_of(problem := random_problem(seed))) is not None:
        for lower, _ in filter(None, map(bracket_of, loosened(problem))):
            assert lower <= tight[1] or lower - tight[1] <= 1e-8 * abs(lower) + TINY


@pytest.mark.parametrize("bound", ["qp", "sdp"])
@pytest.mark.parametrize("model", GEOMETRIC)
def test_each_bound_proves_them_on_channels_with_geometry(model, bound):
    for seed in range(8):
        problem = random_problem(seed, 6, 7, lambda _, users, antennas: drawn(model, antennas, users, seed))  # noqa: B023
        forced = only_phase_bound("hull" if "bits" in problem.options else bound)
        with forced if problem.function == "phase_only" else only_bound(bound):
            found = bracket_of(problem, gap=1e-2, node_limit=50_000)
        if found is not None:
            assert_agree(found, problem.bracket(gap=1e-3))


@pytest.mark.parametrize("interference", [0, 0.5, 8])
@pytest.mark.parametrize("serve", [3, 4])
def test_the_hull_bound_agrees_with_the_qp(serve, interference, tmp_path):
    options = {"serve": serve, "protect": rayleigh(12, 1, 1), "protect_direct": 0.5j, "interference": interference}
    problem, brackets = Posed("phase_only", rayleigh(12, 4, 0), options), []
    for bound in ("hull", "qp"):
        with only_phase_bound(bound):
            brackets.append(problem.bracket(gap=1e-2, certificate=tmp_path / "proof.json"))
        assert beamcast.verify(tmp_path / "proof.json").gap <= 1e-2
    assert_agree(*brackets)


def test_selection_among_sixteen_antennas_matches_the_best_of_all_subsets():
    channels, subsets = rayleigh(16, 6, 3), np.array(list(combinations(range(16), 3)))
    every = beamcast.solve_batch(channels[:, subsets].swapaxes(0, 1))
    result = beamcast.solve(channels, active_antennas=3)
    assert result.status == "optimal" and result.power == pytest.approx(every.power.min(), rel=1e-4)
    assert np.flatnonzero(result.w).tolist() == subsets[every.power.argmin()].tolist()


def test_a_null_over_a_range_of_angles_with_every_other_option():
    sector, others = steering(10, np.linspace(-30, 30, 6)), steering(10, [45, 48, 51])
    for interference in (0, 1e-6):
        options = {"protect": others, "interference": interference, "serve": 5}
        whole = Posed("solve", sector, options | {"active_antennas": 9}).bracket(gap=1e-3)
        parts = [
            Posed("solve", np.delete(sector, n, 1), options | {"protect": np.delete(others, n, 1)}).bracket(gap=1e-3)
            for n in range(10)
        ]
        assert_closed(*whole, gap=1e-3)
        assert_agree(whole, np.min(parts, axis=0))


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (Posed("solve", np.eye(3), {"active_antennas": 2}), "no 2 antennas can reach"),
        (Posed("max_min", np.eye(3), {"active_antennas": 1, "serve": 2}), "no 1 antenna can reach"),
        (Posed("solve", H, {"active_antennas": 2, "protect": G, "interference": 0}), "keep the nulls"),
        (Posed("solve", H, {"serve": 6, "antenna_power": 1e-3}), "must fall by"),
        (Posed("solve", H[:3], {"serve": 2, "protect": H[:2], "interference": 0}), "silence user 0, 1"),
        (Posed("phase_only", H, {"protect": G, "protect_direct": 50, "interference": 1}), "no phases keep"),
        (Posed("phase_only", H, {"protect": G, "interference": 0, "bits": 2, "serve": 4}), "no phases keep"),
    ],
)
def test_having_no_answer_is_proved(problem, cause, tmp_path):
    with pytest.raises(Infeasible, match=cause) as verdict:
        problem(certificate=tmp_path / "proof.json")
    assert verdict.value.proved and beamcast.verify(tmp_path / "proof.json").objective == "infeasible"
    with pytest.raises(Infeasible):
        problem(method="local")


def test_a_user_whom_a_null_silences_is_left_out_at_no_cost_in_accuracy():
    result = beamcast.solve(H, serve=7, protect=H[2], interference=0, gap=1e-8)
    assert result.status == "optimal" and 2 not in result.served
    assert result.power == pytest.approx(
        beamcast.solve(np.delete(H, 2, 0), protect=H[2], interference=0).power, rel=1e-4
    )


def test_a_user_whose_channel_a_null_removes_exactly_is_left_out():
    result = beamcast.solve(np.diag([1, 2, 1, 0.5]), serve=2, protect=[0, 1, 0, 0], interference=0, gap=1e-8)
    assert (result.status, result.served.tolist(), result.power) == ("optimal", [0, 2], pytest.approx(2))


@pytest.mark.parametrize("users", [3, 10])
@pytest.mark.parametrize("seed", range(4))
def test_a_link_that_only_a_protected_receiver_has_is_branched_on(seed, users):
    limit = {"protect": rayleigh(6, 1, 9 + seed), "protect_direct": 1.4, "interference": 0.04}
    assert beamcast.phase_only(rayleigh(6, users, seed), **limit, node_limit=100_000).status == "optimal"


@pytest.mark.parametrize(
    ("function", "options", "objective"),
    [
        ("solve", {"serve": 3, "active_antennas": 2, "antenna_power": 2}, lambda result: result.power),
        ("admit", {"power": 0.8, "weights": [3, 1, 4, 2]}, lambda result: -result.weight),
        ("phase_only", {"serve": 3, "bits": 2}, lambda result: -result.min_snr),
    ],
)
def test_against_scip(function, options, objective):
    pytest.importorskip("pyscipopt")
    channels, options = rayleigh(3, 4, 0), options | {"protect": rayleigh(3, 1, 9), "interference": 0.5}
    outcome = run_model(General(function, channels, **options), "scip", 1e-4, 60)
    assert outcome.finished
    assert objective(getattr(beamcast, function)(channels, **options)) == pytest.approx(outcome.lower, rel=3e-4)


def test_weights_have_a_closed_form_on_orthogonal_channels():
    """That is a knapsack: each user costs its own power."""
    costs, weights = np.array([3, 4, 5, 9.0]), [30, 50, 60, 100]
    result = beamcast.admit(np.diag(costs**-0.5), 9.5, weights=weights)
    assert (result.served.tolist(), result.weight, result.upper_bound, result.gap) == ([1, 2], 110, 110, 0)
    assert beamcast.admit(np.eye(2), 9, weights=0).weight == 0
    assert beamcast.admit(H, 1, weights=0.1).weight == pytest.approx(0.1 * len(beamcast.admit(H, 1).served))


def test_local_is_within_a_percent_on_average():
    losses = []
    for problem in (
        random_problem(seed, 6, 10, lambda rng, m, n: rayleigh(n, m, rng.integers(99))) for seed in range(60)
    ):
        if (best := bracket_of(problem, gap=1e-3)) and TINY < abs(best[1]) < math.inf:
            losses.append(min((problem.bracket(method="local")[1] - best[1]) / abs(best[1]), 1))
    assert len(losses) > 40 and np.mean(losses) < 0.01


def test_greedy_drops_the_user_whose_absence_saves_most():
    channels, users = rayleigh(2, 7, 5), list(range(7))
    for serve in (6, 5, 4):
        users = min(combinations(users, serve), key=lambda some: beamcast.solve(channels[list(some)]).power)
        result = beamcast.solve(channels, serve=serve, method="greedy")
        assert (result.served.tolist(), result.status) == (list(users), "feasible")
        assert len(beamcast.admit(channels, result.power * 1.001, method="greedy").served) == serve


def test_no_search_gives_up_on_a_sector_that_cannot_explain_its_gap():
    for seed in range(20):
        options = {"serve": 4, "protect": rayleigh(8, 2, 999 + seed), "interference": [0.003, 0.05]}
        assert beamcast.solve(rayleigh(8, 7, seed), **options, node_limit=10_000).status == "optimal"


def test_greedy_goes_on_where_all_phases_silence_someone():
    assert beamcast.phase_only([[1, 1], [1, -1]], bits=1, serve=1, method="greedy").min_snr == pytest.approx(4)


@pytest.mark.parametrize("interference", [0, 0.05])
def test_several_beams_keep_clear_of_protected_receivers(interference):
    result = beamcast.multibeam(channels := rayleigh(5, 20, 0), None, protect=G, interference=interference)
    assert result.status == "optimal" and np.all((abs(channels @ result.w) ** 2).sum(axis=1) >= 1)
    assert np.all((abs(G @ result.w) ** 2).sum(axis=1) <= interference + 1e-18)
    relaxed = beamcast.solve(channels, method="sdr", protect=G, interference=interference)
    assert result.power == pytest.approx(relaxed.lower_bound, rel=2e-4)
    with pytest.raises(Infeasible, match="must fall"):
        beamcast.multibeam(channels, protect=channels[0], interference=0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: beamcast.phase_only(H, active_antennas=2), "phase_only does not go with active_antennas"),
        (lambda: beamcast.phase_only(H, antenna_power=2), "phase_only does not go with antenna_power"),
        (lambda: beamcast.multibeam(H, serve=2), "serve does not go with beams"),
        (lambda: beamcast.admit(H, 1, serve=2), "admit does not go with serve"),
        (lambda: beamcast.solve(H, weights=1), "weights needs admit"),
        (lambda: beamcast.phase_only(H, protect_direct=1), "protect_direct needs protect"),
        (lambda: beamcast.solve(H, protect=G, interference=1, protect_direct=1), "protect_direct needs phase_only"),
        (lambda: beamcast.solve(H, active_antennas=2, method="sdr"), "active_antennas needs the method global"),
        (lambda: beamcast.solve(H, active_antennas=0), "active_antennas must"),
        (lambda: beamcast.admit(H, 1, weights=-1), "weights must be real and at least 0"),
        (lambda: beamcast.admit(H, 1, weights=np.inf), "weights must each be"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("seed", range(12))
def test_the_first_served_user_receives_a_positive_number(seed):
    problem = random_problem(seed, 4, 6, lambda rng, m, n: rayleigh(n, m, seed)).changed(
        direct=None, protect_direct=None
    )
    with suppress(Infeasible):
        first, second = problem(), problem(seed=1, start=np.arange(1, 5) * 1j)
        width = np.pi / 2 ** problem.options["bits"] if "bits" in problem.options else 1e-12
        assert np.all(abs(np.angle((problem.H @ first.w)[first.served[:1]])) <= width)
        assert problem.function == "admit" or first.w == pytest.approx(second.w, abs=2e-3)


@pytest.mark.parametrize(
    "problem",
    [
        Posed("max_min", H, {}),
        Posed("max_min", H, {"serve": 6, "active_antennas": 3}),
        Posed("max_min", H, {"power": math.inf, "antenna_power": 0.2}),
        Posed("max_min", H, {"antenna_power": 0.25, "protect": G, "interference": [0, 0.01], "active_antennas": 4}),
        Posed("phase_only", H, {"direct": 0.3}),
        Posed("phase_only", H, {"bits": 2}),
        Posed("phase_only", H, {"serve": 6, "protect": G[:1], "interference": 0.3}),
        Posed("phase_only", H[:4], {"protect": G[:1], "interference": 0}),
    ],
)
def test_max_min_multipliers_are_the_slopes_by_each_noise(problem):
    result, steps = problem(gap=1e-7), np.exp(1e-3 * np.eye(len(problem.H)))
    slopes = [
        (problem(noise=1 / step, gap=1e-7).min_snr - problem(noise=step, gap=1e-7).min_snr) / 2e-3 for step in steps
    ]
    assert result.multipliers == pytest.approx(slopes, abs=0.01 * result.min_snr)
    assert result.multipliers.sum() == pytest.approx(result.min_snr)
