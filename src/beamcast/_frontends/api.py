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
from .posing import given_options, with_options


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
    """Find the least-power beamformer that gives every user its SNR: min |w|^2 subject to |H @ w|^2 / noise >= snr.

    Args:
        H: Channels, shape (users, antennas). User k receives `(H @ w)[k]`, with no conjugate. Or
            `multi_antenna(H)` or `covariances(R)`, for users who are more than one row.
        snr: Linear SNR targets: one number, or one a user.
        noise: Linear noise powers: one number, or one a user.
        method: "global" or "acr-bb" (exact), "local" (fast), or a cited heuristic such as "sdr" or "sla".
        gap: Stop once (power - lower_bound) / lower_bound is at most this.
        time_limit: Seconds after which to return the best answer so far.
        node_limit: Likewise, in relaxations solved.
        threads: Threads that share one search. With one, the same input and seed give the same result.
        seed: Seeds the random starting points.
        history: Keep the bounds as they moved, in `result.history`.
        progress: Called about ten times a second with a `Progress`.
        certificate: Write a proof of the answer to this file, for `verify`.
        checkpoint: Save the search to this file as it goes, and resume from the file if it exists.
        client: A Dask `Client` whose workers share the search.
        **options
        start: A beamformer to begin at, in any scale. The answer is never worse.

    Raises:
        InputError: An argument cannot be used.
        Infeasible: No beamformer was found for the limits, groups or errors. Its `proved` says whether there is none.
        Interrupted: On Ctrl-C. Its `result` is the best answer so far.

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
    """Find the beamformer with the best least SNR: max min_k |H @ w|^2 / noise subject to |w|^2 <= power.

    It is a multiple of the answer of `solve` with targets of 1, and takes the same options. With `serve=K`, the
    least SNR is that of the K users whom it serves. With limits it is a problem of its own, and with `antenna_power`,
    `power` may be `math.inf`.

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
    """Find the most users whose SNR targets one beamformer can meet with |w|^2 <= power.

    It takes the options of `solve`, with the method "global", "local" or "greedy". `gap` is relative to the number of
    users, so the default proves that number exactly. With `weights`, one a user, it finds the greatest sum of the
    served users' weights. With `antenna_power`, `power` may be `math.inf`.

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
    """Find the phases with the best least SNR: max min_k |direct + H @ w|^2 / noise subject to |w_n| = 1.

    For an analogue array or a reflecting surface. It takes the options of `solve`, with the method "global", "local"
    or "sdr", and `serve` or `protect` with any but "sdr". A protected receiver gets `protect_direct + protect @ w`.

    Args:
        H: Channels through each element, shape (users, elements), with the transmit power in them.
        direct: What each user receives apart from the elements.
        noise: Linear noise powers: one number, or one a user.
        bits: Each w_n is then a power of exp(2 pi i / 2**bits).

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
    """Find a source's beam and a surface's phases together, for the best least SNR.

    That is max min_k |(direct + R * phases @ G) @ w|^2 / noise subject to |w|^2 <= power and |phases_n| = 1. It takes
    the options of `solve`, with the method "global", "local" or "sdr". Only small problems can be proved: set
    `time_limit`, or use "local". Every result has a valid `upper_bound`.

    Args:
        G: The link from the source to the surface, shape (elements, antennas).
        R: The link from the surface to the users, shape (users, elements).
        direct: The link from the source to the users, shape (users, antennas).
        power: The source's budget.
        noise: Linear noise powers: one number, or one a user.
        bits: Each phase is then a power of exp(2 pi i / 2**bits).
        start: An earlier result, or a pair (w, phases), to begin at. The answer is never worse.
        **options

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
    """Find the least power with several beams: min |W|^2 subject to |(H @ W)[k]|^2 / noise >= snr.

    Two beams are the beamformed Alamouti scheme. `result.w` has the shape (antennas, beams), and `lower_bound` is the
    semidefinite relaxation's. A limit holds for the sum over the beams. The other arguments are those of `solve`.

    Args:
        beams: None for as many as the relaxation needs, which makes its value the optimum.
        **options

    Example:
        >>> result = multibeam([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]], snr=[1, 1, 2, 2, 2, 2])
        >>> result.w.shape, round(result.power, 4), result.status.value
        ((2, 2), 2.0, 'optimal')
    """
    settings = Settings("multibeam", gap, time_limit, None, 1, seed, False)
    options["beams"] = math.inf if beams is None else whole_number(beams, "beams", 1)
    return cast(Result, _answer("multibeam", H, snr, noise, None, options, settings))
