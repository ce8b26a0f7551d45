"""`beamcast study` measures methods against the proved optimum in a Monte Carlo run."""

import re
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..._errors import InputError, Interrupted
from ..._methods import METHODS
from ..._model.options import Features, Objective
from ..._support.atomic import check_writable, replacing
from . import terminal
from .flags import flag, with_groups
from .question import PROBLEM_FLAGS, Question, asked, flag_for
from .source import SOURCE_FLAGS, read_source
from .terminal import ExitStatus

if TYPE_CHECKING:
    from ..study.draws import Draws
    from ..study.methods import Contender
    from ..study.report import Study
    from ..study.run import Plan
    from ..study.sweeps import Sweep
    from .input.instances import Source


METHODS_HELP = f"A comma list of {', '.join(METHODS)}, and your own MODULE:FUNCTION."
Gap = Annotated[float, flag(None, "RATIO", "For global and acr-bb. Default: 1e-6, to which optima are proved anyway.")]
Workers = Annotated[int | None, flag(None, "N", "Worker processes; 0 for none. Default: one a core.")]


@with_groups(source=SOURCE_FLAGS, problem=PROBLEM_FLAGS)
def study(
    source: dict[str, Any],
    problem: dict[str, Any],
    sizes: Annotated[
        str | None, flag(None, "NxM,...", "Antennas by users of random draws, as in 4x8,4x16,6x8.")
    ] = None,
    antennas: Annotated[str | None, flag(None, "N,...", "With --users: every pair of the two lists.")] = None,
    users: Annotated[str | None, flag(None, "M,...", "Numbers of users, as in 8,16,24.")] = None,
    draws: Annotated[int | None, flag(None, "N", "Draws at each size. Default: 50.")] = None,
    model: Annotated[
        str | None,
        flag(
            "--model",
            "NAME",
            "rayleigh (the default), rician:k=4, correlated, los, planar:paths=3, cell-free, wideband or sector.",
        ),
    ] = None,
    seed: Annotated[int, flag(None, "N", "The seed of the first draw. Default: 0.")] = 0,
    methods: Annotated[
        list[str] | None, flag(None, "NAMES", f"{METHODS_HELP} Default: all built in but acr-bb, am, lli and qr-dl.")
    ] = None,
    gap: Gap = 1e-6,
    time_limit: Annotated[float | None, flag(None, "SECONDS", "For each proof and each built-in method's run.")] = None,
    node_limit: Annotated[int | None, flag(None, "N", "Likewise, but the same on every machine.")] = None,
    workers: Workers = None,
    scheduler: Annotated[str | None, flag(None, "ADDRESS", "Run on this Dask cluster, as in tcp://HOST:8786.")] = None,
    out: Annotated[Path | None, flag(None, "CSV", "Rows go here as they finish. The same command resumes.")] = None,
    markdown: Annotated[Path | None, flag(None, "PATH", "Write the summary as Markdown.")] = None,
    latex: Annotated[Path | None, flag(None, "PATH", "Write the summary as LaTeX.")] = None,
    plot: Annotated[Path | None, flag(None, "PATH", "Draw each method's gap distribution.")] = None,
    plot_scaling: Annotated[Path | None, flag(None, "PATH", "Draw time and iterations against users.")] = None,
    sweep: Annotated[
        str | None, flag(None, "FLAG=N,...", "Run at each setting of a flag, as in bits=1,2,inf or power-dbm=20,30.")
    ] = None,
    plot_sweep: Annotated[
        Path | None, flag(None, "PATH", "Draw the objective against the settings of --sweep.")
    ] = None,
) -> None:
    """Measure methods against the proved optimum, over random draws or a file's batch.

    \b
    beamcast study --antennas 4 --users 8,16,24 --methods sdr,sla,mine.py:beamformer --out rows.csv
    beamcast study channels.mat --axes batch,user,antenna
    beamcast study --sizes 8x6 --phase-only --sweep bits=1,2,3,inf --plot-sweep snr.pdf
    """
    from ..study.methods import DEFAULT_METHODS
    from ..study.run import Plan, checked_stopping

    reports = {"markdown": markdown, "latex": latex, "gap_distribution": plot, "scaling": plot_scaling}
    if plot_sweep if sweep is None else plot_scaling:
        raise InputError("--plot-sweep needs --sweep" if sweep is None else "--plot-scaling does not go with --sweep")
    reports["sweep"], swept = plot_sweep, None if sweep is None else _sweep(sweep, source, problem)
    _check_outputs(file := source.pop("file"), out, reports)
    read = partial(
        read_source, **source, seed=seed, question=(question := question_of(problem, source, swept is not None))
    )
    if file is None:
        instances = _random_draws(_sizes(sizes, antennas, users), draws, model, seed, read, question)
    elif any(option is not None for option in (sizes, antennas, users, draws, model)):
        raise InputError(
            "--sizes, --antennas, --users, --draws and --model are for random channels; "
            "to take part of a file, slice it as in --axes batch=0:20,user,antenna"
        )
    else:
        instances = draws_of(read(file=file), seed, question)
    if plot_sweep and len({draw.key[:2] for draw in instances}) > 1:
        raise InputError("--plot-sweep draws one size")
    instances = posed_as(question, instances, swept)
    chosen = chosen_methods(methods, DEFAULT_METHODS, instances.features)
    plan = Plan(instances, chosen, checked_stopping(gap, time_limit, node_limit))

    found, status = carry_out(plan, workers, scheduler, out)
    if found.rows:
        terminal.emit(str(found))
    if status is not ExitStatus.INTERRUPTED:
        _write_reports(found, reports)
    elif out is not None:
        terminal.note(f"The finished draws are in {out}. The same command resumes.")
    raise typer.Exit(status)


def _sweep(text: str, source: dict[str, Any], problem: dict[str, Any]) -> "Sweep":
    """Read --sweep, and put one of its settings among the flags, so that it is checked with them."""
    from ..study.sweeps import SWEPT, Sweep, checked_sweep

    flags = {flag_for(name)[2:]: name for name in SWEPT if name != "snr"}
    flags |= {"snr": "snr", "snr-db": "snr", "noise-dbm": "noise"}
    given, _, listed = (part.strip(" -" if place == 0 else " ") for place, part in enumerate(text.partition("=")))
    if given not in flags:
        raise InputError(f"--sweep takes one of {', '.join(sorted(flags))} and its settings, as in bits=1,2,3")
    try:
        typed = checked_sweep({(name := flags[given]): listed.replace("any", "inf").split(",")})
    except InputError:
        raise InputError(f"--sweep needs numbers, as in {given}=1,2,3, not {listed!r}") from None
    places = {"snr": ["snr", "snr_db"], "noise": ["noise", "noise_dbm"]}.get(name, [name])
    if any((source | problem)[place] is not None for place in places):
        raise InputError(f"--{given} is swept, so give its settings in --sweep alone")
    if name in problem:
        problem[name] = "1" if name == "beams" else 1 if not given.endswith("dbm") else 0.0 if name == "power" else "0"
    else:
        source[given.replace("-", "_")] = "1"
    offset = {"db": 0, "dbm": 30}.get(given.rpartition("-")[2])
    return typed if offset is None else Sweep(name, [10 ** min((each - offset) / 10, 300) for each in typed.settings])


def question_of(problem: dict[str, Any], source: dict[str, Any], is_swept: bool = False) -> Question:
    """Return the question. Phases alone keep the least power as their objective, and so may have targets."""
    has_targets = source["snr"] is not None or source["snr_db"] is not None
    return asked(problem, has_targets and (is_swept or not problem["phase_only"]))


def posed_as(question: Question, draws: "Draws", sweep: "Sweep | None" = None) -> "Draws":
    from ..study.sweeps import posed

    objective = Objective.LEAST_POWER if question.call.label == "phase-only" and not sweep else question.call.objective
    return posed(draws, objective, question.budget or 1.0, sweep)


def chosen_methods(lists: Sequence[str] | None, default: Sequence[str], features: Features) -> "dict[str, Contender]":
    """Return the methods that one or more --methods name."""
    from ..study.methods import imported, named_methods, suited

    if not lists:
        return named_methods(suited(default, features))
    names = dict.fromkeys(name.strip() for text in lists for name in text.split(",") if name.strip())
    return named_methods([imported(name) if ":" in name else name for name in names], features)


def draws_of(source: "Source", seed: int, question: Question) -> "Draws":
    """Say how an input was read, and make a draw of each of its instances."""
    from ..study.draws import case_of, from_cases

    terminal.note(f"Channels: {source.description}; a user receives {source.convention}.")
    for note in source.notes:
        terminal.note(note)
    instances = list(source)
    if dropped := [len(instance.dropped) for instance in instances if instance.dropped]:
        terminal.note(f"Unreachable users left out: {sum(dropped)}, from {len(dropped)} of {len(instances)} instances.")
    keys = [(i.H.shape[1], i.H.shape[0], i.index) for i in instances]
    cases = [i.error or case_of(i.H, i.snr, i.noise, question.options(i)) for i in instances]
    return from_cases(list(zip(keys, cases, strict=True)), seed)


def carry_out(
    plan: "Plan", workers: int | None, scheduler: str | None = None, out: Path | None = None
) -> "tuple[Study, ExitStatus]":
    """Run a plan under a progress bar. Gives the rows, which Ctrl-C may have cut short, and the exit status."""
    from ..._support.dask import connect
    from ..._support.progress import progress_bar
    from ..study.rows import UNUSABLE
    from ..study.run import run

    with nullcontext() if scheduler is None else connect(scheduler) as client, terminal.status_line() as line:
        try:
            with progress_bar(line.visible) as advance:
                found = run(plan, workers=workers, client=client, out=out, progress=advance)
        except Interrupted as stop:
            terminal.note("Interrupted.")
            return stop.result, ExitStatus.INTERRUPTED
    statuses = {row.status for row in found.rows}
    status = terminal.exit_status(statuses, failed=UNUSABLE in statuses)
    return found, status or (ExitStatus.ANSWERED if all(row.proved for row in found.rows) else ExitStatus.LIMIT)


def _sizes(sizes: str | None, antennas: str | None, users: str | None) -> list[tuple[int, int]]:
    if sizes is not None and antennas is None and users is None:
        pairs = [re.fullmatch(r"\s*(\d{1,9})\s*x\s*(\d{1,9})\s*", part, re.IGNORECASE) for part in sizes.split(",")]
        if not all(pairs):
            raise InputError(f"--sizes takes antennas by users, as in 4x8,4x16, not {sizes!r}")
        return [(int(pair[1]), int(pair[2])) for pair in pairs if pair]
    if sizes is not None or antennas is None or users is None:
        raise InputError("give a channel FILE, or --sizes 4x8,4x16, or both --antennas 4 and --users 8,16")
    try:
        return list(product(map(int, antennas.split(",")), map(int, users.split(","))))
    except ValueError:
        raise InputError("--antennas and --users take whole numbers, as in --antennas 4 --users 8,16") from None


def _random_draws(
    sizes: list[tuple[int, int]],
    count: int | None,
    model: str | None,
    seed: int,
    read: "partial[Source]",
    question: Question,
) -> "Draws":
    import numpy as np

    from ..study.api import DEFAULT_DRAWS
    from ..study.draws import from_model

    first, *_ = [read(antennas=antennas, users=users)[0] for antennas, users in sizes]  # Checks the targets at each.
    given = question.options(first).items()
    options = {name: np.unique(each) if np.ndim(each) == 1 and len(set(each)) == 1 else each for name, each in given}
    snr, noise = (values[0] if (values == values[0]).all() else values for values in (first.snr, first.noise))
    return from_model(sizes, DEFAULT_DRAWS if count is None else count, model or "rayleigh", snr, noise, seed, options)


def _check_outputs(file: str | None, out: Path | None, reports: dict[str, Path | None]) -> None:
    """Refuse now, and not after hours of work, whatever would stop a report."""
    paths = [Path(path) for path in (file, out, *reports.values()) if path is not None]
    for place, path in enumerate(paths):
        if any(path.resolve() == other.resolve() for other in paths[:place]):
            raise InputError(f"{path} is named twice: each input and output needs a file of its own")
    for kind, target in reports.items():
        if target is not None:
            check_writable(target)
            if kind not in ("markdown", "latex"):
                from ...plots._style import picture_format

                picture_format(target)


def _write_reports(found: "Study", reports: dict[str, Path | None]) -> None:
    for kind, path in reports.items():
        if path is not None and kind in ("markdown", "latex"):
            with replacing(path) as stream:
                stream.write(getattr(found, kind)().encode())
        elif path is not None:
            from ... import plots
            from ...plots._style import save

            save(getattr(plots, kind)(found), path)
