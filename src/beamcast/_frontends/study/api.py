"""Defines the public function `study`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import InputError
from ..._methods.dispatch import as_budget
from ..._model.inputs import as_numbers, checked_count
from ..._model.matrices import Matrices
from ..._model.options import CALLS, OPTIONS, Kind, Objective
from ..._support.atomic import PathLike
from ..._support.progress import progress_bar
from ..posing import call_for, given_options
from ..reference import with_options
from .draws import ChannelModel, from_channels, from_model
from .methods import DEFAULT_METHODS, Contender, named_methods, suited
from .report import Study
from .rows import PROOF_GAP
from .run import Plan, checked_stopping, run
from .sweeps import checked_sweep, posed

DEFAULT_DRAWS = 50


@with_options(calls=["phase_only", "admit", "beams", "surface"])
def study(
    sizes: Iterable[tuple[int, int]] | tuple[int, int] | None = None,
    methods: Contender | Iterable[Contender] | Mapping[str, Contender] = DEFAULT_METHODS,
    draws: int | None = None,
    *,
    model: ChannelModel | None = None,
    channels: ArrayLike | Matrices | None = None,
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
    objective: str | None = None,
    power: float | None = None,
    sweep: Mapping[str, Iterable[float | None]] | None = None,
    **options: Any,
) -> Study:
    """Measure methods against the optimum, proved to 1e-6, over random draws or over a batch of channels.

    A method's gap on a draw is `|value - optimum| / optimum`.

    A function's w is scaled to the targets, or to the budget and the limits. A function with a parameter named like
    an option, or `power`, gets it. The manual's page on studies has the rules for each problem.

    Args:
        sizes: Pairs (antennas, users).
        methods: Names of built-in methods and functions H -> w, or a dict that names them. A function gets its own
            copy of H, shape (users, antennas), scaled so that the targets are |H @ w| >= 1. Its w is rescaled to meet
            them. If it raises, exits, crashes or returns no usable w, that is recorded as its row's failure.
            By default, all built-in ones that take the options, but for "acr-bb", "am", "lli" and "qr-dl".
        draws: How many at each size; 50 by default. Draw i has the seed `seed + i`.
        model: "rayleigh" (the default), "rician", "correlated", "los", "planar", "cell-free", "wideband" or "sector",
            with parameters as in "rician:k=10", or a function (antennas, users, seed) -> H.
        channels: Instead of sizes, a batch of shape (batch, users, antennas) or a list of matrices.
        seed: That of the first draw.
        gap: For the methods "global" and "acr-bb". It never loosens the proof of the optimum.
        time_limit: Seconds for each run of a built-in method, and for each proof. An optimum that is left unproved is
            marked as such.
        workers: How many processes; one a core by default. 0 works in this process, where a debugger can follow.
        client: A Dask `Client`, to run on its cluster instead.
        out: A CSV file that gets the rows as they finish. The same call resumes it, and so does one with more draws.
        progress: Whether to show a progress bar on standard error.
        objective: "min-power" (the default), "max-min" or "admit". A sweep with phases only has "max-min".
        power: The budget of the last two, in the unit of `noise`.
        sweep: One argument and its settings, as in {"bits": [1, 2, None]}. The same draws are run at each.

    Returns:
        A `Study`, with `rows`, `summary()`, `markdown()` and `latex()`. Printing it shows the summary.

    Raises:
        InputError: An argument cannot be used, or `out` belongs to another study.
        Interrupted: On Ctrl-C. Its `result` is the study so far.

    Example:
        >>> found = study([(4, 8), (4, 16)], ["sla", lambda H: H.conj().sum(axis=0)], draws=5, workers=0)
        >>> len(found.rows)
        20
    """
    if (sizes is None) == (channels is None):
        raise InputError("give either sizes, such as [(4, 8), (4, 16)] for (antennas, users), or channels")
    swept = None if sweep is None else checked_sweep(sweep)
    given = options | {"power": power, "snr": None if np.array_equal(as_numbers(snr, "snr"), 1) else snr}
    if swept and given.get(swept.name) is not None:
        raise InputError(f"{swept.name} is swept, so give its settings in sweep alone")
    given |= {swept.name: 1} if swept else {}  # which stands for its settings in the checks
    goal = _objective(objective, given, swept is not None)
    named = {name: value for name, value in given.items() if name not in ("power", "snr", "noise")}
    options = given_options("study", named, CALLS["admit"] if goal == Objective.MOST_USERS else None)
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
    instances = posed(instances, goal, 1.0 if power is None else as_budget(power, options), swept)
    methods = suited(DEFAULT_METHODS, instances.features) if methods is DEFAULT_METHODS else methods
    plan = Plan(instances, named_methods(methods, instances.features), checked_stopping(gap, time_limit, node_limit))
    with progress_bar(progress) as advance:
        return run(plan, workers=workers, client=client, out=out, progress=advance)


def _objective(objective: Any, given: dict[str, Any], is_swept: bool) -> Objective:
    """Return the objective, if it goes with the targets and the budget that are given."""
    if objective is None:
        objective = (
            Objective.MAX_MIN
            if (given.get("phase_only") and is_swept) or given.get("surface") is not None
            else Objective.LEAST_POWER
        )
    if not isinstance(objective, str) or objective not in list(Objective):
        raise InputError(f"objective must be one of {', '.join(Objective)}, not {objective!r}")
    names = {name for name, value in given.items() if value is not None and value is not False}
    if objective == Objective.LEAST_POWER:
        if "power" in names:
            raise InputError('power is the budget of objective="max-min" or "admit": add one, or drop it')
    else:
        switch = "admit" if objective == Objective.MOST_USERS else min(names & {"phase_only", "surface"} or {"max_min"})
        call_for({*names, switch}, lambda name: f'objective="{objective}"' if name in ("admit", "max_min") else name)
    return Objective(objective)
