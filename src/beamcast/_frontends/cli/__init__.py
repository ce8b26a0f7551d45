"""Defines the `beamcast` command. Each subcommand NAME is the function NAME of the module NAME.

Nothing here imports NumPy, SciPy or Numba until a subcommand runs, so that `--help` is instant.
"""

import atexit
import functools
import gc
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from ... import __version__
from ..._errors import InputError
from ..._support.choices import Ambiguous, command_lines
from ..._support.signals import sigterm_as_interrupt
from . import terminal
from .terminal import ExitStatus

COMMANDS = ("solve", "compare", "study", "reproduce", "inspect", "verify", "matlab", "compile")

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Exit status: 0 answered, 1 certificate rejected, 2 bad input, 3 stopped at a limit, 4 proved infeasible, "
    "130 interrupted.",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    terminal.prepare_streams()
    atexit.register(gc.freeze)  # collecting Numba's objects at exit would take a fifth of a second
    try:
        with terminal.showing_notices(), sigterm_as_interrupt():
            app(args=arguments, prog_name="beamcast")
    except Ambiguous as question:
        ask = f". Choose one:\n{command_lines(words, question.choices)}" if question.choices else ""
        terminal.error(question.problem + ask)
        return ExitStatus.BAD_INPUT
    except SystemExit as stop:
        # Typer answers a closed pipe under --help with status 1, which here means a rejected certificate.
        return ExitStatus.ANSWERED if terminal.is_closed_pipe(stop.__context__) else int(stop.code or 0)
    except OSError as failure:  # On Windows, Typer lets that closed pipe through.
        if not (terminal.is_closed_pipe(failure) and {"-h", "--help"} & set(words)):
            raise
    except KeyboardInterrupt:
        return ExitStatus.INTERRUPTED
    finally:
        terminal.flush_streams()
    return ExitStatus.ANSWERED


def _show_version(wanted: bool) -> None:
    if wanted:
        _with_exit_status(terminal.emit)(f"beamcast {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Proved optima for multicast beamforming: the least power |w|^2 that meets every user's SNR.

    \b
    beamcast solve --antennas 4 --users 16
    beamcast solve channels.mat --axes antenna,user
    """


def _with_exit_status(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the failures that a user can cause into one line on standard error and an exit status."""

    @functools.wraps(command)
    def run(*arguments: Any, **options: Any) -> None:
        try:
            command(*arguments, **options)
        except Ambiguous:
            raise  # `main` knows the command, and so can suggest better ones
        except InputError as error:
            terminal.error(str(error))
            raise typer.Exit(ExitStatus.BAD_INPUT) from None
        except MemoryError:
            terminal.error("out of memory: the input is too large for this machine")
            raise typer.Exit(ExitStatus.BAD_INPUT) from None
        except KeyboardInterrupt:
            terminal.note("Interrupted.")
            raise typer.Exit(ExitStatus.INTERRUPTED) from None

    return run


for _name in COMMANDS:
    app.command(_name)(_with_exit_status(getattr(import_module(f".{_name}", __name__), _name)))
