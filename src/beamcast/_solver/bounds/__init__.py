"""The relaxations that bound a node, and the constraints that a node puts on them."""

LIMITS = {"antenna_power", "protect"}

HARDWARE = {*LIMITS, "active_antennas"}
PHASES = {"phase_only", "serve", "protect"}
GROUPS = {"groups", *LIMITS}
"""With any of these, the targets may be more than any power can meet."""
_FORMS = [{kind, *LIMITS} for kind in ("groups", "multi_antenna", "covariances")]
FORMS = [{choice, *form} for form in _FORMS for choice in ("serve", "admit")]
SURFACES = [{"surface", "serve"}, *({"phase_only", kind, "serve"} for kind in ("multi_antenna", "covariances"))]
_LADDER = [{"serve", *HARDWARE}, {"admit", *HARDWARE}, PHASES, {"error"}]
BOUNDS = {
    "qp": _LADDER,
    "sdp": _LADDER,
    "moment": [*_FORMS[1:], {"phase_only"}],
    "hull": [PHASES],
    "conic": [*FORMS, *SURFACES],
}
"""For each bound, the sets of features that it accepts together. The first three take the plain problem."""
FINEST_DISCRETE_GAP = 1e-5
"""For a surface with bits. Finer gaps need multipliers so large that their rounding takes more than they gain."""
