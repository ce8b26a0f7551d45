"""Formats a table of text, for a terminal, Markdown or LaTeX. Whatever its cells hold stays text."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len

NOTHING = "-"
_LATEX = str.maketrans(
    {special: f"\\{special}" for special in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}"}
    | {"±": r"$\pm$", "†": r"$^\dagger$"}
)


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1  # How many columns, from the first, are aligned left. The rest hold numbers.
    notes: Sequence[str] = ()

    def text(self) -> str:
        header, *rows = ("  ".join(row).rstrip() for row in self._aligned([self.header, *self.rows]))
        return "\n".join([header, *rows, *([""] if self.notes else []), *self.notes])

    def markdown(self) -> str:
        header, *rows = self._aligned([[_markdown(cell) for cell in row] for row in (self.header, *self.rows)])
        rule = ["-" * (max(len(cell), 2) - 1) + ("-" if i < self.left else ":") for i, cell in enumerate(header)]
        lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
        return "\n".join([*lines, *(f"\n{_markdown(note)}" for note in self.notes)]) + "\n"

    def latex(self) -> str:
        """Return a `tabular` that needs no package. The notes follow as comments, for the caption."""
        cells = [[cell.translate(_LATEX) for cell in row] for row in (self.header, *self.rows)]
        header, *rows = (" & ".join(row) + r" \\" for row in self._aligned(cells))
        columns = "l" * self.left + "r" * (len(self.header) - self.left)
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
        return "\n".join([*lines, *(f"% {note.translate(_LATEX)}" for note in self.notes)]) + "\n"

    def _aligned(self, rows: Sequence[Sequence[str]]) -> list[list[str]]:
        widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        return [[_padded(cell, widths[i], i < self.left) for i, cell in enumerate(row)] for row in rows]


def number(value: float | None, digits: int = 3) -> str:
    """Show at least `digits` significant digits, with no exponent for the sizes that a table usually holds."""
    if value is None or math.isnan(value):
        return NOTHING
    if value and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{decimals(value, digits)}f}"


def decimals(value: float, digits: int = 3) -> int:
    """Return the decimal places that show `digits` significant digits."""
    return max(0, digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2])) if value else 0


def percent(fraction: float | None, places: int = 2) -> str:
    """Return a fraction in per cent, without the sign."""
    if fraction is None or math.isnan(fraction):
        return NOTHING
    return f"{100 * fraction:,.{places}f}" if abs(fraction) < 1e5 else f"{100 * fraction:.2e}"


def _padded(cell: str, width: int, left: bool) -> str:
    padding = " " * (width - cell_len(cell))
    return cell + padding if left else padding + cell


def _markdown(text: str) -> str:
    """Escape inline markup, and at the start what would begin a heading or a list."""
    return re.sub(r"([\\`*_\[\]<>|&~$]|^[#+-](?=.)|(?<=^\d)[.)](?= ))", r"\\\1", text)
