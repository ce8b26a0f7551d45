"""A digest of all that a unit's machine code depends on, and of nothing else, such as docstrings and messages."""

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numba
from numba.core.registry import cpu_target

from .fields import LAYOUTS, StructType
from .pointers import CHECKED

_PROSE = re.compile(r'""".*?"""|"[^"\n]*"|#[^\n]*|\s', re.DOTALL)


class Digest:
    """Follows the names in the kernels' code to other kernels, constants and the fields of structs."""

    def __init__(self, kernels: Iterable[Any]) -> None:
        self.callees: list[Any] = []
        """The units whose shared kernels these call."""
        self._facts, self._seen, self._names, self._structs = list[object](), set[Any](), set[str](), list[str]()
        for each in kernels:
            self._add_body(each)

    def text(self) -> str:
        for struct in self._structs:  # which grows
            for name, (position, kind) in LAYOUTS.get(struct, {}).items():
                if name in self._names:
                    self._facts.append((struct, name, position, str(kind)))
                    self._structs += [kind] if isinstance(kind, str) and kind not in self._structs else []
        return hashlib.sha256(repr([_toolchain(), self._facts]).encode()).hexdigest()[:16]

    def _add_body(self, callee: Any) -> None:
        self._facts.append(str(callee.signature))
        self._structs += [kind.struct for kind in callee.signature.args if isinstance(kind, StructType)]
        self._names.add(callee.__name__)
        self._add(callee.kernel, ())

    def _add(self, value: Any, names: tuple[str, ...]) -> None:
        """Add a value that some code refers to. `names` are all in that code, including any taken from a module."""
        if isinstance(value, int | float | tuple):
            self._facts.append(value)
        elif isinstance(value, ModuleType):
            for name in names if value.__name__.startswith("beamcast") else ():
                self._add(vars(value).get(name), ())
        elif hasattr(value, "symbol"):
            self._facts.append((value.symbol, str(value.signature)))
            self.callees.append(value.unit)
        elif hasattr(value, "kernel"):
            self._add_body(value)
        elif isinstance(function := getattr(value, "py_func", None), FunctionType):
            self._facts.append((function.__module__, function.__name__, value.targetoptions["forceinline"]))
            if function not in self._seen:
                self._seen.add(function)
                code = function.__code__
                constants = [each for each in code.co_consts if not isinstance(each, str)]
                self._facts.append((code.co_code, constants, code.co_names, function.__defaults__))
                self._names.update(code.co_names)
                for name in code.co_names:
                    self._add(function.__globals__.get(name), code.co_names)


@functools.cache
def _toolchain() -> object:
    """Identify this package's source without its prose, the compiler's version, and the processor."""
    sources = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("[a-z]*.py"))]
    code = _PROSE.sub(lambda text: text[0] if re.fullmatch(r'"[^\s"]+"', text[0]) else "", "".join(sources))
    processor = cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(code.encode()).hexdigest(), CHECKED, numba.__version__, processor
