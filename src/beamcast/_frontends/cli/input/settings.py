"""The flags for what goes with the channels. Each takes a number, a comma list, or a variable of their file."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._formats.channels.cells.numbers import is_missing, number, plain
from ...._formats.channels.formats.opening import OpenFile
from ...._formats.channels.selection.alignment import Frame, Quantity
from ...._formats.channels.selection.channels import Channels, Request
from ...._formats.channels.selection.companions import Companion, find_companion, frame_of, read_companion, with_option
from ...._formats.channels.selection.names import NoSuchName
from ...._formats.channels.selection.several import terms_of
from ...._formats.channels.tree.nodes import Array, in_memory
from ...._model.options import OPTIONS, Kind
from ...._support.choices import Ambiguous
from ...._support.wording import shown


@dataclass(frozen=True)
class Setting:
    """A flag and what was typed after it."""

    flag: str
    text: str
    option: str | None = None  # its name in the table, unless it is the targets or the noise

    def __str__(self) -> str:
        return f"{self.flag} {shown(self.text, 40)}"

    @property
    def quantity(self) -> Quantity:
        if self.option is None:
            return Quantity("user", "user")
        kind, per = OPTIONS[self.option].kind, OPTIONS[self.option].per
        return Quantity(
            "antenna" if per == "antenna" else "user",
            per,
            is_complex=kind != Kind.POWERS,
            is_matrix=kind == Kind.CHANNELS,
        )

    @property
    def decibels_of_one(self) -> float | None:
        """None for a flag whose values are linear."""
        return {"db": 0.0, "dbm": 30.0}.get(self.flag.rpartition("-")[2])

    @property
    def requirement(self) -> str:
        if self.quantity.is_complex:
            return "finite numbers"
        return "finite numbers of decibels" if self.decibels_of_one is not None else "positive, finite numbers"

    @property
    def typed(self) -> NDArray[np.complex128] | None:
        """The numbers, spelled as in a table; None if the text must be a name."""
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


def one_of(linear: tuple[str, object], decibels: tuple[str, object]) -> Setting:
    """The setting from whichever of two flags was given; 1 if neither was."""
    given = [Setting(flag, str(text)) for flag, text in (linear, decibels) if text is not None]
    if len(given) == 2:
        raise InputError(f"give {linear[0]} or {decibels[0]}, not both")
    return given[0] if given else Setting(linear[0], "1")


def claimed(settings: list[Setting]) -> frozenset[str]:
    """The names that the settings give. A variable or column of such a name is no part of the channel."""
    terms = [term for setting in settings if setting.typed is None for term in terms_of(setting.text)]
    return frozenset(term.rpartition("=")[2] for term in terms)


def usable(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.isfinite(values) & (values > 0)


@dataclass
class Reader:
    """Reads the settings for these channels. The first axis of what it gives has one entry, or one an instance."""

    channels: Channels
    file: OpenFile | None = None  # random channels have none
    request: Request = Request()  # noqa: RUF009
    notes: list[str] = field(default_factory=list)

    def levels(self, setting: Setting) -> NDArray[np.float64]:
        """Linear targets or noise powers. A variable's are checked with each instance, once users are dropped."""
        values = self._linear(setting, frame_of(self.channels))
        if not (usable(values).all() if setting.typed is not None else usable(values).any()):
            raise InputError(f"{setting} must give {setting.requirement}")
        return values

    def options(self, settings: dict[str, Setting]) -> dict[str, NDArray[Any]]:
        """Return the options' arrays, by their names."""
        found, frames = dict[str, NDArray[Any]](), defaultdict[str, Frame](lambda: frame_of(self.channels))
        for name, setting in settings.items():
            if (option := OPTIONS[name]).kind == Kind.POWERS:
                found[name] = self._limits(setting, frames[option.per])
            elif option.kind == Kind.CHANNELS:  # a list of several limits tells how many receivers there are
                limits = settings[option.needs].typed if option.needs else None
                rows = self._read(
                    setting, frames[option.per], len(limits) if limits is not None and len(limits) > 1 else 0
                )
                found[name], frames[option.per] = rows.values, rows.frame
            else:
                found[name] = self._read(setting, frames[option.per]).values[:, :, 0]
                if not np.isfinite(found[name]).any():
                    raise InputError(f"{setting} must give {setting.requirement}")
        return {name: values.conj() if self.channels.conjugated else values for name, values in found.items()}

    def _limits(self, setting: Setting, frame: Frame) -> NDArray[np.float64]:
        if np.isnan(watts := self._linear(setting, frame)).any():
            raise InputError(f"{setting} must give numbers of dBm, or -inf for none at all")
        return watts

    def _linear(self, setting: Setting, frame: Frame) -> NDArray[np.float64]:
        values = self._read(setting, frame).values
        if np.nan_to_num(values.imag).any():
            raise InputError(f"{setting} names complex numbers; it needs real ones")
        rows = values.real.reshape(len(values), -1).copy()
        with np.errstate(over="ignore"):
            return rows if setting.decibels_of_one is None else 10 ** ((rows - setting.decibels_of_one) / 10)

    def _read(self, setting: Setting, frame: Frame, count: int = 0) -> Companion:
        typed, quantity = setting.typed, setting.quantity
        array = self._variable(setting) if typed is None else in_memory(typed, axis_names=(quantity.role,))
        if typed is not None:  # a list is never one an instance, whatever the file calls its axes
            frame = Frame(frame.axes, ("",) * len(frame.axes), frame.terms, frame.matlab)
        found = read_companion(str(setting), array, frame, quantity, self.file.size if self.file else 0, count)
        self.notes += found.notes
        return found

    def _variable(self, setting: Setting) -> Array:
        forms = "a variable" if setting.quantity.is_matrix else "a number, a comma list of numbers or a variable"
        if self.file is None and setting.quantity.is_matrix:
            raise InputError(f"{setting.flag} names a variable of FILE, and none was given")
        if self.file is None or not setting.text.strip():
            raise InputError(f"{setting} is not {forms} of the input")
        try:
            return find_companion(self.file, self.request, self.channels, setting.text, setting.quantity)
        except NoSuchName as error:
            raise InputError(f"{setting} is not {forms}: {error}") from None
        except Ambiguous as question:
            raise with_option(question, setting.flag.removeprefix("--").replace("-", "_")) from None
        except InputError as error:
            raise InputError(f"{setting}: {str(error).replace('--var', setting.flag)}") from None
