"""Checks a batch's arguments, each of which is shared by all instances or has a row for each."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._methods.dispatch import as_budget
from ..._model.inputs import as_numbers, as_start, checked_options, per_user, wrong_axes
from ..._model.matrices import Matrices
from ..._model.options import CALLS, COMPLEX_KINDS, OPTIONS, Call, Features, Kind, features_of
from ..._support.axis_names import check_axis_order
from ..posing import given_options

Rows = NDArray[Any]  # its first axis has one entry, or one an instance


@dataclass(frozen=True)
class Arguments:
    """Holds the caller's own arrays, which are neither copied nor changed."""

    call: Call
    H: Any  # an array, or a matrix for each user
    rows: dict[str, Rows]  # targets, noise, budgets, starts and options, by name
    shared: dict[str, Any]  # the options that are no arrays

    @property
    def features(self) -> Features:
        return features_of(
            [*self.rows, *self.shared, self.call.switch, (isinstance(self.H, Matrices) and self.H.kind) or None]
        )

    @property
    def options(self) -> set[str]:
        return (self.rows.keys() | self.shared.keys()) & OPTIONS.keys() | self.features

    def of(self, index: int) -> dict[str, Any]:
        return {name: rows[index % len(rows)] for name, rows in self.rows.items()} | self.shared

    def of_all(self, first: int, last: int) -> dict[str, Any]:
        """Return a range's channels and arguments in double precision, each array with a row for every instance."""
        with np.errstate(all="ignore"):
            given = {"channels": np.ascontiguousarray(self.H[first:last], np.complex128)}
            count, users, antennas = given["channels"].shape
            lengths = {
                "user": users,
                "antenna": antennas,
                "protected receiver": self.rows.get("protect", self.H).shape[1],
            }
            for name, rows in ({"snr": np.ones((1, 1))} | self.rows).items():
                is_complex = (
                    np.iscomplexobj(rows)
                    or name == "start"
                    or (name in OPTIONS and OPTIONS[name].kind in COMPLEX_KINDS)
                )
                some = (rows if len(rows) == 1 else rows[first:last]).astype(complex if is_complex else float)
                per = OPTIONS[name].per if name in OPTIONS else "antenna" if name == "start" else "user"
                given[name] = np.broadcast_to(some, (count, lengths[per], antennas)[: some.ndim])
        return given | self.shared


def checked(function: str, H: Any, values: dict[str, Any], given: Mapping[str, Any]) -> Arguments:
    """Check a batch's arguments for what is wrong with every instance. An instance's own values wait for its turn."""
    options, channels = given_options(f"{function}_batch", given, CALLS[function]), _channels(H)
    count, users, antennas = channels.shape
    names = [name for name in ("snr", "noise") if name in values]
    rows: dict[str, Rows] = {name: _per_user_rows(values[name], name, count, users) for name in names}
    if "power" in values:
        rows["power"] = _budgets(values["power"], count, options)
    lengths, sample = {"user": users, "antenna": antennas}, dict(options)
    for name, value in options.items():
        if (option := OPTIONS[name]).kind == Kind.CHANNELS:
            rows[name] = _matrices(value, name, count, antennas, options.get(option.needs or ""))
            lengths[option.per] = rows[name].shape[1]
        elif name == "direct" and isinstance(channels, Matrices):
            is_each = not isinstance(value, list | tuple) and as_numbers(value, name).shape[:-2] == (count,)
            rows[name] = np.array([channels.links(each) for each in (value if is_each else [value])])
            sample[name] = 0
            continue
        elif option.per:
            rows[name] = _rows(value, name, count, lengths[option.per], f"{option.per}s")
        if name in rows:
            sample[name] = (
                rows[name][0] if len(rows[name]) == 1 else np.full(rows[name].shape[1:], option.kind != Kind.LABELS)
            )
    if values["start"] is not None:
        rows["start"] = _starts(
            values["start"], count, (antennas, count_groups(rows["groups"])) if "groups" in rows else (antennas,)
        )
    shared = {name: value for name, value in checked_options(sample, users, antennas).items() if name not in rows}
    return Arguments(CALLS[function], channels, rows, shared)


def _channels(H: Any) -> Any:
    if isinstance(H, Matrices):
        if H.ndim != 3:
            raise InputError(f"{H!r} is one instance: call solve or max_min, or give it one more axis in front")
        return H
    array = as_numbers(H, "H")
    if array.ndim != 3:
        hint = "For one instance, call solve or max_min, or pass H[None]" if array.ndim == 2 else None
        raise wrong_axes(array, "(batch, users, antennas)", hint)
    check_axis_order(H, "H")
    if 0 in array.shape[1:]:
        raise InputError(f"H is empty: its shape is {array.shape}")
    return array


def _rows(value: Any, name: str, count: int, length: int, whose: str) -> Rows:
    """Return an argument with the shape (1 or count, 1 or length), or refuse one that is ambiguous."""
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


def _per_user_rows(value: Any, name: str, count: int, users: int) -> Rows:
    rows = _rows(value, name, count, users, "users")
    return per_user(rows, name, users)[None] if len(rows) == 1 else rows


def _budgets(power: Any, count: int, options: dict[str, Any]) -> Rows:
    array = np.array(None) if power is None else as_numbers(power, "power")
    if array.size == 1:
        return np.array([as_budget(array.item(), options)])
    if array.shape not in ((count,), (count, 1)) or array.dtype.kind not in "iuf":
        raise InputError(f"power must be one real number, or one for each of the {count} instances")
    return array.ravel()


def count_groups(groups: Rows) -> int:
    """Return the most groups that any instance has, without regard to labels for which it will be refused."""
    labels = np.nan_to_num(groups.real.astype(float))
    return int(labels[labels < groups.shape[1]].max(initial=0)) + 1


def _starts(start: Any, count: int, shape: tuple[int, ...]) -> Rows:
    array = as_numbers(start, "start")
    if array.shape in (shape, (1, *shape)):
        return as_start(array, shape)[None]
    if array.shape != (count, *shape):
        raise InputError(f"start must have the shape {shape} or {(count, *shape)}, not {array.shape}")
    return array


def _matrices(value: Any, name: str, count: int, antennas: int, limits: Any) -> Rows:
    """Return channels as (1 or count, receivers, antennas). `limits` has an entry a receiver, and may tell how many."""
    array = np.atleast_2d(as_numbers(value, name))
    if array.shape[:-2] not in ((), (1,), (count,)) or array.shape[-1] != antennas or not array.shape[-2]:
        raise InputError(
            f"{name} must have the shape (receivers, {antennas}) or ({count}, receivers, {antennas}), not {array.shape}"
        )
    is_counted = limits is not None and as_numbers(limits, OPTIONS[name].needs or name).shape[1:] == (count,)
    if array.ndim == 2 and len(array) == count and not is_counted and (array != array[0]).any():
        warnings.warn(
            f"{name} is read as {count} receivers that all {count} instances share. Pass {name}[None] to say "
            f"so, or {name}[:, None] for one receiver an instance",
            stacklevel=4,
        )
    return array if array.ndim == 3 else array[None]
