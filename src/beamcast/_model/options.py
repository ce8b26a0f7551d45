"""The table of options and the table of calls, from which every front end builds its arguments.

Nothing here imports NumPy, so that the command line's help is instant.
"""

import math
from collections import ChainMap
from collections.abc import Collection, Iterable
from enum import Enum, StrEnum, auto
from typing import TYPE_CHECKING, Annotated, NamedTuple, TypedDict

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Kind(Enum):
    SWITCH = auto()
    COUNT = auto()
    POWERS = auto()  # one number of at least 0, or one each. The command line takes them in dBm
    WEIGHTS = auto()  # likewise, but with no unit
    LABELS = auto()  # a whole number for each, from 0
    GAINS = auto()  # one complex number, or one each
    CHANNELS = auto()  # rows like those of H, whose number sets how many there are
    LINK = auto()  # a row for each column of H, and a column for each antenna of a source
    MATRICES = auto()  # one for each user, in the place of its row


COMPLEX_KINDS = Kind.GAINS, Kind.CHANNELS


class Option(NamedTuple):
    block: str | None  # the folder of `_blocks` that poses it
    kind: Kind
    help: str
    per: str = ""  # what it has an entry or a row for
    follows: str | None = None  # the option or switch that it qualifies, without which it means nothing
    needs: str | None = None
    most: float = math.inf
    endless: str | None = None  # the word for a count without a limit


class Options(TypedDict, total=False):
    """What may be added to the plain problem. A stored study depends on this order, so new ones go last."""

    phase_only: Annotated[bool, Option("phases", Kind.SWITCH, "Maximise the least SNR with weights of modulus 1.")]
    serve: Annotated[int | None, Option("choice", Kind.COUNT, "Serve any this many users, whoever can be served best.")]
    antenna_power: Annotated[
        "ArrayLike | None", Option("limits", Kind.POWERS, "The most power for each antenna.", "antenna")
    ]
    protect: Annotated[
        "ArrayLike | None",
        Option(
            "limits",
            Kind.CHANNELS,
            "Channels to receivers that must not be jammed, like the users'.",
            "protected receiver",
            needs="interference",
        ),
    ]
    interference: Annotated[
        "ArrayLike | None",
        Option(
            "limits",
            Kind.POWERS,
            "The most that each of those may get. No power is a null.",
            "protected receiver",
            "protect",
        ),
    ]
    direct: Annotated[
        "ArrayLike | None", Option("phases", Kind.GAINS, "Each user's link past the elements.", "user", "phase_only")
    ]
    bits: Annotated[
        int | None, Option("phases", Kind.COUNT, "Allow only 2^bits phases.", follows="phase_only", most=16)
    ]
    beams: Annotated[float | None, Option(None, Kind.COUNT, "Send on this many beams.", most=4096, endless="any")]
    active_antennas: Annotated[
        int | None, Option("selection", Kind.COUNT, "Send from any this many antennas, whichever serve best.")
    ]
    weights: Annotated[
        "ArrayLike | None", Option("choice", Kind.WEIGHTS, "What serving each user is worth.", "user", "admit")
    ]
    protect_direct: Annotated[
        "ArrayLike | None",
        Option(
            "phases",
            Kind.GAINS,
            "Each protected receiver's link past the elements.",
            "protected receiver",
            "phase_only",
            "protect",
        ),
    ]
    groups: Annotated[
        "ArrayLike | None",
        Option(
            "forms",
            Kind.LABELS,
            "Each user's group. Every group gets a beam, which interferes with the others.",
            "user",
        ),
    ]
    error: Annotated[
        "ArrayLike | None",
        Option("errors", Kind.WEIGHTS, "Meet each target for every channel within this distance of H's.", "user"),
    ]
    surface: Annotated[
        "ArrayLike | None",
        Option(
            "surface", Kind.LINK, "The link from a source's antennas to a surface, whose elements H is from.", "element"
        ),
    ]


OPTIONS: dict[str, Option] = {name: hint.__metadata__[0] for name, hint in Options.__annotations__.items()}
MATRICES = {
    "multi_antenna": Option("layers", Kind.MATRICES, "Each user has several antennas.", "user"),
    "covariances": Option("layers", Kind.MATRICES, "Each user is known by a covariance.", "user"),
}
"""What H may be beside rows. A model holds these among its options, though no call takes them by name."""
TERMS = ChainMap(MATRICES, OPTIONS)


class Objective(StrEnum):
    LEAST_POWER = "min-power"
    MAX_MIN = "max-min"
    MOST_USERS = "admit"


class Call(NamedTuple):
    """One of the public solvers."""

    function: str
    objective: Objective
    label: str  # in stored results
    switch: str | None  # what chooses it, outside Python
    takes: tuple[str, ...]  # which of the arguments for the targets and the budget it has


CALLS = {
    call.function: call
    for call in (
        Call("solve", Objective.LEAST_POWER, "min-power", None, ("snr",)),
        Call("max_min", Objective.MAX_MIN, "max-min", "max_min", ("power",)),
        Call("admit", Objective.MOST_USERS, "admit", "admit", ("snr", "power")),
        Call("phase_only", Objective.MAX_MIN, "phase-only", "phase_only", ()),
        Call("surface", Objective.MAX_MIN, "surface", "surface", ("power",)),
        Call("multibeam", Objective.LEAST_POWER, "multibeam", "beams", ("snr",)),
    )
}

Features = frozenset[str]
"""What decides which methods can solve a model: its options that follow no other, and "admit" for that objective."""
FEATURES = ("admit", *(name for name, option in TERMS.items() if option.follows is None))
_ALL_FEATURES = frozenset(FEATURES)


def features_of(names: Iterable[str | None]) -> Features:
    return _ALL_FEATURES.intersection(names)


def accepts(declared: Iterable[Collection[str]], features: Features) -> bool:
    """Say whether the features are all in one of the sets that a bound or a method declares. The plain problem is."""
    return not features or any(features.issubset(together) for together in declared)
