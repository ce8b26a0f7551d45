"""Cut lines of text into cells, at whichever separator makes the most numbers of them."""

import csv
import re
from dataclasses import replace

from ...._errors import InputError
from .numbers import is_comment, is_garbled, number
from .rows import TextRow

Line = tuple[int, str]  # its number in the file, and its text

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 40, 2000
_TRAILING_COMMENT = re.compile(r"(?<=[\s;])(?:#(?![A-Z/0]++[!?]|N/A|##)|%(?= *+[^\W\d])|//).*")
_RULE = re.compile(r"[+|: ]*+(?:---|===)[-=+|: ]*+")  # a line drawn under a header
_OPEN_QUOTE = re.compile(r'(?:[^"]*+"[^"]*+")*+[^"]*+(?<![^,;\t])"[^"]*+')
_MOST_LINES_IN_A_CELL = 1000  # NumPy wraps a printed vector
_WORD = re.compile(r'(?:"[^"]*+"|\([^()]*+\)|\[[^\[\]]*+\]|\S)++')
_SIGNED_IMAGINARY = re.compile(r"[+-].*(?:[ij]|im)", re.IGNORECASE)


def split_lines(lines: list[Line], *, in_brackets: bool = False, numpy_style: bool = False) -> list[TextRow]:
    """Return a row for each line. That of a comment has no cells."""
    lines = [(n, text) for n, text in _quotes_closed(lines) if not _RULE.fullmatch(text)]
    texts = ["" if is_comment(text) else text for _, text in lines]
    texts = [_TRAILING_COMMENT.sub("", text) if re.search("[#%/]", text) else text for text in texts]
    if not any(map(str.strip, texts)):
        return []
    if _rows_end_in_semicolons(list(filter(str.strip, texts))):
        texts = [text.rstrip().removesuffix(";") for text in texts]
    sample = list(filter(str.strip, texts))[-_SAMPLE_LINES:]
    separator = "," if in_brackets and any("," in text for text in sample) else _separator(sample)
    rows = []
    for (n, line), text in zip(lines, texts, strict=True):
        rows.append(TextRow(n, _cells(text, separator), None, separator) if text.strip() else TextRow(n, [], line))
    return _join_imaginary_parts(rows, numpy_style) if separator == " " else rows


def names_in(row: TextRow) -> list[str]:
    """Return the cells of the comment above `row`, which may be a header."""
    comment, marks = row.heading or "", "\t;," + "|" * (row.separator == "|")
    return _cells(comment, next((mark for mark in marks if mark in comment), " "))


def _quotes_closed(lines: list[Line]) -> list[Line]:
    """Join the lines of a quoted cell that holds a line break."""
    joined: list[Line] = []
    is_open = False
    for line, text in lines:
        if is_open and line - joined[-1][0] > _MOST_LINES_IN_A_CELL:
            break
        joined.append((joined[-1][0], f"{joined.pop()[1]} {text}") if is_open else (line, text))
        if '"' in text:
            is_open = _OPEN_QUOTE.fullmatch(joined[-1][1]) is not None and not is_comment(joined[-1][1])
    if is_open:
        raise InputError(f"the quotation mark on line {joined[-1][0]} is not closed")
    return joined


def _rows_end_in_semicolons(texts: list[str]) -> bool:
    """Say whether rows end as in MATLAB's brackets, where semicolons part no cells and commas are not decimal marks."""
    return all(text.rstrip().find(";") in (-1, len(text.rstrip()) - 1) for text in texts) and "." in texts[-1]


def _separator(sample: list[str]) -> str:
    """Choose the separator. A visible one wins over spaces, which also occur in cells, unless it spoils most lines."""
    scores = {mark: _score(sample, mark) for mark in "\t;,|" if any(mark in text for text in sample)}
    best = max(scores, key=scores.__getitem__, default=" ")
    return best if scores and 2 * scores[best][0] >= _score(sample, " ")[0] else " "


def _score(sample: list[str], separator: str) -> tuple[int, int]:
    """Count the lines that become rows of numbers with nothing garbled, and the numbers."""
    texts = [text for text in sample if separator in text or separator == " "]
    cut = [(_cells(text[:_SAMPLE_CHARACTERS], separator), len(text) > _SAMPLE_CHARACTERS) for text in texts]
    rows = [TextRow(0, cells[:-1] if shortened else cells) for cells, shortened in cut]
    clean = [row for row in rows if row.is_numeric and not any(is_garbled(row.cells[k]) for k in row.words)]
    return len(clean), sum(row.numbers for row in rows)


def _cells(text: str, separator: str) -> list[str]:
    if separator == " ":
        return _words(text)
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
    except csv.Error:  # one enormous cell: this is not the separator
        return [text]


def _words(text: str) -> list[str]:
    """Split at spaces, but not at those around the sign in 1 + 2j."""
    words = text.split()
    if not any(mark in text for mark in '"([') and {word[-1] for word in words}.isdisjoint("+-*"):
        return words
    words, joining = [], False
    for word in _WORD.findall(text):
        if words and (joining or word in ("+", "-", "*")) and len(words[-1]) < _SAMPLE_CHARACTERS:
            words[-1] += word
        else:
            words.append(word.strip('"').strip())
        joining = word[-1] in "+-*"
    return words


def _is_imaginary_part(cell: str) -> bool:
    value = number(cell) if _SIGNED_IMAGINARY.fullmatch(cell) else None
    return value is not None and re.search(r"[0-9.][+-]", cell) is None


def _join_imaginary_parts(rows: list[TextRow], numpy_style: bool) -> list[TextRow]:
    """Join the cells of "1.  -2.j", as NumPy prints 1-2j to line up columns. To MATLAB that is two numbers."""
    joined, signs = [], set()
    for row in rows:
        cells: list[str] = []
        for cell in row.cells:
            if cells and cells[-1][-1:] not in "ijmIJM)" and _is_imaginary_part(cell) and number(cells[-1]) is not None:
                cells[-1] += cell
                signs.add(cell[0])
            else:
                cells.append(cell)
        joined.append(replace(row, cells=cells))
    if not signs or numpy_style or "+" in signs:
        return joined
    even = [len({len(r.cells) for r in way if r.cells and r.values[-1] is not None}) == 1 for way in (rows, joined)]
    if all(even):
        line = next(before.line for before, after in zip(rows, joined, strict=True) if before != after)
        raise InputError(f"on line {line}, a form like '1 -2j' could be one number or two; write 1-2j, or use commas")
    return joined if even[1] else rows
