"""Converts the decisions of open nodes, and the logged splits, to and from the arrays of a checkpoint.

Before version 3 they had no tags. A tag is left out where the reader can tell it from the rays, as it could then.
"""

from typing import Any

import numpy as np

from ..._model.problem import Problem
from ..._solver.branching.decisions import (
    ANCHOR,
    COMPARISON,
    DECISION,
    LEFT_OUT,
    LEVELS,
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
    _check(problem, records, sizes, anchor, np.argsort(order))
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
    if problem.spare:
        is_anchor = (a == (1, 0)).all(axis=1) & (a == b).all(axis=1)
        return np.select([~b.any(axis=1), ~a.any(axis=1), is_anchor], [LEFT_OUT, SERVED, ANCHOR], SECTOR)
    return np.where((subject >= len(problem.rows)) & ("bits" in problem.model.options), LEVELS, SECTOR)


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


def _check(problem: Problem, records: Reals, sizes: Any, anchor: int, ranks: Any) -> None:
    tags, subject, node = records[:, 0], records[:, 1], np.repeat(np.arange(len(sizes)), sizes)
    subjects = len(problem.rows) if problem.is_scalable else sum(problem.rows.shape)
    has_levels = "bits" in problem.model.options
    require(np.all((subject >= 0) & (subject < subjects) & (subject % 1 == 0)), "no such user")
    is_many = tags == WEAKEST_LEFT_OUT
    pairs = node * (subjects + 1) + np.where(is_many, subjects, subject)
    require(len(np.unique(pairs)) == len(node), "a node names a user twice")
    if problem.spare:
        anchors, firsts = np.flatnonzero(tags == ANCHOR), np.cumsum(sizes) - sizes
        require(np.all(sizes > 0) and np.array_equal(anchors, firsts), "a node has no anchor")
        weakest = np.bincount(node, subject * is_many, len(sizes))
        require(np.all(is_many | (ranks[subject.astype(int)] >= weakest[node])), "a node names a user twice")
        left_out = np.bincount(node, tags == LEFT_OUT, len(sizes)) + weakest
        require(np.all(left_out <= problem.spare), "a node leaves out too many")
    else:
        require(has_levels or np.all(subject != anchor), "bad nodes")
    require(np.all((tags == _implied_tags(problem, records[:, 1:])) | (is_many & (problem.spare > 0))), "bad nodes")
    ax, ay, bx, by = records[np.isin(tags, (SECTOR, LEVELS)), 2:].T
    require(np.all(np.abs(np.hypot([ax, bx], [ay, by]) - 1) < 1e-14) and np.all(ax * by > ay * bx), "bad sectors")


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
