"""The largest problems that are taken. Beyond them, memory or one step that cannot be stopped would be too much."""

from typing import Any

from .._errors import InputError

MOST_ENTRIES = 2**24  # of the channels
MOST_UNKNOWNS, MOST_LIMITED_UNKNOWNS = 2048, 1024
MOST_LAYERED_ENTRIES, MOST_LAYERED_ANTENNAS = 2**22, 512  # where each user has a matrix
# The seconds that a set-up takes on a slow core: for an entry, for a user, for one who may be left out, and for each
# product of a dense factorisation with its checks.
_ENTRY, _USER, _SPARE_USER, _PRODUCT = 2e-7, 8e-7, 1.5e-5, 1.7e-9
_LAYERED_ENTRY, _FURTHER_ROWS = 6e-7, ("multi_antenna", "covariances", "surface")
_SPARE_SECONDS = 1.0


def check_entries(shape: tuple[int, ...]) -> None:
    if shape[0] * shape[1] > MOST_ENTRIES:
        raise InputError(f"{shape[0]:,} channels of {shape[1]:,} entries are too many: at most {MOST_ENTRIES:,} in all")


def check_layers(users: int, rows: int, antennas: int) -> None:
    if users * rows * antennas > MOST_LAYERED_ENTRIES or (rows > 1 and antennas > MOST_LAYERED_ANTENNAS):
        raise InputError(
            f"{users:,} matrices of {rows:,} by {antennas:,} are too many: there may be {MOST_LAYERED_ANTENNAS} "
            f"antennas, and {MOST_LAYERED_ENTRIES:,} entries in all"
        )


def check_unknowns(users: int, antennas: int, limited: int = 0) -> None:
    """Refuse too many unknowns. `limited` counts the antennas and receivers that have a limit or a null."""
    if min(antennas, users + limited) > (most := MOST_LIMITED_UNKNOWNS if limited else MOST_UNKNOWNS):
        what = "the users and limits together" if limited else "the users"
        hint = ". For a large array whose antennas all send at full power, use phase_only" * (limited >= antennas)
        raise InputError(
            f"the problem is too large: the antennas ({antennas:,}) or {what} ({users + limited:,}) "
            f"must be at most {most:,}{hint}"
        )
    check_entries((users + limited, antennas))


def check_time(time_limit: float, users: int, antennas: int, options: dict[str, Any]) -> None:
    """Refuse a time limit that would be long over before the search began."""
    limited = antennas * ("antenna_power" in options or "active_antennas" in options) + len(options.get("protect", ()))
    seconds = (users + limited) * (antennas * _ENTRY + _USER) + (users - options.get("serve", users)) * _SPARE_USER
    if not options.keys() & {"phase_only", "surface"} and (limited or users < antennas):
        check_unknowns(users, antennas, limited)
        seconds += antennas * min(users + limited, antennas) ** 2 * _PRODUCT
    for values in [getattr(options[name], "values", options[name]) for name in options.keys() & _FURTHER_ROWS]:
        seconds += values.size * (_LAYERED_ENTRY + values.shape[-1] * _PRODUCT)
    if seconds > time_limit + _SPARE_SECONDS:
        raise InputError(f"a problem of this size takes about {seconds:.0f} s to set up: raise time_limit to that")
