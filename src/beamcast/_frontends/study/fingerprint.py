"""Makes digests that stay the same from run to run, and change when a study's data or a user's function does."""

import dis
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..._model.matrices import Matrices

_MAX_DEPTH = 40


def fingerprint(value: Any) -> str:
    """Digest to 12 hex digits. A function counts with its code, and the values and user's functions that it names."""
    digest = hashlib.sha256()
    for piece in _pieces(value, {}, 0):
        digest.update(len(piece).to_bytes(8, "little") + piece)
    return digest.hexdigest()[:12]


def is_users_module(name: str | None) -> bool:
    """Say whether a module is the user's own work, rather than an installed library."""
    if name is None or name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None)
    if file is None or name.partition(".")[0] == "beamcast":
        return False
    path = Path(file)
    is_installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not (is_installed or path.is_relative_to(sysconfig.get_path("stdlib")))


def _pieces(value: Any, ancestors: dict[int, Any], depth: int) -> Iterator[bytes]:
    if isinstance(value, np.generic):
        value = np.asarray(value)
    if value is None or isinstance(value, str | bytes | int | float | complex | range):
        yield ascii(value).encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype.str}{value.shape}".encode()
        yield value.tobytes()
    elif id(value) in ancestors or depth > _MAX_DEPTH:
        yield b"again"
    else:
        ancestors[id(value)] = value
        yield b"("
        for part in _parts(value):
            yield from _pieces(part, ancestors, depth + 1)
        yield b")"
        if isinstance(value, tuple | list | dict | frozenset):  # Equal ones count alike, whether shared or not.
            del ancestors[id(value)]


def _parts(value: Any) -> list[Any]:
    match value:
        case list() | tuple() | np.ndarray():
            return list(value.flat if isinstance(value, np.ndarray) else value)
        case dict():
            return list(value.items())
        case set() | frozenset():
            return sorted(map(fingerprint, value))
        case Matrices():
            return [value.kind, value.values]
        case partial():
            return [value.func, value.args, value.keywords]
        case MethodType():
            return [value.__func__, value.__self__]
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case FunctionType() if is_users_module(value.__module__):
            return [value.__code__, value.__defaults__, value.__kwdefaults__, *_named_values(value)]
        case type() if is_users_module(value.__module__):
            own = (part for name, part in vars(value).items() if isinstance(part, FunctionType) or name[:1] != "_")
            return [value.__bases__, *own]
        case staticmethod() | classmethod():
            return [value.__func__]
        case ModuleType() | type() | FunctionType() | np.ufunc() if not hasattr(value, "__wrapped__"):
            return [value.__name__]
    state = getattr(value, "__dict__", {})
    if "__wrapped__" in state:  # Such as Numba's and functools' decorators.
        return [state["__wrapped__"]]
    if inspect.isbuiltin(value):
        return [value.__name__]
    return [type(value), state if is_users_module(type(value).__module__) else None]


def _named_values(function: FunctionType) -> Iterator[Any]:
    """Yield the closure's values, the globals that the code names, and what it may take from a user's modules."""
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # A cell that has no value yet.
            values.append(cell.cell_contents)
    steps = list(_instructions(function.__code__))
    names = dict.fromkeys(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    attributes = dict.fromkeys(step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD"))
    values += [function.__globals__[name] for name in names if name in function.__globals__ and name[:2] != "__"]
    for value in values:
        yield value
        if isinstance(value, ModuleType) and is_users_module(value.__name__):
            yield [vars(value)[name] for name in attributes if name in vars(value) and name[:2] != "__"]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
