"""The options that choose a command's input, and the reading of it. NumPy loads only once something is read.

A command declares them as

    file: File = None, var: Var = None, axes: Axes = None, conjugate: Conjugate = None,
    columns: Columns = None, header_lines: HeaderLines = None,
    drop_unreachable: DropUnreachable = False, antennas: Antennas = None, users: Users = None, seed: Seed = 0,
    snr_db: SnrDb = None, snr: Snr = None, noise_dbm: NoiseDbm = None, noise: Noise = None

and passes them to `read_source` under the same names. `Source` and `Instance` are in `input/instances.py`.
"""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from ..._errors import InputError
from ..._support.choices import Ambiguous
from .question import Hardware

if TYPE_CHECKING:
    from ..._formats.channels.selection.channels import Channels
    from .input.instances import Source

FILE_HELP = "Channels in a MATLAB, Octave, NumPy, HDF5, NetCDF, JSON, text or Excel file; - for standard input."
_INPUT, _TARGETS = "Input", "Targets and noise"
_VALUES = "one number, a comma list with one a user, or a variable in FILE"


def _option(flag: str, metavar: str | None, panel: str, text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


File = Annotated[str | None, typer.Argument(metavar="FILE", help=FILE_HELP, show_default=False)]
Var = Annotated[
    str | None,
    _option(
        "--var",
        "NAME",
        _INPUT,
        'The variable: H, sim.H, "H_total{2}", two parts as H_re,H_im, or one a user as h1,h2,h3.',
    ),
]
Axes = Annotated[
    str | None,
    _option(
        "--axes",
        "ROLES",
        _INPUT,
        "What each stored axis is: user, antenna, batch, complex, or an index to take (from 0). "
        "For example antenna,user or 1,user=0:24,antenna.",
    ),
]
Columns = Annotated[
    str | None,
    _option(
        "--columns",
        "LIST",
        _INPUT,
        "A table's columns that hold the channel and its indices, by name or position (from 0). "
        "For example h1,h2 or 2: or user=rx,antenna=tx,re,im.",
    ),
]
HeaderLines = Annotated[
    int | None,
    typer.Option(
        "--header-lines", metavar="N", min=0, help="The lines of a table above its values.", rich_help_panel=_INPUT
    ),
]
Conjugate = Annotated[
    bool | None,
    _option(
        "--conjugate/--no-conjugate",
        None,
        _INPUT,
        "Whether user k receives h_k^H w, or H @ w. By default h_k^H w if the antenna axis comes first.",
    ),
]
DropUnreachable = Annotated[
    bool, _option("--drop-unreachable", None, _INPUT, "Leave out users whose channel has a NaN or is all zero.")
]
Antennas = Annotated[int | None, _option("--antennas", "N", _INPUT, "Antennas of a random instance, in place of FILE.")]
Users = Annotated[int | None, _option("--users", "N", _INPUT, "Users of a random instance.")]
Seed = Annotated[int, _option("--seed", "N", _INPUT, "Seed of the random instance and of the solver. Default: 0.")]
SnrDb = Annotated[str | None, _option("--snr-db", "DB", _TARGETS, f"SNR target in dB: {_VALUES}. Default: 0.")]
Snr = Annotated[str | None, _option("--snr", "RATIO", _TARGETS, "The same as --snr-db, but linear.")]
NoiseDbm = Annotated[
    str | None, _option("--noise-dbm", "DBM", _TARGETS, f"Noise power in dBm: {_VALUES}. Powers are then in watts.")
]
Noise = Annotated[str | None, _option("--noise", "POWER", _TARGETS, "The same as --noise-dbm, but linear. Default: 1.")]


def read_source(
    file: str | os.PathLike[str] | None = None,
    *,
    var: str | None = None,
    axes: str | None = None,
    conjugate: bool | None = None,
    columns: str | None = None,
    header_lines: int | None = None,
    drop_unreachable: bool = False,
    antennas: int | None = None,
    users: int | None = None,
    seed: int = 0,
    snr_db: str | None = None,
    snr: str | None = None,
    noise_dbm: str | None = None,
    noise: str | None = None,
    keeps_zeros: bool = False,
    hardware: Hardware = Hardware(),  # noqa: B008
) -> "Source":
    """The instances that the options name. Only those of a batch can carry an `error`: a lone one raises it."""
    _check_choice(
        file,
        antennas,
        users,
        {"--var": var, "--axes": axes, "--conjugate": conjugate, "--columns": columns, "--header-lines": header_lines},
    )
    from ..._formats.channels.formats.opening import open_file
    from ..._formats.channels.selection.channels import Request, read_channels
    from ..._support.wording import shown
    from .input.instances import Source
    from .input.settings import Reader, claimed, one_of, settings_of

    levels = one_of(("--snr", snr), ("--snr-db", snr_db)), one_of(("--noise", noise), ("--noise-dbm", noise_dbm))
    others = settings_of(hardware)

    def source(description: str, reader: Reader) -> Source:
        targets, noises = ((setting, reader.levels(setting)) for setting in levels)
        terms, channels = reader.terms(others), reader.channels
        notes = (*channels.notes, *reader.notes)
        return Source(description, channels, targets, noises, drop_unreachable, keeps_zeros, terms, notes)

    if file is None:
        random = Reader(_random(antennas or 0, users or 0, seed))
        return _usable(source(f"random Rayleigh channels, seed {seed}", random))
    with open_file(os.fspath(file)) as opened:

        def of_file(request: Request, channels: "Channels") -> Source:
            variable = f"{shown(channels.variable)} in " if channels.variable else ""
            return source(f"{variable}{opened.name}, axes {channels.selection.text}", Reader(channels, opened, request))

        request = Request(var, axes, columns, header_lines, claimed([*levels, *others.values()]), conjugate)
        try:
            channels = read_channels(opened, request)
        except Ambiguous as question:
            from .input.suggestions import MOST_COMMANDS, suggestions

            commands = suggestions(opened, request, of_file) or suggestions(opened, request)
            more = " (not every reading is shown: inspect lists the variables)" * (len(commands) == MOST_COMMANDS)
            raise Ambiguous(question.problem + more, commands) from None
        return _usable(of_file(request, channels))


def _usable(source: "Source") -> "Source":
    if not source.is_batch and (error := source[0].error):
        raise InputError(error)
    return source


def _check_choice(file: object, antennas: int | None, users: int | None, file_options: dict[str, object]) -> None:
    if file is not None:
        if antennas is not None or users is not None:
            raise InputError(
                "--antennas and --users make a random instance; to take part of a file, "
                "slice it as in --axes user=0:16,antenna=0:4"
            )
    elif antennas is None or users is None:
        raise InputError("give a channel FILE, or both --antennas and --users for a random instance")
    elif given := [flag for flag, value in file_options.items() if value is not None]:
        raise InputError(f"{given[0]} describes a FILE, and none was given")


def _random(antennas: int, users: int, seed: int) -> "Channels":
    from ..._formats.channels.selection.channels import Channels
    from ..._formats.channels.selection.slicing import select
    from ..._formats.channels.tree.limits import MOST_BYTES, check_size
    from ..._formats.channels.tree.nodes import in_memory
    from ..._model.channels import rayleigh

    check_size("the random instance", 16 * max(antennas, 0) * users, MOST_BYTES)
    H = rayleigh(antennas, users, seed)
    array = in_memory(H)
    return Channels(H[None], "", array, select("", array, "user,antenna", MOST_BYTES), conjugated=False)
