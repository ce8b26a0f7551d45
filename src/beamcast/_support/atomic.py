"""Writes files whole or not at all."""

import errno
import glob
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .._errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """Raise `InputError` now if `replacing(path)` would fail later. Returns the resolved path, and leaves no file."""
    with _draft_of(path) as (_, _, target):
        return target


def remove_drafts(path: PathLike) -> None:
    """Delete what a process that was killed inside `replacing(path)` left behind."""
    target = Path(path).resolve()
    for draft in target.parent.glob(f".{glob.escape(target.name[:100])}.{'[0-9a-f]' * 8}.tmp"):
        draft.unlink(missing_ok=True)


@contextmanager
def where_supported() -> Iterator[None]:
    """Go on if the drive lacks the operation, as network drives may. On macOS, ENOTSUP is not EOPNOTSUPP."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL):
            raise


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Open a binary stream whose content takes the place of `path` once the block ends without an exception."""
    with _draft_of(path) as (stream, draft, target):
        yield stream
        stream.flush()
        with where_supported():
            os.fsync(stream.fileno())
        stream.close()
        if target.exists():
            with where_supported():
                shutil.copymode(target, draft)
        draft.replace(target)


@contextmanager
def _draft_of(path: PathLike) -> Iterator[tuple[BinaryIO, Path, Path]]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file to write, not {path!r}")
    try:
        target = Path(path).resolve()
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is {'a folder' if target.is_dir() else 'not a regular file'}")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
        stream = draft.open("xb+")
        try:
            with stream:
                yield stream, draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
