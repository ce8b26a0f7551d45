"""The caller's problem, once checked: an objective, the users' targets, and blocks of further constraints."""

import functools
import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from .._errors import InputError
from .._support.arrays import Complexes, Indices, Reals
from .inputs import EPSILON, as_channels, channel_norms, per_user
from .matrices import Matrices, options_for
from .options import TERMS, Objective, features_of

if TYPE_CHECKING:
    from .problem import Problem


class Block:
    """A kind of constraint. The folder of `_blocks` that an option names has a subclass, under the name `BLOCK`."""

    units: ClassVar[tuple[str, ...]] = ()
    """The names of all modules that may override the solver's hooks for this block."""
    allows_zeros: ClassVar[bool] = False
    """Whether a user's channel may be all zero."""

    model_type: ClassVar["type[Model] | None"] = None
    problem_type: "type[Problem] | None" = None
    """Subclasses for a block that changes what a user gets."""

    def __init__(self, options: dict[str, Any], model: "Model") -> None:
        """Take the block's own options, which the table's checks have passed."""
        self.stated = options
        """What a certificate states of the block's options."""

    def prepare(self, problem: "Problem") -> None:
        """Note in the problem what the other blocks must know of this one before they reduce it."""

    def reduce(self, problem: "Problem") -> None:
        """Add the constraint to a problem whose rows have unit length, in the caller's own unknowns."""
        raise NotImplementedError

    def room(self, w: Complexes) -> float:
        """Return the factor by which w could grow within the constraint."""
        return math.inf


@functools.cache
def block_type(folder: str) -> type[Block]:
    return cast(type[Block], import_module(f"..._blocks.{folder}", __name__).BLOCK)


def block_types(options: Iterable[str]) -> dict[str, type[Block]]:
    return {folder: block_type(folder) for name in options if (folder := TERMS[name].block)}


@dataclass(eq=False)
class Model:
    channels: Complexes
    snr: Reals
    noise: Reals
    norms: Reals  # of the channels, with any direct link
    objective: Objective = Objective.LEAST_POWER
    budget: float = math.inf
    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._noise_amplitudes = np.sqrt(self.noise)
        self.amplitudes: Reals = np.sqrt(self.snr) * self._noise_amplitudes
        """The least |c| that meets each target."""
        self.features = features_of([*self.options, self.objective])
        self.blocks = [
            kind({name: value for name, value in self.options.items() if TERMS[name].block == folder}, self)
            for folder, kind in (block_types(self.options).items() if self.options else ())
        ]

    @property
    def stated(self) -> dict[str, Any]:
        """What the model adds to the plain problem, under the names that a certificate gives it."""
        return {name: value for block in self.blocks for name, value in block.stated.items()}

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a beamformer."""
        return self.channels.shape[-1:]

    @property
    def H(self) -> Complexes | Matrices:
        """The users, as the caller gave them."""
        return self.channels

    @property
    def stated_channels(self) -> Complexes:
        """The users' numbers in a certificate, a row each."""
        return self.channels

    def received(self, w: Complexes) -> Complexes:
        c: Complexes = self.channels.dot(w)
        return c + self.options["direct"] if "direct" in self.options else c

    @np.errstate(over="ignore")
    def snrs(self, w: Complexes) -> Reals:
        return np.square(np.abs(self.received(w)).T / self._noise_amplitudes).T

    def sure_amplitudes(self, w: Complexes) -> Reals:
        return sure_amplitudes(self.channels, w, self.options.get("direct"))

    def sure_snrs(self, w: Complexes) -> Reals:
        return np.square(self.sure_amplitudes(w) / self._noise_amplitudes)

    def needs(self, w: Complexes) -> Reals:
        """Return the factor by which w must grow to be sure of each user's target."""
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            return self.amplitudes / self.sure_amplitudes(w)

    def served(self, w: Complexes) -> Indices:
        """Return the users whom a beamformer is promised to serve."""
        if "serve" not in self.options:
            return np.arange(len(self.channels))
        return np.sort(np.argsort(self.needs(w), kind="stable")[: self.options["serve"]])

    def aligned(self, w: Complexes, served: Indices) -> Complexes:
        """Turn each beam's free phase so that it reaches the first user whom it serves as a positive number."""
        return w * np.exp(-1j * np.angle(self.channels[served[0]] @ w))

    def combiners(self, w: Complexes) -> Complexes | list[Complexes] | None:
        return None

    def room(self, w: Complexes) -> float:
        """Return the factor by which w could grow within the budget and the blocks, in exact arithmetic too."""
        within_budget = math.sqrt(self.budget) / (float(np.linalg.norm(w)) or math.inf) * sure_share(w.size)
        return min([within_budget, *(block.room(w) for block in self.blocks)])

    def digest(self, further: dict[str, float] | None = None) -> str:
        """Return the model's SHA-256 as docs/certificates.md defines it, with any further stated values."""
        parts = [np.array(self.channels.shape, "<u8"), self.stated_channels.astype("<c16")]
        parts += [self.snr.astype("<f8"), self.noise.astype("<f8")]
        for name, value in sorted((self.stated | (further or {})).items()):
            parts.append(np.frombuffer(name.encode(), np.uint8))
            parts.append(np.asarray(value, "<c16" if np.iscomplexobj(value) else "<f8"))
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()


def new_model(
    H: Any,
    snr: Any = 1.0,
    noise: Any = 1.0,
    objective: Objective = Objective.LEAST_POWER,
    budget: float = math.inf,
    options: dict[str, Any] | None = None,
) -> Model:
    """Check a caller's arguments. An option that is given has a value other than None."""
    rows = channels = _factors_of(H) if isinstance(H, Matrices) else as_channels(H)
    options = options_for(H if isinstance(H, Matrices) else rows, options) if options else {}
    if isinstance(H, Matrices):
        options[H.kind], channels, rows = H, rows[:, 0].copy(), rows.reshape(len(rows), -1)
    if options.get("serve") == len(channels) and channels.any(axis=1).all():
        del options["serve"]
    if options.get("active_antennas", 0) >= channels.shape[1]:
        del options["active_antennas"]
    if "groups" in options and not options["groups"].any():
        del options["groups"]
    if "error" in options and not options["error"].any():
        del options["error"]
    kinds = block_types(options).values() if options else ()
    zeros = bool(kinds) and any(kind.allows_zeros for kind in kinds)
    zeros |= objective == Objective.MOST_USERS
    norms = channel_norms(np.column_stack([rows, options["direct"]]) if "direct" in options else rows, zeros)
    targets = per_user(snr, "snr", len(channels)), per_user(noise, "noise", len(channels))
    model_type = next((kind.model_type for kind in kinds if kind.model_type), Model) if kinds else Model
    return model_type(channels, *targets, norms, objective, budget, options)


def _factors_of(H: Matrices) -> Complexes:
    if H.ndim != 2:
        raise InputError(f"{H!r} is a batch: pass one instance, or call solve_batch or max_min_batch")
    return H.factors.rows


def sure_amplitudes(channels: Complexes, w: Complexes, direct: Complexes | None = None) -> Reals:
    """Return lower bounds on |H @ w + direct| with room for its rounding twice over: ours, and the caller's own."""
    times: Any = np.ndarray.dot if w.ndim == 1 else np.matmul  # the first is faster on the smallest problems
    c, sizes = times(channels, w), times(np.abs(channels), np.abs(w))
    if direct is not None:
        c, sizes = c + direct, sizes + np.abs(direct)
    return cast(Reals, np.maximum(np.abs(c) - sizes * (4 * (channels.shape[-1] + 8) * EPSILON), 0.0))


def rounding_of(channels: Complexes, w: Complexes) -> Reals:
    """Return the room that `sure_amplitudes` leaves."""
    return np.abs(channels) @ np.abs(w) * (4 * (channels.shape[-1] + 8) * EPSILON)


def sure_share(antennas: int) -> float:
    """Return a share of a length that no rounding in |w| can raise above the whole."""
    return 1 - 2 * (antennas + 4) * EPSILON
