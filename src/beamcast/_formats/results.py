"""Turns results into records, and writes the .json, .npz and .mat files that hold them (docs/cli.md)."""

import json
from collections.abc import Collection
from dataclasses import fields
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._model.options import MATRICES
from .._result import Answer
from .._support.arrays import stacked
from .._support.atomic import replacing
from .._support.wording import json_ready

Record = dict[str, Any]

_NOT_STORED = ("history", "seconds_left", "served", "multipliers")
_SUFFIXES = (".json", ".npz", ".mat")


def result_fields(result: Answer) -> Record:
    """Return a result's fields under their own names, but for those that are not stored."""
    values = {field.name: getattr(result, field.name) for field in fields(result) if field.name not in _NOT_STORED}
    return {name: value for name, value in values.items() if value is not None} | {"status": str(result.status)}


def stamp(options: Collection[str]) -> Record:
    """Return the format, in the oldest version that holds the results of a problem with these options."""
    is_third = {"weights", "groups", "error", "surface", *MATRICES} & {*options}
    return {"format": "beamcast-result", "version": 3 if is_third else 2 if options else 1}


def as_json(run: Record, instance: Record) -> Record:
    """Return one instance, with what is true of the whole run, in JSON's types. NaN and infinity become null."""
    return json_ready(run | instance)


def result_format(path: Path) -> str:
    """Return the format that a file's name asks for."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot tell a result format from {path}: end the name in {', '.join(_SUFFIXES)}")
    return path.suffix.lower()


def write_results(path: Path, run: Record, instances: list[Record], *, batch: bool) -> None:
    """Write the file whole or not at all."""
    suffix = result_format(path)
    with replacing(path) as stream:
        if suffix == ".json":
            lines = ",\n".join(json.dumps(as_json(run, instance), allow_nan=False) for instance in instances)
            stream.write((f"[\n{lines}\n]\n" if batch else f"{lines}\n").encode())
            return
        arrays: Record = {key: np.asarray(value) for key, value in run.items()}
        arrays |= {key: stack if batch else stack[0] for key, stack in stacked(instances).items()}
        if suffix == ".npz":
            np.savez(stream, **arrays)
        else:
            _write_mat(stream, arrays, batch)


def _write_mat(stream: BinaryIO, arrays: Record, batch: bool) -> None:
    from scipy.io import savemat

    # Once loaded, a variable named error would hide MATLAB's function.
    named = {"error_message" if key == "error" else key: value for key, value in arrays.items()}
    variables = {key: _for_matlab(value, batch and value.ndim > 0) for key, value in named.items()}
    savemat(stream, variables, oned_as="column")


def _for_matlab(value: NDArray[Any], batch: bool) -> Any:
    """Put instances last, make counts doubles, and text ASCII, which MATLAB and Octave read alike."""
    if value.dtype.kind != "U":
        return (np.moveaxis(value, 0, -1) if batch else value).astype(complex if value.dtype.kind == "c" else float)
    texts = [text.encode("ascii", "backslashreplace").decode() for text in value.ravel().tolist()]
    return np.array(texts, dtype=object) if value.ndim else texts[0]
