"""Reads a JSON file, plain or gzipped, one small value at a time so that memory stays bounded, and checks its form."""

import gzip
import io
import json
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, NoReturn, TextIO

from ....._errors import InputError

MAX_VALUE = 4 << 20  # characters in one value, such as a node of the tree or a user's channel
MAX_SIDE = 1 << 16  # users, and antennas
MAX_EXPANSION, FREE_EXPANSION = 100, 16 << 20  # a gzip file may hold this many times its size, plus this many bytes

_CHUNK = 1 << 20
_BLANKS = re.compile(r"[ \t\n\r]*")


class Malformed(Exception):
    """The text is not a certificate. `opened` adds the file's name."""


@contextmanager
def opened(path: Path) -> Iterator["Stream"]:
    """Open the file's text as a stream. Every failure to read it becomes an `InputError`."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot read {path}: it is {'a folder' if path.is_dir() else 'not a regular file'}")
        with path.open("rb") as file, io.TextIOWrapper(_unzipped(file), encoding="utf-8-sig", newline="") as text:
            yield Stream(text)
    except Malformed as error:
        raise InputError(f"{path} is not a well-formed certificate: {error}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not a well-formed certificate: it is not UTF-8 text") from None
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise InputError(f"{path} is not a well-formed certificate: its gzip data is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def _unzipped(file: BinaryIO) -> Any:
    zipped = file.read(2) == b"\x1f\x8b"
    file.seek(0)
    if not zipped:
        return file
    content = gzip.GzipFile(fileobj=file)
    while content.read(_CHUNK):
        if content.tell() > FREE_EXPANSION + MAX_EXPANSION * file.tell():
            raise Malformed(f"it expands to more than {MAX_EXPANSION} times its size")
    content.seek(0)
    return content


class Stream:
    """Reads a JSON text from its present position. Every number is read as the nearest double."""

    def __init__(self, text: TextIO) -> None:
        self._text, self._window, self._at, self._passed, self._more = text, "", 0, 0, True
        self._decode = json.JSONDecoder(parse_int=float, parse_constant=_refuse, object_pairs_hook=_unique).raw_decode

    def keys(self) -> Iterator[str]:
        """Yield the keys of the object that is the whole text. The caller reads each key's value."""
        seen = set()
        for _ in self._between("{", "}"):
            key = self.value() if self._peek() == '"' else self._fail("expected a key")
            if key in seen:
                raise Malformed(f"the key {brief(key)} appears twice")
            seen.add(key)
            self._take(":")
            yield key
        if self._peek():
            self._fail("expected the end of the file")

    def items(self) -> Iterator[Any]:
        """Yield the items of the array that starts here."""
        for _ in self._between("[", "]"):
            yield self.value()

    def value(self) -> Any:
        """Return the value that starts here."""
        self._peek()
        try:
            value, end = self._decode(self._window, self._at)
        except RecursionError:
            self._fail("values are nested too deeply")
        except json.JSONDecodeError as error:
            if error.pos - self._at <= MAX_VALUE:
                self._at = error.pos
                self._fail("the JSON is invalid or cut short")
            end = error.pos
        if end - self._at > MAX_VALUE:
            self._fail(f"a value is longer than {MAX_VALUE:,} characters")
        self._at = end
        return value

    def _between(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        if self._peek() == closing:
            self._take(closing)
            return
        yield
        while self._take("," + closing) == ",":
            yield

    def _take(self, marks: str) -> str:
        mark = self._peek()
        if not mark or mark not in marks:
            self._fail(f"expected {' or '.join(map(repr, marks))}" if mark else "the file is cut short")
        self._at += 1
        return mark

    def _peek(self) -> str:
        """Skip blanks and give the next character, with more than `MAX_VALUE` in the window unless the file ends."""
        while True:
            self._at = _BLANKS.match(self._window, self._at).end()  # type: ignore[union-attr]
            if not self._more or len(self._window) - self._at > MAX_VALUE:
                return self._window[self._at : self._at + 1]
            chunk = self._text.read(_CHUNK)
            self._passed += self._at
            self._window, self._at, self._more = self._window[self._at :] + chunk, 0, bool(chunk)

    def _fail(self, reason: str) -> NoReturn:
        raise Malformed(f"{reason} at character {self._passed + self._at:,}")


def brief(value: Any) -> str:
    """Show a value from the file, short enough for a message."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    text = json.dumps(value).removesuffix(".0")
    return text if len(text) <= 40 else text[:37] + "..."


def _refuse(constant: str) -> NoReturn:
    raise Malformed(f"{constant} is not a JSON number")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise Malformed("a key appears twice in one object")
    return found


def number(value: Any) -> float:
    if type(value) is not float:
        raise Malformed(f"expected a number, not {brief(value)}")
    if not math.isfinite(value):
        raise Malformed("a number is too large for a double")
    return value


def index_below(value: Any, users: int = MAX_SIDE) -> int:
    if type(value) is not float or not 0 <= value < users or not value.is_integer():
        raise Malformed(f"expected the index of a user, not {brief(value)}")
    return int(value)


def indices_below(values: list[Any], users: int) -> list[int]:
    """Apply `index_below` to each value. Like `table`, it looks at values one by one only to name a fault."""
    are_whole = set(map(type, values)) == {float} and all(map(float.is_integer, values))
    if are_whole and 0 <= min(values) <= max(values) < users:
        return list(map(int, values))
    return [index_below(value, users) for value in values]


def table(rows: Any, width: int) -> list[float]:
    """Return the numbers of a list of lists of `width` numbers, in one row."""
    if type(rows) is not list or set(map(type, rows)) - {list} or set(map(len, rows)) - {width}:
        raise Malformed(f"expected lists of {width} numbers")
    numbers = list(chain.from_iterable(rows))
    if set(map(type, numbers)) - {float} or not math.isfinite(sum(numbers)):
        return [number(value) for value in numbers]
    return numbers


def items(stream: Stream) -> Iterator[Any]:
    for count, item in enumerate(stream.items()):
        if count == MAX_SIDE:
            raise Malformed(f"there are more than {MAX_SIDE:,} entries")
        yield item


def numbers_in(values: Any) -> list[float]:
    if type(values) is not list:
        raise Malformed(f"expected a list of numbers, not {brief(values)}")
    return table([values], len(values))


def values_of(value: Any, *keys: str) -> list[Any]:
    """Return the values of an object that has just these keys."""
    if type(value) is not dict or value.keys() != set(keys):
        raise Malformed(f"expected an object with just {', '.join(map(brief, keys))}")
    return [value[key] for key in keys]
