"""The further problems as models for SCIP and Gurobi, with finite bounds, a fixed phase and a feasible start."""

import math

import numpy as np

from beamcast._frontends.reproduce.general_solvers import received


def _random_points(antennas):
    return np.random.default_rng(0).normal(size=(1000, 2 * antennas)).view(complex)


def _amplitude(row, x, reach, start, variable, constrain):
    """|row @ w|^2, through two variables of its own."""
    p, q = variable(-reach, reach, start.real), variable(-reach, reach, start.imag)
    real, imag = received(row, x)
    constrain(real - p == 0)
    constrain(imag - q == 0)
    return p * p + q * q


class Serving:
    """|c_k|^2 >= z_k for binary z that add up to `serve`. The strongest user's phase is fixed, served or not."""

    def __init__(self, H, serve):
        self.H, self.serve, self.anchor = H, serve, np.linalg.norm(H, axis=1).argmax()
        w = min(_random_points(H.shape[1]), key=self.power)
        self.start_power = self.power(w)
        self.start = w * math.sqrt(self.start_power) / np.linalg.norm(w) * np.exp(-1j * np.angle(H[self.anchor] @ w))

    def power(self, w):
        return (np.linalg.norm(w) / np.sort(abs(self.H @ w))[-self.serve]) ** 2

    def state(self, variable, constrain):
        radius, chosen = math.sqrt(self.start_power) * (1 + 1e-6), []
        x = [variable(-radius, radius, start) for start in self.start.view(float).tolist()]
        for row, start in zip(self.H, self.H @ self.start, strict=True):
            chosen.append(variable(0, 1, float(abs(start) >= 1 - 1e-9), True))
            constrain(_amplitude(row, x, radius * np.linalg.norm(row), start, variable, constrain) - chosen[-1] >= 0)
        real, imag = received(self.H[self.anchor], x)
        constrain(real >= 0)
        constrain(imag == 0)
        constrain(sum(chosen) >= self.serve)
        return x, sum(part * part for part in x)


class WithinLimits:
    """The least power, from a beamformer that keeps to the limits."""

    def __init__(self, H, start, antenna_power=None, protect=(), interference=()):
        self.H, self.anchor, self.start_power = H, np.linalg.norm(H, axis=1).argmin(), np.vdot(start, start).real
        self.start = start * np.exp(-1j * np.angle(H[self.anchor] @ start))
        self.limits = list(zip(protect, np.broadcast_to(interference, len(protect)), strict=True))
        self.antenna_power = np.broadcast_to(self.start_power if antenna_power is None else antenna_power, len(start))

    def state(self, variable, constrain):
        radius, sizes = math.sqrt(self.start_power) * (1 + 1e-6), np.repeat(np.sqrt(self.antenna_power), 2).tolist()
        x = [variable(-size, size, start) for size, start in zip(sizes, self.start.view(float).tolist(), strict=True)]
        for re, im, limit in zip(x[::2], x[1::2], self.antenna_power, strict=True):
            constrain(re * re + im * im <= float(limit))
        for row, limit in self.limits:
            constrain(_amplitude(row, x, math.sqrt(limit), row @ self.start, variable, constrain) <= float(limit))
        for row in np.delete(self.H, self.anchor, axis=0):
            constrain(_amplitude(row, x, radius * np.linalg.norm(row), row @ self.start, variable, constrain) >= 1)
        real, imag = received(self.H[self.anchor], x)
        constrain(real >= 1)
        constrain(imag == 0)
        return x, sum(part * part for part in x)


class Phases:
    """Minus the least SNR, with the first weight fixed at 1. Each discrete weight has one binary for each level."""

    def __init__(self, H, bits=None):
        self.H, self.levels = H, bits and np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
        points = np.exp(1j * np.angle((points := _random_points(H.shape[1])) / points[:, :1]))
        if bits:
            points = self.levels[abs(points[..., None] - self.levels).argmin(axis=-1)]
        self.start = max(points, key=lambda w: abs(H @ w).min())
        self.start_power = -(abs(H @ self.start).min() ** 2)

    def state(self, variable, constrain):
        x = [variable(-1, 1, start) for start in self.start.view(float).tolist()]
        constrain(x[0] == 1)
        for re, im, start in zip(x[::2], x[1::2], self.start, strict=True):
            if self.levels is None:
                constrain(re * re + im * im == 1)
                continue
            chosen = [variable(0, 1, float(level == start), True) for level in self.levels]
            constrain(sum(chosen) == 1)
            for part, values in ((re, self.levels.real), (im, self.levels.imag)):
                constrain(
                    sum(round(value, 15) * each for value, each in zip(values.tolist(), chosen, strict=True)) - part
                    == 0
                )
        reach = abs(self.H).sum(axis=1)
        least = variable(0, reach.min() ** 2, -self.start_power)
        for row, most in zip(self.H, reach, strict=True):
            constrain(_amplitude(row, x, most, row @ self.start, variable, constrain) - least >= 0)
        return x, -1 * least
