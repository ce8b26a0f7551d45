"""What the compiled search asks of a problem and of a relaxation. Each is a module of kernels."""

from typing import Protocol

from ..._jit.memory import Floats
from ..._jit.simd import Vector
from ..bounds.qp.active_set import Qp
from ..bounds.sdp.state import Sdp
from ..heuristics.multistart import Multistart
from ..heuristics.polish import Polisher
from ..layout import Users
from .state import Dive


class RelaxationKernels(Protocol):
    def start(self, dive: Dive) -> None:
        """Turn to the node in hand, whose constraints are in `dive.sectors`."""

    def advance(self, dive: Dive) -> bool:
        """Do a short piece of work. True once `dive.node` has its bound, and its user and point if it stays open."""

    def own_bound(self, dive: Dive) -> float:
        """The bound that it found for the node in hand, which may have inherited a higher one."""

    def write_terms(self, dive: Dive) -> float:
        """Log the multipliers for a certificate, and return the bound that they prove."""


class BorderKernels(Protocol):
    """Unknowns of the SDP beside its matrix, which are eliminated from each Newton system."""

    def begin(self, sdp: Sdp, product: float) -> None: ...

    def condense(self, sdp: Sdp, product: float) -> None: ...

    def expand(self, sdp: Sdp) -> None: ...

    def move(self, sdp: Sdp, step: float) -> None: ...

    def excess(self, sdp: Sdp) -> float:
        """What a proof must take off the objective."""


class ProblemKernels(Protocol):
    """Kernels reach these as `problem`, an attribute of every struct. A problem needs only those that it calls."""

    @property
    def relaxation(self) -> RelaxationKernels:
        """What bounds its nodes."""

    @property
    def border(self) -> BorderKernels: ...

    EFFORT: int
    """How many times the plain problem's starts its heuristic needs."""

    def feasible_power(self, users: Users, x: Floats, re: Floats, im: Floats) -> float:
        """The feasibility test: the power of the least feasible multiple of x. It may write to `re` and `im`."""

    def aim(self, polisher: Polisher, x: Floats, is_rough: bool) -> None:
        """Set the radii that the heuristic's next step aims at."""

    def pull_limits(self, multistart: Multistart, x: Floats) -> Vector:
        """Add to a descent's pull, and return the squares of what it adds."""

    def polish(self, polisher: Polisher, tolerance: float, rival: float, budget: int) -> None:
        """Take the polisher's point to a local optimum."""

    def try_start(self, multistart: Multistart, budget: int) -> None:
        """Finish the polish in hand, or try one more start."""

    def queue_tangent(self, qp: Qp) -> float:
        """Queue a cut beside the sectors' for the QP, and return its violation; or 0."""

    def enter_top(self, dive: Dive) -> None:
        """Impose the constraints of the top node, which are in `dive.orders`."""

    def weigh(self, users: Users, first: int, scores: Vector) -> Vector:
        """The QP's scores for branching on eight users."""

    def scan(self, dive: Dive) -> None:
        """Fill `dive.scan` from the QP's solution."""

    def choose_from_sdp(self, dive: Dive) -> int:
        """The user to branch on, or -1 to keep the QP's choice. `feasible_power` has just seen the SDP's point."""

    def branch(self, dive: Dive) -> int:
        """Write the children of the node in hand to the next depth of the path, and return their number."""

    def open_split(self, dive: Dive) -> None:
        """Make room for the constraint that sets the children of the node in hand apart."""

    def close_split(self, dive: Dive) -> None:
        """Take back that of the deepest split node."""

    def enter_child(self, dive: Dive, child: int) -> None:
        """Impose what sets a child of the deepest split node apart."""
