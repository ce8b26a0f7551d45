"""Names the types of NumPy arrays, by what they hold."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Complexes = NDArray[np.complex128]
Reals = NDArray[np.float64]
Indices = NDArray[np.intp]
