"""Names the types of NumPy arrays, and stacks the records of several instances into arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Complexes = NDArray[np.complex128]
Reals = NDArray[np.float64]
Indices = NDArray[np.intp]


_PADDING = {"f": math.nan, "c": complex(math.nan, math.nan), "i": -1, "U": ""}


def stacked(instances: list[dict[str, Any]]) -> dict[str, NDArray[Any]]:
    """Return an array for each key, with one row an instance. Missing values and short rows are padded."""
    stacks = {}
    for key in dict.fromkeys(key for instance in instances for key in instance):
        present = {row: np.asarray(instance[key]) for row, instance in enumerate(instances) if key in instance}
        dtype = np.result_type(*{value.dtype for value in present.values()})
        shape = max(value.shape for value in present.values())
        stacks[key] = np.full((len(instances), *shape), _PADDING[dtype.kind], dtype)
        for row, value in present.items():
            stacks[key][row, ...][tuple(slice(length) for length in value.shape)] = value
    return stacks
