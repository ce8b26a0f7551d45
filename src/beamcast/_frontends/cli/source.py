"""Declares the flags that choose a command's input, and reads it. NumPy loads only once something is read."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from ..._errors import InputError
from ..._support.choices import Ambiguous
from .flags import flag, flags_of
from .question import Question, flag_for

if TYPE_CHECKING:
    from ..._formats.channels.selection.channels import Channels
    from .input.instances import Source

FILE_HELP = "Channels in a MATLAB, Octave, NumPy, HDF5, NetCDF, JSON, text or Excel file; - for standard input."
_INPUT, _TARGETS = "Input", "Targets and noise"
_VALUES = "one number, a comma list with one a user, or a variable in FILE"


_VAR = 'The variable: H, sim.H, "H_total{2}", two parts as H_re,H_im, or one a user as h1,h2,h3.'
_AXES = (
    "What each stored axis is: user, antenna, batch, complex, receive, covariance, or an index to take (from 0). "
    "For example antenna,user or 1,user=0:24,antenna."
)
_COLUMNS = (
    "A table's columns that hold the channel and its indices, by name or position (from 0). "
    "For example h1,h2 or 2: or user=rx,antenna=tx,re,im."
)
_SURFACE_AXES = "As --axes, for --surface. Default: element,antenna."
_DIRECT_AXES = "As --axes, for the --direct of a surface. Default: in the order of --axes."
_CONJUGATE = "Whether user k receives h_k^H w, or H @ w. By default h_k^H w if the antenna axis comes first."


def read_source(
    file: Annotated[str | None, typer.Argument(metavar="FILE", help=FILE_HELP, show_default=False)] = None,
    *,
    var: Annotated[str | None, flag("--var", "NAME", _VAR, _INPUT)] = None,
    axes: Annotated[str | None, flag("--axes", "ROLES", _AXES, _INPUT)] = None,
    conjugate: Annotated[bool | None, flag("--conjugate/--no-conjugate", None, _CONJUGATE, _INPUT)] = None,
    surface_axes: Annotated[str | None, flag(None, "ROLES", _SURFACE_AXES, _INPUT)] = None,
    direct_axes: Annotated[str | None, flag(None, "ROLES", _DIRECT_AXES, _INPUT)] = None,
    columns: Annotated[str | None, flag("--columns", "LIST", _COLUMNS, _INPUT)] = None,
    header_lines: Annotated[
        int | None, flag(None, "N", "The lines of a table above its values.", _INPUT, min=0)
    ] = None,
    drop_unreachable: Annotated[
        bool, flag("--drop-unreachable", None, "Leave out users whose channel has a NaN or is all zero.", _INPUT)
    ] = False,
    antennas: Annotated[int | None, flag(None, "N", "Antennas of a random instance, in place of FILE.", _INPUT)] = None,
    users: Annotated[int | None, flag(None, "N", "Users of a random instance.", _INPUT)] = None,
    seed: Annotated[int, flag(None, "N", "Seed of the random instance and of the solver. Default: 0.", _INPUT)] = 0,
    snr_db: Annotated[str | None, flag(None, "DB", f"SNR target in dB: {_VALUES}. Default: 0.", _TARGETS)] = None,
    snr: Annotated[str | None, flag(None, "RATIO", "The same as --snr-db, but linear.", _TARGETS)] = None,
    noise_dbm: Annotated[
        str | None, flag(None, "DBM", f"Noise power in dBm: {_VALUES}. Powers are then in watts.", _TARGETS)
    ] = None,
    noise: Annotated[
        str | None, flag(None, "POWER", "The same as --noise-dbm, but linear. Default: 1.", _TARGETS)
    ] = None,
    question: Question = Question(),  # noqa: B008
    keeps_zeros: bool = False,
) -> "Source":
    """Read the instances that the flags name. Only those of a batch can carry an `error`: a lone one raises it."""
    file_flags = {"--var": var, "--axes": axes, "--conjugate": conjugate, "--columns": columns}
    _check_choice(file, antennas, users, file_flags | {"--header-lines": header_lines})
    from ..._formats.channels.formats.opening import open_file
    from ..._formats.channels.selection.channels import ReadRequest, read_channels
    from ..._support.wording import shown
    from .input.instances import Source
    from .input.links import read_link
    from .input.value_flags import FlagReader, ValueFlag, claimed, one_of

    snr_and_noise = one_of(("--snr", snr), ("--snr-db", snr_db)), one_of(("--noise", noise), ("--noise-dbm", noise_dbm))
    others = {name: ValueFlag(flag_for(name), text, name) for name, text in question.texts.items()}

    links = {"surface": surface_axes, "direct": direct_axes}
    for name, text in links.items():
        if text is not None and not others.keys() >= {name, "surface"}:
            raise InputError(f"--{name}-axes needs {' and '.join(dict.fromkeys(['--surface', f'--{name}']))}")
    links = {name: text for name, text in links.items() if others.keys() >= {name, "surface"}}

    def source(description: str, reader: FlagReader) -> Source:
        targets, noises = ((each, reader.per_user(each)) for each in snr_and_noise)
        options, channels = (
            reader.options({name: others[name] for name in others if name not in links}),
            reader.channels,
        )
        for name, own in links.items():
            options[name] = read_link(f"--{name}", others[name].text, own, reader.file, reader.request, channels)
        notes = (*channels.notes, *reader.notes)
        allows_zeros = keeps_zeros or question.chooses_users
        return Source(description, channels, targets, noises, drop_unreachable, allows_zeros, options, notes)

    if file is None:
        random = FlagReader(_random(antennas or 0, users or 0, seed))
        return _usable(source(f"random Rayleigh channels, seed {seed}", random))
    with open_file(os.fspath(file)) as opened:

        def of_file(request: ReadRequest, channels: "Channels") -> Source:
            variable = f"{shown(channels.variable)} in " if channels.variable else ""
            description = f"{variable}{opened.name}, axes {channels.selection.text}"
            return source(description, FlagReader(channels, opened, request))

        request = ReadRequest(var, axes, columns, header_lines, claimed([*snr_and_noise, *others.values()]), conjugate)
        try:
            channels = read_channels(opened, request)
        except Ambiguous as refusal:
            from .input.suggestions import MOST_COMMANDS, suggestions

            commands = suggestions(opened, request, of_file) or suggestions(opened, request)
            more = " (not every reading is shown: inspect lists the variables)" * (len(commands) == MOST_COMMANDS)
            raise Ambiguous(refusal.problem + more, commands) from None
        return _usable(of_file(request, channels))


SOURCE_FLAGS = flags_of(read_source)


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
    from ..._formats.channels.tree.nodes import in_memory
    from ..._formats.channels.tree.sizes import MOST_BYTES, check_size
    from ..._model.channels import rayleigh

    check_size("the random instance", 16 * max(antennas, 0) * users, MOST_BYTES)
    H = rayleigh(antennas, users, seed)
    array = in_memory(H)
    return Channels(H[None], "", array, select("", array, "user,antenna", MOST_BYTES), conjugated=False)
