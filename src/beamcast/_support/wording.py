"""Words small pieces of messages, and prepares values for JSON."""

import math
import os
import re
import shlex
from collections.abc import Sequence
from typing import Any


def shown(text: object, most: int = 80) -> str:
    """Fit text from a file for one line of a message: short, and with control characters as escapes."""
    whole = str(text)
    short = whole if len(whole) <= most else whole[: most - 3] + "..."
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in short)


def quoted(text: str) -> str:
    """Return `text` as one word of a command that sh, zsh, PowerShell and cmd.exe all read alike.

    They share no quoting for $, `, " and !, so a word with one of those is quoted for this system's own shells.
    """
    word = shown(text, 4096)
    if re.fullmatch(r"[\w./-][\w./,:=+-]*", word):
        return word
    if not re.search(r'[$`"!]|\\(\\|$)', word):
        return f'"{word}"'
    if os.name != "nt":
        return shlex.quote(word)
    return "'" + word.replace("'", "''") + "'" if re.search(r'[$`"]', word) else f'"{word}"'


def shape_text(shape: Sequence[int]) -> str:
    return str(tuple(map(int, shape)))


def listed(items: Sequence[object], most: int = 12) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(shown(item, 200) for item in items[:most]) + more


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def size_text(count: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if count < 1024:
            return f"{count:.4g} {unit}"
        count /= 1024
    return f"{count:.4g} TiB"


_UNITS = (("day", "d", 86_400), ("hour", "h", 3600), ("minute", "min", 60), ("second", "s", 1))
_HOPELESS_SECONDS = 30 * 86_400


def _roughly(seconds: float) -> tuple[int, str, str]:
    """Round a forecast to the precision that it deserves: a count, its unit and that unit's symbol."""
    unit, symbol, length = next(each for each in _UNITS if seconds >= 1.5 * each[2] or each[2] == 1)
    count = max(round(seconds / length), 1)
    return count if count < 15 else round(count, -1), unit, symbol


def rough_time(seconds: float) -> str:
    if seconds >= _HOPELESS_SECONDS:
        return "over a month, which is hopeless"
    return f"about {counted(*_roughly(seconds)[:2])}"


def time_left(seconds: float) -> str:
    """Word a forecast for a line that must stay short."""
    if seconds >= _HOPELESS_SECONDS:
        return "hopeless"
    count, _, symbol = _roughly(seconds)
    return f"~{count} {symbol} left"


def json_ready(value: Any) -> Any:
    """Convert a value to JSON's types: arrays become lists, complex numbers pairs, and NaN and infinity null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
