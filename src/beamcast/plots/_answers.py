"""Draws answers: how the search closed in, what each user gets, where the beam points, and the price of more users."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError
from .._model.channels import steering
from .._model.options import Objective
from .._result import AdmitResult, Answer, Result
from .._support.arrays import Reals
from .._tensors import CONVERSION_ERRORS, to_numpy
from . import _style as style

_ROUNDING = 1e-12  # a gap below this is drawn here, since a logarithmic axis has no place for zero
_DEPTH_DB = 40
_COLOURS = style.BLUE, style.ORANGE, style.GREEN, style.PINK, style.SKY, style.RED


def overview(result: Answer, target: ArrayLike | None = None) -> Figure:
    """Draw `bounds`, `gap` and `snrs` side by side, two columns wide.

    Args:
        result: What a solver returned.
        target: The linear targets: one number, or shape (users,).

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> import beamcast
        >>> result = beamcast.solve(beamcast.rayleigh(4, 16), history=True)
        >>> beamcast.plots.overview(result).savefig("overview.pdf")
    """
    figure = style.new_figure(style.PAGE, 2.4)
    left, middle, right = (figure.add_subplot(1, 3, place) for place in (1, 2, 3))
    bounds(result, ax=left)
    gap(result, ax=middle)
    snrs(result, target, ax=right)
    return figure


def bounds(result: Answer, *, ax: Axes | None = None) -> Figure:
    """Draw the bounds on the optimum against iterations. Without `history=True`, only the last pair is there.

    Args:
        result: What a solver returned.
        ax: Axes to draw on, in the place of a new figure.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> import beamcast
        >>> result = beamcast.solve(beamcast.rayleigh(4, 16), history=True)
        >>> beamcast.plots.bounds(result).savefig("bounds.pdf")
    """
    iteration, lower, upper = _bracket(result)
    ax = style.axes(ax)
    max_min = not isinstance(result, Result)
    found, bound = (lower, upper) if max_min else (upper, lower)
    _steps(ax, iteration, found, color=style.RED, marker="v", label="Best found")
    bound_name = "Upper bound" if max_min else "Lower bound"
    _steps(ax, iteration, bound, color=style.BLUE, marker="^", linestyle="--", label=bound_name)
    if lower[-1] > 0 and np.isfinite(upper[-1]):  # The first bounds can be so far out that they would flatten the rest.
        ax.set_ylim(max(lower[0], lower[-1] / 4) / 1.05, min(upper[0], upper[-1] * 4) * 1.05)
    if isinstance(result, AdmitResult):
        style.whole_ticks(ax.yaxis)
    else:
        style.log_y(ax)
    style.legend(ax)
    name = "Users served" if isinstance(result, AdmitResult) else "Least SNR" if max_min else "Transmit power"
    return style.finish(ax, "Iterations", name)


def gap(result: Answer, *, ax: Axes | None = None) -> Figure:
    """Draw the proved gap, (upper - lower) / lower, against iterations.

    Args:
        result: What a solver returned.
        ax: Axes to draw on, in the place of a new figure.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> import beamcast
        >>> result = beamcast.solve(beamcast.rayleigh(4, 16), history=True)
        >>> beamcast.plots.gap(result).savefig("gap.pdf")
    """
    iteration, lower, upper = _bracket(result)
    ax = style.axes(ax)
    with np.errstate(all="ignore"):
        gaps = np.where(upper > lower, np.maximum((upper - lower) / lower, _ROUNDING), _ROUNDING)
    last = f"{gaps[-1]:.2g}" if gaps[-1] > _ROUNDING else f"below {_ROUNDING:g}"
    _steps(ax, iteration, gaps, color=style.GREEN, marker="o", label=f"Final gap {last}")
    shown = gaps[np.isfinite(gaps)]
    if shown.size and shown.max() < 100 * shown.min():
        ax.set_ylim(shown.min() / 10, shown.max() * 10)
    style.log_y(ax)
    style.legend(ax)
    return style.finish(ax, "Iterations", "Relative gap")


def snrs(result: Answer, target: ArrayLike | None = None, *, ax: Axes | None = None) -> Figure:
    """Draw each user's SNR in dB above its target: the linear `snr` given to `solve`, one number or one a user.

    Without a target, the line is drawn at the least SNR, which is what `max_min` maximises. Users who are not served
    get a cross.

    Args:
        result: What a solver returned.
        target: The linear targets: one number, or shape (users,).
        ax: Axes to draw on, in the place of a new figure.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> import beamcast
        >>> result = beamcast.solve(beamcast.rayleigh(4, 16), snr=10)
        >>> beamcast.plots.snrs(result, 10).savefig("snrs.pdf")
    """
    _check_answer(result)
    users = np.arange(len(result.snr))
    served, others = result.served, np.delete(users, result.served)
    least = result.snr[served].min() if len(served) else 1.0
    floor = _decibels(np.full(len(users), least) if target is None else _targets(target, len(users)))
    achieved = _decibels(result.snr)
    achieved[others] = np.maximum(achieved[others], floor.min() - _DEPTH_DB)
    ax = style.axes(ax)
    few = len(users) <= 80
    if few:
        ax.vlines(served, floor[served], achieved[served], color=style.SKY, linewidth=0.8)
    for some, look in _by_group(result.groups, len(users), "Achieved", style.BLUE):
        some = np.intersect1d(some, served)
        ax.plot(some, achieved[some], "o", markersize=3 if few else 1.2, zorder=3, **look)
    if len(others):
        size = 4 if few else 2
        ax.plot(others, achieved[others], "x", color=style.GREY, markersize=size, label="Not served", zorder=3)
    name = "Least SNR" if target is None else "Target"
    half = max(0.5, len(users) / 200)
    ax.hlines(floor, users - half, users + half, color=style.RED, linewidth=1, label=name)
    if np.ptp([*achieved, floor.min()]) < 1:
        ax.set_ylim(floor.min() - 1, achieved.max() + 1)
    style.whole_ticks(ax.xaxis)
    style.legend(ax)
    return style.finish(ax, "User", "SNR (dB)" if result.groups is None else "SINR (dB)")


def _by_group(
    groups: NDArray[np.intp] | None, users: int, label: str, color: str
) -> list[tuple[NDArray[np.intp], dict[str, Any]]]:
    """Return each group's users, with its colour and name. Only the first few groups have one in the legend."""
    if groups is None:
        return [(np.arange(users), {"color": color, "label": label})]
    looks = (
        {"color": _COLOURS[g % len(_COLOURS)], "label": f"{'_' * (g >= len(_COLOURS))}Group {g}"}
        for g in range(groups.max() + 1)
    )
    return [(np.flatnonzero(groups == group), look) for group, look in enumerate(looks)]


def beam_pattern(
    w: Answer | ArrayLike, H: ArrayLike | None = None, *, spacing: float = 0.5, ax: Axes | None = None
) -> Figure:
    """Draw the gain of a uniform linear array over one antenna of the same power, against the angle from broadside.

    A user at angle t has the row exp(-2 pi i spacing n sin t), with `spacing` in wavelengths. Given `H`, the picture
    marks the direction that fits each user's row best. The gains of a result's several beams add up, but each
    group's beam has a curve of its own.

    Args:
        w: A result, or weights of shape (antennas,).
        H: The users' channels, of shape (users, antennas).
        spacing: The distance between antennas, in wavelengths.
        ax: Axes to draw on, in the place of a new figure.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> import beamcast
        >>> beamcast.plots.beam_pattern([1, 1, 1, 1]).savefig("beam.pdf")
    """
    weights = _numbers(w.w if isinstance(w, Answer) else w, "w")
    is_beams = isinstance(w, Answer) and weights.ndim == 2
    if not (weights.ndim == 1 or is_beams) or not weights.any():
        raise InputError("w must be a result, or a vector with one weight an antenna that is not all zero")
    if not 0 < spacing < math.inf:
        raise InputError(f"spacing must be a positive number of wavelengths, not {spacing!r}")
    weights = weights / abs(weights).max()
    angles = np.linspace(-90, 90, max(1801, 16 * len(weights) + 1))
    rows = steering(len(weights), angles, spacing)
    groups, powers = (
        w.groups if isinstance(w, Answer) else None,
        abs(rows @ weights.reshape(len(weights), -1) / np.linalg.norm(weights)) ** 2,
    )
    gains = _decibels(powers.sum(axis=1, keepdims=True) if groups is None else powers).T
    directions = np.zeros(0, np.intp) if H is None else _best_fits(_numbers(H, "H"), rows)
    if H is not None and groups is not None and len(directions) != len(groups):
        raise InputError(f"H must have the result's {len(groups)} users, not {len(directions)}")
    ax = style.axes(ax)
    for gain, (users, look) in zip(gains, _by_group(groups, len(directions), "Beam pattern", style.BLUE), strict=True):
        ax.plot(angles, gain, linewidth=1.1, **look)
        if H is not None:
            marks: dict[str, Any] = (
                {"color": style.RED, "label": "Users"} if groups is None else {"color": look["color"]}
            )
            ax.plot(angles[directions[users]], gain[directions[users]], "o", markersize=3.5, **marks)
    if H is not None or groups is not None:
        style.legend(ax)
    ax.set(xlim=(-90, 90), xticks=range(-90, 91, 30), ylim=(gains.max() - _DEPTH_DB, gains.max() + 3))
    return style.finish(ax, "Angle from broadside (degrees)", "Array gain (dB)")


def _best_fits(channels: NDArray[np.complex128], rows: NDArray[np.complex128]) -> NDArray[np.intp]:
    if channels.ndim != 2 or channels.shape[1] != rows.shape[1]:
        raise InputError(f"H must have shape (users, {rows.shape[1]}) to fit w, not {channels.shape}")
    return abs(channels @ rows.conj().T).argmax(axis=1)


def _bracket(result: Answer) -> tuple[NDArray[np.int64], Reals, Reals]:
    _check_answer(result)
    if result.history is not None and len(result.history.iteration):
        return result.history.iteration, result.history.lower, result.history.upper
    if isinstance(result, Result):
        lower, upper = result.lower_bound, result.power
    else:
        lower, upper = len(result.served) if isinstance(result, AdmitResult) else result.min_snr, result.upper_bound
    return np.array([result.iterations]), np.array([lower], float), np.array([upper], float)


def _steps(ax: Axes, iteration: NDArray[np.int64], values: Reals, **look: str) -> None:
    """Draw a staircase with a marker on its last entry, which may be its only one."""
    values = np.where(np.isfinite(values) & (values > 0), values, np.nan)
    (line,) = ax.plot(iteration, values, drawstyle="steps-post", linewidth=1.1, markersize=4, markevery=[-1])
    line.update(look)
    if iteration[0] == iteration[-1]:
        ax.set_xlim(iteration[0] - 0.9, iteration[0] + 0.9)
    style.whole_ticks(ax.xaxis)


def _check_answer(result: object) -> None:
    if not isinstance(result, Answer):
        raise InputError(f"expected a solver's result, not {type(result).__name__}")


def _targets(target: ArrayLike, users: int) -> Reals:
    values = _numbers(target, "target").ravel()
    if values.size not in (1, users) or values.imag.any() or (values.real <= 0).any():
        raise InputError(f"target must be one positive linear SNR, or one for each of the {users} users")
    return np.broadcast_to(values.real, users)


def _numbers(values: ArrayLike, name: str) -> NDArray[np.complex128]:
    try:
        array = to_numpy(values).astype(np.complex128)
    except CONVERSION_ERRORS as error:
        raise InputError(f"{name} must be an array of numbers") from error
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity")
    return array


def _decibels(power: Reals) -> Reals:
    return 10 * np.log10(np.maximum(power, np.finfo(float).tiny))


_MOST_POINTS = 40
_OPTIONS: dict[str, Any] = {"gap": 1e-2, "time_limit": 1.0}


def power_against_users(
    H: ArrayLike,
    snr: ArrayLike = 1.0,
    noise: ArrayLike = 1.0,
    serve: Iterable[int] | None = None,
    *,
    ax: Axes | None = None,
    **options: Any,
) -> Figure:
    """Draw the least power that serves K users, for each K in `serve`: by default, up to 40 from one user to all.

    `options` go to `solve`, with a gap of 1e-2 and a second for each point unless they say otherwise. Where a point
    is not proved, a band reaches down to its lower bound.

    Args:
        H: The channels, of shape (users, antennas).
        snr: The linear targets: one number, or shape (users,).
        noise: The linear noise powers, in the same way.
        serve: The numbers of users.
        ax: Axes to draw on, in the place of a new figure.
        **options: Further arguments of `solve`.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> import beamcast
        >>> beamcast.plots.power_against_users(beamcast.rayleigh(2, 6)).savefig("served.pdf")
    """
    from .._frontends.api import solve
    from .._model.model import new_model

    if serve is None:
        reachable = len(np.flatnonzero(new_model(H, snr, noise, Objective.MOST_USERS).norms))
        serve = np.unique(np.linspace(1, max(reachable, 1), _MOST_POINTS).round()).tolist()
    if not isinstance(serve, Iterable) or not (counts := list(serve)):
        raise InputError(f"serve must list numbers of users, as range(1, 9) does, not {serve!r}")
    results = sorted((solve(H, snr, noise, serve=K, **_OPTIONS | options) for K in counts), key=lambda r: len(r.served))
    served = [len(result.served) for result in results]
    # What serves more users serves fewer, and what bounds fewer bounds more.
    found = 10 * np.log10(np.minimum.accumulate([result.power for result in results[::-1]])[::-1])
    bound = 10 * np.log10(np.maximum.accumulate([result.lower_bound for result in results]))
    ax = style.axes(ax)
    is_proved = all(result.status == "optimal" for result in results)
    ax.plot(served, found, label="Least power" if is_proved else "Best found", **style.series(0))
    if not is_proved:
        ax.fill_between(served, bound, found, color=style.SKY, alpha=0.35, linewidth=0, label="Holds the optimum")
    style.whole_ticks(ax.xaxis)
    style.legend(ax)
    return style.finish(ax, "Users served", "Transmit power (dB)")
