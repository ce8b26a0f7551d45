"""Reads MATLAB v5, v6 and v7 files. A variable is unpacked and given to SciPy only when it is asked for."""

import io
import struct
import zlib
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from typing import IO, Any

import numpy as np

from ....._support.wording import shown
from ...tree.nodes import Cell, FileNode, Group, LazyArray, Other, in_memory, lazy_group, sparse, struct_array
from ...tree.sizes import check_size, damaged
from . import mat5_layout as layout

MATLAB_OBJECT = Other("a MATLAB object (a table, string or class instance); save numbers as a plain array", sealed=True)
_HEADING_BYTES = 4096


@dataclass(frozen=True)
class _Variable:
    stream: IO[bytes]
    file_header: bytes
    order: str
    file_bytes: int
    start: int
    stored_bytes: int
    compressed: bool

    def front(self, count: int, whole: bool = False) -> bytes:
        """Return the first `count` bytes of the matrix element, tag included."""
        self.stream.seek(self.start + 8 * self.compressed)
        if not self.compressed:
            return self.stream.read(min(count, self.stored_bytes + 8))
        inflater = zlib.decompressobj()
        packed = self.stream.read(self.stored_bytes if whole else min(self.stored_bytes, 4 * count))
        data = inflater.decompress(packed, count + whole)
        if whole and not inflater.eof:
            raise damaged("a compressed variable does not end where it should")
        return data

    def heading(self) -> layout.Heading:
        return layout.heading(layout.elements(memoryview(self.front(_HEADING_BYTES))[8:], self.order), self.order)

    def value(self, name: str) -> Any:
        from scipy.io import loadmat

        kind, length = struct.unpack_from(f"{self.order}II", self.front(_HEADING_BYTES))
        check_size(shown(name), length, self.file_bytes, "; a slice of a -v7.3 file can be read at any size")
        element = self.front(8 + length, whole=True)
        if kind != layout.MATRIX or len(element) != 8 + length:
            raise damaged(f"{shown(name)} is not as long as it declares")
        layout.check_variable(memoryview(element)[8:], self.order)
        return loadmat(io.BytesIO(self.file_header + element), chars_as_strings=False)[name]

    def node(self, head: layout.Heading) -> FileNode:
        if head.array_class in layout.NUMERIC:
            kind = "bool" if head.is_logical else layout.NUMERIC[head.array_class]
            if head.is_complex:
                kind = "complex64" if kind == "float32" else "complex128"
            whole = cache(lambda: self.value(head.name))
            return LazyArray(head.shape, kind, lambda key: whole()[key], matlab=True)
        unread = {layout.CHAR: Other("text"), layout.FUNCTION: Other("a function handle"), layout.OPAQUE: MATLAB_OBJECT}
        return unread[head.array_class] if head.array_class in unread else node_of(self.value(head.name))


def read(stream: IO[bytes], size: int, stack: ExitStack) -> tuple[str, FileNode]:
    file_header = b"MATLAB".ljust(124) + stream.read(128)[124:]
    order = "<" if file_header.endswith(b"IM") else ">"
    found, start = {}, 128
    while start < size:
        stream.seek(start)
        kind, length = struct.unpack(f"{order}II", stream.read(8).ljust(8, b"\xff"))
        if kind not in (layout.MATRIX, layout.COMPRESSED) or start + 8 + length > size:
            raise damaged(f"the variable at byte {start:,} is incomplete")
        variable = _Variable(stream, file_header, order, size, start, length, kind == layout.COMPRESSED)
        head = variable.heading()
        if head.name:  # MATLAB keeps the insides of objects in a variable without a name
            found[head.name] = variable, head
        start += 8 + length
    return "MATLAB v5 to v7", lazy_group(list(found), lambda name: found[name][0].node(found[name][1]))


def node_of(value: Any) -> FileNode:
    """Return the node for what `loadmat` gave."""
    if hasattr(value, "tocoo"):
        return sparse(value)
    if not isinstance(value, np.ndarray):
        return Group({})  # a struct without fields
    if type(value).__name__ in ("MatlabOpaque", "MatlabFunction"):
        return MATLAB_OBJECT
    if value.dtype.kind in "biufc":
        return in_memory(value, matlab=True)
    if value.dtype.names:
        return struct_array({field: node_of(value[field]) for field in value.dtype.names})
    if value.dtype.kind == "O":
        items = value.ravel(order="F")
        return Cell(value.shape, cache(lambda position: node_of(items[position])))
    return Other("text")
