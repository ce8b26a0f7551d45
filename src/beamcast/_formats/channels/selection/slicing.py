"""Cut the part that --axes names out of a stored array, as (batch, users, antennas)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.arrays import Indices
from ...._support.choices import Choice
from ...._support.wording import counted, shape_text, shown
from ..tree.nodes import LazyArray, complex_from
from ..tree.sizes import check_size
from .axes import AxisSpec, indices, is_conjugated, parse_axes
from .orientation import ask_for_axes, own_axes

_FIRST_FEW = 100  # indices of a long axis, in an array that is too large


class TooLarge(InputError):
    """The selection is beyond the limit on size, and those of `choices` may be within it."""

    def __init__(self, message: str, choices: list[Choice]) -> None:
        super().__init__(message)
        self.choices = choices


@dataclass(frozen=True)
class Axis:
    """Describes one stored axis, and what is taken from it."""

    role: str | None
    length: int
    taken: Indices
    packing: str | None = None


@dataclass(frozen=True)
class Selection:
    text: str  # as --axes takes it
    axes: tuple[Axis, ...]
    conjugated: bool  # by the order of the axes
    matlab: bool

    def of_role(self, *roles: str) -> list[Axis]:
        return [axis for axis in self.axes if axis.role in roles]

    def numbers(self, role: str) -> Indices:
        """Return the original index of each user, antenna or instance. Axes of one role count as one, flattened."""
        numbers = np.zeros(1, dtype=np.int64)
        for axis in self._slowest_first(self.of_role(role)):
            numbers = (numbers[:, None] * axis.length + axis.taken).ravel()
        return numbers

    def arrange(self, values: NDArray[Any], axes: list[Axis]) -> NDArray[Any]:
        """Turn `values`, which has one axis for each of `axes`, into (batch, users, all entries of a user)."""
        roles = ("batch", "user", "receive", "covariance", "antenna")
        groups = [self._slowest_first([k for k, axis in enumerate(axes) if axis.role == role]) for role in roles]
        order = [k for group in groups for k in group]
        order += [k for k in range(len(axes)) if k not in order]
        return values.transpose(order).reshape(
            [*(math.prod(values.shape[k] for k in group) for group in groups[:2]), -1]
        )

    def _slowest_first(self, items: list[Any]) -> list[Any]:
        return items[::-1] if self.matlab else items


def fitted(array: LazyArray, text: str | None) -> tuple[LazyArray, str | None]:
    """Return the array and --axes, once the axes that go without saying are there."""
    specs = [] if text is None else parse_axes(text)
    roles, stored = [spec.role for spec in specs], len(array.shape)
    if array.ends_in_parts and len(specs) == stored - 1 and "complex" not in str(text).lower():
        return array.noted("the innermost lists as [re, im]"), f"{text},complex"
    if array.regathered and len(specs) > stored:
        # MATLAB drops last axes of length 1 from each item, so they belong before the axis that gathers the items.
        is_one_item = array.user_axis is None and roles[stored - 1] is None
        if "user" in roles[stored:] or (is_one_item and any(roles[stored:])):
            return replace(array.regathered(len(specs)), notes=array.notes), text
    return array, text


def select(name: str, array: LazyArray, text: str | None, file_bytes: int) -> Selection:
    """Check --axes against the array and against the limits on size. Nothing is read."""
    if array.size == 0:
        raise InputError(f"{shown(name) or 'the array'} is empty: it has shape {shape_text(array.shape)}")
    text = own_axes(array) if text is None else text
    if text is None:
        raise ask_for_axes(name, array, "and the file does not say which axis is the users")
    specs = parse_axes(text)
    shape = _fitted_shape(name, array, specs)
    conjugated, text = is_conjugated(specs), ",".join(spec.text for spec in specs)
    if is_swapped := array.user_axis is not None and specs[1 - array.user_axis].role == "user":
        specs[:2] = specs[1::-1]
    lengths = [_length(spec, length, array) for spec, length in zip(specs, shape, strict=True)]
    ranges = [indices(spec, length) for spec, length in zip(specs, lengths, strict=True)]
    spans = [_span(pieces) for pieces, spec in zip(ranges, specs, strict=True) if spec.role != "complex"]
    what = f"the selection from {shown(name) or 'the array'} {shape_text(array.shape)}"
    try:
        check_size(what, 16 * math.prod(spans), file_bytes, "; take a slice with --axes, such as user=0:100")
    except InputError as error:
        raise TooLarge(str(error), _first_few(specs, lengths, is_swapped)) from None
    axes = [_axis(*details) for details in zip(specs, lengths, ranges, strict=True)]
    return Selection(text, tuple(axes), conjugated, array.matlab)


def _first_few(specs: list[AxisSpec], lengths: list[int], is_swapped: bool) -> list[Choice]:
    """Offer --axes with every long axis cut short, in the caller's order, which sets the conjugation."""
    words = [
        f"{spec.text.partition('=')[0]}=0:{_FIRST_FEW}" if spec.role and length > _FIRST_FEW else spec.text
        for spec, length in zip(specs, lengths, strict=True)
    ]
    if is_swapped:
        words[:2] = words[1::-1]
    return [Choice({"axes": ",".join(words)}, f"cut to the first {_FIRST_FEW}")] if max(lengths) > _FIRST_FEW else []


def _fitted_shape(name: str, array: LazyArray, specs: list[AxisSpec]) -> tuple[int, ...]:
    shape = array.shape
    if array.matlab or len(shape) < 2:
        shape += (1,) * (len(specs) - len(shape))
    if len(specs) != len(shape):
        raise ask_for_axes(name, array, f"but --axes names {counted(len(specs), 'axis', 'axes')}")
    missing = [role for role in ("user", "antenna") if all(spec.role != role for spec in specs)]
    if len(missing) > (len(array.shape) < 2 and len(specs) == 1):
        raise ask_for_axes(name, array, f"but --axes names no {missing[0]} axis")
    stored = len(array.shape)
    if stored > 1 and specs[stored - 1].role is None and shape[stored - 1] > 1 and specs[-1].role == "user":
        raise ask_for_axes(name, array, "so --axes puts the users on an axis that is not stored")
    return shape


def _length(spec: AxisSpec, stored: int, array: LazyArray) -> int:
    if (spec.packing or spec.role == "complex") and array.is_complex:
        raise InputError(f"--axes has '{spec.text}' for real and imaginary parts, but the array is complex already")
    if spec.packing and stored % 2:
        hint = "; if a column is no part of the channel, leave it out with --columns" * bool(array.columns)
        raise InputError(f"'{spec.text}' in --axes needs an axis of even length, not {stored}{hint}")
    if spec.role == "complex" and (count := sum(map(len, indices(spec, stored)))) != 2:
        raise InputError(f"'{spec.text}' in --axes needs an axis of length 2 (real, imaginary), not {count}")
    return stored // 2 if spec.packing else stored


def _span(pieces: list[range]) -> int:
    """Count the entries that are read or kept for these pieces, whichever is more."""
    ends = [end for piece in pieces for end in (piece[0], piece[-1])]
    return len(pieces[0]) if len(pieces) == 1 else max(max(ends) - min(ends) + 1, sum(map(len, pieces)))


def _axis(spec: AxisSpec, length: int, pieces: list[range]) -> Axis:
    taken = np.concatenate([np.arange(piece.start, piece.stop, piece.step, dtype=np.int64) for piece in pieces])
    if len(pieces) > 1 and len(np.unique(taken)) < len(taken):
        raise InputError(f"'{shown(spec.text)}' in --axes takes an index twice")
    return Axis(spec.role, length, taken, spec.packing)


def read_selection(array: LazyArray, selection: Selection) -> NDArray[np.complex128]:
    """Return the selected numbers as a new (batch, users, antennas) array, not conjugated."""
    axes = list(selection.axes)
    if any(axis.packing or axis.role == "complex" for axis in axes):
        values = complex_from(*(_gather(array, [_part(axis, part) for axis in axes]) for part in (0, 1)))
    else:
        values = _gather(array, axes)
    return np.array(selection.arrange(values, axes), dtype=np.complex128, order="C")


def _part(axis: Axis, part: int) -> Axis:
    """Return the indices along `axis` that hold the real (0) or the imaginary (1) parts."""
    if axis.packing:
        taken = axis.taken + part * axis.length if axis.packing == "halves" else 2 * axis.taken + part
        return replace(axis, taken=taken)
    return replace(axis, taken=axis.taken[part : part + 1]) if axis.role == "complex" else axis


def _gather(array: LazyArray, axes: list[Axis]) -> NDArray[Any]:
    """Read the smallest evenly spaced block that holds the indices, then pick them from it."""
    stored = [axis.taken for axis in axes[: len(array.shape)]]
    key = tuple(slice(int(t.min()), int(t.max()) + 1, int(np.gcd.reduce(t - t.min())) or 1) for t in stored)
    values = np.asarray(array.read(key))
    for k, (taken, block) in enumerate(zip(stored, key, strict=True)):
        places = (taken - block.start) // block.step
        if not np.array_equal(places, np.arange(len(places))):
            values = values.take(places, axis=k)
    return values.reshape([len(axis.taken) for axis in axes])
