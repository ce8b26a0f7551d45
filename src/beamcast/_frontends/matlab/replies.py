"""Carries out a job, and replies as MATLAB expects: the page last, counts as doubles, and users from 1."""

import re
from contextlib import nullcontext
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat, savemat

from ..._errors import Infeasible, InputError, Interrupted
from ..._result import Answer
from ..._support import dask
from ..._support.arrays import stacked
from ..._support.atomic import replacing
from ..._support.progress import progress_bar
from ..._support.wording import counted
from .calls import BATCH_SOLVERS, MatlabJob, job_of

Reply = dict[str, Any]
Failure = InputError | Infeasible

_OWN = ("history", "groups")  # which has its own reply, and which the caller has
_USERS = re.compile(r"(?<=user )\d+(, \d+)*|(?<=users )\d+(, \d+)*|(?<=group )\d+|(?<=in instance )\d+")


def reply_to(call: MatlabJob) -> Reply:
    if len(call.H) == 1:
        return _one_page(call)
    arrays, errors = _in_a_batch(call) if call.function in BATCH_SOLVERS else _page_by_page(call)
    if len(errors) == len(call.H) and all(isinstance(error, InputError) for error in errors.values()):
        raise errors[0]
    messages = [_from_one(errors[page]) if page in errors else "" for page in range(len(call.H))]
    in_ascii = [text.encode("ascii", "replace").decode() for text in messages]
    texts = {"status": arrays.pop("status").tolist(), "message": in_ascii}
    arrays.setdefault("w", np.full(call.H.shape[::2], np.nan))
    columns = {name: np.moveaxis(rows[:, None] if rows.ndim == 1 else rows, 0, -1) for name, rows in arrays.items()}
    reply = _reply(columns)
    reply["info"] |= {name: np.array([column], dtype=object) for name, column in texts.items()}
    if errors:
        first = f"page {min(errors) + 1}: {messages[min(errors)]}"
        pages = counted(len(errors), "page")
        reply["message"] = _bytes(f"no answer for {pages}; see info.message. The first is {first}")
    return reply


def error_reply(error: Failure) -> Reply:
    kind = "input" if isinstance(error, InputError) else "infeasible" if error.proved else "not_found"
    return {"error_id": f"beamcast:{kind}", "message": _bytes(_from_one(error))}


def _one_page(call: MatlabJob) -> Reply:
    options = dict(call.options)
    with dask.connect(options.pop("scheduler")) if "scheduler" in options else nullcontext() as client:
        try:
            result = call.solver(call.H[0], **call.arrays_of(0), **options, **({"client": client} if client else {}))
        except Interrupted as stop:
            if (result := stop.result) is None:
                raise
    numbers = _numbers(result)
    status, reply = numbers.pop("status"), _reply(numbers)
    reply["info"]["status"] = status
    if result.history is not None:
        reply["info"]["history"] = {name: column.astype(float) for name, column in asdict(result.history).items()}
    return reply


def _in_a_batch(call: MatlabJob) -> tuple[dict[str, NDArray[Any]], dict[int, Failure]]:
    batch = BATCH_SOLVERS[call.function](call.H, **call.arrays, **call.options)
    arrays = {
        name: rows
        for name, rows in vars(batch).items()
        if isinstance(rows, np.ndarray) and name[0] != "_" and name not in _OWN
    }
    return arrays | {"served": batch.served[:, : max((batch.served >= 0).sum(axis=1).max(), 1)]}, batch.errors


def _page_by_page(call: MatlabJob) -> tuple[dict[str, NDArray[Any]], dict[int, Failure]]:
    options, records, errors = dict(call.options), [], dict[int, Failure]()
    with progress_bar(options.pop("progress", False), "instances") as advance:
        for page, H in enumerate(call.H):
            try:
                records.append(_numbers(call.solver(H, **call.arrays_of(page), **options)))
            except (InputError, Infeasible) as error:
                records.append({"status": getattr(error, "status", "error")})
                errors[page] = error
            advance(page + 1, len(call.H))
    return stacked(records), errors


def _numbers(result: Answer) -> Reply:
    """Return a result's numbers and its status. What the result lacks is NaN."""
    values = {field.name: getattr(result, field.name) for field in fields(result) if field.name not in _OWN}
    missing = {"multipliers": np.full(len(result.snr), np.nan), "seconds_left": np.nan}
    if result.combiners is None:
        del values["combiners"]
    values["status"] = str(result.status)
    return {name: missing.get(name, np.nan) if value is None else value for name, value in values.items()}


def _reply(numbers: Reply) -> Reply:
    info = {
        name: np.asarray(value, complex if name in ("combiners", "phases") else float)
        for name, value in numbers.items()
        if name != "w"
    }
    if "served" in info:
        info["served"] = np.where(info["served"] < 0, np.nan, info["served"] + 1)
    return {"w": numbers["w"], "info": info}


def _from_one(error: Failure) -> str:
    """Return the message, with its users counted from 1."""
    text = _USERS.sub(lambda users: ", ".join(str(int(user) + 1) for user in users[0].split(", ")), str(error))
    return text.replace(" (counting from 0)", "").replace("beams=None", "'beams', 'any'")


def _bytes(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode("utf-8", "replace"), np.uint8)


def answer_job(folder: Path) -> None:
    with (folder / "job.mat").open("rb") as stream:
        job = loadmat(stream)
    reply: dict[str, Any]
    try:
        reply = reply_to(job_of(job))
    except (InputError, Infeasible) as error:
        reply = error_reply(error)
    except MemoryError:
        reply = error_reply(InputError("out of memory: the input is too large for this machine"))
    with replacing(folder / "reply.mat") as stream:
        savemat(stream, reply, oned_as="column")
