"""Instances whose optimum is known without the solver, and awkward ones whose optimum is not."""

from contextlib import contextmanager
from itertools import combinations
from unittest import mock

import numpy as np

import beamcast
from beamcast._blocks import phases
from beamcast._model.channels import named_model
from beamcast._model.model import new_model
from beamcast._model.reductions import reduce
from beamcast._solver.dive.depth_first import QP, SDP
from beamcast._solver.dive.interface import Lineup
from beamcast._solver.dive.nodes import COMPARISONS
from beamcast._solver.schedule import policy
from beamcast._solver.schedule.race import Race
from beamcast._solver.search import driver


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def reduced(H):
    return reduce(new_model(H), drop_implied=True)


def steering(antennas, degrees):
    """The channels of a uniform line towards these angles."""
    return np.exp(1j * np.pi * np.outer(np.sin(np.radians(degrees)), np.arange(antennas)))


def planted(rng, antennas, binding, others):
    """(H, optimum)"""
    H, w = planted_beamformer(rng, antennas, binding, others)
    return H, np.vdot(w, w).real


def planted_beamformer(rng, antennas, binding, others):
    """(H, w), built so that w and some multipliers meet the sufficient conditions for a global optimum."""
    w = gaussian(rng, antennas)
    power = np.vdot(w, w).real
    mu = rng.uniform(0.5, 1.5, binding)
    mu *= power / mu.sum()
    across = gaussian(rng, binding, antennas)
    across -= np.outer(across @ w, w.conj()) / power
    across -= mu @ across / power
    across *= 0.95 / np.linalg.norm(np.sqrt(mu)[:, None] * across, 2)
    spare = gaussian(rng, others, antennas)
    spare *= (rng.uniform(1.05, 3, others) / np.abs(spare @ w))[:, None]
    H = np.vstack([w.conj() / power + across, spare])
    return rng.permutation(H * np.exp(2j * np.pi * rng.random((len(H), 1)))), w


def two_antenna_optimum(H):
    """On the Bloch sphere each gain is a + b.s, so the best s is set by one, two or three users: try them all."""
    a = (np.abs(H) ** 2).sum(axis=1) / 2
    cross = H[:, 0].conj() * H[:, 1]
    b = np.column_stack([cross.real, cross.imag, np.abs(H[:, 0]) ** 2 - a])
    points = [row / np.linalg.norm(row) for row in b]
    for size in (2, 3):
        for first, *rest in combinations(range(len(H)), size):
            planes, offsets = b[rest] - b[first], a[first] - a[rest]
            centre = np.linalg.lstsq(planes, offsets, rcond=None)[0]
            free = np.cross(*planes) if size == 3 else b[first] - np.linalg.pinv(planes) @ planes @ b[first]
            if centre @ centre <= 1:
                step = free / np.linalg.norm(free) * np.sqrt(1 - centre @ centre)
                points += [centre + step, centre - step]
    return 1 / (a + np.array(points) @ b.T).min(axis=1).max()


def best_subset(H, serve, snr=1.0):
    """The plain problem's answer for the best of all sets of so many users."""
    snr, subsets = np.broadcast_to(snr, len(H)), map(list, combinations(np.flatnonzero(np.any(H, axis=1)), serve))
    return min((beamcast.solve(H[users], snr[users], gap=1e-7) for users in subsets), key=lambda result: result.power)


def some_limits(rng, H):
    """Keywords for limits that mostly bind, and are often too tight. Some are nulls, and some are for users."""
    w, (users, antennas), limits = beamcast.solve(H, method="local").w, H.shape, {}
    if (kind := rng.integers(3)) != 0:
        limits["antenna_power"] = np.mean(abs(w) ** 2) * rng.uniform(0.9, 3, antennas) * (rng.random(antennas) > 0.05)
    if kind != 1:
        G = gaussian(rng, count := rng.integers(1, 4), antennas) * abs(H).max()
        G[0] = H[rng.integers(users)] if rng.random() < 0.15 else G[0]
        limits |= {
            "protect": G,
            "interference": abs(G @ w) ** 2 * 10 ** rng.uniform(-3, 0.5, count) * (rng.random(count) > 0.2),
        }
    return limits


def assert_within(w, antenna_power=np.inf, protect=None, interference=None):
    assert np.all(abs(w) ** 2 <= antenna_power)
    if protect is not None:
        leak = (1e-9 * np.linalg.norm(np.atleast_2d(protect), axis=1) * np.linalg.norm(w)) ** 2
        assert np.all(abs(protect @ w) ** 2 <= np.where(np.equal(interference, 0), leak, interference))


def best_phases(H, direct, bits):
    """The best least SNR, by trying every choice."""
    levels, c = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits), np.broadcast_to(direct, (1, len(H)))
    for column in H.T:
        c = (c[:, None] + levels[:, None] * column).reshape(-1, len(H))
    return (abs(c) ** 2).min(axis=1).max()


@contextmanager
def only_phase_bound(name):
    """Make `phase_only` use "qp" or "sdp" for continuous phases, "reach" for discrete ones, or "hull" for either."""
    with (
        mock.patch.object(phases, "suits_ladder", lambda *_: name in RELAXATIONS),
        mock.patch.object(phases, "enumerates", lambda *_: name == "reach"),
        only_bound(name if name in RELAXATIONS else "qp"),
    ):
        yield


def _line_of_sight(rng, users, antennas):
    return np.exp(1j * np.pi * np.outer(np.sin(rng.uniform(-1.5, 1.5, users)), np.arange(antennas)))


def _integers(rng, users, antennas):
    H = rng.integers(-1, 2, (users, antennas)) + 0j
    H[~H.any(axis=1), 0] = 1
    return H


def _twins(rng, users, antennas, distance):
    H = gaussian(rng, users, antennas)
    return H[rng.integers(0, (users + 1) // 2, users)] * gaussian(rng, users, 1) + distance * H


FAMILIES = {
    "rayleigh": gaussian,
    "real": lambda rng, m, n: rng.normal(size=(m, n)),
    "near and far": lambda rng, m, n: gaussian(rng, m, n) * 10 ** rng.uniform(-3, 3, (m, 1)),
    "rank two": lambda rng, m, n: gaussian(rng, m, 2) @ gaussian(rng, 2, n),
    "parallel": lambda rng, m, n: _twins(rng, m, n, 0),
    "nearly parallel": lambda rng, m, n: _twins(rng, m, n, 10 ** rng.uniform(-12, -3)),
    "line of sight": _line_of_sight,
    "integers": _integers,
    "weak antennas": lambda rng, m, n: gaussian(rng, m, n) * 10 ** rng.uniform(-6, 0, n),
}


RELAXATIONS = {"qp": QP, "sdp": SDP}


@contextmanager
def only_bound(name):
    """Make `global` use one relaxation throughout."""
    relaxation = RELAXATIONS[name]
    with mock.patch.object(driver, "lineup_for", lambda *_: Lineup(relaxation, None, relaxation)):
        yield


@contextmanager
def moments_first():
    """Make `global` start the moment bound's tree at once, and prefer it. Gives the trees that closed, in turn."""
    closed, lineup, new_schedule = [], driver.lineup_for, driver._new_schedule

    def with_moments(problem, records):
        return lineup(problem, records)._replace(opener=None)

    def planted_schedule(*args):
        races.append((schedule := new_schedule(*args)).race)
        if len(schedule.race.lists) == 1 and schedule.race.fallback:
            schedule.race.fallback.load()
            with schedule.changed:
                schedule.fall_back()
        return schedule

    races = []
    with (
        mock.patch.object(driver, "lineup_for", with_moments),
        mock.patch.object(driver, "_new_schedule", planted_schedule),
        mock.patch.object(Race, "_promise", lambda _, listed: -listed.tree.root),
        mock.patch.object(policy, "FOLLOWER_SHARE", np.nan),
    ):
        yield closed
    closed += [
        "moments" if each.lists[COMPARISONS].lower() >= each.cutoff else "sectors" for each in races if each.fallback
    ]


def assert_sound(H, result, optimum=None, snr=1.0, noise=1.0):
    """What must hold of every answer, whatever the method or the reason for stopping."""
    received = np.abs(np.asarray(H) @ result.w) ** 2 / noise
    assert np.all((received >= snr)[result.served])
    np.testing.assert_allclose(result.snr, received, rtol=1e-9)
    np.testing.assert_allclose(result.power, np.linalg.norm(result.w) ** 2, rtol=1e-12)
    assert 0 < result.lower_bound <= result.power
    assert result.gap == (result.power - result.lower_bound) / result.lower_bound
    if optimum is not None:
        assert result.lower_bound <= optimum * (1 + 1e-12)
        assert result.power >= optimum * (1 - 1e-9)


def assert_solved(H, optimum, gap=1e-6, **options):
    result = beamcast.solve(H, gap=gap, **options)
    assert_sound(H, result, optimum, options.get("snr", 1.0), options.get("noise", 1.0))
    assert result.served.tolist() == sorted(set(result.served))
    assert len(result.served) == options.get("serve", len(H))
    assert result.status == "optimal"
    assert result.gap <= gap
    return result


GEOMETRIC = ["planar", "planar:k=10", "planar:paths=3", "cell-free", "wideband"]
"""Channel models with geometry, as a study names them."""


def drawn(model, antennas, users, seed):
    return named_model(model)(antennas, users, seed)
