"""Joins complex numbers in two parts that are stored apart: real and imaginary, or magnitude and phase."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.wording import shape_text
from .nodes import LazyArray, complex_from

PARTS = {  # the words of --var and --columns
    "re": "the real part",
    "im": "the imaginary part",
    "abs": "the magnitude",
    "db": "the magnitude in dB",
    "rad": "the phase in radians",
    "deg": "the phase in degrees",
}
POLAR_FORMS = (("abs", "rad"), ("abs", "deg"), ("db", "rad"), ("db", "deg"))
PART = re.compile(r"(?<![a-z])(re|im|real|imag|imaginary)(?![a-z])")
_MAGNITUDE = re.compile(r"(?<!s)(?<!st)amp|(?<!(?<!cs)i)mag|abs|gain|modulus|(?<![a-z])(rho|db)(?![a-z])")
_PHASE = re.compile(r"phase|phs|angle|(ang|arg|pha)(?![a-z])|(?<![a-z])(ph|phi|theta|rad|deg)(?![a-z])")
_SIZE_UNIT = re.compile(r"(?<![a-z])(?:(db)|lin(?:ear)?)(?![a-z])|(?<=[(\[])mag(?=[)\]])")
_PHASE_UNIT = re.compile(r"(?<![a-z])(deg|rad)(?:ree|ian)?s?(?![a-z])|\N{DEGREE SIGN}")
_POLAR_WORD = re.compile(r"(?<![a-z])(mag(nitude)?|amp(litude)?|abs|gain|phase|phs|ang(le)?|arg)(?![a-z])|[\W_]")

# Each pattern finds the mark of a real part in a lower-case name. Beside it are the marks of the imaginary part.
_MARKS = (
    (re.compile("real"), ("imag", "imaginary", "img", "im")),
    (re.compile("re"), ("im",)),
    (re.compile("(?<![a-z])r|r(?![a-z])"), ("i",)),
    (re.compile("(?<![a-z])i|i(?![a-z])"), ("q",)),
)


def find_pairs(names: Sequence[str]) -> list[tuple[int, int, str]]:
    """Pair up real and imaginary parts by name. Each pair is their two positions, and the name without its mark."""
    if not re.search("[ri]", "".join(names).lower()):  # every mark has one, and a table may have very many columns
        return []
    free: defaultdict[str, deque[int]] = defaultdict(deque)
    for position, name in enumerate(names):
        free[name.lower()].append(position)
    pairs, taken = [], set()
    for position, name in enumerate(names):
        for partner, stem in () if position in taken else _partners(name):
            waiting = free.get(partner, deque())
            while waiting and waiting[0] in taken:
                waiting.popleft()
            if waiting:
                pairs.append((position, waiting[0], stem))
                taken |= {position, waiting[0]}
                break
    return pairs


def _partners(name: str) -> Iterator[tuple[str, str]]:
    lower = name[:200].lower()
    for pattern, marks in _MARKS:
        for found in pattern.finditer(lower):
            stem = (name[: found.start()] + name[found.end() :]).strip("_-./ ")
            for mark in marks:
                yield lower[: found.start()] + mark + lower[found.end() :], stem


def is_magnitude(name: str) -> bool:
    return _MAGNITUDE.search(name.lower()) is not None


def is_phase(name: str) -> bool:
    return _PHASE.search(name.lower()) is not None


def polar_units(size: str, phase: str) -> tuple[str, str] | None:
    """Return the `PARTS` of a magnitude and its phase, if their names differ only in saying that and their units."""
    size, phase = size.lower(), phase.lower()
    one, other = _SIZE_UNIT.search(size), _PHASE_UNIT.search(phase)
    if not (one and other) or polar_stem(size) != polar_stem(phase):
        return None
    return one[1] or "abs", other[1] or "deg"


def has_phase_unit(name: str) -> bool:
    return _PHASE_UNIT.search(name.lower()) is not None


def polar_stem(name: str) -> str:
    """Return the s21 of S21(DB), and the h1 of h1_phase_deg."""
    return _POLAR_WORD.sub("", _PHASE_UNIT.sub("", _SIZE_UNIT.sub("", name.lower())))


def _from_parts(parts: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    if "re" in parts:
        return complex_from(parts["re"], parts["im"])
    exact = {word: np.asarray(part, dtype=np.float64) for word, part in parts.items()}
    size = exact["abs"] if "abs" in parts else 10 ** (exact["db"] / 20)
    if (size < 0).any():
        raise InputError("a magnitude is negative; if they are in decibels, write db= in place of abs=")
    return size * np.exp(1j * (exact["rad"] if "rad" in parts else np.radians(exact["deg"])))


def joined(**parts: LazyArray) -> LazyArray:
    """Return the complex array with these two parts."""
    if set(parts) not in map(set, (("re", "im"), *POLAR_FORMS)):
        raise InputError("name two parts and nothing beside them: re= and im=, or abs= or db= and rad= or deg=")
    (first, one), (second, other) = ((PARTS[word], part) for word, part in parts.items())
    if one.is_complex or other.is_complex:
        raise InputError(f"two things are taken as {first} and {second}, but one of them is complex")
    if one.shape != other.shape:
        raise InputError(f"{first} has shape {shape_text(one.shape)} and {second} {shape_text(other.shape)}")

    def regathered(axes: int) -> LazyArray:
        return joined(**{word: part.regathered(axes) for word, part in parts.items() if part.regathered})

    return replace(
        one,
        kind="complex128",
        read=lambda key: _from_parts({word: part.read(key) for word, part in parts.items()}),
        notes=tuple(dict.fromkeys(one.notes + other.notes)),
        ambiguity=one.ambiguity or other.ambiguity,
        ends_in_parts=False,
        regathered=regathered if one.regathered and other.regathered else None,
    )
