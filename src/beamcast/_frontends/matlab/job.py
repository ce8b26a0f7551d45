"""Answering the job that the function file has saved in a folder."""

from pathlib import Path
from typing import Any

from scipy.io import loadmat, savemat

from ..._errors import Infeasible, InputError
from ..._support.atomic import replacing
from .calls import job_of
from .replies import error_reply, reply_to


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
