"""Decodes a text file, and tells Octave's format and JSON from a table or a pasted matrix."""

import codecs
import json
import math
import re
from contextlib import ExitStack
from typing import IO, Any

import numpy as np

from ...._errors import InputError
from ...._support.wording import size_text
from ..cells.numbers import number
from ..tables.table import Content
from ..tree.nodes import Cell, FileNode, Other, in_memory, lazy_group
from ..tree.sizes import MOST_TEXT_BYTES, damaged
from .matlab.octave_text import is_octave_text, read_octave_text
from .pasted import check_count, read_text

_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x20))]
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")
_SAMPLE_BYTES = 4096
_OBJECT = re.compile(r'[\[\s]*+\{\s*+"')
_LISTS = re.compile(r'\s*+\[\s*+\[\s*+\[|\s*+\[[\[\s]*+"')  # plain numbers two deep are a pasted matrix too
_FOREIGN = "it is not a MATLAB, Octave, NumPy, HDF5, NetCDF, Excel, JSON or text file, or it is damaged"


def read(stream: IO[bytes], size: int, stack: ExitStack) -> tuple[str, Content]:
    start = stream.read(_SAMPLE_BYTES)
    wide = _wide_encoding(start)
    if wide is None and b"\0" in start and b"# name: " not in start:
        raise InputError(_FOREIGN)
    if size > MOST_TEXT_BYTES:
        limit = size_text(MOST_TEXT_BYTES)
        raise InputError(f"it is too large: the limit for text is {limit}; save it as .npy, .mat or HDF5")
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
    """Detect UTF-16 or UTF-32, from a byte-order mark or else from the zero byte that every digit has in UTF-16."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-32" if b"\0\0" in (start[:2], start[2:4]) else "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(data: bytes, wide: str | None) -> str:
    """Decode the text. Numbers are ASCII in every legacy code page, so a wrong one changes only titles and names."""
    try:
        return data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise damaged(f"it is not valid {wide.upper()}") from None
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def read_json(text: str) -> FileNode | None:
    """Read the text as JSON. Return None if it is not JSON, and does not begin as only JSON does.

    Nested lists are arrays, objects are groups, and a list of like objects is one array for each key.
    """
    if not (_OBJECT.match(text) or _LISTS.match(text)):
        return None
    check_count(text)
    try:
        return _node(_parsed(text))
    except json.JSONDecodeError as error:
        if _OBJECT.match(text):
            raise damaged(f"line {error.lineno} is not valid JSON: {error.msg}") from None
        return None


def _parsed(text: str) -> Any:
    try:
        return json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return json.loads("[" + re.sub(r"\n(?=\s*\S)(?<=\S\n)", ",\n", text) + "]", parse_int=float)  # one value a line


def _node(value: Any) -> FileNode:
    if isinstance(value, dict):
        if {"columns", "data"} <= set(value) or {"schema", "data"} <= set(value):
            raise InputError("it is a pandas table in JSON; save it with to_csv")
        return lazy_group(list(value), lambda key: _node(value[key]))
    cells = np.array(value, dtype=object)
    first = cells.flat[0] if cells.size else None
    if isinstance(first, dict) and all(isinstance(c, dict) and c.keys() == first.keys() for c in cells.flat):
        return _node({key: _field(value, key) for key in first})
    if isinstance(first, list) and all(isinstance(item, float) for item in first):
        return Other("lists of numbers that differ in length", sealed=True)
    numbers = [number(c) if isinstance(c, str) else math.nan if c is None else c for c in cells.flat]
    if not all(type(item) in (float, complex) for item in numbers):
        is_list = isinstance(value, list) and any(isinstance(item, list | dict) for item in value)
        return Cell((len(value),), lambda position: _node(value[position])) if is_list else Other("not numbers")
    values = np.array(numbers).reshape(cells.shape)
    values = values if values.imag.any() else values.real
    # With a first axis of 2 it could as well be a real and an imaginary matrix.
    is_pairs = values.shape[2:][-1:] == (2,) and len(values) != 2 and not np.iscomplexobj(values)
    return in_memory(values, ends_in_parts=is_pairs)


def _field(value: Any, key: str) -> Any:
    return value[key] if isinstance(value, dict) else [_field(item, key) for item in value]
