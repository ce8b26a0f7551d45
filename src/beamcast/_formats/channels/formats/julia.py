"""Reads Julia's structs in a JLD2 file, among them H', transpose(H), named tuples and dictionaries.

A struct is an HDF5 compound. Its mutable fields, such as arrays, are references to other datasets, and its immutable
ones are compounds within it. Its type is a named HDF5 type. Of that, the attribute `julia_type` has the name in Julia,
and `field_types` refers to the own types of the fields in `field_names`. Before JLD2 0.4.54 `field_datatypes` did, for
the stored fields. The older JLD ends each field's name with an underscore.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.wording import shown
from ..tree.nodes import Cell, FileNode, Group, LazyArray, Other, Slices, in_memory, lazy_group
from ..tree.pairs import find_pairs
from ..tree.records import typed_node
from .hdf5_guards import attribute, text_of

_TRANSPOSED = ("LinearAlgebra.Adjoint", "LinearAlgebra.Transpose")
_DICTIONARIES = ("Base.Dict", "Base.IdDict", "Base.ImmutableDict")
_MOST_SEARCHED = 10_000  # of the things within a struct that is not read


def is_struct(dataset: h5py.Dataset) -> bool:
    """Say whether it is one struct or an array of them, and not just the plain numbers of any HDF5 file."""
    dtype = dataset.dtype
    if dataset.shape == ():
        return _refers(dtype) or bool(dtype.names and not _is_complex(dtype))
    return bool(dataset.shape and dtype.names and _refers(dtype))


@dataclass(frozen=True)
class Structs:
    file: h5py.File
    node: Callable[[Any], FileNode]  # of any dataset or group
    values: Callable[[h5py.Dataset], NDArray[Any]]  # all of a dataset's, in one axis

    def read(self, dataset: h5py.Dataset) -> FileNode:
        stored, values = dataset.id.get_type(), cache(lambda: self.values(dataset))
        kind = h5py.Datatype(stored) if stored.committed() else None

        def item(position: int) -> FileNode:
            return self._value(values()[position], dataset.dtype, kind)

        return Cell(dataset.shape[::-1], cache(item), "()") if dataset.shape else item(0)

    def _value(self, value: Any, dtype: np.dtype[Any], kind: Any) -> FileNode:
        name = _type_name(kind)
        if h5py.check_dtype(ref=dtype):
            if not value:
                return Other("undefined")
            if name in _DICTIONARIES and (entries := self._dictionary(self.file[value])):
                return entries
            return self._unread(value, name) if name else self.node(self.file[value])
        if not dtype.names or _is_complex(dtype):
            return typed_node(in_memory(np.array(value, dtype)), dtype)
        fields = self._fields(value, dtype, kind)
        if name in _TRANSPOSED:
            parent = next(iter(fields.children.values()))()
            if isinstance(parent, LazyArray) and len(parent.shape) in (1, 2):
                return _transposed(parent, conjugate=name == _TRANSPOSED[0])
        # In a package's type the fields need not be the value, as a view's parent is not the view.
        is_plain = name in ("Core.NamedTuple", "Core.Tuple", "Core.Pair") or name.startswith("Main.")
        return fields if is_plain else self._unread(value, name)

    def _fields(self, value: Any, dtype: np.dtype[Any], kind: Any) -> Group:
        names = dtype.names or ()
        kinds = {} if kind is None else _field_types(kind, names)
        stored = {name.removesuffix("_"): name for name in names}

        def field(key: str) -> FileNode:
            name = stored[key]
            return self._value(value[name], dtype[name], self.file[kinds[name]] if kinds.get(name) else None)

        return lazy_group(list(stored), field)

    def _dictionary(self, pairs: Any) -> Group | None:
        """Read a dictionary from its vector of pairs, if its keys are strings, symbols or whole numbers."""
        items = self.node(pairs)
        if not isinstance(items, Cell) or items.size > _MOST_SEARCHED:
            return None
        children = {}
        for position, stored in enumerate(self.values(pairs)):
            pair = items.item(position)
            if not isinstance(pair, Group) or "first" not in pair.children:
                return None
            key = self._followed(self._followed(stored)["first"])
            if not isinstance(key, bytes | np.integer):
                return None
            if "second" in pair.children:  # a value such as `nothing` is not stored
                children[text_of(key)] = pair.children["second"]
        return Group(children)

    def _followed(self, value: Any) -> Any:
        item = self.file[value] if isinstance(value, h5py.Reference) and value else None
        return self.values(item)[0] if isinstance(item, h5py.Dataset) and item.shape == () else value

    def _unread(self, value: Any, name: str) -> Other:
        """Describe an unread struct. If it could hold a channel, it keeps other variables from being taken for that."""
        complexes, has_matrix, has_vector = self._contents(value)
        what = f"a Julia {shown(name.rpartition('.')[2]) or 'struct'}, which is not read"
        if complexes > 1 or has_matrix:
            return Other(f"{what}; save its numbers as a plain array, as collect(H) gives", unreadable=True)
        return Other(what, sealed=has_vector)

    def _contents(self, value: Any) -> tuple[int, bool, bool]:
        """Count the complex numbers within `value`, and say whether it holds a matrix or a vector of numbers."""
        waiting, seen, complexes, ranks = [value], set[Any](), 0, {0}
        while waiting and len(seen) < _MOST_SEARCHED:
            value = waiting.pop()
            if isinstance(value, np.void) and value.dtype.names:
                complexes += _is_complex(value.dtype)
                waiting += [value[name] for name in value.dtype.names]
            item = self.file[value] if isinstance(value, h5py.Reference) and value else None
            if isinstance(item, h5py.Dataset) and item.shape is not None and item.id not in seen:
                seen.add(item.id)
                if item.shape == () or _refers(item.dtype):
                    waiting += list(self.values(item)[:_MOST_SEARCHED])
                elif item.dtype.kind in "iuf" or _is_complex(item.dtype):
                    complexes += math.prod(item.shape) * _is_complex(item.dtype)
                    ranks.add(sum(length > 1 for length in item.shape))
        return complexes, max(ranks) > 1, 1 in ranks or bool(waiting)


def _type_name(kind: Any) -> str:
    """Return a name such as "LinearAlgebra.Adjoint", without its parameters; "" if the file does not say."""
    if not isinstance(kind, h5py.Datatype):
        return ""
    try:
        found = attribute(kind, "julia_type", field="name") or attribute(kind, "julia type", "")
    except (InputError, OSError, TypeError):
        return ""
    return text_of(found).partition("{")[0]


def _field_types(kind: h5py.Datatype, stored: tuple[str, ...]) -> dict[str, h5py.Reference]:
    names = [text_of(name) for name in attribute(kind, "field_names", stored)]
    references = attribute(kind, "field_types" if "field_types" in kind.attrs else "field_datatypes", ())
    return dict(zip(names, references, strict=True)) if len(references) == len(names) else {}


def _transposed(parent: LazyArray, conjugate: bool) -> LazyArray:
    """Transpose an array. A vector becomes a row, as in Julia."""

    def read(key: Slices) -> NDArray[Any]:
        values = np.atleast_2d(parent.read(key[::-1][: len(parent.shape)]).T)
        return values.conj() if conjugate and parent.is_complex else values

    return replace(parent, shape=(1, *parent.shape[::-1])[-2:], read=read)


def _refers(dtype: np.dtype[Any]) -> bool:
    return bool(h5py.check_dtype(ref=dtype)) or any(_refers(dtype[name]) for name in dtype.names or ())


def _is_complex(dtype: np.dtype[Any]) -> bool:
    names = dtype.names or ()
    return len(names) == 2 and bool(find_pairs(names)) and all(dtype[name].kind in "iuf" for name in names)
