"""Tells what the name of an axis says about it, in a file or on an array."""

import re
from collections.abc import Sequence
from typing import Any

from .._errors import InputError

_NAMES = {
    "user": re.compile(r"(user|ue|usr)s?"),
    "antenna": re.compile(r"(tx|bs)?(antenna|ant)s?"),
    "batch": re.compile(r"batch(es)?|(reali[sz]ation|instance|trial|drop)s?"),
    "complex": re.compile(r"complex|reim|realimag|ri|iq"),
}


def role_of(name: str) -> str | None:
    """Return the role that an axis or column plainly has by name: "n_users" and "Antenna 3" have one, "rx" none."""
    bare = re.sub(r"^(num|n)_|[^a-z]|(?<=[a-z_ ])(id|idx|index)$", "", name.lower().strip())
    return next((role for role, pattern in _NAMES.items() if pattern.fullmatch(bare)), None)


def check_axis_order(array: Any, name: str) -> None:
    """Refuse an xarray or pandas object whose own axis names contradict ([batch,] user, antenna)."""
    names: Sequence[Any] = getattr(array, "dims", ())
    if hasattr(array, "columns") and hasattr(array, "index"):
        names = [getattr(axis, "name", None) for axis in (array.index, array.columns)]
    if not isinstance(names, tuple | list) or len(names) not in (2, 3):
        return
    roles, wanted = [role_of(str(axis)) for axis in names], ["batch", "user", "antenna"][-len(names) :]
    if any(role in ("user", "antenna", "complex") and role != right for role, right in zip(roles, wanted, strict=True)):
        raise InputError(
            f"{name} has the axes {tuple(names)}, but they must be ({', '.join(wanted)}): transpose it, "
            "and conjugate it too if user k receives h_k^H w"
        )
