"""Short cuts through Numba's compiler and cache, which halve the first run's wait and trim every later start.

They rest on hooks that are private to Numba, so they are taken only with the versions that they were tested on.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

NUMBA_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
NUMBA_OPTIONS |= {"no_cfunc_wrapper": True, "no_rewrites": True}
_IS_TESTED = (0, 61) <= numba.version_info.short <= (0, 68)


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return self if self._finalized else self._codegen

    def set_env(self, name: str, environment: object) -> None:
        """There is no machine code to hand a Python environment to."""


class LinkOnlyCompiler(Compiler):
    """A compiler that stops at LLVM's intermediate form.

    Numba takes every function, with all that it calls, down to machine code, so a call chain five deep is compiled
    five times over. Only the entry points need that.
    """

    def define_pipelines(self) -> Any:
        if _IS_TESTED:
            self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "kernel")
        return super().define_pipelines()


def inner_kernel(function: Callable[..., Any], is_inlined: bool) -> Any:
    """Return a dispatcher that only kernels call, with one version however many constants it is called with."""
    options = NUMBA_OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler}
    dispatcher = numba.njit(forceinline=is_inlined, **options)(function)
    if not numba.config.DISABLE_JIT:  # or else it is no dispatcher, and loading says so before any call
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, keywords: resolve(tuple(map(types.unliteral, args)), keywords)
    return dispatcher


def load_cached(dispatcher: Any, signature: Any) -> bool:
    """Load a cached unit without first setting up the whole compiler, as Numba would. False if there is none."""
    if dispatcher.stats.cache_path is None:
        return False
    try:
        load = dispatcher._cache._load_overload if _IS_TESTED else dispatcher._cache.load_overload
        cached = load(signature, dispatcher.targetctx)
    except Exception:  # a damaged file
        for file in Path(dispatcher.stats.cache_path).glob(f"*{dispatcher.py_func.__qualname__}*"):
            with suppress(OSError):
                file.unlink()
        return False
    if cached is not None:
        dispatcher.add_overload(cached)
    return cached is not None
