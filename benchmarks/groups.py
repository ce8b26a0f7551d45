"""Several groups: proofs against the general solvers, and `local` against the relaxation in CVXPY."""

import math
import multiprocessing
import queue
from importlib.util import find_spec

import numpy as np

import beamcast
from beamcast._model.channels import named_model

from .common import GAP, GENERAL_SOLVERS, duration, header, row, timed
from .models import GeneralGroups

PROOFS = [((4, 12, 2), 0), ((6, 16, 2), 3), ((8, 16, 2), 6), ((8, 18, 3), 3), ((8, 20, 2), 0), ((8, 20, 2), 6)]
_GENERAL_DRAWS, _CVXPY_CAP = 2, 100


def _draws(setup, size, model="rayleigh", count=20):
    draw = named_model(model)
    return [draw(*size[:2], setup.first_seed + i) for i in range(count)], np.arange(size[1]) % size[2]


def _answer(call, *arguments, **options):
    try:
        return call(*arguments, **options)
    except beamcast.Infeasible:
        return None


def _time_cells(results):
    seconds = [each.seconds for each in results]
    proved = f"{sum(each.status == 'optimal' for each in results)} of {len(results)}"
    return proved, duration(np.median(seconds)), duration(max(seconds))


def proofs(setup):
    """The least power at a gap of 5e-3. Draws whose targets cannot be met go."""
    names = "antennas, users, groups", "SINR", "channels", "proved", "median", "worst", "local behind", "sdr behind"
    header(*names, *GENERAL_SOLVERS)
    for (size, decibels), model in [
        *((case, "rayleigh") for case in PROOFS),
        *((case, "planar:paths=3") for case in PROOFS[1:4]),
    ]:
        (draws, groups), snr = _draws(setup, size, model), 10 ** (decibels / 10)
        solved = [(H, _answer(beamcast.solve, H, snr, groups=groups, gap=GAP, time_limit=30)) for H in draws]
        solved, losses = [(H, best) for H, best in solved if best], []
        for method in ("local", "sdr"):
            found = [(_answer(beamcast.solve, H, snr, groups=groups, method=method), best) for H, best in solved]
            losses.append(np.mean([max(1 - best.power / each.power, 0) if each else 1.0 for each, best in found]))
        some = solved[: _GENERAL_DRAWS * (model == "rayleigh")]
        models = [GeneralGroups(H, snr, groups, best.w) for H, best in some]
        general = (
            setup.against_general_solvers(models, np.mean([best.seconds for _, best in some]))
            if some
            else [""] * len(GENERAL_SOLVERS)
        )
        row(
            size,
            f"{decibels} dB",
            model.partition(":")[0],
            *_time_cells([best for _, best in solved]),
            f"{losses[0]:.2%}",
            f"{losses[1]:.0%}",
            *general,
        )
    print()
    header("antennas, users, groups", "budget", "channels", "proved", "median", "worst", "local behind")
    for size in [(7, 14, 7), (9, 18, 9)]:
        for decibels, model in [(10, "rayleigh"), (30, "rayleigh"), (20, "planar:paths=3")]:
            draws, groups = _draws(setup, size, model, 10)
            best, local = (
                [beamcast.max_min(H, 10 ** (decibels / 10), groups=groups, method=method, time_limit=30) for H in draws]
                for method in ("global", "local")
            )
            loss = np.mean([1 - a.min_snr / b.min_snr for a, b in zip(local, best, strict=True)])
            row(size, f"{decibels} dB", model.partition(":")[0], *_time_cells(best), f"{loss:z.2%}")


def _relax_in_cvxpy(H, snr, groups, antenna_power, out):
    """Report the start, and then the seconds for stating and solving the relaxation with CVXPY's default solver."""
    import cvxpy as cp

    def solve():
        X = [cp.Variable((H.shape[1],) * 2, hermitian=True) for _ in range(groups.max() + 1)]
        gains = [cp.real(cp.sum(cp.multiply(H @ x, H.conj()), axis=1)) for x in X]
        rules = [x >> 0 for x in X] + [
            sum(cp.multiply(np.where(groups == g, 1 / snr, -1), gain) for g, gain in enumerate(gains)) >= 1
        ]
        rules += [] if antenna_power is None else [cp.real(cp.diag(sum(X))) <= antenna_power]
        cp.Problem(cp.Minimize(cp.real(cp.trace(sum(X)))), rules).solve()

    out.put(None)
    out.put(timed(solve)[0])


def cvxpy_ratio(ours, *problem):
    """Return CVXPY's time over ours. It gets a process of its own, which is stopped at the cap."""
    context = multiprocessing.get_context("spawn")
    process = context.Process(target=_relax_in_cvxpy, args=(*problem, out := context.Queue()))
    process.start()
    try:
        out.get()
        return f"{out.get(timeout=_CVXPY_CAP * ours) / ours:,.0f}"
    except queue.Empty:
        return f"over {_CVXPY_CAP}"
    finally:
        process.kill()


def large(setup):
    """`local`, and the bracket of `global` after a second. CVXPY is timed on the first draw, at the SINR of `local`."""
    header("antennas, users, groups", "problem", "local", "its proved gap", "CVXPY / local", "gap of global after 1 s")
    cases = [
        ((7, 35, 7), "`max_min`, antenna limits", None),
        ((16, 32, 4), "6 dB", 10**0.6),
        ((100, 30, 3), "24 dB", 10**2.4),
    ]
    for size, name, snr in cases:
        draws, groups = _draws(setup, size, count=setup.draws)
        call, options = (
            (beamcast.solve, {"snr": snr}) if snr else (beamcast.max_min, {"power": math.inf, "antenna_power": 1.5})
        )
        local, stopped = (
            [call(H, groups=groups, **options, **more) for H in draws]
            for more in ({"method": "local"}, {"time_limit": 1})
        )
        seconds, ratio = np.median([each.seconds for each in local]), ""
        if find_spec("cvxpy"):
            ratio = cvxpy_ratio(seconds, draws[0], snr or local[0].min_snr, groups, options.get("antenna_power"))
        gaps = [f"{np.median([each.gap for each in results]):.2%}" for results in (local, stopped)]
        row(size, name, duration(seconds), gaps[0], ratio, gaps[1])
