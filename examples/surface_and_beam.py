"""A source with 4 antennas reaches 6 users through a surface. How much is lost by choosing beam and phases in turn?"""

import matplotlib.pyplot as plt
import numpy as np

import beamcast

sizes, curves = [8, 16, 24, 32, 48], {"upper bound": [], "together": [], "in turn": []}
for elements in sizes:
    G, R = beamcast.rayleigh(4, elements, seed=1), beamcast.rayleigh(elements, 6, seed=2)
    together = beamcast.surface(G, R, method="local")

    phases = np.ones(elements)
    for _ in range(10):
        w = beamcast.max_min(R * phases @ G).w
        phases = (in_turn := beamcast.phase_only(R * (G @ w), method="local", start=phases)).w

    for name, snr in zip(curves, (together.upper_bound, together.min_snr, in_turn.min_snr), strict=True):
        curves[name].append(10 * np.log10(snr))
print("dB lost by taking turns:", np.subtract(curves["together"], curves["in turn"]).round(2))

figure, ax = plt.subplots(figsize=(4.5, 3), layout="constrained")
for (name, values), style in zip(curves.items(), ("k:", "o-", "s-"), strict=True):
    ax.plot(sizes, values, style, label=name)
ax.set(xlabel="Elements", ylabel="Least SNR (dB)")
ax.legend()
figure.savefig("surface_and_beam.png", dpi=200)
