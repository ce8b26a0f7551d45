"""Users who are more than one row, surfaces, and truths about them that do not come from the solver."""

import math

import numpy as np
from instances import assert_within, gaussian
from scipy.optimize import minimize

import beamcast


def grams(H):
    return H.conj().mT @ H


def gains(R, w):
    return np.einsum("ib,kij,jb->k", (W := w.reshape(len(w), -1)).conj(), R, W).real


def clusters(rng, users, rows, antennas, spread):
    """Each user's rows come from angles around its own, so that a small spread makes them nearly parallel."""
    sines = rng.uniform(-1, 1, (users, 1, 1)) + spread * rng.normal(size=(users, rows, 1))
    return gaussian(rng, users, rows, 1) * np.exp(1j * np.pi * np.arange(antennas) * sines)


def on_the_sphere(value):
    """The most of a function of unit beams on two antennas, by a grid that closes in on each of its best cells."""

    def at(angles):
        return value(np.array([np.cos(angles[0]), np.sin(angles[0]) * np.exp(1j * angles[1])]))

    grid = [(a, b) for a in np.linspace(0, np.pi / 2, 25) for b in np.linspace(-np.pi, np.pi, 48)]
    options = {"xatol": 1e-10, "fatol": 1e-14}
    starts = sorted(grid, key=at)[-6:]
    return max(-minimize(lambda x: -at(x), x, method="Nelder-Mead", options=options).fun for x in starts)


def by_scipy(slacks, antennas, starts=30):
    """The least power that SLSQP finds with slacks(w) >= 0."""
    rng, best = np.random.default_rng(0), math.inf
    for _ in range(starts):
        rules = {"type": "ineq", "fun": lambda x: slacks(x.view(complex))}
        found = minimize(lambda x: x @ x, rng.normal(size=2 * antennas), constraints=rules, tol=1e-12)
        best = min(best, found.fun) if slacks(found.x.view(complex)).min() > -1e-9 else best
    return best


class Layered:
    """A seeded problem with matrices or with errors, and any options that go with them."""

    def __init__(self, seed, antennas=None, users=None, family=None):
        rng = np.random.default_rng(seed)
        n, m, rows = min(antennas or rng.integers(1, 6), 40), users or rng.integers(1, 10), rng.integers(1, 5)
        if family is not None:
            H = family(rng, m * rows, n).reshape(m, rows, n).astype(complex)
        else:
            H = clusters(rng, m, rows, n, 10 ** rng.uniform(-5, 0.5)) * 10.0 ** rng.choice([0, -7])
        kind, self.R, self.H = rng.choice(["matrices", "list", "covariances", "singles", "errors"]), grams(H), H
        self.options = {"noise": np.linalg.norm(H, axis=(1, 2)) ** 2 / n * 10 ** rng.uniform(-1, 1, m)}
        self.call = rng.choice([beamcast.solve, beamcast.max_min, beamcast.admit][: 2 + (kind != "errors")])
        self.options |= {} if self.call is beamcast.solve else {"power": 10 ** rng.uniform(0, 1.5)}
        self.methods = ["local", "sdr"]
        if kind == "errors":
            self.users, self.R = H[:, 0], grams(H[:, :1])
            self.options["error"] = np.linalg.norm(self.users, axis=1) * rng.uniform(0, rng.choice([0.05, 0.6]), m)
            return
        if kind == "list":
            self.users = beamcast.multi_antenna(each := [own[: rng.integers(1, rows + 1)] for own in H])
            self.R = np.array([*map(grams, each)])
        elif kind == "matrices":
            self.users = beamcast.multi_antenna(H)
        else:
            self.R = self.R.astype(np.complex64 if kind == "singles" else complex)
            self.users = beamcast.covariances(self.R)
        if self.call is not beamcast.admit and rng.random() < 0.3:
            self.options["serve"] = int(rng.integers(1, m + 1))
        if rng.random() < 0.3:
            self.options["antenna_power"] = 10 ** rng.uniform(-0.5, 1.5)
        if rng.random() < 0.3 and n > 1:
            self.options |= {"protect": gaussian(rng, 1, n), "interference": rng.choice([0, 0.01, 1])}
        if self.call is beamcast.admit or "serve" in self.options:
            self.methods = ["local", "greedy"]

    def bracket(self, **more):
        """The answer, once checked, as bounds on an objective that is to be least."""
        try:
            result = self.call(self.users, **self.options, **more)
        except beamcast.Infeasible as verdict:
            return math.inf if verdict.proved else -math.inf, math.inf
        lost = self.options.get("error", 0) * np.linalg.norm(result.w)
        snr = (np.sqrt(gains(self.R, result.w).clip(0)) - lost).clip(0) ** 2 / self.options["noise"]
        assert np.all(snr[result.served] >= getattr(result, "min_snr", 1) * (1 - 1e-9))
        limits = self.options.keys() & {"antenna_power", "protect", "interference"}
        assert_within(result.w, **{name: self.options[name] for name in limits})
        assert result.power <= self.options.get("power", math.inf)
        if self.call is beamcast.solve:
            return result.lower_bound, result.power
        return -result.upper_bound, -getattr(result, "min_snr", len(result.served))


class Reflected:
    """A seeded surface, or phases for users with two rows each."""

    methods = ("local", "greedy")

    def __init__(self, seed, elements, users, family):
        rng, antennas = np.random.default_rng(seed), seed // 16 % 4
        self.H, self.G = family(rng, 2 * users, elements).astype(complex), family(rng, elements, antennas or 1)
        self.options = {
            "bits": rng.choice([None, None, 1, 2, 5]),
            "serve": int(rng.integers(1, 2 * users)) if rng.random() < 0.3 else None,
        }
        self.options["serve"] = self.options["serve"] and min(self.options["serve"], users)
        rows = self.H.reshape(users, 2, elements)
        direct = gaussian(rng, users, antennas or 2) * abs(rows).max(axis=(1, 2))[:, None] * (rng.random() < 0.5)
        self.arguments = (
            (self.G, rows[:, 0], direct * abs(self.G).max()) if antennas else (beamcast.multi_antenna(rows), direct)
        )

    def bracket(self, **more):
        call = beamcast.surface if len(self.arguments) == 3 else beamcast.phase_only
        result = call(*self.arguments, **self.options, **more)
        np.testing.assert_allclose(abs(getattr(result, "phases", result.w)), 1)
        return -result.upper_bound, -result.min_snr
