"""A call with a surface. With no elements it is `max_min`, and with one antenna `phase_only`, which is faster."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._blocks.surface.model import SurfaceModel
from .._errors import InputError
from .._model.inputs import as_link, as_numbers, as_start
from .._model.model import new_model, sure_share
from .._model.options import CALLS, Objective
from .._result import MaxMinResult, SurfaceResult
from .._solver.search.run import Settings
from .._support.arrays import Complexes
from . import method_named
from .dispatch import answer_call, answer_model, as_budget, completed

_FROM_SURFACE = "R, the link from the surface to the users,"


def answer_with_surface(R: Any, noise: Any, power: Any, options: dict[str, Any], settings: Settings) -> SurfaceResult:
    method_named(settings.method, frozenset(options.keys() & {"surface", "serve"}))
    if (links := as_numbers(R, _FROM_SURFACE)).ndim != 2 or not len(links):
        raise InputError(f"{_FROM_SURFACE} must have shape (users, elements), not {links.shape}")
    G = as_numbers(options["surface"], "G, the link from the source to the surface,")
    if G.ndim and len(G) == len(links) != links.shape[1]:
        raise InputError(f"{_FROM_SURFACE} must have shape (users, elements) = (users, {len(G)}), not {links.shape}")
    if not np.isfinite(links).all():
        raise InputError(f"{_FROM_SURFACE} holds NaN or infinity")
    if not links.size:
        return _without_elements(len(links), noise, power, options, settings)
    model = new_model(links, 1.0, noise, Objective.MAX_MIN, as_budget(power, options), options)
    assert isinstance(model, SurfaceModel)
    settings = replace(settings, start=None if settings.start is None else _start(settings.start, model))
    if model.direct.shape[1] == 1 and settings.certificate is None and settings.method != "sdr":
        return _with_one_antenna(model, settings)

    def split(result: MaxMinResult) -> SurfaceResult:
        phases, w = model.parts(result.w)
        return _result(result, phases, w)

    return completed(lambda: answer_model(model, settings), split)


def _result(result: MaxMinResult, phases: Complexes, w: Complexes) -> SurfaceResult:
    return replace(SurfaceResult(**vars(result)), w=w, power=float(np.vdot(w, w).real), phases=phases)


def _without_elements(users: int, noise: Any, power: Any, options: dict[str, Any], settings: Settings) -> SurfaceResult:
    if "direct" not in options:
        raise InputError("with no elements and no direct link, nothing reaches the users")
    G = as_link(options["surface"], "G, the link from the source to the surface,", (0, None), "elements")
    direct = as_link(options["direct"], "direct, the link from the source to the users,", (users, G.shape[1]), "users")
    start = getattr(settings.start, "w", settings.start)
    settings = replace(
        settings, start=start[0] if isinstance(start, tuple) and len(start) == 2 and np.ndim(start[0]) else start
    )
    others = {name: options[name] for name in options.keys() & {"serve"}}
    solve = partial(answer_call, CALLS["max_min"], direct, 1.0, noise, power, others, settings)
    return completed(solve, lambda result: _result(result, np.zeros(0, complex), result.w))


def _with_one_antenna(model: SurfaceModel, settings: Settings) -> SurfaceResult:
    w, options = math.sqrt(model.budget) * sure_share(8), dict(model.options)
    rows = model.channels * (options.pop("surface")[:, 0] * w)
    options |= {"phase_only": True, "direct": model.direct[:, 0] * w}
    posed = new_model(rows, 1.0, model.noise, Objective.MAX_MIN, 1.0, options)
    settings = replace(settings, start=None if settings.start is None else settings.start[:-1])

    def with_beam(result: MaxMinResult) -> SurfaceResult:
        phases, beam = model.parts(model.aligned(np.append(result.w, w), result.served))
        return _result(result, phases, beam)

    return completed(lambda: answer_model(posed, settings), with_beam)


def _start(start: Any, model: SurfaceModel) -> Complexes:
    """Return a caller's result, pair (w, phases), beam, phases or both in turn as a beamformer of the model."""
    (elements, antennas), given = model.options["surface"].shape, start
    if isinstance(start, SurfaceResult):
        given = start.w, start.phases
    elif not (isinstance(start, tuple | list) and len(start) == 2 and np.ndim(start[1])):
        size = (numbers := as_numbers(start, "start").ravel()).size
        if size == antennas == elements or size not in (antennas, elements, antennas + elements):
            raise InputError(f"start must be a result, or a pair (w, phases) of {antennas} and {elements} numbers")
        given = {antennas: (numbers, np.ones(elements)), elements: (None, numbers)}.get(
            size, np.split(numbers, [antennas])
        )
    phases = np.exp(1j * np.angle(as_start(given[1], (elements,))))
    if given[0] is not None:
        return np.append(phases, as_start(given[0], (antennas,)))
    rows = model.direct + model.channels * phases @ model.options["surface"]
    return np.append(
        phases, np.linalg.svd(rows / (np.abs(rows).max(axis=1, keepdims=True) + 1e-300), False).Vh[0].conj()
    )
