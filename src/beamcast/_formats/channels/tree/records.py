"""Makes nodes of NumPy's types: numbers, records of a real and an imaginary part, and other records."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .nodes import FileNode, LazyArray, Other, Slices, group_of
from .pairs import find_pairs, joined

ReadSlices = Callable[[Slices], NDArray[Any]]


def typed_node(array: LazyArray, dtype: np.dtype[Any]) -> FileNode:
    """Return the node for `array`, whose `read` gives values of this type."""
    if dtype.kind in "biufc":
        return replace(array, kind=dtype.name)
    if not dtype.names:
        return Other("text" if dtype.kind in "SUO" else f"of type {dtype.name}, not numbers")
    fields = {name: _field(array, name, dtype[name]) for name in dtype.names}
    parts = [field for field in fields.values() if isinstance(field, LazyArray) and not field.is_complex]
    if len(fields) == len(parts) == 2:
        for real, imaginary, _ in find_pairs(dtype.names):
            return joined(re=parts[real], im=parts[imaginary])
    return group_of(fields)


def _field(array: LazyArray, name: str, dtype: np.dtype[Any]) -> FileNode:
    outer = len(array.shape)

    def read(key: Slices) -> NDArray[Any]:
        return array.read(key[:outer])[name][(slice(None),) * outer + key[outer:]]

    names = () if dtype.shape else array.axis_names
    return typed_node(replace(array, shape=array.shape + dtype.shape, read=read, axis_names=names), dtype.base)
