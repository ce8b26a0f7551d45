"""Starts for weights of equal modulus on channels with geometry, whose best phases random starts seldom find.

There, each patch of the array serves one patch of the users, and neighbours serve neighbours: the phases are nearly
quadratic in position. Positions are not known, so they are read from who correlates with whom, whatever their order
and phases. That is done for the antennas and for the users, since either may show it more clearly.
"""

import math

import numpy as np

from ..._support.arrays import Complexes, Reals

_LEAST_SIZE, _MOST_SIZE = 12, 400  # the eigensystems of a side take a tenth of a second at most
_MOST_ENTRIES = 2**18
_LEAST_CORRELATION = 2.5  # of a nearest neighbour, squared, over what chance gives
_CANDIDATES, _AXES = 5, 3  # for each point that is returned; of the positions


def chirps(rows: Complexes, count: int) -> Complexes:
    """Return so many points, the best first, or none if the rows show no geometry. Rows are divided by their radii."""
    if min(rows.shape) < _LEAST_SIZE or rows.size > _MOST_ENTRIES:
        return rows[:0]
    rng, many = np.random.default_rng(0), _CANDIDATES * count
    points = np.concatenate([_profiles(rows.conj().T, many, rng), _profiles(rows, many, rng) @ rows.conj()])
    gains = np.abs((points := np.exp(1j * np.angle(points))) @ rows.T) ** 2 + 1e-150
    return np.asarray(points[np.argsort((1 / (gains + 0.1 * gains.mean(axis=1)[:, None])).sum(axis=1))[:count]])


def _profiles(vectors: Complexes, many: int, rng: np.random.Generator) -> Complexes:
    """Return phases for these vectors that follow their neighbours', plus a random quadratic in their positions."""
    count, length = vectors.shape
    if count > _MOST_SIZE:
        return vectors.T[:0]
    units = vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-150)
    closeness = np.abs(gram := (units @ units.conj().T) * (1 - np.eye(count))) ** 2
    if np.median(nearest := closeness.max(axis=1)) < min(_LEAST_CORRELATION * math.log(count) / length, 0.5):
        return vectors.T[:0]
    weights = (closeness / np.sqrt(np.outer(nearest, nearest) + 1e-150)) ** 2
    scale = (weights.sum(axis=1) + 1e-150) ** -0.5
    weights *= np.outer(scale, scale)
    aligned = np.angle(np.linalg.eigh(weights * np.exp(1j * np.angle(gram)))[1][:, -1])
    modes = np.linalg.eigh(weights)[1][:, -2 : -2 - _AXES : -1].T * scale  # the smoothest, but for the constant one
    positions = np.argsort(np.argsort(modes)) * (2 / (count - 1)) - 1
    beams = _sweeps(count**2 / (count + closeness.sum()), many, rng)
    squares = (positions + rng.normal(0, 0.03, (many, _AXES, 1))) ** 2
    return np.asarray(np.exp(1j * (aligned + math.pi / 4 * np.einsum("pa,pan->pn", beams, squares))))


def _sweeps(rank: float, many: int, rng: np.random.Generator) -> Reals:
    """Return how many beams each chirp sweeps on each axis: about `rank` along the first, or in a plane through it."""
    beams, planes = np.zeros((many, _AXES)), np.arange(many // 2)
    beams[:, 0], aspect = rank, np.exp(rng.normal(0, 0.4, len(planes)))
    beams[planes, 0], beams[planes, rng.integers(1, _AXES, len(planes))] = rank**0.5 * aspect, rank**0.5 / aspect
    return np.asarray(beams * np.exp(rng.normal(0, 0.3, beams.shape)) * rng.choice([-1, 1], beams.shape))
