"""Holds the figures in Tables I to V and Section IV-A of the paper.

C. Lu and Y.-F. Liu, "An Efficient Global Algorithm for Single-Group Multicast Beamforming", IEEE Transactions on Signal
Processing 65(14), 2017. Times are in seconds, gaps and chances in per cent.
"""

from typing import NamedTuple

GAP = 5e-3
DRAWS = 50
BARON_SIZE = (2, 8)
CONVERGENCE_SIZE, CONVERGENCE_GAP = (4, 40), 1e-7


class InstanceRow(NamedTuple):
    """Holds a row of Table I. Both solvers have the same value."""

    value: float
    iterations: int
    seconds: float
    baron_iterations: int
    baron_seconds: float


class SizeRow(NamedTuple):
    """Holds one size's rows of Tables II to V."""

    iterations: float
    seconds: float
    worst_iterations: int
    worst_seconds: float
    power: float
    sla_power: float
    sdr_power: float
    sla_gap: float
    sdr_gap: float
    sla_worst_gap: int
    sdr_worst_gap: int
    sla_hits: int
    sdr_hits: int


INSTANCES = (
    InstanceRow(1.2344, 90, 0.7, 6297, 327.9),
    InstanceRow(1.1412, 40, 0.2, 2249, 147.4),
    InstanceRow(1.3541, 68, 0.4, 2917, 94.5),
    InstanceRow(1.4251, 49, 0.3, 2847, 261.5),
    InstanceRow(1.4136, 61, 0.4, 1825, 49.8),
    InstanceRow(0.8540, 40, 0.3, 1303, 31.9),
    InstanceRow(0.9777, 48, 0.3, 457, 19.0),
    InstanceRow(5.2469, 1, 0.0, 4305, 58.4),
    InstanceRow(11.9555, 16, 0.1, 5358, 87.1),
    InstanceRow(1.3258, 62, 0.4, 653, 26.5),
)

SIZES = {
    (2, 8): SizeRow(47.9, 0.3, 103, 0.7, 1.629, 1.629, 1.642, 0.02, 0.79, 1, 6, 98, 74),
    (2, 16): SizeRow(72.7, 0.5, 147, 1.0, 2.800, 2.803, 2.827, 0.10, 0.96, 6, 10, 96, 68),
    (2, 24): SizeRow(100.6, 0.6, 201, 1.2, 3.389, 3.398, 3.463, 0.26, 2.20, 4, 18, 92, 48),
    (2, 32): SizeRow(136.0, 0.9, 225, 1.4, 4.457, 4.489, 4.642, 0.73, 4.16, 13, 30, 88, 28),
    (2, 40): SizeRow(151.3, 1.0, 298, 2.0, 5.720, 5.731, 5.871, 0.20, 2.65, 8, 22, 92, 30),
    (2, 48): SizeRow(171.7, 1.2, 278, 1.8, 5.679, 5.739, 5.892, 1.06, 3.77, 10, 28, 82, 22),
    (2, 56): SizeRow(199.9, 1.4, 343, 2.3, 5.461, 5.491, 5.758, 0.55, 5.44, 12, 25, 86, 24),
    (2, 64): SizeRow(215.4, 1.5, 341, 2.4, 5.914, 5.967, 6.291, 0.89, 6.37, 14, 25, 88, 14),
    (4, 8): SizeRow(330.1, 2.8, 886, 8.1, 0.514, 0.525, 0.577, 2.01, 12.17, 34, 42, 80, 38),
    (4, 16): SizeRow(1721.2, 16.6, 3763, 37.8, 0.837, 0.902, 1.121, 7.83, 33.97, 39, 82, 50, 6),
    (4, 24): SizeRow(4492.1, 46.4, 11627, 125.8, 1.132, 1.256, 1.710, 10.95, 51.03, 65, 100, 42, 0),
    (4, 32): SizeRow(8579.6, 98.2, 17442, 216.0, 1.328, 1.587, 2.045, 19.48, 54.04, 70, 103, 28, 0),
    (4, 40): SizeRow(16108.7, 184.9, 34675, 419.9, 1.525, 1.770, 2.587, 16.08, 69.64, 74, 104, 14, 0),
    (6, 8): SizeRow(1728.6, 21.5, 6388, 83.4, 0.334, 0.341, 0.393, 2.30, 17.75, 22, 92, 74, 40),
    (6, 16): SizeRow(13233.1, 199.9, 36804, 593.3, 0.531, 0.578, 0.799, 8.90, 50.39, 62, 126, 44, 0),
    (6, 24): SizeRow(63691.6, 1159.7, 175041, 3679.3, 0.667, 0.779, 1.113, 16.77, 66.99, 73, 128, 18, 0),
    (8, 8): SizeRow(2090.0, 30.1, 6301, 95.1, 0.246, 0.253, 0.278, 2.95, 12.93, 23, 46, 72, 28),
    (8, 16): SizeRow(64168.9, 1396.9, 235309, 5786.3, 0.376, 0.420, 0.618, 11.68, 64.11, 51, 124, 42, 2),
}

MILESTONES = {(2, 1e-1): 6702, (1, 1e-1): 9653, (3, 1e-1): 12221, (3, 1e-3): 12221 + 3339, (3, 1e-6): 12221 + 3339 + 96}
"""For Figure 2: the iteration at which the error E_i first falls below a threshold, by (i, threshold)."""
