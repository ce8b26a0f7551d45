"""Draws the picture behind the argument cuts."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import InputError
from . import _style as style

_REACH = 1.9


def sector(low: float = 0.0, high: float = math.pi / 2, *, ax: Axes | None = None) -> Figure:
    """Draw the set |c| >= 1, low <= arg c <= high (radians, at most pi apart), its convex hull and the three cuts.

    Args:
        low: The first phase, in radians.
        high: The last.
        ax: Axes to draw on, in the place of a new figure.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> import beamcast
        >>> beamcast.plots.sector(0, 2).savefig("sector.pdf")
    """
    if not 0 < high - low <= math.pi * (1 + 1e-12):
        raise InputError(f"a sector needs low < high <= low + pi, not {low!r} and {high!r}")
    arc = np.exp(1j * np.linspace(low, high, 200))
    outside = np.concatenate([arc, 10 * arc[::-1]])
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 400))
    cuts = np.array([10 * arc[0], arc[0], arc[-1], 10 * arc[-1]])
    rays = np.array([arc[0], 0, arc[-1]])

    ax = style.axes(ax, height=3.4)
    ax.fill(outside.real, outside.imag, color="#CBE5F6", linewidth=0, label="Sector")
    ax.fill(arc.real, arc.imag, color="#F6CE7A", linewidth=0, label="Rest of the hull")
    ax.plot(circle.real, circle.imag, ":", color=style.GREY, linewidth=0.8)
    ax.plot(rays.real, rays.imag, "--", color=style.GREY, linewidth=0.8)
    ax.plot(cuts.real, cuts.imag, color=style.BLUE, linewidth=1.4, label="Argument cuts")
    inwards = np.exp(0.5j * (low + high))
    for name, point, away in (("O", 0j, -inwards), ("A", arc[-1], 1j * arc[-1]), ("B", arc[0], -1j * arc[0])):
        ax.plot(point.real, point.imag, "o", color="black", markersize=3)
        place = point + 0.11 * away + 0.08 * point
        ax.text(place.real, place.imag, name, fontsize=style.FONT_SIZE, ha="center", va="center")
    view = np.append(_REACH * arc, 0)
    ax.set(xlim=_around(view.real), ylim=_around(view.imag), aspect="equal")
    ax.locator_params(nbins=6, steps=[1, 5, 10])
    style.legend(ax)
    return style.finish(ax, r"$\mathrm{Re}\,c_k$", r"$\mathrm{Im}\,c_k$")


def _around(values: np.ndarray) -> tuple[float, float]:
    """Return a range of the same length in both directions, so that a thin sector still fills a square picture."""
    half = max(1.2, np.ptp(values) / 2 + 0.2)
    middle = (values.min() + values.max()) / 2
    return middle - half, middle + half
