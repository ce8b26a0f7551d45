"""The relaxations that bound a node, and the constraints that a node puts on them."""

LIMITS = {"antenna_power", "protect"}

HARDWARE = {*LIMITS, "active_antennas"}
PHASES = {"phase_only", "serve", "protect"}
_LADDER = [{"serve", *HARDWARE}, {"admit", *HARDWARE}, PHASES]
BOUNDS = {"qp": _LADDER, "sdp": _LADDER, "moment": [LIMITS, {"phase_only"}], "hull": [PHASES]}
"""For each bound, the sets of features that it accepts together. All but the hull bound take the plain problem."""
