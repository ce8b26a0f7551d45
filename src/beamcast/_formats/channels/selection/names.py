"""Follow a name such as sim.H, H_total{2}, ue(:).h or /run/csi to what it names."""

import re

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.wording import listed, shape_text, shown
from ..tree.nodes import Cell, FileNode, Group, LazyArray, Other
from ..tree.sizes import MOST_ITEMS

_SUBSCRIPT = re.compile(r"\{([^{}]*)\}|\(([^()]*)\)")


class NoSuchName(InputError):
    """Nothing in the file has this name."""


def follow(node: FileNode, rest: str, so_far: str = "") -> FileNode:
    """Return what the name `rest` leads to from `node`. The name of `node` is `so_far`."""
    if rest.strip("/") == "":
        return node
    if isinstance(node, Group):
        return _child(node, rest, so_far)
    if isinstance(node, Cell):
        return _item(node, rest, so_far)
    if isinstance(node, LazyArray) and node.table:
        return _child(node.table, rest, so_far)
    if isinstance(node, Other):
        raise InputError(f"{shown(so_far)} is {node.what}")
    raise NoSuchName(f"{shown(so_far)} is an array and has no part {shown(rest)}; take slices of it with --axes")


def _child(group: Group, rest: str, so_far: str) -> FileNode:
    if (only := _SUBSCRIPT.match(rest)) and only[0] in ("(1)", "(1,1)", "(:)") and so_far:
        return follow(group, rest[only.end() :], so_far + only[0])
    wanted = rest[1:] if rest[0] in "./" and rest not in group.children else rest
    # A child's own name may hold dots or brackets, so the longest name that fits wins.
    fits = [name for name in group.children if wanted.startswith(name) and wanted[len(name) :][:1] in "./{("]
    if not fits and group.any_case:
        fits = [name for name in group.children if name.lower() == wanted.lower()]
        if len(fits) > 1:
            raise InputError(f"{shown(wanted)} could be any of the columns {listed(fits)}")
    if not fits and group.main:
        return follow(group.children[group.main](), rest, so_far)
    if not fits:
        place = shown(so_far) if so_far else "the file"
        raise NoSuchName(f"{place} has no variable {shown(wanted)}; it holds {listed(list(group.children)) or 'none'}")
    name = max(fits, key=len)
    after = wanted[len(name) :]
    return follow(group.children[name](), after, so_far + rest[: len(rest) - len(after)])


def _item(cell: Cell, rest: str, so_far: str) -> FileNode:
    found = _SUBSCRIPT.match(rest)
    subscript = found[0][1:-1].replace(" ", "") if found else ":"
    after = rest[found.end() :] if found else rest
    if cell.size > MOST_ITEMS:
        raise InputError(f"{shown(so_far)} is too large: it has {cell.size:,} items, and the limit is {MOST_ITEMS:,}")
    chosen = _positions(cell, subscript, so_far)
    positions = chosen.ravel(order="F").tolist()

    def item(k: int) -> FileNode:
        return follow(cell.item(positions[k]), after, item_name(cell, so_far, positions[k] + 1))

    return Cell(cell.shape if subscript == ":" else chosen.shape, item, cell.brackets) if ":" in subscript else item(0)


def _positions(cell: Cell, subscript: str, name: str) -> NDArray[np.intp]:
    """Return the items that a subscript such as 2, end, :,1 or 1:2:9 takes, with one axis for each of its parts."""
    parts = subscript.split(",")
    lengths = (cell.size,) if len(parts) == 1 else cell.shape + (1,) * (len(parts) - len(cell.shape))
    taken = [_numbers(part, length) for part, length in zip(parts, lengths, strict=False)]
    if len(parts) != len(lengths) or not (all(taken) or subscript == ":"):
        raise InputError(
            f"{shown(name)} has shape {shape_text(cell.shape)} and no item {shown(subscript)}; "
            "items count from 1, as in MATLAB, and a subscript is a number, end, : or a range such as 2:5"
        )
    grids = np.ix_(*(np.arange(part.start, part.stop, part.step) - 1 for part in taken))
    return np.asarray(sum(grid * stride for grid, stride in zip(grids, np.cumprod([1, *lengths]), strict=False)))


def _numbers(part: str, length: int) -> range:
    """Return the numbers in one part of a subscript, or none unless all are between 1 and `length`."""
    words = ("1:end" if part == ":" else part).replace("end", str(length)).split(":")
    bounds = [int(word) if word.isdecimal() and len(word) < 20 else 0 for word in words]
    if len(bounds) > 3 or not all(bounds) or bounds[-1] > length:
        return range(0)
    return range(bounds[0], bounds[-1] + 1, bounds[1] if len(bounds) == 3 else 1)


def item_name(cell: Cell, name: str, subscript: object) -> str:
    return f"{name}{cell.brackets[0]}{subscript}{cell.brackets[1]}"


def describe(node: FileNode) -> str:
    """Return a few words that complete "it is ..."."""
    if isinstance(node, LazyArray):
        return f"{node.kind} of shape {shape_text(node.shape)}"
    if isinstance(node, Cell):
        return f"a {'cell' if node.brackets == '{}' else 'struct'} array of shape {shape_text(node.shape)}"
    return node.what if isinstance(node, Other) else f"a group of {listed(list(node.children)) or 'nothing'}"
