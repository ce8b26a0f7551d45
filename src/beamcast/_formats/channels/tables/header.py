"""Finds the names of a table's columns: in a row above the numbers, in a comment, or as numbers themselves."""

from ...._support.axis_names import role_of
from ...._support.choices import Ambiguous, Choice
from ..cells.numbers import is_counting, is_integer, is_written_complex, looks_numeric
from ..cells.rows import TextRow
from ..cells.splitting import names_in
from ..tree.pairs import find_pairs, is_phase
from .forms import are_whole, could_be_header, is_index_like, is_pandas_count
from .names import KNOWN, stem

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 20, 200
_IN_A_TITLE = {"channel", "channels", "matrix", "and", "part", "parts"}


def is_numbered_header(first: TextRow, below: list[TextRow]) -> bool:
    """Say whether whole numbers name the columns: pandas' "0,1,2", "x,y,0,1", "name,1,2", "user,10,20" or ",10,20"."""
    cells, below = first.cells[: first.used], below[:_SAMPLE_ROWS]
    numbers = [cell for cell, value in zip(cells, first.values, strict=False) if cell and value is not None]
    if not below or not all(map(is_integer, numbers)) or any(looks_numeric(cells[k]) for k in first.words):
        return False
    if all(row.used == len(cells) + 1 for row in below):  # printed above an index
        return is_counting(cells, 1) and _has_row_labels(below)
    if numbers == cells:
        return is_pandas_count(cells, _sample(below))
    if not cells[0] and is_counting([cell for cell in cells if cell], 1):
        return all(any(row.cells[: cells.count("")]) for row in below)
    has_corner = numbers == cells[1:] and all(row.cells[0] for row in below)
    counts = is_counting(numbers, 2) and (has_corner or numbers[0] == "0")
    stands_out = first.words != below[-1].words or not are_whole(_sample(below, 1))
    return stands_out and (counts or (has_corner and (not cells[0] or role_of(cells[0]) is not None)))


def header_ambiguity(first: TextRow, below: list[TextRow]) -> Ambiguous | None:
    """Return the question to ask if the first row of numbers could name the columns."""
    places = [k for k, value in enumerate(first.values[:_SAMPLE_COLUMNS]) if value is not None and first.cells[k]]
    cells, below = [first.cells[k] for k in places], below[:_SAMPLE_ROWS]
    if not cells or not below:
        return None
    lacks_label = not first.cells[0] and _has_row_labels(below) and not any(map(is_written_complex, cells))
    if not lacks_label and not could_be_header(cells, [row.cells[k] for row in below for k in places[1:] or places]):
        return None
    meanings = {first.line: f"{first.place} is a header", first.line - 1: f"{first.place} holds values"}
    choices = [Choice({"header_lines": count}, meaning) for count, meaning in meanings.items()]
    return Ambiguous(f"{first.place} could be a header, or values", choices)


def names_of(above: list[TextRow], body: list[TextRow], width: int) -> list[str]:
    """Return the names of the columns, if a row above the numbers has as many, or else the comment at the top."""
    if len(above) > 1 and above[-1].used == 1 < width and not above[-2].cells[0]:  # pandas: the name of the index
        return _fitted(above[-1].cells[:1] + above[-2].cells[1:], body, width)
    short = max(row.used for row in body) - 1 if above and _has_row_labels(body) else None  # R has no name above those
    nearest = [row.cells for row in above[:-4:-1] if not _is_title(row, body)]
    rows = [["", *cells] if len(cells) == short else cells for cells in nearest]
    fitting = [names for cells in rows if (names := _fitted(cells, body, width))]
    if fitting:
        return max(fitting, key=lambda names: (len(find_pairs(names)), len(set(names))))  # not the units
    comment = names_in([*above, *body][0])
    return _fitted(comment, body, width) if _are_names(comment, body) else []


def _is_title(row: TextRow, body: list[TextRow]) -> bool:
    """Spot a title: "Users: 3" or "Channel matrix" above two columns, or "Real and imaginary parts" above four."""
    is_phrase = not _IN_A_TITLE.isdisjoint(map(str.lower, row.cells)) and not _are_names(row.cells, body)
    return row.separator == " " and (is_phrase or any(cell.endswith((":", "=")) for cell in row.cells[:-1]))


def _are_names(words: list[str], body: list[TextRow]) -> bool:
    """Say whether these words are names of columns, and not a title that happens to have as many."""
    keys = [word.lower() for word in words]
    stems, paired = [stem(key) for key in keys if stem(key)], {keys[k] for a, b, _ in find_pairs(keys) for k in (a, b)}
    runs_on = any(key[:1].isdigit() and " " in key for key in keys)  # as the sentence "1,2,3 are the seeds" does
    if len(set(stems)) < len(stems) or (is_counting([key for key in keys if not stem(key)], 2) and not runs_on):
        return True
    real = {key: value or 0j for key, value in zip(keys, body[-1].values, strict=False) if not (value or 0j).imag}
    if any(KNOWN.fullmatch(key) or is_phase(key) or role_of(key) for key in real):
        return True
    return bool(paired) and all(key in paired or value == abs(round(value.real, 0)) for key, value in real.items())


def _has_row_labels(body: list[TextRow]) -> bool:
    first = [row.cells[0] for row in body]
    counts = is_index_like(first) or is_counting(first, 2)
    return all(0 in row.words for row in body) or (counts and not are_whole(_sample(body, 1)))


def _sample(rows: list[TextRow], start: int = 0) -> list[str]:
    return [cell for row in rows[:_SAMPLE_ROWS] for cell in row.cells[start:_SAMPLE_COLUMNS]]


def _fitted(names: list[str], body: list[TextRow], width: int) -> list[str]:
    if len(names) == 2 * width and all(names):  # "Re h1  Im h1", cut at every space
        joined = [f"{first} {second}" for first, second in zip(names[::2], names[1::2], strict=True)]
        return joined if 2 * len(find_pairs(joined)) == width else []
    fits = max(row.used for row in body) <= TextRow(0, names).used <= width
    return (names + [""] * width)[:width] if fits else []
