"""Several beams: min |X|^2 subject to |rows_k X| >= radius_k. With enough of them, this is the relaxation itself."""

import math
from collections.abc import Iterator

import numpy as np

from ..._solver.layout import lay_out
from ..._solver.search.run import Run
from ..._support.arrays import Complexes
from .. import local, sdr
from ..forms import relax_forms
from ..sampling import eigenpairs, gaussian
from .constraints import constraints_of, power_of
from .polish import MARGIN, polished, repaired
from .rank import principal, reduce_rank, without_idle_columns

ENTRIES = (*sdr.ENTRIES, *local.ENTRIES)

_DRAWS, _STARTS, _DRAW_PRODUCTS = 200, 8, 2**28  # large problems get fewer draws
_ROUGH, _FINE = 1e-4, 1e-8  # tolerances of a polish
_FAINT, _SAME = 1e-4, 1e-6  # shares of the power: of a beam that may be the solver's error, and of no cost


class BeamSearch:
    """The search for several beams. It keeps the run's bound up to date, and holds the best matrix itself."""

    def __init__(self, run: Run, most: float, most_power: float) -> None:
        self._most_power = most_power  # that the limits allow
        self.run, self.most, self._constraints = run, most, constraints_of(run.problem)
        self.power, self.X = math.inf, np.zeros((run.problem.rows.shape[1], 0), complex)

    def search(self) -> None:
        if self.run.lower > self._most_power:
            return
        central = self._relax()
        relaxed = reduce_rank(self._constraints, central, self.run.out_of_time)
        if relaxed.shape[1] <= self.most:
            self._offer(relaxed)
            if not self._is_proved():
                self._polish(relaxed, _FINE)
            self._drop_beams(1.0 if relaxed.shape != central.shape else _FAINT)
        if self._is_proved() or self.run.lower > self._most_power or self._is_out_of_time():
            return
        for X in self._starts(relaxed, min(self.most, relaxed.shape[1])):
            self._polish(X, _ROUGH)
            if self._is_proved() or self.run.out_of_time():
                break
        if self.power < math.inf:
            self._polish(self.X, _FINE)

    def _relax(self) -> Complexes:
        run = self.run
        if run.problem.further_rows is not None:
            factors = relax_forms(run, _FINE, 1.0)
            return without_idle_columns(
                self._constraints, np.eye(len(self.X), dtype=complex) if factors is None else factors[0, :, ::-1]
            )
        lone = sdr.relax_at(run, run.watch(lay_out(run.problem)), math.inf)
        values, vectors = eigenpairs(run, np.nan_to_num(lone.covariance()))
        X = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1] / lone.sdp.scale
        return without_idle_columns(self._constraints, X if X.any() else np.eye(len(X), dtype=complex))

    def _starts(self, relaxed: Complexes, beams: float) -> Iterator[Complexes]:
        """Yield starts: the strongest beams, `local`'s beam with a little of the others, and the best draws."""
        strongest, rank = relaxed[:, : int(beams)], relaxed.shape[1]
        count = int(min(max(_DRAW_PRODUCTS // (self._constraints.rows.size * beams), 1), _DRAWS))
        draws = relaxed @ gaussian(self.run, count * rank, int(beams)).reshape(count, rank, -1)
        draws = np.array(sorted((self._constraints.just_served(X) for X in draws), key=power_of)[:_STARTS])
        self._offer(draws[0])
        yield strongest
        single = Run(self.run.problem, self.run.settings, self.run.began)
        single.deadline = self.run.deadline
        local.solve(single)
        if (x := single.best[1]) is not None:
            self._offer(x[:, None])
            yield np.column_stack([x, 0.1 * strongest[:, 1:]])
        yield from draws * math.sqrt(self.run.lower) / np.linalg.norm(draws, axis=(1, 2), keepdims=True)

    def _is_out_of_time(self) -> bool:
        return self.power < math.inf and self.run.out_of_time()

    def _is_proved(self) -> bool:
        return self.power <= self.run.lower * (1 + self.run.settings.search_gap - 1e-9)

    def _polish(self, X: Complexes, tolerance: float) -> None:
        if self._is_out_of_time():
            return
        self.run.iterations += 1
        self._offer(polished(self._constraints, X, tolerance, self.run.out_of_time))

    def _offer(self, X: Complexes, allowance: float = 0.0) -> bool:
        """Repair X, keep it if it is the best so far, and say whether it was."""
        candidates = (self._constraints.just_served(X, 2 * MARGIN), X)
        is_taken = False
        for found in (repaired(self._constraints, each, self.run.out_of_time) for each in candidates):
            if found is not None and power_of(found) < self.power * (1 + allowance):
                found = found if self.run.is_over else principal(found)
                self.X, self.power, is_taken, allowance = found, power_of(found), True, 0.0
        return is_taken

    def _drop_beams(self, share: float) -> None:
        """Drop beams under this share of the power while that costs nothing: some optima have a lower rank."""
        while self.X.shape[1] > 1 and power_of(self.X[:, -1]) < share * self.power and not self.run.out_of_time():
            allowance = min(_SAME, self.run.lower * (1 + self.run.settings.search_gap - 1e-9) / self.power - 1)
            if not self._offer(polished(self._constraints, self.X[:, :-1], _FINE, self.run.out_of_time), allowance):
                break
