"""The method of multipliers for one node: rounds of a few L-BFGS steps on V, each followed by new multipliers.

The multipliers are scaled so that lambda = <W, Z> falls by one as the logarithm of the power does. Then lambda is the
shortfall, the share by which the relaxation's value is below the power, and W's largest eigenvalue comes down to it.
"""

import math
from collections.abc import Callable, Generator
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ...._support.arrays import Array
from ...branching.comparison import widest_comparison
from . import proof
from .coordinates import MomentRegion, choose_transform, transformed
from .costs import evaluation_work
from .factor import Preconditioner, Spectrum, random_rows, rows_of, whole_tiles
from .lagrangian import Lagrangian, Multipliers
from .lbfgs import Curvature
from .tilt import TILT, Tilt, point_beside, squares_of

# These were fitted to evaluations to a proof, on Rayleigh and ray-traced channels of 16 to 32 unknowns.
STEPS, MEMORY = 7, 6
CLOSING_STEPS, CLOSING_SLOPE, CLOSING_ROUND = 15, 4.0, 5
"""For a node that looks like closing at a fine gap, or that is to prove a bound near its value."""
SLOPE, WARM_SLOPE, SLOPE_OFFSET = 4.3, 3.0, 100  # over order^2 + offset: the inverse of the penalty on a violation
DAMPING = 3.0
MOMENTUM, LATE_MOMENTUM = 0.6, 0.05  # on the multipliers; little once lambda is negative, since it is noise to W
AVERAGING = 0.2  # of the multipliers that are checked
FLOOR, FINEST_FLOOR, COARSEST_FLOOR = 0.3, 1.5e-3, 5e-3  # times the gap, within these: a row's least squared length
HEADROOM = 0.02  # of the power above the relaxation's value, where that is far below the cutoff
FIRST_RANK = 2.0  # times the constraints

_MOST_BACKTRACKS, _LONGEST_STEP = 6, 1.0
_WORK_A_THREAD = 700_000  # of an evaluation; less does not repay waking it three times
_LEAST_SLOPE = 0.2  # of the targets' part, however much of it fixed limits cancel
_SUSPICIOUS = 0.3  # the share of the moments
_VALUE_NOISE = 2e-6  # in single precision

Crew = Callable[[], tuple[Executor | None, int]]
"""Gives a pool, and how many threads may share the next evaluation."""


@dataclass(frozen=True)
class Iterate:
    """The state of a solved node, from which its children start."""

    transform: Array
    rows: Array  # V
    multipliers: Multipliers
    value: float
    slope: float

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.multipliers.matrices.nbytes


class Diverged(ArithmeticError):
    """The iterations met a number that is not finite."""


class MomentSolver:
    def __init__(
        self, region: MomentRegion, power: float, start: Iterate | None, seed: int, crew: Crew, most_threads: int
    ) -> None:
        power = min(power, start.value * (1 + 2 * HEADROOM)) if start else power
        self.region, self.power, self._crew, self._most_threads = region, power, crew, most_threads
        self._rng, order = np.random.default_rng(seed), region.rows.shape[2] + region.slacks
        self.transform = start.transform if start else choose_transform(region, power)
        plain = region.constraints(power)
        forms = transformed(plain, self.transform, np.ones(len(plain.thresholds))).forms()
        self._weights = 1 / np.maximum(np.linalg.norm(forms, axis=(1, 2)), 1e-6)
        self._slope, monomials = (WARM_SLOPE if start else SLOPE) / (order**2 + SLOPE_OFFSET), order * (order + 1) // 2
        self.rounds, self.shortfall = 0, math.inf
        self._warm, self.is_closing = start is not None, False
        self._latest = self._average = self._centre = start and _padded(
            _blend(start.multipliers, self._slope / start.slope, start.multipliers, 0.0), len(forms)
        )
        self.tilt, self.elsewhere = Tilt(), 0.0
        self._tilted: tuple[float, Array] | None = None  # t and P^T
        self._scale = 1.0
        rank = whole_tiles(FIRST_RANK * min(len(forms), 2 * order), monomials)
        self._take_rows(start.rows if start else random_rows(self._rng, rank, monomials))

    @property
    def value(self) -> float:
        """An estimate of the relaxation's value. It mostly rises."""
        return self.power * math.exp(-max(min(self.shortfall, 1.0), -1.0))

    @property
    def iterate(self) -> Iterate:
        assert self._latest
        return Iterate(self.transform, self.rows, self._latest, self.value, self._slope)

    def comparison(self) -> Array:
        """Return the (u, v) to split the node on. The slack has no part in it, since its phase is free."""
        order, a = self.region.rows.shape[2], np.triu_indices(len(self.transform))[1]
        pair = widest_comparison(self.rows[:, a < order], self.covariance()[:order, :order])
        pair = pair @ np.linalg.inv(self.transform[:order, :order])
        return np.asarray(pair / np.linalg.norm(pair))

    def covariance(self) -> Array:
        """Return E[y y^H], up to scale."""
        return self._lagrangian.covariance()

    def _take_rows(self, rows: Array) -> None:
        self.rows = rows / np.linalg.norm(rows)
        self._spectrum = Spectrum(self.rows)
        self._constraints = transformed(self.region.constraints(self.power), self.transform, self._weights)
        self._forms = self._constraints.forms()
        self._lagrangian = Lagrangian(self._constraints, len(rows), self._most_threads)
        self._curvature = Curvature(2 * rows.size, MEMORY)
        further = len(self.region.used_rows) - len(self.region.rows)
        self._work = evaluation_work(self._lagrangian.order, self._lagrangian.count, further, len(rows))

    def aim(self, cutoff: float, gap: float, optima: list[Array]) -> None:
        """Set the power for the next round: the cutoff, unless the value is far below it."""
        power = min(cutoff, self.value * (1 + HEADROOM)) if self.rounds > 1 else min(cutoff, self.power)
        if abs(power / self.power - 1) > 1e-12:
            self.shortfall += math.log(power / self.power)
            self.power = power
            self._constraints = transformed(self.region.constraints(power), self.transform, self._weights)
            self._forms = self._constraints.forms()
            self._lagrangian.restate(self._constraints)
        self._floor = FLOOR * min(max(gap, FINEST_FLOOR), COARSEST_FLOOR) * self._slope
        if gap < TILT and power == cutoff and self.shortfall < 0 and self.rounds >= CLOSING_ROUND - 3 * self._warm:
            self.begin_closing()
        self._tilted, inside = None, [z for x in optima if self.region.admits(x) for z in self.region.with_slack(x)]
        if gap < TILT and power > cutoff * (1 - TILT) and (self.rounds > 1 or self._warm) and inside:
            squares = squares_of(np.linalg.solve(self.transform, np.transpose(inside)))
            self.elsewhere = 1 - float(np.linalg.norm(self.rows @ squares.conj().T)) ** 2
            self._tilted = float(self.tilt.next_size(gap, self.shortfall, self.elsewhere) * self._slope), squares

    def begin_closing(self) -> None:
        """Go over to long rounds with a stiffer penalty, which make the multipliers accurate."""
        if not self.is_closing:
            self.is_closing, self._slope = True, self._slope * CLOSING_SLOPE
            self._latest, self._average, self._centre = (
                each and _blend(each, CLOSING_SLOPE, each, 0.0) for each in (self._latest, self._average, self._centre)
            )

    def suspect(self) -> Array | None:
        """Return a point near which there may be an unknown rival, if the tilt has drawn the moments away from P."""
        if not self._tilted or self.elsewhere < _SUSPICIOUS or self.shortfall > TILT:
            return None
        return self.transform @ point_beside(self.rows, self._tilted[1], len(self.transform))

    def _evaluate(self, flat: Array) -> tuple[float, Array]:
        """Return the value and its gradient, with any tilt."""
        norm = math.sqrt(flat @ flat)
        pool, threads = self._crew()
        value, image = self._lagrangian.evaluate(flat, norm, pool, min(threads, 1 + self._work // _WORK_A_THREAD))
        image = image.ravel()
        self._lambda = mean = float(flat @ image) / norm
        if self._tilted:
            tilt, squares = self._tilted
            along = rows_of(flat, len(self.rows)) @ squares.conj().T / norm
            share = float(np.vdot(along, along).real)
            image = image - np.dot(tilt * along, squares).view(np.float32).ravel()
            value, mean = value + tilt * share, mean - tilt * share
        if not math.isfinite(value + mean):
            raise Diverged
        return value, flat * (2 * mean / norm**2) - image * (2 / norm)

    def take_round(self) -> Generator[int, None, None]:
        """Take a few L-BFGS steps and update the multipliers. This yields the work of each evaluation."""
        spectrum = self._condition_rows()
        if self._centre:
            self._lagrangian.centre_on(self._centre)
        flat: Array = self.rows.view(np.float32).ravel()
        value, gradient = self._evaluate(flat)
        yield 2 * self._work
        residual = rows_of(gradient, len(self.rows)) / 2 if self.shortfall < 0 else None
        damping = DAMPING * math.sqrt(2 * value) / self._lagrangian.order + 1e-12
        precondition = Preconditioner(spectrum, damping, residual)
        for count in range(CLOSING_STEPS if self.is_closing else STEPS):
            direction = self._curvature.direction(gradient, precondition, self._scale)
            if not 0 < (fall := float(gradient @ direction)) < math.inf:
                self._curvature.forget()
                break
            step, new_value, new_gradient = yield from self._line_search(flat, direction, value, fall)
            change = new_gradient - gradient
            if (product := self._curvature.add(step, change)) > 0 and (
                count % (2 + 3 * self.is_closing) == 0 or not self.rounds
            ):
                self._scale = product / max(float(change @ precondition(change)), 0.1 * product / self._scale)
            flat, value, gradient = flat + step, new_value, new_gradient
        self.rows = rows_of(flat / (norm := math.sqrt(flat @ flat)), len(self.rows))
        self._curvature.rescale(1 / norm)
        self._spectrum = Spectrum(self.rows)
        self._update_multipliers()

    def _line_search(
        self, flat: Array, direction: Array, value: float, fall: float
    ) -> Generator[int, None, tuple[Array, float, Array]]:
        """Return a step against the direction, its value and gradient. Slopes decide: values drown in rounding."""
        length = min(_LONGEST_STEP / math.sqrt(direction @ direction), 1.0)
        for _ in range(_MOST_BACKTRACKS):
            step = direction * -length
            new_value, gradient = self._evaluate(flat + step)
            yield self._work
            new_fall = float(gradient @ direction)
            if new_fall > -0.9 * fall and new_value <= value * (1 + _VALUE_NOISE):
                break
            length *= min(max(fall / (fall - new_fall), 0.1), 0.5) if fall > new_fall else 0.3
        return step, new_value, gradient

    def _condition_rows(self) -> Spectrum:
        if self.rounds > 2 or self._warm:
            if self.rounds % 3 == 0 and (rows := self._spectrum.with_fitting_rank(self._floor, self._rng)) is not None:
                self._take_rows(rows)
            self._spectrum.revive(self._floor)
        return self._spectrum

    def _update_multipliers(self) -> None:
        """Take the latest evaluation's multipliers, and set the next centre with Nesterov's momentum."""
        found, covariance = self._lagrangian.multipliers(), self.covariance().conj()
        means = (
            np.tensordot(found.matrices, covariance).real + 2 * found.pairs @ np.tensordot(self._forms, covariance).real
        )
        slopes = (means * self._constraints.thresholds)[np.flatnonzero(~self.region.is_share)]
        slope = float(max(slopes.sum(), _LEAST_SLOPE * slopes.clip(0).sum()))
        self.rounds += 1
        if not slope > 1e-6 * self._slope:  # no user's constraint binds: the moments meet them all
            self.shortfall, self._centre = 1.0, None
            self._latest = self._average = self._latest or found
            return
        self.shortfall, self._found_slope = self._lambda / slope, slope
        before, latest = self._latest, _blend(found, self._slope / slope, found, 0.0)
        self._average = _blend(self._average or latest, AVERAGING, latest, 1 - AVERAGING)
        most = MOMENTUM if self.shortfall > 0 else LATE_MOMENTUM
        momentum = min(max(self.rounds + (1 if self._warm else -2), 0) / (self.rounds + 3), most)
        self._latest, self._centre = latest, _blend(latest, 1 + momentum, before or latest, -momentum)

    def largest_shortfall(self) -> float:
        """Return W's largest eigenvalue within the span of V, as a shortfall. The true one is a little higher."""
        if self._centre is None:
            return 1.0
        spectrum, image = self._spectrum, rows_of(self._lagrangian.moments.image, len(self.rows))
        ritz = spectrum.basis(image) @ spectrum.basis(self.rows).conj().T
        ritz = ritz[spectrum.is_sound][:, spectrum.is_sound]
        return float(np.linalg.eigvalsh(ritz + ritz.conj().T)[-1]) / (2 * self._found_slope)

    def prove(self, power: float) -> Generator[int, None, proof.MomentProof | None]:
        """Return a proof that the region has no point below this power, if the multipliers make one."""
        assert self._average
        back, weights = np.linalg.inv(self.transform), self._weights
        matrices = back.conj().T @ (self._average.matrices * weights[:, None, None]) @ back
        try:
            found = proof.rounded(Multipliers(matrices, self._average.pairs * weights[:, None] * weights), power)
        except np.linalg.LinAlgError:
            return None
        return found if (yield from proof.holds(found, self.region.constraints(power))) else None


def _blend(first: Multipliers, p: float, second: Multipliers, q: float) -> Multipliers:
    return Multipliers(p * first.matrices + q * second.matrices, p * first.pairs + q * second.pairs)


def _padded(multipliers: Multipliers, count: int) -> Multipliers:
    more = count - len(multipliers.pairs)
    return Multipliers(np.pad(multipliers.matrices, [(0, more), (0, 0), (0, 0)]), np.pad(multipliers.pairs, (0, more)))
