"""Decides whether runs of rows, and rows with labels, are parts, instances, other quantities, or just more users."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...._errors import InputError
from ...._support.choices import Ambiguous, Choice
from ...._support.wording import counted, listed, shown
from ..tree.nodes import LazyArray, in_memory
from ..tree.pairs import PART, find_pairs, is_magnitude, is_phase
from .indices import distinct
from .names import KNOWN, is_row_number, stem
from .table import TEXT, Column, TableHints

_MORE_ROWS = re.compile(r"(?i)([a-z]+ )?(users|ues|antennas|rows|group|cluster)( \w+( ?(-|to|\.\.) ?\w+)?)?:?")


def _blocks(columns: list[Column]) -> tuple[list[str], list[int]]:
    """Return the heading and height of each run of rows. A comment, an empty line or a new count ends one."""
    first = columns[0]
    headings = {k: row.heading or "" for k, row in enumerate(first.rows) if not k or row.heading is not None}
    if is_row_number(first, columns):
        headings = dict.fromkeys(np.flatnonzero(first.numbers == first.numbers[0]).tolist(), "") | headings
    starts = sorted(headings)
    return [headings[place] for place in starts], np.diff([*starts, len(first.table)]).tolist()


def paired_rows(columns: list[Column], hints: TableHints) -> list[list[int]]:
    """Return the rows that a column of text, or the headings of their blocks, call real parts; and their partners."""
    labelled = [(column.cells, [1] * len(column.cells)) for column in columns if column.form == TEXT]
    for labels, counts in [*labelled, _blocks(columns)]:
        different = [label.lower() for label in dict.fromkeys(labels)]
        sizes, phases = {*filter(is_magnitude, different)}, {*filter(is_phase, different)}
        if sizes - phases and phases - sizes and len(sizes | phases) == len(different):
            raise InputError("its rows are magnitudes and phases, in unknown units; save real and imaginary parts")
        if any(map(PART.search, different)) and find_pairs(different) and not hints.has_parts(0):
            pairs = find_pairs([label for label, count in zip(labels, counts, strict=True) for _ in range(count)])
            if 2 * len(pairs) != len(columns[0].table):
                raise InputError("some of its rows are labelled as real or imaginary parts, but not all have a partner")
            return [[pair[0] for pair in pairs], [pair[1] for pair in pairs]]
    return []


def in_blocks(array: LazyArray, columns: list[Column], hints: TableHints) -> LazyArray:
    """Settle whether blocks of one height are parts, instances or more users, which a third word in --axes says."""
    (headings, heights), first = _blocks(columns), columns[0]
    if len(heights) == 1 or len(set(heights)) > 1 or (heights[0] == 1 and not PART.search(headings[0].lower())):
        return array
    if len(hints.axis_words) == 3:
        return in_memory(array.whole().reshape(len(heights), heights[0], -1))
    if first.form == TEXT or is_row_number(first, columns):
        is_one = distinct([first]) == array.shape[0] and not find_pairs(first.cells)
    else:  # complex blocks are no parts, and --axes has no word for instances
        is_one = array.is_complex and bool(hints.axis_words) and not any(headings[1:])
    if is_one or (len(set(headings)) == len(headings) and all(map(_MORE_ROWS.fullmatch, headings))):
        return array.noted(f"its {len(heights)} blocks are one matrix; a third word in --axes keeps them apart")
    choices = []
    for axes in [hints.axis_words] if len(hints.axis_words) == 2 else [("user", "antenna"), ("antenna", "user")]:
        meanings = {"complex": "a real and an imaginary part"} if len(heights) == 2 and not array.is_complex else {}
        meanings |= {"batch": "instances", axes[0].partition("=")[0]: "one matrix"}
        choices += [Choice({"axes": ",".join((word, *axes))}, f"the blocks are {m}") for word, m in meanings.items()]
    problem = f"it has {len(heights)} blocks of {counted(heights[0], 'row')} each"
    return replace(array, ambiguity=Ambiguous(problem, choices))


def with_odd_rows(array: LazyArray, labels: list[str], hints: TableHints) -> LazyArray:
    """Ask for a slice if a real row is a known quantity by its label, or stands apart from a complex series."""
    stems, rows = [stem(label.lower()) for label in labels], array.whole()
    times = Counter(stems)
    real = [k for k, name in enumerate(stems) if times[name] == 1 and not rows[k].imag.any()]
    known = [k for k in real if KNOWN.fullmatch(labels[k].lower())]
    odd = real if array.is_complex and (known or len(times) < len(stems)) else known
    if len(odd) in (0, len(labels)) or "=" in "".join(hints.axis_words[:1]):
        return array
    kept = "+".join(f"{a + 1}:{b}" for a, b in pairwise([-1, *odd, len(labels)]) if b > a + 1)
    ways = [hints.axis_words] if len(hints.axis_words) == 2 else [["antenna", "user"], ["user", "antenna"]]
    meanings = {kept: f"without {listed([labels[k] for k in odd])}", "0:": "with every row"}
    choices = [Choice({"axes": f"{a}={taken},{b}"}, meaning) for taken, meaning in meanings.items() for a, b in ways]
    problem = f"the row '{shown(labels[odd[0]])}' may be no part of the channel"
    return replace(array, ambiguity=Ambiguous(problem, choices))
