"""Writes the function file for MATLAB and Octave. It saves a job in a folder, where `beamcast._matlab` replies."""

import os
import sys
from importlib.resources import files
from pathlib import Path

from ..._errors import InputError
from ..._support.atomic import replacing

_SIGNATURE = b'Written by "beamcast matlab"'
_SEARCH_PATHS = ("PYTHONHOME", "PYTHONPATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "DYLD_FRAMEWORK_PATH")


def write_function(folder: Path) -> Path:
    """Write beamcast.m into a folder. It calls this Python, with the search paths that it has now."""
    path = folder / "beamcast.m"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if path.is_file() and _SIGNATURE not in path.read_bytes():
            raise InputError(f"{path} exists, and is not one that beamcast wrote: move it, or choose another folder")
    except OSError as error:
        cause = "it is a file, not a folder" if folder.is_file() else error.strerror or error
        raise InputError(f"cannot write into {folder}: {cause}") from error
    settings = "".join(f"; ...\n    '{name}', {_literal(_absolute_paths(name))}" for name in _SEARCH_PATHS)
    before, _, after = files(__name__).joinpath("beamcast.m").read_text("ascii").partition("@PYTHON@")
    with replacing(path) as stream:
        stream.write((before + _literal(sys.executable) + after.replace("@SETTINGS@", settings)).encode("ascii"))
    return path


def _absolute_paths(name: str) -> str:
    return os.pathsep.join(str(Path(path).absolute()) for path in os.environ.get(name, "").split(os.pathsep) if path)


def _literal(text: str) -> str:
    """Write text as a MATLAB expression in ASCII, since its versions read source files in different encodings."""
    if text.isascii() and text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return f"text_of(uint8([{' '.join(map(str, text.encode('utf-8', 'surrogateescape')))}]))"
