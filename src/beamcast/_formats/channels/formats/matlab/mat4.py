"""Reads MATLAB v4 files. They have no signature, so the first variable's header must stand in for one."""

import io
import re
import struct
from contextlib import ExitStack
from functools import cache, partial
from typing import IO

from ....._support.wording import shown
from ...tree.nodes import FileNode, Group
from ...tree.sizes import check_size, damaged
from .mat5 import node_of

_ITEM_BYTES = (8, 4, 4, 2, 2, 1)


def _header(start: bytes) -> tuple[int, int] | None:
    """Return the lengths of the name and of the numbers, if `start` begins with the five integers of a v4 header."""
    for order, machine in (("<", 0), (">", 1)):
        code, rows, columns, imaginary, name = struct.unpack(f"{order}5i", start[:20].ljust(20, b"\xff"))
        precision, form = divmod(code - 1000 * machine, 10)
        if 0 <= precision < 6 and form < 3 and min(rows, columns) >= 0 and imaginary in (0, 1) and 1 < name < 4096:
            return name, rows * columns * _ITEM_BYTES[precision] * (2 if imaginary and form != 2 else 1)
    return None


def is_mat4(start: bytes) -> bool:
    return _header(start) is not None and re.match(rb"\w|$", start[20:]) is not None


def read(stream: IO[bytes], size: int, stack: ExitStack) -> tuple[str, FileNode]:
    children = {}
    while (start := stream.tell()) < size:
        lengths = _header(stream.read(20))
        if lengths is None or start + 20 + sum(lengths) > size:
            raise damaged(f"the variable at byte {start:,} is incomplete")
        name = stream.read(lengths[0]).strip(b"\0").decode("latin-1")
        children[name] = cache(partial(_variable, stream, name, start, 20 + sum(lengths), size))
        stream.seek(lengths[1], io.SEEK_CUR)
    return "MATLAB v4", Group(children)


def _variable(stream: IO[bytes], name: str, start: int, length: int, size: int) -> FileNode:
    from scipy.io import loadmat

    check_size(shown(name), length, size)
    stream.seek(start)
    return node_of(loadmat(io.BytesIO(stream.read(length)), chars_as_strings=False)[name])
