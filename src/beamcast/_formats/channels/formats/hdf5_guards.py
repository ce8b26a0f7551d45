"""Keeps the HDF5 library inside the file, and away from damage on which it is known to crash or hang."""

import io
import math
import struct
from typing import IO, Any

import h5py
import numpy as np
from h5py import h5t

from ...._errors import InputError
from ..tree.nodes import Other
from ..tree.sizes import check_size, damaged

_MOST_LINK_STEPS = 64
_FLOATS = [getattr(h5t, f"IEEE_F{bits}{order}") for bits in (16, 32, 64) for order in ("LE", "BE")]


class CheckedStream(io.RawIOBase):
    """Gives HDF5 the file, and checks each heap of strings as it passes: HDF5 loops for ever on a damaged one."""

    def __init__(self, stream: IO[bytes], size: int) -> None:
        self.stream, self.size = stream, size

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self.stream.seek(offset, whence)

    def tell(self) -> int:
        return self.stream.tell()

    def readinto(self, buffer: Any) -> int:
        start = self.stream.tell()
        count = self.stream.readinto(buffer)  # type: ignore[attr-defined]
        if bytes(memoryview(buffer)[:5]) == b"GCOL\x01":
            self._check_heap(start)
            self.stream.seek(start + count)
        return count

    def _check_heap(self, start: int) -> None:
        end = start + self._entry(start)[1]
        position = start + 16
        while position + 16 <= end <= self.size:
            index, length = self._entry(position)
            step = 16 + length + -length % 8 if index else length  # entry 0 is the free space, and counts its own head
            if step == 0:
                break
            position += step
        if not position <= end <= self.size or position + 16 <= end:
            raise damaged("a heap of strings is inconsistent")

    def _entry(self, position: int) -> tuple[int, int]:
        self.stream.seek(position)
        return struct.unpack("<H6xQ", self.stream.read(16))


def child(group: h5py.Group, name: str) -> Any:
    """Return a child of `group`. Soft links are followed one step at a time, so that none can lead out of the file."""
    item, steps = group, [name]
    for _ in range(_MOST_LINK_STEPS):
        link = item.get(steps[-1], getlink=True) if isinstance(item, h5py.Group) else None
        if isinstance(link, h5py.ExternalLink):
            return Other("a link to another file, which is never opened", sealed=True)
        if isinstance(link, h5py.HardLink):
            item = item[steps.pop()]
        elif isinstance(link, h5py.SoftLink):
            steps[-1:] = [step for step in reversed(link.path.split("/")) if step not in ("", ".")]
            item = item["/"] if link.path.startswith("/") else item
        else:
            break
        if not steps:
            return item
    return Other("a broken link")


def attribute(item: Any, name: str, default: Any = None, field: str | None = None) -> Any:
    """Return the value of an attribute, or only one `field` of text if it is a compound."""
    if name not in item.attrs:
        return default
    stored = item.attrs.get_id(name)
    _check_type(stored.get_type())
    if field is None:
        return item.attrs[name]
    record = np.zeros(stored.shape, [(field, h5py.string_dtype())])
    stored.read(record)
    return record[field][()]


def text_of(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def check_readable(dataset: h5py.Dataset, count: int, file_bytes: int) -> None:
    """Raise `InputError` unless `count` entries of `dataset` can safely be read."""
    if dataset.external or dataset.is_virtual:
        raise InputError("the variable's numbers are kept in other files, which are never opened")
    _check_type(dataset.id.get_type())
    check_size("the variable", dataset.dtype.itemsize * count, file_bytes)
    check_size("one chunk of the variable", dataset.dtype.itemsize * math.prod(dataset.chunks or ()), file_bytes)
    settings = dataset.id.get_create_plist()
    for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InputError(f"the variable needs HDF5 filter {code}, which h5py lacks; save it with gzip or none")


def _check_type(stored: Any) -> None:
    """Refuse a float of no standard form and a sequence of no known kind, on which h5py overruns its buffers."""
    kind = stored.get_class()
    if kind == h5t.COMPOUND:
        for position in range(stored.get_nmembers()):
            _check_type(stored.get_member_type(position))
    elif kind == h5t.FLOAT and stored not in (*_FLOATS, h5t.NATIVE_LDOUBLE):
        raise damaged("its numbers have no standard form")
    elif kind == h5t.VLEN and stored.encode()[3] & 0x0F:  # the low bits of the type's first flag byte: 0 is a sequence
        raise damaged("it has a list of an unknown kind")
