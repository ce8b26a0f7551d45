"""Makes the problem instances of a study: drawn from a channel model, or given."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._errors import InputError
from ..._model.channels import named_model
from ..._model.inputs import as_numbers
from ..._model.matrices import Matrices, options_for
from ..._model.options import OPTIONS, Features, Kind, Objective, features_of
from ..._support.arguments import whole_number
from ..._support.arrays import Complexes
from ..._support.axis_names import check_axis_order
from ..._tensors import CONVERSION_ERRORS, to_numpy
from .fingerprint import fingerprint

DrawKey = tuple[Any, ...]  # what tells the draws of a study apart: antennas, users, the draw's number and any setting
ChannelModel = str | Callable[[int, int, int], ArrayLike]


@dataclass(frozen=True, eq=False)
class Case:
    """Holds one instance, as the arguments of `solve`."""

    H: Any  # rows, or a matrix for each user
    snr: NDArray[np.float64]
    noise: NDArray[np.float64]
    options: dict[str, Any] = field(default_factory=dict)
    objective: Objective = Objective.LEAST_POWER
    power: float = 1.0  # the budget of the other objectives

    @property
    def features(self) -> Features:
        return features_of([*self.options, self.objective, getattr(self.H, "kind", None)])


@dataclass(frozen=True, eq=False)
class Draw:
    """Stands for an instance that is made only when its turn comes."""

    key: DrawKey
    seed: int  # the seed of the methods, and of the model if there is one
    source: Callable[[], Case | str] | Case | str  # a string is the reason why this draw has no instance

    def make(self) -> Case | str:
        return self.source() if callable(self.source) else self.source


@dataclass(frozen=True)
class Draws:
    """Holds every draw of a study, in order."""

    items: Sequence[Draw]
    identity: str
    """A fingerprint of where the draws come from. It leaves out how many a model gives, so that a study can grow."""
    features: Features = frozenset()
    objective: Objective = Objective.LEAST_POWER
    swept: str = ""  # the argument whose settings the keys end with

    def __iter__(self) -> Iterator[Draw]:
        return iter(self.items)


def from_model(
    sizes: Any,
    count: int,
    model: ChannelModel,
    snr: ArrayLike,
    noise: ArrayLike,
    seed: int,
    options: dict[str, Any] | None = None,
) -> Draws:
    """Return `count` draws at each size, with the seeds from `seed` upwards."""
    pairs = _sizes(sizes)
    count, seed = whole_number(count, "draws", 1), whole_number(seed, "seed", 0)
    snr_and_noise = _per_user(snr, "snr"), _per_user(noise, "noise")
    generate: Callable[[int, int, int], ArrayLike]
    if isinstance(model, str):
        generate = named = named_model(model)
        description: Any = (named.func.__name__, named.keywords)
    elif callable(model):
        generate = description = model
    else:
        raise InputError(f"model must be a name or a function (antennas, users, seed) -> H, not {model!r}")

    def make(antennas: int, users: int, seed: int) -> Case:
        H = _array(generate(antennas, users, seed), "the model's channels")
        if H.shape != (users, antennas):
            raise InputError(f"the model gave shape {H.shape}, not (users, antennas) = {(users, antennas)}")
        return _case(H, *snr_and_noise, _of_draw(options or {}, H, seed))

    features = [make(antennas, users, seed).features for antennas, users in pairs]  # A mistake shows before any work.
    items = [Draw((n, m, i), seed + i, partial(make, n, m, seed + i)) for (n, m), i in product(pairs, range(count))]
    identity = fingerprint([description, sorted(pairs), seed, *snr_and_noise, *(options or {}).items()])
    return Draws(items, identity, next(iter(features), frozenset()))


def from_channels(channels: Any, snr: ArrayLike, noise: ArrayLike, seed: int, options: dict[str, Any]) -> Draws:
    """Return one draw for each matrix of a batch, or of a list whose matrices may differ in size."""
    snr_and_noise = _per_user(snr, "snr"), _per_user(noise, "noise")
    matrices, seed = _matrices(channels), whole_number(seed, "seed", 0)
    own = (_of_draw(options, H, seed + i, (i, len(matrices))) for i, H in enumerate(matrices))
    cases = [_case(H, *snr_and_noise, each) for H, each in zip(matrices, own, strict=True)]
    return from_cases([((p.H.shape[1], p.H.shape[0], i), p) for i, p in enumerate(cases)], seed)


def from_cases(cases: Sequence[tuple[DrawKey, Case | str]], seed: int) -> Draws:
    """Make draws of instances that exist already. A string stands for an unusable one, and says why."""
    seed = whole_number(seed, "seed", 0)
    items = [Draw(key, seed + key[2], case) for key, case in cases]
    content = [(key, None if isinstance(p, str) else (p.H, p.snr, p.noise, *p.options.items())) for key, p in cases]
    if len(kinds := {getattr(p.H, "kind", "rows") for _, p in cases if not isinstance(p, str)}) > 1:
        raise InputError(f"the channels must be of one kind, not {' and '.join(sorted(kinds))}")
    features = next((p.features for _, p in cases if not isinstance(p, str)), frozenset())
    return Draws(items, fingerprint([content, seed]), features)


def case_of(H: ArrayLike, snr: ArrayLike, noise: ArrayLike, options: dict[str, Any]) -> Case:
    """Return one matrix with its targets, in the types that a study keeps."""
    return _case(_array(H, "H"), _per_user(snr, "snr"), _per_user(noise, "noise"), options)


def _of_draw(options: dict[str, Any], H: Any, seed: int, place: tuple[int, int] | None = None) -> Any:
    """Return one draw's options. Channels and groups may be functions, as a model is, or have one entry a matrix."""
    own = dict(options)
    for name, value in options.items():
        if axes := {Kind.LABELS: 1, Kind.GAINS: 1, Kind.CHANNELS: 2, Kind.LINK: 2}.get(OPTIONS[name].kind):
            axes += name == "direct" and (isinstance(H, Matrices) or "surface" in options)
            if callable(value):
                own[name] = value(*H.shape[::-1], seed)
            elif place and (each := as_numbers(value, name)).ndim > axes and len(each) == place[1]:
                own[name] = each[place[0]]
    return options_for(H, own)


def _case(H: Complexes, snr: NDArray[np.float64], noise: NDArray[np.float64], options: dict[str, Any]) -> Case:
    for name, values in (("snr", snr), ("noise", noise)):
        if values.size not in (1, len(H)):
            raise InputError(f"{name} has {values.size} values, for {len(H)} users: give one number, or one a user")
    return Case(H, np.resize(snr, len(H)), np.resize(noise, len(H)), options)


def _sizes(sizes: Any) -> list[tuple[int, int]]:
    try:
        listed = list(sizes)
        pairs = [(antennas, users) for antennas, users in ([listed] if np.ndim(listed) == 1 else listed)]
    except (TypeError, ValueError):
        raise InputError(
            "sizes must be pairs (antennas, users), such as [(4, 8), (4, 16)]; your own channels go in channels="
        ) from None
    return list(dict.fromkeys((whole_number(n, "antennas", 1), whole_number(m, "users", 1)) for n, m in pairs))


def _matrices(channels: Any) -> list[Complexes]:
    if isinstance(channels, list | tuple) and channels and _array(channels[0], "channels").ndim == 2:
        matrices = [_array(H, "channels") for H in channels]
    else:
        batch = _array(channels, "channels")
        matrices = list(batch) if batch.ndim == 3 else [batch]
    if not matrices or any(H.ndim != 2 or 0 in H.shape for H in matrices):
        raise InputError("channels must have shape (batch, users, antennas) or (users, antennas), with no empty axis")
    return matrices


def _array(values: Any, name: str) -> Any:
    if isinstance(values, Matrices):
        return values
    check_axis_order(values, name)
    try:
        if np.ma.is_masked(values):
            raise InputError("some entries are masked")
        return np.array(to_numpy(values), dtype=np.complex128, order="C")
    except CONVERSION_ERRORS as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error


def _per_user(values: ArrayLike, name: str) -> NDArray[np.float64]:
    array = _array(as_numbers(values, name) if isinstance(values, Matrices) else values, name)
    if not array.size or array.size != max(array.shape, default=1) or array.imag.any():
        raise InputError(f"{name} must be one real number, or one a user")
    if not (np.isfinite(array) & (array.real > 0)).all():
        raise InputError(f"{name} must be positive and finite: it is linear, not in dB")
    return array.real.ravel()
