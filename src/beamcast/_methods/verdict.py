"""Says why a run has no beamformer to return."""

import math

from .._errors import Infeasible
from .._model.problem import Problem
from .._result import Status
from .._solver.search.run import Run
from .._support.wording import counted, listed


def verdict(run: Run, ceiling: float, status: Status) -> Infeasible:
    """`ceiling` is the objective up to which a point would do. The objective over it is how far targets must fall."""
    problem = run.problem
    least, enough = (10 * math.log10(value / ceiling * (1 + 1e-12)) for value in (run.lower, run.best[0]))
    low, high = math.floor(100 * max(least, 0)) / 100, math.ceil(100 * min(enough, 1e6)) / 100
    is_limited = bool(problem.model.features - {"groups", "serve"})
    if run.lower < ceiling:
        why = {
            Status.TIME_LIMIT: "in time",
            Status.NODE_LIMIT: "within the node limit",
            Status.FEASIBLE: f"by the method {run.settings.method}",
        }.get(
            status,
            f"since the targets are within rounding of what {'the limits allow' if is_limited else 'can be met'}",
        )
        hint = f" One was found for targets that are {high:.2f} dB lower." if 0 < enough < math.inf else ""
        message = f"no beamformer{' within the limits' * is_limited} was found {why}, and none was ruled out.{hint}"
        reason = str(status) if status.endswith("limit") else "not_found"
        return Infeasible(message, False, (0.0, max(enough, 0.0)), reason)
    if cause := _why_no_target_is_met(problem, run.lower):
        return Infeasible(f"infeasible: {cause}", True, (math.inf, math.inf), "infeasible")
    fall = f"{(least + enough) / 2:.2f}" if enough - least < 0.01 else f"{low:.2f} to {high:.2f}"
    fall = fall if enough < math.inf else f"at least {low:.2f}"
    cause = " to keep to the limits" if is_limited else " for the groups' beams not to drown each other"
    message = f"infeasible: the targets must fall by {fall} dB{cause}"
    return Infeasible(message, True, (least, enough), "infeasible")


def _why_no_target_is_met(problem: Problem, lower: float) -> str | None:
    if nulled := [user for block in problem.blocks for user in block.nulled_users(problem)]:
        return f"the nulls also silence user {listed(nulled)} (counting from 0), so no target can be met"
    if lower < problem.most_power:
        return None
    if not problem.is_scalable:
        return "no phases keep to the limits of the protected receivers"
    nulls = " and keep the nulls" * ("protect" in problem.model.options)
    return f"no {counted(problem.reduction.most_active or 0, 'antenna')} can reach the users who must be served{nulls}"
