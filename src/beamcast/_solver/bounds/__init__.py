"""The relaxations that bound a node, and the constraints that a node puts on them."""

LIMITS = {"antenna_power", "protect"}

HARDWARE = {*LIMITS, "active_antennas"}
PHASES = {"phase_only", "serve", "protect"}
GROUPS = {"groups", *LIMITS}
"""With any of these, the targets may be more than any power can meet."""
_LADDER = [{"serve", *HARDWARE}, {"admit", *HARDWARE}, PHASES]
BOUNDS = {
    "qp": _LADDER,
    "sdp": _LADDER,
    "moment": [LIMITS, {"phase_only"}],
    "hull": [PHASES],
    "conic": [{"serve", *GROUPS}, {"admit", *GROUPS}],
}
"""For each bound, the sets of features that it accepts together. The first three take the plain problem."""
