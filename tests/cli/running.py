"""Ways to run the command: in this process where possible, and in its own for signals, pipes and terminals."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import numpy as np

from beamcast._frontends.cli import main

COMMAND = [sys.executable, "-m", "beamcast"]
SMALL = ("--antennas", 3, "--users", 6)
ENDLESS = ("--antennas", 24, "--users", 96)
"""An instance that no search finishes."""


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [strict_json(line) for line in self.out.splitlines()]

    @property
    def record(self):
        (only,) = self.records
        return only

    def row(self, label):
        """The rest of the summary's line that starts with `label`."""
        (line,) = [line for line in self.out.splitlines() if line.startswith(f"{label}  ")]
        return line.removeprefix(label).strip()


def run(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main(list(map(str, arguments)))
    return Run(status, out.getvalue(), err.getvalue())


def start(*arguments, **options):
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **options)


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def beamformer(record):
    return np.array(record["w"]) @ [1, 1j]
