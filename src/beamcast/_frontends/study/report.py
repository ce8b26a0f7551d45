"""Defines what `study` returns, and its summary as a table."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..._support.wording import counted
from .rows import HIT_GAP, UNUSABLE, Row
from .summary import Estimate, Summary, summaries
from .tables import Table, decimals, number, percent
from .task import FAILED

UNPROVED_MARK = "†"
LIMIT_STATUSES = ("time_limit", "node_limit")
VALUE_NAMES = {"min-power": "power", "max-min": "least SNR", "admit": "admitted"}


@dataclass(frozen=True)
class Study:
    """Holds the rows of a study, in order of setting, size, draw and method. `print` shows their summary."""

    rows: tuple[Row, ...]

    def summary(self) -> list[Summary]:
        """Return the statistics of each method at each size."""
        return summaries(self.rows)

    def markdown(self) -> str:
        """Return the summary as a Markdown table."""
        return summary_table(self.rows).markdown()

    def latex(self) -> str:
        """Return the summary as a LaTeX `tabular`."""
        return summary_table(self.rows).latex()

    def __str__(self) -> str:
        return summary_table(self.rows).text()

    def __repr__(self) -> str:
        draws, methods = len({row.key for row in self.rows}), len({row.method for row in self.rows})
        return f"Study({counted(draws, 'draw')}, {counted(methods, 'method')})"

    def _repr_markdown_(self) -> str:
        return self.markdown()


def summary_table(rows: Sequence[Row]) -> Table:
    header = ["(N, M)", "Method", "Draws", "Mean gap %", "Worst gap %", "Optimum hit %", "Iterations", "Time ms"]
    key = f"N antennas, M users. Intervals are 95% confidence intervals. A hit is a gap of at most {HIT_GAP:.1%}."
    cells = [_cells(summary) for summary in summaries(rows)]
    if rows and (rows[0].swept or rows[0].objective != "min-power"):
        swept, header = rows[0].swept, [*header[:3], f"Mean {VALUE_NAMES[rows[0].objective]}", *header[3:]]
        header[1:1] = [swept] * bool(swept)
        for line, summary in zip(cells, summaries(rows), strict=True):
            line.insert(3, _plus_minus(summary.value or summary.power))
            line[1:1] = [f"{summary.setting:.4g}"] if swept else []
    return Table(header, cells, left=header.index("Method") + 1, notes=[key, *caveats(rows)])


def caveats(rows: Sequence[Row]) -> Iterator[str]:
    """Yield whatever makes a number mean less than it seems to."""
    if unproved := {row.key: row for row in rows if not row.proved and row.status != UNUSABLE}:
        brackets = [row.bracket for row in unproved.values()]
        widest = max(upper / lower - 1 if upper and lower else math.inf for lower, upper in brackets)
        yield (
            f"{UNPROVED_MARK} The optimum of {counted(len(unproved), 'draw')} is not proved. Gaps there are to the "
            f"best answer found, which is within {number(100 * widest, 2)}% of the optimum, and only proved hits count."
        )
    for method, count in Counter(row.method for row in rows if row.status in LIMIT_STATUSES).items():
        yield f"{method} stopped at a limit on {counted(count, 'draw')}."
    failures = [row for row in rows if row.status == FAILED]
    for method, count in Counter(row.method for row in failures).items():
        first = next(row for row in failures if row.method == method)
        yield f"{method} failed on {counted(count, 'draw')}, first on {_place(first)}: {first.failure}"
    if unusable := {row.key: row for row in rows if row.status == UNUSABLE}:
        first = next(iter(unusable.values()))
        yield f"Left out {counted(len(unusable), 'unusable draw')}, first {_place(first)}: {first.failure}"


def _place(row: Row) -> str:
    return f"draw {row.draw} of ({row.antennas}, {row.users})" + (
        f" at {row.swept} = {row.setting:g}" if row.swept else ""
    )


def _cells(summary: Summary) -> list[str]:
    mark = UNPROVED_MARK if summary.unproved else ""
    hit, low, high = (percent(value, 0 if summary.draws <= 100 else 1) for value in summary.hit_rate)
    gap, half = summary.gap.value, summary.gap.high - summary.gap.value
    return [
        f"({summary.antennas}, {summary.users})",
        summary.method,
        f"{summary.draws:,}" + (f" ({summary.failures:,} failed)" if summary.failures else ""),
        percent(gap) + ("" if math.isnan(half) else f" ± {percent(half)}") + mark,
        percent(summary.worst_gap) + mark,
        f"{hit} ({low} to {high}){mark}",
        _plus_minus(summary.iterations),
        _plus_minus(summary.seconds, 1e3),
    ]


def _plus_minus(estimate: Estimate, scale: float = 1.0) -> str:
    value, half = scale * estimate.value, scale * (estimate.high - estimate.value)
    return number(value) if math.isnan(half) else f"{number(value)} ± {half:,.{decimals(value)}f}"
