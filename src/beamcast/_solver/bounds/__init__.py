"""The relaxations that bound a node, and the constraints that a node puts on them."""

LIMITS = {"antenna_power", "protect"}

BOUNDS = {
    "qp": [{"serve"}, {"admit"}, LIMITS, {"phase_only"}],
    "sdp": [{"serve"}, {"admit"}, LIMITS, {"phase_only"}],
    "moment": [LIMITS, {"phase_only"}],
    "hull": [{"phase_only"}],
}
"""For each bound, the sets of features that it accepts together. All but the hull bound take the plain problem."""
