"""Converts the decisions of open nodes, and the logged splits, to and from the arrays of a checkpoint.

Before version 3 they had no tags. A tag is left out where the reader can tell it from the rays, as it could then.
"""

from typing import Any

import numpy as np

from ..._blocks.forms.problem import FormsProblem
from ..._jit.simd import pad
from ..._model.problem import Problem
from ..._solver.branching.decisions import (
    ANCHOR,
    COMPARISON,
    DECISION,
    INTERVAL,
    LEFT_OUT,
    LEVELS,
    OFF,
    ON,
    SECTOR,
    SERVED,
    TAG_BITS,
    WEAKEST_LEFT_OUT,
)
from ..._solver.dive.state import NODE_RECORD
from ..._support.arrays import Reals

_MOST_SPELT_OUT = 2**18  # records for single users, in the place of those for the weakest


def stored_decisions(problem: Problem, records: Reals, sizes: Any) -> dict[str, Any]:
    if 0 < records[records[:, 0] == WEAKEST_LEFT_OUT, 1].sum() <= _MOST_SPELT_OUT:
        records, sizes = _spelt_out(records, sizes, problem.by_weakness)
    arrays = {"sectors": records[:, 1:], "sizes": sizes}
    if not np.array_equal(records[:, 0], _implied_tags(problem, records[:, 1:])):
        arrays |= {"tags": records[:, 0].astype(np.int64), "by_weakness": problem.by_weakness.astype(np.int64)}
    return arrays


def restored_decisions(problem: Problem, arrays: dict[str, Any], anchor: int) -> tuple[Reals, Any]:
    """Return the records, and how many each node has. Kernels check no index, so all that they will read is checked."""
    sectors, sizes = arrays["sectors"].astype(np.float64), arrays["sizes"]
    require(np.all(sizes >= 0) and sectors.shape == (sizes.sum(), DECISION - 1), "bad nodes")
    require(np.isfinite(sectors).all(), "bad nodes")
    records = np.column_stack([arrays.get("tags", _implied_tags(problem, sectors)), sectors])
    order = arrays.get("by_weakness", problem.by_weakness)
    require(np.array_equal(np.sort(order), np.arange(len(problem.rows))), "no such user")
    if isinstance(problem, FormsProblem):
        _check_forms(problem, records, sizes)
    else:
        _check(problem, records, sizes, anchor, order)
    if not np.array_equal(order, problem.by_weakness):  # another machine has rounded some equal norms otherwise
        return _spelt_out(records, sizes, order)
    return records, sizes


def stored_log(problem: Problem, nodes: Reals) -> dict[str, Any]:
    arrays = {"node_log": nodes[:, :-1]}
    is_implied = np.array_equal(_used(nodes, nodes[:, -1]), _used(nodes, _implied_splits(problem, nodes)))
    return arrays if is_implied else arrays | {"log_tags": nodes[:, -1].astype(np.int64)}


def restored_log(problem: Problem, arrays: dict[str, Any]) -> Reals:
    nodes = arrays["node_log"].astype(np.float64)
    require(nodes.shape[1:] == (NODE_RECORD - 1,), "bad logs")
    return np.column_stack([nodes, arrays.get("log_tags", _implied_splits(problem, nodes))])


def _used(nodes: Reals, tags: Any) -> Any:
    return tags.astype(np.int64) & (1 << TAG_BITS * nodes[:, 4].astype(np.int64)) - 1


def _implied_tags(problem: Problem, sectors: Reals) -> Any:
    subject, a, b = sectors[:, 0], sectors[:, 1:3], sectors[:, 3:]
    tags = np.where((subject >= len(problem.rows)) & ("bits" in problem.model.options), LEVELS, SECTOR)
    if not (problem.spare and problem.has_anchors):
        return tags
    signs = [tags == LEVELS, ~b.any(axis=1), ~a.any(axis=1), (a == (1, 0)).all(axis=1) & (a == b).all(axis=1)]
    return np.select(signs, [LEVELS, LEFT_OUT, SERVED, ANCHOR], SECTOR)


def _implied_splits(problem: Problem, nodes: Reals) -> Any:
    """Infer the tags of logged splits. A fourth child has no ray b in the log, and a comparison has the subject -2."""
    rays = np.pad(nodes[:, 6:14], [(0, 0), (0, 2)])
    tags = (_implied_tags(problem, np.column_stack([nodes[:, 5], rays[:, 2 * i : 2 * i + 4]])) for i in range(4))
    return np.where(nodes[:, 5] == -2, COMPARISON, sum(tag << TAG_BITS * i for i, tag in enumerate(tags)))


def _spelt_out(records: Reals, sizes: Any, by_weakness: Any) -> tuple[Reals, Any]:
    """Give each user of a WEAKEST_LEFT_OUT a record of its own."""
    counts = np.where(records[:, 0] == WEAKEST_LEFT_OUT, records[:, 1], 1).astype(np.int64)
    spelt, ends = np.repeat(records, counts, axis=0), np.append(0, np.cumsum(counts))
    is_spelt, ranks = spelt[:, 0] == WEAKEST_LEFT_OUT, np.arange(len(spelt)) - np.repeat(ends[:-1], counts)
    spelt[is_spelt, 0], spelt[is_spelt, 1] = LEFT_OUT, by_weakness[ranks[is_spelt]]
    return spelt, np.diff(ends[np.append(0, np.cumsum(sizes))])


def _check(problem: Problem, records: Reals, sizes: Any, anchor: int, order: Any) -> None:
    tags, subject, node = records[:, 0], records[:, 1], np.repeat(np.arange(len(sizes)), sizes)
    is_many, is_switch = tags == WEAKEST_LEFT_OUT, np.isin(tags, (ON, OFF))
    subjects = len(problem.rows) if problem.is_scalable else sum(problem.rows.shape)
    require(np.all(is_switch | ((subject >= 0) & (subject < subjects))) and np.all(subject % 1 == 0), "no such user")
    pairs = node + 1j * np.where(is_many, -1, subject)
    require(len(np.unique(pairs)) == len(node), "a node names a user twice")
    if is_switch.any():
        _check_switches(problem, tags[is_switch], subject[is_switch], node[is_switch])
    if problem.spare and problem.has_anchors:
        _check_choices(problem, tags, subject, node, sizes, order)
    else:
        require("bits" in problem.model.options or np.all(subject != anchor), "bad nodes")
        require(np.all(np.isin(tags, (SECTOR, LEVELS)) | is_switch), "bad nodes")
    require(np.all((tags == _implied_tags(problem, records[:, 1:])) | is_many | is_switch), "bad nodes")
    _check_sectors(records)


def _check_forms(problem: FormsProblem, records: Reals, sizes: Any) -> None:
    (tags, subject), node, count = records[:, :2].T, np.repeat(np.arange(len(sizes)), sizes), len(problem.rows)
    allowed = (SECTOR, ANCHOR, INTERVAL, *[SERVED, LEFT_OUT] * bool(problem.spare))
    slots, is_choice = subject - problem.slots * (is_interval := tags == INTERVAL), np.isin(tags, (SERVED, LEFT_OUT))
    is_known = np.where(is_choice, np.isin(slots, np.arange(count)), np.isin(slots, problem.slots_of_one_row))
    require(np.isin(tags, allowed).all() and is_known.all(), "no such user")
    require(len(np.unique(node + 1j * subject)) == len(node), "a node names a user twice")
    low, high = records[is_interval, 2::2].T
    require(np.all((low >= 0) & (low < high)) and np.all(records[tags == ANCHOR, 2:] == (1, 0, 1, 0)), "bad nodes")
    weights = np.ones(count) if problem.weights is None else problem.weights
    left_out = np.bincount(node, (tags == LEFT_OUT) * weights[slots.astype(int) * is_choice], len(sizes))
    require(np.all(left_out <= problem.spare_weight), "a node leaves out too many")
    _check_sectors(records)


def _check_sectors(records: Reals) -> None:
    ax, ay, bx, by = records[np.isin(records[:, 0], (SECTOR, LEVELS)), 2:].T
    require(np.all(np.abs(np.hypot([ax, bx], [ay, by]) - 1) < 1e-14) and np.all(ax * by > ay * bx), "bad sectors")


def _check_switches(problem: Problem, tags: Reals, subject: Reals, node: Any) -> None:
    antennas, most = problem.model.channels.shape[1], problem.reduction.most_active
    first = pad(len(problem.rows)) + len(problem.limit_rows) if len(problem.limit_rows) else len(problem.rows)
    require(most and np.all((subject >= first) & (subject < first + antennas)), "no such antenna")
    on, off = (np.bincount(node, tags == tag).max() for tag in (ON, OFF))
    require(most and on <= most <= antennas - off, "a node switches too many antennas")


def _check_choices(problem: Problem, tags: Reals, subject: Reals, node: Any, sizes: Any, order: Any) -> None:
    is_many, is_user = tags == WEAKEST_LEFT_OUT, subject < len(order)
    require(np.all(is_user | np.isin(tags, (SECTOR, LEVELS, ON, OFF))), "no such user")
    anchors, firsts = np.flatnonzero(tags == ANCHOR), np.cumsum(sizes) - sizes
    may_be_split = "bits" in problem.model.options and np.isin(anchors, firsts).all()
    require(np.all(sizes > 0) and (may_be_split or np.array_equal(anchors, firsts)), "a node has no anchor")
    users, weakest = np.where(is_user, subject, 0).astype(int), np.bincount(node, subject * is_many, len(sizes))
    require(np.all(is_many | ~is_user | (np.argsort(order)[users] >= weakest[node])), "a node names a user twice")
    weights = np.ones(len(order)) if problem.weights is None else problem.weights
    left_out = np.append(0, np.cumsum(weights[order]))[weakest.astype(int)]
    left_out += np.bincount(node, (tags == LEFT_OUT) * weights[users], len(sizes))
    require(np.all(left_out <= problem.spare_weight), "a node leaves out too many")


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
