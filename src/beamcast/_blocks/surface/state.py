"""The memory of a surface's heuristic. A complex vector is `lead` real parts and then `lead` imaginary parts.

The antennas come first in it, and the elements from `near` on.
"""

import numpy as np

from ..._jit.memory import Floats, Struct
from ..._jit.simd import pad
from ..._solver.layout import Users
from ..._support.arrays import Complexes

MEMORY = 8  # pairs of the limited-memory BFGS method


class Links(Struct):
    """The channels, which threads only read."""

    users: int
    layers: int
    antennas: int
    elements: int
    levels: int  # the phases that an element can take, or 0 for all
    near: int
    lead: int
    rows: Floats  # [user, layer]: over the user's radius
    columns: Floats  # [antenna]: of U


def new_links(rows: Complexes, incident: Complexes, levels: int) -> Links:
    (users, layers, _), (elements, antennas), near = rows.shape, incident.shape, pad(incident.shape[1])
    vectors = np.zeros((users * layers + antennas, near + pad(elements)), complex)
    vectors[:-antennas, np.r_[:antennas, near : near + elements]] = rows.reshape(users * layers, -1)
    vectors[-antennas:, near : near + elements] = incident.T
    parts = np.stack([vectors.real, vectors.imag], axis=1)
    sizes = {"users": users, "layers": layers, "antennas": antennas, "elements": elements, "levels": levels}
    return Links(
        **sizes, near=near, lead=parts.shape[2], rows=parts[:-antennas].ravel(), columns=parts[-antennas:].ravel()
    )


class Ascent(Struct):
    """The state of one ascent. A slope or a step is the beam's real parts, the angles, and the imaginary parts."""

    links: Links
    users: Users
    point: Floats  # the beam and the phases
    trial: Floats
    incident: Floats  # U v
    x: Floats
    pull: Floats  # the value's slope by x
    power: float  # |x|^2
    c: Floats  # [user, layer, (Re, Im)]

    # By user. An amplitude is for a unit of |x|, over `level`.
    amplitude: Floats
    is_live: Floats  # 0 for those who are not aimed at
    shift: Floats  # the multipliers of the last round
    weight: Floats
    need: Floats
    level: float
    mean: float  # of the amplitudes, by their weights
    stiffness: float
    rounds: int
    rounds_for_all: int  # before any user is left out

    # For discrete phases.
    snap: float  # how strongly the phases are drawn to their levels
    is_frozen: int
    failures: int
    tabu: Floats  # by element: the flip from which it may move again

    size: int
    slope: Floats
    earlier: Floats
    direction: Floats
    curvature: Floats  # by element
    metric: Floats  # the first estimate of the inverse Hessian, which is diagonal
    steps: Floats  # [MEMORY, size]
    changes: Floats
    products: Floats
    shares: Floats
    work: int


def new_ascent(links: Links, users: Users) -> Ascent:
    size = links.lead + links.near
    return Ascent(
        links=links,
        users=users,
        size=size,
        **dict.fromkeys(["point", "trial", "incident", "x", "pull"], 2 * links.lead),
        c=2 * links.users * links.layers,
        **dict.fromkeys(["amplitude", "is_live", "shift", "weight", "need"], pad(links.users)),
        **dict.fromkeys(["slope", "earlier", "direction", "metric"], size),
        **dict.fromkeys(["curvature", "tabu"], links.lead),
        **dict.fromkeys(["steps", "changes"], MEMORY * size),
        **dict.fromkeys(["products", "shares"], MEMORY),
    )
