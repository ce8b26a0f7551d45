"""Draws a study: how far each method is from the optimum, and what it costs."""

import math
from collections import defaultdict
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from .._errors import InputError
from .._frontends.study.report import VALUE_NAMES, Study
from .._frontends.study.rows import HIT_GAP, UNUSABLE, Row
from .._frontends.study.summary import Summary
from .._model.options import OPTIONS, Kind
from .._support.arrays import Reals
from . import _style as style

_PANELS_ACROSS = 3
_DASHES = ("-", "--", "-.", ":")


def gap_distribution(study: Study, size: tuple[int, int] | None = None, *, ax: Axes | None = None) -> Figure:
    """Draw each method's share of draws whose gap is at most x, with a panel for each size, or for `size` alone.

    A curve starts at the gap that counts as a hit, and stays short of 100% by the share of the method's failures.

    Args:
        study: What `beamcast.study` returned.
        size: One of its pairs (antennas, users).
        ax: Axes to draw on, in the place of a new figure.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> import beamcast
        >>> found = beamcast.study([(2, 4), (2, 8)], ["sla"], draws=5, workers=0)
        >>> beamcast.plots.gap_distribution(found).savefig("gaps.pdf")
    """
    sizes: dict[tuple[int, int], list[Row]] = defaultdict(list)
    for row in _usable(study):
        if size is None or (row.antennas, row.users) == tuple(size):
            sizes[row.antennas, row.users].append(row)
    if not sizes:
        raise InputError(f"the study has no draws of size {size}")
    if ax is not None and len(sizes) > 1:
        raise InputError("one pair of axes holds one size: choose it with size=(antennas, users)")
    panels = [style.axes(ax, height=2.7)] if len(sizes) == 1 else _panels(len(sizes))
    methods = _methods(study)
    widest = max([10 * HIT_GAP, *(row.gap or 0 for rows in sizes.values() for row in rows)])
    for panel, rows in zip(panels, sizes.values(), strict=True):
        curves = _distributions(panel, rows, methods, 1.3 * widest)
        figure = style.finish(panel, "Gap to the optimum (%)", "Draws within that gap (%)")
    if len(panels) == 1:
        style.legend(panels[0], curves)
    else:
        style.legend(figure, curves, columns=6)
    return figure


def scaling(
    study: Study,
    of: Literal["seconds", "iterations"] | None = None,
    *,
    antennas: int | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw mean time and mean iterations against the number of users, with 95% confidence intervals.

    `of` chooses one of the two. Each method has a curve for each number of antennas, or for `antennas` alone.

    Args:
        study: What `beamcast.study` returned.
        of: "seconds" or "iterations". By default, both.
        antennas: One of its numbers of antennas.
        ax: Axes to draw on, in the place of a new figure.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> import beamcast
        >>> found = beamcast.study([(2, 4), (2, 8)], ["sla"], draws=5, workers=0)
        >>> beamcast.plots.scaling(found).savefig("scaling.pdf")
    """
    if of not in (None, "seconds", "iterations") or (of is None and ax is not None):
        raise InputError('choose what to draw with of="seconds" or of="iterations"')
    if _usable(study)[0].swept:
        raise InputError("the scaling is drawn for a study without a sweep")
    summaries = [summary for summary in study.summary() if antennas in (None, summary.antennas)]
    if not summaries:
        raise InputError(f"the study has no draws with {antennas} antennas")
    if of is not None:
        ax = style.axes(ax, height=2.7)
        style.legend(ax, _means(ax, summaries, _methods(study), of))
        return style.finish(ax, "Users", f"Mean {'time (s)' if of == 'seconds' else of}")
    left, right = _panels(2)
    curves = _means(left, summaries, _methods(study), "seconds")
    _means(right, summaries, _methods(study), "iterations")
    style.finish(left, "Users", "Mean time (s)")
    figure = style.finish(right, "Users", "Mean iterations")
    style.legend(figure, curves, columns=6)
    return figure


def sweep(study: Study, size: tuple[int, int] | None = None, *, ax: Axes | None = None) -> Figure:
    """Draw the mean objective of each method and of the optimum against the argument that a study sweeps.

    Powers and SNRs are in dB, taken of the means. An infinite setting stands one step after the others.

    Args:
        study: What `beamcast.study` returned.
        size: One of its pairs (antennas, users).
        ax: Axes to draw on, in the place of a new figure.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> import beamcast
        >>> found = beamcast.study([(2, 4)], ["local"], draws=5, workers=0, sweep={"snr": [1, 10]})
        >>> beamcast.plots.sweep(found).savefig("sweep.pdf")
    """
    if not (first := _usable(study)[0]).swept:
        raise InputError("the study sweeps nothing: give it a sweep")
    sizes = list(dict.fromkeys((row.antennas, row.users) for row in _usable(study)))
    if (size is None and len(sizes) > 1) or (size is not None and tuple(size) not in sizes):
        raise InputError(f"choose one of the study's sizes, as in size={sizes[0]}")
    summaries = [each for each in study.summary() if (each.antennas, each.users) == tuple(size or sizes[0])]
    is_power = first.swept not in OPTIONS or OPTIONS[first.swept].kind == Kind.POWERS
    settings = sorted({each.setting or 0.0 for each in summaries})
    ax, x = style.axes(ax, height=2.7), _places(np.array(settings), is_power)
    means = {name: {s.setting: s.value for s in summaries if s.method == name} for name in _methods(study)}
    curves = {}
    for index, (name, own) in enumerate([*means.items(), ("optimum", {s.setting: s.optimum for s in summaries})]):
        y = np.array([(own.get(setting) or [np.nan])[0] for setting in settings])
        with np.errstate(divide="ignore"):
            y = y if first.objective == "admit" else 10 * np.log10(y)
        look: dict[str, Any] = style.series(index) if index < len(means) else {"color": "black", "linestyle": ":"}
        (curves[name],) = ax.plot(x, y, **look)
    if len(x) <= 10:
        ax.set_xticks(
            x,
            [
                "∞" if at == math.inf else "-∞" if is_power and not at else f"{place:.3g}"
                for at, place in zip(settings, x, strict=True)
            ],
        )
    style.legend(ax, curves)
    unit = "" if first.objective == "admit" else " (dB)"
    return style.finish(ax, first.swept + " (dB)" * is_power, f"Mean {VALUE_NAMES[first.objective]}{unit}")


def _places(settings: Reals, in_decibels: bool) -> Reals:
    with np.errstate(divide="ignore"):
        x = 10 * np.log10(settings) if in_decibels else settings
    finite = x[np.isfinite(x)] if np.isfinite(x).any() else np.zeros(1)
    step = np.ptp(finite) / max(len(finite) - 1, 1) or 1.0
    return np.asarray(np.clip(x, finite.min() - step, finite.max() + step))


def _distributions(ax: Axes, rows: list[Row], methods: list[str], end: float) -> dict[str, Any]:
    curves = {}
    for index, method in enumerate(methods):
        own = [row for row in rows if row.method == method]
        gaps = np.sort([row.gap for row in own if row.gap is not None])
        marks = np.geomspace(HIT_GAP, end, 6 * len(methods) + 1)[index :: len(methods)]  # Staggered, for equal curves.
        x = np.unique([HIT_GAP, *gaps[gaps > HIT_GAP], *marks, end])
        share = 100 * np.searchsorted(gaps, x, side="right") / max(len(own), 1)
        marked = list(np.searchsorted(x, marks))
        (curves[method],) = ax.plot(100 * x, share, drawstyle="steps-post", markevery=marked, **style.series(index))
    ax.set(xscale="log", xlim=(100 * HIT_GAP / 1.15, 100 * end * 1.15), ylim=(-3, 103))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(NullLocator())
    unproved = len({row.key for row in rows if not row.proved})
    label = f"N = {rows[0].antennas}, M = {rows[0].users}" + (f"\nUnproved optima: {unproved}" if unproved else "")
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    ax.text(0.98, 0.04, label, transform=ax.transAxes, ha="right", fontsize=style.FONT_SIZE - 1, bbox=backing)
    return curves


def _means(ax: Axes, summaries: list[Summary], methods: list[str], of: str) -> dict[str, Any]:
    counts = sorted({summary.antennas for summary in summaries})
    curves = {}
    for index, method in enumerate(methods):
        for dash, antennas in enumerate(counts):
            own = [s for s in summaries if (s.method, s.antennas) == (method, antennas) and getattr(s, of).value > 0]
            if own:
                users, value, low, high = np.array(sorted((s.users, *getattr(s, of)) for s in own)).T
                look: dict[str, Any] = style.series(index) | {"linestyle": _DASHES[dash % len(_DASHES)]}
                name = method if len(counts) == 1 else f"{method}, N = {antennas}"
                (curves[name],) = ax.plot(users, value, **look)
                ax.vlines(users, np.maximum(low, value / 10), high, color=look["color"], linewidth=0.7)
    if curves:
        style.log_y(ax)
    if len(ticks := sorted({summary.users for summary in summaries})) <= 10:
        ax.set_xticks(ticks)
    else:
        style.whole_ticks(ax.xaxis)
    return curves


def _panels(count: int) -> list[Axes]:
    across = 2 if count in (2, 4) else _PANELS_ACROSS
    down = math.ceil(count / across)
    figure = style.new_figure(style.PAGE, 0.4 + 2.1 * down)
    return [figure.add_subplot(down, across, place + 1) for place in range(count)]


def _methods(study: Study) -> list[str]:
    return list(dict.fromkeys(row.method for row in study.rows))


def _usable(study: Study) -> list[Row]:
    if not isinstance(study, Study):
        raise InputError(f"expected what beamcast.study returns, not {type(study).__name__}")
    if rows := [row for row in study.rows if row.status != UNUSABLE]:
        return rows
    raise InputError("the study has no usable draws to show")
