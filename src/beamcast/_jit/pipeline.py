"""Short cuts through Numba's compiler and cache, which halve the first run's wait and trim every later start.

They rest on hooks that are private to Numba, so they are taken only with the versions that they were tested on.
"""

from typing import Any

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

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
    """Stops at LLVM's intermediate form.

    Numba takes every function, with all that it calls, down to machine code, so a call chain five deep is compiled
    five times over. Only the entry points need that.
    """

    def define_pipelines(self) -> Any:
        if _IS_TESTED:
            self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "kernel")
        return super().define_pipelines()


def ignore_literals(dispatcher: Any) -> Any:
    """Compile one version of a kernel, not one more for each constant that it is called with."""
    if numba.config.DISABLE_JIT:  # then it is no dispatcher, and `Entry` says so before any call
        return dispatcher
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: resolve(tuple(map(types.unliteral, args)), keywords)
    return dispatcher


def load_cached(dispatcher: Any, signature: Any) -> bool:
    """Load a cached kernel without first setting up the whole compiler, as Numba would. False if there is none."""
    cached = dispatcher._cache._load_overload(signature, dispatcher.targetctx) if _IS_TESTED else None
    if cached is not None:
        dispatcher.add_overload(cached)
    return cached is not None
