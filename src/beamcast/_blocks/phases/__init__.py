"""Phase-only weights: the best least SNR with |w_n| = 1. The objective is its inverse, the power that a source needs.

A direct link is one more element, since a common phase changes nothing.
"""

import math
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ..._errors import InputError
from ..._jit.simd import pad
from ..._model.inputs import RANGE, Complexes, Indices, Reals, as_channels, as_numbers, channel_norms, per_user
from ..._model.model import Statement
from ..._model.problem import EPSILON, Problem
from ..._model.reductions import power_of_two_below
from ..._solver.dive.depth_first import HULL, QP, SDP
from ..._solver.dive.interface import Lineup
from ..._solver.dive.old_interface import ProblemKernels
from ..._solver.layout import Users, fill, new_users
from ..._support.arguments import whole_number
from . import ladder_kernels
from .hull import branching as hull_kernels
from .starts import SILENCE
from .surface import new_surface, turns

MOST_BITS = 16
_MOST_FOR_QP, _MOST_FOR_LADDER = 16, 128  # elements


@dataclass(frozen=True, eq=False)
class PhaseOnly(Problem):
    """Its rows are the channels over their radii, for the `elements` that reach anyone, and every radius is 1."""

    elements: Indices  # the direct link is the last of the caller's
    levels: int
    modulus: Reals  # of each element in x. The QP and the SDP weigh them by their strength

    @property
    def uses_ladder(self) -> bool:
        return _suits_ladder(len(self.rows), len(self.elements), self.levels)

    @property
    def enumerates(self) -> bool:
        """Where going through the elements' levels is expected to be faster than through the users' phases."""
        users, elements = self.rows.shape
        return self.levels > 0 and elements * min(math.log2(self.levels), 3) < 3.7 * users + 9.5

    @property
    def kernels(self) -> ProblemKernels:
        return cast(ProblemKernels, ladder_kernels if self.uses_ladder else hull_kernels)

    def lineup(self, records: bool) -> Lineup:
        if not self.uses_ladder:
            return Lineup(HULL, None, HULL)
        return Lineup(SDP, QP, SDP) if self.rows.shape[1] > _MOST_FOR_QP else Lineup(QP, SDP, SDP)

    @property
    def variant(self) -> str:
        return "phase_only"

    @property
    def shape(self) -> None:
        return None

    @property
    def subjects(self) -> int:
        return sum(self.rows.shape)

    @property
    def weakest(self) -> int:
        return int(np.abs(self.rows).sum(axis=1).argmin())

    def least_need(self, user: int) -> float:
        return float(np.abs(self.rows[user]).sum() * (1 + self.error)) ** -2

    def lay_out(self, anchor: int | None = None, over: Users | None = None) -> Users:
        (count, elements), anchor = self.rows.shape, self.weakest if anchor is None else anchor
        if self.uses_ladder:
            users, norms = new_users(count + elements, elements, self.kernels), self._row_norms()
            rows = np.concatenate([self.rows / self.modulus, np.diag(1 / self.modulus)]) / norms[:, None]
            fill(users, rows, 1 / norms, (4 * elements + 64) * EPSILON, anchor)
        else:
            users = Users(count=count, antennas=elements, width=pad(2 * elements), anchor=anchor)
            users.problem, users.first_limit, users.receivers = self.kernels, count, count
        users.elements = elements
        users.attach("surface", new_surface(self.rows, self.levels, self.enumerates, self.modulus, self.error))
        users.attach("halt", users.surface.halt)
        return users

    def _row_norms(self) -> Reals:
        return np.concatenate([np.linalg.norm(self.rows / self.modulus, axis=1), 1 / self.modulus])

    def row_names(self) -> tuple[Indices, Reals]:
        users = len(self.rows)
        norms = np.concatenate([self.statement.amplitudes / self.scale, np.ones(len(self.elements))])
        return np.concatenate([self.users, users + self.elements]), norms * (
            self._row_norms() if self.uses_ladder else 1
        )

    def constant_discs(self) -> Reals:
        """They stand for the SDP's trace."""
        terms = np.zeros((count := self.statement.channels.shape[1] + 1, 4))
        terms[:, 0], terms[:, 1] = len(self.rows) + np.arange(count), 1e-30
        terms[self.elements, 1] = self.modulus**2
        return terms

    def anchor_of_trees(self, anchor: int) -> int | None:
        return None if self.levels else anchor

    def aligned(self, x: Complexes, anchor: int) -> Complexes:
        if not self.levels:
            return x * np.exp(-1j * np.angle(self.rows[anchor] @ self.phases(x)))
        return x / (x[0] if self.enumerates else self.phases(self.rows[anchor, None] @ x))

    def phases(self, x: Complexes) -> Complexes:
        """The nearest that are allowed."""
        if not self.levels:
            return np.exp(1j * np.angle(x))
        return turns(self.levels)[np.rint(np.angle(x) * self.levels / (2 * np.pi)).astype(int) % self.levels]

    def reduced(self, w: Complexes) -> Complexes:
        return np.append(w, 1)[self.elements] * self.modulus

    def start_at(self, w: Complexes) -> Complexes:
        return self.reduced(self.phases(w))

    def beamformer(self, x: Complexes) -> Complexes:
        w = np.ones(self.statement.channels.shape[1] + 1, complex)
        w[self.elements] = self.phases(x)
        return self.phases(w[:-1] * w[-1].conj())

    def room(self, w: Complexes, budget: float) -> float:
        return 1.0

    def powers(self, points: Complexes) -> tuple[Reals, Reals]:
        return 1 / (np.abs(self.rows @ self.phases(points)).min(axis=0) ** 2 + SILENCE), np.ones(points.shape[1])

    def feasible_power(self, x: Complexes) -> float:
        return float(self.powers(x[:, None])[0][0])

    def sure_amplitudes(self, w: Complexes) -> Reals:
        """For the exact phases that w stands for, too."""
        doubt = np.abs(self.statement.channels).sum(axis=1) + np.abs(self.statement.terms.get("direct", 0))
        return np.maximum(np.abs(self.statement.received(w)) - doubt * (4 * (len(w) + 8) * EPSILON), 0.0)


def _suits_ladder(users: int, elements: int, levels: int) -> bool:
    """The tree of the hull bound grows fast with the users, and the QP's and the SDP's nodes with the elements."""
    return not levels and elements <= min(8 * (users - 5), _MOST_FOR_LADDER)


def prepare(H: Any, direct: Any, noise: Any, bits: Any) -> PhaseOnly:
    channels = as_channels(H)
    terms = phase_terms(len(channels), direct, bits)
    gains = np.column_stack([channels, terms.get("direct", np.zeros(len(channels)))])
    norms, noise = channel_norms(gains), per_user(noise, "noise", len(channels))
    with np.errstate(over="ignore", under="ignore"):
        rows = (gains.view(np.float64) / norms[:, None]).view(np.complex128)
        reach = np.abs(rows).sum(axis=1)
        radius = np.sqrt(noise) / norms
    if not 1 / RANGE < (weakest := (radius / reach).max()) < RANGE:
        raise InputError(
            f"the SNR of user {(radius / reach).argmax()} is beyond floating point: rescale H or the noise"
        )
    scale = power_of_two_below(weakest)
    rows /= np.maximum(radius / scale, 1e-60)[:, None]
    strength = np.abs(rows / reach[:, None]).T @ np.maximum(radius / reach / scale, 1e-60) ** 3
    elements = np.lexsort([-strength, ~gains.any(axis=0)])[: np.count_nonzero(gains.any(axis=0))]
    levels, shares = 2 ** terms["bits"] * (bits is not None), strength[elements] + 0.05 * strength.mean()
    modulus = (
        np.sqrt(shares / shares.sum()) if _suits_ladder(len(rows), len(elements), levels) else np.ones(len(elements))
    )
    statement, error = (
        Statement(channels, np.ones(len(rows)), noise, norms, terms),
        (4 * len(elements) + 4096) * EPSILON,
    )
    reduced = np.arange(len(rows)), np.ascontiguousarray(rows[:, elements]), np.ones(len(rows)), None, scale, error
    return PhaseOnly(statement, *reduced, elements, levels, modulus)


def phase_terms(users: int, direct: Any, bits: Any) -> dict[str, Any]:
    terms: dict[str, Any] = {"bits": 0 if bits is None else whole_number(bits, "bits", 1)}
    if terms["bits"] > MOST_BITS:
        raise InputError(f"bits must be at most {MOST_BITS}, not {terms['bits']}: leave it out for continuous phases")
    return terms if direct is None else terms | {"direct": _direct_link(direct, users)}


def _direct_link(direct: Any, users: int) -> Complexes:
    link = as_numbers(direct, "direct")
    if link.size != 1 and link.squeeze().shape != (users,):
        raise InputError(f"direct must be one number or one for each of the {users} users, not of shape {link.shape}")
    if not np.isfinite(link).all():
        raise InputError("direct holds NaN or infinity")
    return np.full(users, link.ravel(), np.complex128)
