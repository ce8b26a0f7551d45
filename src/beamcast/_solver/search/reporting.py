"""Telling the caller how a search is going."""

import logging
from collections.abc import Callable

from ..._result import Progress
from ..._support.wording import rough_time
from .run import Clock, Run, Settings

_LONG_WAIT = 600.0  # seconds
_SETTLING_TIME = 3.0  # early forecasts jump about


class Reporter:
    """Calls `progress`, and warns once if a search with no time limit or node limit expects a long wait."""

    def __init__(self, settings: Settings, bracket: Callable[[float, float], tuple[float, float]]) -> None:
        self._progress, self._bracket = settings.progress, bracket
        self._may_warn = settings.time_limit is None and settings.node_limit is None

    def __call__(self, run: Run) -> None:
        lower, upper = self._bracket(min(run.lower, run.best[0]), run.best[0])
        self.tell(Progress(lower, upper, run.nodes, run.seconds, run.seconds_left), run)

    def tell(self, state: Progress, clock: Clock) -> None:
        if self._progress:
            self._progress(state)
        left = state.seconds_left or 0.0
        if self._may_warn and left > _LONG_WAIT and clock.seconds - clock.earlier_seconds > _SETTLING_TIME:
            self._may_warn = False
            logging.getLogger("beamcast").warning(
                "A proof is expected to take %s. The optimum is between %.5g and %.5g, a gap of %.2g. To end sooner, "
                'set time_limit, node_limit or a gap that wide, or use method="local". Ctrl-C keeps the best answer.',
                *(rough_time(left), state.lower, state.upper, state.gap),
            )
