"""Time limits, Ctrl-C and memory on very large problems. Nothing here reads a clock."""

import _thread
import logging
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from instances import assert_sound

import beamcast
from beamcast import rayleigh
from beamcast._formats.checkpoints import decisions
from beamcast._jit import halting
from beamcast._solver import layout as users
from beamcast._solver.search.run import Run

CALLS = {
    "plain": lambda **options: beamcast.solve(rayleigh(12, 30), **options),
    "serve": lambda **options: beamcast.solve(rayleigh(8, 16), serve=14, **options),
    "limits": lambda **options: beamcast.max_min(rayleigh(8, 12), antenna_power=0.14, **options),
    "phases": lambda **options: beamcast.phase_only(rayleigh(20, 9), gap=1e-2, **options),
    "hull": lambda **options: beamcast.phase_only(rayleigh(60, 4), gap=1e-2, **options),
    "sdr": lambda **options: beamcast.solve(rayleigh(12, 30), method="sdr", **options),
    "beams": lambda **options: beamcast.multibeam(rayleigh(12, 30), **options),
}


def bracket(result):
    return (result.min_snr, result.upper_bound) if hasattr(result, "min_snr") else (result.lower_bound, result.power)


@pytest.mark.parametrize("calls", [0, 1, 2, 4])
@pytest.mark.parametrize("flags", [1, 2])
@pytest.mark.parametrize("name", CALLS)
def test_a_step_that_is_halted_leaves_a_valid_bracket(name, flags, calls, monkeypatch):
    low, high = bracket(CALLS[name](time_limit=0.3))
    count = iter(range(10**9))

    def raised(run):
        if next(count) >= calls:
            run.deadline = 0.0
        return 0 if run.deadline else flags

    monkeypatch.setattr(users, "_WATCHED_ENTRIES", 0)
    monkeypatch.setattr(Run, "_raised_flags", raised)
    lower, upper = bracket(CALLS[name](time_limit=0.3))
    assert next(count) > 0
    assert 0 <= lower <= high * (1 + 1e-9) and low <= upper * (1 + 1e-9)


def test_ctrl_c_raises_the_flags_of_a_step_that_would_never_end():
    flags = np.zeros(2, np.int64)

    def step():
        _thread.interrupt_main()
        while not flags.all():
            pass
        raise halting.Halted

    with pytest.raises(KeyboardInterrupt):
        halting.watched(step, flags, lambda: 0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: beamcast.max_min(rayleigh(3000, 4), antenna_power=1 / 3000), "at most 1,024.*phase_only"),
        (lambda: beamcast.solve(np.ones((2100, 2100)), serve=5), "at most 2,048"),
        (lambda: beamcast.solve(np.broadcast_to(1.0, (10**6, 10**5))), "too many"),
        (lambda: beamcast.phase_only(np.broadcast_to(1.0, (10**6, 10**5))), "too many"),
        (lambda: beamcast.solve(np.ones((1500, 6000)), time_limit=1), "raise time_limit"),
        (lambda: beamcast.admit(np.ones((10**6, 2)), 1, time_limit=1), "raise time_limit"),
    ],
)
def test_past_a_limit_of_size_it_refuses(call, cause):
    with pytest.raises(beamcast.InputError, match=cause):
        call()


def test_memory_that_runs_out_is_an_input_error(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(Run, "watch", fail)
    for call in CALLS.values():
        with pytest.raises(beamcast.InputError, match="memory"):
            call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: beamcast.solve(rayleigh(4, 20_000), serve=10_000, node_limit=3),
        lambda: beamcast.multibeam(rayleigh(100, 4500), beams=None, time_limit=1e-3),
    ],
)
def test_memory_does_not_grow_with_the_square_of_the_users(call):
    beamcast.solve(rayleigh(3, 5), serve=4), beamcast.multibeam(rayleigh(3, 5))
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.power > result.lower_bound > 0
    assert peak < 1.2e9  # mostly workspaces that are never touched


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize("is_reordered", [False, True])
def test_a_checkpoint_names_many_left_out_users_in_one_record(is_stored, is_reordered, tmp_path, monkeypatch):
    H, path = rayleigh(3, 20), tmp_path / "search.npz"
    monkeypatch.setattr(decisions, "_MOST_SPELT_OUT", 0)
    if is_stored:
        shutil.copy(Path(__file__).parents[1] / "samples" / "checkpoint-v3-serve.npz", path)
    else:
        beamcast.solve(H, serve=12, node_limit=30, checkpoint=path)
    with np.load(path) as archive:
        saved = dict(archive)
    assert b'"version": 3' in saved["header"].tobytes()
    if is_reordered:  # the two strongest users are in no such record
        saved["by_weakness"][-2:] = saved["by_weakness"][:-3:-1].copy()
        np.savez(path, **saved)
    result = beamcast.solve(H, serve=12, checkpoint=path)
    assert result.status == "optimal"
    assert_sound(H, result, beamcast.solve(H, serve=12, gap=1e-9).power)


def test_writing_a_large_certificate_is_announced(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("beamcast._formats.certificates.writer._MANY", 10)
    with caplog.at_level(logging.WARNING, "beamcast"):
        beamcast.solve(rayleigh(4, 30), certificate=tmp_path / "proof.json")
    assert "time limit does not cover" in caplog.text
