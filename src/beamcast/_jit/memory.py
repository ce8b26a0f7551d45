"""Workspaces that Python and kernels share, passed as one raw pointer.

A `Struct` subclass lists its fields as annotations: `int`, `float`, `Floats`, `Singles`, `Ints` or another `Struct`,
which may be given by its name. An attribute with a default is for Python alone.
An array field is a NumPy array in Python, and a bare pointer in a kernel.
"""

import ctypes
import inspect
import struct
from typing import Any, ClassVar, Self

import numpy as np
from numba import types
from numpy.typing import NDArray

from .fields import LAYOUTS
from .pointers import CHECKED, POINTER_WORDS, PointerType

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Bytes = NDArray[np.uint8]
"""A field of these two types is always given as an array, never as a length."""
Ints = NDArray[np.int64]

_LINE = 8  # words in a cache line, to which every array is aligned
NUMBA_TYPES: dict[Any, Any] = {
    int: types.int64,
    float: types.float64,
    Floats: PointerType(types.float64),
    Singles: PointerType(types.float32),
    Ints: PointerType(types.int64),
    Bytes: PointerType(types.uint8),
}


class Struct:
    """Build with a value for each field; an array field takes a length (of zeros) or a contiguous array to share.

    Fields that are left out are zero or null.
    """

    _layout: ClassVar[struct.Struct]
    _words: ClassVar[int]
    _positions: ClassVar[dict[str, int]]
    _array_fields: ClassVar[frozenset[str]]

    def __init_subclass__(cls) -> None:
        fields = {name: kind for name, kind in inspect.get_annotations(cls).items() if name not in vars(cls)}
        kinds = {name: NUMBA_TYPES.get(kind) or getattr(kind, "__name__", kind) for name, kind in fields.items()}
        cls._array_fields = frozenset(name for name, kind in kinds.items() if isinstance(kind, PointerType))
        cls._positions, codes = {}, ""
        for name, kind in kinds.items():
            cls._positions[name] = len(codes)
            is_number = isinstance(kind, types.Number)
            setattr(cls, name, _number(len(codes), kind == types.float64) if is_number else _ArrayField(name, kind))
            codes += "d" if kind == types.float64 else "q" * (POINTER_WORDS if name in cls._array_fields else 1)
        cls._layout, cls._words = struct.Struct(codes), len(codes)
        LAYOUTS[cls.__name__] = {name: (cls._positions[name], kind) for name, kind in kinds.items()}

    def __init__(self, **values: Any) -> None:
        positions, arrays = self._positions, self._array_fields
        header: list[Any] = [0] * self._words
        spans, parts, end = {}, {}, len(header)
        for name, value in values.items():
            if isinstance(value, _PARTS):
                parts[name] = value
            elif name in arrays:
                start = end + -end % _LINE
                end = start + value
                spans[name] = (start, end)
            else:
                header[positions[name]] = value
        memory = np.zeros(end + 2 * _LINE)
        origin = _address(memory)
        skip = -(origin // 8) % _LINE
        self._spans, self._memory, self.address = spans, memory[skip:], origin + 8 * skip
        for name, (start, end) in spans.items():
            header[positions[name]] = first = self.address + 8 * start
            if CHECKED:
                header[positions[name] + 1 : positions[name] + 3] = first, self.address + 8 * end
        self._floats = self._memory.data
        self._ints = self._floats.cast("B").cast("q")
        self._layout.pack_into(self._floats, 0, *header)
        for name, part in parts.items():
            self.attach(name, part)

    def memories(self) -> dict[int, Floats]:
        """Return the memory of this struct and of all that it leads to, by address."""
        found = {self.address: self._memory}
        for part in self.__dict__.values():
            if isinstance(part, Struct):
                found |= part.memories()
        return found

    def twin(self, *own: str) -> Self:
        """Return a struct with the same values and parts, but with copies of the arrays of these names."""
        twin = type(self)()
        twin._memory[: self._words] = self._memory[: self._words]
        vars(twin).update({name: getattr(self, name) for name in (*self._spans, *vars(self)) if name not in vars(twin)})
        for name in own:
            twin.attach(name, getattr(self, name).copy())
        return twin

    def array_of(self, name: str) -> NDArray[Any]:
        """Return a field as an array that shares its memory, even if it is a number."""
        return getattr(self, name) if name in self._array_fields else self._memory[self._positions[name] :][:1]

    def attach(self, name: str, part: "NDArray[Any] | Struct") -> None:
        """Point a field at another contiguous array or struct."""
        self.__dict__[name], position = part, self._positions[name]
        if isinstance(part, Struct):
            self._ints[position] = part.address
            return
        self._ints[position] = first = _address(part)
        if CHECKED:
            self._ints[position + 1], self._ints[position + 2] = first, first + part.nbytes


_PARTS = (np.ndarray, Struct)


def _address(array: NDArray[Any]) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data))


def _number(position: int, is_float: bool) -> property:
    def set_float(owner: Struct, value: Any) -> None:
        owner._floats[position] = value

    def set_int(owner: Struct, value: int) -> None:
        owner._ints[position] = value

    if is_float:
        return property(lambda owner: owner._floats[position], set_float)
    return property(lambda owner: owner._ints[position], set_int)


class _ArrayField:
    """Makes the NumPy view of an array field on first use."""

    def __init__(self, name: str, kind: Any) -> None:
        self.name, self.kind = name, kind

    def __get__(self, owner: Struct, _: object) -> Any:
        start, end = owner._spans[self.name]
        owner.__dict__[self.name] = view = owner._memory[start:end].view(self.kind.item.name)
        return view
