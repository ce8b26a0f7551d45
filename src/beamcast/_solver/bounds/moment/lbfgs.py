"""The memory of the limited-memory BFGS method, in its compact form."""

from collections.abc import Callable

import numpy as np

from ...._support.arrays import Array


class Curvature:
    """The latest pairs of steps s and changes of gradient y, of which each new pair overwrites the oldest."""

    def __init__(self, size: int, room: int) -> None:
        self._steps, self._changes = np.zeros((2, room, size), np.float32)
        self._products = np.eye(room)  # s_i . y_j where pair i is no newer than pair j, else 0
        self._next = 0

    def direction(self, gradient: Array, precondition: Callable[[Array], Array], scale: float) -> Array:
        """Return the estimated inverse Hessian times the gradient, starting from the scaled preconditioner."""
        inverse = np.linalg.inv(self._products)
        alpha = inverse @ (self._steps @ gradient)
        direction = precondition(gradient - alpha.astype(np.float32) @ self._changes)
        direction *= scale
        beta = (self._products.diagonal() * alpha - self._changes @ direction) @ inverse
        direction += beta.astype(np.float32) @ self._steps
        return direction

    def rescale(self, factor: float) -> None:
        """Adjust the pairs to a point that has been scaled. The function does not depend on the point's length."""
        self._steps *= factor
        self._changes /= factor

    def forget(self) -> None:
        self._steps[:] = self._changes[:] = 0
        self._products = np.eye(len(self._products))

    def add(self, step: Array, change: Array) -> float:
        """Return s . y, and keep the pair if that is positive."""
        if (product := float(step @ change)) > 0:
            row, self._next = self._next, (self._next + 1) % len(self._steps)
            self._steps[row], self._changes[row] = step, change
            self._products[row], self._products[:, row] = 0.0, self._steps @ change
            self._products[row, row] = product
        return product
