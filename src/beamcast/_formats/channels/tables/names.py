"""Tells what the name of a column says about it."""

import re
from collections import Counter, defaultdict
from string import ascii_lowercase

from ..cells.numbers import is_counting
from .table import COMPLEX, TEXT, WHOLE, Column

_WORD = "(.*[^a-z])?({})([^a-z].*)?".format
POSITION = re.compile(_WORD("lat|lon|latitude|longitude|pos|position") + "|[xyz]([^a-z0-9].*)?")
OF_A_USER = re.compile(
    _WORD("snr|sinr|noise|sigma|gamma|target|weight|dist|distance|pathloss|rssi|rsrp|los|azimuth|elevation")
)
KNOWN = re.compile("|".join([POSITION.pattern, OF_A_USER.pattern, _WORD("time(stamp)?|freq(uency)?|delay")]))
CHANNEL = re.compile(r"(h|chan(nel)?s?|csi|cfr)([^a-z].*)?")
LABEL = re.compile(r"id|name|label|(note|remark|comment)s?")
LIKE_A_PART = re.compile("real|imag|quad")
_ROW_NUMBER = re.compile(r"index|level_[0-9]|idx|id|#|no\.?|nr\.?|row|name|label|var1_1")
_NO_STEM = re.compile(r"[\W\d_]")

# The series that columns form when no two share a stem, and the stems that programs give to columns without a name.
OWN, CHANNELS = "own names", "named as channels"
DEFAULT_STEMS = ("", "v", "var", "x", "c", "col", "column")


def stem(name: str) -> str:
    """Return what h1, h2 and h_10 have in common."""
    return _NO_STEM.sub("", name)


def series_of(columns: list[Column]) -> dict[str, list[Column]]:
    """Group the columns by the stem of their names. Parts stand apart from whole entries, and so does each list."""
    is_lettered = [column.key for column in columns[:2]] == ["a", "b"]
    stems = [
        "letters" if is_lettered and column.key == ascii_lowercase[place : place + 1] else stem(column.key)
        for place, column in enumerate(columns)
    ]
    times, series = Counter(stems), defaultdict(list)
    for column, name in zip(columns, stems, strict=True):
        if name and times[name] <= 1 + column.is_part:
            name = CHANNELS if CHANNEL.fullmatch(column.key) else OWN
        place = f" at {column.key if column.is_part else column.position}" * column.is_list
        series[name + " in parts" * column.is_part + place].append(column)
    return series


def is_row_number(column: Column, columns: list[Column]) -> bool:
    """Say whether its name says that it only numbers the rows. pandas leaves the first names empty."""
    if column.form in (TEXT, COMPLEX) or column.is_list or column.is_part or not columns[-1].name + columns[0].name:
        return False
    if not column.name:
        return (column.form == WHOLE or not column.position) and not any(c.name for c in columns[: column.position])
    if column.form != WHOLE or column.key.startswith("unnamed: "):
        return column.key.startswith("unnamed: ")
    if _ROW_NUMBER.fullmatch(column.key) or (column.position < 3 and column.key in tuple("ijkmn")):
        return True
    is_first = column is columns[0] and not re.search(r"\d", column.key)  # any other word will do, above a count
    return is_first and is_counting(column.cells, 3) and any(other.form > WHOLE for other in columns)
