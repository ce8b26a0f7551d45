"""Check the layout of a MATLAB v5 variable.

SciPy's compiled reader trusts the types, lengths and shapes in a file: wrong ones make it crash the interpreter or
allocate whatever they declare. So it only ever sees bytes that have passed `check_variable`.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass

from ....._errors import InputError
from ...tree.sizes import MOST_DEPTH, MOST_ITEMS, damaged

MATRIX, COMPRESSED = 14, 15  # types of element
CELL, STRUCT, OBJECT, CHAR, SPARSE, FUNCTION, OPAQUE = 1, 2, 3, 4, 5, 16, 17  # classes of array
NUMERIC = dict(
    enumerate(("float64", "float32", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"), 6)
)
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}

Element = tuple[int, memoryview]


@dataclass(frozen=True)
class Heading:
    array_class: int
    is_complex: bool
    is_logical: bool
    shape: tuple[int, ...]
    name: str


def elements(data: memoryview, order: str) -> Iterator[Element]:
    """Yield the type and content of each element in `data`."""
    position = 0
    while position < len(data):
        _require(position + 8 <= len(data), "an element is cut short")
        kind, length = struct.unpack_from(f"{order}II", data, position)
        if kind >> 16:  # up to four bytes share a tag with their type and length
            kind, length, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
            _require(length <= 4 and kind != MATRIX, "an element has an impossible length")
        else:
            start, step = position + 8, 8 + length + -length % 8
        _require(kind in _ITEM_BYTES or (kind == MATRIX and length % 8 == 0), "an element has an unknown type")
        _require(start + length <= len(data), "an element is cut short")
        yield kind, data[start : start + length]
        position += step


def heading(parts: Iterator[Element], order: str) -> Heading:
    """Take the flags, shape and name from the front of an array's elements."""
    flags = _numbers(parts)[1]
    _require(len(flags) == 8, "an array has no flags")
    bits = struct.unpack_from(f"{order}I", flags)[0]
    shape: tuple[int, ...] = ()
    if bits & 0xFF != OPAQUE:
        lengths = _numbers(parts)[1]
        shape = struct.unpack_from(f"{order}{len(lengths) // 4}i", lengths)
        _require(1 <= len(shape) <= 32 and min(shape) >= 0, "an array has an impossible shape")
    name = bytes(_numbers(parts)[1]).decode("latin-1")
    return Heading(bits & 0xFF, bool(bits & 0x800), bool(bits & 0x200), shape, name)


def check_variable(data: memoryview, order: str) -> None:
    """Raise `InputError` unless `data`, the content of a matrix element, holds just what it declares."""
    pending, items = [(data, 0)], 0
    while pending:
        content, depth = pending.pop()
        if depth > MOST_DEPTH:
            raise InputError(f"its cells or structs are nested more than {MOST_DEPTH} deep")
        parts = elements(content, order)
        head = heading(parts, order)
        children = _check_own_data(head, parts, order)
        items += max(children, math.prod(head.shape) if head.array_class <= OBJECT else 0)
        if items > MOST_ITEMS:
            raise InputError(f"it is too large: its cells and structs declare more than {MOST_ITEMS:,} items")
        for _ in range(children):
            kind, child = next(parts, (0, content))
            _require(kind == MATRIX, "a cell or struct lacks an item")
            if len(child):
                pending.append((child, depth + 1))
        _require(next(parts, None) is None, "an array holds more than it declares")


def _check_own_data(head: Heading, parts: Iterator[Element], order: str) -> int:
    """Take what comes before the arrays inside this one, and say how many of those there are."""
    count = math.prod(head.shape)
    if head.array_class in NUMERIC:
        for _ in range(1 + head.is_complex):
            kind, values = _numbers(parts)
            fault = f"an array of shape {head.shape} has {len(values):,} bytes"
            _require(len(values) == count * _ITEM_BYTES[kind], fault)
    elif head.array_class == CHAR:
        _require(count <= max(len(_numbers(parts)[1]), 16), "a text is shorter than it declares")
    elif head.array_class == SPARSE:
        for _ in range(3 + head.is_complex):
            _numbers(parts)
    elif head.array_class in (STRUCT, OBJECT):
        if head.array_class == OBJECT:
            _numbers(parts)  # the name of its class
        width, names = _numbers(parts)[1], _numbers(parts)[1]
        _require(len(width) == 4 and struct.unpack(f"{order}i", width)[0] > 0, "a struct has no field names")
        return count * (len(names) // struct.unpack(f"{order}i", width)[0])
    elif head.array_class == OPAQUE:
        _numbers(parts), _numbers(parts)  # the names of its type system and class
    else:
        _require(head.array_class in (CELL, FUNCTION), "an array has an unknown class")
    return {CELL: count, FUNCTION: 1, OPAQUE: 1}.get(head.array_class, 0)


def _numbers(parts: Iterator[Element]) -> Element:
    kind, content = next(parts, (MATRIX, memoryview(b"")))
    _require(kind != MATRIX, "an array lacks one of its parts")
    return kind, content


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise damaged(fault)
