"""One table of options, and one of what each method accepts, serve every front end."""

import inspect
import itertools
import subprocess
import sys

import numpy as np
import pytest

import beamcast
from beamcast._methods import methods_for
from beamcast._model.options import FEATURES

H, G = beamcast.rayleigh(3, 5, 0), beamcast.rayleigh(3, 1, 1)
VALUES = {
    "serve": {"serve": 4},
    "antenna_power": {"antenna_power": 9.0},
    "active_antennas": {"active_antennas": 2},
    "protect": {"protect": G, "interference": 9.0},
    "groups": {"groups": [0, 0, 0, 1, 1]},
    "error": {"error": 0.01},
    "surface": {"surface": np.eye(3, 2) + 0.5},
}
USERS = {"multi_antenna": beamcast.multi_antenna(ROWS := np.stack([H, H[::-1]], axis=1))}
USERS["covariances"] = beamcast.covariances(ROWS.conj().mT @ ROWS)
CALLS = {
    "admit": lambda H, **more: beamcast.admit(H, 1.0, **more),
    "phase_only": lambda H, **more: beamcast.phase_only(H, **more),
}
CALLS["surface"] = lambda H, surface, **more: beamcast.surface(surface, H, **more)
CALLS["beams"] = lambda H, **more: beamcast.multibeam(H, **more)


@pytest.mark.parametrize(
    "pair",
    [pair for pair in itertools.combinations(FEATURES, 2) if set(pair) - CALLS.keys() and set(pair) - USERS.keys()],
    ids="+".join,
)
def test_a_pair_is_answered_or_refused_by_both_names(pair):
    call = next((CALLS[name] for name in pair if name in CALLS), beamcast.max_min)
    options = {name: value for feature in pair for name, value in VALUES.get(feature, {}).items()}
    options["H"] = USERS.get(pair[1], H)
    if methods_for(frozenset(pair)):
        assert np.isfinite(call(**options).w).all()
    else:
        with pytest.raises(
            beamcast.InputError, match="{0} does not go with {1}|{1} does not go with {0}".format(*pair)
        ):
            call(**options)


def test_signatures_and_docstrings_show_the_options():
    for function in (beamcast.solve, beamcast.max_min, beamcast.solve_batch, beamcast.max_min_batch, beamcast.study):
        assert {"serve", "antenna_power", "protect", "interference"} <= inspect.signature(function).parameters.keys()
    assert "serve: Serve any" in beamcast.solve.__doc__
    assert "phase_only" not in inspect.signature(beamcast.solve).parameters
    with pytest.raises(TypeError, match=r"solve\(\) got an unexpected keyword argument 'serves'"):
        beamcast.solve(H, serves=3)
    with pytest.raises(beamcast.InputError, match="call phase_only"):
        beamcast.solve(H, phase_only=True)


NEW_OPTION = """
import inspect, numpy as np, beamcast
from beamcast._model import options
options.OPTIONS["novel"] = options.Option("limits", options.Kind.POWERS, "A new one.", "user", "antenna_power")
from beamcast._frontends.cli import main
from beamcast._frontends.matlab.calls import _NAMES
from beamcast._blocks.limits import Limits
usual, seen = Limits.__init__, []
Limits.__init__ = lambda self, given, model: seen.append(given["novel"].tolist()) or usual(self, given, model)
H, more = np.eye(2), {"antenna_power": 5.0, "novel": 10.0}
for call in (
    lambda: beamcast.solve(H, **more),
    lambda: beamcast.solve_batch([H], **more),
    lambda: beamcast.study(channels=H, methods="local", workers=0, **more),
    lambda: main("solve --antennas 2 --users 2 --antenna-power-dbm 60 --novel-dbm 40".split()),
):
    seen.clear(), call()
    assert seen[0] == [10.0, 10.0], seen
assert "novel" in _NAMES and "novel" in inspect.signature(beamcast.max_min).parameters
"""


def test_an_option_that_is_added_to_the_table_reaches_its_block_from_every_front_end():
    done = subprocess.run([sys.executable, "-c", NEW_OPTION], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
