"""What `beamcast solve` answers and prints."""

import logging
import os
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np
import pytest
from cli.running import ENDLESS, SMALL, beamformer, run
from hypothesis import given
from hypothesis import strategies as st

import beamcast
from beamcast._frontends.cli.answers import solving
from beamcast._frontends.cli.answers.summary import number
from beamcast._methods import METHODS
from beamcast._solver.search.run import Settings

FILE = ("h.mat", "--axes", "antenna,user")
BATCH = ("batch.npy", "--axes", "batch,user,antenna")


@pytest.fixture
def calls(monkeypatch):
    """The options that reach the solver, which then runs with none of them."""
    seen, answer = [], solving.answer_call

    def spy(*arguments):
        seen.append(vars(arguments[-1]))
        return answer(*arguments[:-1], Settings("global", 1e-4, None, None, 1, 0, False))

    monkeypatch.setattr(solving, "answer_call", spy)
    return seen


def test_json_is_the_python_result():
    done = run("solve", *SMALL, "--seed", 4, "--threads", 1, "--json")
    result = beamcast.solve(beamcast.rayleigh(3, 6, 4), seed=4)
    assert done.status == 0
    for name in ("power", "lower_bound", "gap", "status", "iterations", "nodes"):
        assert done.record[name] == getattr(result, name)
    assert done.record["snr"] == result.snr.tolist()
    assert np.array_equal(beamformer(done.record), result.w)


def test_watts_against_the_closed_form_for_one_user():
    np.save("one.npy", [[3e-6, 4e-6j]])
    flags = ("solve", "one.npy", "--axes", "user,antenna", "--noise-dbm", -90)
    done = run(*flags, "--snr-db", 10)  # 10 * 1e-12 W / 25e-12
    assert done.row("Power") == "0.40000 W (26.02 dBm)"
    assert done.row("Noise") == "1.0000e-12 W (-90.00 dBm)"
    assert done.row("SNR reached") == "10.000 (10.00 dB)"
    assert done.row("Status").startswith("optimal")
    assert run(*flags, "--max-min", "--power-dbm", 20).row("Least SNR") == "2.5000 (3.98 dB)"
    record = run(*flags, "--max-min", "--json").record
    assert record["min_snr"] == pytest.approx(25) and record["min_snr"] <= record["upper_bound"]
    assert (record["objective"], record["power_unit"], record["power_budget"]) == ("max-min", "W", 1)


@pytest.mark.parametrize(("flags", "convention"), [((), "h_k^H w"), (("--no-conjugate",), "H @ w")])
def test_the_beamformer_fits_the_convention_that_is_shown(H, flags, convention):
    received = H.conj() if flags else H
    targets = 10 ** (np.arange(6) / 10)
    arguments = ("solve", *FILE, *flags, "--snr-db", "0,1,2,3,4,5")
    record, summary = run(*arguments, "--json").record, run(*arguments)
    assert record["convention"] == convention
    assert convention in summary.row("Convention")
    assert min(abs(received @ beamformer(record)) ** 2 / targets) == pytest.approx(1)
    printed = [complex(re + im) for re, im in re.findall(r"([-+]\S+) (\S+j)$", summary.out, re.MULTILINE)]
    assert min(abs(received @ printed) ** 2 / targets) == pytest.approx(1, rel=1e-3)


def test_the_ray_traced_file(shared):
    done = run("solve", shared / "channels" / "eth_insite_16x16x100.mat", "--axes", "antenna,user,0")
    assert (done.status, done.row("Power")) == (0, "1.9920e10 (102.99 dB)")
    assert done.row("Status").startswith("optimal")


@pytest.mark.parametrize("method", METHODS)
def test_every_method(method):
    done = run("solve", *SMALL, "--method", method, "--gap", 1e-2, "--json")
    assert (done.status, done.record["method"]) == (0, method)
    assert min(abs(beamcast.rayleigh(3, 6) @ beamformer(done.record))) >= 1 - 1e-12
    assert re.search(rf"\b{method}\b", "".join(run("solve", "--help").out.split("-\n")))


@pytest.mark.parametrize(("flag", "value"), [("--time-limit", 0.05), ("--node-limit", 20)])
def test_a_limit_gives_status_3_and_the_best_answer(flag, value):
    done = run("solve", *ENDLESS, flag, value, "--json")
    assert (done.status, done.record["status"]) == (3, flag[2:].replace("-", "_"))
    assert done.record["lower_bound"] < done.record["power"]
    assert min(done.record["snr"]) >= 1


def test_options_reach_the_solver(calls):
    run("solve", *SMALL, "--gap", 0.5, "--time-limit", 7, "--node-limit", 9, "--threads", 3, "--seed", 2)
    assert calls[0].items() >= {"gap": 0.5, "time_limit": 7, "node_limit": 9, "threads": 3, "seed": 2}.items()


def test_all_usable_cores_by_default(calls, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 2, 5}, raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setattr("loky.backend.context._cpu_count_cgroup", lambda count: count)  # no container quota
    run("solve", *SMALL)
    assert calls[0]["threads"] == 3


def test_the_client_of_the_scheduler_reaches_the_solver(calls):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, host="127.0.0.1", dashboard_address=None, processes=False, protocol="tcp"
    ) as cluster:
        assert run("solve", *SMALL, "--scheduler", cluster.scheduler_address).status == 0
    assert isinstance(calls[0]["client"], distributed.Client)


def test_the_notice_of_compiling_goes_to_standard_error(monkeypatch):
    solve = solving.answer_call

    def compiling(*problem, **options):
        logging.getLogger("beamcast").info("Compiling %s.", "kernels")
        return solve(*problem, **options)

    monkeypatch.setattr(solving, "answer_call", compiling)
    for _ in range(2):
        done = run("solve", *SMALL, "--json")
        assert done.err.splitlines().count("Compiling kernels.") == 1
        assert done.record["status"] == "optimal"


def test_a_bad_instance_is_reported_and_the_rest_are_solved(batch):
    done = run("solve", *BATCH, "--json")
    assert done.status == 2
    assert [(r["index"], r["status"]) for r in done.records] == [(0, "optimal"), (1, "error"), (2, "optimal")]
    assert "user 2" in done.records[1]["error"].lower()
    assert "error: instance 1: " in done.err
    assert done.records[2]["power"] == pytest.approx(beamcast.solve(batch[2]).power, rel=1e-4)
    table = run("solve", *BATCH).out.splitlines()
    assert table[-1] == "3 instances: 2 optimal, 1 error"
    assert float(table[-3].split()[1]) == pytest.approx(done.records[2]["power"], rel=2e-4)


def test_dropped_users_keep_their_original_indices(batch):
    flags = ("solve", "batch.npy", "--axes", "1,user=1:5,antenna", "--drop-unreachable")
    done = run(*flags, "--json")
    assert (done.status, done.record["served"], done.record["dropped"]) == (0, [1, 3, 4], [2])
    assert run(*flags).row("Dropped").startswith("user 2 ")
    assert "optimal, dropped user 2" in run("solve", *BATCH, "--drop-unreachable").out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--gap", 0), "--gap"),
        (("--gap", "nan"), "--gap"),
        (("--gap", "tight"), "--gap"),
        (("--time-limit", -1), "--time-limit"),
        (("--time-limit", "nan"), "--time-limit"),
        (("--node-limit", -5), "--node-limit"),
        (("--threads", 0), "--threads"),
        (("--seed", -1), "--seed"),
        (("--method", "best"), "acr-bb"),
        (("--power-dbm", 10), "--max-min"),
        (("--max-min", "--power-dbm", 1e9), "--power-dbm"),
        (("--max-min", "--snr-db", 3), "--snr-db"),
        (("--method", "sla", "--certificate", "c.json"), "--method global"),
        (("--scheduler", "nowhere"), "tcp://HOST"),
        (("--unheard-of",), "--unheard-of"),
    ],
)
def test_a_bad_flag_is_refused_once(batch, no_search, flags, cause):
    if "--scheduler" in flags:
        pytest.importorskip("distributed")
    done = run("solve", *BATCH, *flags)
    assert (done.status, done.out) == (2, "")
    assert done.err.lower().count("error: ") == 1
    assert cause in done.err


@given(st.floats(min_value=5e-324, max_value=1e308), st.integers(5, 17))
def test_printed_bounds_hold(value, digits):
    lower, upper = (Decimal(number(value, digits, rounding)) for rounding in (ROUND_FLOOR, ROUND_CEILING))
    assert lower <= Decimal(value) <= upper
    assert upper - lower <= lower * Decimal(10) ** (1 - digits)


@pytest.mark.slow
def test_the_summary_after_a_limit_gives_the_forecast():
    done = run("solve", "--antennas", "8", "--users", "600", "--node-limit", "40000", "--threads", "1")
    assert done.status == 3
    assert re.search(r"Time to a proof +(about \d+ (hour|day)|over a month, which is hopeless)", done.out)
    assert "Time to a proof" not in run("solve", "--antennas", "2", "--users", "4").out


def test_the_help_names_every_method():
    for command in ("solve", "study"):
        words = re.findall(r"[\w-]+", re.sub(r"-\n\s+", "-", run(command, "--help").out))
        assert set(METHODS) <= set(words)
