"""The method `global`: the search, of each orthogonal part alone, with a checkpoint and a cluster if asked for."""

from functools import partial
from typing import TYPE_CHECKING

from .._model.model import new_model
from .._model.parts import Part, Subspace, is_separable, orthogonal_subspaces, parts_in
from .._model.problem import Problem
from .._model.reductions import reduce
from .._result import Status
from .._solver.bounds.sdp.alone import solve_further
from .._solver.dive.explore import explore
from .._solver.heuristics.multistart import new_multistart, run_starts
from .._solver.layout import lay_out
from .._solver.schedule import policy
from .._solver.search import primal
from .._solver.search.driver import Spread, find_first_incumbent, search
from .._solver.search.parts import LOSS_SHARE, search_parts
from .._solver.search.run import Run, Settings
from .._solver.search.subset import Subset
from .._support.signals import holding_interrupts, sigterm_as_interrupt

if TYPE_CHECKING:
    from .._formats.checkpoints.saving import Checkpointer

ENTRIES = (run_starts, explore, solve_further)


def solve(run: Run) -> Status:
    settings, spread = run.settings, spread_for(run.settings)
    if settings.checkpoint is not None:
        with sigterm_as_interrupt():
            return _solve_resumably(run, spread, None)
    if not (parts := _parts_worth_having(run)):
        if not _may_have_subset(run):
            return search(run, None, spread)
        subset = Subset(run)
        status = search(run, None, spread, subset.is_worth_having)
        return _search_subset(run, subset, spread, None) if subset.is_chosen else status
    if settings.time_limit or settings.node_limit:  # a part comes back for what the others leave of them
        return _solve_resumably(run, spread, parts)
    return search_parts(run, parts, _problems_of(parts), lambda index, part: None, spread)


def spread_for(settings: Settings) -> Spread | None:
    if settings.client is None:
        return None
    from .._solver.cluster.spread import spread_over

    return partial(spread_over, settings.client)


def _solve_resumably(run: Run, spread: Spread | None, parts: list[Part] | None) -> Status:
    from .._formats.checkpoints.saving import Checkpointer

    checkpointer = Checkpointer(run.problem.model, run, run.settings)
    if parts is None:
        saved = checkpointer.saved_subspaces(run.problem)
        parts = _parts_worth_having(run) if saved is None else _parts(run, saved)
        if len(parts) == 1 or (saved is None and not parts and _may_have_subset(run)):
            find_first_incumbent(run, new_multistart(run.watch(lay_out(run.problem)), run.settings.seed))
            subset = Subset(run, *parts)
            if subset.is_chosen or subset.is_worth_having():
                return _search_subset(run, subset, spread, checkpointer)
    problems = _problems_of(parts) or [run.problem]
    checkpointer.begin([part.subspace for part in parts], problems.__getitem__)
    try:
        if parts:
            return search_parts(run, parts, problems, checkpointer.store, spread)
        return search(run, checkpointer.store(0, run), spread)
    finally:
        with holding_interrupts(), run.clock_stopped():  # so that the file's seconds are the result's
            checkpointer.write()


def _may_have_subset(run: Run) -> bool:
    return run.problem.rows.shape[1] >= policy.SUBSET_UNKNOWNS and is_separable(run.problem) and not run.begun


def _search_subset(run: Run, subset: Subset, spread: Spread | None, checkpointer: "Checkpointer | None") -> Status:
    """Without a checkpoint, the search is kept in memory: it goes on where a better incumbent has stopped it."""
    from .._formats.checkpoints.saving import Checkpointer

    keeper = checkpointer or Checkpointer(run.problem.model, run, run.settings)
    try:
        status = subset.search(keeper.store_of_subset, spread)
    finally:
        with holding_interrupts(), run.clock_stopped():
            keeper.write()
    primal.finish(run, new_multistart(run.watch(lay_out(run.problem)), 0))
    return status


def _parts(run: Run, subspaces: list[Subspace]) -> list[Part]:
    return parts_in(run.problem, subspaces) if subspaces else []


def _parts_worth_having(run: Run) -> list[Part]:
    parts = _parts(run, orthogonal_subspaces(run.problem) if is_separable(run.problem) else [])
    return parts if all(part.loss <= LOSS_SHARE * min(run.settings.gap, 1) for part in parts) else []


def _problems_of(parts: list[Part]) -> list[Problem]:
    return [reduce(new_model(part.channels, part.targets)) for part in parts]
