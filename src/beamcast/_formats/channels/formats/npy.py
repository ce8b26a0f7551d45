"""Reads NumPy's .npy format. Object arrays are pickles, and are never loaded."""

import math
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ...._support.wording import shape_text
from ..tree.nodes import FileNode, LazyArray, Other
from ..tree.records import ReadSlices, typed_node
from ..tree.sizes import Bounded, damaged

_LONGEST_HEADER = 1 << 16  # NumPy checks the length of a header only after it has read it


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    order: Literal["C", "F"]
    dtype: np.dtype[Any]
    length: int

    @property
    def data_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def node(self, stored_bytes: int, read: ReadSlices) -> FileNode:
        if self.dtype.hasobject:
            what = "a pickled object array, which could run code and is never loaded; save a numeric array"
            return Other(what, sealed=True)
        if min(self.shape, default=0) < 0 or self.length + self.data_bytes > stored_bytes:
            raise damaged(
                f"an array of shape {shape_text(self.shape)} needs {self.data_bytes:,} bytes, "
                f"and {stored_bytes - self.length:,} are there"
            )
        return typed_node(LazyArray(self.shape, "", read), self.dtype)

    def mapped(self, stream: IO[bytes], start: int) -> NDArray[Any]:
        """Return the array whose header begins at `start`. Only the pages that are touched are read."""
        if self.data_bytes == 0:
            return np.empty(self.shape, self.dtype)
        flat = np.memmap(stream, self.dtype, "r", start + self.length, math.prod(self.shape))
        return np.asarray(flat).reshape(self.shape, order=self.order)


def read_header(stream: IO[bytes]) -> Header:
    version = npy_format.read_magic(stream)
    if version[0] > 3:
        raise damaged(f"there is no .npy version {version[0]}")
    reader = npy_format.read_array_header_1_0 if version[0] == 1 else npy_format.read_array_header_2_0
    shape, fortran, dtype = reader(Bounded(stream, _LONGEST_HEADER))  # type: ignore[arg-type]
    return Header(shape, "F" if fortran else "C", dtype, stream.tell())


def read(stream: IO[bytes], size: int, stack: ExitStack) -> tuple[str, FileNode]:
    header = read_header(stream)
    return "NumPy .npy", header.node(size, lambda key: header.mapped(stream, 0)[key])
