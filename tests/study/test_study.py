import dataclasses
import os
import pickle
import random
import sys
import threading
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import threadpoolctl

import beamcast
from beamcast import InputError, rayleigh, study
from beamcast._model.channels import named_model


def timeless(found):
    return [dataclasses.replace(row, seconds=None) for row in found.rows]


def summed(H):
    return H.conj().sum(axis=0)


def test_rows_measure_against_a_known_optimum():
    """Orthogonal users need 1 / |h_k|^2 each, and equal weights need the weakest user's for all."""
    found = study(channels=np.diag([1, 2j]), methods={"equal": lambda H: [5, 5], "exact": "global"}, workers=0)
    equal, exact = found.rows
    assert (equal.method, equal.status, equal.proved, equal.hit) == ("equal", "feasible", True, False)
    assert (equal.power, equal.optimum, equal.gap) == pytest.approx((2, 1.25, 0.6), rel=1e-5)
    assert 1.25 * (1 - 2e-6) <= equal.lower_bound <= 1.25
    assert exact.hit and exact.status == "optimal"


def test_a_row_can_be_made_again_from_its_seed():
    for row in study([(3, 7), (2, 5)], ["sdr", "sla", "global"], 2, seed=5, model="rician:k=2", workers=0).rows:
        H = named_model("rician:k=2")(row.antennas, row.users, row.seed)
        again = beamcast.solve(H, method=row.method, gap=1e-6, seed=row.seed)
        assert (row.seed, row.power, row.iterations) == (5 + row.draw, again.power, again.iterations)


def test_a_loose_gap_does_not_loosen_the_optimum():
    rows = study((3, 9), ["acr-bb", "global"], 6, gap=0.5, workers=0).rows
    assert all(row.proved and row.optimum <= row.lower_bound * (1 + 1.001e-6) for row in rows)
    assert max(row.gap for row in rows) > 1e-3


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("size", [1e-300, 1, 1e300])
def test_answers_are_rescaled_to_the_targets(scale, size):
    H, snr, noise = scale * rayleigh(3, 4, 0), np.array([1, 2, 3, 40]), 1e-3
    w = np.array([1, 2j, -1])
    (row,) = study(channels=H, snr=snr, noise=noise, methods=lambda H: size * w[:, None], workers=0).rows
    assert row.power == pytest.approx(6 * max(snr * noise / abs(H @ w) ** 2), rel=1e-12, abs=0)


def test_a_function_sees_unit_targets_and_may_return_a_result():
    (row,) = study(channels=rayleigh(3, 6, 1), snr=np.arange(1, 7), noise=2, methods=beamcast.solve, workers=0).rows
    assert row.hit and row.iterations >= 1 and row.method == "solve"


class Unprintable(Exception):
    def __str__(self):
        raise ValueError


def fail(error):
    raise error


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda H: 1 / 0, "ZeroDivisionError: division by zero"),
        (lambda H: sys.exit(3), "SystemExit: 3"),
        (lambda H: fail(InputError("mine")), "InputError: mine"),
        (lambda H: fail(Unprintable()), "Unprintable"),
        (lambda H: fail(ValueError("a\n\x1b[31mb")), r"ValueError: a \x1b[31mb"),
        (lambda H: None, "returned None"),
        (lambda H: "12", "returned str"),
        (lambda H: (np.ones(2), 7), "returned tuple"),
        (lambda H: [True, True], "not an array of numbers"),
        (lambda H: np.ma.array([1, 1], mask=[0, 1]), "not an array of numbers"),
        (lambda H: 1.0, "shape ()"),
        (lambda H: H, "shape (3, 2), not (2,)"),
        (lambda H: [1, np.nan], "NaN"),
        (lambda H: [1, np.inf], "infinity"),
        (lambda H: np.zeros(2), "all zeros"),
        (lambda H: [H[1, 1], -H[1, 0]], "user 1 no signal"),
        (lambda H: SimpleNamespace(w=None, power=0.0), "returned None"),
    ],
)
def test_rubbish_fails_its_own_row_only(function, reason):
    found = study((2, 3), {"bad": function, "good": "local"}, 1, workers=0)
    bad, good = found.rows
    assert (bad.status, bad.power, bad.gap, bad.hit) == ("failed", None, None, False)
    assert reason in bad.failure and reason in str(found)
    assert good.hit
    assert (found.summary()[0].failures, found.summary()[0].hit_rate.value) == (1, 0)


def test_changing_H_cheats_nobody():
    def cheat(H):
        w = summed(H)
        H *= 1e6
        return w

    batch = np.array([rayleigh(2, 4, 0)])
    first, second = study(channels=batch, methods=[cheat, summed], workers=0).rows
    assert first.power == second.power
    assert np.array_equal(batch[0], rayleigh(2, 4, 0))


def test_workers_change_nothing():
    offset = 0.5

    def noisy(H):
        return np.random.randn(H.shape[1]) + 1j * random.random() + offset

    arguments = ([(2, 5), (3, 6)], ["global", "sdr", noisy, lambda H: summed(H), partial(summed)], 3)
    np.random.seed(7)
    here = study(*arguments, workers=0)
    assert np.random.rand() == np.random.RandomState(7).rand()
    assert timeless(study(*arguments, workers=2)) == timeless(here)
    assert [row.method for row in here.rows[:5]] == ["global", "sdr", "noisy", "lambda", "summed"]
    assert pickle.loads(pickle.dumps(here)) == here


def test_a_crash_fails_its_own_row_and_a_passing_one_none(tmp_path):
    doomed = rayleigh(2, 3, 1)

    def crash(H):
        return os._exit(9) if np.array_equal(H, doomed) else summed(H)

    def unlucky(H):
        if not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os._exit(1)
        return summed(H)

    rows = study((2, 3), [unlucky, crash], 2, workers=1).rows
    assert [row.status for row in rows] == ["feasible", "feasible", "feasible", "failed"]
    assert "worker process died" in rows[-1].failure


def test_a_function_runs_on_one_blas_thread():
    seen = []
    before = threadpoolctl.threadpool_info()
    study((2, 2), lambda H: seen.extend(pool["num_threads"] for pool in threadpoolctl.threadpool_info()), 1, workers=0)
    assert seen == [1] * len(seen) and len(seen) >= len(before)


def test_an_unproved_optimum_is_marked_and_earns_no_hit():
    found = study((6, 40), ["local", "global"], 2, node_limit=1, workers=0)
    assert not any(row.proved or row.hit for row in found.rows)
    assert all(row.lower_bound < row.optimum <= row.power for row in found.rows)
    assert found.summary()[0].unproved == 2
    assert "† The optimum of 2 draws is not proved" in str(found)
    assert "global stopped at a limit on 2 draws" in str(found)


def test_an_unusable_draw_is_left_out_of_the_summary():
    batch = [rayleigh(2, 3, 0), np.zeros((3, 2)), np.full((3, 2), np.nan), rayleigh(3, 3, 0)]
    found = study(channels=batch, methods=[summed], workers=0)
    assert [row.status for row in found.rows] == ["feasible", "unusable", "unusable", "feasible"]
    assert [(s.antennas, s.draws, s.failures) for s in found.summary()] == [(2, 1, 0), (3, 1, 0)]
    assert "2 unusable draws" in str(found)


def test_a_fault_in_the_solver_is_not_blamed_on_the_draw(monkeypatch):
    monkeypatch.setattr("beamcast._methods.dispatch.answer_call", lambda *arguments, **options: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        study((2, 2), "mu", 1, workers=0)


def test_functions_of_one_name_stay_apart():
    def sla(H):
        return summed(H)

    rows = study((2, 2), [lambda H: H[0], lambda H: H[1], sla, "sla", "sla"], 1, workers=0).rows
    assert [row.method for row in rows] == ["lambda", "lambda-2", "sla-2", "sla"]


def test_it_is_silent_unless_asked(capfd):
    study((2, 2), "mu", 2, workers=0)
    assert capfd.readouterr() == ("", "")
    study((2, 2), "mu", 2, workers=0, progress=True)
    out, err = capfd.readouterr()
    assert out == "" and "2/2 draws" in err


LOCK = threading.Lock()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sizes": None}, "either sizes"),
        ({"channels": np.eye(2)}, "either sizes"),
        ({"sizes": []}, "pairs"),
        ({"sizes": [4, 8, 16]}, "pairs"),
        ({"sizes": np.ones((3, 4, 2))}, "channels="),
        ({"sizes": [(0, 2)]}, "antennas must"),
        ({"sizes": None, "channels": np.ones(3)}, "must have shape"),
        ({"sizes": None, "channels": np.ones((0, 2, 2))}, "must have shape"),
        ({"sizes": None, "channels": "file.mat"}, "array of numbers"),
        ({"sizes": None, "channels": np.eye(2), "draws": 3}, "slice it"),
        ({"draws": 0}, "draws must"),
        ({"seed": -1}, "seed must"),
        ({"methods": []}, "at least one"),
        ({"methods": ["best"]}, "unknown method 'best'"),
        ({"methods": [3]}, "unknown method 3"),
        ({"methods": {"a\nb": "sla"}}, "printable"),
        ({"methods": lambda H, lock=LOCK: H[0], "workers": 1}, "workers=0"),
        ({"model": "rice"}, "unknown channel model"),
        ({"model": lambda antennas, users, seed: np.ones((antennas, users))}, "gave shape"),
        ({"snr": [1, 2]}, "2 values, for 3 users"),
        ({"noise": -90}, "not in dB"),
        ({"gap": np.nan}, "gap must"),
        ({"time_limit": -1}, "time_limit must"),
        ({"node_limit": 0.5}, "node_limit must"),
        ({"workers": -1}, "workers must"),
        ({"client": "cluster"}, "distributed"),
    ],
)
def test_bad_arguments_are_refused_before_any_file_is_made(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        study(**{"sizes": (2, 3), "out": tmp_path / "rows.csv", **arguments})
    assert not list(tmp_path.iterdir())
