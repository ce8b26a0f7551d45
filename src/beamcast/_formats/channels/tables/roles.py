"""Gives each column of a table its role by a rule, and raises `AmbiguousRoles` where that settles none.

Text, indices, row numbers and known quantities are no part of the channel, nor are real series beside a complex one.
What remains is the channel if it is one series. Where the names do not show that, the forms must be alike.
"""

from collections.abc import Sequence

from ...._errors import InputError
from ...._support.wording import listed, shown
from ..cells.numbers import ends_in_a_value, is_garbled, is_missing, is_written_complex
from ..tree.pairs import PART, POLAR_FORMS, find_pairs, has_phase_unit, is_magnitude, is_phase, polar_stem, polar_units
from .forms import could_be_labels, could_be_quantity, count_of_far_larger, is_pandas_index, is_reference
from .indices import distinct
from .names import CHANNEL, DEFAULT_STEMS, KNOWN, LABEL, LIKE_A_PART, OWN, is_row_number, series_of, stem
from .table import COMPLEX, FRACTION, TEXT, WHOLE, AmbiguousRoles, Column, Roles, TableHints, as_channel

Series = list[Column]
_MOST_AT_AN_EDGE = 20
_CARTESIAN = (("re", "im"),)


def established(columns: list[Column], hints: TableHints) -> Roles:
    """Pick out the channel's columns, by the rule above."""
    texts = [_checked_text(column) for column in columns if column.form == TEXT]
    free = [c for c in columns if c.form != TEXT and not c.index_role and not is_row_number(c, columns)]
    if not free:
        raise InputError("it has no column of numbers beside its labels")
    free = [column for column in free if not hints.claims(column)] or free
    known = {column for column in free if column.key and KNOWN.fullmatch(column.key)}
    unknown = [column for column in free if column not in known]
    series = series_of(unknown if unknown and _is_complex(unknown) == _is_complex(free) else free)
    if _is_complex(free):
        series = {name: group for name, group in series.items() if _could_be_complex(name, group)}
    channel = sorted((column for group in series.values() for column in group), key=lambda column: column.position)
    if polar := _check_parts(channel, free):
        return polar
    if hints.has_parts(-1) and not _is_complex(channel) and len(series) < 3 and len({*map(len, series.values())}) == 1:
        return _alike(_without_index(channel))
    if len(series) > 1 or (OWN in series and _has_rival(channel, [*known.difference(channel)], texts)):
        problem = f"its names do not show which columns are the channel: {listed(free)}"
        raise _ambiguous(problem, [*series.values()], channel)
    names, half = {column.name.removesuffix(".1") for column in channel}, len(channel) // 2
    if channel[0].name and not channel[0].is_part and len(names) <= half and (len(names) > 1 or len(channel) == 2):
        raise _ambiguous("its columns hold more than one matrix", [channel[:half], channel[half:]], channel)
    if OWN in series:  # real ones stand out wherever they are
        return _alike(sorted(channel, key=lambda column: column.form == COMPLEX))
    return _alike(_without_index(channel)) if series.keys() & DEFAULT_STEMS else as_channel(channel)


def _checked_text(column: Column) -> Column:
    """Check that text is a whole column of labels, and never a damaged number."""
    rows, position = column.rows, column.position
    words = sum(position in row.words for row in rows)
    is_first = not any(any(row.cells[:position]) for row in rows)
    is_last = words > 1 and all(row.used <= position + 1 for row in rows)
    is_label = column.name or ((is_first or is_last) and not any(map(ends_in_a_value, column.cells)))
    if words < sum(not is_missing(cell) for cell in column.cells) or not is_label:
        raise column.not_a_number()
    if any(map(is_garbled, column.cells)) and not (column.index_role or LABEL.fullmatch(column.key)):
        raise InputError(f"{column.not_a_number()}; if the channel is in other columns, name them with --columns")
    return column


def _is_complex(columns: list[Column]) -> bool:
    return any(column.form == COMPLEX or column.is_part for column in columns)


def _could_be_complex(name: str, series: Series) -> bool:
    """Say whether a series is complex, or is named like a real channel or like a reference antenna."""
    is_named = CHANNEL.fullmatch(name) or any(column.key in ("ref", "reference") for column in series)
    return _is_complex(series) or bool(is_named) or any(is_written_complex(column.cells[0]) for column in series)


def _check_parts(channel: Series, free: list[Column]) -> Roles:
    """Check that each part has its partner, unless cells are complex. Return the roles if the channel is polar."""
    if all(column.form < COMPLEX for column in channel):
        if polar := as_polar(channel):
            sizes = next(iter(polar.values()))
            stems = [polar_stem(c.name) if c.is_list else stem(polar_stem(c.name)) for c in sizes]
            if len(set(stems)) == 1:
                return polar
            groups = [[k for k, other in enumerate(stems) if other == name] for name in dict.fromkeys(stems)]
            readings = [{word: [part[k] for k in group] for word, part in polar.items()} for group in groups[:5]]
            problem = f"its names do not show which columns are the channel: {listed(channel)}"
            raise AmbiguousRoles(problem, [*readings, polar])
        check_not_polar([column for column in channel if not column.is_part])
        if lone := [column for column in free if column.form < COMPLEX and PART.search(column.key)]:
            problem = f"the column '{shown(lone[0])}' has no partner for its real or imaginary part"
            raise _ambiguous(problem, [], channel)
    return {}


def as_polar(columns: list[Column]) -> Roles:
    """Return polar roles, if all are magnitudes and phases that pair by name and say units, as S21(DB),S21(DEG) do."""
    phases = {polar_stem(c.name): c for c in columns if has_phase_unit(c.name)}
    sizes = [column for column in columns if phases.get(polar_stem(column.name)) not in (None, column)]
    partners = [phases[polar_stem(column.name)] for column in sizes]
    units = {polar_units(size.name, phase.name) for size, phase in zip(sizes, partners, strict=True)}
    if len(units) != 1 or len({*sizes, *partners}) != len(columns) or 2 * len(sizes) != len(columns):
        return {}
    return dict(zip(units.pop() or (), (sizes, partners), strict=False))


def check_not_polar(columns: list[Column]) -> None:
    sizes, phases = [c for c in columns if is_magnitude(c.key)], [c for c in columns if is_phase(c.key)]
    if sizes and phases:
        readings = [{size: [c for c in sizes if c not in phases], phase: phases} for size, phase in POLAR_FORMS]
        raise AmbiguousRoles("its columns are magnitudes and phases, in unknown units", readings)


def check_title(words: list[str], channel: Series) -> None:
    """Refuse real columns as ambiguous under words that speak of two parts, but do not name each column."""
    is_polar = any(map(is_magnitude, words)) and any(map(is_phase, words))
    if is_polar or find_pairs(words):
        problem = "its header speaks of two parts of each number, but does not name each column"
        raise _ambiguous(problem, [channel], channel, POLAR_FORMS if is_polar else _CARTESIAN)


def _has_rival(channel: Series, known: list[Column], texts: list[Column]) -> bool:
    """Say whether something else in the table is as likely a channel as columns with names like "near" and "far"."""
    if len(channel) == 1 and channel[0].key[-1].isdigit():  # the first of a series
        return False
    if _is_complex(channel):
        return _is_complex(known)
    texts = [c for c in texts if len(set(c.cells)) == len(c.cells) and not (c.index_role or LABEL.fullmatch(c.key))]
    is_part = any(LIKE_A_PART.search(column.key) or is_phase(column.key) for column in channel)
    return bool(known) or is_part or any(text.position or CHANNEL.fullmatch(text.key) for text in texts)


def _without_index(columns: Series) -> Series:
    first, beside = columns[0], [cell for column in columns[1:_MOST_AT_AN_EDGE] for cell in column.cells]
    return columns[1:] if is_pandas_index(first.cells, beside) and distinct([first]) == len(first.table) else columns


def _alike(columns: Series) -> Roles:
    """Take the columns as the channel, unless those at either end stand out."""
    start = _odd_ones(columns[:_MOST_AT_AN_EDGE])
    end = len(columns) - _odd_ones(columns[start:][::-1][:_MOST_AT_AN_EDGE])
    if not start and end == len(columns):
        return {"": sorted(columns, key=lambda column: column.position)}
    odd, place = (columns[0], "first") if start else (columns[-1], "last")
    which = f"column '{shown(odd)}'" if odd.name[:1].isalpha() else f"{place} column"
    raise _ambiguous(f"its {which} could count the rows, or be no part of the channel", [columns[start:end]], columns)


def _odd_ones(columns: Series) -> int:
    """Count the first columns that are plainer than the rest, as an index or a position would be."""
    rich = max(columns, key=lambda column: column.form)
    plain = columns[: columns.index(rich)] if rich.form > WHOLE else columns[:-1][:2]
    plain = [column for column in plain if len(column.numbers) > 1 and not is_reference(column.numbers)]
    for column in reversed(plain):
        is_quantity = rich.form == COMPLEX and (len(plain) > 1 or could_be_quantity(column.cells, rich.cells))
        if is_quantity or could_be_labels(column.cells, column.numbers.ravel(), rich.cells):
            return columns.index(column) + 1
    return count_of_far_larger([column.numbers for column in columns]) if rich.form == FRACTION else 0


def _ambiguous(
    problem: str, series: list[Series], everything: Series, forms: Sequence[tuple[str, str]] = _CARTESIAN
) -> AmbiguousRoles:
    """Offer one series, or everything, as the channel. Real columns could be its two parts, in halves or by turns."""
    everything, readings = sorted(everything, key=lambda column: column.position), list[Roles]()
    for group in series if len(series) == 1 else [everything, *series[-2:]]:
        half = len(group) // 2
        for one, other in forms if not _is_complex(group) and len(group) == 2 * half else ():
            readings += [{one: group[:half], other: group[half:]}, {one: group[::2], other: group[1::2]}]
    return AmbiguousRoles(problem, [*readings, *map(as_channel, [*series[:5], everything])])
