"""Reusing the last small workspace, since building one takes longer than a small search.

It is put back byte for byte as it was built, so a call's result cannot depend on the calls before it.
"""

from collections import deque
from types import TracebackType

from ..._jit.pointers import CHECKED
from ..._model.problem import Problem
from ..dive.workspace import Goal, Workspace
from ..layout import lay_out

MOST_ENTRIES = 256  # of the channels


def is_small(problem: Problem) -> bool:
    return problem.rows.size <= MOST_ENTRIES and problem.is_scalable and not CHECKED


def _shape(problem: Problem) -> object:
    """Problems of one shape can use the same workspace."""
    return problem.rows.shape, problem.spare, len(problem.limit_rows), [block.kernels for block in problem.blocks]


class Loan:
    """A workspace for the length of a `with` block."""

    def __init__(self, problem: Problem, anchor: int, goal: Goal) -> None:
        self.workspace, self._shape = Workspace(lay_out(problem, anchor), goal), _shape(problem)
        memories = self.workspace.dive.memories().values() if is_small(problem) and not goal.records else ()
        self._as_built = [(memory.data, memory.copy().data) for memory in memories]

    def renew(self, problem: Problem, anchor: int, goal: Goal) -> bool:
        if _shape(problem) != self._shape or goal.records:
            return False
        for memory, as_built in self._as_built:
            memory[:] = as_built
        lay_out(problem, anchor, over=self.workspace.users)
        self.workspace.begin(goal)
        return True

    def __enter__(self) -> Workspace:
        return self.workspace

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        if self._as_built and kind is None:  # after an exception, another thread may still be using it
            _returned.append(self)


_returned: deque[Loan] = deque(maxlen=1)  # pop and append are atomic, so no two threads get the same one


def workspace_for(problem: Problem, anchor: int, goal: Goal) -> Loan:
    try:
        loan = _returned.pop()
    except IndexError:
        loan = None
    return loan if loan and loan.renew(problem, anchor, goal) else Loan(problem, anchor, goal)
