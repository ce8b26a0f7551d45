"""Stopping a kernel in the middle of a step, for problems so large that one step outlasts a time limit or Ctrl-C."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .._support.signals import holding_interrupts
from .memory import Ints
from .pointers import element

WORKING, PROVING = range(2)
"""The two flags of a watch. The second stops even the proof of what has been reached, and so is raised later."""
_POLL_SECONDS = 0.02


class Halted(Exception):
    """A kernel found its flag raised. Its bound and its best point still hold, but its step is lost."""


def _lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    flag = builder.load_atomic(element(context, builder, args[0], context.get_constant(types.int64, 0)), "monotonic", 8)
    with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, flag)):
        context.call_conv.return_user_exc(builder, Halted, ())
    return context.get_dummy_value()


halt_if: Any = intrinsic(lambda _, flag: (types.none(flag), _lower))
"""`halt_if(flag)` raises `Halted` in a kernel if `flag[0]` is not zero."""


def watched(call: Callable[[], int], flags: Ints, raised: Callable[[], int]) -> int:
    """Make the call on another thread, while this one hears Ctrl-C and raises as many flags as `raised` says."""
    outcome = Future[int]()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as fault:
            outcome.set_exception(fault)

    flags[: raised()] = 1
    thread = threading.Thread(target=work, name="beamcast", daemon=True)
    try:
        with holding_interrupts():  # a thread that is still starting cannot be joined
            thread.start()
        while not wait([outcome], _POLL_SECONDS).done:
            flags[: raised()] = 1
    except BaseException:
        flags[:] = 1
        if thread.is_alive():
            thread.join()
        raise
    return outcome.result()
