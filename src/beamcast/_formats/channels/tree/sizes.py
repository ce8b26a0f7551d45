"""Bounds the size of what is read. Each bound is checked against what a file declares, before any memory is taken."""

from dataclasses import dataclass
from typing import IO, Any

from ...._errors import InputError
from ...._support.wording import size_text

MOST_BYTES = 2 << 30  # of one selection as complex128, and of anything that must be unpacked whole
MOST_TEXT_BYTES = 128 << 20
MOST_CELLS = 5_000_000  # in one table, of text or in a workbook
MOST_ITEMS = 2_000_000  # in the cells and structs of one variable
MOST_DEPTH = 32  # of cells, structs and groups within each other

# Channels hardly compress, so a file that grows more than this is a bomb or declares numbers that it does not hold.
MOST_GROWTH = 200
ALWAYS_ALLOWED_BYTES = 64 << 20


def allowance(file_bytes: int) -> int:
    """Return the most bytes that one thing in a file of this size may take in memory."""
    return min(MOST_BYTES, max(ALWAYS_ALLOWED_BYTES, MOST_GROWTH * file_bytes))


def check_size(what: str, needed: int, file_bytes: int, advice: str = "") -> None:
    if needed <= allowance(file_bytes):
        return
    limit = size_text(allowance(file_bytes))
    if allowance(file_bytes) < MOST_BYTES:
        limit += f" for a file of {size_text(file_bytes)}"
    size = size_text(min(needed, 1 << 200))
    raise InputError(f"{what} is too large: it takes {size}, and the limit is {limit}{advice}")


def check_cells(count: float) -> None:
    if count > MOST_CELLS:
        raise InputError(f"the table is too large: the limit is {MOST_CELLS:,} cells; save it as .npy, .mat or HDF5")


class Damaged(InputError):
    """The file is not what it declares itself to be."""


def damaged(detail: str) -> Damaged:
    return Damaged(f"the file is truncated or damaged ({detail})")


@dataclass
class Bounded:
    """Wraps a stream and refuses to read past `end`, before the memory for that is taken."""

    stream: IO[bytes]
    end: int

    def read(self, count: int) -> bytes:
        if not 0 <= count <= self.end - self.stream.tell():
            raise damaged("its header is too long")
        return self.stream.read(count)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)
