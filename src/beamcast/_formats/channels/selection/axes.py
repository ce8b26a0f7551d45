"""Parses the language of --axes: what each axis of a stored array is, and which of its indices to take."""

import re
from dataclasses import dataclass, replace

from ...._errors import InputError
from ...._support.wording import shown

ROLES = ("user", "antenna", "batch", "complex", "receive", "covariance")
_INDEX = re.compile(r"-?[0-9]{1,18}")
_SLICE = re.compile(r"(-?[0-9]{1,18})?:(-?[0-9]{1,18})?(?::(-?[0-9]{1,18})?)?")


@dataclass(frozen=True)
class AxisSpec:
    """Describes one axis, as the user wrote it in --axes."""

    text: str
    role: str | None  # None for an index to take
    pieces: tuple[int | slice, ...] = (slice(None),)
    packing: str | None = None  # real and imaginary parts share this axis: "alternating" or "halves"


def parse_axes(text: str) -> list[AxisSpec]:
    specs = [_spec(word) for word in "".join(text.split()).split(",")]
    if sum(spec.role == "complex" or spec.packing is not None for spec in specs) > 1:
        raise InputError("--axes may name only one axis as complex")
    return _as_matrices(specs) if any(spec.role == "covariance" for spec in specs) else specs


def _as_matrices(specs: list[AxisSpec]) -> list[AxisSpec]:
    """Give a covariance's rows the role covariance, and its columns the role antenna. A slice of one holds for both."""
    places = [place for place, spec in enumerate(specs) if spec.role in ("covariance", "antenna", "receive")]
    if len(places) != 2 or any(specs[place].role == "receive" for place in places):
        raise InputError("covariances have two axes and no receive axis, as in --axes user,covariance,covariance")
    pieces = [specs[place].pieces for place in places if "=" in specs[place].text] or [(slice(None),)]
    if pieces[0] != pieces[-1]:
        raise InputError("--axes must take the same antennas from both axes of a covariance")
    for place, role in zip(places, ("covariance", "antenna"), strict=True):
        specs[place] = replace(specs[place], role=role, pieces=pieces[0])
    return specs


def _spec(text: str) -> AxisSpec:
    if _INDEX.fullmatch(text):
        return AxisSpec(text, None, (int(text),))
    name, equals, choice = text.lower().partition("=")
    words = [word.removesuffix("s") for word in name.split("/")]
    packing = None
    if len(words) == 2 and words.count("complex") == 1:
        packing = "halves" if words[0] == "complex" else "alternating"
        words.remove("complex")
    if len(words) != 1 or words[0] not in ROLES:
        raise InputError(
            f"--axes does not know '{shown(text)}': an axis is user, antenna, batch, complex, receive, covariance "
            "or an index to take, as in --axes 0,user=0:24,antenna"
        )
    pieces = tuple(_piece(piece, text) for piece in choice.split("+")) if equals else (slice(None),)
    return AxisSpec(text, words[0], pieces, packing)


def _piece(text: str, spec: str) -> int | slice:
    if _INDEX.fullmatch(text):
        return int(text)
    found = _SLICE.fullmatch(text)
    if not found or (found[3] and int(found[3]) == 0):
        raise InputError(f"--axes cannot read '{shown(spec)}': write a slice as in Python, such as 0:24 or 0:100:5")
    return slice(*(None if bound is None else int(bound) for bound in found.groups()))


def indices(spec: AxisSpec, length: int) -> list[range]:
    """Return the indices that `spec` takes from an axis of this length. Unlike Python's, no slice may overrun."""
    chosen = []
    for piece in spec.pieces:
        if isinstance(piece, int):
            fits = -length <= piece < length
            chosen.append(range(piece % length, piece % length + 1))
        else:
            fits = all(bound is None or abs(bound) <= length for bound in (piece.start, piece.stop))
            chosen.append(range(length)[piece])
        if not fits:
            raise InputError(
                f"'{shown(spec.text)}' in --axes is out of range: that axis has length {length}, counted from 0"
            )
        if not chosen[-1]:
            raise InputError(f"'{shown(spec.text)}' in --axes takes nothing from an axis of length {length}")
    return chosen


def is_conjugated(specs: list[AxisSpec]) -> bool:
    """Say whether the antenna axis comes before that of the receivers, which makes the stored h_k those of h_k^H w."""
    roles = [spec.role for spec in specs]
    first = next((role for role in ("covariance", "receive", "user") if role in roles), None)
    return first is not None and "antenna" in roles[: roles.index(first)]
