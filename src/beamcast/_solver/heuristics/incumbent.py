"""The best point that one thread knows."""

import numpy as np
from numpy.typing import NDArray

from ..._jit.memory import Floats, Struct
from ..layout import Users


class Incumbent(Struct):
    users: Users
    x: Floats
    power: float  # of the least feasible multiple of x

    def point(self) -> NDArray[np.complex128]:
        return self.x[: 2 * self.users.antennas].view(np.complex128).copy()

    def replace(self, x: NDArray[np.complex128], power: float) -> None:
        self.x[: 2 * len(x)], self.power = x.view(np.float64), power
