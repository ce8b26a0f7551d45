"""Decides whether a certificate is for the caller's problem."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...._errors import InputError
from ...._tensors import CONVERSION_ERRORS, to_numpy
from .form.document import Certificate

_NO_LIMIT = 1e300  # as a certificate states infinity


def difference(
    certificate: Certificate,
    H: ArrayLike | None,
    snr: ArrayLike | None,
    noise: ArrayLike | None,
    options: dict[str, Any],
) -> str | None:
    """Return the first way in which the certificate's problem differs from the parts that are given, if it does."""
    if H is not None and (found := _users_difference(certificate, H)):
        return found
    for name, given, held in (("snr", snr, certificate.snr), ("noise", noise, certificate.noise)):
        if given is None:
            continue
        values = _numbers(given, name, "biuf").real.ravel()
        if len(values) not in (1, len(held)):
            return f"it has {len(held)} users, but {len(values)} values of {name} were given"
        values = np.broadcast_to(values, len(held))
        for user in np.flatnonzero(values != held):
            return f"its {name} for user {user} is {held[user]!r}, not {float(values[user])!r}"
    return next(filter(None, (_option_difference(certificate, *option) for option in options.items())), None)


def _option_difference(certificate: Certificate, name: str, given: Any) -> str | None:
    if given is None:
        return None
    plain = {"serve": [certificate.users], "active_antennas": [certificate.antennas], "groups": [0] * certificate.users}
    plain["error"] = plain["groups"]
    if (held := (plain | certificate.options()).get(name)) is None or (name, certificate.objective) == (
        "serve",
        "admit",
    ):
        return f"it has no {name}"
    if name in ("protect", "direct", "protect_direct", "surface"):
        values, held = _numbers(given, name, "biufc").ravel(), np.array(held).view(np.complex128).tolist()
    else:
        values = np.minimum(_numbers(given, name, "biuf").real.ravel(), _NO_LIMIT)
    values = np.minimum(values, certificate.antennas) if name == "active_antennas" else values
    if len(values) in (1, len(held)) and np.all(values == held):
        return None
    return f"its {name} is {held[0]:g}, not {values[0]:g}" if len(held) == len(values) == 1 else f"its {name} differs"


def _users_difference(certificate: Certificate, H: Any) -> str | None:
    kinds = ("multi_antenna", "covariances")
    held = next((kind for kind in kinds if kind in certificate.options()), "rows")
    if held != (
        given := next((kind for kind in kinds if isinstance(getattr(H, "kind", 0), str) and H.kind == kind), "rows")
    ):
        return f"its users are {held}, not {given}"
    if held == "rows":
        return _channel_difference(certificate, _numbers(H, "H", "biufc"))
    matrices = np.array(certificate.channels).view(np.complex128).reshape(certificate.users, certificate.rows, -1)
    if matrices.shape != H.values.shape:
        return f"its matrices have the shape {matrices.shape}, not {H.values.shape}"
    return next((f"its matrix for user {user} differs" for user, _, _ in np.argwhere(matrices != H.values)), None)


def _channel_difference(certificate: Certificate, H: NDArray[np.complex128]) -> str | None:
    if H.ndim != 2:
        raise InputError(f"H must have the shape (users, antennas), not {H.shape}")
    held = np.array(certificate.channels).view(np.complex128)
    if np.array_equal(held, H):
        return None
    for name, other in (("conjugate", H.conj()), ("transpose", H.T), ("conjugate transpose", H.conj().T)):
        if np.array_equal(held, other):
            return f"its channels are the {name} of the given ones"
    if held.shape != H.shape:
        return "it has {} users and {} antennas, not {} and {}".format(*held.shape, *H.shape)
    user, antenna = np.argwhere(held != H)[0]
    return f"its channel from antenna {antenna} to user {user} is {held[user, antenna]}, not {H[user, antenna]}"


def _numbers(given: Any, name: str, kinds: str) -> NDArray[np.complex128]:
    try:
        array = to_numpy(given)
        if array.dtype.kind in kinds + "O":
            return array.astype(np.complex128)
    except CONVERSION_ERRORS:
        pass
    raise InputError(f"{name} must be an array of {'numbers' if 'c' in kinds else 'real numbers'}")
