"""Defines the public function `study`."""

from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..._errors import InputError
from ..._model.inputs import checked_count
from ..._model.options import OPTIONS, Kind
from ..._support.atomic import PathLike
from ..._support.progress import progress_bar
from ..posing import given_options, with_options
from .draws import ChannelModel, from_channels, from_model
from .methods import DEFAULT_METHODS, Contender, named_methods, suited
from .report import Study
from .rows import PROOF_GAP
from .run import Plan, checked_stopping, run

DEFAULT_DRAWS = 50


@with_options(calls=["phase_only"])
def study(
    sizes: Iterable[tuple[int, int]] | tuple[int, int] | None = None,
    methods: Contender | Iterable[Contender] | Mapping[str, Contender] = DEFAULT_METHODS,
    draws: int | None = None,
    *,
    model: ChannelModel | None = None,
    channels: ArrayLike | None = None,
    snr: ArrayLike = 1.0,
    noise: ArrayLike = 1.0,
    seed: int = 0,
    gap: float = PROOF_GAP,
    time_limit: float | None = None,
    node_limit: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    progress: bool = False,
    **options: Any,
) -> Study:
    """Measure methods against the optimum, proved to 1e-6, over random draws or over a batch of channels.

    >>> found = study([(4, 8), (4, 16)], ["sdr", "sla", lambda H: H.conj().sum(axis=0)], draws=20)
    >>> len(found.rows)
    120

    Args:
        sizes: Pairs (antennas, users).
        methods: Names of built-in methods and functions H -> w, or a dict that names them. A function gets its own
            copy of H, shape (users, antennas), scaled so that the targets are |H @ w| >= 1. Its w is rescaled to meet
            them. If it raises, exits, crashes or returns no usable w, that is recorded as its row's failure.
        draws: How many at each size; 50 by default. Draw i has the seed `seed + i`.
        model: "rayleigh" (the default), "rician", "correlated", "los", "planar", "cell-free", "wideband" or "sector",
            with parameters as in "rician:k=10", or a function (antennas, users, seed) -> H.
        channels: Instead of sizes, a batch of shape (batch, users, antennas) or a list of matrices.
        snr, noise: As in `solve`.
        gap: For the methods "global" and "acr-bb". It never loosens the proof of the optimum.
        time_limit, node_limit: For each run of a built-in method, and for each proof. An optimum that they leave
            unproved is marked as such.
        workers: How many processes; one a core by default. 0 works in this process, where a debugger can follow.
        client: A Dask `Client`, to run on its cluster instead.
        out: A CSV file that gets the rows as they finish. The same call resumes it, and so does one with more draws.
        progress: Whether to show a progress bar on standard error.
        **options

    A function's w is scaled to the weakest user whom it must serve, and fails if it then exceeds a limit. With phases
    only, the power is what the source needs for the targets. Options that are channels may be functions like `model`,
    or have one entry for each of the `channels`. A function with a parameter named like an option gets it. Default
    methods that cannot take the options are left out.

    Returns:
        A study with `rows`, `summary()`, `markdown()` and `latex()`. Printing it shows the summary.

    Raises:
        InputError: An argument cannot be used, or `out` belongs to another study.
        Interrupted: On Ctrl-C. Its `result` is the study so far.
    """
    if (sizes is None) == (channels is None):
        raise InputError("give either sizes, such as [(4, 8), (4, 16)] for (antennas, users), or channels")
    options = given_options("study", options)
    if "beams" in options:
        raise InputError("a study does not go with beams")
    for name in options:  # as a stored study has them
        if not OPTIONS[name].per:
            options[name] = OPTIONS[name].kind == Kind.SWITCH or checked_count(name, options[name])
    if channels is None:
        count = DEFAULT_DRAWS if draws is None else draws
        instances = from_model(sizes, count, "rayleigh" if model is None else model, snr, noise, seed, options)
    elif draws is None and model is None:
        instances = from_channels(channels, snr, noise, seed, options)
    else:
        raise InputError("draws and model are for random channels: to study part of a batch, slice it")
    methods = suited(DEFAULT_METHODS, instances.features) if methods is DEFAULT_METHODS else methods
    plan = Plan(instances, named_methods(methods, instances.features), checked_stopping(gap, time_limit, node_limit))
    with progress_bar(progress) as advance:
        return run(plan, workers=workers, client=client, out=out, progress=advance)
