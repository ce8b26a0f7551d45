"""Limits, Ctrl-C, history, threads, and the result itself."""

import _thread
import dataclasses
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from instances import assert_solved, assert_sound, only_bound
from threadpoolctl import threadpool_info, threadpool_limits

import beamcast
from beamcast._methods import METHODS
from beamcast._solver.dive import state
from beamcast._solver.search import driver
from beamcast._solver.search.run import Run

MEDIUM = beamcast.rayleigh(8, 30, 0)
HOPELESS = beamcast.rayleigh(14, 90, 0)


@pytest.fixture(scope="module")
def optimum():
    return beamcast.solve(MEDIUM, gap=1e-9).power


@pytest.mark.parametrize(("method", "threads"), [("global", 1), ("global", 3), ("acr-bb", 1)])
@pytest.mark.parametrize("limit", [1, 2, 7, 100, 5000])
def test_node_limit(limit, method, threads, optimum):
    result = beamcast.solve(MEDIUM, node_limit=limit, method=method, threads=threads)
    assert_sound(MEDIUM, result, optimum)
    assert result.status == "node_limit"
    assert 1 <= result.nodes <= limit


@pytest.mark.slow
def test_one_node_gives_the_relaxations_bound_and_more_nodes_raise_it():
    bounds = [beamcast.solve(HOPELESS, node_limit=limit).lower_bound for limit in (1, 1000, 20_000)]
    assert bounds[0] == pytest.approx(beamcast.solve(HOPELESS, method="sdr").lower_bound, rel=5e-3)
    assert bounds[0] < bounds[1] < bounds[2]


@pytest.mark.parametrize("method", METHODS)
def test_no_time_at_all_still_gives_an_answer(method, optimum):
    result = beamcast.solve(MEDIUM, method=method, time_limit=1e-9)
    assert_sound(MEDIUM, result, optimum)
    assert result.status in ("time_limit", "feasible")


@pytest.mark.parametrize(("method", "threads"), [("global", 1), ("global", 2), ("acr-bb", 1)])
def test_time_limit(method, threads):
    result = beamcast.solve(HOPELESS, method=method, threads=threads, time_limit=0.2)
    assert_sound(HOPELESS, result)
    assert result.status == "time_limit"


@pytest.mark.parametrize("function", [beamcast.solve, beamcast.max_min])
@pytest.mark.parametrize(("method", "threads"), [("global", 1), ("global", 2), ("acr-bb", 1)])
def test_ctrl_c_carries_the_best_answer(function, method, threads):
    seen = []

    def interrupt(progress):
        seen.append(progress)
        _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt) as caught:
        function(HOPELESS, method=method, threads=threads, progress=interrupt)
    result = caught.value.result
    assert result.status == "interrupted"
    assert 0 < result.gap <= seen[0].gap * (1 + 1e-9)
    if function is beamcast.solve:
        assert_sound(HOPELESS, result)


@pytest.mark.slow
def test_the_bound_rises_with_hundreds_of_users_too():
    H = beamcast.rayleigh(12, 600, 0)
    root, later = (beamcast.solve(H, node_limit=limit).lower_bound for limit in (1, 5000))
    assert later > 1.01 * root


@pytest.mark.slow
def test_ctrl_c_at_any_call_leaves_a_valid_bracket(tmp_path):
    """Raise KeyboardInterrupt at the n-th function call inside the search, for every n."""
    H = beamcast.rayleigh(5, 12, 0)
    best, countdown, interrupted = beamcast.solve(H, gap=1e-9).power, 0, 0

    def trace(frame, event, _):
        nonlocal countdown
        path = Path(frame.f_code.co_filename)
        if path.parent.name in ("search", "schedule", "dive") and path.stem not in ("run", "reporting"):
            countdown -= 1
            if countdown == 0:
                raise KeyboardInterrupt

    for n in range(1, 200):
        countdown, previous = n, sys.gettrace()
        sys.settrace(trace)
        try:
            result = beamcast.solve(H, gap=0.05, certificate=tmp_path / "proof.json" if n % 10 == 0 else None)
        except beamcast.Interrupted as stop:
            result, interrupted = stop.result, interrupted + 1
        finally:
            sys.settrace(previous)
        assert_sound(H, result, best)
        if n % 10 == 0:
            assert beamcast.verify(tmp_path / "proof.json").lower_bound == result.lower_bound
    assert interrupted > 50


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), beamcast.InputError("the disk is full")])
def test_the_answer_outlives_a_certificate_that_is_not_written(fault, tmp_path, monkeypatch):
    def fail(*_):
        raise fault

    monkeypatch.setattr("beamcast._formats.certificates.writer.encoded", fail)
    with pytest.raises(type(fault)) as caught:
        beamcast.solve([[1, 0], [0, 2]], certificate=tmp_path / "proof.json")
    assert caught.value.result.power == pytest.approx(1.25)
    assert not list(tmp_path.iterdir())


def test_a_proof_that_outgrows_its_memory_stops_the_search_and_still_holds(tmp_path, monkeypatch):
    monkeypatch.setattr("beamcast._solver.schedule.policy.MOST_LOG_BYTES", 1e5)
    result = beamcast.solve(MEDIUM, certificate=tmp_path / "proof.json")
    assert result.status == "node_limit"
    assert beamcast.verify(tmp_path / "proof.json").lower_bound == result.lower_bound


def test_an_error_in_the_progress_function_stops_the_threads():
    """The fixture `no_search_outlives_its_test` fails this if one goes on."""
    with pytest.raises(ZeroDivisionError):
        beamcast.solve(HOPELESS, threads=2, progress=lambda _: 1 / 0)


@pytest.mark.parametrize("threads", [1, 2])
def test_history_closes_in_on_the_optimum(threads, optimum):
    result = assert_solved(MEDIUM, optimum, gap=1e-4, history=True, threads=threads)
    history = result.history
    assert len(history.lower) > 10
    for rising in (history.iteration, history.seconds, history.lower, -history.upper):
        assert np.all(np.diff(rising) >= 0)
    assert (history.lower[-1], history.upper[-1]) == (result.lower_bound, result.power)


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_find_the_same_optimum(threads, optimum):
    assert_solved(MEDIUM, optimum, threads=threads)


def test_one_thread_repeats_itself_from_the_callers_own_threads_too():
    draws = [MEDIUM, beamcast.rayleigh(12, 16, 1), beamcast.rayleigh(3, 9, 2)] * 2
    with ThreadPoolExecutor(4) as pool:
        for together, alone in zip(list(pool.map(beamcast.solve, draws)), map(beamcast.solve, draws), strict=True):
            assert np.array_equal(together.w, alone.w)
            assert (together.lower_bound, together.nodes) == (alone.lower_bound, alone.nodes)


def test_a_call_does_not_depend_on_the_calls_before_it():
    draws = [(beamcast.rayleigh(5, 12, seed), 10.0**-seed) for seed in range(1, 7)]
    in_a_row = [beamcast.solve(H, gap=gap, seed=seed) for seed, (H, gap) in enumerate(draws)]
    for seed, (H, gap) in enumerate(draws):
        beamcast.solve([[1.0]])  # another shape, so that the next workspace is new
        fresh = beamcast.solve(H, gap=gap, seed=seed)
        assert np.array_equal(fresh.w, in_a_row[seed].w)
        assert (fresh.lower_bound, fresh.nodes) == (in_a_row[seed].lower_bound, in_a_row[seed].nodes)


@pytest.mark.slow
def test_a_full_open_list_still_leads_to_the_optimum(monkeypatch, optimum):
    usual = driver._budgets
    monkeypatch.setattr(driver, "_budgets", lambda run: usual(run)._replace(room=3000, dive_work=1e5))
    assert_solved(MEDIUM, optimum)
    assert_sound(MEDIUM, beamcast.solve(MEDIUM, node_limit=3000), optimum)
    with only_bound("sdp"):
        early, late = (beamcast.solve(HOPELESS, node_limit=limit).lower_bound for limit in (1000, 5000))
    assert late > 1.01 * early


@pytest.mark.parametrize("depth", [1, 3])
def test_a_tree_deeper_than_the_workspace(depth, monkeypatch):
    H = beamcast.rayleigh(4, 24, 0)
    optimum = beamcast.solve(H, gap=1e-9).power
    monkeypatch.setattr(state, "_MOST_DEPTH", depth)
    monkeypatch.setattr("beamcast._solver.search.reuse.MOST_ENTRIES", 0)
    beamcast.solve([[1.0]])  # another shape, so that the next workspace is new
    assert_solved(H, optimum)


def test_the_result_is_frozen_picklable_brief_and_silent(capfd):
    result = beamcast.solve(beamcast.rayleigh(4, 16, 0), history=True)
    assert capfd.readouterr() == ("", "")
    assert len(repr(result)) < 120
    copy = pickle.loads(pickle.dumps(beamcast.Interrupted(result))).result
    assert np.array_equal(copy.w, result.w)
    assert copy.status is beamcast.Status.OPTIMAL
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.power = 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: beamcast.solve(beamcast.rayleigh(256, 8, 0)),
        lambda: beamcast.max_min(beamcast.rayleigh(4, 8, 0), method="sdr"),
        lambda: beamcast.solve_batch([beamcast.rayleigh(4, 8, 0)], method="sdr", threads=2),
        lambda: beamcast.admit(beamcast.rayleigh(4, 8, 0), 1.0),
        lambda: beamcast.phase_only(beamcast.rayleigh(4, 8, 0), method="local"),
        lambda: beamcast.multibeam(beamcast.rayleigh(4, 8, 0)),
    ],
)
def test_blas_keeps_to_one_thread_and_gets_its_own_back(call, monkeypatch):
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    seen, shift = set(), Run.shift_clock
    monkeypatch.setattr(Run, "shift_clock", lambda run, seconds: seen.update(counts()) or shift(run, seconds))
    with threadpool_limits(2):
        if counts() != {2}:
            pytest.skip("this BLAS has no threads to set")
        call()
        assert (seen, counts()) == ({1}, {2})
