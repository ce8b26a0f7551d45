"""Defines what the solvers return."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

Combiners = NDArray[np.complex128] | list[NDArray[np.complex128]] | None


class Status(StrEnum):
    """Says why a solver stopped."""

    OPTIMAL = "optimal"
    """The gap that was asked for is proved."""
    FEASIBLE = "feasible"
    """A heuristic's answer, or a search whose gap is finer than floating point can prove."""
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True, eq=False)
class History:
    """Holds the bracket around the optimum as a search went on: powers, least SNRs, or numbers of users for `admit`."""

    iteration: NDArray[np.int64]
    seconds: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]

    def __repr__(self) -> str:
        return f"History({len(self.iteration)} entries)"


@dataclass(frozen=True)
class Progress:
    """Holds the state of a running search, in the units of `History`."""

    lower: float
    upper: float
    nodes: int
    seconds: float
    seconds_left: float | None = None
    """An estimate of the time to a proof, once there is one."""

    @property
    def gap(self) -> float:
        """Return (upper - lower) / lower."""
        return (self.upper - self.lower) / self.lower if self.lower else math.inf


class _ServesAll:
    """A result that names no users serves them all, as do those that were pickled before results named any."""

    def __post_init__(self) -> None:
        if vars(self).get("served") is None:
            vars(self)["served"] = np.arange(np.size(vars(self)["snr"]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


@dataclass(frozen=True, eq=False)
class Result(_ServesAll):
    """Holds the answer of `solve`: `lower_bound <= optimum <= power`, in the caller's units."""

    w: NDArray[np.complex128]
    """The beamformer, of shape (antennas,), or with a column a beam or group. It meets all targets in `served`."""
    power: float
    """|w|^2."""
    snr: NDArray[np.float64]
    """Each user's SNR, |H @ w|^2 / noise; with groups, its SINR."""
    lower_bound: float
    """No beamformer that meets the targets has less power."""
    gap: float
    """(power - lower_bound) / lower_bound."""
    status: Status
    """Why the solver stopped."""
    iterations: int
    """Nodes taken from the list, which is the paper's t; for a heuristic, its own steps."""
    nodes: int
    """Relaxations solved."""
    seconds: float
    """The wall time, less any wait for the compiler."""
    history: History | None = None
    """The bracket as it moved, if that was asked for."""
    seconds_left: float | None = None
    """After a limit or Ctrl-C, a forecast of the further time to a proof, if there is one."""
    served: NDArray[np.intp] = None  # type: ignore[assignment]
    """The sorted indices of the users whom `w` is promised to serve."""
    multipliers: NDArray[np.float64] | None = None
    """d power / d ln snr_k for each user; None where `w` is not a stationary point."""
    groups: NDArray[np.intp] | None = None
    """Each user's group, which is its column of `w`; None without `groups`."""
    combiners: Combiners = None
    """With `multi_antenna`, each user's unit vector u, with which it hears `u.conj() @ H[k] @ w`."""

    def __repr__(self) -> str:
        return f"Result(power={self.power:.6g}, lower_bound={self.lower_bound:.6g}, {_outcome(self)})"


@dataclass(frozen=True, eq=False)
class MaxMinResult(_ServesAll):
    """Holds the answer of `max_min`: `min_snr <= optimum <= upper_bound`."""

    w: NDArray[np.complex128]
    """The beamformer, of shape (antennas,) or (antennas, groups). It keeps to the power budget."""
    power: float
    """|w|^2."""
    snr: NDArray[np.float64]
    """Each user's SNR, |H @ w|^2 / noise."""
    min_snr: float
    """The least SNR of the served users, linear."""
    upper_bound: float
    """No beamformer within the budget gives a better one."""
    gap: float
    """(upper_bound - min_snr) / min_snr."""
    status: Status
    """Why the solver stopped."""
    iterations: int
    """Nodes taken from the list, which is the paper's t; for a heuristic, its own steps."""
    nodes: int
    """Relaxations solved."""
    seconds: float
    """The wall time, less any wait for the compiler."""
    history: History | None = None
    """The bracket as it moved, if that was asked for."""
    seconds_left: float | None = None
    """After a limit or Ctrl-C, a forecast of the further time to a proof, if there is one."""
    served: NDArray[np.intp] = None  # type: ignore[assignment]
    """The sorted indices of the users who get `min_snr` or more."""
    multipliers: NDArray[np.float64] | None = None
    """-d min_snr / d ln noise_k for each user, which add up to `min_snr`; None where `w` is not a stationary point."""
    groups: NDArray[np.intp] | None = None
    """Each user's group, which is its column of `w`; None without `groups`."""
    combiners: Combiners = None
    """With `multi_antenna`, each user's unit vector u, with which it hears `u.conj() @ H[k] @ w`."""

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(min_snr={self.min_snr:.6g}, upper_bound={self.upper_bound:.6g}, {_outcome(self)})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class SurfaceResult(MaxMinResult):
    """Holds the answer of `surface`. User k receives `((direct + R * phases @ G) @ w)[k]`."""

    phases: NDArray[np.complex128] = None  # type: ignore[assignment]
    """Each element's factor, of modulus 1."""


@dataclass(frozen=True, eq=False)
class AdmitResult:
    """Holds the answer of `admit`: `len(served) <= optimum <= upper_bound`, or `weight <= optimum` with weights."""

    w: NDArray[np.complex128]
    """The beamformer, as in `MaxMinResult`. It keeps to the budget, and is zero if nobody is served."""
    power: float
    """|w|^2: as little as the heuristic found for so many users."""
    snr: NDArray[np.float64]
    """Each user's SNR, |H @ w|^2 / noise."""
    served: NDArray[np.intp]
    """The sorted indices of the users whose targets `w` meets."""
    upper_bound: float
    """No beamformer within the budget serves more users, or more weight. Without weights it is an `int`."""
    gap: float
    """By what share `upper_bound` exceeds what is served."""
    status: Status
    """Why the solver stopped."""
    iterations: int
    """Nodes taken from the list, which is the paper's t; for a heuristic, its own steps."""
    nodes: int
    """Relaxations solved."""
    seconds: float
    """The wall time, less any wait for the compiler."""
    history: History | None = None
    """The bracket as it moved, if that was asked for."""
    seconds_left: float | None = None
    """After a limit or Ctrl-C, a forecast of the further time to a proof, if there is one."""
    weight: float | None = None
    """With `weights`, their sum over `served`."""
    groups: NDArray[np.intp] | None = None
    """Each user's group, which is its column of `w`; None without `groups`."""
    combiners: Combiners = None
    """With `multi_antenna`, each user's unit vector u, with which it hears `u.conj() @ H[k] @ w`."""

    def __repr__(self) -> str:
        weight = "" if self.weight is None else f", weight={self.weight:.6g}"
        return f"AdmitResult({len(self.served)} served{weight}, upper_bound={self.upper_bound}, {_outcome(self)})"


Answer = Result | MaxMinResult | AdmitResult


def _outcome(result: Answer) -> str:
    return f"gap={result.gap:.2g}, status='{result.status}', nodes={result.nodes}, seconds={result.seconds:.3g}"
