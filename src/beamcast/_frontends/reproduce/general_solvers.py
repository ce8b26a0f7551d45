"""States the problem as a model for general global solvers, in the role that BARON has in the paper.

Both solvers get the same model, with what a careful user would give them: channels scaled near 1, the phase of the
weakest user fixed, finite bounds on every variable, and a feasible point to start from. With x = (Re w, Im w):

    minimise |x|^2   subject to   p_k + i q_k = (H w)_k,   p_k^2 + q_k^2 >= 1,   q_anchor = 0,   p_anchor >= 1.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._errors import InputError, MissingExtra, require

SOLVERS = {"scip": "pyscipopt", "gurobi": "gurobipy"}
_STARTS = 1000


@dataclass(frozen=True)
class Bracket:
    """Holds what a general solver reached. `upper` is the power of its point once rescaled to meet every target."""

    lower: float  # the solver's own bound, as good as its tolerances
    upper: float
    nodes: int
    seconds: float  # the solver's run alone, without building the model
    finished: bool  # whether it closed the gap


class SolverRun(NamedTuple):
    lower: float
    x: list[float] | None
    nodes: int
    seconds: float
    finished: bool


class GeneralModel(Protocol):
    start_power: float  # the objective at the start, which is feasible

    def state(self, variable: Callable[..., Any], constrain: Callable[[Any], Any]) -> tuple[list[Any], Any]:
        """Give a solver the variables (low, high, start, whether it is whole) and the constraints.

        Returns Re w_0, Im w_0 and so on, and the objective to minimise.
        """


def run_model(model: GeneralModel, solver: str, gap: float, time_limit: float | None) -> SolverRun:
    return {"scip": _scip, "gurobi": _gurobi}[solver](model, gap, time_limit)


def installed(solver: str) -> bool:
    """Say whether `solve_general` can use this solver."""
    return find_spec(SOLVERS[solver]) is not None


def solve_general(H: ArrayLike, solver: str = "scip", gap: float = 1e-4, time_limit: float | None = None) -> Bracket:
    """Minimise |w|^2 subject to |H @ w| >= 1, on one thread, until (upper - lower) / lower <= gap."""
    if solver not in SOLVERS:
        raise InputError(f"unknown general solver {solver!r}: choose from {', '.join(SOLVERS)}")
    model = _PlainModel(H)
    run = run_model(model, solver, gap, time_limit)
    upper = model.start_power
    if run.x is not None:
        upper = min(upper, _feasible_power(model.H, np.array(run.x[0::2]) + 1j * np.array(run.x[1::2])))
    lower = min(max(run.lower, 0.0), upper)
    return Bracket(lower / model.scale**2, upper / model.scale**2, run.nodes, run.seconds, run.finished)


class _PlainModel:
    def __init__(self, channels: ArrayLike) -> None:
        H = np.asarray(channels, dtype=np.complex128)
        if H.ndim != 2 or not H.size or not np.isfinite(H).all() or not H.any(axis=1).all():
            raise InputError("H must be a finite matrix (users, antennas) with no row of zeros")
        norms = np.linalg.norm(H, axis=1)
        self.anchor, self.scale = int(norms.argmin()), float(norms.min())
        self.H = H / self.scale
        self.start = self._best_random_point()
        self.start_power = _feasible_power(self.H, self.start)

    def state(self, variable: Callable[..., Any], constrain: Callable[[Any], Any]) -> tuple[list[Any], Any]:
        radius = math.sqrt(self.start_power) * (1 + 1e-6)  # No better point lies outside this ball.
        x = [variable(-radius, radius, start) for start in self.start.view(np.float64).tolist()]
        for k, row in enumerate(self.H):
            reach, start = radius * float(np.linalg.norm(row)), complex(row @ self.start)
            real, imag = received(row, x)
            if k == self.anchor:
                constrain(real >= 1)
                constrain(imag == 0)
                continue
            p, q = variable(-reach, reach, start.real), variable(-reach, reach, start.imag)
            constrain(real - p == 0)
            constrain(imag - q == 0)
            constrain(p * p + q * q >= 1)
        return x, sum(part * part for part in x)

    def _best_random_point(self) -> NDArray[np.complex128]:
        points = np.random.default_rng(0).normal(size=(_STARTS, 2 * self.H.shape[1])).view(np.complex128)
        w = min(points, key=lambda point: _feasible_power(self.H, point))
        gains = self.H @ w
        return w * np.exp(-1j * np.angle(gains[self.anchor])) / abs(gains).min()


def _scip(model: GeneralModel, gap: float, time_limit: float | None) -> SolverRun:
    scip = require("pyscipopt", "scip", "Solving with SCIP").Model()
    scip.hideOutput()
    scip.setParams({"limits/gap": gap, "limits/time": min(time_limit or 1e20, 1e20), "lp/threads": 1})
    starts = []

    def variable(low: float, high: float, start: float, is_whole: bool = False) -> Any:
        starts.append((scip.addVar(lb=low, ub=high, vtype="I" if is_whole else "C"), start))
        return starts[-1][0]

    (x, objective), start = model.state(variable, scip.addCons), model.start_power
    # SCIP takes linear objectives only.
    power = variable(0.0 if start > 0 else -1e20, start + 1e-6 * abs(start), start)
    scip.addCons(objective - power <= 0)
    scip.setObjective(power)
    point = scip.createSol()
    for unknown, start in starts:
        scip.setSolVal(point, unknown, start)
    scip.addSol(point)
    seconds = _timed(scip.optimize)
    if scip.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    best = [scip.getVal(part) for part in x] if scip.getNSols() else None
    finished = scip.getStatus() in ("optimal", "gaplimit")
    return SolverRun(scip.getDualbound(), best, scip.getNTotalNodes(), seconds, finished)


def _gurobi(model: GeneralModel, gap: float, time_limit: float | None) -> SolverRun:
    if not installed("gurobi"):
        raise MissingExtra("Solving with Gurobi needs gurobipy: run pip install gurobipy")
    import gurobipy

    # Gurobi divides its gap by the upper bound, where ours divides by the lower.
    stopping = {"MIPGap": gap / (1 + gap), "TimeLimit": time_limit or 1e100}
    settings = {"OutputFlag": 0, "Threads": 1, "NonConvex": 2, **stopping}
    try:
        with gurobipy.Env(params=settings) as environment, gurobipy.Model(env=environment) as gurobi:

            def variable(low: float, high: float, start: float, is_whole: bool = False) -> Any:
                unknown = gurobi.addVar(lb=low, ub=high, vtype="I" if is_whole else "C")
                unknown.Start = start
                return unknown

            x, objective = model.state(variable, gurobi.addConstr)
            gurobi.setObjective(objective)
            seconds = _timed(gurobi.optimize)
            if gurobi.Status == gurobipy.GRB.INTERRUPTED:
                raise KeyboardInterrupt
            best = [part.X for part in x] if gurobi.SolCount else None
            lower = getattr(gurobi, "ObjBound", 0.0)  # There is none if time ran out before the root.
            return SolverRun(lower, best, int(gurobi.NodeCount), seconds, gurobi.Status == gurobipy.GRB.OPTIMAL)
    except gurobipy.GurobiError as error:
        raise InputError(f"Gurobi refused the model: {error}") from error


def received(row: NDArray[np.complex128], x: list[Any]) -> tuple[Any, Any]:
    """Return the real and imaginary parts of row @ w."""
    weights = ((turn * row.conj()).view(np.float64).tolist() for turn in (1, 1j))
    real, imag = (sum(weight * part for weight, part in zip(each, x, strict=True)) for each in weights)
    return real, imag


def _feasible_power(H: NDArray[np.complex128], w: NDArray[np.complex128]) -> float:
    with np.errstate(divide="ignore"):
        return float((np.linalg.norm(w) / abs(H @ w).min()) ** 2)


def _timed(action: Callable[[], Any]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started
