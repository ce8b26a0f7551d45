"""Reusing small workspaces, since building one takes longer than a small search.

Each is put back byte for byte as it was built, so a call's result cannot depend on the calls before it.
"""

from operator import attrgetter
from types import TracebackType

from ..._jit.pointers import CHECKED
from ..._model.problem import Problem
from ..dive.workspace import Goal, Workspace
from ..layout import lay_out

MOST_ENTRIES = 256  # of the channels
_MOST_KEPT = 16


def is_small(problem: Problem) -> bool:
    is_usual = problem.has_anchors and problem.is_scalable and problem.entry_rows is None and problem.weights is None
    return problem.rows.size <= MOST_ENTRIES and is_usual and not CHECKED


def _shape(problem: Problem) -> object:
    """Return a key that is equal for problems that can use the same workspace."""
    return problem.rows.shape, problem.spare, len(problem.limit_rows), *map(attrgetter("units"), problem.blocks)


class Loan:
    """A workspace for the length of a `with` block."""

    def __init__(self, problem: Problem, anchor: int, goal: Goal) -> None:
        self.workspace, self._shape = Workspace(lay_out(problem, anchor), goal), _shape(problem)
        memories = self.workspace.dive.memories().values() if is_small(problem) and not goal.records else ()
        self._as_built = [(memory.data, memory.copy().data) for memory in memories]

    def renewed(self, problem: Problem, anchor: int, goal: Goal) -> "Loan":
        for memory, as_built in self._as_built:
            memory[:] = as_built
        lay_out(problem, anchor, over=self.workspace.users)
        self.workspace.begin(goal)
        return self

    def __enter__(self) -> Workspace:
        return self.workspace

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        if self._as_built and kind is None:  # after an exception, another thread may still be using it
            if len(_returned) >= _MOST_KEPT:
                _returned.clear()
            _returned[self._shape] = self


_returned: dict[object, Loan] = {}  # by shape; `pop` is atomic, so no two threads get the same one


def workspace_for(problem: Problem, anchor: int, goal: Goal) -> Loan:
    if not goal.records and is_small(problem) and (loan := _returned.pop(_shape(problem), None)):
        return loan.renewed(problem, anchor, goal)
    return Loan(problem, anchor, goal)
