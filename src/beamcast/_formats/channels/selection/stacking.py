"""One array from the items of a cell array or struct array."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.wording import shape_text, shown
from ..tree.nodes import Cell, FileNode, LazyArray, Slices
from .names import describe


def as_array(node: FileNode, name: str) -> LazyArray:
    if isinstance(node, Cell):
        return stacked(node, shown(name))
    if isinstance(node, LazyArray):
        return node
    raise InputError(f"{shown(name) or 'its content'} is {describe(node)}")


def stacked(cell: Cell, name: str) -> LazyArray:
    """Vectors become a matrix with one user a vector. Other items keep their axes, and the cell's axes follow them."""
    items = _items(cell, name)
    first = items[0]
    kind = np.result_type(*{item.kind for item in items}).name
    if first.size == 1 and sum(length > 1 for length in cell.shape) > 1:
        return _arranged(items, (), cell.shape, kind)
    outer = tuple(length for length in cell.shape if length > 1) or (1,)

    def regathered(axes: int) -> LazyArray:
        return _arranged(items, first.shape + (1,) * (axes - len(first.shape) - len(outer)), outer, kind)

    if first.rank > 1 or len(outer) > 1:
        return replace(regathered(0), regathered=regathered)
    columns = replace(_arranged(items, (first.size,), outer, kind), user_axis=1, regathered=regathered)
    if first.shape[:1] == (first.size,):
        return columns
    return replace(columns, shape=columns.shape[::-1], read=lambda key: columns.read(key[::-1]).T, user_axis=0)


def _items(cell: Cell, name: str) -> list[LazyArray]:
    if cell.size == 0:
        raise InputError(f"{name} is empty")
    items: list[LazyArray] = []
    for position in range(cell.size):
        item: FileNode = cell.item(position)
        if isinstance(item, Cell):
            item = stacked(item, f"item {position + 1} of {name}")
        if not isinstance(item, LazyArray):
            raise InputError(f"item {position + 1} of {name} is not an array of numbers")
        if items and item.shape != items[0].shape:
            raise InputError(
                f"the items of {name} differ in shape: item 1 is {shape_text(items[0].shape)} "
                f"and item {position + 1} is {shape_text(item.shape)}"
            )
        items.append(item)
    return items


def _arranged(items: Sequence[LazyArray], inner: tuple[int, ...], outer: tuple[int, ...], kind: str) -> LazyArray:
    def part(item: LazyArray, key: Slices) -> NDArray[Any]:
        if inner[: len(item.shape)] == item.shape:
            return item.read(key[: len(item.shape)])[(..., *[None] * (len(inner) - len(item.shape)))]
        along = tuple(key[0] if length > 1 else slice(0, 1, 1) for length in item.shape)
        return item.read(along).reshape(-1 if inner else ())

    def read(key: Slices) -> NDArray[Any]:
        chosen = np.arange(len(items)).reshape(outer, order="F")[key[len(inner) :]]
        parts = np.stack([part(items[position], key[: len(inner)]) for position in chosen.ravel().tolist()], axis=-1)
        return parts.reshape(parts.shape[:-1] + chosen.shape)

    return LazyArray(inner + outer, kind, read, matlab=True)
