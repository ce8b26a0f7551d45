"""The forecast of the wait, and what a hopeless search does. Nothing here reads a clock to pass."""

import logging
from unittest import mock

import numpy as np
import pytest

import beamcast
from beamcast._solver.schedule import policy
from beamcast._solver.schedule.race import Forecast
from beamcast._solver.search import driver, reporting
from beamcast._support.wording import rough_time, time_left

HOPELESS = beamcast.rayleigh(8, 600, 0)


def test_samples_estimate_the_work_that_the_tree_then_takes():
    samples, ratios = [], []
    usual = Forecast.see_sample

    def see_sample(forecast, estimate, quota, work):
        samples.append((work, estimate))
        usual(forecast, estimate, quota, work)

    for seed in range(3):
        samples.clear()
        with (
            mock.patch.object(Forecast, "see_sample", see_sample),
            mock.patch.multiple(policy, LEAST_WORK_BEFORE_SAMPLING=1e6, LATE_SAMPLING_SHARE=0.5, FIRST_QUOTA=32.0),
            mock.patch.object(driver, "_close_tree", wraps=driver._close_tree) as closing,
        ):
            beamcast.solve(beamcast.rayleigh(6, 80, seed), progress=lambda _: None)
        total = closing.call_args[0][1].schedule.race.tree_work
        ratios += [estimate / (total - work) for work, estimate in samples if work < 0.7 * total]
    assert len(ratios) > 10
    assert 0.6 < np.mean(ratios) < 1.6


def stopping_when(condition):
    def progress(state):
        if condition(state):
            raise KeyboardInterrupt

    return progress


def test_a_hopeless_search_says_so_once(caplog, monkeypatch):
    monkeypatch.setattr(reporting, "_SETTLING_TIME", 0.0)
    later = []
    with caplog.at_level(logging.WARNING, "beamcast"), pytest.raises(beamcast.Interrupted) as caught:
        beamcast.solve(
            HOPELESS, progress=stopping_when(lambda _: caplog.records and (later.append(1) or len(later) > 3))
        )
    (warning,) = caplog.messages
    assert all(word in warning for word in ("between", "time_limit", "gap", "local"))
    assert caught.value.result.seconds_left > 600


def test_a_search_with_a_limit_gives_its_forecast_and_no_warning(caplog, monkeypatch):
    monkeypatch.setattr(reporting, "_SETTLING_TIME", 0.0)
    result = beamcast.max_min(HOPELESS, node_limit=40_000)
    assert result.seconds_left > 600
    assert not caplog.records
    assert beamcast.solve(beamcast.rayleigh(4, 16, 0)).seconds_left is None


@pytest.mark.parametrize("seed", [0, 1])
def test_a_hopeless_search_makes_all_the_starts_of_local(seed):
    H = beamcast.rayleigh(24, 120, seed)
    local = beamcast.solve(H, method="local", seed=seed)
    with (
        mock.patch.multiple(policy, HOPELESS_WORK=0, HOPELESS_SHARE=0.9),
        pytest.raises(beamcast.Interrupted) as caught,
    ):
        beamcast.solve(
            H, seed=seed, progress=stopping_when(lambda now: now.upper <= local.power * (1 + 1e-9) or now.nodes > 3e5)
        )
    assert caught.value.result.power <= local.power * (1 + 1e-9)


@pytest.mark.parametrize(
    ("seconds", "long", "short"),
    [
        (0.2, "about 1 second", "~1 s left"),
        (47, "about 50 seconds", "~50 s left"),
        (400, "about 7 minutes", "~7 min left"),
        (2e5, "about 2 days", "~2 d left"),
        (1e99, "over a month, which is hopeless", "hopeless"),
    ],
)
def test_rough_times(seconds, long, short):
    assert (rough_time(seconds), time_left(seconds)) == (long, short)
