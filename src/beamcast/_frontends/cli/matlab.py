"""`beamcast matlab` writes the function file for MATLAB and Octave."""

from pathlib import Path
from typing import Annotated

import typer

from ..._errors import InputError
from . import terminal


def matlab(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Where to put beamcast.m.", show_default=False)],
) -> None:
    """Write beamcast.m, so that [w, info] = beamcast(H, 'snr', 10) works in MATLAB and Octave."""
    from ..matlab import write_function

    if not folder:
        raise InputError("DIR must name a folder: . is the present one")
    path = write_function(Path(folder))
    spelled = str(path.parent.resolve()).replace("'", "''")
    terminal.emit(f"Wrote {path}. In MATLAB or Octave:\n  addpath('{spelled}')\n  help beamcast")
