"""Shows a progress bar on standard error, for terminals and notebooks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn


@contextmanager
def progress_bar(shown: bool = True, unit: str = "draws") -> Iterator[Callable[[int, int], None]]:
    """Show a bar, and yield a function that takes how many are done, and how many there are."""
    times = TimeElapsedColumn(), "gone,", TimeRemainingColumn(), "left"
    columns = BarColumn(), MofNCompleteColumn(), f"{unit},", *times
    if (console := Console(stderr=True)).is_jupyter:  # Rich's own bar for notebooks needs ipywidgets
        console = Console(stderr=True, force_jupyter=False, force_terminal=True, width=90)
    bar = Progress(*columns, console=console, redirect_stdout=False, refresh_per_second=4)

    def advance(done: int, total: int) -> None:
        if bar.task_ids:
            bar.update(bar.task_ids[0], completed=done)
        elif shown:
            bar.add_task("", total=total, completed=done)  # Resumed draws do not count towards the speed.
            bar.start()

    try:
        yield advance
    finally:
        if bar.task_ids:
            bar.stop()
