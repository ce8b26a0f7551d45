"""Reads the flags for what goes with the channels. Each takes a number, a comma list, or a variable of the file."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._formats.channels.cells.numbers import is_missing, number, plain
from ...._formats.channels.formats.opening import OpenFile
from ...._formats.channels.selection.alignment import Frame, Quantity
from ...._formats.channels.selection.channels import Channels, ReadRequest
from ...._formats.channels.selection.companions import Companion, find_companion, frame_of, read_companion, with_option
from ...._formats.channels.selection.names import NoSuchName
from ...._formats.channels.selection.several import split_names
from ...._formats.channels.tree.nodes import LazyArray, in_memory
from ...._model.inputs import from_zero
from ...._model.options import COMPLEX_KINDS, OPTIONS, Kind
from ...._support.choices import Ambiguous
from ...._support.wording import shown


@dataclass(frozen=True)
class ValueFlag:
    """Holds a flag and what was typed after it."""

    name: str
    text: str
    option: str | None = None  # its name in the table, unless it is the targets or the noise

    def __str__(self) -> str:
        return f"{self.name} {shown(self.text, 40)}"

    @property
    def quantity(self) -> Quantity:
        if self.option is None:
            return Quantity("user", "user")
        kind, per = OPTIONS[self.option].kind, OPTIONS[self.option].per
        role = "antenna" if per == "antenna" else "user"
        return Quantity(role, per, is_complex=kind in COMPLEX_KINDS, is_matrix=kind in (Kind.CHANNELS, Kind.LINK))

    @property
    def decibels_of_one(self) -> float | None:
        """Return the decibels that stand for a linear 1, or None for a flag whose values are linear."""
        return {"db": 0.0, "dbm": 30.0}.get(self.name.rpartition("-")[2])

    @property
    def requirement(self) -> str:
        if self.quantity.is_complex:
            return "finite numbers"
        return "finite numbers of decibels" if self.decibels_of_one is not None else "positive, finite numbers"

    @property
    def typed(self) -> NDArray[np.complex128] | None:
        """Return the numbers, written as in a table; None if the text must be a name."""
        text = plain(self.text).strip(" []")
        for between in () if self.quantity.is_matrix else [r"\s*,\s*"] * ("," in text) + [r"\s*,\s*|\s+", ","]:
            values = [self._number(word) for word in re.split(between, text)]
            if None not in values:
                return np.array(values, dtype=np.complex128)
        return None

    def _number(self, word: str) -> complex | None:
        with suppress(ValueError):
            return complex(word) if self.quantity.is_complex else float(word)
        value = None if is_missing(word) else number(word)
        return value if type(value) is complex and (self.quantity.is_complex or not value.imag) else None


def one_of(linear: tuple[str, object], decibels: tuple[str, object]) -> ValueFlag:
    """Return whichever of two flags was given, or the linear one with the value 1 if neither was."""
    given = [ValueFlag(flag, str(text)) for flag, text in (linear, decibels) if text is not None]
    if len(given) == 2:
        raise InputError(f"give {linear[0]} or {decibels[0]}, not both")
    return given[0] if given else ValueFlag(linear[0], "1")


def claimed(flags: list[ValueFlag]) -> frozenset[str]:
    """Return the names that the flags give. A variable or column of such a name is no part of the channel."""
    names = [name for flag in flags if flag.typed is None for name in split_names(flag.text)]
    return frozenset(name.rpartition("=")[2] for name in names)


def usable(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.isfinite(values) & (values > 0)


@dataclass
class FlagReader:
    """Reads the flags for these channels. The first axis of what it gives has one entry, or one an instance."""

    channels: Channels
    file: OpenFile | None = None  # random channels have none
    request: ReadRequest = ReadRequest()  # noqa: RUF009
    notes: list[str] = field(default_factory=list)

    def per_user(self, flag: ValueFlag) -> NDArray[np.float64]:
        """Read linear targets or noise powers. A variable's are checked with each instance, once users are dropped."""
        values = self._linear(flag, frame_of(self.channels))
        if not (usable(values).all() if flag.typed is not None else usable(values).any()):
            raise InputError(f"{flag} must give {flag.requirement}")
        return values

    def options(self, flags: dict[str, ValueFlag]) -> dict[str, NDArray[Any]]:
        """Return the options' arrays, by their names."""
        found, frames = dict[str, NDArray[Any]](), defaultdict[str, Frame](lambda: frame_of(self.channels))
        for name, flag in flags.items():
            if (option := OPTIONS[name]).kind == Kind.POWERS:
                found[name] = self._limits(flag, frames[option.per])
            elif option.kind == Kind.WEIGHTS:
                found[name] = self._linear(flag, frames[option.per])
            elif option.kind == Kind.LABELS:
                found[name] = from_zero(self._linear(flag, frames[option.per]))
            elif option.kind == Kind.CHANNELS:  # a list of several limits tells how many receivers there are
                limits = flags[option.needs].typed if option.needs else None
                count = len(limits) if limits is not None and len(limits) > 1 else 0
                rows = self._read(flag, frames[option.per], count)
                found[name], frames[option.per] = rows.values, rows.frame
            elif name == "direct" and self.channels.kind == "multi_antenna":
                found[name] = self._read(flag, frame_of(self.channels, True), has_antennas=True).values
            else:
                found[name] = self._read(flag, frames[option.per]).values[:, :, 0]
                if not np.isfinite(found[name]).any():
                    raise InputError(f"{flag} must give {flag.requirement}")
        return {name: values.conj() if self.channels.conjugated else values for name, values in found.items()}

    def _limits(self, flag: ValueFlag, frame: Frame) -> NDArray[np.float64]:
        if np.isnan(watts := self._linear(flag, frame)).any():
            raise InputError(f"{flag} must give numbers of dBm, or -inf for none at all")
        return watts

    def _linear(self, flag: ValueFlag, frame: Frame) -> NDArray[np.float64]:
        values = self._read(flag, frame).values
        if np.nan_to_num(values.imag).any():
            raise InputError(f"{flag} names complex numbers; it needs real ones")
        rows = values.real.reshape(len(values), -1).copy()
        with np.errstate(over="ignore"):
            return rows if flag.decibels_of_one is None else 10 ** ((rows - flag.decibels_of_one) / 10)

    def _read(self, flag: ValueFlag, frame: Frame, count: int = 0, has_antennas: bool = False) -> Companion:
        typed, quantity = flag.typed, replace(flag.quantity, has_antennas=has_antennas)
        array = self._variable(flag) if typed is None else in_memory(typed, axis_names=(quantity.role,))
        if typed is not None:  # a list is never one an instance, whatever the file calls its axes
            frame = Frame(frame.axes, ("",) * len(frame.axes), frame.specs, frame.matlab)
        found = read_companion(str(flag), array, frame, quantity, self.file.size if self.file else 0, count)
        self.notes += found.notes
        return found

    def _variable(self, flag: ValueFlag) -> LazyArray:
        forms = "a variable" if flag.quantity.is_matrix else "a number, a comma list of numbers or a variable"
        if self.file is None and flag.quantity.is_matrix:
            raise InputError(f"{flag.name} names a variable of FILE, and none was given")
        if self.file is None or not flag.text.strip():
            raise InputError(f"{flag} is not {forms} of the input")
        try:
            return find_companion(self.file, self.request, self.channels, flag.text, flag.quantity)
        except NoSuchName as error:
            raise InputError(f"{flag} is not {forms}: {error}") from None
        except Ambiguous as question:
            raise with_option(question, flag.name.removeprefix("--").replace("-", "_")) from None
        except InputError as error:
            raise InputError(f"{flag}: {str(error).replace('--var', flag.name)}") from None
