"""Gives a study's draws their objective, and repeats them at each setting of one argument."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._methods.dispatch import as_budget
from ..._model.inputs import per_user
from ..._model.matrices import options_for
from ..._model.options import OPTIONS, Kind, Objective, features_of
from ..._support.wording import listed
from .draws import Case, Draw, Draws
from .fingerprint import fingerprint

SWEPT = (
    "power",
    "snr",
    "noise",
    *(name for name in OPTIONS if OPTIONS[name].kind in (Kind.COUNT, Kind.POWERS)),
    "error",
)
_OPTIONAL = ("serve", "bits", "active_antennas")  # which an infinite setting leaves out


class Sweep(NamedTuple):
    name: str
    settings: list[float]


def checked_sweep(sweep: Any) -> Sweep:
    """Check a caller's sweep. A setting of None stands for infinity: no limit, or continuous phases."""
    if not isinstance(sweep, Mapping) or len(sweep) != 1 or next(iter(sweep)) not in SWEPT:
        raise InputError(f'sweep must name one of {listed(SWEPT, len(SWEPT))}, as in {{"bits": [1, 2, 3]}}')
    ((name, values),) = sweep.items()
    try:
        settings = [math.inf if value is None else float(value) for value in np.array(values, object).tolist()]
    except (TypeError, ValueError):
        settings = []
    if not settings or isinstance(values, str) or any(map(math.isnan, settings)):
        raise InputError(f"the sweep of {name} needs a list of numbers, not {values!r}")
    return Sweep(name, list(dict.fromkeys(settings)))


def posed(draws: Draws, objective: Objective, power: float, sweep: Sweep | None) -> Draws:
    """Return the draws for this objective and budget. A study may later grow by more settings, as by more draws."""
    if objective == Objective.LEAST_POWER and sweep is None:
        return draws
    name, items = sweep.name if sweep else "", []
    for setting in sweep.settings if sweep else [math.nan]:
        for draw in draws:
            make = partial(_case_at, draw, objective, power, name, setting)
            items.append(Draw((*draw.key, *[setting] * bool(sweep)), draw.seed, make))
    for draw in {(*each.key[:2], *each.key[3:]): each for each in items}.values():
        draw.make()  # A mistake shows before any work.
    identity = fingerprint([draws.identity, objective.value, None if name == "power" else power, name])
    return Draws(items, identity, draws.features | features_of([objective]), objective, name)


def _case_at(draw: Draw, objective: Objective, power: float, name: str, setting: float) -> Case | str:
    if isinstance(case := draw.make(), str):
        return case
    options, users = dict(case.options), len(case.H)
    if name in OPTIONS:
        options[name] = setting
        if name in _OPTIONAL and setting == math.inf:
            del options[name]
    targets: dict[str, Any] = {name: per_user(setting, name, users)} if name in ("snr", "noise") else {}
    budget = as_budget(setting if name == "power" else power, options)
    return replace(case, options=options_for(case.H, options), objective=objective, power=budget, **targets)
