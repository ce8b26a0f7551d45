"""Lists what `beamcast inspect` shows: each variable's size and magnitudes."""

import math

import numpy as np

from ...._errors import InputError
from ...._formats.channels.formats.opening import OpenFile
from ...._formats.channels.selection.catalog import Entry, candidates, entries
from ...._formats.channels.selection.channels import ReadRequest
from ...._formats.channels.tree.nodes import LazyArray, Other, Slices
from ...._formats.channels.tree.sizes import ALWAYS_ALLOWED_BYTES, Damaged
from ...._support.choices import Ambiguous
from ...._support.wording import counted, shape_text, shown

HEADINGS = ("variable", "shape", "type", "magnitudes", "remarks")
_MOST_ENTRIES = ALWAYS_ALLOWED_BYTES // 16  # of a larger array, only a corner is read
_MOST_ROWS = 200


def inventory(file: OpenFile, request: ReadRequest) -> tuple[list[tuple[str, ...]], list[str]]:
    """Return a row for each variable, and notes."""
    found = entries(file.root(request)) if request.var is None else [Entry(*request.variable(file))]
    likely = candidates(found)
    is_closed = any(isinstance(e.node, Other) and (e.node.unreadable or e.node.sealed) for e in found)
    if (is_closed and not likely) or (request.columns, request.header_lines) != (None, None):
        request.variable(file)  # this names the cause
    notes = [] if likely else ["no variable here could be a channel"]
    for _, array in likely[:3]:
        notes += [array.ambiguity.problem] if isinstance(array.ambiguity, Ambiguous) else array.notes
    if len(found) > _MOST_ROWS:
        notes.append(f"{len(found) - _MOST_ROWS:,} more variables are not shown; --var shows any one")
    return [_row(entry) for entry in found[:_MOST_ROWS]], notes


def _row(entry: Entry) -> tuple[str, ...]:
    name, array = shown(entry.name, 120) or "(unnamed)", entry.node
    if not isinstance(array, LazyArray):
        return name, "", "", "", array.what
    magnitudes, remarks = _statistics(array) if array.size else ("", ["empty"])
    if any(array.axis_names) and len(array.shape) > 1:
        remarks.insert(0, f"axes {', '.join(shown(axis or '?') for axis in array.axis_names)}")
    if array.user_axis is not None:
        remarks.insert(0, f"{counted(array.shape[array.user_axis], 'vector')} put together")
    return name, shape_text(array.shape), array.kind, magnitudes, "; ".join(remarks)


def _statistics(array: LazyArray) -> tuple[str, list[str]]:
    key = _corner(array)
    try:
        values = np.asarray(array.read(key))
    except InputError as error:
        if isinstance(error, Damaged):
            raise
        return "", [str(error)]
    if array.size == 1:
        return "", [f"value {values.item():.6g}"]
    sizes = np.abs(values if values.dtype.kind in "fc" else values.astype(np.float64))
    finite = np.isfinite(sizes)
    is_nan = np.isnan(values)
    counts = {"NaN": is_nan.sum(), "infinite": (~finite & ~is_nan).sum(), "zero": (sizes == 0).sum()}
    remarks = [f"{count:,} {what}" for what, count in counts.items() if count]
    if key != array.everything:
        remarks.append(f"from its first {shape_text(values.shape)} entries")
    sizes = sizes[finite & (sizes > 0)]
    return f"{sizes.min():.3g} to {sizes.max():.3g}" if sizes.size else "", remarks


def _corner(array: LazyArray) -> Slices:
    """Return the whole array, or a leading block of it that lies close together in the file."""
    lengths = list(array.shape)
    for axis in reversed(range(len(lengths))) if array.matlab else range(len(lengths)):
        others = math.prod(lengths) // lengths[axis]
        lengths[axis] = min(lengths[axis], max(1, _MOST_ENTRIES // others))
    return tuple(slice(0, length, 1) for length in lengths)
