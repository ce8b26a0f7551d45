"""`beamcast inspect`: what a file holds, and how to solve it."""

from typing import Annotated

import typer

from ..._support.choices import Choice
from . import terminal
from .input.commands import command_lines
from .source import FILE_HELP, Columns, HeaderLines, Var


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help=FILE_HELP, show_default=False)],
    var: Var = None,
    columns: Columns = None,
    header_lines: HeaderLines = None,
) -> None:
    """Show a file's variables, shapes, magnitudes and missing values, and commands to paste."""
    from ..._formats.channels.formats.opening import open_file
    from ..._formats.channels.selection.channels import Request
    from ..._support.wording import size_text
    from .input.inventory import HEADINGS, inventory
    from .input.suggestions import suggestions

    request = Request(var, columns=columns, header_lines=header_lines)
    with open_file(file) as opened:
        (rows, notes), choices = inventory(opened, request), suggestions(opened, request)
    terminal.emit(f"{opened.name}: {opened.format}, {size_text(opened.size)}\n")
    terminal.emit(terminal.columns([HEADINGS, *rows]))
    for note in notes:
        terminal.emit(f"note: {note}")
    if choices:
        given = Choice({"var": var, "columns": columns, "header_lines": header_lines}, "").words
        path = f"./{file}" if file.startswith("-") and file != "-" else file
        terminal.emit("\nTo solve it:" if len(choices) == 1 else "\nTo solve it, choose the command that fits:")
        terminal.emit(command_lines(["solve", path, *given], choices))
