"""Open a file, whatever its name: tell its format from its first bytes, and turn every failure into one line."""

import os
import re
import stat
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import IO

from ...._errors import InputError, require
from ...._support.choices import Ambiguous
from ...._support.wording import shown, size_text
from ..tables.table import Content, TableHints
from ..tree.nodes import FileNode
from ..tree.sizes import MOST_BYTES, allowance, damaged

_WARNING_FILTERS = threading.RLock()  # they are global, so two threads would restore each other's
_HDF5 = b"\x89HDF\r\n\x1a\n"
_PACKED = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY": "bz2", rb"\xfd7zXZ": "lzma"}
_FOREIGN = {
    rb"\x80[\x02-\x05]|\(dp0\n|\(lp0\n|cnumpy": "a Python pickle, which could run code and is never loaded; "
    "save the array with numpy.save",
    rb"Octave-1-[LB]": "in Octave's own binary format; save it with save -v7",
    rb"RD[ABX][23]\r?\n|[BX]\n(\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n[0-9]{6}\r?\n": "an R data file (.rds or "
    '.RData); in R, export the matrix with write.csv(H, "channels.csv")',
    rb"7JL": "in Julia's own serialization format; save it with JLD2, or with writedlm",
    rb"%%MatrixMarket": "a Matrix Market file; read it with scipy.io.mmread, and save the array with numpy.save",
    rb"SQLite format 3": "an SQLite database; export the table as .csv",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|(?s:.{257})ustar": "a 7z, RAR, Zstandard or tar archive; unpack it first",
    rb"CDF\x05": "a NetCDF file in the CDF-5 format; convert it with nccopy -k nc4",
    rb"\xd0\xcf\x11\xe0": "an old .xls or a password-protected Office file; save it as a plain .xlsx or .csv",
    rb"%PDF-": "a PDF document, not a channel file",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image, not a channel file",
    rb"PAR1|ARROW1": "a Parquet or Arrow table; save it as .csv or .npy",
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch that with git lfs pull",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML document, not a channel file",
    rb"\{\\rtf": "rich text (RTF); save it as plain text",
}


@dataclass(frozen=True)
class OpenFile:
    name: str
    format: str
    size: int
    content: Content

    def root(self, hints: TableHints | None = None) -> FileNode:
        return self.content(hints or TableHints()) if callable(self.content) else self.content


@contextmanager
def open_file(path: str | os.PathLike[str]) -> Iterator[OpenFile]:
    """Open `path`, or standard input for "-". Its arrays can be read until the block ends."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a channel file, not {type(path).__name__}")
    name = "standard input" if path == "-" else shown(os.fsdecode(path), 300)
    try:
        with _WARNING_FILTERS, warnings.catch_warnings(action="ignore"), ExitStack() as stack:
            stream = _unpacked(_seekable(path, stack), stack)
            size = os.fstat(stream.fileno()).st_size
            reader = import_module(f".{_reader(stream, size)}", __package__)  # h5py, openpyxl and SciPy load slowly
            format_name, content = reader.read(stream, size, stack)
            yield OpenFile(name, format_name, size, cache(content) if callable(content) else content)
    except Ambiguous as error:
        raise Ambiguous(f"{name}: {error.problem}", error.choices) from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except MemoryError:
        raise InputError(f"{name}: there is not enough memory to read it; take a slice with --axes") from None
    except Exception as error:  # on damaged bytes, the format libraries raise nearly every kind there is
        detail = shown(" ".join(str(error).split()) or type(error).__name__, 160)
        raise InputError(f"{name}: {damaged(detail)}") from error


def _seekable(path: str | os.PathLike[str], stack: ExitStack) -> IO[bytes]:
    if path == "-":
        if sys.stdin is None:
            raise InputError("it is closed")
        return _copied(sys.stdin.buffer, MOST_BYTES, stack)
    try:
        stream = stack.enter_context(Path(path).expanduser().open("rb"))
    except IsADirectoryError:
        raise InputError("it is a folder, not a file") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot open it: {getattr(error, 'strerror', None) or error}") from None
    mode = os.fstat(stream.fileno()).st_mode
    if stat.S_ISREG(mode):
        return stream
    if stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) or stream.isatty():
        return _copied(stream, MOST_BYTES, stack)
    raise InputError("it is a device, not a file")


def _unpacked(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    start = _bytes_at(stream, 0, 8)
    for pattern, module in _PACKED.items():
        if re.match(pattern, start):
            with import_module(module).open(stream) as packed:
                return _copied(packed, allowance(os.fstat(stream.fileno()).st_size), stack)
    return stream


def _copied(source: IO[bytes], most: int, stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while block := source.read(1 << 20):
        if copy.tell() + len(block) > most:
            raise InputError(f"it is too large: it gives more than the limit of {size_text(most)}")
        copy.write(block)
    copy.flush()
    return copy


def _bytes_at(stream: IO[bytes], offset: int, count: int) -> bytes:
    stream.seek(offset)
    found = stream.read(count)
    stream.seek(0)
    return found


def _reader(stream: IO[bytes], size: int) -> str:
    start = _bytes_at(stream, 0, 512)
    if not start:
        raise InputError("it is empty")
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "archive"
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        return "netcdf"
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return "matlab.mat5"
    if any(_bytes_at(stream, offset, 8) == _HDF5 for offset in (0, *(1 << k for k in range(9, size.bit_length())))):
        require("h5py", "hdf5", "reading HDF5, NetCDF-4 or MATLAB v7.3")
        return "hdf5"
    if re.match(rb"MATLAB \d\.\d M", start):
        raise damaged("its MATLAB header is not followed by data")
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, start):
            raise InputError(f"it is {what}")
    from .matlab.mat4 import is_mat4

    return "matlab.mat4" if is_mat4(start) else "text"
