"""Reads a job from MATLAB as a call of a solver: its options by name, and its arrays with the page last."""

import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._model import matrices
from ..._model.inputs import from_zero
from ..._model.options import CALLS, MATRICES, OPTIONS, Kind
from ..._support.wording import listed, shown
from .. import api, batch
from ..posing import call_for


def _of_kind(kind: Kind) -> list[str]:
    return [name for name in OPTIONS if OPTIONS[name].kind == kind]


_VERSION = 1
BATCH_SOLVERS: dict[str, Callable[..., Any]] = {
    name: getattr(batch, f"{name}_batch") for name in CALLS if hasattr(batch, f"{name}_batch")
}
_CHOICES = [call.switch for call in CALLS.values() if call.switch and call.switch not in OPTIONS]
_SWITCHES = (*_CHOICES, "history", "progress", *MATRICES, *_of_kind(Kind.SWITCH))
_TEXTS = ("method", "certificate", "checkpoint", "scheduler")
_COUNTS = ("gap", "time_limit", "node_limit", "threads", "seed", *_of_kind(Kind.COUNT))
_ARRAYS = {"snr": "user", "noise": "user", "start": "antenna", "power": "budget"}
_ARRAYS |= {name: option.per for name, option in OPTIONS.items() if option.per}
_NAMES = sorted([*_SWITCHES, *_TEXTS, *_COUNTS, *_ARRAYS])
_FOR_ONE_PAGE = ("history", "certificate", "checkpoint", "scheduler")


@dataclass(frozen=True)
class MatlabJob:
    function: str
    H: Any  # (pages, users, antennas), or a matrix for each user of each page
    arrays: dict[str, NDArray[Any]]  # with a first axis of one entry, or one a page
    options: dict[str, Any]

    @property
    def solver(self) -> Callable[..., Any]:
        if self.function == "surface":
            return lambda R, surface, **options: api.surface(surface, R, **options)
        return cast(Callable[..., Any], getattr(api, self.function))

    def arrays_of(self, page: int) -> dict[str, NDArray[Any]]:
        return {name: rows[page % len(rows)] for name, rows in self.arrays.items()}


def job_of(job: dict[str, Any]) -> MatlabJob:
    if job["version"].item() != _VERSION:
        raise InputError('this beamcast.m is newer than the program that it calls: run "beamcast matlab" again')
    given = _given(job)
    H = _users(job["H"], [kind for kind in MATRICES if given.pop(kind, False)])
    function = call_for(_implied(given), repr).function
    given = {name: value for name, value in given.items() if name not in (*_CHOICES, "phase_only")}
    _check_company(function, given.keys() - {"surface"}, len(H))
    arrays = {name: given.pop(name) for name in _ARRAYS if name in given}
    if "direct" in arrays and isinstance(H, matrices.Matrices):  # users by receive antennas, by pages
        given["direct"] = np.moveaxis(each, 2, 0) if (each := arrays.pop("direct")).ndim > 2 else each
    return MatlabJob(function, H, _by_page(arrays, H.shape), given)


def _users(H: NDArray[Any], kinds: list[str]) -> Any:
    """Put the pages first. With a matrix for each user, H(:, :, k) is that of user k."""
    if len(kinds) > 1:
        raise InputError("'multi_antenna' does not go with 'covariances'")
    if H.ndim > 3 + len(kinds) or not H.size:
        wanted = "rows by antennas by users" if kinds else "users by antennas"
        hint = ". For a matrix for each user, add 'multi_antenna' or 'covariances'" * (not kinds and H.ndim == 4)
        raise InputError(f"H must be {wanted}, or {wanted} by pages, not {_size(H)}{hint}")
    if not kinds:
        return np.moveaxis(np.atleast_3d(H), 2, 0)
    values = H.reshape(*H.shape, *[1] * (4 - H.ndim)).transpose(3, 2, 0, 1)
    return getattr(matrices, kinds[0])(values[0])[None] if len(values) == 1 else getattr(matrices, kinds[0])(values)


def _given(job: dict[str, Any]) -> dict[str, Any]:
    """Return the job's options by name. A switch that is off counts as not given."""
    given = {}
    for k in range(1, 1 + int(job["count"].item())):
        if (name := _text(job[f"name{k}"]).lower()) not in _NAMES:
            raise InputError(f"there is no option '{shown(name)}'. The options are {listed(_NAMES, len(_NAMES))}")
        if name in given:
            raise InputError(f"'{name}' is given twice")
        given[name] = _checked(name, _text(job[f"text{k}"]) if f"text{k}" in job else job[f"value{k}"])
    return {name: value for name, value in given.items() if value is not False}


def _checked(name: str, value: Any) -> Any:
    endless = name in OPTIONS and OPTIONS[name].endless
    if endless and (value == endless if isinstance(value, str) else value.tolist() == [[math.inf]]):
        return None
    if isinstance(value, str) != (name in _TEXTS):
        raise InputError(f"'{name}' must be {'text' if name in _TEXTS else 'numeric'}")
    if name in _SWITCHES and value.tolist() not in ([[0]], [[1]]):
        raise InputError(f"'{name}' must be true or false")
    if name in _COUNTS and (value.size != 1 or np.iscomplexobj(value)):
        raise InputError(f"'{name}' must be one real number")
    return bool(value.item()) if name in _SWITCHES else float(value.item()) if name in _COUNTS else value


def _implied(given: dict[str, Any]) -> set[str]:
    """Add the switch that is implied, if none is given: by an option that only qualifies it, or max_min by a budget."""
    names, switches = set(given), {call.switch for call in CALLS.values()}
    if names & switches:
        return names
    if names >= {"power", "snr"}:
        raise InputError("'power' asks for the best SNR, and 'snr' for the least power: drop one, or add 'admit', true")
    implied = {leader for name in names & OPTIONS.keys() if (leader := OPTIONS[name].follows) and leader in switches}
    return names | (implied or ({"max_min"} if "power" in names else set()))


def _check_company(function: str, names: Iterable[str], pages: int) -> None:
    taken, problem = inspect.signature(getattr(api, function)).parameters, CALLS[function].switch or function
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
    found, lengths = {}, {"user": users, "antenna": antennas, "budget": 1}
    for name, value in arrays.items():
        if "surface" in arrays and name in ("surface", "direct", "start"):  # the call checks their sizes
            if value.shape[2:] not in ((), (pages,)):
                raise InputError(f"'{name}' must have one page, or one for each of H's, not {_size(value)}")
            found[name] = np.moveaxis(np.atleast_3d(value), 2, 0)
        elif name == "start" and "groups" in arrays:
            if len(value) != antennas or value.shape[2:] not in ((), (pages,)):
                raise InputError(f"'start' must be {antennas} antennas by groups, like w, not {_size(value)}")
            found[name] = np.moveaxis(np.atleast_3d(value), 2, 0)
        elif name == "groups":
            found[name] = from_zero(_rows(value, name, pages, users))
        elif name not in OPTIONS or OPTIONS[name].kind != Kind.CHANNELS:
            found[name] = _rows(value, name, pages, lengths[_ARRAYS[name]])
        elif value.shape[1:] in ((antennas,), (antennas, pages)):
            found[name], lengths[_ARRAYS[name]] = np.moveaxis(np.atleast_3d(value), 2, 0), len(value)
        else:
            raise InputError(f"'{name}' must be receivers by {antennas} antennas, like H, not {_size(value)}")
    return found


def _rows(value: NDArray[Any], name: str, pages: int, length: int) -> NDArray[Any]:
    """Put pages first. A column is one for all; a vector may lie either way if its length tells, or have pages."""
    whose = f"{_ARRAYS[name]}s"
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
