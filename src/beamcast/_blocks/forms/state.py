"""The targets and limits as the kernels read them."""

from collections.abc import Callable

import numpy as np

from ..._jit.compiler import inline
from ..._jit.memory import Floats, Ints, Struct
from ..._jit.simd import LANES, Vector, load, pad, splat, store
from ..._solver.layout import Users, new_users, receive, write_rows
from ..._support.arrays import Complexes, Indices, Reals

_ROUGH = 10.0  # times what the weakest user needs alone, for each user


class Forms(Struct):
    """The constraints, which threads only read. A point x is its beams in turn, each of `unknowns` complex numbers.

    Receiver i gets own_i from its group's beam, and other_i from the rest. For an objective f, a user needs
    own >= radius^2 + coupling * other, and a limit other <= radius^2. Where limits scale, those are radius^2 * f, and
    the couplings are divided by f.
    """

    users: int
    first_limit: int
    receivers: int
    room: int  # for the receivers
    beams: int
    unknowns: int
    layers: int  # the most rows that a receiver has
    slots: int  # that may have an arc and an interval: each user, and with several layers each row from `room` on
    antennas: int  # of a surface's source, or 0. They are the first unknowns, and its elements the rest
    elements: int  # in the limits' place, with the antennas' own rows after them
    levels: int
    scales: int
    is_spanned: int  # whether every direction reaches a receiver, so that a point may be taken to use all that it may
    rows: Users  # [layer, room]
    split_rows: Floats  # the same, as the conic solver's vectors are laid out
    is_dense: int  # whether the users have so many rows that a matrix each is cheaper
    matrices: Floats  # those, as the conic solver's are laid out
    diagonals: Floats  # the roots of their diagonals, as its vectors are
    rank: Ints  # by receiver
    group: Ints  # by receiver; -1 for a limit
    is_own: Floats  # [beam, room]: 1 or 0
    radius: Floats
    coupling: Floats
    deficit: Floats  # times |x|^2: what a point must get beyond its need
    cold: Floats  # as the conic solver takes it: about the ellipsoid that the limits leave at an objective of 1
    reach: Floats  # [layer, room]: a row's amplitude there
    rough: float  # a guess at the objective, erring high
    axes: Floats  # [2 * unknowns, width]: the eigenvectors of A^H A for all rows A, as a real matrix
    strengths: Floats  # its eigenvalues


def new_forms(
    rows: Complexes,
    limits: Complexes,
    radius: Reals,
    group: Indices,
    coupling: Reals,
    beams: int,
    own: Complexes | None = None,
) -> Forms:
    """Lay out the users' rows, of shape (users, layers, unknowns), and the limits' or a surface's own rows.

    The radii are those of the users and the limits.
    """
    (users, layers, unknowns), first_limit = rows.shape, pad(len(rows))
    others = limits if own is None else own
    room, places = first_limit + pad(len(others)), np.r_[:users, first_limit : first_limit + len(limits)]
    layered = np.zeros((layers, room, pad(unknowns + 1)), complex)
    layered[:, :users, :unknowns], layered[0, first_limit:][: len(others), :unknowns] = rows.swapaxes(0, 1), others
    flat = np.ascontiguousarray(layered[..., :unknowns]).reshape(-1, unknowns)
    laid_out = write_rows(new_users(len(flat), unknowns), flat, np.zeros(len(flat)))
    strengths, axes = np.linalg.eigh(flat.conj().T @ flat)
    axes = np.pad(np.concatenate([axes.T, 1j * axes.T]), [(0, 0), (0, laid_out.width // 2 - unknowns)])
    forms = Forms(
        users=users,
        first_limit=first_limit,
        receivers=first_limit + len(limits),
        room=room,
        beams=beams,
        unknowns=unknowns,
        layers=layers,
        slots=users if layers == 1 and own is None else (1 + layers) * room,
        rows=laid_out,
        axes=axes.ravel().view(np.float64),
        strengths=np.tile(strengths.clip(0), 2),
        split_rows=np.stack([layered.real, layered.imag], axis=2).ravel(),
        rank=(layered.any(axis=2) * np.arange(1, layers + 1)[:, None]).max(axis=0).astype(np.int64),
        group=np.full(room, -1, np.int64),
        is_own=beams * room,
        radius=room,
        coupling=room,
        deficit=room,
    )
    forms.group[:users], forms.radius[places], forms.coupling[:users] = group, radius, coupling
    forms.is_own[:] = (forms.group == np.arange(beams)[:, None]).ravel()
    if layers**2 > unknowns and layers > 1:
        grams, lead = rows.conj().mT @ rows, layered.shape[2]
        grams, forms.is_dense = np.pad(grams, [(0, 0), (0, lead - unknowns), (0, lead - unknowns)]), 1
        forms.attach("matrices", np.stack([grams.real, grams.imag], axis=2).ravel())
        forms.attach("diagonals", np.pad(np.sqrt(np.einsum("kii->ki", grams).real), [(0, 0), (0, lead)]).ravel())
    return forms


def shape_cold_start(forms: Forms, rows: Complexes, limits: Complexes, hardest: Callable[[Reals], float]) -> None:
    """Fit the cold start to the limits. `hardest` gives the largest of the users' needs that must be met."""
    forms.rough, lead, radius = _ROUGH * forms.users, pad(forms.unknowns + 1), forms.radius[: forms.users]
    scaled = (
        limits / forms.radius[forms.first_limit : forms.receivers, None] * (1.0 if forms.scales else forms.rough**0.5)
    )
    root = np.linalg.inv(np.linalg.qr(np.concatenate([scaled, np.eye(forms.unknowns)]), mode="r"))
    cold = np.pad(root @ root.conj().T, (0, lead - forms.unknowns))
    forms.attach("cold", np.stack([cold.real, cold.imag], axis=1).ravel())
    reach = np.linalg.norm(rows @ root, axis=2).T + 1e-100
    forms.attach("reach", np.pad(reach, [(0, 0), (0, forms.room - forms.users)]).ravel())
    forms.rough *= hardest(radius / np.linalg.norm(reach, axis=0)) ** 2 if forms.scales else 1.0


@inline
def is_receiver(forms: Forms, i: int) -> bool:
    return i < forms.users or forms.first_limit <= i < forms.receivers


@inline
def row_of(forms: Forms, slot: int) -> int:
    """Return a slot's row, as layer * room + receiver."""
    return slot if slot < forms.room else slot - forms.room


@inline
def beam_of(forms: Forms, slot: int) -> int:
    return forms.group[slot] if slot < forms.room else 0


@inline
def hear(forms: Forms, first: int, x: Floats, re: Floats, im: Floats) -> tuple[Vector, Vector]:
    """Return own and other for eight receivers, and write their c to `re` and `im`: [beam, layer, room]."""
    own = other = splat(0.0)
    for beam in range(forms.beams):
        gain = splat(0.0)
        for layer in range(forms.layers):
            cr, ci = receive(
                forms.rows.tiles, layer * forms.room + first, forms.unknowns, x + 2 * forms.unknowns * beam
            )
            store(re, (beam * forms.layers + layer) * forms.room + first, cr)
            store(im, (beam * forms.layers + layer) * forms.room + first, ci)
            gain += cr * cr + ci * ci
        is_own = load(forms.is_own, beam * forms.room + first)
        own, other = own + gain * is_own, other + gain * (1.0 - is_own)
    return own, other


@inline
def hearing_work(forms: Forms) -> int:
    return forms.beams * (forms.rows.scan_work + LANES)
