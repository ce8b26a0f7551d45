"""The price of serving more users."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._errors import InputError
from .._model.options import Objective
from . import _style as style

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
    """The least power that serves K users, for each K in `serve`: by default, up to 40 from one user to all.

    `options` go to `solve`, with a gap of 1e-2 and a second for each point unless they say otherwise. Where a point
    is not proved, a band reaches down to its lower bound.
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
