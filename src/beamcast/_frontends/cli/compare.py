"""`beamcast compare` runs every method on the same input."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import terminal
from .flags import flag, with_groups
from .question import PROBLEM_FLAGS
from .source import SOURCE_FLAGS, read_source
from .study import METHODS_HELP, Gap, Workers, carry_out, chosen_methods, draws_of, posed_as, question_of

if TYPE_CHECKING:
    from ..study.rows import Row
    from ..study.tables import Table


@with_groups(source=SOURCE_FLAGS, problem=PROBLEM_FLAGS)
def compare(
    source: dict[str, Any],
    problem: dict[str, Any],
    methods: Annotated[
        list[str] | None, flag(None, "NAMES", f"{METHODS_HELP} Default: all built in but am, lli and qr-dl.")
    ] = None,
    gap: Gap = 1e-6,
    time_limit: Annotated[float, flag(None, "SECONDS", "For each built-in method; inf for none. Default: 10.")] = 10.0,
    workers: Workers = None,
    json: Annotated[bool, typer.Option("--json", help="One JSON object a line, for each instance and method.")] = False,
) -> None:
    """Run every method on the same input: power, gap to the proved optimum, and time.

    \b
    beamcast compare --antennas 4 --users 16
    beamcast compare channels.mat --axes antenna,user --methods global,sdr,mine.py:beamformer
    """
    from ..study.methods import DEFAULT_METHODS
    from ..study.run import Plan, checked_stopping

    read = read_source(**source, question=(question := question_of(problem, source)))
    draws = posed_as(question, draws_of(read, source["seed"], question))
    default = (*DEFAULT_METHODS, "acr-bb")  # the slowest comes last
    plan = Plan(draws, chosen_methods(methods, default, draws.features), checked_stopping(gap, time_limit, None))
    found, status = carry_out(plan, 1 if workers is None and len(read) == 1 else workers)
    if json:
        for row in found.rows:
            terminal.emit_json(asdict(row))
    elif found.rows:
        terminal.emit((_one if len(read) == 1 else _batch)(found.rows, read.in_watts).text())
    raise typer.Exit(status)


def _one(rows: "Sequence[Row]", watts: bool) -> "Table":
    from ..study.report import UNPROVED_MARK, caveats
    from ..study.tables import Table, number, percent

    first = rows[0]
    cells = []
    for row in rows:
        gap = percent(row.gap, 3) + ("" if row.proved else UNPROVED_MARK)
        effort = number(row.iterations, 1), number(row.seconds and 1e3 * row.seconds)
        cells.append([row.method, row.status, *_value(row.value, first, watts), gap, *effort])
    bracket = f"The optimum lies between {number(first.bracket[0], 8)} and {number(first.bracket[1], 8)}."
    notes = [f"Antennas: {first.antennas}. Users: {first.users}. {bracket}"] if first.optimum else []
    header = ["Method", "Status", *_value_header("", first, watts), "Gap %", "Iterations", "Time ms"]
    return Table(header, cells, left=2, notes=[*notes, *caveats(rows)])


def _batch(rows: "Sequence[Row]", watts: bool) -> "Table":
    """Tabulate one line a method, also where dropped users leave instances of several sizes."""
    from ..study.report import UNPROVED_MARK, caveats
    from ..study.summary import summaries
    from ..study.tables import Table, number, percent

    cells = []
    for summary in summaries(replace(row, users=0) for row in rows):
        shares = percent(summary.gap.value, 3), percent(summary.worst_gap, 3), percent(summary.hit_rate.value, 0)
        marked = [share + (UNPROVED_MARK if summary.unproved else "") for share in shares]
        answers, time = f"{summary.draws - summary.failures:,}", number(1e3 * summary.seconds.value)
        cells.append(
            [summary.method, answers, *_value((summary.value or summary.power).value, rows[0], watts), *marked, time]
        )
    gaps = ["Mean gap %", "Worst gap %", "Optimum hit %"]
    header = ["Method", "Answers", *_value_header("mean ", rows[0], watts), *gaps, "Mean time ms"]
    return Table(header, cells, notes=list(caveats(rows)))


def _value_header(before: str, row: "Row", watts: bool) -> list[str]:
    from ..study.report import VALUE_NAMES

    name = before + VALUE_NAMES[row.objective]
    name = name[0].upper() + name[1:]
    return (
        [name]
        if row.objective == "admit"
        else [f"{name} W", "dBm"]
        if watts and row.objective == "min-power"
        else [name, "dB"]
    )


def _value(value: float | None, row: "Row", watts: bool) -> list[str]:
    from ..study.tables import NOTHING, number

    if row.objective == "admit":
        return [number(value, 6)]
    if value is None or not value > 0:
        return [NOTHING, NOTHING]
    return [number(value, 6), f"{terminal.decibels(value) + 30 * (watts and row.objective == 'min-power'):.3f}"]
