"""Converts one search to and from a checkpoint's header entries and arrays. Powers there are in the caller's units."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._model.problem import Problem
from ..._solver.branching.decisions import COMPARISON, DECISION
from ..._solver.dive.nodes import COMPARISONS, SECTORS, Findings, Node, Tree
from ..._solver.dive.state import NODE_RECORD, TERM_RECORD
from ..._solver.schedule.schedule import SearchState
from ..._support.arrays import Reals
from .decisions import require, restored_decisions, restored_log, stored_decisions, stored_log

_PREFIXES = {SECTORS: "", COMPARISONS: "comparison_"}


class SavedSearch(NamedTuple):
    state: SearchState
    anchor: int
    lower: float


def as_arrays(problem: Problem, search: SavedSearch) -> tuple[dict[str, Any], dict[str, Any]]:
    findings, unit = search.state.findings, problem.reduction.power(1.0)
    entries: dict[str, Any] = {"anchor": search.anchor, "lower_bound": search.lower * unit}
    entries |= {"nodes": findings.nodes, "splits": findings.splits, "next_id": search.state.next_id}
    logs = [(np.zeros((0, NODE_RECORD)), np.zeros((0, TERM_RECORD))), *findings.logs]
    nodes, terms = (np.concatenate(column) for column in zip(*logs, strict=True))
    arrays = {"term_log": terms} | stored_log(problem, nodes)
    arrays |= {} if findings.x is None else {"w": problem.beamformer(findings.x)}
    arrays |= {} if not _has_own_rows(problem) else {"layers": problem.layers}
    for tree in search.state.trees:
        prefix, width = _PREFIXES[tree.root], DECISION if tree.root == SECTORS else 4 * problem.rows.shape[1]
        entries[f"{prefix}floor"] = tree.closed_bound * unit if tree.closed_bound < math.inf else None
        arrays[f"{prefix}bounds"] = np.array([node.bound for node in tree.open]) * unit
        arrays[f"{prefix}ids"] = np.array([node.id for node in tree.open], np.int64)
        sizes = np.array([len(node.decisions) // (8 * width) for node in tree.open], np.int64)
        records = np.frombuffer(b"".join(node.decisions for node in tree.open)).reshape(-1, width)
        if tree.root == SECTORS:
            arrays |= stored_decisions(problem, records, sizes)
        else:
            arrays |= {"comparisons": records, "comparison_sizes": sizes, "rows": problem.rows}
            arrays |= {"limit_rows": problem.limit_rows} if any(block.units for block in problem.blocks) else {}
            arrays["forecasts"] = np.array([node.forecast for node in tree.open], float)
    return entries, arrays


def restored(problem: Problem, entries: dict[str, Any], archive: Any, prefix: str) -> SavedSearch:
    """Rebuild a search from a checkpoint's arrays. Raise `ValueError`, or whatever NumPy does, if it is not sound."""
    arrays = {name.removeprefix(prefix): archive[name] for name in archive.files if name.startswith(prefix)}
    unit, anchor = problem.reduction.power(1.0), int(entries["anchor"])
    require(0 <= anchor < len(problem.rows), "no such anchor")
    findings = Findings(nodes=int(entries["nodes"]), splits=int(entries["splits"]))
    if "w" in arrays:
        x = problem.reduction.apply(arrays["w"].astype(np.complex128).reshape(problem.model.shape))
        findings.add(Findings(problem.feasible_power(x), x))
    if _has_own_rows(problem) and not _are_alike(arrays["layers"], problem.layers):
        root = Node(problem.least_need(anchor), SECTORS)  # its splits are of rows that another machine chose otherwise
        return SavedSearch(SearchState(findings, [Tree([root])], int(entries["next_id"])), anchor, root.bound)
    trees = [_tree(SECTORS, unit, entries, arrays, *restored_decisions(problem, arrays, anchor))]
    nodes, terms = restored_log(problem, arrays), arrays["term_log"].astype(np.float64)
    require(terms.shape == (nodes[:, 2].sum(), TERM_RECORD), "bad logs")
    stated = [name for name in ("rows", "limit_rows") if name in arrays]
    if stated and all(_are_alike(arrays[name], getattr(problem, name)) for name in stated):
        records, sizes = arrays["comparisons"].astype(np.float64), arrays["comparison_sizes"]
        require(np.all(sizes >= 0) and records.shape == (sizes.sum(), 4 * problem.rows.shape[1]), "bad nodes")
        require(np.isfinite(records).all(), "bad nodes")
        trees.append(_tree(COMPARISONS, unit, entries, arrays, records, sizes))
    else:  # comparisons mean nothing in the other basis that another machine's LAPACK may have chosen
        kept = nodes[:, -1] != COMPARISON
        nodes, terms = nodes[kept], terms[np.repeat(kept, nodes[:, 2].astype(int))]
    findings.logs = [(nodes, terms)] * bool(len(nodes))
    lower = entries["lower_bound"] / unit
    highest = max(lower, *(tree.lower for tree in trees))
    require(
        0 < highest <= findings.power and min(findings.power, problem.ceiling) < math.inf,
        "its bounds contradict its beamformer",
    )
    return SavedSearch(SearchState(findings, trees, int(entries["next_id"])), anchor, lower)


def _has_own_rows(problem: Problem) -> bool:
    """Say whether decisions are about rows that the reduction has chosen."""
    return problem.further_rows is not None or "surface" in problem.model.features


def _are_alike(saved: Any, own: Any) -> bool:
    return bool(saved.shape == own.shape and np.abs(saved - own).max(initial=0) < 1e-13)


def _tree(root: int, unit: float, entries: dict[str, Any], arrays: dict[str, Any], records: Reals, sizes: Any) -> Tree:
    prefix = _PREFIXES[root]
    require(np.all((bounds := arrays[f"{prefix}bounds"] / unit) > 0), "bad nodes")
    packed, edges = records.tobytes(), [0, *(np.cumsum(sizes) * 8 * records.shape[1]).tolist()]
    pieces = (packed[start:end] for start, end in pairwise(edges))
    forecasts = np.abs(arrays["forecasts"]) if root == COMPARISONS else np.zeros(len(bounds))
    columns = bounds.tolist(), arrays[f"{prefix}ids"].astype(np.int64).tolist(), pieces, forecasts.tolist()
    floor = entries[f"{prefix}floor"]
    return Tree([Node(*node) for node in zip(*columns, strict=True)], math.inf if floor is None else floor / unit, root)
