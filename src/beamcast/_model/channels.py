"""Random channel models. Each gives H of shape (users, antennas), and user k receives (H @ w)[k]."""

import inspect
import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._support.arguments import whole_number
from .._support.arrays import Complexes


def rayleigh(antennas: int, users: int, seed: int = 0) -> Complexes:
    """Draw Rayleigh channels, whose entries are independent and CN(0, 1).

    Args:
        antennas: How many columns.
        users: How many rows.
        seed: The same three numbers always give the same channels.

    Returns:
        Complex amplitudes of shape (users, antennas).

    Raises:
        InputError: An argument is no whole number, or is out of range.

    Example:
        >>> rayleigh(antennas=4, users=16, seed=0).shape
        (16, 4)
    """
    return _scatter(_generator(antennas, users, seed), antennas, users)


def rician(antennas: int, users: int, seed: int = 0, *, k: float = 4.0, sector: float = 120.0) -> Complexes:
    """A direct path that is `k` times as strong as the Rayleigh part. Each entry has a mean power of 1."""
    _check(0 <= k < math.inf, "k must be at least 0")
    rng = _generator(antennas, users, seed)
    scattered = _scatter(rng, antennas, users)
    return np.sqrt(k / (k + 1)) * _direct(rng, antennas, users, sector) + np.sqrt(1 / (k + 1)) * scattered


def correlated(antennas: int, users: int, seed: int = 0, *, rho: float = 0.7) -> Complexes:
    """Rayleigh fading in which antennas i and j have the correlation rho^|i - j|."""
    _check(-1 <= rho <= 1, "rho must be from -1 to 1")
    channels = rayleigh(antennas, users, seed)
    for n in range(1, antennas):
        channels[:, n] = rho * channels[:, n - 1] + math.sqrt(1 - rho**2) * channels[:, n]
    return channels


def line_of_sight(
    antennas: int,
    users: int,
    seed: int = 0,
    *,
    exponent: float = 2.0,
    near: float = 10.0,
    far: float = 100.0,
    sector: float = 120.0,
) -> Complexes:
    """One direct path to users spread evenly over a ring's sector, with the power gain (distance / far)^-exponent."""
    _check(0 <= exponent <= 10, "exponent must be from 0 to 10")
    _check(0 < near <= far < math.inf, "near and far must be distances with 0 < near <= far")
    rng = _generator(antennas, users, seed)
    distance = np.sqrt(rng.uniform((near / far) ** 2, 1.0, size=(users, 1)))
    return distance ** (-exponent / 2) * _direct(rng, antennas, users, sector)


def planar(
    antennas: int,
    users: int,
    seed: int = 0,
    *,
    paths: float = 1,
    k: float = math.inf,
    columns: float = 8,
    sector: float = 120.0,
    low: float = -20.0,
    high: float = 5.0,
) -> Complexes:
    """Paths from a planar array, at elevations from `low` to `high`, with `k` times the power of a Rayleigh part."""
    _check(
        1 <= paths <= 100 and 1 <= columns < math.inf and paths % 1 == columns % 1 == 0,
        "paths and columns must be counts",
    )
    _check(k >= 0 and 0 <= sector <= 180 and -90 <= low <= high <= 90, "k must be at least 0, and the angles in front")
    rng, (row, column) = _generator(antennas, users, seed), np.divmod(np.arange(antennas), int(columns))
    direct = np.zeros_like(scattered := _scatter(rng, antennas, users))
    for _ in range(int(paths)):
        azimuth, elevation = np.radians(rng.uniform([-sector / 2, low], [sector / 2, high], (users, 2))).T[:, :, None]
        gain = _scatter(rng, 1, users) / math.sqrt(paths) if paths > 1 else 1.0
        direct += gain * np.exp(-1j * np.pi * (column * np.sin(azimuth) * np.cos(elevation) + row * np.sin(elevation)))
    return math.sqrt(1 - 1 / (k + 1)) * direct + math.sqrt(1 / (k + 1)) * scattered


def cell_free(
    antennas: int,
    users: int,
    seed: int = 0,
    *,
    group: float = 4,
    side: float = 500.0,
    exponent: float = 3.7,
    shadowing: float = 4.0,
) -> Complexes:
    """Rayleigh fading from access points of `group` antennas, 10 m above a square. The mean gain is 1 at 100 m."""
    _check(1 <= group < math.inf and group % 1 == 0 and 0 < side <= 1e6, "group must be a count, and side a length")
    _check(0 <= exponent <= 10 and 0 <= shadowing <= 30, "exponent must be from 0 to 10, and shadowing from 0 to 30 dB")
    rng, point_of = _generator(antennas, users, seed), np.arange(antennas) // int(min(group, antennas))
    fading = _scatter(rng, antennas, users)
    places, points = (rng.uniform(0, side, (count, 2)) @ [1, 1j] for count in (users, point_of[-1] + 1))
    distance = np.hypot(np.abs(places[:, None] - points), 10) / 100
    return np.asarray(
        fading * (distance ** (-exponent / 2) * 10 ** rng.normal(0, shadowing / 20, distance.shape))[:, point_of]
    )


def wideband(antennas: int, users: int, seed: int = 0, *, subcarriers: float = 16, taps: float = 4) -> Complexes:
    """One beam for all subcarriers of some terminals with equal Rayleigh taps. Each subcarrier counts as a user."""
    _check(
        1 <= taps <= subcarriers <= 4096 and taps % 1 == subcarriers % 1 == 0,
        "taps and subcarriers must be counts, taps the lesser",
    )
    rng, count = _generator(antennas, users, seed), int(min(subcarriers, users))
    delays = np.exp(-2j * np.pi * np.outer(np.arange(count), np.arange(taps)) / subcarriers) / math.sqrt(taps)
    responses = _scatter(rng, antennas, -(-users // count) * int(taps)).reshape(-1, int(taps), antennas)
    return np.asarray((delays @ responses).reshape(-1, antennas)[:users])


def even_sector(antennas: int, users: int, seed: int = 0, *, width: float = 60.0) -> Complexes:
    """Directions spread evenly over a sector of a linear array, whose centre is within 10 degrees of broadside."""
    _check(0 <= width <= 160, "width must be from 0 to 160 degrees")
    centre = _generator(antennas, users, seed).uniform(-10, 10)
    _scatter(np.random.default_rng(0), antennas, users)  # refuses a size that does not fit
    return steering(antennas, centre + np.linspace(-width / 2, width / 2, users))


MODELS: dict[str, Callable[..., Complexes]] = {
    "rayleigh": rayleigh,
    "rician": rician,
    "correlated": correlated,
    "los": line_of_sight,
    "planar": planar,
    "cell-free": cell_free,
    "wideband": wideband,
    "sector": even_sector,
}


def named_model(text: str) -> "partial[Complexes]":
    """Return the model that `text` names, such as "rician" or "los:exponent=3,far=200", with all its parameters."""
    name, _, settings = (part.strip() for part in text.partition(":"))
    if name not in MODELS:
        raise InputError(f"unknown channel model {name!r}: choose from {', '.join(MODELS)}")
    parameters = inspect.signature(MODELS[name]).parameters.values()
    values = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
    for setting in settings.split(",") if settings else ():
        key, _, value = (part.strip() for part in setting.partition("="))
        if key not in values:
            raise InputError(f"the model {name} has no parameter {key!r}; it takes {', '.join(values) or 'none'}")
        try:
            values[key] = float(value)
        except ValueError:
            raise InputError(f"{key} of the model {name} needs a number, as in {name}:{key}={values[key]:g}") from None
    return partial(MODELS[name], **values)


def steering(antennas: int, degrees: ArrayLike, spacing: float = 0.5) -> Complexes:
    """The rows exp(-2 pi i spacing n sin(angle)) of a linear array; angles from broadside, spacing in wavelengths."""
    return np.exp(-2j * np.pi * spacing * np.outer(np.sin(np.radians(degrees)), np.arange(antennas)))


def _generator(antennas: int, users: int, seed: int) -> np.random.Generator:
    return np.random.default_rng(
        [whole_number(antennas, "antennas", 1), whole_number(users, "users", 1), whole_number(seed, "seed", 0)]
    )


def _scatter(rng: np.random.Generator, antennas: int, users: int) -> Complexes:
    try:
        return (rng.normal(size=(users, antennas)) + 1j * rng.normal(size=(users, antennas))) / np.sqrt(2)
    except (MemoryError, ValueError) as error:
        raise InputError(f"{users} users by {antennas} antennas do not fit in memory") from error


def _direct(rng: np.random.Generator, antennas: int, users: int, sector: float) -> Complexes:
    _check(0 <= sector <= 180, "sector must be from 0 to 180 degrees")
    rows = steering(antennas, rng.uniform(-sector / 2, sector / 2, size=users))
    return rows * np.exp(2j * np.pi * rng.uniform(size=(users, 1)))


def _check(holds: bool, rule: str) -> None:
    if not holds:
        raise InputError(f"in this channel model, {rule}")
