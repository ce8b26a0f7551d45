"""A batch's arguments, each of which is shared by all instances or has a row for each."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._methods.posing import Terms
from ..._model.inputs import as_numbers, as_start, per_user, wrong_axes
from ..._support.arguments import whole_number
from ..._support.axis_names import check_axis_order

Rows = NDArray[Any]
"""Its first axis has one entry, or one an instance."""


@dataclass(frozen=True)
class Arguments:
    """The caller's own arrays, which are neither copied nor changed."""

    H: NDArray[Any]
    snr: Rows
    noise: Rows
    power: Rows | None  # for max-min
    start: Rows | None
    terms: Terms  # with rows for its limits

    def terms_of(self, index: int) -> Terms:
        return Terms(self.terms.serve, *(row_of(rows, index) for rows in self.terms[1:]))

    @property
    def variant(self) -> str | None:
        return next((name for name, value in self.terms._asdict().items() if value is not None), None)


def row_of(rows: Rows | None, index: int) -> Any:
    return None if rows is None else rows[index % len(rows)]


def checked(H: Any, snr: Any, noise: Any, power: Any, start: Any, terms: Terms) -> Arguments:
    """Raises `InputError` for what is wrong with every instance. One instance's own values are checked in its turn."""
    channels = _channels(H)
    count, users, antennas = channels.shape
    arguments = Arguments(
        channels,
        _levels(snr, "snr", count, users),
        _levels(noise, "noise", count, users),
        None if power is None else _budgets(power, count, terms),
        None if start is None else _starts(start, count, antennas),
        terms,
    )
    if terms.has_limits:
        return replace(arguments, terms=_limits(terms, count, antennas))
    if terms.serve is None:
        return arguments
    if (serve := whole_number(terms.serve, "serve", 1)) > users:
        raise InputError(f"serve must be at most {users}, the number of users, not {serve}")
    return replace(arguments, terms=Terms(serve))


def _channels(H: Any) -> NDArray[Any]:
    array = as_numbers(H, "H")
    if array.ndim != 3:
        hint = "For one instance, call solve or max_min, or pass H[None]" if array.ndim == 2 else None
        raise wrong_axes(array, "(batch, users, antennas)", hint)
    check_axis_order(H, "H")
    if 0 in array.shape[1:]:
        raise InputError(f"H is empty: its shape is {array.shape}")
    return array


def _rows(value: Any, name: str, count: int, length: int, whose: str) -> Rows:
    """Of shape (1 or count, 1 or length)."""
    array = as_numbers(value, name)
    if array.ndim == 1 and len(array) == count == length and (array != array[0]).any():
        raise InputError(
            f"{name} could be one for each of the {length} {whose}, or one for each of the {count} instances: "
            f"pass {name}[None, :] for the first, or {name}[:, None] for the second"
        )
    rows = array[:, None] if array.ndim == 1 and len(array) == count != length else np.atleast_2d(array)
    if rows.ndim != 2 or len(rows) not in (1, count) or rows.shape[1] not in (1, length):
        raise InputError(
            f"{name} must be one number, or have the shape ({length},) for the {whose}, ({count}, 1) for the "
            f"instances or ({count}, {length}) for both, not {array.shape}"
        )
    return rows


def _levels(value: Any, name: str, count: int, users: int) -> Rows:
    rows = _rows(value, name, count, users, "users")
    return per_user(rows, name, users)[None] if len(rows) == 1 else rows


def _budgets(power: Any, count: int, terms: Terms) -> Rows:
    array = as_numbers(power, "power")
    if array.size == 1:
        return np.array([terms.budget(array.item())])
    if array.shape not in ((count,), (count, 1)) or array.dtype.kind not in "iuf":
        raise InputError(f"power must be one real number, or one for each of the {count} instances")
    return array.ravel()


def _starts(start: Any, count: int, antennas: int) -> Rows:
    array = as_numbers(start, "start")
    if array.shape in ((antennas,), (1, antennas)):
        return as_start(array, antennas)[None]
    if array.shape != (count, antennas):
        raise InputError(f"start must have the shape ({antennas},) or ({count}, {antennas}), not {array.shape}")
    return array


def _limits(terms: Terms, count: int, antennas: int) -> Terms:
    from ..._blocks.limits.receivers import check_pair, limit_terms

    antenna_power, protect, interference = terms[1:]
    check_pair(protect, interference)
    if antenna_power is not None:
        antenna_power = _rows(antenna_power, "antenna_power", count, antennas, "antennas")
    if protect is not None:
        protect = np.atleast_2d(as_numbers(protect, "protect"))
        if protect.shape[:-2] not in ((), (1,), (count,)) or protect.shape[-1] != antennas or not protect.shape[-2]:
            raise InputError(
                f"protect must have the shape (receivers, {antennas}) or ({count}, receivers, {antennas}), "
                f"not {protect.shape}"
            )
        is_counted = np.shape(as_numbers(interference, "interference"))[1:] == (count,)  # a limit for each receiver
        if protect.ndim == 2 and len(protect) == count and not is_counted and (protect != protect[0]).any():
            warnings.warn(
                f"protect is read as {count} receivers that all {count} instances share. Pass protect[None] to say "
                "so, or protect[:, None] for one receiver an instance",
                stacklevel=4,
            )
        protect = protect if protect.ndim == 3 else protect[None]
        interference = _rows(interference, "interference", count, protect.shape[1], "protected receivers")
    limits = antenna_power, protect, interference
    shared = (rows if rows is None else rows[0] if len(rows) == 1 else np.ones(np.shape(rows)[1:]) for rows in limits)
    limit_terms(antennas, *shared)
    return Terms(None, *limits)
