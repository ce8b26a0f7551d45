"""Defines the solvers' public functions."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Unpack, cast

from numpy.typing import ArrayLike

from .._errors import InputError
from .._methods.dispatch import answer_call
from .._model.matrices import Matrices
from .._model.options import CALLS, Options
from .._result import AdmitResult, MaxMinResult, Progress, Result, SurfaceResult
from .._solver.search.run import Settings
from .._support.arguments import whole_number
from .._support.atomic import PathLike
from .posing import given_options
from .reference import with_options


def _answer(
    function: str, H: Any, snr: Any, noise: Any, power: Any, options: Mapping[str, Any], settings: Settings
) -> Any:
    return answer_call(call := CALLS[function], H, snr, noise, power, given_options(function, options, call), settings)


@with_options()
def solve(
    H: ArrayLike | Matrices,
    snr: ArrayLike = 1.0,
    noise: ArrayLike = 1.0,
    method: str = "global",
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    threads: int = 1,
    seed: int = 0,
    history: bool = False,
    *,
    progress: Callable[[Progress], object] | None = None,
    certificate: PathLike | None = None,
    checkpoint: PathLike | None = None,
    client: Any = None,
    start: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find the beamformer of least power that gives every user its SNR::

        minimise    |w|^2
        subject to  |(H @ w)[k]|^2 / noise[k] >= snr[k]   for every user k

    Returns:
        A `Result`, with `w` of shape (antennas,) and `lower_bound <= optimum <= power`.

    Example:
        >>> round(solve([[1, 0], [0, 2]]).power, 6)
        1.25
    """
    common = method, gap, time_limit, node_limit, threads, seed, history
    settings = Settings(*common, progress, certificate, checkpoint, client, start)
    return cast(Result, _answer("solve", H, snr, noise, None, options, settings))


@with_options()
def max_min(
    H: ArrayLike | Matrices,
    power: float = 1.0,
    noise: ArrayLike = 1.0,
    method: str = "global",
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    threads: int = 1,
    seed: int = 0,
    history: bool = False,
    *,
    progress: Callable[[Progress], object] | None = None,
    certificate: PathLike | None = None,
    checkpoint: PathLike | None = None,
    client: Any = None,
    start: ArrayLike | None = None,
    **options: Unpack[Options],
) -> MaxMinResult:
    """Find the beamformer that gives the weakest user the best SNR::

        maximise    min over k of |(H @ w)[k]|^2 / noise[k]
        subject to  |w|^2 <= power

    Without options, it is a multiple of the answer of `solve`. With `serve=K`, the least SNR is that of the K users
    whom it serves.

    Returns:
        A `MaxMinResult`, with `w` of shape (antennas,) and `min_snr <= optimum <= upper_bound`.

    Example:
        >>> round(max_min([[1, 0], [0, 2]], power=5).min_snr, 6)
        4.0
    """
    common = method, gap, time_limit, node_limit, threads, seed, history
    settings = Settings(*common, progress, certificate, checkpoint, client, start)
    return cast(MaxMinResult, _answer("max_min", H, 1.0, noise, power, options, settings))


@with_options("admit")
def admit(
    H: ArrayLike | Matrices,
    power: float,
    snr: ArrayLike = 1.0,
    noise: ArrayLike = 1.0,
    method: str = "global",
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    threads: int = 1,
    seed: int = 0,
    history: bool = False,
    *,
    progress: Callable[[Progress], object] | None = None,
    certificate: PathLike | None = None,
    checkpoint: PathLike | None = None,
    client: Any = None,
    start: ArrayLike | None = None,
    **options: Unpack[Options],
) -> AdmitResult:
    """Find the most users whose SNR targets one beamformer can meet within a budget::

        maximise    the sum of weights[k] over a set of users; by default, their number
        subject to  |(H @ w)[k]|^2 / noise[k] >= snr[k]   for every user k of the set
                    |w|^2 <= power

    Args:
        method: "global" proves its answer, "local" is fast, and "greedy" is the usual baseline.
        gap: Relative to the number of users, so that the default proves that number exactly.

    Returns:
        An `AdmitResult`, with the users in `served` and `len(served) <= optimum <= upper_bound`.

    Raises:
        InputError: An argument cannot be used, or two options do not go together.
        Interrupted: On Ctrl-C. Its `result` is the best answer so far.

    Example:
        >>> admit([[1, 0], [0, 2], [0, 3]], power=1).served.tolist()
        [1, 2]
    """
    common = method, gap, time_limit, node_limit, threads, seed, history
    settings = Settings(*common, progress, certificate, checkpoint, client, start)
    return cast(AdmitResult, _answer("admit", H, snr, noise, power, options, settings))


@with_options("phase_only")
def phase_only(
    H: ArrayLike | Matrices,
    direct: ArrayLike | None = None,
    noise: ArrayLike = 1.0,
    bits: int | None = None,
    method: str = "global",
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    threads: int = 1,
    seed: int = 0,
    history: bool = False,
    *,
    progress: Callable[[Progress], object] | None = None,
    certificate: PathLike | None = None,
    checkpoint: PathLike | None = None,
    client: Any = None,
    start: ArrayLike | None = None,
    **options: Any,
) -> MaxMinResult:
    """Find the phases of an analogue array or a reflecting surface that give the best least SNR::

        maximise    min over k of |(direct + H @ w)[k]|^2 / noise[k]
        subject to  |w[n]| = 1   for every element n

    With `bits`, each w[n] is a power of exp(2 pi i / 2^bits). A protected receiver gets `protect_direct + protect @ w`.

    Args:
        H: The channels through each element, of shape (users, elements), with the transmit power in them.
            `multi_antenna(H)` or `covariances(R)` may stand in its place.

    Returns:
        A `MaxMinResult`, with `w` of shape (elements,) and `min_snr <= optimum <= upper_bound`.

    Example:
        >>> round(phase_only([[1, 1j, -2]], direct=3).min_snr, 6)
        49.0
    """
    common = method, gap, time_limit, node_limit, threads, seed, history
    settings = Settings(*common, progress, certificate, checkpoint, client, start)
    options |= {"phase_only": True, "direct": direct, "bits": bits}
    return cast(MaxMinResult, _answer("phase_only", H, 1.0, noise, 1.0, options, settings))


@with_options("surface")
def surface(
    G: ArrayLike,
    R: ArrayLike,
    direct: ArrayLike | None = None,
    power: float = 1.0,
    noise: ArrayLike = 1.0,
    bits: int | None = None,
    method: str = "global",
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    threads: int = 1,
    seed: int = 0,
    history: bool = False,
    *,
    progress: Callable[[Progress], object] | None = None,
    certificate: PathLike | None = None,
    checkpoint: PathLike | None = None,
    client: Any = None,
    start: Any = None,
    **options: Any,
) -> SurfaceResult:
    """Find a source's beam and a surface's phases together, for the best least SNR::

        maximise    min over k of |((direct + R * phases @ G) @ w)[k]|^2 / noise[k]
        subject to  |w|^2 <= power
                    |phases[n]| = 1   for every element n

    With `bits`, each phase is a power of exp(2 pi i / 2^bits). Only small problems can be proved: set `time_limit`, or
    use the method "local".

    Args:
        G: The link from the source to the surface, as complex amplitudes of shape (elements, antennas).
        R: The link from the surface to the users, of shape (users, elements).
        direct: The link from the source to the users, of shape (users, antennas).
        power: The source's budget, in the unit of `noise`.
        start: An earlier result, or a pair (w, phases), to begin at. The answer is never worse.

    Returns:
        A `SurfaceResult`, with `w` of shape (antennas,), `phases` of shape (elements,) and, whatever the method,
        `min_snr <= optimum <= upper_bound`.

    Raises:
        InputError: An argument cannot be used, or a link's shape does not fit the others.
        Interrupted: On Ctrl-C. Its `result` is the best answer so far.

    Example:
        >>> round(surface([[1, 0], [0, 1j]], [[3, 4]]).min_snr, 6)
        25.0
    """
    common = method, gap, time_limit, node_limit, threads, seed, history
    settings = Settings(*common, progress, certificate, checkpoint, client, start)
    if G is None:
        raise InputError("G, the link from the source to the surface, must hold numbers, not None")
    options |= {"surface": G, "direct": direct, "bits": bits}
    return cast(SurfaceResult, _answer("surface", R, 1.0, noise, power, options, settings))


@with_options("beams")
def multibeam(
    H: ArrayLike | Matrices,
    beams: int | None = 2,
    snr: ArrayLike = 1.0,
    noise: ArrayLike = 1.0,
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    seed: int = 0,
    **options: Any,
) -> Result:
    """Find the least power with several beams, whose gains add up at each user::

        minimise    the sum over b of |w[:, b]|^2
        subject to  the sum over b of |(H @ w)[k, b]|^2 / noise[k] >= snr[k]   for every user k

    Two beams are the beamformed Alamouti scheme. A limit holds for the sum over the beams.

    Args:
        beams: How many. None stands for as many as the semidefinite relaxation needs, whose value is then the optimum.

    Returns:
        A `Result`, with `w` of shape (antennas, beams). Its `lower_bound` is the relaxation's.

    Example:
        >>> result = multibeam([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]], snr=[1, 1, 2, 2, 2, 2])
        >>> result.w.shape, round(result.power, 4), result.status.value
        ((2, 2), 2.0, 'optimal')
    """
    settings = Settings("multibeam", gap, time_limit, None, 1, seed, False)
    options["beams"] = math.inf if beams is None else whole_number(beams, "beams", 1)
    return cast(Result, _answer("multibeam", H, snr, noise, None, options, settings))
