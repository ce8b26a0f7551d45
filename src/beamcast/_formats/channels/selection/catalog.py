"""List the variables of a file, and find the one that holds the channel."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...._errors import InputError
from ...._support.choices import Ambiguous, Choice
from ...._support.wording import listed, quoted, shape_text, shown
from ..tree.nodes import Cell, FileNode, Group, LazyArray, Other
from ..tree.pairs import find_pairs, is_magnitude, is_phase
from ..tree.sizes import MOST_CELLS, MOST_DEPTH
from .names import NoSuchName, describe, follow, item_name
from .several import as_array, combined, of_parts, polar_choices, split_names

_FLAGS = ("_available", "_valid", "_mask", "_id", "_index")  # the endings of names that are no channel
_MOST_VISITS = 20_000
_MOST_ITEMS_LISTED = 12
_MOST_ITEMS_SEARCHED = 2000  # for real arrays; complex ones are always gathered
_CHANNEL_NAME = re.compile(r"(^|[./_])(h[^a-z]*|chan\w*|csi\w*|cfr\w*)($|[_{(])", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    name: str  # as --var takes it
    node: LazyArray | Other
    stem: str | None = None  # for a real and an imaginary part: the name that they share


def entries(root: FileNode, name: str = "") -> list[Entry]:
    """Return every variable under `root`. Real and imaginary parts whose names match come as one entry."""
    return _with_pairs(list(_Lister().visit(lambda: root, name, 0)))


class _Lister:
    def __init__(self) -> None:
        self.visits = 0  # HDF5 links can form loops, so depth alone does not bound the work

    def visit(self, fetch: Callable[[], FileNode], name: str, depth: int) -> Iterator[Entry]:
        self.visits += 1
        try:
            node = fetch() if depth <= MOST_DEPTH else Other("nested too deeply")
        except InputError as error:
            node = Other(f"unreadable: {error}", unreadable=True)
        if isinstance(node, Group):
            for key, child in node.children.items():
                if self.visits > _MOST_VISITS:
                    yield Entry(name, Other("too large to list in full", unreadable=True))
                    return
                yield from self.visit(child, f"{name}.{key}" if name else key, depth + 1)
        elif isinstance(node, Cell):
            yield from self._cell(node, name, depth)
        else:
            yield Entry(name, node)

    def _cell(self, cell: Cell, name: str, depth: int) -> Iterator[Entry]:
        """Yield what all items hold alike, such as ue(:).h, and if anything varies in shape, the first items singly."""
        every, alike, varies = item_name(cell, name, ":"), set(), False
        for entry in list(self.visit(partial(cell.item, 0), every, depth + 1)) if cell.size > 1 else ():
            if isinstance(entry.node, LazyArray) and (entry.node.is_complex or cell.size <= _MOST_ITEMS_SEARCHED):
                try:
                    array = as_array(follow(cell, entry.name[len(name) :], name), entry.name)
                except InputError:
                    varies = True
                    continue
                alike.add(entry.name[len(every) :])
                yield Entry(name if entry.name == every else entry.name, array)
        if alike and not varies:
            return
        for position in range(min(cell.size, _MOST_ITEMS_LISTED)):
            item = item_name(cell, name, position + 1)
            inside = self.visit(partial(cell.item, position), item, depth + 1) if self.visits <= _MOST_VISITS else ()
            yield from (entry for entry in inside if entry.name[len(item) :] not in alike)
        if cell.size > _MOST_ITEMS_LISTED or cell.size == 0:
            yield Entry(name, Other(describe(cell), sealed=cell.size > 0))


def _with_pairs(found: list[Entry]) -> list[Entry]:
    arrays = [(k, e.name, e.node) for k, e in enumerate(found) if isinstance(e.node, LazyArray)]
    parts = [(k, name, array) for k, name, array in arrays if not array.is_complex]
    merged = dict(enumerate(found))
    for first, second, stem in find_pairs([name for _, name, _ in parts]):
        (place, name, real), (other_place, other, imaginary) = parts[first], parts[second]
        if real.shape == imaginary.shape:
            merged[place] = Entry(f"{name},{other}", of_parts(("re", "im"), (name, other), (real, imaginary)), stem)
            del merged[other_place]
    return list(merged.values())


def candidates(found: list[Entry]) -> list[tuple[str, LazyArray]]:
    """Return the variables that could be the channel, the likeliest first."""
    arrays = [(e.name, e.node) for e in found if isinstance(e.node, LazyArray)]
    arrays = [(name, array) for name, array in arrays if array.size and array.kind != "bool"]
    in_parts = any(array.ends_in_parts and _CHANNEL_NAME.search(name) for name, array in arrays)
    complex_matrix = in_parts or any(array.is_complex and array.rank > 1 for _, array in arrays)
    likely = [
        (name, array)
        for name, array in arrays
        if (array.rank > 0 and (array.is_complex or _CHANNEL_NAME.search(name)) and not name.lower().endswith(_FLAGS))
        or (array.rank > 1 and not complex_matrix)
    ]
    chosen = likely or [pair for pair in arrays if pair[1].rank > 0] or arrays
    return sorted(
        chosen, key=lambda pair: (pair[1].rank < 2, not pair[1].is_complex, not _CHANNEL_NAME.search(pair[0]))
    )


def find_channel(root: FileNode, var: str | None, claimed: frozenset[str] = frozenset()) -> tuple[str, LazyArray]:
    """Find the variable `var`, or else the only likely channel that is not `claimed` by another flag."""
    if var is None:
        return _only_channel(root, "", claimed)
    if (table := _table_with_columns(root, var)) or isinstance(root, LazyArray):
        name, array = table or ("", as_array(root, ""))
        return name, array.noted(f"the file holds one channel, so --var {shown(var)} is not needed")
    return find_named(root, var)


def find_named(root: FileNode, var: str, may_choose: bool = True) -> tuple[str, LazyArray]:
    """Find the array that `var` names. Of a group, take its only array, or if it `may_choose` its likeliest channel."""
    try:
        node = follow(root, var)
    except NoSuchName:
        if len(names := split_names(var)) > 1 and all(names):
            return var, combined(root, names)
        for entry in entries(root):
            is_column = isinstance(entry.node, LazyArray) and entry.node.lay_out
            is_meant = entry.stem == var or (is_column and entry.stem and entry.stem.lower() == var.lower())
            if is_meant and isinstance(entry.node, LazyArray):
                return entry.name, entry.node
        raise
    if isinstance(node, Group) and (may_choose or len(entries(node)) == 1):
        return _only_channel(node, var)
    try:
        return var, _warn_of_partner(root, var, as_array(node, var))
    except InputError as error:
        outer = re.split(r"[{(][^})]*:", var)[0]  # the cell whose items do not make one array
        if isinstance(node, Cell) and (inside := candidates(entries(follow(root, outer), outer))):
            raise Ambiguous(str(error), _choices(inside)) from None
        raise


def _table_with_columns(root: FileNode, var: str) -> tuple[str, LazyArray] | None:
    """Return a table's channel, if `var` names just its columns. To name others is the work of --columns."""
    if not isinstance(root, LazyArray) and not (isinstance(root, Group) and root.main):
        return None
    (name, array), names = _only_channel(root, ""), split_names(var)
    if var == name or not set(names) & set(array.columns):
        return None
    if set(names) != set(array.columns) or array.ambiguity:
        choice = Choice({"var": None, "columns": var}, f"the channel is in {listed(names)}")
        raise Ambiguous("--var names variables, and --columns the columns of a table", [choice])
    return name, array


def _only_channel(node: FileNode, name: str, claimed: frozenset[str] = frozenset()) -> tuple[str, LazyArray]:
    if isinstance(node, LazyArray):
        return name, node
    if isinstance(node, Group) and node.main:
        return _only_channel(node.children[node.main](), f"{name}.{node.main}" if name else node.main)
    found = entries(node, name)
    found = [e for e in found if e.stem not in claimed and not claimed.issuperset(split_names(e.name))] or found
    likely = candidates(found)
    convincing = len(likely) == 1 and (likely[0][1].is_complex or _CHANNEL_NAME.search(likely[0][0]))
    if convincing and any(re.match(re.escape(entry.name) + r"[{(][0-9]", likely[0][0]) for entry in found):
        convincing = False  # it is one item of more than were listed
    for entry in found:  # the channel may be the very thing that cannot be read
        if isinstance(entry.node, Other) and (entry.node.unreadable or (entry.node.sealed and not convincing)):
            raise Ambiguous(f"{shown(entry.name) or 'it'} is {entry.node.what}", _choices(likely))
    if not likely:
        held = "; ".join(f"{shown(entry.name) or 'it'} is {describe(entry.node)}" for entry in found[:4])
        raise InputError(f"found no array of numbers that could be the channel ({held or 'there are no variables'})")
    if len(likely) > 1:
        raise Ambiguous("several variables could be the channel", _choices(likely))
    chosen, array = likely[0]
    others = {entry.name: entry.node for entry in found if entry.name != chosen and isinstance(entry.node, LazyArray)}
    indices = [name for name, other in others.items() if other.shape == array.shape and _repeats(other)]
    if len(indices) > 1:
        problem = f"{shown(chosen)} could hold one entry for each {listed(indices)}; save such a table as CSV"
        raise Ambiguous(problem, [Choice({"var": chosen}, "one user, or one antenna")])
    return chosen, array.noted(f"set aside: {listed(list(others), 6)}") if others else array


def _repeats(array: LazyArray) -> bool:
    """Say whether it is a vector of whole numbers that come equally often, as an index does."""
    if array.rank != 1 or array.is_complex or array.size > MOST_CELLS:
        return False
    values, times = np.unique(array.whole(), return_counts=True)
    return bool((values % 1 == 0).all() and 1 < times.min() == times.max() < array.size)


def _choices(likely: list[tuple[str, LazyArray]]) -> list[Choice]:
    """Offer a choice for each variable, but a magnitude and its phase only together."""
    real = {name: array.shape for name, array in likely if not array.is_complex}
    phases = [name for name in real if is_phase(name) and not is_magnitude(name)]
    sizes = [name for name in real if is_magnitude(name) and not is_phase(name)]
    polar = [(size, phase) for size in sizes for phase in phases if real[size] == real[phase]]
    alone = [(name, array) for name, array in likely if not any(name in pair for pair in polar)]
    choices = [Choice({"var": name}, f"{shape_text(array.shape)} {array.kind}") for name, array in alone]
    return choices + [choice for pair in polar for choice in polar_choices(*pair)]


def _warn_of_partner(root: FileNode, var: str, array: LazyArray) -> LazyArray:
    names = list(root.children) if isinstance(root, Group) and not array.is_complex else []
    pairs = [quoted(f"{names[a]},{names[b]}") for a, b, _ in find_pairs(names) if var in (names[a], names[b])]
    return array.noted(*(f"{shown(var)} seems to be one part of two: --var {both} reads both" for both in pairs))
