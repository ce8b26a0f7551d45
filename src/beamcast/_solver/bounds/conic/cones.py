"""Second-order cones, v_0 >= |v_1..|, in an interior-point method. A half line is one of size 1."""

import math

from ...._jit.compiler import inline, kernel
from ...._jit.memory import Floats
from .state import EQUALITY, Conic


@inline
def tail_product(a: Floats, b: Floats, size: int) -> float:
    product = 0.0
    for i in range(1, size):
        product += a[i] * b[i]
    return product


@inline
def tail_length(v: Floats, size: int) -> float:
    return math.sqrt(tail_product(v, v, size))


@inline
def _depth(v: Floats, size: int) -> float:
    """Return the root of the determinant, v_0^2 - |v_1..|^2."""
    length = tail_length(v, size)
    return math.sqrt(max(v[0] - length, 1e-16 * v[0]) * (v[0] + length))


@kernel
def add_scaling(conic: Conic, lead: int, product: float) -> None:
    """Add Nesterov and Todd's W^2 to the Newton matrix, and product / y to `slack_change`, for each cone.

    A step then has slack + d slack = product / y - W^2 dy, with W^2 = softness (2 w w' - J) and J = diag(1, -1, ...).
    """
    first = 0
    while first < conic.constraints:
        size, s, y, w = conic.cone[first], conic.slack + first, conic.multiplier + first, conic.scaling + first
        conic.slack_change[first] = 0.0
        if size != EQUALITY:
            s_depth, y_depth = _depth(s, size), _depth(y, size)
            norm = math.sqrt(2 + 2 * (s[0] * y[0] + tail_product(s, y, size)) / (s_depth * y_depth))
            conic.softness[first] = softness = s_depth / y_depth
            for i in range(size):
                reflected = (-y[i] if i else y[i]) / y_depth
                w[i], conic.slack_change[first + i] = (s[i] / s_depth + reflected) / norm, product * reflected / y_depth
            for i in range(size):
                row = conic.schur + ((first + i) * lead + first)
                row[i] += softness if i else -softness
                for j in range(i, size):
                    row[j] += 2 * softness * w[i] * w[j]
        first += max(size, 1)


@kernel
def recover_slacks(conic: Conic) -> None:
    """Turn product / y in `slack_change` into the change, once that of the multipliers is known."""
    first = 0
    while first < conic.constraints:
        size, w, dy = conic.cone[first], conic.scaling + first, conic.multiplier_change + first
        along = 2 * (w[0] * dy[0] + tail_product(w, dy, size))
        for i in range(size):
            scaled = along * w[i] + (dy[i] if i else -dy[i])
            conic.slack_change[first + i] -= conic.slack[first + i] + conic.softness[first] * scaled
        first += max(size, 1)


@kernel
def longest_step(conic: Conic, values: Floats, changes: Floats) -> float:
    """Return the step at which the first cone's edge is reached: the least root of det(v + t dv) above zero."""
    fall, first = 1e-9, 0
    while first < conic.constraints:
        size, v, dv = conic.cone[first], values + first, changes + first
        if size == 1:
            fall = max(fall, -dv[0] / v[0])
        elif size:
            c = _depth(v, size) ** 2
            a, b = dv[0] * dv[0] - tail_product(dv, dv, size), v[0] * dv[0] - tail_product(v, dv, size)
            fall = max(fall, (math.sqrt(max(b * b - a * c, 0.0)) - b) / c)
        first += max(size, 1)
    return 1 / fall
