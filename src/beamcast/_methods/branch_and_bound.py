"""The method `global`: the search, of each orthogonal part alone, with a checkpoint and a cluster if asked for."""

from functools import partial

from .._blocks.multicast import prepare
from .._model.parts import Part, Subspace, orthogonal_subspaces, parts_in
from .._model.problem import Problem
from .._result import Status
from .._solver.dive.explore import explore
from .._solver.heuristics.multistart import run_starts
from .._solver.search.driver import Spread, search
from .._solver.search.parts import LOSS_SHARE, search_parts
from .._solver.search.run import Options, Run
from .._support.signals import holding_interrupts, sigterm_as_interrupt

ENTRIES = (run_starts, explore)


def solve(run: Run) -> Status:
    options, spread = run.options, spread_for(run.options)
    if options.checkpoint is not None:
        with sigterm_as_interrupt():
            return _solve_in_sittings(run, spread, None)
    if not (parts := _parts_worth_having(run)):
        return search(run, None, spread)
    if options.time_limit or options.node_limit:  # a part comes back for what the others leave of them
        return _solve_in_sittings(run, spread, parts)
    return search_parts(run, parts, _problems_of(parts), lambda index, part: None, spread)


def spread_for(options: Options) -> Spread | None:
    if options.client is None:
        return None
    from .._solver.cluster.spread import spread_over

    return partial(spread_over, options.client)


def _solve_in_sittings(run: Run, spread: Spread | None, parts: list[Part] | None) -> Status:
    from .._formats.checkpoints.saving import Checkpointer

    checkpointer = Checkpointer(run.problem.statement, run, run.options)
    if parts is None:
        saved = checkpointer.saved_subspaces(run.problem)
        parts = _parts_worth_having(run) if saved is None else _parts(run, saved)
    problems = _problems_of(parts) or [run.problem]
    checkpointer.begin([part.subspace for part in parts], problems.__getitem__)
    try:
        if parts:
            return search_parts(run, parts, problems, checkpointer.store, spread)
        return search(run, checkpointer.store(0, run), spread)
    finally:
        with holding_interrupts(), run.clock_stopped():  # so that the file's seconds are the result's
            checkpointer.write()


def _parts(run: Run, subspaces: list[Subspace]) -> list[Part]:
    return parts_in(run.problem, subspaces) if subspaces else []


def _parts_worth_having(run: Run) -> list[Part]:
    parts = _parts(run, orthogonal_subspaces(run.problem) if run.problem.is_separable else [])
    return parts if all(part.loss <= LOSS_SHARE * min(run.options.gap, 1) for part in parts) else []


def _problems_of(parts: list[Part]) -> list[Problem]:
    return [prepare(part.channels, part.targets, 1.0, drop_implied=False) for part in parts]
