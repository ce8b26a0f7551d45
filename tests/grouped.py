"""Random problems with several groups, and checks of their answers that share nothing with the solver."""

import math
from typing import NamedTuple

import numpy as np
from instances import FAMILIES, gaussian

import beamcast


def sinrs(H, W, groups, noise=1.0):
    gains, is_own = abs(H @ W) ** 2, np.reshape(groups, (-1, 1)) == np.arange(W.shape[1])
    return gains.sum(axis=1, where=is_own) / (noise + gains.sum(axis=1, where=~is_own))


class Grouped(NamedTuple):
    function: str
    H: np.ndarray
    options: dict

    def bracket(self, **settings):
        """The answer, once checked, as bounds on an objective that is to be least."""
        options = self.options
        try:
            result = getattr(beamcast, self.function)(self.H, **options, **settings)
        except beamcast.Infeasible as verdict:
            return math.inf if verdict.proved else 0.0, math.inf
        W, reached = result.w, sinrs(self.H, result.w, options["groups"], options["noise"])
        assert W.shape == (self.H.shape[1], max(options["groups"]) + 1) and result.power <= options.get(
            "power", math.inf
        )
        assert np.all((abs(W) ** 2).sum(axis=1) <= options.get("antenna_power", math.inf))
        if "protect" in options:
            nulls = 1e-18 * (abs(options["protect"]) ** 2).sum(axis=1) * result.power
            assert np.all((abs(options["protect"] @ W) ** 2).sum(axis=1) <= (options["interference"] or nulls))
        if self.function == "max_min":
            assert abs(reached[result.served].min() - result.min_snr) <= 1e-6 * result.min_snr
            return -result.upper_bound, -result.min_snr
        assert np.all((reached >= options["snr"])[result.served])
        if self.function == "admit":
            return -result.upper_bound, -(result.weight or len(result.served))
        assert len(result.served) == options.get("serve", len(self.H))
        return result.lower_bound, result.power


def random_groups(seed, antennas=None, users=None, family=None):
    """Any call with groups and any options that go with them. About one in four of `solve` cannot be met."""
    rng = np.random.default_rng(seed)
    n, count = antennas or int(rng.integers(1, 6)), int(rng.integers(2, 5))
    m = max(users or int(rng.integers(2, 2 * n + 3)), count)
    H = np.asarray((family or FAMILIES[rng.choice([*FAMILIES, "rayleigh", "rayleigh"])])(rng, m, n), complex)
    noise, function = [1, 1e-14][rng.integers(2)], rng.choice(["solve", "solve", "max_min", "max_min", "admit"])
    need = m * noise / np.median((abs(H) ** 2).sum(axis=1))
    options = {"groups": rng.permutation(np.arange(m) % count), "noise": noise}
    options |= {"snr": 10 ** rng.uniform(-1.2, 0.6, [1, m][rng.integers(2)])} if function != "max_min" else {}
    options |= {"power": need * 10 ** rng.uniform(-0.5, 3)} if function != "solve" else {}
    options |= {"antenna_power": need / n * 10 ** rng.uniform(-0.5, 1.5)} if rng.random() < 0.3 else {}
    if rng.random() < 0.3 and n > 2:
        options |= {"protect": gaussian(rng, 2, n), "interference": need * rng.choice([0, 1e-6, 0.01, 1])}
    if rng.random() < 0.3:
        is_admit = function == "admit"
        options |= {"weights": rng.integers(0, 5, m)} if is_admit else {"serve": int(rng.integers(max(m - 3, 1), m))}
    return Grouped(str(function), H, options)
