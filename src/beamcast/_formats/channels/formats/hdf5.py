"""Reads HDF5 files: plain, NetCDF-4, MATLAB v7.3, Octave's and Julia's. Nothing outside the file is ever opened."""

import math
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import IO, Any

import h5py
import numpy as np

from ...._errors import InputError
from ..tree.nodes import Cell, FileNode, Group, LazyArray, Other, in_memory, lazy_group, sparse, struct_array
from ..tree.records import typed_node
from ..tree.sizes import damaged
from .hdf5_guards import CheckedStream, attribute, check_readable, child, text_of
from .julia import Structs, is_struct
from .matlab.mat5 import MATLAB_OBJECT
from .matlab.octave_text import octave_range
from .netcdf import CODING_ATTRIBUTES, decoded

_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")
_WRITERS = {b"MATLAB": "MATLAB v7.3", b"HDF5-based Julia Data": "Julia JLD2", b"Julia data file": "Julia JLD"}
_BOOKKEEPING = ("#refs#", "#subsystem#")
_JULIA_BOOKKEEPING = ("_types", "_refs", "_creator", "_require")


def read(stream: IO[bytes], size: int, stack: ExitStack) -> tuple[str, FileNode]:
    start = stream.read(32)
    file = stack.enter_context(h5py.File(CheckedStream(stream, size), "r"))
    name = next((name for mark, name in _WRITERS.items() if start.startswith(mark)), "HDF5")
    root = _Hdf5Reader(file, size, name.startswith("Julia")).node(file)
    return "NetCDF-4" if "_NCProperties" in file.attrs else name, root


class _Hdf5Reader:
    def __init__(self, file: h5py.File, size: int, is_julia: bool) -> None:
        self.file, self.size, self.is_julia = file, size, is_julia
        self.visits_left = 2000 + size // 32  # more than the file has room for, unless its links form loops

    def node(self, item: Any) -> FileNode:
        self.visits_left -= 1
        if self.visits_left < 0:
            raise InputError("its links lead to the same groups over and over")
        if isinstance(item, Other):
            return item
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            return self._octave(item)
        if "MATLAB_class" in item.attrs:
            return self._matlab(item, text_of(attribute(item, "MATLAB_class")))
        if isinstance(item, h5py.Group):
            return self._group(item)
        if not isinstance(item, h5py.Dataset):
            return Other("a named type")
        if self.is_julia and is_struct(item):
            return Structs(self.file, self.node, self._values).read(item)
        if self.is_julia and item.shape and h5py.check_dtype(ref=item.dtype):
            return self._references(item)
        return self._dataset(item, reverse=True) if self.is_julia else self._plain(item)

    def _group(self, group: h5py.Group) -> Group:
        hidden = _JULIA_BOOKKEEPING if self.is_julia else _BOOKKEEPING
        names = [name for name in group if isinstance(name, str) and name not in hidden]
        return lazy_group(names, lambda name: self.node(child(group, name)))

    def _dataset(self, dataset: Any, *, reverse: bool) -> FileNode:
        """Return a dataset's node. `reverse` is for programs that store the first axis fastest: HDF5 shows it last."""
        if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
            return dataset if isinstance(dataset, Other) else Other("empty")

        def read(key: tuple[slice, ...]) -> Any:
            count = math.prod(len(range(part.start, part.stop, part.step)) for part in key)
            check_readable(dataset, count, self.size)
            return np.asarray(dataset[key[::-1]]).T if reverse else np.asarray(dataset[key])

        shape = dataset.shape[::-1] if reverse else dataset.shape
        return typed_node(LazyArray(shape, "", read, matlab=reverse), dataset.dtype)

    def _whole(self, group: h5py.Group, name: str) -> Any:
        dataset = child(group, name)
        if not isinstance(dataset, h5py.Dataset):
            raise damaged(f"a variable lacks its {name}")
        return self._values(dataset)

    def _values(self, dataset: h5py.Dataset) -> Any:
        check_readable(dataset, dataset.size, self.size)
        values = np.asarray(dataset[...]).ravel()
        return values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values

    def _plain(self, dataset: h5py.Dataset) -> FileNode:
        node = self._dataset(dataset, reverse=False)
        if not isinstance(node, LazyArray) or node.shape != dataset.shape:
            return node
        label = text_of(attribute(dataset, "NAME", "")) if "CLASS" in dataset.attrs else ""
        if label.startswith("This is a netCDF dimension"):
            return Other("an axis")
        if node.shape:
            node = replace(node, axis_names=_axis_names(dataset))
        coding = {name: attribute(dataset, name) for name in CODING_ATTRIBUTES if name in dataset.attrs}
        return decoded(node, coding) if coding or "_NCProperties" in self.file.attrs else node

    def _matlab(self, item: Any, matlab_class: str) -> FileNode:
        if "MATLAB_empty" in item.attrs:
            return in_memory(np.empty((0, 0)))
        if matlab_class == "struct":
            return self._matlab_struct(item)
        if matlab_class == "cell":
            return self._references(item)
        if not matlab_class.startswith(_MATLAB_NUMBERS) or "MATLAB_object_decode" in item.attrs:
            return Other("text") if matlab_class == "char" else MATLAB_OBJECT
        if "MATLAB_sparse" in item.attrs:
            starts = self._whole(item, "jc")
            values, rows = (self._whole(item, name) if name in item else np.zeros(0, int) for name in ("data", "ir"))
            return _sparse(values, rows, starts, int(attribute(item, "MATLAB_sparse")))
        return _logical(self._dataset(item, reverse=True), matlab_class == "logical")

    def _matlab_struct(self, group: h5py.Group) -> FileNode:
        """Read a struct. In a struct array, each field is a bare array of references, one an item."""
        fields = {name: child(group, name) for name in group}
        if fields and all(isinstance(f, h5py.Dataset) and "MATLAB_class" not in f.attrs for f in fields.values()):
            return struct_array({name: self._references(field) for name, field in fields.items()})
        return self._group(group)

    def _references(self, dataset: h5py.Dataset) -> Cell:
        if h5py.check_dtype(ref=dataset.dtype) is None:
            raise damaged("a cell array holds no references")
        references = cache(lambda: self._values(dataset))
        return Cell(dataset.shape[::-1], cache(lambda position: self.node(self.file[references()[position]])))

    def _octave(self, group: h5py.Group) -> FileNode:
        """Read one of Octave's variables, which is a group of its `type` and its `value`."""
        kind, value = text_of(self._whole(group, "type")[0]), child(group, "value")
        if "OCTAVE_EMPTY_MATRIX" in group.attrs:
            return in_memory(np.empty((0, 0)))
        if kind == "cell":
            shape = tuple(map(int, self._whole(value, "dims")[::-1]))
            digits = len(str(math.prod(shape)))
            return Cell(shape, cache(lambda position: self.node(child(value, f"_{position:0{digits}}"))))
        if kind == "scalar struct":
            return self._group(value)
        if kind == "struct":
            return struct_array({name: fetch() for name, fetch in self._group(value).children.items()})
        if kind.startswith("sparse"):
            values, indices, starts, rows = (self._whole(value, name) for name in ("data", "ridx", "cidx", "nr"))
            return _sparse(values, indices, starts, int(rows[0]))
        if kind.endswith("range"):
            base, _, step = self._values(value)[0]
            return octave_range(base, step, int(attribute(value, "OCTAVE_RANGE_NELEM")))
        if kind.endswith(("matrix", "scalar", "bool")):
            return _logical(self._dataset(value, reverse=True), "bool" in kind)
        return Other("text" if "string" in kind else "an Octave object")


def _axis_names(dataset: h5py.Dataset) -> tuple[str, ...]:
    """Return each axis's label, or else the name of its dimension scale, which is how NetCDF-4 names axes."""
    if "DIMENSION_LABELS" not in dataset.attrs and "DIMENSION_LIST" not in dataset.attrs:
        return ()
    labels = attribute(dataset, "DIMENSION_LABELS", [""] * dataset.ndim)
    scales = attribute(dataset, "DIMENSION_LIST", [()] * dataset.ndim)
    pairs = zip(map(text_of, labels), scales, strict=True)
    return tuple(name or (dataset.file[ref[0]].name.rpartition("/")[2] if len(ref) else "?") for name, ref in pairs)


def _sparse(values: Any, indices: Any, starts: Any, rows: int) -> LazyArray:
    from scipy.sparse import csc_array

    return sparse(csc_array((values, indices.astype(np.int64), starts.astype(np.int64)), shape=(rows, len(starts) - 1)))


def _logical(node: FileNode, is_logical: bool) -> FileNode:
    return replace(node, kind="bool") if is_logical and isinstance(node, LazyArray) else node
