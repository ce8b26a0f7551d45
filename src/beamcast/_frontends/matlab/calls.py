"""A job from MATLAB as a call of a solver: its options by name, and its arrays with the page last."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._support.wording import listed, shown
from .. import api as _api
from .. import batch as _batch

_VERSION = 1
_SOLVERS: dict[str, Callable[..., Any]] = {
    "solve": _api.solve,
    "max_min": _api.max_min,
    "admit": _api.admit,
    "phase_only": _api.phase_only,
    "beams": _api.multibeam,
}
_BATCH_SOLVERS: dict[str, Callable[..., Any]] = {"solve": _batch.solve_batch, "max_min": _batch.max_min_batch}
_CHOICES = ("max_min", "admit", "phase_only")
_SWITCHES = (*_CHOICES, "history", "progress")
_TEXTS = ("method", "certificate", "checkpoint", "scheduler")
_COUNTS = ("gap", "time_limit", "node_limit", "threads", "seed", "serve", "bits", "beams")
_VECTORS = {"snr": "users", "noise": "users", "direct": "users", "antenna_power": "antennas", "start": "antennas"}
_VECTORS |= {"interference": "protected receivers", "power": "budgets"}
_NAMES = sorted([*_SWITCHES, *_TEXTS, *_COUNTS, *_VECTORS, "protect"])
_FOR_ONE_PAGE = ("history", "certificate", "checkpoint", "scheduler")


@dataclass(frozen=True)
class Call:
    problem: str
    H: NDArray[Any]  # (pages, users, antennas)
    arrays: dict[str, NDArray[Any]]  # with a first axis of one entry, or one a page
    options: dict[str, Any]

    @property
    def solver(self) -> Callable[..., Any]:
        return _SOLVERS[self.problem]

    @property
    def batch_solver(self) -> Callable[..., Any] | None:
        return _BATCH_SOLVERS.get(self.problem)

    def arrays_of(self, page: int) -> dict[str, NDArray[Any]]:
        return {name: rows[page % len(rows)] for name, rows in self.arrays.items()}


def call_of(job: dict[str, Any]) -> Call:
    if job["version"].item() != _VERSION:
        raise InputError('this beamcast.m is newer than the program that it calls: run "beamcast matlab" again')
    if job["H"].ndim > 3 or not job["H"].size:
        raise InputError(f"H must be users by antennas, or users by antennas by pages, not {_size(job['H'])}")
    H, given = np.moveaxis(np.atleast_3d(job["H"]), 2, 0), _given(job)
    problem = _problem(given)
    arrays = {name: given.pop(name) for name in [*_VECTORS, "protect"] if name in given}
    _check_company(problem, [*arrays, *given], len(H))
    return Call(problem, H, _by_page(arrays, H.shape), given)


def _given(job: dict[str, Any]) -> dict[str, Any]:
    """A switch that is off counts as not given."""
    given = {}
    for k in range(1, 1 + int(job["count"].item())):
        if (name := _text(job[f"name{k}"]).lower()) not in _NAMES:
            raise InputError(f"there is no option '{shown(name)}'. The options are {listed(_NAMES, len(_NAMES))}")
        if name in given:
            raise InputError(f"'{name}' is given twice")
        given[name] = _checked(name, _text(job[f"text{k}"]) if f"text{k}" in job else job[f"value{k}"])
    return {name: value for name, value in given.items() if value is not False}


def _checked(name: str, value: Any) -> Any:
    if name == "beams" and (value == "any" if isinstance(value, str) else value.tolist() == [[math.inf]]):
        return None
    if isinstance(value, str) != (name in _TEXTS):
        raise InputError(f"'{name}' must be {'text' if name in _TEXTS else 'numeric'}")
    if name in _SWITCHES and value.tolist() not in ([[0]], [[1]]):
        raise InputError(f"'{name}' must be true or false")
    if name in _COUNTS and (value.size != 1 or np.iscomplexobj(value)):
        raise InputError(f"'{name}' must be one real number")
    return bool(value.item()) if name in _SWITCHES else float(value.item()) if name in _COUNTS else value


def _problem(given: dict[str, Any]) -> str:
    chosen = [name for name in _CHOICES if given.pop(name, False)] + ["beams"] * ("beams" in given)
    if len(chosen) > 1:
        raise InputError(f"'{chosen[0]}' does not go with '{chosen[1]}'")
    if chosen == ["admit"] and "power" not in given:
        raise InputError("'admit' needs a budget: give 'power'")
    if not chosen and given.keys() >= {"power", "snr"}:
        raise InputError("'power' asks for the best SNR, and 'snr' for the least power: drop one, or add 'admit', true")
    if not chosen and given.keys() & {"direct", "bits"}:
        return "phase_only"
    return chosen[0] if chosen else "max_min" if "power" in given else "solve"


def _check_company(problem: str, names: list[str], pages: int) -> None:
    taken = inspect.signature(_SOLVERS[problem]).parameters
    for name in names:
        if name == "progress":
            if pages == 1:
                raise InputError("'progress' counts pages, and H has only one")
        elif ("client" if name == "scheduler" else name) not in taken:
            raise InputError(f"'{name}' does not go with '{problem}'")
        elif pages > 1 and name in _FOR_ONE_PAGE:
            raise InputError(f"'{name}' is for one page: call beamcast for each H(:, :, t)")


def _by_page(arrays: dict[str, NDArray[Any]], shape: tuple[int, ...]) -> dict[str, NDArray[Any]]:
    pages, users, antennas = shape
    found, lengths = {}, {"users": users, "antennas": antennas, "budgets": 1, "protected receivers": 1}
    if ("protect" in arrays) != ("interference" in arrays):
        raise InputError("'protect' and 'interference' go together")
    if (protect := arrays.get("protect")) is not None:
        if protect.shape[1:] not in ((antennas,), (antennas, pages)):
            raise InputError(f"'protect' must be receivers by {antennas} antennas, like H, not {_size(protect)}")
        found["protect"], lengths["protected receivers"] = np.moveaxis(np.atleast_3d(protect), 2, 0), len(protect)
    for name in arrays.keys() & _VECTORS:
        found[name] = _rows(arrays[name], name, pages, lengths[_VECTORS[name]])
    return found


def _rows(value: NDArray[Any], name: str, pages: int, length: int) -> NDArray[Any]:
    """A column is one for all pages. A vector may lie either way if its length tells what it is, or have pages."""
    whose = _VECTORS[name]
    if value.shape in ((1, 1, pages), (1, length, pages), (length, 1, pages)):
        return value.reshape(-1, pages).T
    if value.shape == (1, pages) == (1, length) and (value != value[0, 0]).any():
        raise InputError(
            f"'{name}' could be one for each of the {length} {whose}, or one for each page: pass a column for the "
            f"first, or reshape(row, 1, 1, []) for the second"
        )
    if value.shape in ((1, length), (length, 1), (1, 1)):
        return value.reshape(1, -1)
    if value.shape in ((1, pages), (pages, 1), (length, pages)):
        return value.reshape(-1, pages).T
    each = f" or one for each of the {length} {whose}" * (length > 1) + ", or have a column for each page" * (pages > 1)
    raise InputError(f"'{name}' must be one number{each}, not {_size(value)}")


def _text(codes: NDArray[Any]) -> str:
    return codes.astype(np.uint8).tobytes().decode("utf-8", "surrogateescape")


def _size(array: NDArray[Any]) -> str:
    return " by ".join(map(str, array.shape))
