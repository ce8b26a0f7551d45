"""Reads Octave's own text format, which its `save` writes by default, whatever the file is called."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....._errors import InputError
from ....._support.wording import shown
from ...tree.nodes import Cell, FileNode, LazyArray, Other, Slices, group_of, in_memory, sparse, struct_array
from ...tree.sizes import MOST_DEPTH, damaged

_START = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n", re.MULTILINE)
_KEYWORD = re.compile(r"\s*[#%] (?!name: )(\w+): *(.*)\n")
_LINE = re.compile(r".*\n")


def is_octave_text(text: str) -> bool:
    return _START.search(text, 0, 4096) is not None


def read_octave_text(text: str) -> FileNode:
    if not text.endswith("\n"):
        raise damaged("its last line is incomplete")
    reader, variables = _OctaveReader(text), {}
    while _START.search(text, reader.position):
        name, node = reader.variable(0)
        variables[name] = node
    return group_of(variables)


class _OctaveReader:
    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0

    def variable(self, depth: int) -> tuple[str, FileNode]:
        start = _START.search(self.text, self.position)
        if start is None:
            raise damaged("a cell or struct lacks an item")
        if depth > MOST_DEPTH:
            raise InputError(f"its cells or structs are nested more than {MOST_DEPTH} deep")
        self.position = start.end()
        name, kind = start[1].strip(), start[2].strip()
        try:
            return name, self._value(kind, depth)
        except InputError:
            raise
        except (ValueError, KeyError, IndexError):
            raise damaged(f"{shown(name)} does not hold the {shown(kind)} that it declares") from None

    def _value(self, kind: str, depth: int) -> FileNode:
        if "string" in kind:
            return self._string()
        if kind == "function handle":
            return self._function(depth)
        keywords = self._keywords()
        if kind == "cell":
            shape = _shape(keywords)
            return Cell(shape, [self.variable(depth + 1)[1] for _ in range(math.prod(shape))].__getitem__)
        if kind in ("struct", "scalar struct", "class"):
            fields = dict(self.variable(depth + 1) for _ in range(int(keywords["length"])))
            return group_of(fields) if kind == "scalar struct" else struct_array(fields)
        if kind.endswith("range"):
            base, limit, step = self._numbers(False)[:3]
            return octave_range(base, step, math.floor((limit - base) / step + 1e-9) + 1 if step else int(limit))
        if not kind.endswith(("matrix", "scalar", "bool")) or kind == "permutation matrix":
            return Other(f"an Octave {shown(kind)}")
        if "sparse" in kind or "diagonal" in kind:
            return self._sparse(kind, keywords)
        values = self._numbers("complex" in kind).reshape(_shape(keywords), order="F" if "dims" in keywords else "C")
        return in_memory(values.astype(bool) if "bool" in kind else values, matlab=True)

    def _keywords(self) -> dict[str, str]:
        keywords = {}
        while found := _KEYWORD.match(self.text, self.position):
            keywords[found[1]], self.position = found[2], found.end()
            if found[1] == "ndims":
                keywords["dims"] = self._line()
        return keywords

    def _line(self) -> str:
        found = _LINE.match(self.text, self.position)
        if found is None:
            raise ValueError("the text ends early")
        self.position = found.end()
        return found[0]

    def _body(self) -> str:
        following = _START.search(self.text, self.position)
        start, self.position = self.position, following.start() if following else len(self.text)
        return re.sub(r"[#%].*", "", self.text[start : self.position])

    def _numbers(self, is_complex: bool) -> NDArray[Any]:
        words = self._body().replace("NA", "NaN").translate(str.maketrans("(,)", "   ")).split()
        values = np.array(words, dtype=np.float64)
        return values.view(np.complex128) if is_complex else values

    def _sparse(self, kind: str, keywords: dict[str, str]) -> LazyArray:
        from scipy.sparse import coo_array

        shape, is_complex = _shape(keywords), "complex" in kind
        if "diagonal" in kind:
            values = self._numbers(is_complex).reshape(min(shape))
            places = np.tile(np.arange(len(values)), (2, 1))
        else:
            table = self._numbers(False).reshape(int(keywords["nnz"]), 3 + is_complex)
            values = table[:, 2] + 1j * table[:, 3] if is_complex else table[:, 2]
            places = table[:, :2].T.astype(np.int64) - 1
        return sparse(coo_array((values, tuple(places)), shape=shape))

    def _string(self) -> FileNode:
        """Step over the characters, which may themselves look like a variable. Lengths are in bytes."""
        while found := _KEYWORD.match(self.text, self.position):
            self.position = found.end()
            if found[1] == "length":
                content = self.text[self.position : self.position + max(0, int(found[2]))].encode()[: int(found[2])]
                self.position += len(content.decode(errors="ignore"))
        return Other("text")

    def _function(self, depth: int) -> FileNode:
        """Step over a function handle, and the variables that an anonymous one captured: they are not the file's."""
        self._keywords()
        if self._line().startswith("@<anonymous>"):
            self._line()
            for _ in range(int(self._keywords().get("length", 0))):
                self.variable(depth + 1)
        return Other("a function handle")


def _shape(keywords: dict[str, str]) -> tuple[int, ...]:
    lengths = keywords["dims"].split() if "dims" in keywords else [keywords.get("rows", 1), keywords.get("columns", 1)]
    shape = tuple(map(int, lengths))
    if min(shape) < 0:
        raise ValueError("a negative length")
    return shape


def octave_range(base: float, step: float, count: int) -> LazyArray:
    """Return a row that Octave stores as its first value and its step."""

    def read(key: Slices) -> NDArray[Any]:
        return base + step * np.arange(key[1].start, key[1].stop, key[1].step)[None]

    return LazyArray((1, max(0, count)), "float64", read, matlab=True)
