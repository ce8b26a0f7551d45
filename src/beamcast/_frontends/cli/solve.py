"""Declares and checks the flags of `beamcast solve`. `answers.solving` does the work."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from ..._errors import InputError
from ..._methods import METHODS, method_named
from . import terminal
from .answers.destinations import Destinations, check_destinations
from .flags import flag, with_groups
from .question import PROBLEM_FLAGS, asked, flag_for
from .source import SOURCE_FLAGS, read_source

_METHOD_HELP = f"One of {', '.join(METHODS)}. The first two are exact."
_DRAWN = {None, "serve", "admit"}


@with_groups(source=SOURCE_FLAGS, problem=PROBLEM_FLAGS)
def solve(
    source: dict[str, Any],
    problem: dict[str, Any],
    method: Annotated[str | None, flag("--method", "NAME", f"{_METHOD_HELP} Default: global.")] = None,
    gap: Annotated[float, flag("--gap", "RATIO", "Relative gap to prove. Default: 1e-4.")] = 1e-4,
    time_limit: Annotated[
        float | None, flag(None, "SECONDS", "Stop an instance after this long, with its best answer.")
    ] = None,
    node_limit: Annotated[int | None, flag("--node-limit", "N", "Stop an instance after this many nodes.")] = None,
    threads: Annotated[int | None, flag("--threads", "N", "Threads to search with. Default: all cores.")] = None,
    scheduler: Annotated[str | None, flag(None, "ADDRESS", "Search on the Dask cluster at tcp://HOST:PORT.")] = None,
    out: Annotated[str | None, flag("--out", "PATH", "Save the results as .json, .npz or .mat.")] = None,
    plot: Annotated[str | None, flag("--plot", "PATH", "Draw the bounds, gap and SNRs: .png, .pdf, .svg.")] = None,
    plot_served: Annotated[
        str | None, flag(None, "PATH", "Draw the least power against the number of users served.")
    ] = None,
    certificate: Annotated[
        str | None, flag(None, "PATH", "Write a proof for `beamcast verify`: .json or .json.gz.")
    ] = None,
    checkpoint: Annotated[
        str | None, flag(None, "PATH", "Save the search as it goes. The same command resumes it.")
    ] = None,
    as_json: Annotated[bool, flag("--json", None, "Print one JSON object an instance, not a summary.")] = False,
) -> None:
    """Find the beamformer of least power, and prove it optimal.

    \b
    beamcast solve --antennas 4 --users 16
    beamcast solve channels.mat --axes antenna,user --snr-db 10 --noise-dbm -90 --out w.mat
    beamcast solve channels.npy --axes batch,user,antenna --max-min --power-dbm 30 --json
    beamcast solve --antennas 4 --users 40 --serve 36
    beamcast solve surface.mat --var H --axes user,antenna --phase-only --direct d --bits 2
    """
    question, seed = asked(problem, source["snr"] is not None or source["snr_db"] is not None), source["seed"]
    if plot_served is not None and (others := {question.call.switch, *question.features, *question.texts} - _DRAWN):
        other = flag_for(min(map(str, others)))
        raise InputError(f"--plot-served draws the plain problem's power, so it does not go with {other}")
    global_only = {"--certificate": certificate, "--checkpoint": checkpoint, "--scheduler": scheduler}
    if "beams" in question.features:
        search_flags = {"--method": method, "--node-limit": node_limit, "--threads": threads, **global_only}
        _refuse(search_flags, "--beams has one method, with no tree to search, so it takes no {}")
        method = "multibeam"
    method_named(method := "global" if method is None else method, question.features, flag_for)
    if plot_served is not None:
        method_named(method, frozenset({"serve"}), lambda name: "--plot-served" if name == "serve" else flag_for(name))
    _refuse({} if method == "global" else global_only, f"{{}} needs --method global, not {method}")
    _check_numbers(gap, time_limit, node_limit, threads, seed)
    paths = {"out": out, "plot": plot, "plot_served": plot_served, "certificate": certificate, "checkpoint": checkpoint}
    destinations = Destinations.named(**paths)
    read = read_source(**source, question=question)
    if kind := read.channels.kind:
        names = {kind: f"--axes {'receive' if kind == 'multi_antenna' else 'covariance'}"}
        method_named(method, question.features | {kind}, lambda name: names.get(name) or flag_for(name))
        _refuse(
            {"--plot-served": plot_served},
            f"{{}} draws the plain problem's power, so it does not go with {names[kind]}",
        )
    in_batch = read.is_batch and destinations.flagged()
    each = [destinations.of_instance(one.index) for one in read] if in_batch else [destinations]
    check_destinations(each, source["file"])

    from ..._solver.search.run import Settings
    from .answers.solving import Solving

    settings = Settings(method, gap, time_limit, node_limit, threads or terminal.usable_cores(), seed, history=False)
    watts = read.in_watts or problem["power"] is not None
    raise typer.Exit(Solving(read, settings, question, watts, destinations, as_json).run(scheduler))


def _refuse(flags: Mapping[str, object], message: str) -> None:
    for name, value in flags.items():
        if value is not None:
            raise InputError(message.format(name))


def _check_numbers(
    gap: float, time_limit: float | None, node_limit: int | None, threads: int | None, seed: int
) -> None:
    """Refuse once, by the flag's name, what the solver would refuse for every instance of a batch."""
    if not 0 < gap < math.inf:
        raise InputError(f"--gap must be a positive number, not {gap:g}")
    for name, value in (("--time-limit", time_limit), ("--node-limit", node_limit), ("--threads", threads)):
        if value is not None and not value > 0:
            raise InputError(f"{name} must be positive, not {value}")
    if seed < 0:
        raise InputError(f"--seed must be at least 0, not {seed}")
