"""Draws answers and studies, sized for a column of a paper. This needs the extra beamcast[plot].

Each function returns a Matplotlib `Figure`, to be saved with `figure.savefig("name.pdf")` or shown in a notebook.
Pass `ax=` to draw on axes of your own. Nothing here uses pyplot or leaves a Matplotlib setting changed.
"""

from .._errors import require as _require

_require("matplotlib", "plot", "Drawing a picture")

from ._answers import beam_pattern, bounds, gap, overview, power_against_users, snrs
from ._sector import sector
from ._studies import gap_distribution, scaling, sweep

__all__ = [
    "beam_pattern",
    "bounds",
    "gap",
    "gap_distribution",
    "overview",
    "power_against_users",
    "scaling",
    "sector",
    "snrs",
    "sweep",
]
