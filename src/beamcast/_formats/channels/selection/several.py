"""A --var that names several variables: the two parts of one array, or one variable for each user."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...._errors import InputError
from ...._support.choices import Ambiguous, Choice
from ...._support.wording import listed, shown
from ..tree.nodes import Cell, FileNode, LazyArray
from ..tree.pairs import PARTS, POLAR_FORMS, find_pairs, is_magnitude, is_phase, joined, polar_units
from .names import follow
from .stacking import as_array, stacked

_CORNER, _TELLING_COUNT = 8, 6  # so many real parts are seldom all positive, and so many phases seldom all below 1


def split_names(var: str) -> list[str]:
    return [piece.strip() for piece in re.split(r",(?![^{(]*[})])", var)]


def combined(root: FileNode, pieces: list[str]) -> LazyArray:
    """The array that "H_re,H_im", "abs=A,rad=P" or "h1,h2,h3" stands for."""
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
    return [
        Choice({"var": f"{one}={size},{other}={phase}"}, f"{PARTS[one]} and {PARTS[other]}")
        for one, other in POLAR_FORMS
    ]


def _roles(names: list[str], arrays: list[LazyArray]) -> list[str]:
    """Two real arrays are a real and an imaginary part, unless their names or signs speak against it."""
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
    return replace(
        stacked(Cell((len(arrays),), arrays.__getitem__), listed(names)), ambiguity=ambiguity, lay_out=lay_out
    )
