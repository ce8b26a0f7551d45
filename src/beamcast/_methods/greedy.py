"""The method `greedy`: serve everyone, and drop the user whose absence saves most, one at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._errors import Infeasible, InputError
from .._model.model import Model, new_model
from .._model.options import OPTIONS, Objective
from .._result import MaxMinResult, Result, Status
from .._solver.heuristics.multistart import new_multistart, run_starts
from .._solver.layout import lay_out
from .._solver.search import primal
from .._solver.search.run import Clock, Run, Settings
from .._support.arrays import Complexes, Indices, Reals
from .dispatch import answerer

ENTRIES = (run_starts,)
_CANDIDATES = 8  # the users with the largest multipliers


class Stage(NamedTuple):
    """Some users, and the beamformer that `local` finds for them all."""

    users: Indices
    w: Complexes | None
    cost: float  # the power, or else the inverse of the least SNR
    shares: Reals  # of the cost, by user
    is_power: bool = False


def solve(run: Run) -> Status:
    problem, w = run.problem, None
    for stage in stages(problem.model, run.settings, run):
        w, run.iterations = w if stage.w is None else stage.w, run.iterations + 1
        if len(stage.users) <= len(problem.rows) - problem.spare or run.out_of_time():
            break
    if w is not None and (x := problem.start_at(w)) is not None:
        run.offer(problem.feasible_power(x), x)
        primal.polish_from(run, new_multistart(run.watch(lay_out(problem)), 0), x)
    return Status.TIME_LIMIT if run.is_over else Status.FEASIBLE


def stages(model: Model, settings: Settings, clock: Clock) -> Iterator[Stage]:
    """Yield ever fewer users. With weights, what an absence saves counts for a unit of the user's weight."""
    weights = model.options.get("weights", np.ones(len(model.norms)))
    stage = _served(model, np.flatnonzero((model.norms > 0) & (weights > 0)), settings, clock, None)
    while True:
        yield stage
        if len(stage.users) == 1:
            return
        worth = stage.shares / weights[stage.users]
        places = [place for place in np.argsort(-worth, kind="stable")[:_CANDIDATES] if worth[place] > 0]
        options = [_served(model, np.delete(stage.users, place), settings, clock, stage.w) for place in places]
        savings = [
            (each.is_power, (stage.cost - each.cost if each.is_power == stage.is_power else 1 / each.cost) / weight)
            for each, weight in zip(options, weights[stage.users[places]], strict=True)
        ]
        stage = options[max(range(len(options)), key=lambda i: (options[i].w is not None, savings[i]))]


def _served(model: Model, users: Indices, settings: Settings, clock: Clock, start: Complexes | None) -> Stage:
    """Serve these users with the least power, or as well as can be where limits prevent that."""
    options = {
        name: model.options[name] for name in OPTIONS if name in model.options and OPTIONS[name].block != "choice"
    }
    options |= {name: value[users] for name, value in options.items() if OPTIONS[name].per == "user"}
    present = np.unique(options["groups"]) if "groups" in options else None
    if present is not None:  # a group whose users have all gone gets no beam
        options["groups"], start = np.searchsorted(present, options["groups"]), None
    own = replace(settings, method="local", start=start, history=False, progress=None)
    for objective in (Objective.LEAST_POWER, Objective.MAX_MIN)[model.objective == Objective.MAX_MIN :]:
        is_power, targets = objective == Objective.LEAST_POWER, model.amplitudes[users] ** 2
        budget = min(model.budget, 1e6 * float((targets / model.norms[users] ** 2).max()))
        snr, noise = (1.0, targets) if present is None else (model.snr[users], model.noise[users])
        budget = math.inf if is_power else model.budget if model.objective == objective else budget
        try:
            posed = new_model(model.H[users], snr, noise, objective, budget, options)
            found = answerer(objective, posed.features)(posed, own, clock.began)
        except (Infeasible, InputError):
            continue
        assert isinstance(found, Result | MaxMinResult)
        is_stationary = found.multipliers is not None and found.multipliers.any()
        reached, w = found.snr / snr, found.w
        shares = np.asarray(found.multipliers if is_stationary else reached == reached.min(), float)
        if present is not None:
            (w := np.zeros(model.shape, complex))[:, present] = found.w.reshape(len(w), -1)
        return Stage(users, w, found.power if is_power else 1 / (reached.min() + 1e-300), shares, is_power)
    return Stage(users, None, 1e300, _hopelessness(model, users))


def _hopelessness(model: Model, users: Indices) -> Reals:
    """Rank users for whom there is no beamformer at all, by how little of their channels any nulls leave."""
    rows = model.channels[users] / model.amplitudes[users, None]
    if "protect" in model.options:
        nulls = model.options["protect"][model.options["interference"] == 0]
        rows = rows - rows @ np.linalg.pinv(nulls) @ nulls
    return np.asarray(1 / (np.linalg.norm(rows, axis=1) + 1e-300))
