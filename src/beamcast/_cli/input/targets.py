"""SNR targets and noise powers: one number, one a user, or a variable of the channel's file."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._files.selection.names import NoSuchName, follow
from ..._files.selection.slicing import Selection
from ..._files.selection.stacking import as_array
from ..._files.tree.limits import check_size
from ..._files.tree.nodes import Array, Node
from ..._support.wording import counted, shape_text, shown

_DECIBELS_OF_ONE = {"--snr-db": 0.0, "--noise-dbm": 30.0}  # 1 W is 30 dBm


@dataclass(frozen=True)
class Setting:
    """A flag and what was typed after it."""

    flag: str
    text: str

    def linear(self, selection: Selection, root: Node | None, file_bytes: int) -> NDArray[np.float64]:
        """Linear values of shape (1 or batch, 1 or users). Those from a variable are not yet checked."""
        typed, values = self._typed(float), self.numbers(root, file_bytes, float)
        if self.flag in _DECIBELS_OF_ONE:
            with np.errstate(over="ignore"):
                values = 10 ** ((values - _DECIBELS_OF_ONE[self.flag]) / 10)
        if (typed is not None or values.size == 1) and not usable(values).all():
            raise InputError(f"{self} must give {self.requirement}")
        return self.for_users(values, selection)

    def numbers(self, root: Node | None, file_bytes: int, kind: type) -> NDArray[Any]:
        """As typed, or as the variable holds them."""
        return self._variable(root, file_bytes, kind) if (typed := self._typed(kind)) is None else typed

    def __str__(self) -> str:
        return f"{self.flag} {shown(self.text, 40)}"

    @property
    def requirement(self) -> str:
        return "finite numbers of decibels" if self.flag in _DECIBELS_OF_ONE else "positive, finite numbers"

    def _typed(self, kind: type) -> NDArray[Any] | None:
        words = re.split(r"\s*,\s*|\s+", self.text.replace("\N{MINUS SIGN}", "-").strip(" []"))
        try:
            return np.array([kind(word) for word in words])
        except ValueError:
            return None

    def _variable(self, root: Node | None, file_bytes: int, kind: type) -> NDArray[Any]:
        expected = f"{self} is not a number, a comma list of numbers or a variable"
        if root is None or isinstance(root, Array) or not self.text.strip():
            raise InputError(f"{expected} of the input")
        try:
            array = as_array(follow(root, self.text), self.text)
        except NoSuchName as error:
            raise InputError(f"{expected}: {error}") from None
        check_size(shown(self.text), 16 * array.size, file_bytes)
        values = np.asarray(array.whole())
        if kind is complex:
            return values.astype(np.complex128)
        if np.nan_to_num(values.imag).any():
            raise InputError(f"{self} names complex numbers; it needs real ones")
        return values.real.astype(np.float64)

    def for_users(self, values: NDArray[Any], selection: Selection) -> NDArray[Any]:
        shape = tuple(length for length in values.shape if length != 1)
        users = selection.numbers("user")
        stored = math.prod(axis.length for axis in selection.of_role("user"))
        if values.size == 1:
            return values.reshape(1, 1)
        if shape == (stored,):
            return values.reshape(1, -1)[:, users]
        if shape == (len(users),):
            return values.reshape(1, -1)
        # The channel's own axes without the antennas: all of them, or only those of users and instances.
        others = [axis for axis in selection.axes if axis.role not in ("antenna", "complex")]
        for axes in (selection.of_role("user"), selection.of_role("user", "batch"), others):
            if shape == tuple(axis.length for axis in axes if axis.length != 1):
                whole = values.reshape([axis.length for axis in axes])
                return selection.arrange(whole[np.ix_(*(axis.taken for axis in axes))], axes)[:, :, 0]
        given = counted(values.size, "value") if len(shape) == 1 else f"an array of shape {shape_text(values.shape)}"
        sliced = f" of the file's {stored:,}" if stored != len(users) else ""
        raise InputError(f"{self} gives {given} for {counted(len(users), 'user')}{sliced}; give one, or one a user")


def usable(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.isfinite(values) & (values > 0)


def one_of(linear: tuple[str, object], decibels: tuple[str, object]) -> Setting:
    """The setting from whichever of two flags was given; 1 if neither was."""
    given = [Setting(flag, str(text)) for flag, text in (linear, decibels) if text is not None]
    if len(given) == 2:
        raise InputError(f"give {linear[0]} or {decibels[0]}, not both")
    return given[0] if given else Setting(linear[0], "1")
