"""Tell which of the channel's axes another array has, so that the channel's --axes can cut it too.

The array has the channel's axes in the channel's order. It may leave out those that it does not vary along, or have a
length of 1 there. The ways to do so are tried from the most complete to the loosest, and the first that fit are its
readings. The caller refuses it if they differ.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice, permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._support.axis_names import role_of
from ..tree.nodes import LazyArray, Slices
from ..tree.sizes import MOST_BYTES, check_size
from .axes import AxisSpec, indices
from .slicing import Axis, Selection, read_selection

Places = tuple[int | None, ...]  # for each axis of an array, its place in a frame; None for a spare one of length 1
_MOST_TRIED = 5000
_PAIR = Axis("complex", 2, np.arange(2))


@dataclass(frozen=True)
class Quantity:
    """Describes what an array holds, such as a target for each user."""

    role: str  # it has a value for each index of this role
    noun: str  # what such an index stands for
    is_complex: bool = False
    is_matrix: bool = False  # it has the antennas too, and as many of its own role as it likes
    has_antennas: bool = False  # too, without being such a matrix

    @property
    def lacks(self) -> str:
        """Return the role that it cannot vary along."""
        return "" if self.is_matrix or self.has_antennas else "user" if self.role == "antenna" else "antenna"


@dataclass(frozen=True)
class Frame:
    """Holds the channel's axes in the order of --axes, with their names in the file."""

    axes: tuple[Axis, ...]
    names: tuple[str, ...]
    specs: tuple[AxisSpec, ...]
    matlab: bool

    def places(self, *roles: str | None) -> tuple[int, ...]:
        return tuple(place for place, axis in enumerate(self.axes) if axis.role in roles)

    def with_one(self, axis: Axis) -> "Frame":
        """Return the frame with `axis` in place of all those of its role, or else last."""
        first, *others = self.places(axis.role) or (len(self.axes),)

        def changed(items: tuple[Any, ...], item: Any) -> tuple[Any, ...]:
            replaced = (*items[:first], item, *items[first + 1 :])
            return tuple(x for place, x in enumerate(replaced) if place not in others)

        name = self.names[first] if first < len(self.axes) and not others else ""
        specs = changed(self.specs, AxisSpec("", axis.role))
        return Frame(changed(self.axes, axis), changed(self.names, name), specs, self.matlab)


@dataclass(frozen=True)
class Reading:
    """Describes one way to lay an array over a frame."""

    frame: Frame
    places: Places
    shape: tuple[int, ...]  # the array's, with a 1 for each axis of the frame that it lacks
    axes: tuple[Axis, ...]

    def varies(self, role: str | None) -> bool:
        return any(self.shape[place] > 1 for place in self.frame.places(role))

    def read(self, array: LazyArray) -> NDArray[np.complex128]:
        """Read the array as (instances, users, antennas), with a length of 1 for a role that it does not vary along."""
        order = np.argsort([-1 if place is None else place for place in self.places]).tolist()

        def read(key: Slices) -> NDArray[Any]:
            values = array.read(tuple(slice(0, 1, 1) if place is None else key[place] for place in self.places))
            return np.asarray(values).transpose(order).reshape([len(range(k.start, k.stop, k.step)) for k in key])

        pairs = zip(self.axes, self.frame.axes, strict=True)
        axes = [replace(a, taken=np.zeros_like(b.taken)) if self._is_shared(a, b) else a for a, b in pairs]
        selection = Selection("", tuple(axes), conjugated=False, matlab=self.frame.matlab)
        return read_selection(LazyArray(self.shape, array.kind, read), selection)

    def _is_shared(self, axis: Axis, whole: Axis) -> bool:
        """Say whether one value stands for all of this axis, while another axis of its role varies."""
        return axis.length == 1 and axis.role == whole.role and axis.role is not None and self.varies(axis.role)


def readings(array: LazyArray, frame: Frame, quantity: Quantity) -> list[Reading]:
    """Return the ways to lay the array over the frame, of the most complete kind that fits."""
    return next(filter(None, _Fitting(array, quantity).kinds(frame)), [])


@dataclass(frozen=True)
class _Fitting:
    array: LazyArray
    quantity: Quantity

    @property
    def may_have_parts(self) -> bool:
        return self.quantity.is_complex and not self.array.is_complex

    def kinds(self, frame: Frame) -> Iterator[list[Reading]]:
        frames, role = self._frames(frame), self.quantity.role
        if self.array.size == 1 and not self.quantity.is_matrix:
            yield self._loose(frames[:1])
        complete, partial = self._in_order(frames[:1], [range(len(frame.axes))]), self._without_some_roles(frames)
        loose = [] if self.quantity.is_matrix else self._loose(frames)
        is_plain = [not reading.varies(None) and reading.varies(role) for reading in loose]
        vectors = [reading for reading, plain in zip(loose, is_plain, strict=True) if plain]
        if self.array.matlab and len(self.array.shape) == 2 and self.array.rank == 1 and vectors:
            yield [reading for reading in complete if reading.varies(role)]
            yield self._of_a_matlab_vector(complete + partial, vectors)
        if len(self.array.shape) == len(frame.axes):
            yield complete
        if self.quantity.is_matrix and all(self._has_one_each(reading) for reading in complete + partial):
            partial = []  # that reading makes another ambiguous, but is too easily a matrix the wrong way round
        yield complete + partial
        if vectors or len(self.array.shape) != len(frame.axes):  # else its own shape says that it is no list
            yield [r for r in loose if not r.varies(None) and (r.varies(role) or r.varies("batch"))]
        yield [reading for reading in loose if self.array.rank > 1]
        if any(self.array.axis_names):
            yield self._loose(frames, in_any_order=True)
        if self.quantity.is_matrix:
            yield self._in_order(frames[:1], [range(len(frame.axes))], has_own_indices=True)
        if frame.places("complex") or any(axis.packing for axis in frame.axes):
            yield [reading for reading in loose if reading.varies("complex")]
        elif self.may_have_parts and len(self.array.shape) > 1 and self.array.shape[-1] == 2:
            is_one_user = all(frame.axes[place].length == 1 for place in frame.places(role))
            if self.array.rank > 1 or is_one_user:  # two lone numbers are more likely a list of the wrong length
                yield from self.kinds(frame.with_one(_PAIR))

    def _frames(self, frame: Frame) -> list[Frame]:
        """List the frame; then with the axes of the quantity's role as one; then with only what their slice takes."""
        role = self.quantity.role
        if self.may_have_parts:  # one antenna in two parts is a pair
            axes = (_PAIR if axis.packing and axis.role == self.quantity.lacks else axis for axis in frame.axes)
            frame = replace(frame, axes=tuple(axes))
        own = [frame.axes[place] for place in frame.places(role)]
        taken = Selection("", frame.axes, conjugated=False, matlab=frame.matlab).numbers(role)
        stored, frames = math.prod(axis.length for axis in own), [frame]
        if len(own) != 1:
            frames.append(frame.with_one(Axis(role, stored, taken)))
        if len(taken) != stored and not self.quantity.is_matrix:
            frames.append(frame.with_one(Axis(role, len(taken), np.arange(len(taken)))))
        return frames

    def _without_some_roles(self, frames: list[Frame]) -> list[Reading]:
        role, found = self.quantity.role, []
        layouts: list[tuple[str | None, ...]] = [(role, "batch", None), (role, "batch"), (role,), ("batch",)]
        always = ("antenna",) * (self.quantity.is_matrix or self.quantity.has_antennas)
        layouts += [(role, None), ()] * self.quantity.is_matrix
        for frame in frames:
            kept = {frame.places(*roles, *always, *parts) for roles in layouts for parts in ((), ("complex",))}
            found += self._in_order([frame], sorted(kept - {frame.places("complex")}))
        if self.quantity.is_matrix and len(self.array.shape) > 2:  # an instance at a time, with one axis of receivers
            found += self._in_order(frames[1:], [range(len(frames[-1].axes))])
        return found

    def _in_order(
        self, frames: list[Frame], layouts: Iterable[Sequence[int]], has_own_indices: bool = False
    ) -> list[Reading]:
        """Read the array as just the axes of each layout. MATLAB does not store the last ones if their length is 1."""
        count = len(self.array.shape)
        fitting = [way for way in layouts if len(way) == count or (self.array.matlab and len(way) > count > 1)]
        found = (self._laid(frame, tuple(way[:count]), has_own_indices) for frame in frames for way in fitting)
        return [reading for reading in found if reading]

    def _loose(self, frames: list[Frame], in_any_order: bool = False) -> list[Reading]:
        """Read the array by matching only its axes that are longer than 1."""
        found = []
        for frame in frames:
            choices = (permutations if in_any_order else combinations)(range(len(frame.axes)), self.array.rank)
            for chosen in map(iter, islice(choices, _MOST_TRIED)):
                found.append(self._laid(frame, tuple(next(chosen) if n > 1 else None for n in self.array.shape)))
        return [reading for reading in found if reading]

    def _of_a_matlab_vector(self, in_order: list[Reading], vectors: list[Reading]) -> list[Reading]:
        """Choose among a vector's readings. MATLAB has no array of one axis, so a row or column may be a mere list."""
        by_instance = [reading for reading in in_order if reading.varies("batch")]
        if self.array.shape[0] == 1:
            return vectors + by_instance
        return by_instance or vectors + in_order

    def _has_one_each(self, reading: Reading) -> bool:
        """Say whether the array has an axis of instances and none of receivers, with no name to say so."""
        batch = [k for k, place in enumerate(reading.places) if place in reading.frame.places("batch")]
        has_own = any(place in reading.places for place in reading.frame.places(self.quantity.role))
        return reading.varies("batch") and not has_own and not any(self._named(k, reading.frame) for k in batch)

    def _laid(self, frame: Frame, places: Places, has_own_indices: bool = False) -> Reading | None:
        shape = [1] * len(frame.axes)
        for k, (place, length) in enumerate(zip(places, self.array.shape, strict=True)):
            if place is not None:
                if length > 1 and not self._may_be(k, frame, place):
                    return None
                shape[place] = length
        axes = []
        for axis, spec, length in zip(frame.axes, frame.specs, shape, strict=True):
            if has_own_indices and axis.role is None and all(-length <= k < length for k in spec.pieces):  # type: ignore[operator]
                axes.append(Axis(None, length, np.array(indices(spec, length)[0])))
            elif cut := self._cut(axis, length):
                axes.append(cut)
            else:
                return None
        return Reading(frame, places, tuple(shape), tuple(axes))

    def _cut(self, axis: Axis, length: int) -> Axis | None:
        """Return what to take from an axis of this length that stands for the channel's `axis`."""
        quantity, packing = self.quantity, axis.packing if self.may_have_parts else None
        if quantity.is_matrix and axis.role == quantity.role:
            check_size("the variable", 16 * length, MOST_BYTES)
            count = length // 2 if packing else length
            return None if packing and length % 2 else Axis(axis.role, count, np.arange(count), packing)
        is_barred = axis.role == quantity.lacks or (axis.role == "complex" and not self.may_have_parts)
        if not is_barred and packing and length == 2 * axis.length:
            return axis
        if not is_barred and length == axis.length:
            return replace(axis, packing=None)
        if length > 1 or (quantity.is_matrix and axis.role == "antenna"):
            return None
        return Axis(None if is_barred or axis.role == "complex" else axis.role, 1, np.zeros(1, np.int64))

    def _named(self, k: int, frame: Frame) -> tuple[int, ...]:
        """Return the places that the name of axis `k` points to: those of that name, or else of that role."""
        name = "".join(self.array.axis_names[k : k + 1]).strip("?")
        same = tuple(place for place, other in enumerate(frame.names) if name and other == name)
        return same or frame.places(role_of(name) or "")

    def _may_be(self, k: int, frame: Frame, place: int) -> bool:
        """Say whether axis `k` can lie at `place`. Two names that differ are different axes, except in the own role."""
        if named := self._named(k, frame):
            return place in named
        names = "".join(self.array.axis_names[k : k + 1]), frame.names[place]
        return not all(name.strip("?") for name in names) or frame.axes[place].role in (self.quantity.role, "complex")
