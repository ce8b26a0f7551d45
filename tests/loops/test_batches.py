"""A batch keeps the promises of `solve`, for each instance alone."""

import _thread
import pickle
import threading
from fractions import Fraction

import numpy as np
import pytest
from instances import assert_within, best_subset, gaussian, planted, two_antenna_optimum
from scipy.linalg import block_diag

import beamcast
from beamcast import InputError, max_min_batch, solve_batch
from beamcast._frontends.batch import compiled
from beamcast._solver.schedule import policy


def draws(count, antennas, users, seed=0):
    return gaussian(np.random.default_rng(seed), count, users, antennas)


def exact_gain(row, w):
    parts = [[Fraction(value) for value in (h.real, h.imag, z.real, z.imag)] for h, z in zip(row, w, strict=True)]
    return sum(a * c - b * d for a, b, c, d in parts) ** 2 + sum(a * d + b * c for a, b, c, d in parts) ** 2


def test_two_antennas_against_the_geometric_optimum():
    H = draws(40, 2, 7)
    batch, optima = solve_batch(H, gap=1e-7), np.array([two_antenna_optimum(each) for each in H])
    assert (batch.status == "optimal").all() and not batch.errors
    assert (batch.lower_bound <= optima * (1 + 1e-12)).all()
    assert batch.power == pytest.approx(optima, rel=2e-7)


@pytest.mark.parametrize("size", [(3, 5, 4), (5, 7, 6), (8, 4, 0), (9, 9, 8)])
def test_planted_optima(size):
    rng = np.random.default_rng(1)
    H, optima = map(np.array, zip(*(planted(rng, *size) for _ in range(12)), strict=True))
    batch = solve_batch(H, gap=1e-6)
    assert (batch.lower_bound <= optima * (1 + 1e-12)).all() and (batch.gap <= 1e-6).all()
    assert batch.power == pytest.approx(optima, rel=2e-6)


@pytest.mark.parametrize("size", [(1, 3), (3, 1), (2, 8), (4, 9), (7, 3), (6, 12), (40, 6), (20, 17)])
@pytest.mark.parametrize("method", ["global", "local", "sla"])
def test_each_answer_is_that_of_solve(size, method):
    rng, H = np.random.default_rng(2), 1e-7 * draws(3, *size)
    snr, noise = 10 ** rng.uniform(-2, 2, H.shape[:2]), 1e-12 * rng.uniform(1, 2, size[1])[None]
    batch, best = solve_batch(H, snr, noise, method), max_min_batch(H, [1, 2, 3], noise, method)
    for i, (result, highest) in enumerate(zip(batch, best, strict=True)):
        alone = beamcast.solve(H[i], snr[i], noise, method)
        assert (result.status, result.served.tolist()) == (alone.status, alone.served.tolist())
        assert result.power == pytest.approx(alone.power, rel=1e-4) and result.lower_bound <= alone.power
        assert result.snr == pytest.approx(abs(H[i] @ result.w) ** 2 / noise[0])
        assert all(
            exact_gain(h, result.w) >= Fraction(s) * Fraction(n) for h, s, n in zip(H[i], snr[i], noise[0], strict=True)
        )
        if method != "sla":
            assert result.multipliers == pytest.approx(alone.multipliers, abs=1e-4 * alone.power)
        alone = beamcast.max_min(H[i], i + 1, noise, method)
        assert highest.min_snr == pytest.approx(alone.min_snr, rel=1e-4) and highest.upper_bound >= alone.min_snr
        assert sum(exact_gain([1], [z]) for z in highest.w) <= i + 1


@pytest.mark.parametrize("size", [(1500, 2, 8), (60, 6, 12), (40, 12, 5), (30, 2, 700)])
def test_answers_depend_on_neither_threads_nor_neighbours(size):
    H = draws(*size)
    one, three, turned = solve_batch(H), solve_batch(H, threads=3), solve_batch(H[::-1])
    for name in ("w", "lower_bound", "nodes", "status", "multipliers"):
        assert np.array_equal(getattr(one, name), getattr(three, name))
    assert turned.power[::-1] == pytest.approx(one.power, rel=1e-9)
    assert abs(turned.nodes.sum() / one.nodes.sum() - 1) < 1e-3


def test_a_tree_that_one_dive_leaves_open_is_finished(monkeypatch):
    H = np.concatenate([draws(4, 6, 14), draws(1, 6, 7).repeat(2, axis=1), [block_diag(*draws(2, 3, 7))]])
    powers, handed_on, begin = np.array([beamcast.solve(each, gap=1e-8).power for each in H]), [], compiled.Begun
    monkeypatch.setattr(policy, "DIVE_WORK", 1e4)
    monkeypatch.setattr(policy, "FIRST_STARTS", 1)
    monkeypatch.setattr(compiled, "Begun", lambda *facts: handed_on.append(facts) or begin(*facts))
    batch = solve_batch(H, threads=2)
    assert len(handed_on) >= 5 and (batch.status == "optimal").all()
    assert (batch.lower_bound <= powers).all() and batch.power == pytest.approx(powers, rel=1e-4)


def test_a_bad_instance_loses_no_other():
    H, snr, start = draws(8, 3, 5), np.ones((8, 5)), np.ones((8, 3))
    clean = solve_batch(H, start=start)
    H[1, 2, 0], H[2, 4], snr[3, 1], start[4, 0], H[5], H[6] = np.nan, 0, -1, np.inf, H[5] * 1e-200, H[6] * 1e100
    batch = solve_batch(H, snr, start=start)
    assert batch.status.tolist() == ["optimal", *["error"] * 5, "optimal", "optimal"]
    causes = ["NaN or infinity for user 2", "all zero for user 4", "-1 for user 1", "start holds", "floating point"]
    assert list(batch.errors) == [1, 2, 3, 4, 5]
    for index, cause in enumerate(causes, 1):
        with pytest.raises(InputError, match=cause):
            batch[index]
        assert np.isnan(batch.w[index]).all() and np.isnan(batch.lower_bound[index])
    assert batch.power[[0, 6, 7]] == pytest.approx(clean.power[[0, 6, 7]] * [1, 1e-200, 1], rel=1e-9, abs=0)
    assert repr(pickle.loads(pickle.dumps(batch))) == "Batch(5 error, 3 optimal)"


def test_the_further_problems():
    H, G = draws(4, 3, 6), draws(4, 3, 1, seed=1)
    chosen = solve_batch(H, serve=4, threads=2)
    assert chosen.power == pytest.approx([best_subset(each, 4).power for each in H], rel=2e-4)
    assert chosen.served.shape == (4, 4) and (np.take_along_axis(chosen.snr, chosen.served, 1) >= 1).all()
    limits = np.array([[50], [1e-3], [50], [50]])
    batch = solve_batch(H, antenna_power=limits, protect=G, interference=0.01)
    assert batch.status[1] == "infeasible" and batch.errors[1].proved
    for i in (0, 2, 3):
        assert_within(batch.w[i], 50, G[i], 0.01)
        alone = beamcast.solve(H[i], antenna_power=50, protect=G[i], interference=0.01)
        assert batch[i].power == pytest.approx(alone.power, rel=1e-9)
    assert max_min_batch(H, np.inf, antenna_power=0.5).power.max() <= 1.5


def test_as_many_shared_receivers_as_instances_get_a_warning():
    H, G = draws(2, 3, 4), beamcast.rayleigh(3, 2, 9)
    with pytest.warns(UserWarning, match=r"protect\[None\].*protect\[:, None\]") as caught:
        ambiguous = solve_batch(H, protect=G, interference=0)
    assert caught[0].filename == __file__
    assert ambiguous.power == pytest.approx(solve_batch(H, protect=G[None], interference=0).power)
    assert (solve_batch(H, protect=G[:, None], interference=0).power < ambiguous.power).all()


@pytest.mark.parametrize("limit", [{"node_limit": 5}, {"time_limit": 0.01}, {"time_limit": 0.15}])
def test_limits_hold_for_each_instance(limit):
    batch = solve_batch(draws(2, 14, 90), **limit)
    assert batch.status.tolist() == [*limit] * 2
    assert (batch.snr >= 1).all() and (batch.lower_bound > 0).all() and (batch.lower_bound < batch.power).all()


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_the_finished(threads, monkeypatch):
    H, carry_out = draws(9, 14, 90), beamcast._frontends.batch.tasks.carry_out
    H[:3], once = H[:3, :1], threading.Semaphore()

    def interrupted(*arguments):
        if once.acquire(blocking=False):
            _thread.interrupt_main()
        return carry_out(*arguments)

    monkeypatch.setattr(beamcast._frontends.batch.tasks, "carry_out", interrupted)
    with pytest.raises(beamcast.Interrupted) as stop:
        solve_batch(H, threads=threads)
    batch = stop.value.result
    assert batch.status[:3].tolist() == ["optimal"] * 3 and set(batch.status[3:]) == {"interrupted", "not_started"}
    assert (batch.snr[batch.status != "not_started"] >= 1).all()
    with pytest.raises(InputError, match="interrupted before it"):
        batch[-1]
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("beamcast")]


def test_a_start_for_each_instance():
    H = draws(30, 6, 14)
    best = solve_batch(H)
    assert solve_batch(H, method="local", start=1e-9j * best.w).power == pytest.approx(best.power, rel=1e-9)
    assert (solve_batch(H, method="local", start=np.ones(6)).power > best.power * 1.01).any()


def test_shapes_of_targets():
    H = draws(3, 2, 4)
    plain = solve_batch(H).power
    for snr in ([1, 2, 3], [[1], [2], [3]], np.outer([1, 2, 3], np.ones(4))):
        assert solve_batch(H, snr).power == pytest.approx(plain * [1, 2, 3])
    assert solve_batch(H.astype(np.complex64), np.full(4, 2, np.int8)).power == pytest.approx(2 * plain, rel=1e-5)
    assert len(solve_batch(H[:0])) == 0


@pytest.mark.parametrize(
    ("H", "options", "cause"),
    [
        (np.ones((3, 2)), {}, "call solve"),
        (np.ones((3, 4, 5, 2)), {}, "real and imaginary"),
        (np.ones((3, 0, 2)), {}, "empty"),
        (np.ones((3, 3, 2)), {"snr": [1, 2, 3]}, r"snr\[:, None\]"),
        (np.ones((3, 4, 2)), {"noise": [1, 2]}, "noise must be one number"),
        (np.ones((3, 4, 2)), {"snr": -1}, "positive"),
        (np.ones((3, 4, 2)), {"start": [1, np.nan]}, "NaN"),
        (np.ones((3, 4, 2)), {"start": np.ones((2, 2))}, "start must have"),
        (np.ones((3, 4, 2)), {"serve": 5}, "at most 4"),
        (np.ones((3, 4, 2)), {"serve": 2, "method": "sdr"}, "needs the method"),
        (np.ones((3, 4, 2)), {"interference": 1}, "go together"),
        (np.ones((3, 4, 2)), {"antenna_power": -1}, "at least 0"),
        (np.ones((3, 4, 2)), {"progress": print}, "True or False"),
    ],
)
def test_what_is_wrong_for_all_is_refused(H, options, cause):
    with pytest.raises(InputError, match=cause):
        solve_batch(H, **options)


def test_the_progress_bar_counts_instances(capsys):
    solve_batch(draws(7, 2, 3))
    assert not capsys.readouterr().err
    solve_batch(draws(7, 2, 3), progress=True)
    assert "7/7 instances" in capsys.readouterr().err
