"""Defines the exceptions that callers may catch, and imports optional libraries."""

from importlib import import_module
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the work. `result` is the best answer so far, or None if there is none yet."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result


class Infeasible(Exception):
    """There is no beamformer to return that keeps to the hardware's constraints.

    `proved` says that there is none; otherwise a time or node limit came first, or a heuristic missed it. All targets
    together must fall by between `decibels[0]` and `decibels[1]` dB. `status` is "infeasible", "time_limit",
    "node_limit" or "not_found".
    """

    def __init__(self, message: str, proved: bool, decibels: tuple[float, float], status: str) -> None:
        super().__init__(message, proved, decibels, status)
        self.proved, self.decibels, self.status = proved, decibels, status

    def __str__(self) -> str:
        return str(self.args[0])


class CertificateNotWritten(InputError):
    """The search gave an answer, which is `result`, but its certificate could not be written."""

    result: Any


class MissingExtra(InputError, ImportError):
    """A feature needs a library that is not installed."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional library, or say how to install the extra that holds it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"{purpose} needs {module.partition('.')[0]}, from the extra beamcast[{extra}]: "
            f'run pip install ".[{extra}]" in the beamcast folder'
        ) from error
