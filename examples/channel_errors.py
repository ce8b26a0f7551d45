"""A beam is designed from estimated channels. What does it cost to take them as exact?"""

import matplotlib.pyplot as plt
import numpy as np

import beamcast

H, rng = beamcast.rayleigh(antennas=6, users=12, seed=0), np.random.default_rng(0)
shares = np.linspace(0, 0.2, 9)  # of each channel's length
directions = rng.normal(size=(2000, *H.shape)) + 1j * rng.normal(size=(2000, *H.shape))
directions /= np.linalg.norm(directions, axis=2, keepdims=True)

trusting, missed, extra = beamcast.solve(H), {"taken as exact": [], "with error=": []}, []
for share in shares:
    errors = share * np.linalg.norm(H, axis=1)
    robust, true = beamcast.solve(H, error=errors), H + errors[:, None] * directions
    for name, result in zip(missed, (trusting, robust), strict=True):
        missed[name].append(100 * np.mean(abs(true @ result.w) < 1))
    extra.append(10 * np.log10(robust.power / trusting.power))
print(
    f"At 10%, {missed['taken as exact'][4]:.0f}% of users miss their target. Serving them all takes {extra[4]:.1f} dB."
)

figure, (left, right) = plt.subplots(1, 2, figsize=(7, 2.8), layout="constrained")
for name, values in missed.items():
    left.plot(100 * shares, values, "o-", label=name)
left.set(xlabel="Error (% of the channel)", ylabel="Users below their target (%)")
left.legend()
right.plot(100 * shares, extra, "o-", color="C1")
right.set(xlabel="Error (% of the channel)", ylabel="Extra power with error= (dB)")
figure.savefig("channel_errors.png", dpi=200)
