"""What the moment bound is expected to cost. The constants are fitted to Rayleigh channels."""

import math

_NODE_EVALUATIONS, _ROOT_EVALUATIONS = 3.5, 6  # times the order
_SHORTFALL_A_GROWTH = 0.0145  # of the tree, by a factor e
_USUAL_GAP = 5e-3
_SDR_GAP_CLOSED, _SDR_GAP_LEFT = 0.135, 0.45  # the moments close an SDR gap of this, and leave this share of the rest


def evaluation_work(order: int, constraints: int, further_rows: int, rank: int) -> int:
    """Estimate one evaluation's nanoseconds: products with V, eigensystems, V's products with itself, and calls."""
    products = rank * order * order * (3.5 * (constraints + further_rows) + 1.5 * order + 0.8 * rank + 60)
    return int(0.14 * products + constraints * order * order * (0.5 * order + 0.1 * constraints + 10) + 150e3)


def _usual_rank(order: int, constraints: int) -> int:
    return min(2 * constraints, 4 * order, order * (order + 1) // 2)


def subtree_work(order: int, constraints: int, further_rows: int, shortfall: float, gap: float) -> float:
    """Estimate the work below a node whose relaxation is under the cutoff by this logarithm."""
    closing = _ROOT_EVALUATIONS * (1 + 0.3 * math.log10(max(_USUAL_GAP / gap, 1)))
    nodes = 1.6 * math.expm1(min(max(shortfall, 0) / _SHORTFALL_A_GROWTH, 200))
    evaluation = evaluation_work(order, constraints, further_rows, _usual_rank(order, constraints))
    return evaluation * order * (closing + _NODE_EVALUATIONS * nodes)


def expected_shortfall(sdr_shortfall: float) -> float:
    """Estimate the moment bound's shortfall at the root, from that of the semidefinite relaxation."""
    return _SDR_GAP_LEFT * max(sdr_shortfall - _SDR_GAP_CLOSED, 0)


def memory(order: int, constraints: int, further_rows: int) -> float:
    """Estimate one node's bytes: W in doubles, V's products with the channels, and copies of V and the multipliers."""
    monomials, rank = order * (order + 1) / 2, 2 * _usual_rank(order, constraints)
    return (
        20 * monomials**2
        + 16 * (constraints + further_rows) * order * rank
        + 300 * monomials * rank
        + 400 * constraints * order**2
    )
