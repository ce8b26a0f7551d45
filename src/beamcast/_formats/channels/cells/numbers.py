"""Reads one cell of a table: a real or complex number in any of its notations, or a list of them."""

import math
import re
from contextlib import suppress

PLAIN_CHARACTERS = b"0123456789+-.eEij() "
_DIGITS = r"(?:[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++)(?:[ed][+-]?+[0-9]++)?+"
_SIZE = rf"(?:{_DIGITS}|nan|inf(?:inity)?+)"
_UNIT = r"(?:im|[ij])"
_IMAGINARY = rf"(?:{_SIZE} *+\*?+ *+(?:1(?=[ij]))?+{_UNIT}|1[ij]\*{_SIZE}|{_UNIT} *+\*?+ *+{_DIGITS}|{_UNIT})"
_COMPLEX = re.compile(rf"(?:([+-]?+) *+({_SIZE}) *+(?=[+-]|$))?(?:([+-]?+) *+([+-]?+) *+({_IMAGINARY}))?")
_FACTOR = re.compile(rf"(?:1[ij]\*|{_UNIT} *+\*?+ *+(?=[0-9.]))?+({_SIZE})")
_PAIR = re.compile(rf"\( *+([+-]?+{_SIZE}) *+, *+([+-]?+)({_SIZE}) *+\)", re.IGNORECASE)
_COLUMN_NAME = re.compile(r"(?:im ?|[ij])[0-9]*+|im[0-9.]++")  # such as "i" or "im2", which would pass for imaginary
_OPENS_LIST = r"(?:(?:np\.)?+array\(|tensor\(|ComplexF[0-9]++|Float[0-9]++)?+\[++(?![0-9]++\])"  # [0] is a name
_LIST = re.compile(rf"{_OPENS_LIST}([^\[\]]*+)\]++(?:, *+dtype=[\w.]++)?+\)?+|[({{](?=[^ ,]*+[ ,])(.*)[)}}]")
_NUMPY_SCALAR = re.compile(r"np\.\w++|['()]")
_DATE_OR_TIME = re.compile(r"[0-9]{1,4}([-/:.])(?:[0-9]{1,2}|[A-Z][a-z]{2})\1[0-9]{2,4}($|[ T.])")
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "missing", "-", "--"}
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u200b\u200e\u200f", "")
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # the full-width forms of ASCII
)


def plain(text: str) -> str:
    """Turn typographic signs and spaces into ASCII, and each pair (1,2) into (1+2j), so that no comma splits it."""
    ascii_signs = text if text.isascii() and "\f" not in text else text.translate(_PLAIN)
    return _PAIR.sub(lambda pair: f"({pair[1]}{pair[2] or '+'}{pair[3]}j)", ascii_signs)


class Listed(complex):
    """Holds a cell's printed list. As one number it is NaN, with an imaginary part if any item has one."""

    items: list[complex]


def numbers_in(cells: list[str]) -> list[complex | None]:
    """Apply `number` to a row of cells, by a short cut if all are as Python or MATLAB writes them."""
    text = ",".join(cells)
    if not text.encode().translate(None, PLAIN_CHARACTERS + b",") and text.count(")") == text.count("j)"):
        texts = text.replace("i", "j").split(",")
        if len(texts) == len(cells) and "j" not in texts:
            with suppress(ValueError):
                return [complex(cell or "nan") for cell in texts]
    return [number(cell) for cell in cells]


def number(cell: str) -> complex | None:
    """Return the value of a cell, NaN if it is marked as missing, and None if it is not a number."""
    value = _scalar(cell)
    found = _LIST.fullmatch(cell) if value is None else None
    if not found:
        return value
    text = _NUMPY_SCALAR.sub("", found[1] or found[2] or "").strip(" ,")
    between = "[,;]" if re.search("[,;]", text) else "(?<=[ijm]) +" if is_written_complex(text) else " +"
    items = [_scalar(item.strip()) for item in re.split(between, text)]
    listed = Listed(math.nan, any(item and item.imag for item in items))
    listed.items = [item for item in items if item is not None]
    return listed if text and len(listed.items) == len(items) else None


def _scalar(cell: str) -> complex | None:
    text = cell.lower().removeprefix("'").replace(",", ".")
    if text in _MISSING:
        return complex(math.nan)
    if text[:1] == "(" and text[-1] == ")":
        text = text[1:-1].strip()
        if re.fullmatch(_DIGITS, text):
            return None  # a spreadsheet writes -1.5 as (1.5)
    if not text or _COLUMN_NAME.fullmatch(text):
        return None
    try:
        return None if "_" in text else complex(text[:-1] + "j" if text[-1] == "i" else text)
    except ValueError:
        return _other_notation(text)


def _other_notation(text: str) -> complex | None:
    found = _COMPLEX.fullmatch(text)
    if not found:
        return None
    sign, real, outer, inner, imaginary = found.groups()
    value = _float(sign + real) if real else 0.0
    if not imaginary:
        return complex(value)
    factor = _FACTOR.match(imaginary)
    size = _float(factor[1]) if factor else 1.0
    return complex(value, -size if (outer == "-") != (inner == "-") else size)


def _float(text: str) -> float:
    return float(text.replace("d", "e"))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_written_complex(cell: str) -> bool:
    return re.search(r"j|i(?!n[fgi]|ty|ss)", cell, re.IGNORECASE) is not None


def is_integer(cell: str) -> bool:
    return cell.removeprefix("-").isdecimal()


def is_counting(cells: list[str], least: int) -> bool:
    """Say whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., and at least `least` of them."""
    start = 1 if cells[:1] == ["1"] else 0
    return len(cells) >= least and all(cell == str(count) for count, cell in enumerate(cells, start))


def looks_numeric(cell: str) -> bool:
    """Say whether a cell begins like a number, and so is more likely a mistyped one than a name."""
    return re.match(rf"(?:{_OPENS_LIST}|\{{)?+[(+\-. ]*+(?:np\.|[0-9])", cell) is not None


def is_garbled(word: str) -> bool:
    """Say whether a cell that is not a number cannot be a label either."""
    return looks_numeric(word) and not _DATE_OR_TIME.match(word)


def ends_in_a_value(word: str) -> bool:
    """Say whether a label has swallowed the first number of its row, as in "User 1: 0.5" or "A 1+2j"."""
    label, _, last = word.replace("=", ": ").rpartition(" ")
    return bool(label and _scalar(last)) and not is_missing(last) and (":" in label or is_written_complex(last))


def is_comment(line: str) -> bool:
    """Say whether a line is a comment. Excel's error values, such as #N/A and #DIV/0!, are cells instead."""
    return re.match(r"\s*+(?:#(?![A-Z/0]++[!?]|N/A|##+[,;\t])|%|//)", line) is not None
