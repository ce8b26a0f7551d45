"""How kernels are compiled, cached and called.

Kernels are built without Numba's runtime, so one that tried to allocate would not compile. Their only fast-math
flag is `contract` (fused multiply-add), which keeps NaN, infinity and the standard rounding-error bounds intact.
"""

import contextlib
import functools
import hashlib
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from .._errors import InputError
from .fields import StructType
from .memory import Struct
from .pipeline import LinkOnlyCompiler, ignore_literals, load_cached
from .pointers import CHECKED

Function = TypeVar("Function", bound=Callable[..., Any])

SLICE_WORK = 4_000_000
"""Entries return to Python after about this many nanoseconds, for limits and Ctrl-C."""

_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
_INNER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler}
_KERNEL_FOLDERS = ("_kernel", "_relaxations", "_heuristics", "_branching", "_dive", "_problems", "_methods")
_loading = threading.Lock()


def kernel(function: Function) -> Function:
    """A compiled function that only other kernels call."""
    return cast(Function, ignore_literals(numba.njit(forceinline=False, **_INNER_OPTIONS)(function)))


def inline(function: Function) -> Function:
    """A kernel that is always expanded into its callers."""
    return cast(Function, ignore_literals(numba.njit(forceinline=True, **_INNER_OPTIONS)(function)))


class Entry:
    """A kernel that Python calls, without the GIL. It takes one `Struct` and returns an integer."""

    def __init__(self, function: Callable[[Any], int]) -> None:
        self.function = function
        self._compiled: dict[ModuleType | None, Callable[[Struct], int]] = {}
        self._overloads: dict[ModuleType | None, Any] = {}

    def __call__(self, state: Struct) -> int:
        return (self._compiled.get(state.problem) or self.load(state.problem))(state)

    def load(self, problem: Any) -> Callable[[Struct], int]:
        """Fetch the machine code for a problem's kernels from the cache, or compile it."""
        if problem not in self._compiled:
            with _loading, event.install_listener("numba:compile", _Notice()):
                if problem not in self._compiled:
                    (overload,) = compile_entry(self.function, problem).overloads.values()
                    self._overloads[problem], self._compiled[problem] = overload, overload.entry_point
        return self._compiled[problem]

    @functools.cache  # noqa: B019 (entries live as long as the process)
    def address(self, problem: Any) -> int:
        """Of its machine code, for `call_entry`."""
        self.load(problem)
        with global_compiler_lock:
            overload = self._overloads[problem]
            return int(overload.library.get_pointer_to_function(overload.fndesc.llvm_func_name))


def compile_entry(function: Any, problem: ModuleType | None) -> Any:
    if numba.config.DISABLE_JIT:
        raise InputError("beamcast's kernels only run compiled, so unset NUMBA_DISABLE_JIT or set it to 0")
    state = next(iter(function.__annotations__.values()))
    signature = numba.int64(StructType(state.__name__, problem.__name__ if problem else ""))
    # Numba names a cache file after its function, checks only that function's own source, and numbers the builds in
    # a file without a lock. So each build gets a name of its own, which follows all that its machine code depends on.
    build = signature, CHECKED, _source_digest(), numba.__version__, cpu_target.target_context.codegen().magic_tuple()
    function.__qualname__ = f"{function.__name__}_{hashlib.sha256(repr(build).encode()).hexdigest()[:16]}"
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return numba.njit(signature, nogil=True, **_OPTIONS)(function)
    try:
        if not load_cached(dispatcher, signature):
            dispatcher.compile(signature)
    except Exception:  # A damaged cache or a full disk. A fault in the kernel itself is raised again.
        for file in Path(dispatcher.stats.cache_path).glob(f"*{function.__qualname__}*"):
            with contextlib.suppress(OSError):
                file.unlink()
        dispatcher.compile(signature)
    return dispatcher


@functools.cache
def _source_digest() -> str:
    package = Path(__file__).parents[1]
    sources = sorted(path for folder in _KERNEL_FOLDERS for path in (package / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


class _Notice(event.Listener):
    """Logs, once a process, that the wait is for the compiler."""

    given = False

    def on_start(self, _: object) -> None:
        if not _Notice.given:
            _Notice.given = True
            logging.getLogger("beamcast").info("Compiling the solver for this machine. Later runs start at once.")

    def on_end(self, _: object) -> None:
        pass
