"""Names the files that `solve` writes for each instance, and checks them before the search."""

import os
import stat
import sys
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...._errors import InputError
from ...._support.atomic import check_writable
from ...._support.choices import flag_of

_ONE_AN_INSTANCE = ("plot", "plot_served", "certificate", "checkpoint")


@dataclass(frozen=True)
class Destinations:
    """Holds the path given for each flag of the same name."""

    out: Path | None
    plot: Path | None
    plot_served: Path | None
    certificate: Path | None
    checkpoint: Path | None

    @classmethod
    def named(cls, **names: str | None) -> "Destinations":
        """Check the names as typed, and that the formats which they ask for can be written."""
        for flag, name in names.items():
            if name is not None and (not Path(name).name or name == "-" or name.endswith(("/", os.sep))):
                raise InputError(f"{flag_of(flag)} needs the name of a file, not {name!r}")
        found = cls(**{flag: None if name is None else Path(name) for flag, name in names.items()})
        if found.out:
            from ...._formats.results import result_format

            result_format(found.out)
        for picture in filter(None, (found.plot, found.plot_served)):
            from ....plots._style import picture_format

            picture_format(picture)
        return found

    def of_instance(self, index: int) -> "Destinations":
        """Return the paths for one instance of a batch: proof.json.gz becomes proof-7.json.gz."""
        paths = {flag: _numbered(path, index) for flag in _ONE_AN_INSTANCE if (path := getattr(self, flag))}
        return replace(self, **paths)

    def flagged(self) -> list[tuple[str, Path]]:
        """Return each flag that was given, with its path."""
        return [(flag_of(flag), path) for flag, path in vars(self).items() if path]


def check_destinations(destinations: Sequence[Destinations], input_file: str | None) -> None:
    """Raise `InputError` unless every file can be written, and none is the input or another output."""
    taken = dict(_in_use(input_file))
    for flag, path in dict.fromkeys(pair for paths in destinations for pair in paths.flagged()):
        check_writable(path)
        identity = _identity(path)
        if identity in taken:
            raise InputError(f"{flag} would write {path} over {taken[identity]}: choose another name")
        taken[identity] = f"the file of {flag}"


def _numbered(path: Path, index: int) -> Path:
    inner = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    return path.with_name(f"{inner.stem}-{index}{path.name[len(inner.stem) :]}")


def _in_use(input_file: str | None) -> Iterator[tuple[Hashable, str]]:
    if input_file not in (None, "-"):
        yield _identity(Path(input_file or "")), "the input"
    for stream, name in ((sys.stdin if input_file == "-" else None, "the input"), (sys.stdout, "standard output")):
        with suppress(OSError, ValueError):
            if stream and stat.S_ISREG((found := os.fstat(stream.fileno())).st_mode):
                yield (found.st_dev, found.st_ino), name


def _identity(path: Path) -> Hashable:
    """Return a key that is the same for every name of one file, links included."""
    try:
        found = path.stat()
    except OSError:
        return os.path.normcase(path.resolve())
    return found.st_dev, found.st_ino
