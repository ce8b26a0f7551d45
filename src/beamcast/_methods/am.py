"""The method `am`: Demir and Tuncer's alternating maximisation. Our reconstruction.

W has rank one just if tr W = v^H W v for a unit v. So minimise tr W + weight (tr W - v^H W v) over the semidefinite
relaxation's W and over v in turn, and raise the weight until the second term vanishes.
"""

import dataclasses
import math

import numpy as np

from .._result import Status
from .._solver.bounds.sdp.alone import relax, solve_further
from .._solver.layout import lay_out
from .._solver.search.run import Run
from .._support.arrays import Complexes
from .sampling import clear_of_nulls, eigenpairs, offer_best

ENTRIES = (solve_further,)

_FIRST_WEIGHT, _GROWTH, _MOST_WEIGHT = 1.0, 2.0, 1e9
_RANK_ONE = 1e-4  # the share by which the power that v needs may exceed tr W
_TOLERANCE, _MOST_STEPS = 1e-6, 1000


def solve(run: Run) -> Status:
    v = _leading(run, _covariance(run)) if run.start is None else _offered(run, run.start)
    weight, power = _FIRST_WEIGHT, run.problem.feasible_power(v)
    is_settled = power <= run.lower * (1 + _TOLERANCE)
    while not is_settled and weight <= _MOST_WEIGHT and run.iterations < _MOST_STEPS and not run.out_of_time():
        if run.nodes >= run.node_limit:
            return Status.NODE_LIMIT
        covariance = _covariance(run, (v, weight))
        v, before = _leading(run, covariance), power
        power = run.problem.feasible_power(v)
        if power > np.trace(covariance).real * (1 + _RANK_ONE):
            weight *= _GROWTH
        else:
            is_settled = abs(before - power) <= _TOLERANCE * power
    return Status.TIME_LIMIT if run.out_of_time() else Status.FEASIBLE


def _covariance(run: Run, penalty: tuple[Complexes, float] | None = None) -> Complexes:
    """Return the best W = T Y T, where T^-2 = I + weight (I - v v^H) and Y solves the relaxation for rows @ T."""
    problem, shrink = run.problem, np.eye(run.problem.rows.shape[1], dtype=np.complex128)
    if penalty:
        v, weight = penalty
        along = np.outer(v, v.conj())
        shrink = along + (shrink - along) / math.sqrt(1 + weight)
        rows = problem.rows @ shrink
        lengths = np.linalg.norm(rows, axis=1)
        problem = dataclasses.replace(problem, rows=rows / lengths[:, None], radius=problem.radius / lengths)
    relaxed = relax(run.watch(lay_out(problem)), problem.least_need(problem.weakest), run.out_of_time)
    if not penalty:
        run.lower = max(run.lower, relaxed.bound)
    run.iterations = run.nodes = run.nodes + 1
    covariance = np.nan_to_num(relaxed.covariance())
    return (shrink @ covariance @ shrink if penalty else covariance) / relaxed.sdp.scale**2


def _leading(run: Run, covariance: Complexes) -> Complexes:
    """Offer and return the v that maximises v^H W v."""
    return _offered(run, eigenpairs(run, covariance)[1][:, -1])


def _offered(run: Run, x: Complexes) -> Complexes:
    v = clear_of_nulls(run, x)
    offer_best(run, v[:, None])
    return v
