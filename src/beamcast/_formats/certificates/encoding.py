"""Encodes values, NumPy's too, as compact JSON. Every finite number is read back exactly."""

import functools
import json
import math
from typing import Any

import numpy as np

from ..._jit.compiler import inline, shared
from ..._jit.memory import Bytes, Floats, Ints, Struct
from ..._support.arrays import Array
from ..._support.wording import json_ready

_STANDARD = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=lambda array: array.tolist())
_WHOLE, _REAL = b"?!"  # the holes of a template
_MINUS, _ZERO, _EXPONENT = b"-0e"
_LONGEST = 26  # characters of a number


class Lines(Struct):
    """Lines of text that differ only in their numbers."""

    count: int
    length: int  # of the template
    template: Bytes
    numbers: Ints  # whole numbers, and the bits of doubles
    scales: Floats  # by binary exponent: the decimal one, and 32 times an ulp in its units, whole and fraction
    text: Bytes


def encoded(value: object) -> bytes:
    try:
        return _STANDARD.encode(value).encode()
    except ValueError:
        return _STANDARD.encode(json_ready(value)).encode()


def encoded_each(arrays: dict[str, Array], constants: dict[str, Any]) -> list[bytes]:
    """Return one object for each entry of the arrays' first axis, far faster than `encoded`.

    A constant that shares an array's key is a list to append to it.
    """
    holes = {key: chr(_WHOLE if array.dtype.kind == "i" else _REAL) for key, array in arrays.items()}
    shape = {key: np.full(array.shape[1:], holes[key]).tolist() for key, array in arrays.items()}
    shape |= {key: shape[key] + value if key in shape else value for key, value in constants.items()}
    template = bytearray(encoded(shape).replace(b'"?"', b"?").replace(b'"!"', b"!") + b"\n")
    columns = [each.astype(each.dtype.kind + "8", order="C").view(np.int64) for each in arrays.values()]
    numbers = np.concatenate([each.reshape(len(each), -1) for each in columns], axis=1)
    text = np.empty(len(numbers) * len(template) + _LONGEST * numbers.size, np.uint8)
    given = {"template": np.frombuffer(template, np.uint8), "numbers": np.append(numbers, 0), "scales": _scales()}
    length = write_lines(Lines(count=len(numbers), length=len(template), text=text, **given))
    return text[: length - 1].tobytes().split(b"\n")


@functools.cache
def _scales() -> Floats:
    """Choose decimal units in which a double has 17 or 18 digits, so that the nearest whole number names it."""
    table: list[float] = []
    for biased in range(2047):
        binary = max(biased, 1) - 1070
        decimal = math.floor((binary + 47) * math.log10(2)) - 16
        top, bottom = 10 ** max(-decimal, 0) << max(binary, 0), 10 ** max(decimal, 0) << max(-binary, 0)
        table += decimal, top // bottom, top % bottom / bottom
    return np.array(table)


@inline
def _write_whole(text: Bytes, number: int) -> int:
    text[0], rest = _MINUS, np.uint64(abs(number))
    length, limit = 1 + (number < 0), 10
    while abs(number) >= limit:
        length, limit = length + 1, 10 * limit
    for place in range(length - 1, (number < 0) - 1, -1):
        text[place], rest = _ZERO + np.int64(rest % np.uint64(10)), rest // np.uint64(10)
    return length


@inline
def _write_real(text: Bytes, bits: int, scales: Floats) -> int:
    """Write a double as digits and an exponent. One that is not finite becomes 0, which proves nothing false."""
    biased = bits >> 52 & 2047
    mantissa = bits & (1 << 52) - 1 | (biased > 0) << 52
    if not mantissa or biased == 2047:
        text[0] = _ZERO
        return 1
    scale = scales + 3 * biased
    digits = mantissa * int(scale[1]) + int(mantissa * scale[2]) + 16 >> 5
    length = _write_whole(text, -digits if bits < 0 else digits)
    text[length] = _EXPONENT
    return length + 1 + _write_whole(text + (length + 1), int(scale[0]))


@shared
def write_lines(lines: Lines) -> int:
    """Fill in the template again and again, and return the length of the text."""
    numbers, end = lines.numbers, 0
    for _ in range(lines.count):
        for place in range(lines.length):
            character = lines.template[place]
            if character == _WHOLE:
                numbers, end = numbers + 1, end + _write_whole(lines.text + end, numbers[0])
            elif character == _REAL:
                numbers, end = numbers + 1, end + _write_real(lines.text + end, numbers[0], lines.scales)
            else:
                lines.text[end], end = character, end + 1
    return end
