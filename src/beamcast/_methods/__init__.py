"""The table of methods. Each is a function that takes a `Run`, keeps it up to date, and returns why it stopped."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._errors import InputError
from .._jit.compiler import Entry
from .._result import Status
from .._solver.search.run import Run
from . import acr_bb, am, branch_and_bound, lli, local, mu, mu_sla, phases, qr_dl, sdr, sla


class Method(NamedTuple):
    solve: Callable[[Run], Status]
    entries: tuple[Entry, ...]  # the kernels that it calls, which are loaded with the clock stopped
    variants: tuple[str, ...] = ()  # that it solves, beside the plain problem
    is_compiled: bool = False  # throughout, so that a small problem never wakes BLAS's threads


_HARDWARE = ("antenna_power", "protect", "phase_only")
_EVERY_VARIANT = ("serve", "admit", *_HARDWARE)
METHODS = {
    "global": Method(branch_and_bound.solve, branch_and_bound.ENTRIES, _EVERY_VARIANT, is_compiled=True),
    "acr-bb": Method(acr_bb.solve, acr_bb.ENTRIES, is_compiled=True),
    "sdr": Method(sdr.solve, sdr.ENTRIES, _HARDWARE),
    "sla": Method(sla.solve, sla.ENTRIES),
    "mu": Method(mu.solve, ()),
    "mu-sla": Method(mu_sla.solve, sla.ENTRIES),
    "am": Method(am.solve, am.ENTRIES),
    "lli": Method(lli.solve, ()),
    "qr-dl": Method(qr_dl.solve, ()),
    "local": Method(local.solve, local.ENTRIES, _EVERY_VARIANT, is_compiled=True),
}
_FOR_PHASES = {
    "global": Method(phases.solve_globally, branch_and_bound.ENTRIES),
    "sdr": Method(phases.randomise, ()),
    "local": Method(phases.solve_locally, local.ENTRIES),
}


def methods_for(variant: str | None) -> list[str]:
    return [name for name, method in METHODS.items() if variant is None or variant in method.variants]


def method_named(name: Any, variant: str | None = None) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {name!r}")
    if variant and variant not in METHODS[name].variants:
        raise InputError(f"{variant} needs the method {' or '.join(methods_for(variant))}, not {name}")
    return (_FOR_PHASES if variant == "phase_only" else METHODS)[name]
