"""The language of --axes: what each axis of a stored array is, and which of its indices to take."""

import re
from dataclasses import dataclass

from ...._errors import InputError
from ...._support.wording import shown

ROLES = ("user", "antenna", "batch", "complex")
_INDEX = re.compile(r"-?[0-9]{1,18}")
_SLICE = re.compile(r"(-?[0-9]{1,18})?:(-?[0-9]{1,18})?(?::(-?[0-9]{1,18})?)?")


@dataclass(frozen=True)
class Term:
    """One axis, as the user wrote it."""

    text: str
    role: str | None  # None for an index to take
    pieces: tuple[int | slice, ...] = (slice(None),)
    packing: str | None = None  # real and imaginary parts share this axis: "alternating" or "halves"


def parse_axes(text: str) -> list[Term]:
    terms = [_term(word) for word in "".join(text.split()).split(",")]
    if sum(term.role == "complex" or term.packing is not None for term in terms) > 1:
        raise InputError("--axes may name only one axis as complex")
    return terms


def _term(text: str) -> Term:
    if _INDEX.fullmatch(text):
        return Term(text, None, (int(text),))
    name, equals, choice = text.lower().partition("=")
    words = [word.removesuffix("s") for word in name.split("/")]
    packing = None
    if len(words) == 2 and words.count("complex") == 1:
        packing = "halves" if words[0] == "complex" else "alternating"
        words.remove("complex")
    if len(words) != 1 or words[0] not in ROLES:
        raise InputError(
            f"--axes does not know '{shown(text)}': an axis is user, antenna, batch, complex or an index to take, "
            "as in --axes 0,user=0:24,antenna"
        )
    pieces = tuple(_piece(piece, text) for piece in choice.split("+")) if equals else (slice(None),)
    return Term(text, words[0], pieces, packing)


def _piece(text: str, term: str) -> int | slice:
    if _INDEX.fullmatch(text):
        return int(text)
    found = _SLICE.fullmatch(text)
    if not found or (found[3] and int(found[3]) == 0):
        raise InputError(f"--axes cannot read '{shown(term)}': write a slice as in Python, such as 0:24 or 0:100:5")
    return slice(*(None if bound is None else int(bound) for bound in found.groups()))


def indices(term: Term, length: int) -> list[range]:
    """The indices that `term` takes from an axis of this length. Unlike in Python, a slice may not pass the end."""
    chosen = []
    for piece in term.pieces:
        if isinstance(piece, int):
            fits = -length <= piece < length
            chosen.append(range(piece % length, piece % length + 1))
        else:
            fits = all(bound is None or abs(bound) <= length for bound in (piece.start, piece.stop))
            chosen.append(range(length)[piece])
        if not fits:
            raise InputError(
                f"'{shown(term.text)}' in --axes is out of range: that axis has length {length}, counted from 0"
            )
        if not chosen[-1]:
            raise InputError(f"'{shown(term.text)}' in --axes takes nothing from an axis of length {length}")
    return chosen


def is_conjugated(terms: list[Term]) -> bool:
    """Whether the antenna axis comes before the user axis, which makes the stored vectors the h_k of h_k^H w."""
    roles = [term.role for term in terms]
    return "user" in roles and "antenna" in roles[: roles.index("user")]
