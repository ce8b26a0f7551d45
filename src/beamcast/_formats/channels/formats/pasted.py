"""Reads text as MATLAB, Octave, NumPy and Julia print it: names, brackets, pages, column blocks and scale factors."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.wording import shown
from ..cells.bulk import leads_into, split_off_tail
from ..cells.numbers import is_comment, plain
from ..cells.rows import TextRow
from ..cells.splitting import Line, split_lines
from ..tables.grid import NoNumbers, read_grid, read_matrix
from ..tables.table import TableHints
from ..tree.nodes import FileNode, Group, LazyArray, group_of, in_memory
from ..tree.sizes import MOST_CELLS, check_cells, damaged

_NAME = re.compile(r" *+([A-Za-z][\w.]*+(?:\{[0-9, ]++\})?+)(?:\(:,:,([0-9,]++)\))?+ *+= *+(.*)")
_COLUMNS = re.compile(r"\s*+Columns? ([0-9]++)(?: (?:through|and|to) ([0-9]++))?+:?+\s*+")
_FACTOR = r"[0-9.]++(?:[eE][+-]?+[0-9]++)?+"
_SCALE = re.compile(rf"\s*+(?:({_FACTOR}) *+[*\xd7]|Common scale factor is ({_FACTOR}))\s*+")
_CHATTER = re.compile(
    r"\s*+(?:```|K?>>|octave:[0-9]++>|julia>|sep=.$|(?:Diagonal|Permutation) Matrix|[0-9]++(?:[x\xd7][0-9]++)++ )"
)
_OPENING = re.compile(
    r"\s*+(?:(?:np\.|numpy\.)?(?:array|matrix|tensor)\(|Complex\w*+)?+\s*+\[[\[\s(+\-.]*+(?:[0-9%#]|(?i:nan|inf)\b|$)"
)
_LIST_CELL = re.compile(r"\s*+[^\[\]]*+\[[^\[\]]*+\]")
_PYTHON_ROW = re.compile(r"\[([^\[\]]*+)\]")
_MATLAB_ROW = re.compile(r"((?:\.\.\. *+\n|[^;\n])++)")
_CLOSING = re.compile(r"\s*+(?:,\s*+(?:dtype|shape|device)=[^\]]*+|\))?+\s*+;?+\s*+")


@dataclass
class _Section:
    """Holds the lines under one "H =" or "H(:,:,2) ="."""

    name: str
    page: tuple[int, ...] = ()
    lines: list[Line] = field(default_factory=list)

    @cached_property
    def content(self) -> LazyArray | list[TextRow]:
        """Return a printed matrix, or the rows of a table."""
        return _printed(self.lines) or split_lines(self.lines)


def read_text(text: str) -> Callable[[TableHints], FileNode]:
    """Return a function that reads what the text holds, once it is known what the caller says about its tables."""
    head, tail = split_off_tail(text) or ("", None)
    first_lines = _sections(plain(head))

    @cache
    def sections() -> list[_Section]:
        check_count(text)
        return _sections(plain(text))

    def read(hints: TableHints) -> FileNode:
        with suppress(InputError):  # the first lines alone may end inside a matrix or a quotation
            rows = first_lines[0].content
            is_one_table, skipped = len(first_lines) == 1, hints.header_lines or 0
            if tail is not None and is_one_table and isinstance(rows, list) and leads_into(rows, tail, skipped):
                return read_grid(rows, hints, tail[1:])
        return _variables(sections(), hints)

    return read


def _variables(sections: list[_Section], hints: TableHints) -> FileNode:
    pages: dict[str, list[tuple[tuple[int, ...], FileNode]]] = {}
    for section in sections:
        with suppress(NoNumbers):  # a title, or the "H =" above the first page
            node: FileNode | list[TextRow] = section.content
            if isinstance(node, list):
                node = read_grid(node, hints.of(section.name) if len(sections) > 1 else hints)
            if section.name and isinstance(node, LazyArray) and not any(node.columns):
                node = replace(node, ambiguity=None)  # a display has neither header nor index
            pages.setdefault(section.name, []).append((section.page, node))
    if not pages:
        raise NoNumbers("it holds no table of numbers")
    variables = {name or "table": _from_pages(name, found) for name, found in pages.items()}
    return variables["table"] if list(pages) == [""] else group_of(variables)


def check_count(text: str) -> None:
    """Count separators and words before anything is built from them. A cell has at most three, as "1 + 2j" does."""
    check_cells(max(sum(map(text.count, ",;|\t")) / 3, text.count("\n")))
    check_cells(len(text.split(None, 3 * MOST_CELLS)) / 3)


def _sections(text: str) -> list[_Section]:
    sections = [_Section("")]
    for line_number, line in enumerate(text.split("\n"), 1):
        named = _NAME.match(line)
        if named and (not named[3].strip() or _OPENING.match(named[3]) or _SCALE.match(named[3])):
            page = tuple(map(int, named[2].split(","))) if named[2] else ()
            # Octave prints "H =" once, and then calls each page "ans".
            sections.append(_Section(sections[-1].name or "ans" if page and named[1] == "ans" else named[1], page))
            line = named[3]
        if not _CHATTER.match(line):
            sections[-1].lines.append((line_number, line))
    return sections


def _from_pages(name: str, pages: list[tuple[tuple[int, ...], FileNode]]) -> FileNode:
    places = [place for place, _ in pages]
    if len(set(places)) < len(places):
        raise InputError(f"it shows {shown(name)} more than once; keep one")
    if places == [()]:
        return pages[0][1]
    matrices = [_values(node) for _, node in sorted(pages, key=lambda page: page[0][::-1])]
    outer = tuple(map(max, zip(*places, strict=False)))
    if len({m.shape for m in matrices}) > 1 or len(set(map(len, places))) > 1 or math.prod(outer) != len(places):
        raise damaged(f"a page of {shown(name)} is missing or incomplete")
    return in_memory(np.stack(matrices, axis=-1).reshape(matrices[0].shape + outer, order="F"), matlab=True)


def _values(node: FileNode) -> NDArray[Any]:
    if isinstance(node, Group) and node.main:
        node = node.children[node.main]()
    if not isinstance(node, LazyArray):
        raise InputError("a block of columns is not a plain matrix")
    return node.whole()


def _printed(lines: list[Line]) -> LazyArray | None:
    content = [(n, line) for n, line in lines if line.strip() and not is_comment(line)]
    for position, (line_number, line) in enumerate(content[:20]):
        factor = _SCALE.match(line)
        rest = line[factor.end() :] if factor else line
        if _OPENING.match(rest):
            if _LIST_CELL.match(line) and any(_LIST_CELL.match(below) for _, below in content[position + 1 :][:1]):
                break  # a table with a list in each row
            _refuse_numbers_in(content[:position])
            array = _bracketed([(line_number, rest), *content[position + 1 :]])
            scale = float(factor[1] or factor[2]) if factor else None
            return array if scale is None else in_memory(array.whole() * scale, matlab=True)
    return _column_blocks(content) if any(map(_is_mark, content)) else None


def _refuse_numbers_in(title: list[Line]) -> None:
    """Refuse a table of numbers above a pasted matrix, since what stands there is passed over."""
    rows = [n for n, line in title if re.fullmatch(r"[-+*0-9.,;()eij\s]++", line) and re.search("[0-9]", line)]
    if rows:
        raise InputError(f"line {rows[0]} has numbers that are not part of the matrix below it")


def _is_mark(line: Line) -> bool:
    return bool(_COLUMNS.fullmatch(line[1]) or _SCALE.fullmatch(line[1]))


def _column_blocks(lines: list[Line]) -> LazyArray:
    """Put "Columns 1 through 3" beside "Columns 4 through 6", and apply the factor that MATLAB prints above them."""
    runs = [list(run) for _, run in groupby(lines, _is_mark)]
    if not _is_mark(lines[0]):
        _refuse_numbers_in(runs.pop(0))
    if len(runs) % 2:
        raise damaged(f"no numbers follow line {lines[-1][0]}")
    parts, scale = list[NDArray[Any]](), 1.0
    for marks, rows in zip(runs[::2], runs[1::2], strict=True):
        part, done = read_matrix(split_lines(rows)), sum(earlier.shape[1] for earlier in parts)
        if parts and _SCALE.fullmatch(marks[0][1]):
            raise InputError(f"a second matrix begins at line {marks[0][0]}; keep one, or put 'NAME =' above each")
        for line, text in marks:
            factor, named = _SCALE.fullmatch(text), _COLUMNS.fullmatch(text)
            scale = float(factor[1] or factor[2]) if factor else scale
            if named and (int(named[1]), int(named[2] or named[1])) != (done + 1, done + part.shape[1]):
                counts = f"{done} columns precede it and {part.shape[1]} follow"
                raise InputError(f"line {line} says '{shown(text.strip())}', but {counts}")
        if parts and len(part) != len(parts[0]):
            raise InputError(f"the block at line {marks[0][0]} has {len(part)} rows, and the first has {len(parts[0])}")
        parts.append(part * scale)
    return in_memory(np.hstack(parts), matlab=True)


def _bracketed(lines: list[Line]) -> LazyArray:
    """Read [1 2; 3 4] as in MATLAB, or [[1, 2], [3, 4]] as in Python."""
    text = "\n".join(re.sub(r"(?<=[\s;])[%#].*", "", line) for _, line in lines)
    if text.count("[") != text.count("]"):
        raise damaged("its brackets do not match")
    inner, _, ending = text.partition("[")[2].rpartition("]")
    if not _CLOSING.fullmatch(ending):
        hint = "; a transpose is not applied, so remove it and say the order in --axes" if "'" in ending[:2] else ""
        raise InputError(f"cannot read '{shown(ending.strip(), 30)}' after the closing bracket{hint}")
    if not re.search(r"[\[;]|^ *\n", inner) and re.search(r"[0-9.]j", inner):
        inner = f"[{inner}]"  # one vector from NumPy, perhaps wrapped
    nested = "[" in inner
    if re.match(r"\s*+\[\s*+\[", inner):
        raise InputError("it has brackets three deep; save an array of more than two axes as .npy or .mat")
    if nested and _PYTHON_ROW.sub("", inner).strip(",; \t\n"):
        raise InputError("it has '...' or other text between its rows; print the whole array")
    rows, line, position = [], 0, 0
    for found in (_PYTHON_ROW if nested else _MATLAB_ROW).finditer(inner):
        line, position = line + inner.count("\n", position, found.start()), found.start()
        row = found[1].replace("\n", " ") if nested else re.sub(r"\.\.\. *+\n", " ", found[1])
        rows.append((lines[line][0], row.strip().rstrip(",")))
    return in_memory(read_matrix(split_lines(rows, in_brackets=True, numpy_style=nested)), matlab=not nested)
