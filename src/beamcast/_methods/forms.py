"""The methods for targets that are forms. Each may take a first bound from the semidefinite relaxation."""

import itertools
import math
import time
from collections.abc import Callable
from typing import cast

import numpy as np

from .._blocks.forms.problem import FormsProblem
from .._blocks.forms.relaxation import new_relaxation
from .._blocks.forms.rounds import solve_alone
from .._jit.compiler import SLICE_WORK
from .._jit.halting import Halted
from .._result import Status
from .._solver.heuristics.multistart import new_multistart
from .._solver.layout import lay_out
from .._solver.search import primal
from .._solver.search.run import Run
from .._support.arrays import Complexes
from . import branch_and_bound, local
from .sampling import gaussian, offer_best

ENTRIES = branch_and_bound.ENTRIES
_FEW_UNKNOWNS, _FIRST_WORK = 128, 20e6
_ACCURACY, _ROUGH_ACCURACY = 1e-6, 1e-3
_SDR_SHARE, _LOCAL_SHARE = 0.8, 0.5  # of the time that is left
_DRAWS, _GAINS_AT_ONCE, _POWER_STEPS = 300, 2**17, 40
_MOST_REPAIRS = 8
_MOST_FOR_RELAXING = 1e7  # entries times unknowns; beyond that the relaxation takes `local` over a second
_GAP_A_START = 0.015  # `local` tries one more start for each such share that the relaxation leaves open


def solve_globally(run: Run) -> Status:
    relax_if_large(run)
    return branch_and_bound.solve(run)


def relax_if_large(run: Run) -> None:
    """Solve the relaxation ahead of a search whose polishes take long, unless a certificate must hold its bound."""
    if run.problem.unknowns > _FEW_UNKNOWNS and run.settings.certificate is None:
        _relax_and_polish(run, run.settings.search_gap / 4)


def solve_locally(run: Run) -> Status:
    """Run the method `local`. It also polishes the relaxation's leading beams, which are often the optimum."""
    if run.start is None and run.problem.layers.size * run.problem.unknowns < _MOST_FOR_RELAXING:
        _relax_and_polish(run, _ROUGH_ACCURACY)
    is_settled = run.lower >= min(run.problem.ceiling, run.best[0] / (1 + _ACCURACY)) or run.best[0] <= run.enough
    if is_settled:
        return Status.FEASIBLE
    multistart = new_multistart(run.watch(lay_out(run.problem)), run.settings.seed)
    if not run.enough:
        multistart.most_local_starts = int(
            min(multistart.most_local_starts, (run.best[0] / run.lower - 1) / _GAP_A_START)
        )
    return local.solve_with(run, multistart)


def _relax_and_polish(run: Run, accuracy: float) -> None:
    """Begin with a short start, which gives the relaxation a level, and mostly shows that targets can be met."""
    multistart = new_multistart(run.watch(lay_out(run.problem)), run.settings.seed + 1)
    slices = primal.starts(multistart, 1, math.inf)
    primal.follow(run, multistart, itertools.takewhile(lambda _: multistart.polisher.qp.work < _FIRST_WORK, slices))
    primal.offer(run, multistart)
    if run.best[0] > run.enough and (factors := relax_forms(run, accuracy, _LOCAL_SHARE)) is not None:
        x = _with_best_powers(
            cast(FormsProblem, run.problem), factors[:, :, -1].reshape(-1, 1), run.lower, run.out_of_time
        )
        offer_best(run, x)
        primal.follow(
            run, multistart, (False for _ in primal.last_polish(multistart, x[:, 0].copy(), math.inf, _ACCURACY))
        )
    multistart.polisher.stride = 0
    if run.best[1] is not None and run.best[0] <= run.lower * (1 + _ACCURACY):
        primal.finish(run, multistart)


def randomise(run: Run) -> Status:
    """Run the method `sdr`, of Karipidis, Sidiropoulos and Luo: Gaussian draws, each with its best powers."""
    problem = run.problem
    assert isinstance(problem, FormsProblem)
    if problem.scales:  # any point gives a level to begin at
        offer_best(run, gaussian(run, problem.unknowns, 1))
    if (factors := relax_forms(run, _ACCURACY, _SDR_SHARE)) is not None:
        draws = factors @ gaussian(run, problem.unknowns, _DRAWS).reshape(*factors.shape[:2], -1)
        points = np.concatenate([factors[:, :, -1:], draws], axis=2).reshape(problem.unknowns, -1)
        at_once = max(_GAINS_AT_ONCE // (len(problem.rows) * len(factors) * problem.layers.shape[1]), 1)
        for first in range(0, points.shape[1], at_once):
            offer_best(run, _with_best_powers(problem, points[:, first : first + at_once], run.lower, run.out_of_time))
            if run.out_of_time():
                break
        if run.best[1] is None and len(problem.limit_rows):
            _move_within_limits(run, points[:, :_MOST_REPAIRS])
    return Status.TIME_LIMIT if run.out_of_time() else Status.FEASIBLE


def _move_within_limits(run: Run, points: Complexes) -> None:
    multistart = new_multistart(run.watch(lay_out(run.problem)), run.settings.seed)
    for x in points.T:
        if run.best[1] is None and not run.out_of_time():
            primal.polish_from(run, multistart, x.copy())


def relax_forms(run: Run, accuracy: float, share: float) -> Complexes | None:
    """Raise the run's bound. Return each beam's eigenvectors times their roots, unless the bound settles the run."""
    users, deadline = run.watch(lay_out(run.problem)), (now := time.perf_counter()) + share * (run.deadline - now)
    relaxation = new_relaxation(vars(users)["forms"], users, 1)
    relaxation.cutoff, relaxation.accuracy = min(run.best[0], 1e100), accuracy
    conic, goes_on = relaxation.conic, 1
    while goes_on:
        if conic.work >= SLICE_WORK:
            conic.work, relaxation.hurry = 0, run.out_of_time() or time.perf_counter() >= deadline
        try:
            goes_on, run.iterations = users.call(solve_alone, relaxation), run.iterations + 1
        except Halted:
            goes_on, relaxation.hurry = not relaxation.hurry, 1
    run.lower, run.nodes = max(run.lower, min(relaxation.low, run.best[0])), run.nodes + 1
    parts = relaxation.frames[: conic.blocks * conic.size].reshape(conic.blocks, conic.lead, 2, conic.lead)
    matrices = (parts[:, :, 0] + 1j * parts[:, :, 1])[:, : conic.order - 1, : conic.order - 1]
    if run.lower >= relaxation.cutoff or not (np.isfinite(matrices).all() and matrices.any()):
        return None
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray(vectors * np.sqrt(values.clip(0))[:, None], np.complex128)


def _with_best_powers(
    problem: FormsProblem, points: Complexes, least: float, must_stop: Callable[[], bool]
) -> Complexes:
    """Give each point's beams the powers that balance the groups' worst users. `least` bounds the objective."""
    if problem.beams == 1:
        return points
    beams, (gains, limited) = problem.beams, problem.gains(points)
    is_own = (problem.group[:, None] == np.arange(beams))[..., None]
    lengths = (np.abs(points) ** 2).reshape(beams, -1, points.shape[1]).sum(axis=1)
    own, squares = gains.sum(axis=1, where=is_own) + 1e-200, problem.radius[:, None] ** 2
    heard = gains * ~is_own * (problem.coupling[:, None] / own)[:, None]
    shares = limited / problem.limit_radius[:, None, None] ** 2
    powers, objective = np.ones_like(lengths), np.full(points.shape[1], least)
    with np.errstate(all="ignore"):
        for _ in range(_POWER_STEPS):
            # The objective is posed as it stood in the last step. Half a step keeps two groups from taking turns.
            used = np.vstack(
                [(lengths * powers).sum(axis=0), *(shares * powers).sum(axis=1)[: len(shares) * problem.scales]]
            )
            powers = powers * (objective / used.max(axis=0))
            asked = squares / own + np.einsum("kgp,gp->kp", heard, powers) / (objective if problem.scales else 1.0)
            asked = (asked[:, None] * is_own).max(axis=0)
            objective = (objective * (asked * lengths).sum(axis=0) / (powers * lengths).sum(axis=0)).clip(max=1e200)
            powers = np.sqrt(powers * asked)
            if must_stop():
                break
    return np.asarray(points * np.repeat(np.sqrt(np.nan_to_num(powers, posinf=0)), len(points) // beams, axis=0))
