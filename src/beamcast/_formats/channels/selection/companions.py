"""Reads what goes with the channels: targets, noise, limits, direct links and the channels to protected receivers.

Each is found as the channel is, and cut by the channel's --axes.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.axis_names import role_of
from ...._support.choices import Ambiguous, Choice
from ...._support.wording import counted, shape_text, shown
from ..formats.opening import OpenFile
from ..tree.nodes import FileNode, Group, LazyArray, in_memory
from ..tree.sizes import check_size
from .alignment import Frame, Quantity, Reading, readings
from .axes import parse_axes
from .catalog import entries, find_named
from .channels import Channels, ReadRequest
from .names import NoSuchName
from .several import split_names
from .slicing import Axis

_GATHERED = re.compile(r".*[{(][^{(]*:[^})]*[})]")  # the "run(:)" of "run(:).noise"


@dataclass(frozen=True)
class Companion:
    values: NDArray[np.complex128]  # (instances, users, antennas), with 1 for what it does not vary along
    frame: Frame  # the channel's axes, with protected receivers in the users' place
    notes: tuple[str, ...]


def frame_of(channels: Channels, by_receive_antenna: bool = False) -> Frame:
    """Return the channel's axes without a matrix's rows; or else with its receive antennas in the antennas' place."""
    array, axes, specs = channels.array, list(channels.selection.axes), parse_axes(channels.selection.text)
    names = [*array.axis_names, *[""] * len(axes)][: len(axes)]
    if array.regathered and (gathered := _GATHERED.match(channels.variable)):
        names[len(array.shape) - 1 if array.user_axis is None else array.user_axis] = gathered[0]
    if axes[0].role != specs[0].role:  # vectors that were gathered one a user lie either way
        axes[:2], names[:2] = axes[1::-1], names[1::-1]
    lacking = ("antenna",) if by_receive_antenna else ("receive", "covariance")
    kept = [place for place, axis in enumerate(axes) if axis.role not in lacking]
    axes = [replace(axis, role="antenna") if axis.role == "receive" else axis for axis in axes]
    parts: list[Any] = [tuple(each[place] for place in kept) for each in (axes, names, specs)]
    return Frame(parts[0], parts[1], parts[2], channels.selection.matlab)


def find_companion(
    file: OpenFile, request: ReadRequest, channels: Channels, name: str, quantity: Quantity
) -> LazyArray:
    """Return the variable, sheet or column `name`. A column comes laid out as its table's channel is."""
    root, table = file.root(request), channels.array.table
    is_sheet = isinstance(root, Group) and not root.main and name in root.children
    if table and not is_sheet:
        with suppress(NoSuchName):
            column = _found(table, name.replace(f"{channels.variable.removesuffix('.H')}.", ""), quantity)
            return _of_own_table(column, frame_of(channels), quantity)
    if isinstance(root, LazyArray) and not table:
        raise NoSuchName("the file holds only the channels")
    try:
        array = _of_any_sheet(file, request, channels.variable, name, quantity)
    except NoSuchName:
        alike = {entry.name for entry in entries(root) if entry.name.lower() == name.lower()} - {channels.variable}
        if len(alike) != 1:
            raise
        array = _of_any_sheet(file, request, channels.variable, alike.pop(), quantity)
    if array.lay_out:
        array = array.lay_out(array.whole(), quantity.is_complex)
        array = _once(array, [k for k, axis in enumerate(array.axis_names) if role_of(axis) == quantity.lacks])
    elif array.columns and array.rank == 1 and not quantity.is_matrix:  # a sheet with one row or column is a list
        (axis,) = (k for k, length in enumerate(array.shape) if length > 1)
        array = in_memory(array.whole().ravel(), axis_names=array.axis_names[axis : axis + 1], users=array.users)
    if array.users != channels.array.users and sorted(array.users) == sorted(channels.array.users):
        raise InputError(f"{shown(name)} lists the users in another order than the channels do; sort both alike")
    return _gathered(array, name, channels.array, quantity) if array.regathered else array


def _of_any_sheet(file: OpenFile, request: ReadRequest, channel: str, name: str, quantity: Quantity) -> LazyArray:
    """Find `name` in any sheet. Hints on columns and header apply to the channel, and to a matrix stored like it."""
    if quantity.is_matrix:
        with suppress(InputError):
            return _found(file.root(replace(request, var=name)), name, quantity)
    return _found(file.root(replace(request, var=request.var or channel or None)), name, quantity)


def _found(root: FileNode, name: str, quantity: Quantity) -> LazyArray:
    array = find_named(root, name, may_choose=quantity.is_matrix)[1]
    if array.ambiguity and quantity.is_matrix:  # any other quantity must fit the channel's lengths, which settles it
        problem = array.ambiguity.problem if isinstance(array.ambiguity, Ambiguous) else array.ambiguity
        raise InputError(f"in {shown(name)}, {problem}; store it as the channels are")
    return array


def _of_own_table(column: LazyArray, frame: Frame, quantity: Quantity) -> LazyArray:
    """Lay out a column of the channel's table. With a row for each user and antenna, a user's target is repeated."""
    assert column.lay_out
    array = column.lay_out(column.whole(), quantity.is_complex)
    places = frame.places(quantity.lacks, *["complex"] * (not quantity.is_complex))
    if not quantity.is_complex:
        packed = [k for k, axis in enumerate(frame.axes[: len(array.shape)]) if axis.packing and array.shape[k] > 1]
        for place in packed:
            values = np.moveaxis(array.whole(), place, 0)
            parts = np.split(values, 2) if frame.axes[place].packing == "halves" else [values[::2], values[1::2]]
            if len(once := _once(in_memory(np.stack(parts)), [0]).whole()) == 1:
                array = in_memory(np.moveaxis(once[0], 0, place), axis_names=array.axis_names)
    array = _once(array, [place for place in places if place < len(array.shape)])
    is_list = len(array.shape) == 2 and array.rank == 1 and not any(array.axis_names) and not quantity.is_matrix
    if is_list and not readings(array, frame, quantity):  # it was only written beside the matrix
        return in_memory(array.whole().ravel(), notes=column.notes)
    return replace(array, axis_names=(), notes=column.notes)


def _once(array: LazyArray, axes: list[int]) -> LazyArray:
    """Return `array` with a length of 1 on each of `axes` along which it only repeats itself, or has empty cells."""
    values = array.whole()
    for axis in axes:
        first = np.take_along_axis(values, np.isnan(values).argmin(axis, keepdims=True), axis)
        values = first if ((values == first) | np.isnan(values)).all() else values
    return replace(array, shape=values.shape, read=values.__getitem__)


def _gathered(array: LazyArray, name: str, channel: LazyArray, quantity: Quantity) -> LazyArray:
    """Return the items of a cell or struct array, with names for those of its axes that are known."""
    cells = gathered[0] if (gathered := _GATHERED.match(name)) else "user" * (len(split_names(name)) > 1)
    is_own = cells == "user" or channel.regathered is not None
    cells = (quantity.role if cells == "user" else cells) if is_own else ""
    if array.user_axis is None:
        return replace(array, axis_names=("",) * (len(array.shape) - 1) + (cells,))
    source, names = array, ("antenna" * quantity.is_matrix, cells)
    if array.user_axis == 0 and channel.regathered is None:
        return replace(array, axis_names=names[::-1]) if array.shape[1] > 1 else _flat(array, cells)
    if array.user_axis == 0:  # as in the channel, the axis of the items comes last
        array = replace(array, shape=array.shape[::-1], read=lambda key: source.read(key[::-1]).T)
    return replace(array, axis_names=names) if array.shape[0] > 1 or quantity.is_matrix else _flat(array, cells)


def _flat(array: LazyArray, name: str) -> LazyArray:
    return in_memory(array.whole().ravel(), axis_names=(name,), notes=array.notes)


def read_companion(
    label: str, array: LazyArray, frame: Frame, quantity: Quantity, size: int, count: int = 0
) -> Companion:
    """Cut `array`, which messages call `label`, from a file of `size` bytes. A matrix may have a known `count`."""
    if array.size == 0:
        raise InputError(f"{label} is empty")
    found = readings(array, frame, quantity)
    found = [reading for reading in found if _count(reading, quantity.role) == count] or found
    if not found:
        raise InputError(_misfit(label, array, frame, quantity))
    found = list({(len(reading.axes), reading.shape): reading for reading in found}.values())
    for reading in found:
        check_size(label, 16 * int(np.prod([len(axis.taken) for axis in reading.axes], dtype=float)), size)
    values = [reading.read(array) for reading in found]
    if not all(_agree(values[0], other) for other in values[1:]):
        ways = {_meaning(r, quantity): _settling(r, array, quantity) for r in found}
        stored = ", or ".join(f"as {shape} for {meaning}" for meaning, shape in ways.items())
        raise InputError(f"{label} has shape {shape_text(array.shape)}, which has several readings: store it {stored}")
    reading = found[0]
    notes = [note for note in array.notes if not array.columns]
    if reading.varies("batch") or reading.varies(None) or reading.varies("complex"):
        notes.append(_meaning(reading, quantity))
    pairs = zip(reading.axes, reading.frame.axes, strict=True)
    own = (mine if mine.role == quantity.role else axis for mine, axis in pairs)
    receivers = replace(reading.frame, axes=tuple(replace(axis, packing=None) for axis in own))
    if len(array.axis_names) == len(array.shape):
        names = dict(zip(reading.places, array.axis_names, strict=True))
        own_names = (names.get(k, "") if k in receivers.places("user") else n for k, n in enumerate(receivers.names))
        receivers = replace(receivers, names=tuple(own_names))
    return Companion(values[0], receivers, tuple(f"{label}: {note}" for note in notes))


def with_option(question: Ambiguous, option: str) -> Ambiguous:
    """Restate a question about --var as one about another option that names a variable."""
    choices = [Choice({option: c.options["var"]}, c.meaning) for c in question.choices if set(c.options) == {"var"}]
    return Ambiguous(question.problem, choices)


def _count(reading: Reading, role: str) -> int:
    return int(np.prod([axis.length for axis in reading.axes if axis.role == role]))


def _agree(one: NDArray[Any], other: NDArray[Any]) -> bool:
    fits = all(1 in pair or pair[0] == pair[1] for pair in zip(one.shape, other.shape, strict=True))
    return fits and bool(((one == other) | (np.isnan(one) & np.isnan(other))).all())


def _meaning(reading: Reading, quantity: Quantity) -> str:
    each = ["instance"] * reading.varies("batch")
    each += [f"index of axis {place}" for place in reading.frame.places(None) if reading.shape[place] > 1]
    is_paired = reading.varies("complex") or any(axis.packing for axis in reading.axes)
    if quantity.is_matrix:
        what = counted(_count(reading, quantity.role), quantity.noun)
    else:
        what = "an [re, im] pair" if is_paired else "a value"
        each = [quantity.noun] * reading.varies(quantity.role) + each
    return f"{what} for each {' and '.join(each)}" if each else f"{what} that all instances share"


def _settling(reading: Reading, array: LazyArray, quantity: Quantity) -> str:
    """Name the shape that has only this reading. Where MATLAB drops last axes, the values may have to be repeated."""
    shape, frame = reading.shape, reading.frame
    while array.matlab and len(shape) > 2 and shape[-1] == 1:
        shape = shape[:-1]
    if {other.shape for other in readings(replace(array, shape=shape), frame, quantity)} == {reading.shape}:
        return shape_text(shape)
    spread = frame.places("batch", None, *[quantity.role] * (not quantity.is_matrix))
    full = tuple(frame.axes[k].length if k in spread else length for k, length in enumerate(reading.shape))
    return f"{shape_text(shape)} repeated to {shape_text(full)}"


def _misfit(label: str, array: LazyArray, frame: Frame, quantity: Quantity) -> str:
    def length(axis: Axis) -> str:
        if axis.role == quantity.role and quantity.is_matrix:
            return "receivers"
        is_paired = quantity.is_complex and not array.is_complex
        is_barred = axis.role == quantity.lacks or (axis.role == "complex" and not is_paired)
        return "1" if is_barred else str(axis.length * (2 if axis.packing and is_paired else 1))

    axes = ",".join(spec.text.partition("=")[0] for spec in frame.specs)
    wanted = f"the shape ({', '.join(map(length, frame.axes))}), for the axes {axes}"
    has = f"{label} has shape {shape_text(array.shape)}"
    if quantity.is_matrix:
        antennas = _length(frame, "antenna")[0]
        return f"{has}, but needs the channels' antenna axis of length {antennas:,}: give it {wanted}"
    stored, taken = _length(frame, quantity.role)
    whom = counted(taken, quantity.noun) + f" of the file's {stored:,}" * (stored != taken)
    lacking = [k for k in frame.places(quantity.lacks) if len(array.shape) == len(frame.axes) and array.shape[k] > 1]
    barred = {frame.names[place] for place in frame.places(quantity.lacks)}
    named = any(name and name in barred for name in array.axis_names)
    if named or (lacking and all(n in (1, axis.length) for n, axis in zip(array.shape, frame.axes, strict=True))):
        return f"{label} differs from one {quantity.lacks} to the next; give one value, or one for each of {whom}"
    given = f"{label} gives {counted(array.size, 'value')}" if array.rank == 1 else has
    more = f", or a variable of {wanted}" * bool(frame.places("batch", None) and "user" not in array.axis_names)
    return f"{given} for {whom}; give one, or one each{more}"


def _length(frame: Frame, role: str) -> tuple[int, int]:
    """Count the indices of this role that are stored, and those that are taken."""
    axes = [frame.axes[place] for place in frame.places(role)]
    return int(np.prod([axis.length for axis in axes])), int(np.prod([len(axis.taken) for axis in axes]))
