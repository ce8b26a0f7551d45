"""Studies of every objective, and over the settings of one argument."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from cli.running import run

import beamcast
from beamcast import InputError, rayleigh

SAMPLE = Path(__file__).parents[1] / "samples" / "study-2.csv"
G = rayleigh(4, 1, 9)


def study(methods, **more):
    return beamcast.study([(4, 6)], methods, draws=3, workers=0, **more)


def matched(H):
    return H.conj().sum(axis=0)


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        ({"phase_only": True, "sweep": {"bits": [1, 2, None]}}, lambda H, at: beamcast.phase_only(H, bits=at).min_snr),
        ({"objective": "admit", "sweep": {"power": [0.05, 1]}}, lambda H, at: len(beamcast.admit(H, at).served)),
        ({"sweep": {"antenna_power": [2, None]}}, lambda H, at: beamcast.solve(H, antenna_power=at).power),
        ({"sweep": {"snr": [1, 5]}, "serve": 4}, lambda H, at: beamcast.solve(H, at, serve=4).power),
        ({"sweep": {"beams": [2, None]}}, lambda H, at: beamcast.multibeam(H, at).power),
        (
            {"objective": "max-min", "power": 2, "protect": G, "interference": 0, "sweep": {"active_antennas": [2, 4]}},
            lambda H, at: beamcast.max_min(H, 2, protect=G, interference=0, active_antennas=at).min_snr,
        ),
        (
            {"objective": "admit", "weights": np.arange(6), "sweep": {"power": [0.3]}},
            lambda H, at: beamcast.admit(H, at, weights=np.arange(6)).weight,
        ),
    ],
)
def test_each_row_has_the_optimum_of_its_own_call(arguments, value):
    found, ((name, settings),) = beamcast.study([(4, 6)], draws=3, workers=0, **arguments), arguments["sweep"].items()
    assert len({row.key for row in found.rows}) == 3 * len(settings)
    for row in found.rows:
        at = None if row.setting == math.inf else row.setting
        assert row.swept == name and row.proved
        assert row.optimum == pytest.approx(value(rayleigh(4, 6, row.seed), at), rel=2e-4)
        assert row.hit or row.method not in ("global", "multibeam")
    assert name in str(found).splitlines()[0]
    assert [each.setting for each in found.summary()][-1] == (settings[-1] or math.inf)


def test_a_heuristic_is_scaled_to_the_budget_and_the_limits():
    rows = [study([matched], objective=each, power=2, antenna_power=0.6).rows[0] for each in ("max-min", "admit")]
    w = matched(H := rayleigh(4, 6, 0))
    snr = abs(H @ w) ** 2 * min(2 / np.vdot(w, w).real, 0.6 / max(abs(w) ** 2))
    assert [row.value for row in rows] == pytest.approx([snr.min(), (snr >= 1).sum()])
    assert rows[0].gap == pytest.approx(1 - snr.min() / beamcast.max_min(H, 2, antenna_power=0.6).min_snr, rel=1e-3)


def test_the_solvers_own_answers_score_as_the_optimum():
    methods = {
        "admit": lambda H, power, weights: beamcast.admit(H, power, weights=weights),
        "beams": lambda H, beams: beamcast.multibeam(H, beams),
        "phases": lambda H, serve, protect, interference: beamcast.phase_only(
            H, serve=serve, protect=protect, interference=interference
        ),
    }
    arguments = {
        "admit": {"objective": "admit", "power": 0.3, "weights": np.arange(6) + 0.1},
        "beams": {"beams": 2},
        "phases": {"objective": "max-min", "phase_only": True, "serve": 4, "protect": G, "interference": 0.5},
    }
    for name, method in methods.items():
        assert all(row.hit for row in study([method], **arguments[name]).rows), name


def test_a_heuristic_that_breaks_a_constraint_fails():
    assert "sends from 4 antennas, not 2" in study([matched], active_antennas=2).rows[0].failure
    assert "protected receiver 0" in study([matched], objective="max-min", protect=G, interference=0).rows[0].failure


def test_the_sample_of_version_2_resumes_and_grows(tmp_path):
    path, arguments = shutil.copy(SAMPLE, tmp_path / "rows.csv"), {"objective": "admit", "out": tmp_path / "rows.csv"}
    stored = study(["global", "local"], sweep={"power": [0.1, 0.5]}, **arguments)
    assert path.read_bytes() == SAMPLE.read_bytes() and stored.rows[-1].value <= stored.rows[-1].upper_bound
    assert study(["global", "local"], sweep={"power": [0.1, 0.5, 1]}, **arguments).rows[:12] == stored.rows
    with pytest.raises(InputError, match="another study"):
        study(["global", "local"], power=0.5, **arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"power": 1}, "power is the budget"),
        ({"objective": "admit"}, "needs a budget"),
        ({"objective": "best"}, "objective must be one of"),
        ({"objective": "max-min", "snr": 2}, "does not go with snr"),
        ({"objective": "admit", "power": 1, "serve": 2}, "does not go with serve"),
        ({"sweep": {"bits": [1]}}, "bits needs phase_only"),
        ({"sweep": {"serve": [2, 7]}}, "serve must be at most 6"),
        ({"sweep": {"serve": [2]}, "serve": 2}, "serve is swept"),
        ({"sweep": {"serve": 2}}, "needs a list"),
        ({"sweep": {"seed": [2]}}, "sweep must name one of"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        study(["local"], **arguments)


def test_the_command_line_sweeps_a_flag_and_draws_it(tmp_path):
    pytest.importorskip("matplotlib")
    flags = "--sizes", "4x6", "--draws", 3, "--workers", 0, "--methods", "local,greedy", "--admit"
    ran = run(
        "study", *flags, "--sweep", "power-dbm=20,30", "--plot-sweep", tmp_path / "a.png", "--out", tmp_path / "a.csv"
    )
    assert ran.status == 0 and "Mean admitted" in ran.out and (tmp_path / "a.png").stat().st_size
    same = study(["local", "greedy"], objective="admit", sweep={"power": [0.1, 1]}, out=tmp_path / "a.csv")
    curves = {line.get_linestyle(): line.get_ydata() for line in beamcast.plots.sweep(same).axes[0].lines}
    assert curves[":"].tolist() == pytest.approx([each.optimum.value for each in same.summary()[::2]])
