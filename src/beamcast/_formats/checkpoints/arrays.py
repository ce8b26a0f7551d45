"""One search as a checkpoint holds it: entries of the header, and arrays. Powers there are in the caller's units."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._blocks.choice.state import ANCHOR, spelt_out
from ..._model.inputs import Indices, Reals
from ..._model.problem import Problem
from ..._solver.bounds.sectors import SECTOR
from ..._solver.dive.moment_log import MOMENT_RECORD
from ..._solver.dive.nodes import COMPARISONS, SECTORS, Findings, Node, Tree
from ..._solver.dive.state import NODE_RECORD, TERM_RECORD
from ..._solver.schedule.schedule import State

_PREFIXES = {SECTORS: "", COMPARISONS: "comparison_"}
_MOST_SPELT_OUT = 2**18  # records
_CONSTRAINTS = {SECTORS: "sectors", COMPARISONS: "comparisons"}


class Search(NamedTuple):
    state: State
    anchor: int
    lower: float


def _width(problem: Problem, root: int) -> int:
    """Doubles a constraint."""
    return SECTOR if root == SECTORS else 4 * problem.rows.shape[1]


def as_arrays(problem: Problem, search: Search) -> tuple[dict[str, Any], dict[str, Any]]:
    findings, unit = search.state.findings, problem.power_bound(1.0)
    assert findings.x is not None
    entries: dict[str, Any] = {"anchor": search.anchor, "lower_bound": search.lower * unit}
    entries |= {"nodes": findings.nodes, "splits": findings.splits, "next_id": search.state.next_id}
    logs = [(np.zeros((0, NODE_RECORD)), np.zeros((0, TERM_RECORD))), *findings.logs]
    arrays: dict[str, Any] = {"w": problem.beamformer(findings.x)}
    arrays["node_log"], arrays["term_log"] = (np.concatenate(column) for column in zip(*logs, strict=True))
    for tree in search.state.trees:
        prefix, width = _PREFIXES[tree.root], _width(problem, tree.root)
        entries[f"{prefix}floor"] = tree.closed_bound * unit if tree.closed_bound < math.inf else None
        arrays |= {
            f"{prefix}bounds": np.array([node.bound for node in tree.open]) * unit,
            f"{prefix}ids": np.array([node.id for node in tree.open], np.int64),
            f"{prefix}sizes": np.array([len(node.constraints) // (8 * width) for node in tree.open], np.int64),
            _CONSTRAINTS[tree.root]: np.frombuffer(b"".join(node.constraints for node in tree.open)).reshape(-1, width),
        }
        if problem.spare:
            _name_the_weakest(arrays, np.argsort(-problem.radius, kind="stable"))
        if tree.root == COMPARISONS:
            arrays |= {"rows": problem.rows, "forecasts": np.array([node.forecast for node in tree.open], float)}
    return entries, arrays


def _name_the_weakest(arrays: dict[str, Any], by_weakness: Indices) -> None:
    """Version 2 has a record for each user who is left out, which would take gigabytes among thousands of users."""
    if np.maximum(-arrays["sectors"][:, 0], 0).sum() > _MOST_SPELT_OUT:
        arrays["by_weakness"] = by_weakness.astype(np.int64)
    else:
        _spell_out(arrays, by_weakness)


def _spell_out(arrays: dict[str, Any], by_weakness: Any) -> None:
    arrays["sectors"], counts = spelt_out(arrays["sectors"], by_weakness)
    arrays["sizes"] = np.diff(np.append(0, np.cumsum(counts))[np.append(0, np.cumsum(arrays["sizes"]))])


def restored(problem: Problem, entries: dict[str, Any], archive: Any, prefix: str) -> Search:
    """Raises `ValueError`, or whatever NumPy does, if it is not sound."""
    arrays = {name.removeprefix(prefix): archive[name] for name in archive.files if name.startswith(prefix)}
    unit, anchor = problem.power_bound(1.0), int(entries["anchor"])
    require(0 <= anchor < len(problem.rows), "no such anchor")
    x = problem.reduced(arrays["w"].astype(np.complex128).reshape(problem.statement.channels.shape[1]))
    findings = Findings(problem.feasible_power(x), x, int(entries["nodes"]), int(entries["splits"]))
    _check_sectors(arrays["sectors"], arrays["sizes"], anchor, problem, order := arrays.get("by_weakness"))
    if order is not None and not np.array_equal(order, np.argsort(-problem.radius, kind="stable")):
        _spell_out(arrays, order)  # another machine has rounded some equal norms otherwise
    trees = [_tree(problem, SECTORS, entries, arrays)]
    nodes, terms = (arrays[name].astype(np.float64) for name in ("node_log", "term_log"))
    require(nodes.shape[1:] == (NODE_RECORD,) and terms.shape == (nodes[:, 2].sum(), TERM_RECORD), "bad logs")
    if "rows" in arrays and np.abs(arrays["rows"] - problem.rows).max() < 1e-13:
        trees.append(_tree(problem, COMPARISONS, entries, arrays))
    else:  # comparisons mean nothing in the other basis that another machine's LAPACK may have chosen
        nodes, terms = _sector_records(nodes, terms)
    findings.logs = [(nodes, terms)] * bool(len(nodes))
    lower = entries["lower_bound"] / unit
    highest = max(lower, *(tree.lower for tree in trees))
    require(0 < highest <= findings.power < math.inf, "its bounds contradict its beamformer")
    return Search(State(findings, trees, int(entries["next_id"])), anchor, lower)


def _sector_records(nodes: Reals, terms: Reals) -> tuple[Reals, Reals]:
    kept = nodes[:, 5] != MOMENT_RECORD
    return nodes[kept], terms[np.repeat(kept, nodes[:, 2].astype(int))]


def _tree(problem: Problem, root: int, entries: dict[str, Any], arrays: dict[str, Any]) -> Tree:
    prefix, width, unit = _PREFIXES[root], _width(problem, root), problem.power_bound(1.0)
    bounds, sizes = arrays[f"{prefix}bounds"] / unit, arrays[f"{prefix}sizes"]
    constraints = arrays[_CONSTRAINTS[root]].astype(np.float64)
    require(np.all(bounds > 0) and np.all(sizes >= 0) and constraints.shape == (sizes.sum(), width), "bad nodes")
    require(np.isfinite(constraints).all(), "bad nodes")
    packed, edges = constraints.tobytes(), [0, *(np.cumsum(sizes) * 8 * width).tolist()]
    pieces = (packed[start:end] for start, end in pairwise(edges))
    forecasts = np.abs(arrays["forecasts"]) if root == COMPARISONS else np.zeros(len(bounds))
    columns = bounds.tolist(), arrays[f"{prefix}ids"].astype(np.int64).tolist(), pieces, forecasts.tolist()
    floor = entries[f"{prefix}floor"]
    return Tree([Node(*node) for node in zip(*columns, strict=True)], math.inf if floor is None else floor / unit, root)


def _check_sectors(sectors: Reals, sizes: Any, anchor: int, problem: Problem, by_weakness: Any) -> None:
    """Kernels check no index, so everything that they will read is checked here."""
    user, users = sectors[:, 0], problem.subjects
    require(
        np.all((user >= (0 if by_weakness is None else -problem.spare)) & (user < users) & (user % 1 == 0)),
        "no such user",
    )
    if problem.spare:
        sectors = _without_decisions(sectors, sizes, problem, np.arange(users) if by_weakness is None else by_weakness)
    else:
        require(np.all(sizes <= users) and np.all(user != problem.anchor_of_trees(anchor)), "bad nodes")
    _, ax, ay, bx, by = sectors.T
    lengths = np.concatenate([np.hypot(ax, ay), np.hypot(bx, by)])
    require(np.all(np.abs(lengths - 1) < 1e-14) and np.all(ax * by > ay * bx), "bad sectors")


def _without_decisions(sectors: Reals, sizes: Any, problem: Problem, by_weakness: Any) -> Reals:
    """Each node must begin with its anchor, name no user twice, and leave out no more than it may."""
    node, firsts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
    require(np.all(sizes > 0) and np.all(sectors[firsts, 1:] == ANCHOR), "a node has no anchor")
    require(np.array_equal(np.sort(by_weakness), np.arange(len(problem.rows))), "no such user")
    user = sectors[:, 0].astype(np.intp)
    weakest = np.bincount(node, np.maximum(-user, 0), len(sizes))  # how many of them each node leaves out
    is_single = len(np.unique(node * len(problem.rows) + np.maximum(user, -1) + node)) == len(node)
    require(
        is_single and np.all((np.argsort(by_weakness)[user] >= weakest[node])[user >= 0]), "a node names a user twice"
    )
    is_left_out = ~sectors[:, 3:].any(axis=1)
    require(
        np.all(is_left_out[user < 0])
        and np.all(np.bincount(node, is_left_out & (user >= 0), len(sizes)) + weakest <= problem.spare),
        "a node leaves out too many",
    )
    has_sector = sectors[:, 1:3].any(axis=1) & ~is_left_out & (np.arange(len(node)) != firsts[node])
    return sectors[has_sector]


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
