"""The decorators that kernels are written with.

Kernels are built without Numba's runtime, so one that tried to allocate would not compile. Their only fast-math
flag is `contract` (fused multiply-add), which keeps NaN, infinity and the standard rounding-error bounds intact.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from .calls import Beneath, Hook, Shared
from .pipeline import inner_kernel

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

SLICE_WORK = 4_000_000
"""A kernel returns to Python after about this many nanoseconds, for the time limit and Ctrl-C."""


def kernel(function: Kernel) -> Kernel:
    """Make a compiled function, of which each module that calls it gets its own copy."""
    return cast(Kernel, inner_kernel(function, is_inlined=False))


def inline(function: Kernel) -> Kernel:
    """Make a kernel that is always expanded into its callers."""
    return cast(Kernel, inner_kernel(function, is_inlined=True))


def shared(function: Kernel) -> Kernel:
    """Make a kernel that is compiled once, with its module, and called by address.

    Python can call one that takes a struct and returns an integer, and releases the GIL while it runs.
    """
    return cast(Kernel, Shared(function))


def hook(function: Kernel) -> Kernel:
    """Make a kernel that a block may replace. Its first argument is a struct with an integer field of its name."""
    return cast(Kernel, Hook(function))


def overrides(replaced: Kernel) -> Callable[[Kernel], Kernel]:
    """Make a shared kernel that takes a hook's place, in the structs that `units.install` is called on."""
    return lambda function: cast(Kernel, Shared(function, cast(Hook, replaced)))


def beneath(replaced: object) -> Callable[..., Any]:
    """Let an override call what it has replaced, at the address that `units.keep_replaced` gave its block."""
    return Beneath(cast(Hook, replaced))
