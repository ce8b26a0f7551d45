"""`beamcast inspect` shows what a file holds, and how to solve it."""

from typing import Annotated, Any

import typer

from ..._support.choices import Choice, command_lines
from . import terminal
from .flags import with_groups
from .source import FILE_HELP, SOURCE_FLAGS


@with_groups(flags=[each for each in SOURCE_FLAGS if each.name in ("var", "columns", "header_lines")])
def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help=FILE_HELP, show_default=False)], flags: dict[str, Any]
) -> None:
    """Show a file's variables, shapes, magnitudes and missing values, and commands to paste."""
    from ..._formats.channels.formats.opening import open_file
    from ..._formats.channels.selection.channels import ReadRequest
    from ..._support.wording import size_text
    from .input.inventory import HEADINGS, inventory
    from .input.suggestions import suggestions

    request = ReadRequest(**flags)
    with open_file(file) as opened:
        (rows, notes), choices = inventory(opened, request), suggestions(opened, request)
    terminal.emit(f"{opened.name}: {opened.format}, {size_text(opened.size)}\n")
    terminal.emit(terminal.columns([HEADINGS, *rows]))
    for note in notes:
        terminal.emit(f"note: {note}")
    if choices:
        given = Choice(flags, "").words
        path = f"./{file}" if file.startswith("-") and file != "-" else file
        terminal.emit("\nTo solve it:" if len(choices) == 1 else "\nTo solve it, choose the command that fits:")
        terminal.emit(command_lines(["solve", path, *given], choices))
