"""Answers the job in the folder that BEAMCAST_JOB names. Every `beamcast.m` runs it, so it must keep this name."""

import logging
import os
from pathlib import Path

from ._frontends.matlab.replies import answer_job

if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("beamcast").setLevel(logging.INFO)
    try:
        answer_job(Path(os.environ["BEAMCAST_JOB"]))
    except KeyboardInterrupt:
        raise SystemExit(130) from None
