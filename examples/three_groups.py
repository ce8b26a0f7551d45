"""Three streams from one array, each to its own cluster of users. How much power does solving them together save?"""

import numpy as np

import beamcast
import beamcast.plots

antennas, snr = 10, 10.0
degrees = np.array([[-48, -42, -35, -30], [-6, 0, 5, 12], [28, 36, 41, 50]])
H = np.exp(-1j * np.pi * np.outer(np.sin(np.radians(degrees.ravel())), np.arange(antennas)))
groups = np.repeat(range(3), 4)

together = beamcast.solve(H, snr, groups=groups)

# Each group alone, with a null on everyone else.
apart = [beamcast.solve(H[groups == g], snr, protect=H[groups != g], interference=0).power for g in range(3)]
print(f"{together.status}: {together.power:.2f}; with nulls, {10 * np.log10(sum(apart) / together.power):.1f} dB more")

beamcast.plots.beam_pattern(together, H).savefig("three_groups.png", dpi=200)
