"""Gives every picture one look, set on each artist so that the caller's Matplotlib settings stay as they are."""

import io
from pathlib import Path
from typing import Any, cast

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from .._errors import InputError
from .._support.atomic import replacing

COLUMN, PAGE = 3.5, 7.16  # the width of one column of a two-column paper, and of both, in inches
_LONGEST_LABEL = 48
_FORMATS = ("png", "pdf", "svg", "eps", "jpg")
FONT_SIZE = 8
# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"
_COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY, "#000000")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")


class PaperFigure(Figure):
    """Shows itself in a notebook without pyplot, and avoids the Type 3 fonts that publishers refuse."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with mpl.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=150)
        return picture.getvalue()


def new_figure(width: float = COLUMN, height: float = 2.5) -> Figure:
    return PaperFigure(figsize=(width, height), dpi=200, layout="constrained")


def picture_format(path: Path) -> str:
    """Return the format that a file's name asks for."""
    if (suffix := path.suffix.lower().lstrip(".")) not in _FORMATS:
        raise InputError(f"cannot tell a picture format from {path}: end the name in .{', .'.join(_FORMATS)}")
    return suffix


def save(figure: Figure, path: Path) -> None:
    """Write a picture whole or not at all."""
    with replacing(path) as stream:
        figure.savefig(stream, format=picture_format(path))


def axes(ax: Axes | None, width: float = COLUMN, height: float = 2.5) -> Axes:
    """Return the caller's axes, or those of a new figure."""
    return new_figure(width, height).add_subplot() if ax is None else ax


def series(index: int) -> dict[str, Any]:
    """Return the look of the index-th curve, which its marker tells apart in black and white too."""
    colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 3.5, "linewidth": 1.1}


def finish(ax: Axes, xlabel: str, ylabel: str) -> Figure:
    """Label and tidy the axes, and return the figure that holds them."""
    ax.set_xlabel(xlabel, fontsize=FONT_SIZE)
    ax.set_ylabel(ylabel, fontsize=FONT_SIZE)
    ax.tick_params(which="both", labelsize=FONT_SIZE - 1, width=0.6)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set_fontsize(FONT_SIZE - 1)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_linewidth(0.6)
    ax.grid(color="0.9", linewidth=0.5)
    ax.set_axisbelow(True)
    return cast(Figure, ax.figure.figure)


def legend(owner: Axes | Figure, entries: dict[str, Any] | None = None, columns: int = 3) -> None:
    """Put a legend above axes or a figure, where it hides no data. The names in `entries` are never mathtext."""
    handles, labels = list((entries or {}).values()), list(entries or {})
    place: dict[str, Any] = {"loc": "outside upper center"}
    if isinstance(owner, Axes):
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1)}
        if entries is None:
            handles, labels = owner.get_legend_handles_labels()
    if not handles:
        return
    labels = [label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…" for label in labels]
    if entries is not None:
        columns = max(1, min(columns, 19 * columns // (max(map(len, labels)) + 7)))
    stand_ins = ["."] * len(handles)  # Matplotlib would leave out a label that starts with an underscore.
    place |= {"borderaxespad": 0.2, "borderpad": 0.1, "columnspacing": 1.2, "handlelength": 2.2, "handletextpad": 0.5}
    box = owner.legend(handles, stand_ins, fontsize=FONT_SIZE - 1, frameon=False, ncols=columns, **place)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)
        if entries:
            text.set(parse_math=False, usetex=False)


def whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(nbins=5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def log_y(ax: Axes) -> None:
    """Make the y axis of what is drawn logarithmic, with plain numbers where it spans too little for powers of ten."""
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    if high < 30 * low:
        ax.yaxis.set_major_locator(MaxNLocator(5) if high < 5 * low else LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:.6g}"))
        ax.yaxis.set_minor_locator(NullLocator())
