"""The method `sdr`: the semidefinite relaxation with Gaussian randomisation, of Sidiropoulos, Davidson and Luo."""

import math

import numpy as np

from .._result import Status
from .._solver.bounds.sdp.alone import LoneSdp, relax, solve_further
from .._solver.heuristics.multistart import new_multistart, run_starts
from .._solver.layout import Users, lay_out, load_kernels
from .._solver.search import primal
from .._solver.search.run import Run
from .._support.arrays import Complexes
from .sampling import RANDOM_POINTS, eigenpairs, gaussian, offer_best

ENTRIES = (solve_further,)

_RANK_ONE = 1e-6  # the share of the trace that the other eigenvalues may hold
_OBJECTIVE_ACCURACY = 1e-6
_MOST_REPAIRS = 8


def solve(run: Run) -> Status:
    users = run.watch(lay_out(run.problem))
    has_limits = users.receivers > users.count
    relaxed = least_objective(run, users)[0] if has_limits and users.scales_limits else relax_at(run, users, math.inf)
    values, vectors = eigenpairs(run, np.nan_to_num(relaxed.covariance()))
    points = vectors[:, -1:] * math.sqrt(abs(values[-1])) / relaxed.sdp.scale
    if not has_limits or users.scales_limits:
        offer_best(run, points)
    if values[:-1].sum() > _RANK_ONE * values[-1] or run.best[0] > run.lower * (1 + 100 * _RANK_ONE):
        draws = (vectors * np.sqrt(np.maximum(values, 0))) @ gaussian(run, len(values), RANDOM_POINTS)
        points = np.hstack([points, draws / (relaxed.sdp.scale * math.sqrt(2))])
        if has_limits and not users.scales_limits:
            _offer_within_limits(run, users, points, is_rank_one=values[:-1].sum() <= _RANK_ONE * values[-1])
        else:
            offer_best(run, points[:, 1:])
    return Status.TIME_LIMIT if run.out_of_time() else Status.FEASIBLE


def relax_at(run: Run, users: Users, posed_for: float) -> LoneSdp:
    least = run.problem.least_need(run.anchor)
    relaxed = relax(users, least, run.out_of_time, posed_for=1.0 if posed_for == math.inf else posed_for)
    run.lower = max(run.lower, min(relaxed.bound, posed_for))
    run.iterations, run.nodes = run.iterations + relaxed.sdp.iterations, run.nodes + 1
    return relaxed


def least_objective(run: Run, users: Users) -> tuple[LoneSdp, float]:
    """Bisect for the least objective that covers the relaxation's power, when the limits are posed for it."""
    high = min(run.best[0], run.problem.feasible_power(gaussian(run, users.antennas, 1)[:, 0]))
    feasible, posed_for = relax_at(run, users, high), run.lower * (1 + _OBJECTIVE_ACCURACY / 2)
    low = run.lower
    while high > low * (1 + _OBJECTIVE_ACCURACY) and not run.out_of_time():
        relaxed = relax_at(run, users, posed_for)
        if relaxed.bound < posed_for and abs(relaxed.sdp.infeasibility) < 1e-4 * relaxed.sdp.value:
            feasible, high = relaxed, posed_for
        low = max(run.lower, low if feasible is relaxed else posed_for)
        posed_for = math.sqrt(low * high)
    return feasible, high


def _offer_within_limits(run: Run, users: Users, points: Complexes, is_rank_one: bool) -> None:
    """Offer the best draw within the limits. Few keep to limits that bind; if none does, a local solve moves them."""
    if not is_rank_one:
        offer_best(run, points)
    if run.best[1] is not None:
        return
    with run.clock_stopped():
        load_kernels([run_starts], ())
    multistart = new_multistart(users, run.settings.seed)
    for x in points.T[:_MOST_REPAIRS]:
        primal.polish_from(run, multistart, x.copy())
        if run.best[1] is not None or run.out_of_time():
            break
