"""Sends every subcommand's results to standard output, and its progress and messages to standard error.

Text is never read as markup, control characters are shown as escapes, and a closed pipe is not an error.
"""

import errno
import io
import json
import logging
import math
import os
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import Any, TextIO

from ..._errors import InputError
from ..._support.wording import json_ready

_unread: list[TextIO] = []


class ExitStatus(IntEnum):
    """Lists the exit statuses. A subcommand ends with any but the first by `raise typer.Exit(status)`."""

    ANSWERED = 0
    REJECTED = 1
    BAD_INPUT = 2
    LIMIT = 3
    INFEASIBLE = 4
    INTERRUPTED = 130


def exit_status(statuses: Iterable[str], *, failed: bool = False) -> ExitStatus:
    """Return the exit status of a run whose results have these statuses, and in which an instance may have `failed`."""
    seen = set(statuses)
    if "interrupted" in seen:
        return ExitStatus.INTERRUPTED
    if failed:
        return ExitStatus.BAD_INPUT
    if "infeasible" in seen:
        return ExitStatus.INFEASIBLE
    return ExitStatus.LIMIT if seen & {"time_limit", "node_limit", "not_found"} else ExitStatus.ANSWERED


def printable(text: object) -> str:
    """Write as escapes all the characters that a terminal might obey, but for line ends."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))


def emit(text: str = "") -> None:
    """Print a result on standard output."""
    try:
        _write(sys.stdout, printable(text) + "\n")
    except OSError as failure:
        raise InputError(f"cannot write to standard output: {failure.strerror or failure}") from failure


def emit_json(record: Any) -> None:
    """Print one line of strict JSON, in ASCII. NaN and infinity become null."""
    emit(json.dumps(json_ready(record), allow_nan=False, separators=(",", ":")))


def note(text: str) -> None:
    """Print a message on standard error."""
    with suppress(OSError):
        _write(sys.stderr, printable(text) + "\n")


def error(text: str) -> None:
    """Print the cause of a failure on standard error."""
    note(f"error: {text}")


def output_is_read() -> bool:
    """Say whether standard output still has a reader. One such as `head` goes early."""
    return sys.stdout not in _unread


def is_closed_pipe(failure: BaseException | None) -> bool:
    """Say whether a write failed because its reader has gone, which Windows reports as EINVAL."""
    return isinstance(failure, BrokenPipeError) or (isinstance(failure, OSError) and failure.errno == errno.EINVAL)


def columns(rows: Sequence[Sequence[str]], align: str = "") -> str:
    """Align rows of cells as text. `align` has `<` or `>` for each column; the rest are aligned left."""
    cells = [[printable(cell).replace("\n", "\\n") for cell in row] for row in rows]
    count = max(map(len, cells), default=0)
    widths = [max(len(row[i]) for row in cells if i < len(row)) for i in range(count)]
    sides = align.ljust(count, "<")
    return "\n".join("  ".join(f"{c:{sides[i]}{widths[i]}}" for i, c in enumerate(row)).rstrip() for row in cells)


def decibels(ratio: float) -> float:
    """Return 10 log10 of a power ratio."""
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def usable_cores() -> int:
    """Count the cores that this process may run on, which a batch system may have made fewer than the machine's."""
    from loky import cpu_count  # it knows of affinities and of containers' quotas

    return int(cpu_count())


@contextmanager
def status_line() -> Iterator["StatusLine"]:
    """Yield a line of progress on standard error, if that is a terminal. It is wiped when the block ends."""
    try:
        yield _status
    finally:
        _status.clear()


class StatusLine:
    """Draws one line over itself. Other output wipes it first, so the two never mix."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._width = 0

    @property
    def visible(self) -> bool:
        """Say whether anyone can see the line."""
        return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"

    def show(self, text: str) -> None:
        """Draw `text`, cut to the terminal's width."""
        if self.visible:
            with self.lock, suppress(OSError):
                room = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 3  # leaves room for an echoed ^C
                line = printable(text).replace("\n", " ").ljust(self._width)[:room]
                self._width = len(line)
                print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Wipe the line."""
        with self.lock, suppress(OSError):
            if self._width:
                blank, self._width = " " * (self._width + 2), 0
                print(f"\r{blank}\r", end="", file=sys.stderr, flush=True)


_status = StatusLine()


def prepare_streams() -> None:
    """Have characters that the terminal's encoding lacks shown as escapes."""
    _unread.clear()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def flush_streams() -> None:
    """Leave nothing for the interpreter's last flush to fail on."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            _write(stream, "")


@contextmanager
def showing_notices() -> Iterator[None]:
    """Show the library's log records, such as the one that says that kernels are compiling."""
    logger, handler = logging.getLogger("beamcast"), _Notices()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None or stream in _unread:
        return
    with _status.lock:
        _status.clear()
        try:
            stream.write(text)
            stream.flush()
        except OSError as failure:
            _abandon(stream)
            if not is_closed_pipe(failure):
                raise


def _abandon(stream: TextIO) -> None:
    """Send what is left in a dead stream's buffer to the null device."""
    _unread.append(stream)
    with suppress(OSError), open(os.devnull, "wb") as null:  # noqa: PTH123
        os.dup2(null.fileno(), stream.fileno())
