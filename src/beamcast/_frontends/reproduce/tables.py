"""Makes the paper's five tables, with our columns beside the published ones."""

from collections.abc import Callable
from statistics import fmean

from ..study.summary import Summary
from ..study.tables import Table, number, percent
from . import published
from .experiments import Duel, Measurements

CellText = Callable[[published.SizeRow, Callable[[str], Summary]], str]
"""A cell, from a size's published figures and a way to get our summary of a method at that size."""
TITLES = {
    "table_1_paper": "Table I, as published",
    "table_1": "Table I: ten instances of size (2, 8)",
    "table_2_iterations": "Table II: iterations",
    "table_2_time": "Table II: time in milliseconds",
    "table_3_power": "Table III: mean power",
    "table_3_gap": "Table III: mean gap in per cent",
    "table_4": "Table IV: worst gap in per cent",
    "table_5": "Table V: chance of hitting the optimum in per cent",
}
_SEARCHES = ("acr-bb", "global")


def tables(measured: Measurements) -> dict[str, Table]:
    """Return each table under its key in `TITLES`."""
    return {
        "table_1_paper": _published_duels(),
        "table_1": _duels(measured.duels),
        "table_2_iterations": _by_size(measured, _effort("iterations", lambda count: f"{count:,.0f}")),
        "table_2_time": _by_size(measured, _effort("seconds", lambda seconds: number(1e3 * seconds, 2))),
        "table_3_power": _by_size(measured, _powers()),
        "table_3_gap": _by_size(measured, _heuristics("gap", 2, _plus_minus)),
        "table_4": _by_size(measured, _heuristics("worst_gap", 0, lambda ours: percent(ours.worst_gap, 1))),
        "table_5": _by_size(measured, _heuristics("hits", 0, lambda ours: percent(ours.hit_rate.value, 0))),
    }


def _by_size(measured: Measurements, columns: dict[str, CellText]) -> Table:
    def cells(size: tuple[int, int]) -> list[str]:
        return [cell(published.SIZES[size], lambda method: measured.summary(size, method)) for cell in columns.values()]

    return Table(["(N, M)", *columns], [[str(size), *cells(size)] for size in measured.sizes])


def _effort(quantity: str, shown: Callable[[float], str]) -> dict[str, CellText]:
    def mean(method: str) -> CellText:
        return lambda paper, ours: shown(getattr(ours(method), quantity).value)

    def worst(method: str) -> CellText:
        return lambda paper, ours: shown(getattr(ours(method), f"worst_{quantity}"))

    return {
        "Mean, paper": lambda paper, ours: shown(getattr(paper, quantity)),
        **{f"Mean, {method}": mean(method) for method in _SEARCHES},
        "Worst, paper": lambda paper, ours: shown(getattr(paper, f"worst_{quantity}")),
        **{f"Worst, {method}": worst(method) for method in _SEARCHES},
    }


def _powers() -> dict[str, CellText]:
    return {
        "ACR-BB, paper": lambda paper, ours: f"{paper.power:.3f}",
        "acr-bb": lambda paper, ours: f"{ours('acr-bb').power.value:.3f}",
        "Ratio": lambda paper, ours: f"{ours('acr-bb').power.value / paper.power:.2f}",
        "SLA, paper": lambda paper, ours: f"{paper.sla_power:.3f}",
        "sla": lambda paper, ours: f"{ours('sla').power.value:.3f}",
        "SDR, paper": lambda paper, ours: f"{paper.sdr_power:.3f}",
        "sdr": lambda paper, ours: f"{ours('sdr').power.value:.3f}",
    }


def _heuristics(figure: str, places: int, shown: Callable[[Summary], str]) -> dict[str, CellText]:
    return {
        "SLA, paper": lambda paper, ours: f"{getattr(paper, f'sla_{figure}'):.{places}f}",
        "sla": lambda paper, ours: shown(ours("sla")),
        "SDR, paper": lambda paper, ours: f"{getattr(paper, f'sdr_{figure}'):.{places}f}",
        "sdr": lambda paper, ours: shown(ours("sdr")),
        "local": lambda paper, ours: shown(ours("local")),
    }


def _plus_minus(summary: Summary) -> str:
    return f"{percent(summary.gap.value)} ± {percent(summary.gap.high - summary.gap.value)}"


def _published_duels() -> Table:
    header = ["Instance", "Value", "ACR-BB iterations", "ACR-BB s", "BARON iterations", "BARON s"]
    formats = [".4f", ",.0f", ".1f", ",.0f", ".1f"]
    return _with_means(header, [list(instance) for instance in published.INSTANCES], formats, 1)


def _duels(duels: list[Duel]) -> Table:
    header, formats = ["Seed"], []
    rows: list[list[float]] = [[] for _ in duels]
    efforts = {
        "acr-bb": [(duel.paper.power, duel.paper.iterations, duel.paper.seconds) for duel in duels],
        "global": [(duel.tuned.power, duel.tuned.iterations, duel.tuned.seconds) for duel in duels],
        "SCIP": [(duel.scip.upper, duel.scip.nodes, duel.scip.seconds) for duel in duels if duel.scip],
    }
    for name, runs in efforts.items():
        if runs:
            header += [f"{name} value", "nodes" if name == "SCIP" else "iterations", "ms"]
            formats += [".4f", ",.0f", ",.2f"]
            for row, (value, steps, seconds) in zip(rows, runs, strict=True):
                row += [value, steps, 1e3 * seconds]
    unfinished = [seed for seed, duel in enumerate(duels) if duel.scip and not duel.scip.finished]
    notes = [f"SCIP ran out of time on seed {seed}." for seed in unfinished]
    if not efforts["SCIP"]:
        notes.append("SCIP is not installed, so nothing stands in for BARON. The extra beamcast[scip] adds it.")
    table = _with_means(header, rows, formats, 0)
    return Table(table.header, table.rows, notes=notes)


def _with_means(header: list[str], rows: list[list[float]], formats: list[str], first: int) -> Table:
    named = {str(i): row for i, row in enumerate(rows, first)} | {"Mean": [fmean(c) for c in zip(*rows, strict=True)]}
    return Table(header, [[name, *map(format, row, formats)] for name, row in named.items()])
