"""The starts of a large plain problem: eight descents at once, and a polish that needs only products with the channels.

One descent is bound by reading the channels, so eight in the lanes of a vector, in single precision, cost little more.
The polish is the method of multipliers on |x|^2 + weight * sum (radius_k + shift_k - |c_k|)_+^2, with L-BFGS steps.
"""

import math

import numpy as np

from ..._jit.compiler import inline, kernel, overrides
from ..._jit.halting import halt_if
from ..._jit.memory import Floats, Singles, Struct
from ..._jit.products import multiply
from ..._jit.simd import LANES, Vector, greatest, larger, load, pad, padded, root, splat, store, total, zeros_for
from ..._jit.units import install
from ..layout import combine, copy, dot, receive
from .multistart import MOMENTUM, Multistart, add_pull, first_antenna_alone, refine, scatter, try_start, uniform

_PAIRS, _STEPS_A_ROUND, _MOST_ROUNDS = 6, 20, 60
_SUGGESTED, _SUGGESTED_ROUNDS, _SUGGESTED_SCANS = -3, 400, 5_000_000  # the stride of a suggested point, and its limits
_GROWTH, _MOST_WEIGHT = 1.15, 60.0
_REFOUND_STARTS = 20  # that a polish counts as if it ends at the best value, since further ones will too
_STALLED_STARTS = 50  # likewise if it does not converge: such channels have many optima of one value
_LOCAL_WORK = 9e8  # of the method `local`
_FIRST_WEIGHT, _LAST_WEIGHT = 0.35, 11.0  # the first is a share of a single descent's
_MARGIN = 1.03  # times the best penalty, up to which a descent is polished
_NEAR, _SPREAD = 0.33, 0.4  # the share of the starts that are near the best point, and how near
_TINY = 1e-30


class Ensemble(Struct):
    """Arrays of singles hold complex numbers as eight real parts and then eight imaginary parts."""

    rows: Singles  # complex [user, antenna]
    adjoint: Singles
    radius: Singles
    points: Singles
    velocity: Singles
    pull: Singles
    received: Singles
    penalty: Singles  # by lane
    waiting: int  # lanes that are yet to be looked at
    # The polish.
    rounds: int  # that it may yet take; 0 if there is none in hand
    weight: float
    estimate: float  # of the power that it will reach
    power: float  # the least that it has reached
    x: Floats
    trial: Floats
    gradient: Floats
    trial_gradient: Floats
    shift: Floats  # by user
    modulus: Floats
    steps: Floats  # [pair, width]
    changes: Floats
    products: Floats  # by pair: step . change
    shares: Floats
    pairs: int  # so far, of which the latest are kept


def equip(multistart: Multistart) -> None:
    users, width = multistart.users, multistart.users.width
    count, antennas = pad(users.count), pad(users.antennas)
    rows = np.zeros((count, antennas), np.complex64)
    rows[: users.count, : users.antennas] = users.channels()
    ensemble = Ensemble(
        rows=rows.view(np.float32),
        adjoint=rows.conj().T.copy().view(np.float32),
        radius=users.radius.astype(np.float32),
        **{name: np.zeros(2 * LANES * antennas, np.float32) for name in ("points", "velocity", "pull")},
        received=np.zeros(2 * LANES * count, np.float32),
        penalty=np.zeros(LANES, np.float32),
        **dict.fromkeys(["x", "trial", "gradient", "trial_gradient"], width),
        **dict.fromkeys(["shift", "modulus"], count),
        **dict.fromkeys(["steps", "changes"], _PAIRS * width),
        **dict.fromkeys(["products", "shares"], _PAIRS),
    )
    multistart.attach("ensemble", ensemble)
    multistart.most_local_work = _LOCAL_WORK
    multistart.suggest = lambda: [first_antenna_alone(users)]
    install((__name__,), multistart)


@inline
def _pull(ensemble: Ensemble, users: int, antennas: int) -> Vector:
    """Set pull = G^H d, where d_k moves c_k out to its circle, and return |d|^2."""
    c, squares, row = ensemble.received, zeros_for(ensemble.received), 2 * LANES
    left = ensemble.rows, 2 * padded(antennas), 2, 1
    multiply((c, row), left, (ensemble.points, row), (users, antennas, LANES), 1.0, False)
    for k in range(users):
        re, im = load(c, k * row), load(c, k * row + LANES)
        stretch = larger(ensemble.radius[k] / root(re * re + im * im + _TINY) - 1.0, 0.0)
        store(c, k * row, re * stretch)
        store(c, k * row + LANES, im * stretch)
        squares += (re * re + im * im) * stretch * stretch
    left = ensemble.adjoint, 2 * padded(users), 2, 1
    multiply((ensemble.pull, row), left, (c, row), (antennas, users, LANES), 1.0, False)
    return squares


@inline
def _squares(points: Singles, antennas: int) -> Vector:
    squares = zeros_for(points)
    for j in range(0, 2 * LANES * antennas, LANES):
        squares += load(points, j) * load(points, j)
    return squares


@kernel
def _descend(multistart: Multistart) -> None:
    """Take eight starts down as `multistart._descend` takes one."""
    ensemble, users, steps = multistart.ensemble, multistart.users, multistart.steps
    x, velocity, pull = ensemble.points, ensemble.velocity, ensemble.pull
    for lane in range(LANES):
        is_near = multistart.incumbent.power < math.inf and abs(uniform(multistart)) < _NEAR
        scatter(multistart, ensemble.x, _SPREAD * (1 + 0.5 * uniform(multistart)) if is_near else 1.0)
        for j in range(2 * users.antennas):
            x[j * LANES + lane], velocity[j * LANES + lane] = ensemble.x[j], 0.0
    weight = _FIRST_WEIGHT * multistart.first_weight * (0.65 + 0.35 * uniform(multistart))
    growth = (_LAST_WEIGHT / weight) ** (1 / steps)
    for _ in range(steps):
        halt_if(users.halt)
        weight *= growth
        violation = _pull(ensemble, users.count, users.antennas)
        store(ensemble.penalty, 0, _squares(x, users.antennas) + violation * weight)
        rate = 0.5 / (larger(_squares(pull, users.antennas) / (violation + _TINY), 2.0) * weight + 1.0)
        for j in range(0, 2 * LANES * users.antennas, LANES):
            store(velocity, j, load(velocity, j) * MOMENTUM + (load(pull, j) * weight - load(x, j)) * rate)
            store(x, j, load(x, j) + load(velocity, j))
    for lane in range(LANES):
        multistart.best_penalty = min(multistart.best_penalty, ensemble.penalty[lane])
    ensemble.waiting = LANES
    multistart.polisher.qp.work += steps * (500 + 9 * users.scan_work)


@kernel
def _evaluate(multistart: Multistart, x: Floats, gradient: Floats) -> float:
    """Return the polish's objective, write half its gradient, and keep x if it is the best point so far."""
    ensemble, users, sums = multistart.ensemble, multistart.users, multistart.pull
    squares, need, size = splat(0.0), splat(0.0), dot(x, x, users.width)
    for j in range(0, 2 * users.antennas * LANES, LANES):
        store(sums, j, 0.0)
    for k in range(0, users.count, LANES):
        re, im = receive(users.tiles, k, users.antennas, x)
        radius, modulus = load(users.radius, k), root(re * re + im * im + 1e-200)
        stretch, need = larger((radius + load(ensemble.shift, k)) / modulus - 1.0, 0.0), larger(radius / modulus, need)
        store(ensemble.modulus, k, modulus)
        if greatest(stretch) > 0:
            squares += add_pull(multistart, users, k, re * stretch, im * stretch)
    for j in range(2 * users.antennas):
        gradient[j] = x[j] - ensemble.weight * total(load(sums, j * LANES))
    ensemble.power = min(ensemble.power, size * greatest(need) ** 2)
    if ensemble.power < multistart.incumbent.power:
        multistart.incumbent.power = ensemble.power
        copy(multistart.incumbent.x, x, users.width)
    multistart.polisher.qp.work += 300 + 4 * users.scan_work + 8 * users.width
    return size + ensemble.weight * total(squares)


@inline
def _find_direction(ensemble: Ensemble, out: Floats, width: int) -> None:
    """Multiply the gradient by the guess at the inverse Hessian, in the two loops of L-BFGS."""
    first, scale = max(ensemble.pairs - _PAIRS, 0), 0.4 / (1 + ensemble.weight)
    copy(out, ensemble.gradient, width)
    for pair in range(ensemble.pairs - 1, first - 1, -1):
        i, change = pair % _PAIRS, ensemble.changes + pair % _PAIRS * width
        ensemble.shares[i] = dot(ensemble.steps + i * width, out, width) / ensemble.products[i]
        combine(out, 1.0, out, -ensemble.shares[i], change, width)
        scale = ensemble.products[i] / dot(change, change, width) if pair == ensemble.pairs - 1 else scale
    combine(out, scale, out, 0.0, out, width)
    for pair in range(first, ensemble.pairs):
        i = pair % _PAIRS
        share = ensemble.shares[i] - dot(ensemble.changes + i * width, out, width) / ensemble.products[i]
        combine(out, 1.0, out, share, ensemble.steps + i * width, width)


@inline
def _take_step(multistart: Multistart, value: float) -> float:
    """Take one step of L-BFGS, shortened until the objective falls, and return the objective."""
    ensemble, width, direction = multistart.ensemble, multistart.users.width, multistart.velocity
    _find_direction(ensemble, direction, width)
    length, fall, reached = 1.0, 2e-4 * dot(ensemble.gradient, direction, width), value
    for _ in range(8):
        combine(ensemble.trial, 1.0, ensemble.x, -length, direction, width)
        reached = _evaluate(multistart, ensemble.trial, ensemble.trial_gradient)
        if reached <= value * (1 + 1e-14) - length * fall:
            break
        length *= 0.3
    product = length * (dot(direction, ensemble.gradient, width) - dot(direction, ensemble.trial_gradient, width))
    if product > 1e-20 * value:
        i, ensemble.pairs = ensemble.pairs % _PAIRS, ensemble.pairs + 1
        combine(ensemble.steps + i * width, 1.0, ensemble.trial, -1.0, ensemble.x, width)
        combine(ensemble.changes + i * width, 1.0, ensemble.trial_gradient, -1.0, ensemble.gradient, width)
        ensemble.products[i] = product
    copy(ensemble.x, ensemble.trial, width)
    copy(ensemble.gradient, ensemble.trial_gradient, width)
    return reached


@kernel
def _take_round(multistart: Multistart) -> int:
    """Take some steps and move the shifts. Return how many starts the polish counts as if it is over, or else 0."""
    ensemble, users, before = multistart.ensemble, multistart.users, multistart.ensemble.estimate
    value = _evaluate(multistart, ensemble.x, ensemble.gradient)
    for _ in range(_STEPS_A_ROUND):
        halt_if(users.halt)
        value = _take_step(multistart, value)
    growth = _GROWTH if ensemble.weight < _MOST_WEIGHT else 1.0
    ensemble.estimate = dot(ensemble.x, ensemble.x, users.width)
    for k in range(users.count):
        lack = users.radius[k] - ensemble.modulus[k]
        shift = max(ensemble.shift[k] + lack, 0.0)
        ensemble.estimate, ensemble.shift[k] = ensemble.estimate + 2 * ensemble.weight * shift * lack, shift / growth
    ensemble.weight, move = ensemble.weight * growth, abs(before - ensemble.estimate)
    ensemble.rounds, multistart.polisher.steps = ensemble.rounds - 1, multistart.polisher.steps + 1
    has_converged = abs(ensemble.power - ensemble.estimate) + move < multistart.tolerance * ensemble.power
    if has_converged or not ensemble.estimate - 4 * move < multistart.incumbent.power:
        return _REFOUND_STARTS if abs(ensemble.estimate / multistart.incumbent.power - 1) < 3e-4 else 1
    return 0 if ensemble.rounds else _STALLED_STARTS


@inline
def _take_lane(multistart: Multistart) -> bool:
    """Make the best waiting descent the point to polish, and say whether it is worth that."""
    ensemble, lane = multistart.ensemble, 0
    for other in range(LANES):
        lane = other if ensemble.penalty[other] < ensemble.penalty[lane] else lane
    penalty, ensemble.penalty[lane], ensemble.waiting = ensemble.penalty[lane], math.inf, ensemble.waiting - 1
    for j in range(2 * multistart.users.antennas):
        ensemble.x[j] = ensemble.points[j * LANES + lane]
    return penalty <= _MARGIN * multistart.best_penalty or multistart.incumbent.power == math.inf


@inline
def _begin_polish(ensemble: Ensemble, users: int, rounds: int) -> None:
    for k in range(users):
        ensemble.shift[k] = 0.0
    ensemble.rounds, ensemble.pairs, ensemble.weight = rounds, 0, _LAST_WEIGHT
    ensemble.estimate, ensemble.power = 0.0, math.inf


@overrides(try_start)
def try_ensemble(multistart: Multistart, budget: int) -> None:
    """Go on with what is in hand: a point for the usual polish, a round of this one, or the lanes that are waiting."""
    ensemble, users, polisher = multistart.ensemble, multistart.users, multistart.polisher
    if polisher.stride == -2:
        copy(ensemble.x, polisher.x, users.width)
        _begin_polish(ensemble, users.count, min(_SUGGESTED_ROUNDS, 1 + _SUGGESTED_SCANS // users.scan_work))
        polisher.stride = _SUGGESTED
    if polisher.stride and polisher.stride != _SUGGESTED:
        refine(multistart, budget)
        return
    if not ensemble.rounds:
        if not ensemble.waiting:
            _descend(multistart)
        if not _take_lane(multistart):
            multistart.starts += 1
            return
        _begin_polish(ensemble, users.count, _MOST_ROUNDS)
    starts = _take_round(multistart)
    multistart.starts, ensemble.rounds = multistart.starts + starts, 0 if starts else ensemble.rounds
    polisher.stride *= ensemble.rounds > 0
