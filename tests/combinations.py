"""Problems whose options combine, and their optima by enumeration over calls that take one option."""

import math
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from instances import FAMILIES, gaussian

import beamcast


@dataclass(frozen=True)
class Posed:
    function: str
    H: np.ndarray
    options: dict

    def __call__(self, **more):
        return getattr(beamcast, self.function)(self.H, **self.options | more)

    def changed(self, **options):
        return replace(
            self, options={name: each for name, each in (self.options | options).items() if each is not None}
        )

    def bracket(self, **more):
        """Bounds on an objective that is to be least, once the answer is checked."""
        try:
            result = self(**more)
        except beamcast.Infeasible as verdict:
            return math.inf if verdict.proved else -math.inf, math.inf
        self.check(result)
        if self.function == "solve":
            return result.lower_bound, result.power
        return -result.upper_bound, -(self.worth(result.served) if self.function == "admit" else result.min_snr)

    def worth(self, users):
        return math.fsum(np.broadcast_to(self.options.get("weights", 1.0), len(self.H))[list(users)])

    def check(self, result):
        w, options = result.w, self.options
        snr = abs(self.H @ w + options.get("direct", 0)) ** 2
        assert np.all(snr[result.served] >= getattr(result, "min_snr", 1) * (1 - 1e-12 * hasattr(result, "min_snr")))
        assert self.function == "admit" or len(result.served) == options.get("serve", len(self.H))
        assert np.vdot(w, w).real <= options.get("power", math.inf)
        assert np.all(abs(w) ** 2 <= options.get("antenna_power", math.inf))
        assert np.count_nonzero(w) <= options.get("active_antennas", len(w))
        if self.function == "phase_only":
            np.testing.assert_allclose(w**2 ** options["bits"] if "bits" in options else abs(w), 1, atol=1e-9)
        if "protect" in options:
            assert np.all(self.leaks(w[:, None]) <= 1)

    def leaks(self, points):
        G, links = self.options["protect"], np.reshape(self.options.get("protect_direct", 0), (-1, 1))
        nulls = 1e-18 * ((abs(G) ** 2).sum(axis=1, keepdims=True) + abs(links) ** 2) * (abs(points) ** 2).sum(axis=0)
        limits = np.reshape(self.options["interference"], (-1, 1))
        return abs(G @ points + links) ** 2 / (np.where(limits > 0, limits, nulls) + 1e-300)

    def enumerated(self):
        """The optimum's bracket. Users and antennas are chosen by trying all, and so are discrete phases."""
        users, antennas = self.H.shape
        if "bits" in self.options:
            levels = np.exp(2j * np.pi * np.arange(2 ** self.options["bits"]) / 2 ** self.options["bits"])
            points = np.array(list(product(levels, repeat=antennas))).T
            points = points[:, (self.leaks(points) <= 1).all(axis=0)] if "protect" in self.options else points
            snr = np.sort(abs(self.H @ points + np.reshape(self.options.get("direct", 0), (-1, 1))) ** 2, axis=0)
            return (-snr[-self.options.get("serve", users)].max() if snr.size else math.inf,) * 2
        if self.function == "admit":
            return (-self._most_worth(),) * 2
        subsets = combinations(range(users), self.options.get("serve", users))
        supports = combinations(range(antennas), self.options.get("active_antennas", antennas))
        return tuple(np.min([self._on(list(some), list(on)) for some, on in product(subsets, supports)], axis=0))

    def _on(self, users, antennas):
        cuts = {"direct": users, "antenna_power": antennas, "protect": (slice(None), antennas)}
        options = self.options | {name: self.options[name][cut] for name, cut in cuts.items() if name in self.options}
        part = Posed(self.function, self.H[users][:, antennas], options).changed(serve=None, active_antennas=None)
        try:
            return part.bracket(gap=1e-6, node_limit=20_000)
        except beamcast.InputError as error:
            assert "all zero" in str(error) or "silence" in str(error)
            return math.inf, math.inf

    def _most_worth(self):
        subsets = [some for count in range(len(self.H)) for some in combinations(range(len(self.H)), count + 1)]
        for some in sorted(subsets, key=self.worth, reverse=True):
            alone = Posed("max_min", self.H[list(some)], self.changed(weights=None).options)
            if -alone.enumerated()[1] >= 1:
                return self.worth(some)
        return 0.0


def random_problem(seed, antennas=None, users=None, family=None):
    """Any call with any options that it takes together. The limits mostly bind, and at times cannot be met."""
    rng = np.random.default_rng(seed)
    function = rng.choice(["solve", "max_min", "admit", "phase_only"])
    n, m = antennas or int(rng.integers(2, 6)), users or int(rng.integers(2, 9 if function == "phase_only" else 6))
    H = np.asarray((family or FAMILIES[rng.choice([*FAMILIES, "rayleigh", "rayleigh"])])(rng, m, n), complex)
    w, options = beamcast.solve(H, method="local", time_limit=None if H.size < 2000 else 0.05).w, {}
    if function != "admit" and rng.random() < 0.6:
        options["serve"] = int(rng.integers(1, m + 1))
    if function == "phase_only":
        w = np.ones(n)
        options |= {"bits": int(rng.integers(1, 3))} if rng.random() < 0.5 else {}
        options |= {"direct": gaussian(rng, m) * abs(H).max(axis=1)} if rng.random() < 0.5 else {}
    else:
        options |= {"active_antennas": int(rng.integers(1, n + 1))} if rng.random() < 0.5 else {}
        options |= {"antenna_power": np.mean(abs(w) ** 2) * rng.uniform(0.3, 3, n)} if rng.random() < 0.5 else {}
        options |= {} if function == "solve" else {"power": np.vdot(w, w).real * 10 ** rng.uniform(-1, 0.2)}
    if function == "admit" and rng.random() < 0.6:
        options["weights"] = rng.integers(0, 9, m) * 1.0 if rng.random() < 0.5 else rng.random(m)
    if rng.random() < 0.6:
        G = gaussian(rng, count := int(rng.integers(1, 3 + n // 8)), n)
        G[0] = H[rng.integers(m)] if rng.random() < 0.1 else G[0]
        typical = (abs(G) ** 2).mean(axis=1) * np.vdot(w, w).real
        limits = typical * 10 ** rng.uniform(-3, 0, count) * (rng.random(count) > 0.2)
        options |= {"protect": G, "interference": limits}
        options |= {"protect_direct": gaussian(rng, count)} if function == "phase_only" and rng.random() < 0.5 else {}
    return Posed(str(function), H, options)
