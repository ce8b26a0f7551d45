"""Reads channel files, as researchers save them.

`formats` picks a reader, which gives a `tree` of nodes, by way of `cells` and `tables` for text and workbooks.
`selection` finds the channel in it and cuts out what --axes names.
"""

from typing import Any, Literal, cast, overload

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._support.arguments import whole_number
from ..._support.atomic import PathLike
from ..._support.wording import shown
from .formats.opening import OpenFile, open_file
from .selection.channels import Channels, ReadRequest, reachable, read_channels, why_unreachable
from .tree.sizes import check_size


@overload
def load(
    path: PathLike,
    var: str | None = None,
    axes: str | None = None,
    *,
    conjugate: bool | None = None,
    drop_unreachable: Literal[False] = False,
    raw: bool = False,
    columns: str | None = None,
    header_lines: int | None = None,
) -> NDArray[Any]: ...
@overload
def load(
    path: PathLike,
    var: str | None = None,
    axes: str | None = None,
    *,
    conjugate: bool | None = None,
    drop_unreachable: Literal[True],
    columns: str | None = None,
    header_lines: int | None = None,
) -> tuple[Any, Any]: ...
def load(
    path: PathLike,
    var: str | None = None,
    axes: str | None = None,
    *,
    conjugate: bool | None = None,
    drop_unreachable: bool = False,
    raw: bool = False,
    columns: str | None = None,
    header_lines: int | None = None,
) -> NDArray[Any] | tuple[Any, Any]:
    """Read channels from a MATLAB, Octave, NumPy, HDF5, NetCDF, JSON, text or Excel file.

    Args:
        path: The file, or "-" for standard input. Its content decides the format.
        var: The variable, such as "H", "sim.H", "H_total{2}", "ue(:).h", "H_re,H_im", "abs=A,rad=P" or "h1,h2,h3".
            It can be left out if only one could be the channel.
        axes: What each stored axis is: "user", "antenna", "batch", "complex", "receive", "covariance" or an index to
            take, as in "antenna,user" or "1,user=0:24,antenna". It can be left out only if the file names its axes.
        conjugate: Whether the file holds vectors h_k, and user k receives h_k^H w. By default it does where the
            antenna axis comes before the user axis, or before a receive axis.
        drop_unreachable: Leave out users whose channel has a NaN or is all zero, instead of refusing them, and
            return `(H, dropped)`, where `dropped` lists their indices in the file. For a batch, both are lists with
            one entry an instance.
        raw: Return the variable as it is stored, unchecked. This reads SNR targets and noise powers.
        columns: Of a table, the channel's columns and the index columns, as in "h1,h2", "2:" or
            "user=rx,antenna=tx,re,im". It can be left out if their names and forms are unambiguous.
        header_lines: How many lines of a table come before its first row of values.

    Returns:
        `H`, as complex128 of shape (users, antennas), such that user k receives `(H @ w)[k]`. With a `batch` axis the
        shape is (batch, users, antennas). With a `receive` or `covariance` axis, it is `multi_antenna` or `covariances`
        of the users' matrices.

    Raises:
        InputError: The file cannot be used as asked. The message names the cause, and the choices if there are any.

    Example:
        >>> import numpy as np
        >>> np.save("channels.npy", np.ones((4, 16)))
        >>> load("channels.npy", axes="antenna,user").shape
        (16, 4)
    """
    for name, value in (("var", var), ("axes", axes), ("columns", columns)):
        if not isinstance(value, str | None):
            raise InputError(f"{name} must be a string, not {shown(repr(value))}")
    if raw and (axes is not None or conjugate is not None or drop_unreachable):
        raise InputError("raw=True returns the variable as stored, so it takes no axes, conjugate or drop_unreachable")
    lines = None if header_lines is None else whole_number(header_lines, "header_lines", 0)
    request = ReadRequest(var, axes, columns, lines, conjugate=conjugate)
    with open_file(path) as file:
        if raw:
            return _as_stored(file, request)
        channels = read_channels(file, request)
        if drop_unreachable:
            return _without_unreachable(channels)
        _refuse(channels, ~reachable(channels.values).all(axis=1))
        return cast(NDArray[Any], channels.as_users(channels.values if channels.is_batch else channels.values[0]))


def _as_stored(file: OpenFile, request: ReadRequest) -> NDArray[Any]:
    name, array = request.variable(file)
    check_size(shown(name) or "the array", 16 * array.size, file.size)
    return np.array(array.whole(), dtype=np.complex128 if array.is_complex else np.float64)


def _without_unreachable(channels: Channels) -> tuple[Any, Any]:
    kept, users = reachable(channels.values), channels.selection.numbers("user")
    if not channels.is_batch or channels.kind:
        _refuse(channels, ~kept.any(axis=1))
    matrices = [channels.as_users(H[rows]) for H, rows in zip(channels.values, kept, strict=True)]
    dropped = [users[~rows].tolist() for rows in kept]
    return (matrices, dropped) if channels.is_batch else (matrices[0], dropped[0])


def _refuse(channels: Channels, faulty: Any) -> None:
    """Name the unreachable users of the first faulty instance, if there is one."""
    if not faulty.any():
        return
    numbers, first = channels.selection.numbers, int(np.argmax(faulty))
    cause = why_unreachable(channels.values[first], numbers("user"), numbers("antenna"), "drop_unreachable=True")
    if channels.is_batch:
        instance = numbers("batch")[first]
        cause = f"{faulty.sum()} of {len(faulty)} instances cannot be used; in instance {instance}, {cause}"
    raise InputError(cause)
