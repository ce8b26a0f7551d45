"""Controls when Ctrl-C and SIGTERM take effect.

Nothing is done outside the main thread, which alone gets signals. Nor is the handler of a program that embeds Python
replaced, since Python could not put it back.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext


def sigterm_as_interrupt() -> AbstractContextManager[None]:
    """Have SIGTERM, which batch systems send when time is up, act as Ctrl-C, unless the program has its own handler.

    Only the first counts: `timeout` sends two at once, and the second would break into the saving of the answer.
    """

    def interrupt(number: int, frame: object) -> None:
        signal.signal(signal.SIGTERM, lambda number, frame: None)
        raise KeyboardInterrupt

    return _handling(signal.SIGTERM, interrupt) if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL else nullcontext()


@contextmanager
def holding_interrupts() -> Iterator[None]:
    """Let the block finish: Ctrl-C and SIGTERM take effect after it."""
    held: list[int] = []

    def hold(number: int, frame: object) -> None:
        held.append(number)

    with _handling(signal.SIGINT, hold), _handling(signal.SIGTERM, hold):
        yield
    for number in held:
        signal.raise_signal(number)


@contextmanager
def _handling(number: int, handler: Callable[[int, object], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(number) is None:
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)
