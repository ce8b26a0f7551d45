"""Keeps a study's CSV file: a header, then one line a row, only ever appended to.

Each line starts with the format's version and the study's identity, so a line is whole in itself. A line counts once
its line end is there; what a kill leaves after the last line end is cut off when the study resumes.
"""

import csv
import errno
import io
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any, NamedTuple

from ..._errors import InputError
from ..._support.atomic import PathLike, where_supported
from .rows import Row

_FIELDS = {1: fields(Row)[:14], 2: fields(Row)}  # by version
_HEADERS = {
    version: ",".join(["format", "study", *(each.name for each in own)]).encode() for version, own in _FIELDS.items()
}
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_FORMULA_STARTS = ("=", "+", "-", "@", "'", " ")
_FIRST_BYTES = 4096
_SYNC_SECONDS = 2.0
_LOCK_IS_HELD = (errno.EWOULDBLOCK, errno.EAGAIN, errno.EACCES, errno.EDEADLK)


class Identity(NamedTuple):
    """Holds fingerprints of everything that decides a study's rows, apart so that a refusal can say what differs."""

    draws: str
    methods: str
    stopping: str
    version: int = 1  # of the format, the oldest that holds the rows

    def __str__(self) -> str:
        return "-".join(self[:3])

    def differences(self, other: str) -> str:
        channels = "channels (data, model, sizes, seed, targets, objective or sweep)"
        names = channels, "methods (their names, or a function's code or the values that it uses)", "gap or limits"
        return " and ".join(n for n, a, b in zip(names, self, [*other.split("-"), "", ""], strict=False) if a != b)


class RowFile:
    """Appends to an open, locked file, and keeps the rows that it held."""

    def __init__(self, file: io.FileIO, path: PathLike, identity: Identity) -> None:
        self._file, self._path, self._identity = file, path, identity
        self._synced = time.monotonic()
        file.seek(0)
        start = file.read(_FIRST_BYTES)
        _check_start(start, path)
        content = start + file.read()
        whole = content[: content.rfind(b"\n") + 1]
        self.rows = parsed(whole, path, identity)
        whole = whole if self.rows or whole.rstrip().endswith(_HEADERS[identity.version]) else b""
        if len(whole) < len(content):
            file.truncate(len(whole))
        if not whole:
            self._write(_HEADERS[identity.version] + b"\n")

    def append(self, rows: Sequence[Row]) -> None:
        self._write(_lines(rows, self._identity))
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            self.sync()

    def sync(self) -> None:
        with _writing(self._path), where_supported():
            os.fsync(self._file.fileno())
        self._synced = time.monotonic()

    def _write(self, data: bytes) -> None:
        with _writing(self._path):
            while data:
                data = data[self._file.write(data) :]


@contextmanager
def opened(path: PathLike, identity: Identity) -> Iterator[RowFile]:
    """Open the file of this study, new or to be resumed. Any other file is refused and left as it is."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"out must be the path of a CSV file, not {path!r}")
    with _writing(path):
        if Path(path).exists() and not Path(path).is_file():
            what = "a folder" if Path(path).is_dir() else "not a regular file"
            raise InputError(f"cannot write {path}: it is {what}")
        file = io.FileIO(path, "a+")
    with file:
        with _writing(path):
            _lock(file, path)
            store = RowFile(file, path, identity)
        try:
            yield store
        finally:
            store.sync()


def formatted(rows: Sequence[Row], identity: Identity) -> bytes:
    """Return the rows as the content of a whole file."""
    return _HEADERS[identity.version] + b"\n" + _lines(rows, identity)


def parsed(content: bytes, path: PathLike, identity: Identity) -> list[Row]:
    """Return the rows in the whole lines of a file that must be this study's."""
    rows: dict[Any, Row] = {}
    for number, line in enumerate(content.splitlines()[1:], start=2):
        try:
            if not (cells := next(csv.reader([line.decode()], strict=True))):
                continue
            version, study, *values = cells
            row = Row(
                *(_READERS[field.type](value) for field, value in zip(_FIELDS[int(version)], values, strict=True))
            )
        except (ValueError, KeyError, csv.Error):
            raise InputError(
                f"line {number} of {path} is damaged: delete that line, and its row is run again"
            ) from None
        if study != str(identity):
            raise InputError(
                f"{path} holds the rows of another study, with other {identity.differences(study) or 'settings'}: "
                "repeat that study's arguments to resume it, or choose another file"
            )
        if rows.setdefault((row.key, row.method), row) is not row:
            raise InputError(f"line {number} of {path} repeats an earlier row: delete one of the two")
    return list(rows.values())


def _check_start(start: bytes, path: PathLike) -> None:
    """Refuse all but a part of the header, or the header and then a line of this format."""
    header, _, rest = start.removeprefix(_BYTE_ORDER_MARK).partition(b"\n")
    version = rest.partition(b",")[0]
    if header.startswith(b"format,study,") and version.isdigit() and int(version) > max(_FIELDS):
        raise InputError(f"{path} is in format {int(version)}, which needs a newer beamcast")
    if not _HEADERS[2].startswith(start) and header.removesuffix(b"\r") not in _HEADERS.values():
        raise InputError(f"{path} exists and is not a study's file: choose another name")


def _lines(rows: Sequence[Row], identity: Identity) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    count = len(_FIELDS[identity.version])
    writer.writerows([identity.version, str(identity), *map(_cell, astuple(row)[:count])] for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


_READERS: dict[Any, Callable[[str], Any]] = {
    int: int,
    str: lambda cell: cell.removeprefix("'"),
    bool: lambda cell: {"true": True, "false": False}[cell.lower()],
    int | None: lambda cell: int(cell.removesuffix(".0")) if cell else None,
    float | None: lambda cell: float(cell) if cell else None,
}


def _lock(file: io.FileIO, path: PathLike) -> None:
    """Lock the file. The system lifts this lock when the process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**31 - 2)  # A byte far past the end, so that others can still read the rows.
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _LOCK_IS_HELD:  # A network drive without locks gives another code on each system.
            raise InputError(f"another study is writing {path} now: wait for it, or choose another file") from error


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
