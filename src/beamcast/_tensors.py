"""Converts other libraries' arrays to NumPy's. It knows them by their methods, and so imports none of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

CONVERSION_ERRORS = (TypeError, ValueError, OverflowError, RuntimeError)

_TORCH_STEPS = ("detach", "cpu", "to_dense", "resolve_conj", "resolve_neg")


def to_numpy(value: Any) -> NDArray[Any]:
    """Return the value as a NumPy array, which may share its memory, or raise one of `CONVERSION_ERRORS`."""
    if type(value) is np.ndarray and value.dtype.kind != "V":
        return value
    if hasattr(value, "detach"):
        return _from_torch(value)
    if hasattr(value, "toarray"):  # SciPy's sparse matrices
        value = value.toarray()
    elif hasattr(value, "__cuda_array_interface__") and hasattr(value, "get"):  # CuPy
        value = value.get()
    try:
        array = np.asarray(value)
    except (TypeError, RuntimeError):
        if not isinstance(value, list | tuple):
            raise
        array = np.array([to_numpy(item) for item in value])
    return array.astype(np.float64) if array.dtype.name.startswith(("bfloat", "float8")) else array


def _from_torch(tensor: Any) -> NDArray[Any]:
    for step in _TORCH_STEPS:
        if hasattr(tensor, step):
            tensor = getattr(tensor, step)()
    try:
        return np.asarray(tensor.numpy())
    except TypeError:  # a precision that NumPy lacks
        return np.asarray((tensor.cdouble() if tensor.is_complex() else tensor.double()).numpy())
