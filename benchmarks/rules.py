"""What each rule of the schedule is worth: the time without it, over that with it."""

import time
from contextlib import nullcontext
from unittest import mock

import numpy as np

import beamcast
from beamcast._solver.schedule import policy
from beamcast._solver.search import lineup

from .common import GAP, header, row

RULES = {
    "one dive for the smallest trees": (lineup, "_FEW_ANTENNAS", 0),
    "a nearly tight root": (policy, "NEARLY_TIGHT", 0.0),
    "trials": (policy, "TRIAL_SHARE", 0.0),
    "the heuristic's share fades": (policy, "HEURISTIC_FADING", 1),
}
PROVED = [(4, 16), (8, 16), (8, 32), (12, 24), (4, 200)]


def ablate(setup):
    kinds = {size: setup.instances(size, 2 * setup.draws) for size in PROVED}
    for size in [(8, 30), (12, 48)]:
        kinds[f"{size}, gains 20 dB apart"] = [
            H * np.logspace(0, 1, size[1])[:, None] for H in setup.instances(size, 20)
        ]
    header("without the rule", *(str(name) for name in kinds))
    for name, change in RULES.items():
        row(name, *(_ratio(change, draws) for draws in kinds.values()))


def _ratio(change, draws):
    totals = np.zeros(2)
    for H in draws:
        beamcast.solve(H, node_limit=1)  # so that neither finds cold caches
        for index, context in enumerate([mock.patch.object(*change), nullcontext()]):
            with context:
                totals[index] += _seconds(H)
    return f"{totals[0] / totals[1]:.2f}"


def _seconds(H):
    started = time.process_time()
    beamcast.solve(H, gap=GAP)
    return time.process_time() - started
