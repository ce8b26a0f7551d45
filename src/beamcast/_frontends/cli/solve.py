"""`beamcast solve`: its options and their checks. `solving` does the work."""

import math
from typing import Annotated

import typer

from ..._errors import InputError
from . import question as problem
from . import source as inputs
from . import terminal
from .answers.destinations import Destinations, check_destinations

_METHOD_HELP = (
    "global (exact), acr-bb (exact, as in the paper), or a heuristic: sdr, sla, mu, mu-sla, am, lli, qr-dl, local."
)


def _option(flag: str, metavar: str | None, text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


def solve(
    file: inputs.File = None,
    var: inputs.Var = None,
    axes: inputs.Axes = None,
    conjugate: inputs.Conjugate = None,
    columns: inputs.Columns = None,
    header_lines: inputs.HeaderLines = None,
    drop_unreachable: inputs.DropUnreachable = False,
    antennas: inputs.Antennas = None,
    users: inputs.Users = None,
    seed: inputs.Seed = 0,
    snr_db: inputs.SnrDb = None,
    snr: inputs.Snr = None,
    noise_dbm: inputs.NoiseDbm = None,
    noise: inputs.Noise = None,
    max_min: problem.MaxMin = False,
    admit: problem.Admit = False,
    power_dbm: problem.PowerDbm = None,
    serve: problem.Serve = None,
    antenna_power_dbm: problem.AntennaPowerDbm = None,
    protect: problem.Protect = None,
    interference_dbm: problem.InterferenceDbm = None,
    phase_only: problem.PhaseOnly = False,
    direct: problem.Direct = None,
    bits: problem.Bits = None,
    beams: problem.Beams = None,
    method: Annotated[str | None, _option("--method", "NAME", f"{_METHOD_HELP} Default: global.")] = None,
    gap: Annotated[float, _option("--gap", "RATIO", "Relative gap to prove. Default: 1e-4.")] = 1e-4,
    time_limit: Annotated[
        float | None, _option("--time-limit", "SECONDS", "Stop an instance after this long, with its best answer.")
    ] = None,
    node_limit: Annotated[int | None, _option("--node-limit", "N", "Stop an instance after this many nodes.")] = None,
    threads: Annotated[int | None, _option("--threads", "N", "Threads to search with. Default: all cores.")] = None,
    scheduler: Annotated[
        str | None, _option("--scheduler", "ADDRESS", "Search on the Dask cluster at tcp://HOST:PORT.")
    ] = None,
    out: Annotated[str | None, _option("--out", "PATH", "Save the results as .json, .npz or .mat.")] = None,
    plot: Annotated[str | None, _option("--plot", "PATH", "Draw the bounds, gap and SNRs: .png, .pdf, .svg.")] = None,
    plot_served: Annotated[
        str | None, _option("--plot-served", "PATH", "Draw the least power against the number of users served.")
    ] = None,
    certificate: Annotated[
        str | None, _option("--certificate", "PATH", "Write a proof for `beamcast verify`: .json or .json.gz.")
    ] = None,
    checkpoint: Annotated[
        str | None, _option("--checkpoint", "PATH", "Save the search as it goes. The same command resumes it.")
    ] = None,
    as_json: Annotated[bool, _option("--json", None, "Print one JSON object an instance, not a summary.")] = False,
) -> None:
    """Find the beamformer of least power, and prove it optimal.

    \b
    beamcast solve --antennas 4 --users 16
    beamcast solve channels.mat --axes antenna,user --snr-db 10 --noise-dbm -90 --out w.mat
    beamcast solve channels.npy --axes batch,user,antenna --max-min --power-dbm 30 --json
    beamcast solve --antennas 4 --users 40 --serve 36
    beamcast solve surface.mat --var H --axes user,antenna --phase-only --direct d --bits 2
    """
    has_targets = snr is not None or snr_db is not None
    hardware = problem.Hardware(antenna_power_dbm, protect, interference_dbm, direct)
    question = problem.asked(
        serve,
        hardware,
        phase_only,
        bits,
        max_min=max_min,
        admit=admit,
        power_dbm=power_dbm,
        has_targets=has_targets,
        beams=beams,
    )
    if plot_served is not None and (not question.has_targets or hardware.has_limits or beams is not None):
        other = question.variant[1] or "--max-min"
        raise InputError(f"--plot-served draws the plain problem's power, so it does not go with {other}")
    variant = question.variant if plot_served is None else ("serve", "--plot-served")
    global_only = {"--certificate": certificate, "--checkpoint": checkpoint, "--scheduler": scheduler}
    if beams is None:
        _check_method(method := "global" if method is None else method, variant, global_only)
    else:
        _check_beams({"--method": method, "--node-limit": node_limit, "--threads": threads, **global_only})
        method = "multibeam"
    _check_numbers(gap, time_limit, node_limit, threads, seed)
    destinations = Destinations.named(
        out=out, plot=plot, plot_served=plot_served, certificate=certificate, checkpoint=checkpoint
    )
    source = inputs.read_source(
        file,
        var=var,
        axes=axes,
        conjugate=conjugate,
        columns=columns,
        header_lines=header_lines,
        drop_unreachable=drop_unreachable,
        antennas=antennas,
        users=users,
        seed=seed,
        snr_db=snr_db,
        snr=snr,
        noise_dbm=noise_dbm,
        noise=noise,
        keeps_zeros=question.chooses_users,
        hardware=hardware,
    )
    in_batch = source.is_batch and destinations.flagged()
    check_destinations([destinations.of_instance(one.index) for one in source] if in_batch else [destinations], file)
    from .answers.solving import Job, Search

    search = Search(method, gap, time_limit, node_limit, threads or terminal.usable_cores(), seed)
    job = Job(source, search, question, source.in_watts or power_dbm is not None, destinations, as_json)
    raise typer.Exit(job.run(scheduler))


def _check_method(method: str, variant: tuple[str | None, str], global_only: dict[str, str | None]) -> None:
    from ..._methods import METHODS, methods_for

    if method not in METHODS:
        raise InputError(f"--method must be one of {', '.join(METHODS)}, not {method!r}")
    if method not in (suited := methods_for(variant[0])):
        raise InputError(f"{variant[1]} needs --method {' or '.join(suited)}, not {method}")
    for flag, value in global_only.items():
        if value is not None and method != "global":
            raise InputError(f"{flag} needs --method global, not {method}")


def _check_beams(of_a_search: dict[str, object]) -> None:
    for flag, value in of_a_search.items():
        if value is not None:
            raise InputError(f"--beams has one method, with no tree to search, so it takes no {flag}")


def _check_numbers(
    gap: float, time_limit: float | None, node_limit: int | None, threads: int | None, seed: int
) -> None:
    """Refuse once, by the flag's name, what the solver would refuse for every instance of a batch."""
    if not 0 < gap < math.inf:
        raise InputError(f"--gap must be a positive number, not {gap:g}")
    for flag, value in (("--time-limit", time_limit), ("--node-limit", node_limit), ("--threads", threads)):
        if value is not None and not value > 0:
            raise InputError(f"{flag} must be positive, not {value}")
    if seed < 0:
        raise InputError(f"--seed must be at least 0, not {seed}")
