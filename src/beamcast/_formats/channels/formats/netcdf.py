"""Reads NetCDF-3 files, and the NetCDF conventions for missing and packed values."""

import math
import struct
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..tree.nodes import FileNode, LazyArray, Slices, lazy_group
from ..tree.records import typed_node
from ..tree.sizes import Bounded, damaged

CODING_ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "add_offset")
_UNWRITTEN = {"float32": 9.9692099683868690e36, "float64": 9.9692099683868690e36, "int16": -32767, "int32": -2147483647}


def read(stream: IO[bytes], size: int, stack: ExitStack) -> tuple[str, FileNode]:
    from scipy.io import netcdf_file

    try:
        file = stack.enter_context(netcdf_file(Bounded(stream, size), "r", mmap=True))
    except (ValueError, TypeError, IndexError, KeyError, struct.error) as error:
        raise damaged("its NetCDF header does not match its content") from error

    def variable(name: str) -> FileNode:
        stored = file.variables[name]
        array = LazyArray(stored.shape, "", lambda key: np.array(file.variables[name].data[key]), stored.dimensions)
        node = typed_node(array, stored.data.dtype)
        coding = {key: getattr(stored, key) for key in CODING_ATTRIBUTES if hasattr(stored, key)}
        return decoded(node, coding) if isinstance(node, LazyArray) else node

    return "NetCDF-3", lazy_group(list(file.variables), variable)


def decoded(array: LazyArray, coding: Mapping[str, Any]) -> LazyArray:
    """Return `array` with NaN where a value is missing, and with packed values scaled back."""
    if array.is_complex or array.kind == "bool":
        return array
    fills = [coding.get("_FillValue", _UNWRITTEN.get(array.kind, math.nan)), coding.get("missing_value", math.nan)]

    def read(key: Slices) -> NDArray[np.float64]:
        stored = array.read(key)
        marks = np.concatenate([np.ravel(fill).astype(np.float64) for fill in fills])
        missing = np.isin(stored, marks.astype(stored.dtype) if stored.dtype.kind == "f" else marks)
        values = stored.astype(np.float64) * np.ravel(coding.get("scale_factor", 1))[0]
        return np.where(missing, np.nan, values + np.ravel(coding.get("add_offset", 0))[0])

    return replace(array, read=read)
