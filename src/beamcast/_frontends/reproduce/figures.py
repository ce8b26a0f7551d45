"""Draws the paper's four figures. This module needs Matplotlib."""

import numpy as np
from matplotlib.figure import Figure

from ... import plots
from ...plots import _style as style
from . import published
from .experiments import Measurements

_ANTENNAS = 4
_ERRORS = {1: "$E_1$, lower bound", 2: "$E_2$, upper bound", 3: "$E_3$, proved gap"}


def figures(measured: Measurements) -> dict[str, Figure]:
    """Draw Figures 1 to 4, and return them by the names of their files."""
    return {
        "paper-1-sector": plots.sector(),
        "paper-2-errors": _errors(measured),
        "paper-3-time": _against_users(measured, "seconds", "Mean time (s)"),
        "paper-4-iterations": _against_users(measured, "iterations", "Mean iterations"),
    }


def _errors(measured: Measurements) -> Figure:
    ax = style.axes(None, height=2.8)
    floor = published.CONVERGENCE_GAP / 10
    for (which, errors), dashes in zip(measured.errors.items(), ("--", "-.", "-"), strict=True):
        colour = style.series(which - 1)["color"]
        iterations = np.arange(1, len(errors) + 1)
        ax.plot(iterations, np.maximum(errors, floor), dashes, color=colour, linewidth=1.1, label=_ERRORS[which])
        points = [(at, threshold) for (i, threshold), at in published.MILESTONES.items() if i == which]
        ax.plot(*zip(*points, strict=True), "o", color=colour, markerfacecolor="white", markersize=4)
    ax.plot([], [], "o", color=style.GREY, markerfacecolor="white", markersize=4, label="The paper's instance")
    ax.set(yscale="log", ylim=(published.CONVERGENCE_GAP, 100))
    style.whole_ticks(ax.xaxis)
    style.legend(ax, columns=2)
    return style.finish(ax, "Iterations", "Relative error")


def _against_users(measured: Measurements, quantity: str, label: str) -> Figure:
    ax = style.axes(None)
    sizes = [size for size in measured.sizes if size[0] == _ANTENNAS]
    users = [size[1] for size in sizes]
    theirs = [getattr(published.SIZES[size], quantity) for size in sizes]
    ax.plot(users, theirs, "o--", color=style.GREY, markerfacecolor="white", markersize=5, linewidth=1, label="Paper")
    for index, method in enumerate(("acr-bb", "global")):
        value, low, high = np.array([getattr(measured.summary(size, method), quantity) for size in sizes]).T
        ax.plot(users, value, label=method, **style.series(index))
        ax.vlines(users, np.maximum(low, value / 10), high, color=style.series(index)["color"], linewidth=0.7)
    ax.set_xticks(users)
    style.log_y(ax)
    style.legend(ax)
    return style.finish(ax, f"Users, with {_ANTENNAS} antennas", label)
