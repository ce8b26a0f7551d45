"""Writes a search's logs as a certificate. docs/certificates.md gives the format; `checker` reads it."""

import gzip
import logging
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._blocks.forms.problem import FormsProblem
from ..._blocks.layers.model import LayeredModel
from ..._blocks.surface.problem import SurfaceProblem
from ..._jit.units import load_units
from ..._model.model import Model
from ..._model.options import MATRICES
from ..._model.parts import Part, Subspace, parts_in
from ..._solver.search.parts import total_bound
from ..._solver.search.run import Run, Settings
from ..._support.atomic import replacing
from .encoding import encoded, write_lines
from .tree import LoggedTree, pairs

_OF_VERSION_3 = {"weights", "active_antennas", "groups", "error", "surface", *MATRICES}
_MANY = 300_000  # nodes, which take a second or more


class LoggedProof(NamedTuple):
    """Holds the proof of `run.lower`: one tree for the caller's own problem, or one for each of some parts."""

    run: Run
    trees: list[LoggedTree]
    parts: list[tuple[Part, Run]]


def best_proof(run: Run) -> LoggedProof:
    """Return the best logged proof. It lowers the run's bound to it, if a stop came between a bound and its log."""
    if (count := sum(len(nodes) for each in [run, *(each for _, each in run.parts)] for nodes, _ in each.logs)) > _MANY:
        notice = "Writing the certificate of %s nodes, which the time limit does not cover. Ctrl-C abandons it."
        logging.getLogger("beamcast").warning(notice, f"{count:,}")
    with run.clock_stopped():
        load_units([write_lines.__module__])
    tree = LoggedTree(run)
    parts = [(_as_one_part(run, tree.bound), run)] if tree.has_moments and run.problem.further_rows is None else []
    proved, proof = tree.bound, LoggedProof(run, [tree], parts)
    if run.parts:
        trees = [LoggedTree(each) for _, each in run.parts]
        bounds = [each.problem.reduction.power(tree.bound) for (_, each), tree in zip(run.parts, trees, strict=True)]
        if (bound := total_bound(bounds, run.parts[0][0], run.problem)) > proved:
            proved, proof = bound, LoggedProof(run, trees, run.parts)
    run.lower = min(run.lower, proved)
    return proof


def _as_one_part(run: Run, bound: float) -> Part:
    """Return the reduced problem as one part, since the moment bound's multipliers are in its unknowns."""
    problem = run.problem
    basis = problem.reduction.basis
    basis = np.eye(problem.rows.shape[1], dtype=complex) if basis is None else basis.conj().T
    return parts_in(problem, [Subspace(problem.reduction.users, basis)], problem.reduction.power(bound))[0]


def write_certificate(settings: Settings, problem: Model, claims: dict[str, Any], proof: LoggedProof | None) -> None:
    """Write the certificate. It has no proof if the problem asks for more users than can be reached."""
    kinds = [problem.stated.keys() & names for names in ({"serve"}, {"bits"}, {"antenna_power", "protect"})]
    is_combined = sum(map(bool, kinds)) > 1 or problem.stated.keys() & _OF_VERSION_3
    version = 3 if is_combined else 2 if problem.stated or (proof and proof.parts) else 1
    head: dict[str, Any] = {"format": "beamcast-certificate", "version": version, "problem_sha256": problem.digest()}
    head |= claims | {"channels": problem.stated_channels, "snr": problem.snr, "noise": problem.noise} | problem.stated
    if isinstance(problem, LayeredModel):
        rows, slack, _ = problem.factors
        head |= {"factors": rows.reshape(len(rows), -1), "slacks": slack * problem.norms**2}
    if "w" in head:
        head["w"] = head["w"].T.ravel()
    if "surface" in head:
        head["w"], head["beam"] = np.split(head["w"], [len(head["surface"])])
    if "direct" in head:
        head["direct"] = head["direct"].ravel()
    if "serve" not in head:
        head.pop("served", None)
    outline, nodes = _outline(proof, version) if proof else ({"lower_bound": 0, "anchors": []}, iter(()))
    if "lower_bound" in claims:  # the tree's is that of another problem
        outline["tree_bound"] = outline.pop("lower_bound")
    head = {key: pairs(value) if np.iscomplexobj(value) else value for key, value in head.items()} | outline
    assert settings.certificate
    with replacing(settings.certificate) as file, ExitStack() as stack:
        stream: Any = file
        if Path(settings.certificate).name.lower().endswith(".gz"):
            stream = stack.enter_context(gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0))
        stream.write(encoded(head)[:-1] + b',"tree":[\n')
        for index, texts in enumerate(nodes):
            stream.write(b",\n" * (index > 0))
            stream.write(b",\n".join(texts))
        stream.write(b"\n]}\n")


def _outline(proof: LoggedProof, version: int) -> tuple[dict[str, Any], Iterator[list[bytes]]]:
    """Return the keys that say what the trees prove, and their nodes."""
    run, problem = proof.run, proof.run.problem
    claims = [tree.bound for tree in proof.trees] if proof.parts and proof.parts[0][1] is not run else [run.lower]
    anchors = problem.reduction.users[proof.trees[0].anchors * (not isinstance(problem, FormsProblem))]
    keys: dict[str, Any] = (
        _parts(proof, claims) if proof.parts else {"anchors": anchors} if version > 1 else {"anchor": anchors[0]}
    )
    if isinstance(problem, SurfaceProblem) and problem.reduction.reference is not None:
        keys["reference"] = problem.reduction.reference
    nodes = chain.from_iterable(tree.texts(claim) for tree, claim in zip(proof.trees, claims, strict=True))
    return {"lower_bound": problem.reduction.power(run.lower)} | keys, nodes


def _parts(proof: LoggedProof, claims: list[float]) -> dict[str, Any]:
    parts, users = [], []
    for (part, run), claim in zip(proof.parts, claims, strict=True):
        sizes = {"users": len(part.targets), "unknowns": len(part.map)}
        parts.append(sizes | {"lower_bound": run.problem.reduction.power(claim), "anchor": run.anchor})
        rows = zip(part.subspace.users, part.gains, part.targets, part.channels, strict=True)
        for user, gain, target, channel in rows:
            users.append({"user": user, "gain": gain, "target": target, "channel": pairs(channel)})
    return {"parts": parts, "map": pairs(np.concatenate([part.map for part, _ in proof.parts])), "members": users}
