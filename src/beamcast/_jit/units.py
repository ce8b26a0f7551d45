"""Compiling, caching and loading. The shared kernels of one module are a unit, which is built once for all callers."""

import contextlib
import functools
import logging
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import TYPE_CHECKING, Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .._errors import InputError
from .digest import Digest
from .fields import StructType
from .memory import Struct
from .pipeline import NUMBA_OPTIONS, load_cached
from .pointers import WORD

if TYPE_CHECKING:
    from .calls import Shared

UNITS: dict[str, "Unit"] = {}
"""The units of the modules that have been imported, by their names."""
_NOTICE = "Compiling kernels that this machine has not needed before. `beamcast compile` does them all ahead of use."
_STAMP = Path(__file__).parents[1] / "py.typed"  # Numba drops a cache if this file changes, which it never does
_loading = threading.Lock()


class Unit:
    def __init__(self, name: str) -> None:
        self.name, self.kernels = name, list["Shared"]()
        self.dispatcher: Any = None  # which owns the machine code
        self.call: Callable[[int, int], int] | None = None
        """Calls the kernel at an address with the struct at another. It is set once all callees are loaded too."""

    def load(self) -> Callable[[int, int], int]:
        load_units([self.name])
        assert self.call
        return self.call


def load_units(modules: Iterable[str], announces: bool = True) -> None:
    """Fetch the machine code of these modules and of all that they call from the cache, or else compile it."""
    if not (waiting := [UNITS[name] for name in modules if UNITS[name].call is None]):
        return
    if numba.config.DISABLE_JIT:
        raise InputError("beamcast's kernels only run compiled, so unset NUMBA_DISABLE_JIT or set it to 0")
    with _loading:
        gates, notices = dict[Unit, Any](), [_NOTICE] * announces
        while waiting:
            if (unit := waiting.pop()).call is None and unit not in gates:
                digest = Digest(unit.kernels)
                gates[unit] = _build(unit, digest.text(), notices)
                waiting += digest.callees
                for index, each in enumerate(unit.kernels):
                    each.slot.value = gates[unit](-1 - index, 0)
        for unit, gate in gates.items():
            unit.call = gate


def is_cached() -> bool:
    """Say whether later processes will find what has been compiled."""
    return all(unit.dispatcher.stats.cache_path for unit in UNITS.values() if unit.dispatcher)


def install(modules: tuple[str, ...], state: Struct) -> None:
    """Put these modules' overrides in the place of a struct's hooks. A later module's take precedence."""
    overrides = _overrides(modules, type(state).__name__)
    vars(state)["_replaced"] = {name: getattr(state, name) for name, _ in overrides}
    for name, address in overrides:
        setattr(state, name, address)


def keep_replaced(state: Struct, keeper: Struct) -> None:
    """Copy the addresses that the last `install` took from a struct to the keeper's fields of the same names."""
    for name, address in vars(state)["_replaced"].items():
        if name in vars(type(keeper)):
            setattr(keeper, name, address)


@functools.cache
def _overrides(modules: tuple[str, ...], struct: str) -> list[tuple[str, int]]:
    load_units(modules)
    found = [(each.replaced, each.slot.value) for name in modules for each in UNITS[name].kernels]
    return [(hook.__name__, address) for hook, address in found if hook and hook.struct == struct]


def call_at(context: Any, builder: Any, callee: Any, sig: Any, args: Any) -> Any:
    """Emit a call of a function or an address, and pass on any exception that it raises."""
    convention = context.call_conv
    if callee.type == WORD:
        callee = builder.inttoptr(callee, convention.get_function_type(sig.return_type, sig.args).as_pointer())
    status, result = convention.call_function(builder, callee, sig.return_type, sig.args, args)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def _gate(which: int, state: int) -> int:
    """Python's way into a unit: -1 - i asks for its i-th kernel's address, and an address has that kernel called."""
    return dispatch(which, state)  # type: ignore[name-defined]  # noqa: F821 (each unit supplies its own)


def _build(unit: Unit, digest: str, notices: list[str]) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        result, state = cgutils.alloca_once(builder, WORD), builder.inttoptr(args[1], WORD.as_pointer())
        for index, each in enumerate(unit.kernels):
            with builder.if_then(builder.icmp_signed("==", args[0], WORD(-1 - index))):
                builder.store(builder.ptrtoint(each.linked(context, builder), WORD), result)
        with builder.if_then(builder.icmp_signed(">", args[0], WORD(0))):
            builder.store(call_at(context, builder, args[0], types.int64(StructType("")), [state]), result)
        return builder.load(result)

    signature = types.int64(types.int64, types.int64)
    names = {"dispatch": intrinsic(lambda _, which, state: (signature, lower)), "__name__": __name__}
    gate = FunctionType(_gate.__code__.replace(co_filename=str(_STAMP), co_firstlineno=1), names)
    # Numba numbers the builds in one cache file without a lock, so each build gets a file name of its own.
    gate.__qualname__ = f"{unit.name.rpartition('.')[2]}_{digest}"
    dispatcher = numba.njit(nogil=True, **NUMBA_OPTIONS)(gate)
    with contextlib.suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        dispatcher.enable_caching()
    if not load_cached(dispatcher, signature):
        if notices:
            logging.getLogger("beamcast").warning(notices.pop())
        for each in unit.kernels:
            each.kernel.compile(each.signature)
        with contextlib.suppress(OSError):  # a full disk, which costs only the cache
            dispatcher.compile(signature)
    unit.dispatcher = dispatcher
    return dispatcher.overloads[signature.args].entry_point


def names_of(*modules: ModuleType) -> tuple[str, ...]:
    """Return the names of modules' units, which unlike the modules can be sent to another process."""
    return tuple(module.__name__ for module in modules)
