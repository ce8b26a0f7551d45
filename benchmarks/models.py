"""The further problems as models for SCIP and Gurobi, with finite bounds, a fixed phase and a feasible start."""

import math

import numpy as np

import beamcast
from beamcast._frontends.reproduce.general_solvers import received


class General:
    """A call of `solve`, `admit` or `phase_only` with its options. Each choice is a binary variable.

    It starts from the answer of `local`, and its objective is the power, or minus the users' weight or the least SNR.
    """

    def __init__(self, function, H, start=None, **options):
        self.H, self.function, self.options = H, function, options
        found = start or getattr(beamcast, function)(H, method="local", **options)
        self.weights, self.served = np.broadcast_to(options.get("weights", 1.0), len(H)), found.served
        self.anchor = np.linalg.norm(H, axis=1).argmax()
        self.start = found.w * np.exp(
            -1j * np.angle(found.w[0] if function == "phase_only" else H[self.anchor] @ found.w)
        )
        self.radius = math.sqrt(options.get("power", found.power)) * (1 + 1e-6)
        self.start_power = {"solve": found.power, "admit": -self.weights[found.served].sum()}.get(function)
        self.start_power = -found.min_snr if function == "phase_only" else self.start_power

    def state(self, variable, constrain):
        self.variable, self.constrain, options = variable, constrain, self.options
        self.x = self._phases() if self.function == "phase_only" else self._weights()
        for row, limit in zip(
            rows := options.get("protect", ()), np.resize(options.get("interference", 0), len(rows)), strict=True
        ):
            constrain(self._square(row, math.sqrt(limit)) <= float(limit))
        chooses, power = "serve" in options or self.function == "admit", sum(part * part for part in self.x)
        chosen = [variable(0, 1, float(k in self.served), True) if chooses else 1.0 for k in range(len(self.H))]
        if "serve" in options:
            constrain(sum(chosen) >= options["serve"])
        if self.function == "phase_only":
            return self.x, -1 * self._least_snr(chosen)
        for row, is_served in zip(self.H, chosen, strict=True):
            constrain(self._square(row, self.radius * np.linalg.norm(row)) - is_served >= 0)
        constrain(power <= self.radius**2)
        return self.x, power if self.function == "solve" else -1 * sum(
            map(lambda z, v: float(v) * z, chosen, self.weights)
        )

    def _square(self, row, reach):
        """|row @ w|^2, through two variables of its own."""
        start, (real, imag) = row @ self.start, received(row, self.x)
        p, q = self.variable(-reach, reach, start.real), self.variable(-reach, reach, start.imag)
        self.constrain(real - p == 0)
        self.constrain(imag - q == 0)
        return p * p + q * q

    def _weights(self):
        """Free weights, with the strongest user's phase fixed."""
        limits = np.minimum(
            np.resize(self.options.get("antenna_power", math.inf), len(self.start)), self.radius**2
        ).tolist()
        x = [
            self.variable(-(limit**0.5), limit**0.5, part)
            for limit, w in zip(limits, self.start, strict=True)
            for part in (w.real, w.imag)
        ]
        most = self.options.get("active_antennas")
        sends = [self.variable(0, 1, float(w != 0), True) if most else 1.0 for w in self.start]
        for re, im, limit, is_on in zip(x[::2], x[1::2], limits, sends, strict=True):
            self.constrain(re * re + im * im - limit * is_on <= 0)
        if most:
            self.constrain(sum(sends) <= most)
        real, imag = received(self.H[self.anchor], x)
        self.constrain(real >= 0)
        self.constrain(imag == 0)
        return x

    def _phases(self):
        """Weights of modulus 1, the first fixed. Each discrete one has a binary for each level."""
        x, bits = [self.variable(-1, 1, start) for start in self.start.view(float).tolist()], self.options.get("bits")
        self.constrain(x[0] == 1)
        for re, im, start in zip(x[::2], x[1::2], self.start, strict=True):
            if not bits:
                self.constrain(re * re + im * im == 1)
                continue
            levels = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits).round(15)
            chosen = [self.variable(0, 1, float(abs(level - start) < 1e-9), True) for level in levels]
            self.constrain(sum(chosen) == 1)
            for part, values in ((re, levels.real), (im, levels.imag)):
                self.constrain(
                    sum(value * each for value, each in zip(values.tolist(), chosen, strict=True)) - part == 0
                )
        return x

    def _least_snr(self, chosen):
        reach = abs(self.H).sum(axis=1)
        most = float(np.sort(reach)[-self.options.get("serve", len(reach))] ** 2)
        least = self.variable(0, most, -self.start_power)
        for row, size, is_served in zip(self.H, reach, chosen, strict=True):
            self.constrain(self._square(row, size) - least - most * is_served >= -most)
        return least


class GeneralGroups:
    """The least power for several groups, from a feasible start. Each group's strongest user has its phase fixed."""

    def __init__(self, H, snr, groups, start):
        self.H, self.snr, self.groups, norms = H, snr, groups, np.linalg.norm(H, axis=1)
        self.anchors = [np.argmax(norms * (groups == group)) for group in range(start.shape[1])]
        self.start = start * np.exp(-1j * np.angle(np.diagonal(H[self.anchors] @ start)))
        self.start_power = np.vdot(start, start).real

    def state(self, variable, constrain):
        radius = math.sqrt(self.start_power) * (1 + 1e-6)
        beams = [[variable(-radius, radius, part) for part in w.copy().view(float).tolist()] for w in self.start.T]
        for user, row in enumerate(self.H):
            reach, excess = radius * np.linalg.norm(row), 0.0
            for group, (x, c) in enumerate(zip(beams, row @ self.start, strict=True)):
                is_anchor, (real, imag) = user == self.anchors[group], received(row, x)
                p = variable(0 if is_anchor else -reach, reach, c.real)
                q = variable(0, 0, 0.0) if is_anchor else variable(-reach, reach, c.imag)
                constrain(real - p == 0)
                constrain(imag - q == 0)
                excess = excess + (p * p + q * q) * (1 / self.snr if group == self.groups[user] else -1.0)
            constrain(excess >= 1)
        x = [part for beam in beams for part in beam]
        constrain((power := sum(part * part for part in x)) <= radius**2)
        return x, power


class GeneralLayers:
    """The least power for users with several rows, from a feasible start. The first row has its phase fixed."""

    def __init__(self, H, start):
        self.H, self.start = H, start * np.exp(-1j * np.angle(H[0, 0] @ start))
        self.start_power = np.vdot(start, start).real

    def state(self, variable, constrain):
        radius = math.sqrt(self.start_power) * (1 + 1e-6)
        x = [variable(-radius, radius, part) for part in self.start.view(float).tolist()]
        for user, rows in enumerate(self.H):
            gain = 0.0
            for layer, row in enumerate(rows):
                reach, c, (real, imag) = radius * np.linalg.norm(row), row @ self.start, received(row, x)
                p = variable(-reach if user or layer else 0, reach, c.real)
                q = variable(-reach, reach, c.imag) if user or layer else variable(0, 0, 0.0)
                constrain(real - p == 0)
                constrain(imag - q == 0)
                gain = gain + p * p + q * q
            constrain(gain >= 1)
        constrain((power := sum(part * part for part in x)) <= radius**2)
        return x, power
