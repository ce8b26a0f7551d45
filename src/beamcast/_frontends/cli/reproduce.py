"""`beamcast reproduce` redoes the paper's tables and figures, ours beside the published ones."""

from pathlib import Path
from typing import Annotated

import typer

from . import terminal
from .flags import flag
from .study import Workers


def reproduce(
    out: Annotated[Path, flag(None, "DIR", "The folder for the report, tables, figures and rows.")],
    quick: Annotated[bool, typer.Option("--quick", help="Five draws a size, not the paper's 50.")] = False,
    workers: Workers = None,
) -> None:
    """Redo the five tables and four figures of Lu and Liu's paper, ours beside the published ones."""
    from ..._support.progress import progress_bar
    from .. import reproduce as _reproduce

    with terminal.status_line() as line, progress_bar(line.visible) as advance:
        tables, report = _reproduce.reproduce(out, quick=quick, workers=workers, progress=advance)
    for title, table in tables.items():
        terminal.emit(f"{title}\n{table.text()}\n")
    terminal.note(f"The report, with the figures and an account of each difference, is {report}.")
