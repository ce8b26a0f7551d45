"""Checks of the arrays that callers pass."""

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._support.arguments import is_infinite, whole_number
from .._support.arrays import Complexes, Indices, Reals
from .._support.axis_names import check_axis_order
from .._tensors import CONVERSION_ERRORS, to_numpy
from .options import OPTIONS, Kind
from .sizes import check_entries

_THIRD_AXIS = (
    "What does the third axis hold? For separate instances, put it first and call solve_batch or max_min_batch. "
    "For subcarriers that one beam must serve, make each a row: with antennas last, H.reshape(-1, H.shape[-1]). "
    "For receive antennas, pass multi_antenna(H), and for a covariance for each user, covariances(H)"
)
EPSILON = 2.0**-53
NO_LIMIT = 1e300  # stands for infinity, which a certificate cannot hold
RANGE = 1e140  # amplitudes beyond this, or below its inverse, have powers that a double cannot hold


def as_channels(H: Any) -> Complexes:
    """Return `H` as a fresh (users, antennas) array, or raise an `InputError` that says what is wrong with it."""
    array = as_numbers(H, "H")
    if array.ndim != 2:
        hints = {1: "For one user, pass H[None, :]", 3: _THIRD_AXIS}
        raise wrong_axes(array, "(users, antennas)", hints.get(array.ndim))
    if array is not H:
        check_axis_order(H, "H")
    if array.size == 0:
        raise InputError(f"H is empty: its shape is {array.shape}")
    check_entries(array.shape)
    if array.itemsize < 16 or array.dtype == np.complex128:
        return np.array(array, dtype=np.complex128, order="C")
    with np.errstate(over="ignore"):  # a long double may be too large
        return np.array(array, dtype=np.complex128, order="C")


def wrong_axes(H: NDArray[Any], wanted: str, hint: str | None) -> InputError:
    hints = [hint] if hint else []
    if H.ndim == wanted.count(",") + 2 and not np.iscomplexobj(H) and 2 in H.shape:
        axis = H.ndim - 1 if H.shape[-1] == 2 else H.shape.index(2)
        before = "..., " if axis == H.ndim - 1 else ":, " * axis
        hints.insert(0, f"If axis {axis} holds real and imaginary parts, pass H[{before}0] + 1j * H[{before}1]")
    return InputError(". ".join([f"H must have shape {wanted}, not {H.shape}", *hints]))


def as_start(start: Any, shape: tuple[int, ...]) -> Complexes:
    """Check a caller's start, and return it as a direction whose largest real or imaginary part is 1."""
    array = as_numbers(start, "start")
    if array.shape not in (shape, (*shape, 1), (1, *shape)):
        raise InputError(
            f"start must have shape {shape}, one weight an antenna{' and group' * (len(shape) - 1)}, not {array.shape}"
        )
    with np.errstate(over="ignore"):
        parts = np.array(array.ravel(), np.complex128).view(np.float64)
    if not 0 < (peak := np.abs(parts).max()) < math.inf:
        raise InputError("start is all zero, which is no direction" if peak == 0 else "start holds NaN or infinity")
    return (parts / peak).view(np.complex128).reshape(shape)


def channel_norms(channels: Complexes, zeros: bool = False) -> Reals:
    """Return each user's |h|, and refuse channels that are unusable. `zeros` allows those that are all zero."""
    parts = channels.view(np.float64)
    squares = np.einsum("ij,ij->i", parts, parts)
    if squares[squares.argmin()] > RANGE**-2 and squares[squares.argmax()] < RANGE**2:  # faster than min and max
        return np.sqrt(squares)
    if not (finite := np.isfinite(parts).all(axis=1)).all():
        raise InputError(f"H holds NaN or infinity for {_name_users(~finite)}")
    if not (peaks := np.abs(parts).max(axis=1)).all() and not zeros:
        raise InputError(f"H is all zero for {_name_users(peaks == 0)}, whom no beamformer can reach")
    peaks[peaks == 0] = 1.0
    if (extreme := (peaks < 1e-290) | (peaks > 1e290)).any():
        raise InputError(f"the channel of {_name_users(extreme)} is beyond floating point: rescale H")
    return peaks * np.linalg.norm(parts / peaks[:, None], axis=1)


def per_user(value: Any, name: str, users: int) -> Reals:
    """Return one positive number for each user, from a single number or one a user."""
    if isinstance(value, float) and 0 < value < math.inf:
        (values := np.empty(users)).fill(value)  # faster than `full`, which shows in the smallest problems
        return values
    array = as_numbers(value, name)
    if np.iscomplexobj(array) and array.imag.any():
        raise InputError(f"{name} must be real")
    if array.size != 1 and array.squeeze().shape != (users,):
        raise InputError(f"{name} must be one number or one for each of the {users} users, not of shape {array.shape}")
    values = np.full(users, array.real.ravel(), dtype=np.float64)
    if (bad := ~((values > 0) & np.isfinite(values))).any():
        whose = f" for {_name_users(bad)}" if array.size > 1 else ""
        raise InputError(f"{name} must be positive and finite (linear, not dB), but is {values[bad][0]:g}{whose}")
    return values


def checked_options(given: dict[str, Any], users: int, antennas: int) -> dict[str, Any]:
    """Return the options in the table's order, with arrays of full length. Each needs those that it goes with."""
    options, counts = dict[str, Any](), {"user": users, "antenna": antennas}
    for name in filter(given.__contains__, OPTIONS):
        option, value = OPTIONS[name], given[name]
        if option.kind == Kind.COUNT:
            value = checked_count(name, value)
        elif option.kind == Kind.CHANNELS:
            value = _as_rows(value, name, antennas)
            counts[option.per] = len(value)
        elif option.kind == Kind.LINK:
            value = as_link(value, "G, the link from the source to the surface,", (antennas, None), "elements")
        elif name == "direct" and "surface" in given:
            shape = users, checked_options({"surface": given["surface"]}, users, antennas)["surface"].shape[1]
            value = as_link(value, "direct, the link from the source to the users,", shape, "users")
        elif option.kind != Kind.SWITCH:
            value = _one_each(value, name, counts[option.per])
        options[name] = value
    if options.get("serve", 0) > users:
        raise InputError(f"serve must be at most {users}, the number of users, not {options['serve']}")
    return options


def checked_count(name: str, value: Any) -> float:
    return value if OPTIONS[name].endless and is_infinite(value) else whole_number(value, name, 1, OPTIONS[name].most)


def as_link(value: Any, name: str, shape: tuple[int, int | None], rows: str) -> Complexes:
    """Check a link from a source's antennas. With one antenna it may be a vector, and one of a known shape may be 0."""
    array = as_numbers(value, name)
    array = np.zeros((shape[0], shape[1])) if shape[1] and not array.ndim and not array else array
    link = array[:, None] if array.ndim == 1 else array
    if link.ndim != 2 or link.shape != (shape[0], shape[1] or link.shape[1] or 1):
        hint = ". Is it stored the other way round?" * (link.ndim == 2 and link.shape[1] == shape[0] != len(link))
        wanted = f"({rows}, antennas) = ({shape[0]}, {shape[1] or 'antennas'})"
        raise InputError(f"{name} must have shape {wanted}, not {array.shape}{hint}")
    check_entries(link.shape)
    return _finite(np.array(link, np.complex128, order="C"), name)


def _as_rows(value: Any, name: str, antennas: int) -> Complexes:
    rows = np.atleast_2d(array := as_numbers(value, name))
    if rows.ndim != 2 or rows.shape[1] != antennas or not len(rows):
        raise InputError(f"{name} must have shape (receivers, {antennas}), like H, not {array.shape}")
    return _finite(np.array(rows, np.complex128, order="C"), name)


def _one_each(value: Any, name: str, count: int) -> NDArray[Any]:
    array, option = as_numbers(value, name), OPTIONS[name]
    if array.size != 1 and array.squeeze().shape != (count,):
        raise InputError(
            f"{name} must be one number or one for each of the {count} {option.per}s, not of shape {array.shape}"
        )
    if option.kind == Kind.GAINS:
        return _finite(np.full(count, array.ravel(), np.complex128), name)
    if option.kind == Kind.LABELS:
        return as_labels(np.full(count, array.ravel()), name)
    if array.imag.any() or not np.all(array.real >= 0):
        unit = " (linear, not dB)" * (option.kind == Kind.POWERS)
        raise InputError(f"{name} must be real and at least 0{unit}, not {array[~(array == abs(array))][0]:g}")
    if option.kind == Kind.WEIGHTS and not np.all((array.real < RANGE) & ((array.real > 1 / RANGE) | (array == 0))):
        raise InputError(f"{name} must each be 0, or between {1 / RANGE:g} and {RANGE:g}")
    return np.minimum(np.full(count, array.real.ravel(), np.float64), NO_LIMIT)


def as_labels(array: NDArray[Any], name: str) -> Indices:
    """Return the users' groups, which must count from 0 and leave no number out."""
    with np.errstate(invalid="ignore"):
        if (bad := (array.imag != 0) | (array.real < 0) | (array.real % 1 != 0)).any():
            raise InputError(f"{name} must hold whole numbers from 0, not {array[bad][0]:g}")
    used = np.unique(array.real)
    if (missing := np.flatnonzero(used != np.arange(len(used)))).size:
        hint = "they count from 0, so subtract 1" if used[0] == 1 else "number them in turn"
        hint = "give each user's group, not their number" if len(used) == 1 else hint
        raise InputError(f"{name} has no user in group {missing[0]}: {hint}")
    return array.real.astype(np.intp)


def from_zero(labels: NDArray[Any]) -> NDArray[Any]:
    """Return a file's or MATLAB's groups, which may count from 1, as counting from 0."""
    return labels - (np.nan_to_num(labels.real, nan=1).min(initial=2) == 1)


def _finite(array: Complexes, name: str) -> Complexes:
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity")
    return array


def as_numbers(value: Any, name: str) -> NDArray[Any]:
    if "numpy.ma" in sys.modules and isinstance(value, np.ma.MaskedArray):  # its import would be on the clock
        value = np.where(np.ma.getmaskarray(value), np.nan, value.data)
    try:
        array = to_numpy(value)
        if array.dtype == object and not any(item is None or isinstance(item, str | bytes) for item in array.flat):
            array = array.astype(np.complex128)
    except CONVERSION_ERRORS as error:
        raise InputError(f"{name} is not a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {type(value).__name__ if array.ndim == 0 else array.dtype}")
    return array


def _name_users(mask: NDArray[np.bool_] | np.bool_) -> str:
    users = np.flatnonzero(mask)
    more = f" and {len(users) - 8} more" if len(users) > 8 else ""
    return f"user{'s' * (len(users) > 1)} {', '.join(map(str, users[:8]))}{more}"
