"""What scripts do for a surface and its beam: an alternation, and L-BFGS on a soft minimum."""

import numpy as np
from scipy.optimize import minimize

import beamcast


def links(antennas, elements, users, seed, in_sight=False):
    """G, R and the direct link, which is 6 dB below what random phases reflect. In sight, the Rician factor is 10."""
    rng = np.random.default_rng(seed)

    def scattered(*shape):
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

    def steering(count, *shape):
        return np.exp(1j * np.pi * np.arange(count) * rng.uniform(-1, 1, (*shape, 1)))

    G, R, direct = scattered(elements, antennas), scattered(users, elements), scattered(users, antennas)
    if in_sight:
        G = (np.sqrt(10) * np.outer(steering(elements), steering(antennas)) + G) / np.sqrt(11)
        R = (np.sqrt(10) * steering(elements, users) + R) / np.sqrt(11)
    return G, R, direct * np.sqrt(elements) / 2


def alternation(G, R, direct, bits=None, most_rounds=50):
    """`max_min` and `phase_only` in turn, by `local`, until a round gains under 0.01%."""
    phases, best = np.ones(len(G), complex), 0.0
    for _ in range(most_rounds):
        w = beamcast.max_min(direct + R * phases @ G, method="local").w
        found = beamcast.phase_only(R * (G @ w), direct @ w, bits=bits, method="local")
        if found.min_snr < best * (1 + 1e-4):
            break
        phases, best = found.w, found.min_snr
    return max(best, found.min_snr)


def soft_minimum(G, R, direct, starts=20):
    """The best of SciPy's L-BFGS from random points, on a soft minimum of the log SNRs that sharpens in four stages."""
    rng, elements = np.random.default_rng(0), len(G)

    def point(x):
        w, phases = x[elements:].view(complex), np.exp(1j * x[:elements])
        y = phases * (G @ w)
        return w, phases, y, direct @ w + R @ y

    def loss(x, sharpness):
        w, phases, y, c = point(x)
        logs = np.log(abs(c) ** 2 / np.vdot(w, w).real)
        weights = np.exp(-sharpness * (logs - logs.min()))
        pull = 2 * weights / weights.sum() / c.conj()
        z = R.conj().T @ pull
        by_w = direct.conj().T @ pull + G.conj().T @ (phases.conj() * z) - 2 * w / np.vdot(w, w).real
        return np.log(weights.sum()) / sharpness - logs.min(), -np.append((z * y.conj()).imag, by_w.view(float))

    best = 0.0
    for _ in range(starts):
        x = np.append(rng.uniform(-np.pi, np.pi, elements), rng.normal(size=2 * G.shape[1]))
        for sharpness in (3, 30, 300, 3000):
            x = minimize(loss, x, (sharpness,), "L-BFGS-B", jac=True, options={"maxiter": 300}).x
        w, *_, c = point(x)
        best = max(best, (abs(c) ** 2).min() / np.vdot(w, w).real)
    return best
