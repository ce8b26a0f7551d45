"""Waits for calls into LAPACK that may take seconds, and cannot be stopped."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

Value = TypeVar("Value")
_BRIEF = 2**24  # products, about a twentieth of a second
_POLL_SECONDS = 0.05


def unless_stopped(call: Callable[[], Value], products: float, must_stop: Callable[[], bool]) -> Value | None:
    """Return a side-effect-free call's result, or None if time runs out. After that or Ctrl-C, the call ends alone."""
    if products < _BRIEF:
        return call()
    if must_stop():
        return None
    pool = ThreadPoolExecutor(1, thread_name_prefix="beamcast")
    outcome = pool.submit(call)
    pool.shutdown(wait=False)
    while not wait([outcome], _POLL_SECONDS).done:
        if must_stop():
            return None
    return outcome.result()


def interruptibly(call: Callable[[], Value], products: float) -> Value:
    """Return the result of a call that changes nothing, for which only Ctrl-C ends the wait."""
    value = unless_stopped(call, products, lambda: False)
    assert value is not None
    return value
