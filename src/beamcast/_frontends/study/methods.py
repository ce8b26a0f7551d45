"""Names and packs the methods of a study: built-in ones by name, and the user's own functions H -> w."""

import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from ..._errors import InputError
from ..._methods import METHODS, method_named, methods_for
from ..._model.options import Features
from .fingerprint import is_users_module

Function = Callable[..., Any]
Contender = str | Function
DEFAULT_METHODS = ("global", "sdr", "sla", "mu", "mu-sla", "local")
"""Fixed, since a stored study resumes only with the methods that it began with."""
_MAX_COPY_BYTES = 2**22
"""A function that carries more than this is imported by the workers if it can be, instead of sent with each draw."""


def suited(names: Iterable[str], features: Features) -> list[str]:
    """Return those that take these features, or else the features' own method."""
    return [name for name in names if name in methods_for(features)] or [*methods_for(features)]


def named_methods(
    methods: Contender | Iterable[Contender] | Mapping[str, Contender], features: Features = frozenset()
) -> dict[str, Contender]:
    """Return the methods, checked, under the names that their rows get."""
    if isinstance(methods, Mapping):
        named = dict(methods)
    elif isinstance(methods, str) or callable(methods):
        named = _with_names([methods])
    elif isinstance(methods, Iterable):
        named = _with_names(list(methods))
    else:
        raise InputError(f"methods must be a list of names and functions, or a dict of them, not {methods!r}")
    if not named:
        raise InputError("a study needs at least one method")
    for name, method in named.items():
        if not callable(method) and not (isinstance(method, str) and method in (*METHODS, *methods_for(features))):
            raise InputError(f"unknown method {method!r}: choose from {', '.join(METHODS)}, or give a function H -> w")
        if isinstance(method, str):
            method_named(method, features)
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"a method's name must be one line of printable text, not {name!r}")
    return named


def imported(text: str) -> Function:
    """Import the function named `module:function` or `path/to/file.py:function`, searching the current folder first."""
    place, _, name = text.rpartition(":")
    folder, module = (Path(place).parent, Path(place).stem) if place.endswith(".py") else (Path(), place)
    if place.endswith(".py") and not Path(place).is_file():
        raise InputError(f"cannot load the method {text}: there is no file {place}")
    sys.path.insert(0, str(folder.resolve()))
    try:
        loaded = import_module(module)
        if place.endswith(".py") and Path(loaded.__file__ or "").resolve() != Path(place).resolve():
            raise ImportError(f"another module is called {module} already; rename the file")
        function = attrgetter(name)(loaded)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the method {text}: {type(error).__name__}: {error}") from error
    if not callable(function):
        raise InputError(f"the method {text} is of type {type(function).__name__}, not a function H -> w")
    return function


def packed(name: str, function: Function) -> bytes:
    """Pack a function for a worker, which then gets a fresh copy for each draw and needs no file of the user's."""
    home = getattr(_unwrapped(function), "__module__", None)
    if home in sys.modules and is_users_module(home) and home not in cloudpickle.list_registry_pickle_by_value():
        cloudpickle.register_pickle_by_value(sys.modules[home])
        try:
            with suppress(Exception):  # It may still travel by name, below.
                if len(copy := cloudpickle.dumps(function)) <= _MAX_COPY_BYTES:
                    return copy
        finally:
            cloudpickle.unregister_pickle_by_value(sys.modules[home])
    try:
        return cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(
            f"the method {name} cannot be sent to a worker ({error}): run it in this process, with workers=0"
        ) from error


def _with_names(methods: list[Contender]) -> dict[str, Contender]:
    built_in = {method for method in methods if isinstance(method, str)}
    named: dict[str, Contender] = {}
    for method in methods:
        if isinstance(method, str):
            named[method] = method
            continue
        function = _unwrapped(method)
        name = stem = str(getattr(function, "__name__", type(function).__name__)).strip("<>")
        count = 1
        while name in named or name in built_in:
            count += 1
            name = f"{stem}-{count}"
        named[name] = method
    return named


def _unwrapped(function: Function) -> Function:
    return _unwrapped(function.func) if isinstance(function, partial) else function
