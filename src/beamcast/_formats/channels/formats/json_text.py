"""JSON: nested lists are arrays, objects are groups, and a list of like objects is one array for each key."""

import json
import math
import re
from typing import Any

import numpy as np

from ...._errors import InputError
from ..cells.numbers import number
from ..tree.nodes import Cell, FileNode, Other, in_memory, lazy_group
from ..tree.sizes import damaged
from .pasted import check_count

_OBJECT = re.compile(r'[\[\s]*+\{\s*+"')
_LISTS = re.compile(r'\s*+\[\s*+\[\s*+\[|\s*+\[[\[\s]*+"')  # plain numbers two deep are a pasted matrix too


def read_json(text: str) -> FileNode | None:
    """None if the text is not JSON, and does not begin as only JSON does."""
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
