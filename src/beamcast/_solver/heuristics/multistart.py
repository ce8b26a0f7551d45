"""The primal heuristic. From many starts: a smooth descent that can cross the walls c_k = 0, then the SLA."""

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..._jit.compiler import hook, inline, shared
from ..._jit.halting import Halted, halt_if
from ..._jit.memory import Floats, Struct
from ..._jit.simd import LANES, Vector, greatest, larger, load, root, splat, store, total
from ..._model.problem import Problem, ReducedBlock
from ..._support.arrays import Complexes
from ..layout import Users, copy, dot, feasible_power, receive
from .polish import Polisher, aim, new_polisher, polish

if TYPE_CHECKING:
    from ..._blocks.forms.starts import Splitting
    from .ensemble import Ensemble

MOMENTUM, _LAST_WEIGHT = 0.9, 13.0
_SAMPLES = 64
_ENSEMBLE_ENTRIES = 4000, 2**22  # of the channels; with more, eight descents would hold up the first answer


class Incumbent(Struct):
    """The best point that one thread knows."""

    users: Users
    x: Floats
    power: float  # of the least feasible multiple of x

    def point(self) -> NDArray[np.complex128]:
        return self.x[: 2 * self.users.antennas].view(np.complex128).copy()

    def replace(self, x: NDArray[np.complex128], power: float) -> None:
        self.x[: 2 * len(x)], self.power = x.view(np.float64), power


class Multistart(Struct):
    users: Users
    polisher: Polisher
    incumbent: Incumbent
    starts: int
    steps: int  # of a descent
    first_weight: float
    best_penalty: float
    random: int
    velocity: Floats
    pull: Floats  # [2 * antennas, 8]: sums that are not yet added across the lanes
    budget: int  # for `run_starts`, as are those below
    most_starts: int
    tolerance: float
    enough: float  # a power at which to try no further start
    aims_higher: int  # whether a descent aims beyond the incumbent
    effort: int  # how many times the plain problem's starts it needs
    most_local_starts: int
    ensemble: "Ensemble"
    splitting: "Splitting"
    add_pulls: int
    try_start: int

    most_local_work = 2e9
    suggest: Callable[[], list[Complexes]] = staticmethod(list)  # points to polish before the random starts


def new_multistart(users: Users, seed: int, taylor: bool = False) -> Multistart:
    """Make the heuristic's memory. Large problems get a slower descent from a lower weight, which repays itself."""
    n, m = users.antennas, users.count
    multistart = Multistart(
        users=users,
        polisher=new_polisher(users, taylor),
        incumbent=Incumbent(users=users, x=users.width, power=math.inf),
        steps=int(max(min(40 + n * (4 + n / 2), 3.6 * math.sqrt(n * m), 800, 2e7 / (users.scan_work or 1)), 50)),
        first_weight=min(1.3, 10 * n / m + 0.1),
        best_penalty=math.inf,
        effort=1,
        most_local_starts=400,
        random=scramble(seed),
        velocity=users.width,
        pull=2 * users.antennas * LANES,
        tolerance=1e-5,
    )
    if suits_ensemble(m, n, users.blocks) and not taylor:
        from .ensemble import equip

        equip(multistart)
    return users.equip(multistart)


def suits_ensemble(users: int, antennas: int, blocks: "Iterable[ReducedBlock]") -> bool:
    return (
        antennas > 8
        and _ENSEMBLE_ENTRIES[0] <= users * antennas <= _ENSEMBLE_ENTRIES[1]
        and not any(block.units for block in blocks)
    )


def heuristics_for(problem: Problem) -> list[Callable[..., Any]]:
    """Return the shared kernels that the heuristic needs for a problem of this size, beside its usual ones."""
    if not suits_ensemble(len(problem.rows), problem.rows.shape[1], problem.blocks):
        return []
    from .ensemble import try_ensemble

    return [try_ensemble]


def first_antenna_alone(users: Users) -> Complexes:
    """Return a beam without nulls. Where many beams share a pattern, as over a sector, it leads to an optimum."""
    x = np.eye(1, users.antennas, dtype=complex)[0] if users.basis is None else users.basis[0].conj()
    gains = np.abs(users.channels() @ x) / users.radius[: users.count]
    return x / max(float(np.median(gains)), 1e-6)


def scramble(seed: int) -> int:
    return (seed + 1) * 0x9E3779B97F4A7C15 % (2**63 - 25)


@inline
def uniform(multistart: Multistart) -> float:
    """Return a random number in (-1, 1), from Knuth's linear congruential generator."""
    state = np.uint64(multistart.random) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    multistart.random = int(np.int64(state))
    return multistart.random * 2.0**-63


@inline
def add_pull(multistart: Multistart, users: Users, first: int, re: Vector, im: Vector) -> Vector:
    """Add G^H d for the eight receivers from `first` on. Returns |d|^2."""
    size, sums = 2 * users.antennas, multistart.pull
    tile = users.tiles + first * size
    for j in range(0, size * LANES, 2 * LANES):
        gr, gi = load(tile, j), load(tile, j + LANES)
        store(sums, j, load(sums, j) + gr * re + gi * im)
        store(sums, j + LANES, load(sums, j + LANES) + gr * im - gi * re)
    return re * re + im * im


@hook
def add_pulls(multistart: Multistart, x: Floats) -> float:
    """Add the pulls of constraints other than the targets, and return the sum of their squares."""
    return 0.0


@inline
def _pull(multistart: Multistart, x: Floats, out: Floats) -> float:
    """Set out = G^H d, where d_k moves c_k out to its circle, and return |d|^2."""
    users, size, sums = multistart.users, 2 * multistart.users.antennas, multistart.pull
    for j in range(0, size * LANES, LANES):
        store(sums, j, 0.0)
    others, squares = add_pulls(multistart, x), splat(0.0)
    for k in range(0, users.count, LANES):
        re, im = receive(users.tiles, k, users.antennas, x)
        radius, square = load(multistart.polisher.radius, k), re * re + im * im + 1e-200
        if greatest(radius * radius - square) > 0:
            stretch = larger(radius / root(square) - 1.0, 0.0)
            squares += add_pull(multistart, users, k, re * stretch, im * stretch)
    for j in range(size):
        out[j] = total(load(sums, j * LANES))
    return others + total(squares)


@inline
def _descend(multistart: Multistart, x: Floats) -> float:
    """Descend with momentum on |x|^2 + weight * sum (radius_k - |c_k|)_+^2 as the weight grows; return its value."""
    width, velocity, pull = multistart.users.width, multistart.velocity, multistart.polisher.ahead
    steps, weight = multistart.steps, multistart.first_weight * (0.65 + 0.35 * uniform(multistart))
    growth, penalty = (_LAST_WEIGHT / weight) ** (1 / steps), 0.0
    for j in range(0, width, LANES):
        store(velocity, j, 0.0)
    for _ in range(steps):
        halt_if(multistart.users.halt)
        weight *= growth
        aim(multistart.polisher, multistart.users, x, True)
        violation = _pull(multistart, x, pull)
        penalty = dot(x, x, width) + weight * violation
        curvature = max(dot(pull, pull, width) / (violation + 1e-200), 2.0)
        rate = 0.5 / (1 + weight * curvature)
        for j in range(0, width, LANES):
            store(velocity, j, load(velocity, j) * MOMENTUM + (load(pull, j) * weight - load(x, j)) * rate)
            store(x, j, load(x, j) + load(velocity, j))
    multistart.polisher.qp.work += steps * (60 + 2 * multistart.users.scan_work)
    return penalty


@shared
def refine(multistart: Multistart, budget: int) -> None:
    """Polish the polisher's point, and keep it if it is the best so far."""
    polisher = multistart.polisher
    polish(polisher, multistart.tolerance, multistart.incumbent.power, budget)
    if polisher.power < multistart.incumbent.power:
        multistart.incumbent.power = polisher.power
        if multistart.users.scales_limits or multistart.aims_higher:  # a descent's penalty depends on the incumbent
            multistart.best_penalty = math.inf
        copy(multistart.incumbent.x, polisher.x, multistart.users.width)


@inline
def scatter(multistart: Multistart, x: Floats, spread: float) -> None:
    """Draw a point of the usual size. With a spread below 1, draw a move of that share away from the best point."""
    size, best = 2 * multistart.users.antennas, multistart.incumbent
    power = min(best.power, 4 * dot(best.x, best.x, multistart.users.width)) if best.power < math.inf else 2.0
    near_best, spread = spread < 1, math.sqrt(1.5 * power / size) * spread
    for j in range(size):
        x[j] = (uniform(multistart) + uniform(multistart)) * spread + (best.x[j] if near_best else 0.0)


@inline
def _best_sample(multistart: Multistart, x: Floats) -> None:
    polisher, least = multistart.polisher, math.inf
    for _ in range(_SAMPLES):
        halt_if(multistart.users.halt)
        scatter(multistart, polisher.ahead, 1.0)
        power = feasible_power(multistart.users, polisher.ahead, polisher.normal_x, polisher.normal_y)
        if power <= least:
            least = power
            copy(x, polisher.ahead, multistart.users.width)
    polisher.qp.work += _SAMPLES * (40 + multistart.users.scan_work)


@inline
def _promising_descent(multistart: Multistart, x: Floats) -> bool:
    """Descend from a random point, or one near the best. Every fourth counts as promising, whatever its penalty."""
    known = multistart.incumbent.power < math.inf
    scatter(multistart, x, 0.4 if known and uniform(multistart) < -0.2 else 1.0)
    penalty = _descend(multistart, x)
    multistart.best_penalty = min(multistart.best_penalty, penalty)
    return not (known and multistart.starts & 3 != 0 and penalty > 1.03 * multistart.best_penalty)


@shared
def try_descent(multistart: Multistart, budget: int) -> None:
    """Try one start, by a descent and a polish. With two antennas, plain sampling finds the narrow gaps instead."""
    polisher = multistart.polisher
    if polisher.stride == 0:
        multistart.starts += 1
        if multistart.users.antennas <= 2 and multistart.starts & 3:
            _best_sample(multistart, polisher.x)
        elif not _promising_descent(multistart, polisher.x):
            return
        polisher.stride = -1
    refine(multistart, budget)


@hook
def try_start(multistart: Multistart, budget: int) -> None:
    """Finish the polish in hand, or try one more start."""
    try_descent(multistart, budget)


@shared
def run_starts(multistart: Multistart) -> int:
    """Try starts until `most_starts` are done (returns 1), or the work reaches the budget (returns 0)."""
    while multistart.polisher.stride or (
        multistart.starts < multistart.most_starts and multistart.incumbent.power > multistart.enough
    ):
        if multistart.polisher.qp.work >= multistart.budget:
            return 0
        try_start(multistart, multistart.budget)
    return 1


def advance_starts(multistart: Multistart) -> bool:
    """Do one slice of `run_starts`. If that is halted, the polish in hand is given up."""
    try:
        return bool(multistart.users.call(run_starts, multistart))
    except Halted:
        multistart.polisher.stride = 0
        return False
