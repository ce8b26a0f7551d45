"""Text files: decode them, and tell Octave's format and JSON from a table or a pasted matrix."""

import codecs
from contextlib import ExitStack
from typing import IO

from ...._errors import InputError
from ...._support.wording import size_text
from ..tables.table import Content
from ..tree.sizes import MOST_TEXT_BYTES, damaged
from .json_text import read_json
from .matlab.octave_text import is_octave_text, read_octave_text
from .pasted import read_text

_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x20))]
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")
_SAMPLE_BYTES = 4096
_FOREIGN = "it is not a MATLAB, Octave, NumPy, HDF5, NetCDF, Excel, JSON or text file, or it is damaged"


def read(stream: IO[bytes], size: int, stack: ExitStack) -> tuple[str, Content]:
    start = stream.read(_SAMPLE_BYTES)
    wide = _wide_encoding(start)
    if wide is None and b"\0" in start and b"# name: " not in start:
        raise InputError(_FOREIGN)
    if size > MOST_TEXT_BYTES:
        raise InputError(
            f"it is too large: the limit for text is {size_text(MOST_TEXT_BYTES)}; save it as .npy, .mat or HDF5"
        )
    text = _decoded(start + stream.read(), wide).replace("\ufeff", "")
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n") if line_end[0] in text else text
    if is_octave_text(text):
        return "Octave text", read_octave_text(text)
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    if any(control in text for control in _CONTROLS):
        raise InputError(_FOREIGN)
    if (root := read_json(text)) is not None:
        return "JSON", root
    return "text", read_text(text)


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or else from the zero byte that every digit has in UTF-16."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-32" if b"\0\0" in (start[:2], start[2:4]) else "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(data: bytes, wide: str | None) -> str:
    """Numbers are ASCII in every legacy code page, so the choice among those can change only titles and names."""
    try:
        return data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise damaged(f"it is not valid {wide.upper()}") from None
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
