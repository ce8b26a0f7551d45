"""Reads a surface's other two links, from variables of the file or from files of their own."""

import os
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._formats.channels.formats.opening import OpenFile, open_file
from ...._formats.channels.selection.channels import Channels, ReadRequest, read_channels
from ...._support.wording import shape_text, shown

_LINKS = {
    "--surface": ("antenna", "element", "the link from the source to the surface"),
    "--direct": ("user", "user", "the link from the source to the users"),
}


def read_link(
    flag: str, text: str, axes: str | None, file: OpenFile | None, request: ReadRequest, channels: Channels
) -> NDArray[np.complex128]:
    """Return a link as (1 or instances, rows, source's antennas), cut as the users' link is.

    The direct link lies as the users' link does, and the surface's has a row for each element, unless `axes` says.
    """
    (role, noun, what), selection = _LINKS[flag], channels.selection
    try:
        with ExitStack() as stack:
            path, var = _place(text)
            if (source := file if path is None else stack.enter_context(open_file(path))) is None:
                raise InputError("there is no such file")
            shape = ReadRequest(var).variable(source)[1].shape
            if axes is None and flag == "--surface" and 1 < shape[0] == shape[-1] and len(shape) == 2:
                raise InputError(f"it is square, so give {flag}-axes element,antenna or antenna,element")
            axes = _usual_axes(flag, len(shape), channels) if axes is None else axes.lower().replace("element", "user")
            is_as_stored = flag == "--surface" and axes.find("user") < axes.find("antenna")
            link = read_channels(source, ReadRequest(var, axes, conjugate=False if is_as_stored else request.conjugate))
        values = link.values
        for axis, (own, name) in enumerate([("batch", "instance"), (role, noun)]):
            stored, taken = int(np.prod([each.length for each in selection.of_role(own)])), selection.numbers(own)
            if values.shape[axis] not in (stored, len(taken), *[1] * (axis == 0)):
                sizes = f"{values.shape[axis]:,} {name}s, but the link from the surface to the users has {stored:,}"
                raise InputError(f"with the shape {shape_text(shape)} it has {sizes}; {flag}-axes names its axes")
            values = values.take(taken, axis) if values.shape[axis] == stored else values
    except InputError as error:
        raise InputError(f"{flag} {shown(text, 40)}, {what}: {str(error).replace('--axes', f'{flag}-axes')}") from None
    return values


def _place(text: str) -> tuple[str | None, str | None]:
    """Return the link's own file, if it has one, and its variable."""
    if os.path.isfile(text):  # noqa: PTH113 (a variable's name may be too long for a path)
        return text, None
    path, _, var = text.rpartition(":")
    return (path, var) if os.path.isfile(path) and Path(path).suffix else (None, text)  # noqa: PTH113


def _usual_axes(flag: str, count: int, channels: Channels) -> str:
    roles = [*dict.fromkeys(axis.role for axis in channels.selection.axes if axis.role in ("batch", "user", "antenna"))]
    own = ["user", "antenna"] if flag == "--surface" else [str(role) for role in roles if role != "batch"]
    if count < 2:
        return "user"
    return ",".join(own if count == 2 else ["batch", *own] if roles[0] == "batch" else [*own, "batch"])
