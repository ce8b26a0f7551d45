"""Reads the channels of a file in our own convention, and finds the users whom no beamformer can reach."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._model import matrices
from ...._support.arrays import Indices
from ...._support.wording import listed
from ..formats.opening import OpenFile
from ..tables.table import TableHints
from ..tree.nodes import LazyArray
from .catalog import find_channel
from .orientation import own_axes
from .slicing import Selection, fitted, read_selection, select

_KINDS = {"receive": "multi_antenna", "covariance": "covariances"}


@dataclass(frozen=True)
class ReadRequest(TableHints):
    """Holds what the caller says about a file: the arguments of `load`, or the flags of the same names."""

    conjugate: bool | None = None

    def variable(self, file: OpenFile) -> tuple[str, LazyArray]:
        name, array = find_channel(file.root(self), self.var, self.claimed)
        if not array.columns and (self.columns, self.header_lines) != (None, None):
            flag = "--header-lines" if self.columns is None else "--columns"
            raise InputError(f"{flag} is for a table in text or a workbook; take a part of an array with --axes")
        return name, array


@dataclass(frozen=True)
class Channels:
    values: NDArray[np.complex128]  # (batch, users, antennas); user k receives (values[i] @ w)[k]
    variable: str  # "" where the file holds one unnamed array
    array: LazyArray  # as it is stored
    selection: Selection
    conjugated: bool
    notes: tuple[str, ...] = ()

    @property
    def is_batch(self) -> bool:
        return bool(self.selection.of_role("batch"))

    @property
    def kind(self) -> str | None:
        """Name what makes a matrix of each user's values, if they are more than a row."""
        return next((kind for role, kind in _KINDS.items() if self.selection.of_role(role)), None)

    def as_users(self, values: NDArray[np.complex128]) -> Any:
        """Return some of the values as the H that a solver takes."""
        if self.kind is None:
            return values
        antennas = len(self.selection.numbers("antenna"))
        return getattr(matrices, self.kind)(values.reshape(*values.shape[:-1], values.shape[-1] // antennas, antennas))


def selected(file: OpenFile, request: ReadRequest) -> tuple[str, LazyArray, Selection]:
    """Return the variable, and the part of it that is asked for."""
    name, array = request.variable(file)
    if array.ambiguity:
        raise array.ambiguity
    array, axes = fitted(array, request.axes)
    return name, array, select(name, array, axes, file.size)


def read_channels(file: OpenFile, request: ReadRequest) -> Channels:
    name, array, selection = selected(file, request)
    values = read_selection(array, selection)
    conjugated = selection.conjugated if request.conjugate is None else bool(request.conjugate)
    if conjugated:
        np.conjugate(values, out=values)
    notes = array.notes if np.nan_to_num(values.imag).any() else (*array.notes, "the channel is purely real")
    named = own_axes(array)
    pairs = zip(named.split(","), selection.axes, strict=False) if named else ()
    if any({word, axis.role} == {"user", "antenna"} for word, axis in pairs):
        notes += (f"the file names its axes {named}, but they were read as {selection.text}",)
    return Channels(values, name, array, selection, conjugated, notes)


def reachable(H: NDArray[np.complex128]) -> NDArray[np.bool_]:
    """Say for each row whether it is finite and not all zero."""
    return np.asarray(np.isfinite(H).all(axis=-1) & H.any(axis=-1))


def why_unreachable(H: NDArray[np.complex128], users: Indices, antennas: Indices, remedy: str) -> str:
    """Name the unreachable users by their original indices. `remedy` is the option that drops them."""
    finite = np.isfinite(H)
    faults = {"NaN or infinite entries": ~finite.all(axis=1), "an all-zero channel": ~H.any(axis=1)}
    named = {fault: users[rows].tolist() for fault, rows in faults.items() if rows.any()}
    causes = [f"user {n[0]} has {why}" if len(n) == 1 else f"users {listed(n)} have {why}" for why, n in named.items()]
    message = f"{' and '.join(causes)} (counting from 0)"
    if reachable(H).any():
        return f"{message}; {remedy} leaves such users out"
    dead = ~finite.reshape(-1, len(antennas)).any(axis=0)
    if dead.any() and not dead.all():
        return f"{message}; no user has a value for antenna {listed(antennas[dead].tolist())}: slice it off in --axes"
    return f"{message}, so no user can be reached"
