"""Defines what every reader gives: a tree of named things, whose numbers are read only when they are asked for."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from .sizes import damaged

Slices = tuple[slice, ...]


@dataclass(frozen=True)
class LazyArray:
    """Reads numbers on demand, with their axes in the order in which the program that saved them shows them."""

    shape: tuple[int, ...]
    kind: str  # as NumPy names types: "complex128", "int16", "bool"
    read: Callable[[Slices], NDArray[Any]]  # takes one ascending slice an axis
    axis_names: tuple[str, ...] = ()
    matlab: bool = False  # the first axis runs fastest, and trailing axes of length 1 are not stored
    user_axis: int | None = None  # set where the array was put together from one vector a user
    notes: tuple[str, ...] = ()  # how it was read
    columns: tuple[str, ...] = ()  # of a table: the names of those that it was made from
    ambiguity: InputError | None = None  # why it must not be taken for a channel without more words from the caller
    ends_in_parts: bool = False  # its last axis is [re, im] unless --axes names it
    regathered: Callable[[int], "LazyArray"] | None = None  # a cell's items, their axes padded to so many in all
    table: "Group | None" = None  # of a table's channel: every named column of numbers in that table
    lay_out: "LayOut | None" = None  # of a table's column: arranges values, one a row, as the channel's rows are
    users: tuple[str, ...] = ()  # of a table with a user column: its labels, in the order of the array

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_complex(self) -> bool:
        return self.kind.startswith("complex")

    @property
    def rank(self) -> int:
        """Return the number of axes that are longer than 1."""
        return sum(length > 1 for length in self.shape)

    @property
    def everything(self) -> Slices:
        return tuple(slice(0, length, 1) for length in self.shape)

    def whole(self) -> NDArray[Any]:
        return self.read(self.everything)

    def noted(self, *notes: str) -> "LazyArray":
        return replace(self, notes=(*self.notes, *notes))


@dataclass(frozen=True)
class Group:
    """Holds named children, as a file, a struct, an HDF5 group or a workbook does."""

    children: Mapping[str, Callable[[], "FileNode"]]
    main: str | None = None  # the child that is known to be the channel
    any_case: bool = False  # a name may be given in another letter case, as a column's may


@dataclass(frozen=True)
class Cell:
    """Stands for a MATLAB cell array or struct array. Items count from 0, down the columns."""

    shape: tuple[int, ...]
    item: Callable[[int], "FileNode"]
    brackets: str = "{}"

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Other:
    """Stands for something that holds no numbers that we read."""

    what: str  # completes "H is ..."
    sealed: bool = False  # there may be numbers inside, as in a pickle or a MATLAB table
    unreadable: bool = False  # reading it failed


FileNode = LazyArray | Group | Cell | Other
LayOut = Callable[[NDArray[Any], bool], LazyArray]  # takes the values, and whether rows may be their two parts


def in_memory(values: NDArray[Any], **details: Any) -> LazyArray:
    return LazyArray(values.shape, values.dtype.name, values.__getitem__, **details)


def sparse(matrix: Any) -> LazyArray:
    """Wrap a SciPy sparse matrix from MATLAB or Octave. Only the slice that is asked for is made dense."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy's compiled code trusts the indices
        if (np.diff(matrix.indptr) < 0).any():
            raise damaged("a sparse matrix has its columns out of order")
    entries = matrix.tocoo()

    def read(key: Slices) -> NDArray[Any]:
        rows, columns = (range(length)[part] for length, part in zip(entries.shape, key, strict=True))
        inside = np.ones(entries.nnz, dtype=bool)
        for index, kept in ((entries.row, rows), (entries.col, columns)):
            inside &= (index >= kept.start) & (index < kept.stop) & ((index - kept.start) % kept.step == 0)
        dense = np.zeros((len(rows), len(columns)), dtype=entries.dtype)
        places = (entries.row[inside] - rows.start) // rows.step, (entries.col[inside] - columns.start) // columns.step
        dense[places] = entries.data[inside]
        return dense

    return LazyArray(tuple(map(int, entries.shape)), entries.dtype.name, read, matlab=True)


def group_of(nodes: Mapping[str, FileNode], main: str | None = None) -> Group:
    return Group({name: partial(nodes.__getitem__, name) for name in nodes}, main)


def lazy_group(names: list[str], child: Callable[[str], FileNode]) -> Group:
    return Group({name: cache(partial(child, name)) for name in names})


def struct_array(fields: Mapping[str, FileNode]) -> FileNode:
    """Return the node for a struct array that is stored as one cell array a field."""
    cells = {name: field for name, field in fields.items() if isinstance(field, Cell)}
    shapes = {cell.shape for cell in cells.values()}
    if len(cells) < len(fields) or len(shapes) != 1:
        return group_of(fields)

    def record(position: int) -> Group:
        return Group({name: partial(cell.item, position) for name, cell in cells.items()})

    records = Cell(shapes.pop(), record, "()")
    return record(0) if records.size == 1 else records


def complex_from(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[np.complex128]:
    """Return real + i imaginary, without the arithmetic that would spread a NaN or an infinity to the other part."""
    values = np.empty(np.shape(real), dtype=np.complex128)
    values.real, values.imag = real, imaginary
    return values
