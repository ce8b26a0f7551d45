"""Makes one array of several: the items of a cell or struct array, two parts, or one variable for each user."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.choices import Ambiguous, Choice
from ...._support.wording import listed, shape_text, shown
from ..tree.nodes import Cell, FileNode, LazyArray, Slices
from ..tree.pairs import PARTS, POLAR_FORMS, find_pairs, is_magnitude, is_phase, joined, polar_units
from .names import describe, follow

_CORNER, _TELLING_COUNT = 8, 6  # so many real parts are seldom all positive, and so many phases seldom all below 1


def as_array(node: FileNode, name: str) -> LazyArray:
    if isinstance(node, Cell):
        return stacked(node, shown(name))
    if isinstance(node, LazyArray):
        return node
    raise InputError(f"{shown(name) or 'its content'} is {describe(node)}")


def stacked(cell: Cell, name: str) -> LazyArray:
    """Stack a cell's items. Vectors become a matrix, one a user; other items keep their axes, ahead of the cell's."""
    items = _items(cell, name)
    first = items[0]
    kind = np.result_type(*{item.kind for item in items}).name
    if first.size == 1 and sum(length > 1 for length in cell.shape) > 1:
        return _arranged(items, (), cell.shape, kind)
    outer = tuple(length for length in cell.shape if length > 1) or (1,)

    def regathered(axes: int) -> LazyArray:
        return _arranged(items, first.shape + (1,) * (axes - len(first.shape) - len(outer)), outer, kind)

    if first.rank > 1 or len(outer) > 1:
        return replace(regathered(0), regathered=regathered)
    columns = replace(_arranged(items, (first.size,), outer, kind), user_axis=1, regathered=regathered)
    if first.shape[:1] == (first.size,):
        return columns
    return replace(columns, shape=columns.shape[::-1], read=lambda key: columns.read(key[::-1]).T, user_axis=0)


def _items(cell: Cell, name: str) -> list[LazyArray]:
    if cell.size == 0:
        raise InputError(f"{name} is empty")
    items: list[LazyArray] = []
    for position in range(cell.size):
        item: FileNode = cell.item(position)
        if isinstance(item, Cell):
            item = stacked(item, f"item {position + 1} of {name}")
        if not isinstance(item, LazyArray):
            raise InputError(f"item {position + 1} of {name} is not an array of numbers")
        if items and item.shape != items[0].shape:
            raise InputError(
                f"the items of {name} differ in shape: item 1 is {shape_text(items[0].shape)} "
                f"and item {position + 1} is {shape_text(item.shape)}"
            )
        items.append(item)
    return items


def _arranged(items: Sequence[LazyArray], inner: tuple[int, ...], outer: tuple[int, ...], kind: str) -> LazyArray:
    def part(item: LazyArray, key: Slices) -> NDArray[Any]:
        if inner[: len(item.shape)] == item.shape:
            return item.read(key[: len(item.shape)])[(..., *[None] * (len(inner) - len(item.shape)))]
        along = tuple(key[0] if length > 1 else slice(0, 1, 1) for length in item.shape)
        return item.read(along).reshape(-1 if inner else ())

    def read(key: Slices) -> NDArray[Any]:
        chosen = np.arange(len(items)).reshape(outer, order="F")[key[len(inner) :]]
        parts = np.stack([part(items[position], key[: len(inner)]) for position in chosen.ravel().tolist()], axis=-1)
        return parts.reshape(parts.shape[:-1] + chosen.shape)

    return LazyArray(inner + outer, kind, read, matlab=True)


def split_names(var: str) -> list[str]:
    return [piece.strip() for piece in re.split(r",(?![^{(]*[})])", var)]


def combined(root: FileNode, pieces: list[str]) -> LazyArray:
    """Return the array that "H_re,H_im", "abs=A,rad=P" or "h1,h2,h3" stands for."""
    found = [re.fullmatch(rf"(?:({'|'.join(PARTS)}|user)=)?(.*)", piece, re.DOTALL) for piece in pieces]
    words, names = ([match[group] for match in found if match] for group in (1, 2))
    if len(set(names)) < len(names):
        raise InputError("--var names a variable twice")
    arrays = [as_array(follow(root, name), name) for name in names]
    if set(words) == {None}:
        words = _roles(names, arrays)
    if set(words) == {"user"}:
        return _one_a_user(names, arrays)
    if None in words or len(set(words)) < len(words):
        raise InputError("--var takes two parts, as in re=A,im=B, or one variable a user, as in h1,h2,h3")
    return of_parts(words, names, arrays)


def of_parts(words: Sequence[str], names: Sequence[str], arrays: Sequence[LazyArray]) -> LazyArray:
    note = " and ".join(f"{shown(name)} as {PARTS[word]}" for word, name in zip(words, names, strict=True))
    return joined(**dict(zip(words, arrays, strict=True))).noted(note)


def polar_choices(size: str, phase: str) -> list[Choice]:
    return [Choice({"var": f"{a}={size},{b}={phase}"}, f"{PARTS[a]} and {PARTS[b]}") for a, b in POLAR_FORMS]


def _roles(names: list[str], arrays: list[LazyArray]) -> list[str]:
    """Name each array's role. Two real ones are a real and an imaginary part, unless names or signs say otherwise."""
    is_series = len({re.sub("[0-9]", "", name) for name in names}) == 1
    complexes = sum(array.is_complex for array in arrays)
    if len(names) > 2 or complexes == 2 or (complexes and is_series):
        return ["user"] * len(names)
    if complexes or find_pairs(names) or arrays[0].shape != arrays[1].shape:
        return ["re", "im"]
    if units := polar_units(*names) or (polar_units(*names[::-1]) or ())[::-1]:
        return list(units)
    parts = Choice({"var": f"re={names[0]},im={names[1]}"}, "a real and an imaginary part")
    if is_series and arrays[0].rank < 2:
        users = Choice({"var": f"user={names[0]},user={names[1]}"}, "two users with real channels")
        raise Ambiguous(f"{listed(names)} could be two users, or two parts", [users, parts])
    size, phase = names[::-1] if is_phase(names[0]) or is_magnitude(names[1]) else names
    problem = "a magnitude and a phase, in unknown units"
    if is_magnitude(size) != is_magnitude(phase) or is_phase(size) != is_phase(phase):
        raise Ambiguous(f"{listed(names)} are named as {problem}", polar_choices(size, phase))
    first, second = (a.read(tuple(slice(0, min(length, _CORNER), 1) for length in a.shape)) for a in arrays)
    if first.size >= _TELLING_COUNT and (first > 0).all() and 1 < abs(second).max() <= 360:
        problem = f"{shown(size)} is positive, so {listed(names)} could be {problem}"
        raise Ambiguous(problem, [*polar_choices(size, phase), parts])
    return ["re", "im"]


def _one_a_user(names: list[str], arrays: list[LazyArray]) -> LazyArray:
    ambiguity = next((array.ambiguity for array in arrays if array.ambiguity), None)
    lay_out = arrays[0].lay_out if all(array.lay_out is arrays[0].lay_out for array in arrays) else None
    pairs = find_pairs(names) if len(names) > 2 else []
    if 2 * len(pairs) == len(names):
        arrays = [joined(re=arrays[real], im=arrays[imaginary]) for real, imaginary, _ in pairs]
    elif pairs or any(is_phase(name) and not array.is_complex for name, array in zip(names, arrays, strict=True)):
        raise InputError(f"of {listed(names)}, some are named as parts of complex numbers, but not all pair up")
    array = stacked(Cell((len(arrays),), arrays.__getitem__), listed(names))
    return replace(array, ambiguity=ambiguity, lay_out=lay_out)
