"""Reads and writes the checkpoint, an uncompressed .npz archive. The package's docstring lists its arrays."""

import json
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._model.model import Model
from ..._model.options import MATRICES, Objective
from ..._model.parts import Subspace, is_separable
from ..._model.problem import Problem
from ..._solver.bounds import GROUPS
from ..._support.atomic import PathLike, replacing
from .arrays import SavedSearch, as_arrays, restored
from .decisions import require

FORMAT, VERSIONS = "beamcast-checkpoint", (1, 2, 3)

Problems = Callable[[int], Problem]  # the problem of each search


class Checkpoint(NamedTuple):
    subspaces: list[Subspace]  # empty unless the problem is split
    searches: dict[int, SavedSearch]  # by part, or by question
    gap: float
    seconds: float
    records: bool


def has_questions(model: Model) -> bool:
    """Say whether the problem's answer takes several searches."""
    is_limited = model.objective == Objective.LEAST_POWER and bool(model.features & GROUPS)
    return model.objective == Objective.MOST_USERS or is_limited or "error" in model.options


def _digest(model: Model) -> str:
    """Return the digest that ties a checkpoint to its problem, and to a budget on which its search depends."""
    if model.objective == Objective.MOST_USERS:
        return model.digest({"admit": model.budget})
    return model.digest({"power": model.budget} if model.features & GROUPS and not has_questions(model) else {})


def write(path: PathLike, whole: Model, problems: Problems, saved: Checkpoint) -> None:
    is_plain = not saved.subspaces and not whole.features and len(saved.searches[0].state.trees) == 1
    header: dict[str, Any] = {"format": FORMAT, "version": 1 if is_plain else 2, "problem_sha256": _digest(whole)}
    header |= {"gap": saved.gap, "seconds": saved.seconds, "records": saved.records}
    arrays: dict[str, Any] = {}
    if saved.subspaces or has_questions(whole):
        count = len(saved.subspaces) or max(saved.searches, default=0) + 1
        listed: Any = {} if whole.options.keys() & {"weights", "error"} else [None] * count
        header["parts" if saved.subspaces else "questions"] = listed
        for index, (users, basis) in enumerate(saved.subspaces):
            arrays |= {f"{index}.users": users.astype(np.int64), f"{index}.basis": basis}
        for index, search in saved.searches.items():
            listed[index], own = as_arrays(problems(index), search)
            arrays |= {f"{index}.{name}": array for name, array in own.items()}
    else:
        entries, arrays = as_arrays(problems(0), saved.searches[0])
        header |= entries
    is_new = whole.options.keys() & {"weights", "groups", "error", "surface", *MATRICES} or any(
        search.state.findings.x is None for search in saved.searches.values()
    )
    if is_new or len(saved.subspaces) == 1 or any(name.endswith(("tags", "limit_rows")) for name in arrays):
        header["version"] = 3
    with replacing(path) as stream:
        np.savez(stream, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def read_subspaces(path: PathLike, whole: Problem) -> list[Subspace]:
    with _opened(path, whole.model) as (header, arrays):
        if subspaces := _subspaces(header, arrays):
            _check_subspaces(subspaces, whole)
        return subspaces


def read(path: PathLike, whole: Model, problems: Problems) -> Checkpoint:
    with _opened(path, whole) as (header, arrays):
        if (subspaces := _subspaces(header, arrays)) or has_questions(whole):
            listed = header["parts" if subspaces else "questions"]
            pairs = listed.items() if isinstance(listed, dict) else enumerate(listed)
            begun = [(int(index), entries) for index, entries in pairs if entries]
            searches = {index: restored(problems(index), entries, arrays, f"{index}.") for index, entries in begun}
        else:
            searches = {0: restored(problems(0), header, arrays, "")}
        return Checkpoint(subspaces, searches, float(header["gap"]), float(header["seconds"]), bool(header["records"]))


@contextmanager
def _opened(path: PathLike, problem: Model) -> Iterator[tuple[dict[str, Any], Any]]:
    """Open the header and the arrays. Raise `InputError` for anything but a sound checkpoint of this problem."""
    try:
        with Path(path).open("rb") as stream:
            with zipfile.ZipFile(stream) as archive:
                require(all(item.compress_type == zipfile.ZIP_STORED for item in archive.infolist()), "compressed")
                require(archive.testzip() is None, "a checksum fails")
            stream.seek(0)
            with np.load(stream, allow_pickle=False) as arrays:
                header = json.loads(arrays["header"].tobytes())
                _check_identity(path, header, problem)
                yield header, arrays
    except InputError:
        raise
    except Exception as error:  # what a damaged archive raises is not documented, and varies
        raise InputError(
            f"{path} is damaged, or is not a beamcast checkpoint ({error}): move it away to start afresh"
        ) from error


def _check_identity(path: PathLike, header: dict[str, Any], problem: Model) -> None:
    require(header["format"] == FORMAT, "another format")
    if header["version"] not in VERSIONS:
        raise InputError(f"{path} is a checkpoint of version {header['version']!r}: it needs a newer beamcast")
    if header["problem_sha256"] != _digest(problem):
        cause = "its channels, targets, noise or options differ"
        raise InputError(f"{path} is the checkpoint of another problem: {cause}")


def _subspaces(header: dict[str, Any], arrays: Any) -> list[Subspace]:
    return [
        Subspace(arrays[f"{index}.users"].astype(np.intp), arrays[f"{index}.basis"].astype(np.complex128))
        for index in range(len(header.get("parts", ())))
    ]


def _check_subspaces(subspaces: list[Subspace], whole: Problem) -> None:
    users, bases = (np.concatenate(column) for column in zip(*subspaces, strict=True))
    require(is_separable(whole) and all(len(each.users) and len(each.basis) for each in subspaces), "bad parts")
    known = np.intersect1d(users, whole.reduction.users) if len(subspaces) == 1 else whole.reduction.users
    require(np.array_equal(np.sort(users), known), "bad parts")  # one part alone is a subset of the users
    require(bases.shape[1:] == whole.model.channels.shape[1:], "bad parts")
    require(np.allclose(bases @ bases.conj().T, np.eye(len(bases)), atol=0.1), "bad parts")
