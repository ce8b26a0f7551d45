"""Every exact solver on the same instances, with a check that their brackets agree."""

from functools import partial

import numpy as np

import beamcast
from beamcast._frontends.reproduce import general_solvers, published

from . import paper_on_daqp
from .common import GAP, duration, header, row, timed

SIZES = [(2, 8), (4, 8), (4, 16), (4, 40), (6, 24), (8, 16)]
_TOLERANCE = 1e-5  # general solvers accept points that are slightly infeasible


def compare(setup):
    solvers = {name: partial(_ours, name) for name in ("global", "acr-bb")}
    solvers["baseline"] = _baseline
    for name, label in (("scip", "SCIP"), ("gurobi", "Gurobi")):
        if general_solvers.installed(name):
            solvers[label] = partial(_general_solver, name, setup.time_limit)
    header("antennas, users", *solvers, "baseline / global", "published (another machine)")
    means = {}
    for size in SIZES:
        draws = setup.instances(size)
        runs = {name: [timed(solver, H) for H in draws] for name, solver in solvers.items()}
        _check_brackets(size, runs)
        means[size] = {name: _mean_and_unfinished(timings) for name, timings in runs.items()}
        cells = [f"over {duration(t)} ({n} open)" if n else duration(t) for t, n in means[size].values()]
        ratio = f"{means[size]['baseline'][0] / means[size]['global'][0]:,.0f}"
        row(size, *cells, ratio, f"{published.SIZES[size].seconds:g} s")
    print(f"\n{setup.draws} instances a size. All brackets agree.")
    if setup.plot:
        _draw(means, setup.plot)


def _ours(method, H):
    result = beamcast.solve(H, method=method, gap=GAP)
    return result.lower_bound, result.power, result.status == "optimal"


def _baseline(H):
    upper, lower, *_ = paper_on_daqp.acr_bb(H, GAP)
    return lower, upper, True


def _general_solver(name, time_limit, H):
    bracket = general_solvers.solve_general(H, name, GAP, time_limit)
    return bracket.lower, bracket.upper, bracket.finished


def _mean_and_unfinished(timings):
    return np.mean([seconds for seconds, _ in timings]), sum(not finished for _, (_, _, finished) in timings)


def _check_brackets(size, runs):
    for draw, results in enumerate(zip(*runs.values(), strict=True)):
        brackets = dict(zip(runs, (bracket[:2] for _, bracket in results), strict=True))
        lower, upper = zip(*brackets.values(), strict=True)
        if max(lower) > min(upper) * (1 + _TOLERANCE):
            raise SystemExit(f"The brackets of draw {draw} at {size} disagree: {brackets}")


def _draw(means, path):
    from beamcast.plots import _style

    ax, places = _style.axes(None, width=6.0, height=3.6), np.arange(len(means))
    for index, name in enumerate(means[SIZES[0]]):
        seconds, unfinished = np.array([means[size][name] for size in means]).T
        look = _style.series(index)
        ax.plot(places, seconds, label=name, **look)
        ax.plot(places[unfinished > 0], seconds[unfinished > 0], **look | {"linestyle": "", "markerfacecolor": "white"})
    times = [published.SIZES[size].seconds for size in means]
    ax.plot(places, times, ":x", color="grey", label="published (another machine)")
    ax.set_xticks(places, map(str, means))
    _style.log_y(ax)
    figure = _style.finish(ax, "(antennas, users); hollow marks: some runs hit the time limit", "mean seconds")
    _style.legend(ax)
    _style.save(figure, path)
