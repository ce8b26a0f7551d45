"""Redoes the paper's tables and figures.

`experiments` measures; `tables`, `figures` and `evidence` fill the template `report.md`.
docs/reproduce.md and docs/images/paper-*.png are copies of a full run's output. To renew them:

    beamcast reproduce --out DIR && cp -r DIR/reproduce.md DIR/images docs/
"""

import logging
import platform
import textwrap
import time
from contextlib import suppress
from functools import partial
from importlib.resources import files
from pathlib import Path
from string import Template

from ..._errors import InputError, MissingExtra
from ..._support.atomic import check_writable, replacing
from ..._support.wording import counted
from ..study import store
from ..study.run import Advance
from ..study.tables import Table
from ..study.workers import worker_count
from . import published
from .evidence import evidence
from .experiments import Measurements, measure
from .tables import TITLES, tables

QUICK_DRAWS = 5
_CAPTIONS = (
    "A sector outside the unit circle, and its convex hull",
    "Relative errors against iterations",
    "Mean time against users",
    "Mean iterations against users",
)


def reproduce(
    out: Path, *, quick: bool = False, workers: int | None = None, progress: Advance | None = None
) -> tuple[dict[str, Table], Path]:
    """Fill the folder `out`. Returns the tables by title, and the path of the report."""
    started, count, report = time.monotonic(), worker_count(workers), out / "reproduce.md"
    for folder in (out, out / "data", out / "images"):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
            raise InputError(f"cannot use {folder} as a folder: {cause}") from error
    check_writable(report)
    measured = measure(QUICK_DRAWS if quick else published.DRAWS, count, progress)
    _write(out / "data" / "rows.csv", store.formatted(measured.study.rows, measured.identity))
    made = tables(measured)
    for name, table in made.items():
        _write(out / "data" / f"{name.replace('_', '-')}.tex", table.latex().encode())
    values = {
        **{name: table.markdown().rstrip() for name, table in made.items()},
        **{f"figure_{number}": link for number, link in enumerate(_save_figures(measured, out), start=1)},
        **evidence(measured),
        "command": "beamcast reproduce --out DIR" + (" --quick" if quick else ""),
        "draws": measured.draws,
        "elapsed": f"{time.monotonic() - started:.0f} s",
        "workers": counted(max(count, 1), "worker"),
        "machine": f"{_processor()}, {platform.system()}, Python {platform.python_version()}",
    }
    template = Template((files(__name__) / "report.md").read_text(encoding="utf-8"))
    _write(report, _rewrapped(template.substitute(values)).encode())
    return {TITLES[name]: table for name, table in made.items()}, report


def _save_figures(measured: Measurements, out: Path) -> list[str]:
    """Save the figures, and return what stands for each in the report."""
    try:
        from ...plots._style import save
        from .figures import figures
    except MissingExtra as missing:
        logging.getLogger("beamcast").info("The figures are left out. %s.", missing)
        return ["Not drawn: that needs the extra `beamcast[plot]`."] * len(_CAPTIONS)
    drawn = figures(measured)
    for name, figure in drawn.items():
        save(figure, out / "images" / f"{name}.png")
        save(figure, out / "data" / f"{name}.pdf")
    return [f"![{caption}](images/{name}.png)" for caption, name in zip(_CAPTIONS, drawn, strict=True)]


def _rewrapped(markdown: str) -> str:
    """Even out the lines of the prose, whose placeholders were filled with text of any length."""
    fill = partial(textwrap.fill, width=120, break_on_hyphens=False, break_long_words=False)
    blocks = markdown.strip().split("\n\n")
    return "\n\n".join(block if block.startswith(("|", "#", "```", "![")) else fill(block) for block in blocks) + "\n"


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as stream:
        stream.write(content)
