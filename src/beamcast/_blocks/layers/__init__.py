"""Users who are more than one row. Each gets the sum of its rows' gains, and a row of each user makes a layer.

Users of rank one pose the plain problem. Any others are forms, with the moment bound beside the conic one.
With phases only, they are the users of a surface.
"""

import math
from typing import Any

import numpy as np

from ..._model.model import Block, Model
from ..._model.problem import Problem
from ..._model.reductions import probe
from ..._solver.bounds import LIMITS
from ..._support.arrays import Reals
from ..forms.problem import FormsProblem
from ..forms.reduced import UNITS, pose_forms
from ..surface import pose_surface
from ..surface.problem import SurfaceProblem
from .model import LayeredModel


class Layers(Block):
    units, model_type = UNITS, LayeredModel

    def __init__(self, options: dict[str, Any], model: Model) -> None:
        assert isinstance(model, LayeredModel)
        self.stated, self._factors = {model.H.kind: model.H.values.shape[1]}, model.factors
        if self._factors.rows.shape[1] > 1:
            self.problem_type = SurfaceProblem if "phase_only" in model.options else FormsProblem

    def prepare(self, problem: Problem) -> None:
        users, norms = problem.reduction.users, problem.model.norms
        if self.problem_type is FormsProblem:
            problem.further_rows, problem.has_anchors = self._factors.rows[users, 1:] / norms[users, None, None], False
        elif "phase_only" in problem.model.options:
            problem.model_error = math.sqrt(2 * self._factors.slack[users].max() * (problem.rows.shape[1] + 1))

    def reduce(self, problem: Problem) -> None:
        if isinstance(problem, SurfaceProblem):  # whose source has one antenna
            rows, direct = (
                self._factors.rows,
                problem.model.options.get("direct", np.zeros(self._factors.rows.shape[:2])),
            )
            pose_surface(problem, np.ones((rows.shape[2], 1), complex), rows, direct[:, :, None])
            problem.model_error = _amplitude_error(
                problem, self._factors.slack[problem.reduction.users] * rows.shape[2]
            )
        if "phase_only" in problem.model.options:
            return
        if self.problem_type:
            pose_forms(problem)
            problem.error *= problem.layers.shape[1] ** 0.5
        users = problem.reduction.users
        # The plain problem cannot scale a beamformer up against its limits, so its margins cover the deficit too.
        is_two_sided = not self.problem_type and problem.model.features & LIMITS
        if (slack := (self._factors.deficit if is_two_sided else self._factors.slack)[users]).any():
            problem.model_error = _amplitude_error(problem, slack)


@np.errstate(divide="ignore", over="ignore", invalid="ignore")
def _amplitude_error(problem: Problem, slack: Reals) -> float:
    """Return by how much the rows' amplitudes may be off for a unit of |x|, at any point that could be optimal.

    |c|^2 + slack |x|^2 >= radius^2 leaves |c| short by sqrt(slack) |x| at most, and by slack |x|^2 / radius.
    """
    model, users, x = problem.model, problem.reduction.users, probe(problem.rows.shape[1])
    slack = slack * (problem.radius * model.norms[users] / model.amplitudes[users]) ** 2  # nulls shorten the rows
    unheard = x - np.linalg.lstsq(problem.limit_rows, problem.limit_rows @ x)[0] if len(problem.limit_rows) else x
    longest = np.fmin.reduce(problem.powers(np.column_stack([x, unheard]))[0]) ** 0.5
    return float(np.fmin(np.sqrt(slack), 2 * slack * longest / problem.radius).max())


BLOCK = Layers
