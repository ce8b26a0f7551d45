"""Users who are more than one row: a matrix of receive antennas each, or a covariance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._support.arrays import Complexes, Indices, Reals
from .._support.patience import interruptibly
from .inputs import EPSILON, as_numbers, channel_norms, checked_options
from .sizes import MOST_ENTRIES, check_layers

_DOUBLE, _SINGLE = 1e-10, 2e-6  # of a covariance's trace: what counts as rounding, by the precision of its entries


class Factors(NamedTuple):
    """Rows F for each user, which gets between |F w|^2 - deficit |F|^2 |w|^2 and |F w|^2 + slack |F|^2 |w|^2.

    There is one layer only if all deficits are of double precision, since the plain problem has no place for them.
    """

    rows: Complexes  # [user, layer, antenna], the strongest first
    slack: Reals
    deficit: Reals


@dataclass(frozen=True, eq=False)
class Matrices:
    """What `multi_antenna` and `covariances` return. Its shape and indices are those of the H that it stands for."""

    kind: str  # the name of the function that made it
    values: Complexes  # [..., user, row, antenna]
    counts: Indices | None = None  # each user's rows, if they came as a list. The others are zero

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.values.shape[:-2], self.values.shape[-1])

    @property
    def ndim(self) -> int:
        return self.values.ndim - 1

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator["Matrices"]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: Any) -> "Matrices":
        """Return some instances of a batch, or some users."""
        counts = self.counts[index] if self.counts is not None and self.ndim == 2 else self.counts
        some = Matrices(self.kind, self.values[index], counts)
        if "factors" in vars(self):
            vars(some)["factors"] = Factors(*(part[index] for part in self.factors))
        return some

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(f"{self.kind}(...) stands only for H")

    def __repr__(self) -> str:
        return f"{self.kind}(array of shape {self.values.shape})"

    def scaled(self, gains: Reals) -> "Matrices":
        """Return the users with each one's amplitude multiplied by its gain."""
        return replace(self, values=self.values * gains[..., None, None] ** (1 + (self.kind == "covariances")))

    def links(self, direct: Any) -> Complexes:
        """Check a direct link for each receive antenna of each user."""
        if self.kind == "covariances":
            raise InputError("direct does not go with covariances, which hold no phase to add it to")
        shape = self.values.shape[-3:-1]
        if self.counts is not None and isinstance(direct, list | tuple) and len(direct) == len(self.counts):
            each = [np.atleast_1d(as_numbers(own, "direct")) for own in direct]
            is_fitting = [own.shape for own in each] == [(count,) for count in self.counts]
            direct = [np.pad(own, (0, shape[1] - len(own))) for own in each] if is_fitting else direct
        array = as_numbers(direct, "direct")
        if array.shape not in ((), (1, 1), shape, (shape[0], 1), shape[: 1 if shape[1] == 1 else 2]):
            raise InputError(
                f"direct must be one number or have the shape {shape}, of the receive antennas, not {array.shape}"
            )
        if not np.isfinite(array).all():
            raise InputError("direct holds NaN or infinity")
        is_there = np.arange(shape[1]) < (np.full(shape[0], shape[1]) if self.counts is None else self.counts)[:, None]
        return np.asarray(array.reshape(len(array) if array.ndim else 1, -1) * is_there, np.complex128)

    def gains(self, w: Complexes) -> Reals:
        """Return what each user gets from a beamformer, or from each of its columns."""
        images = self.values @ w
        if self.kind == "covariances":
            return np.asarray((w.conj() * images).real.sum(axis=1).clip(0))
        return np.asarray((images.real**2 + images.imag**2).sum(axis=1))

    @cached_property
    def factors(self) -> Factors:
        norms = channel_norms(self.values.reshape(len(self), -1), zeros=True)
        units = self.values / np.where(norms > 0, norms, 1)[:, None, None]
        products = units.size * min(units.shape[1:]) * 10
        if self.kind == "covariances":
            rows, slack, deficit = interruptibly(lambda: _roots(units), products)
            rows = rows * np.sqrt(norms)[:, None, None]
        else:
            rows, slack, deficit = interruptibly(lambda: _independent_rows(self.values, units, norms), products)
        layers = max(np.count_nonzero(rows.any(axis=(0, 2))), 1 + (deficit.max() > _DOUBLE / 100))
        return Factors(np.ascontiguousarray(rows[:, :layers]), slack, deficit)


def options_for(H: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Check the options for these users, who may be matrices."""
    if not isinstance(H, Matrices) or "direct" not in given:
        return checked_options(given, *H.shape[-2:])
    return checked_options(given | {"direct": 0}, *H.shape[-2:]) | {"direct": H.links(given["direct"])}


def _roots(units: Complexes) -> Factors:
    """Factor covariances of norm 1 or 0. Eigenvalues that are rounding get no row."""
    hermitian, rounding = (units + units.conj().mT) / 2, (units.shape[1] + 8) * 2 * EPSILON
    values, vectors = np.linalg.eigh(hermitian)
    rows = _turned(vectors.conj().mT * np.sqrt(np.where(values > rounding, values, 0))[:, :, None])[:, ::-1]
    negative = (vectors * values.clip(max=0)[:, None]) @ vectors.conj().mT
    residual = np.linalg.norm(hermitian - negative - rows.conj().mT @ rows, axis=(1, 2))
    slack = residual / values.clip(0).sum(axis=1).clip(0.5) + 2 * rounding
    return Factors(rows, slack, 2 * slack + np.abs(values[:, 0].clip(max=0)))


def _independent_rows(values: Complexes, units: Complexes, norms: Reals) -> Factors:
    """Keep each user's own rows if they are independent, and else take its singular directions."""
    lengths, rounding = np.linalg.norm(units, axis=2), (sum(units.shape[1:]) + 8) * 4 * EPSILON
    rows = np.take_along_axis(values, np.argsort(-lengths, axis=1, kind="stable")[:, :, None], axis=1)
    _, strengths, directions = np.linalg.svd(units, full_matrices=False)
    strengths[strengths < rounding] = 0
    is_dependent = np.count_nonzero(strengths, axis=1) < np.count_nonzero(values.any(axis=2), axis=1)
    rows[is_dependent] = 0
    rows[is_dependent, : strengths.shape[1]] = _turned(directions * (strengths * norms[:, None])[:, :, None])[
        is_dependent
    ]
    return Factors(rows, 2 * rounding * is_dependent, 4 * rounding * is_dependent)


def _turned(rows: Complexes) -> Complexes:
    """Fix each row's free phase, so that other machines mostly find the same rows."""
    return rows * np.exp(-1j * np.angle(rows @ np.sqrt(np.arange(2, rows.shape[2] + 2))))[:, :, None]


def multi_antenna(H: ArrayLike) -> Matrices:
    """Return users with several antennas each, to stand wherever H does. User k gets |H[k] @ w|^2.

    That is what its best combiner makes of `H[k] @ w`, if each antenna has the user's `noise`.

    Args:
        H: Shape (users, receive antennas, antennas), with one more axis in front for a batch. Or a list of matrices,
            which may differ in their receive antennas.

    Returns:
        `Matrices`. A result for them has each user's combiner in `combiners`.

    Raises:
        InputError: The shape cannot be used.

    Example:
        >>> from beamcast import solve
        >>> round(solve(multi_antenna([[[3, 0], [4, 0]], [[0, 1]]])).power, 4)
        1.04
    """
    if isinstance(H, Matrices):
        raise InputError(f"H is already {H.kind}(...)")
    is_list = isinstance(H, list | tuple) or (isinstance(H, np.ndarray) and H.dtype == object and H.ndim == 1)
    each = [as_numbers(rows, f"the channel of user {k}") for k, rows in enumerate(H)] if is_list else []  # type: ignore[arg-type]
    if len({rows.shape for rows in each}) < 2:
        return Matrices("multi_antenna", _checked(each or H, "H", "(users, receive antennas, antennas)"))
    each = [np.atleast_2d(rows) for rows in each]
    for user, rows in enumerate(each):
        if rows.shape[1:] != each[0].shape[-1:] or not len(rows):
            wanted = f"(receive antennas, {each[0].shape[-1]})"
            raise InputError(f"the channel of user {user} must have shape {wanted}, not {rows.shape}")
    counts = np.array([len(rows) for rows in each])
    check_layers(len(each), counts.max(), each[0].shape[1])
    padded = [np.pad(rows, [(0, counts.max() - len(rows)), (0, 0)]) for rows in each]
    return Matrices("multi_antenna", _checked(padded, "H", ""), counts)


def covariances(R: ArrayLike) -> Matrices:
    """Return users who are known by their channels' covariances, to stand wherever H does. User k gets w^H R[k] w.

    Args:
        R: Shape (users, antennas, antennas), with one more axis in front for a batch. For rows h that receive
            `h @ w`, R[k] is the mean of `np.outer(h.conj(), h)`.

    Returns:
        `Matrices`.

    Raises:
        InputError: A matrix is not Hermitian and positive semidefinite, up to rounding.

    Example:
        >>> from beamcast import solve
        >>> round(solve(covariances([[[2, 0], [0, 1]], [[1, 0], [0, 2]]])).power, 4)
        0.6667
    """
    if isinstance(R, Matrices):
        raise InputError(f"R is already {R.kind}(...)")
    values = _checked(R, "R", wanted := "(users, antennas, antennas)")
    if values.shape[-1] != values.shape[-2]:
        raise InputError(f"R must have shape {wanted}, not {values.shape}")
    for index in np.ndindex(values.shape[:-2]):
        if fault := _fault_of(values[index]):
            where = f" in instance {index[0]}" * (len(index) > 1)
            raise InputError(f"the covariance of user {index[-1]}{where} {fault}")
    return Matrices("covariances", values)


def _checked(given: Any, name: str, wanted: str) -> Complexes:
    array = as_numbers(given, name)
    if array.ndim not in (3, 4) or not array.size:
        raise InputError(f"{name} must have shape {wanted}, or one more axis in front for a batch, not {array.shape}")
    check_layers(*array.shape[-3:])
    if array.size > 16 * MOST_ENTRIES:
        raise InputError(f"{name} has over {16 * MOST_ENTRIES:,} entries: pass the batch in pieces")
    with np.errstate(over="ignore"):
        return np.array(array, np.complex128, order="C")


def _fault_of(matrix: Complexes) -> str | None:
    """Say why a matrix is no covariance. One that is zero or not finite is left to the checks of any channel."""
    if not 0 < (peak := np.abs(matrix).max()) < np.inf:
        return None
    unit, mantissas = matrix / peak, np.frexp(matrix.view(np.float64))[0]
    share = _SINGLE if np.array_equal(mantissas, mantissas.astype(np.float32)) else _DOUBLE
    tolerance = share * max(unit.trace().real, 1)
    if (skew := np.abs(unit - unit.conj().T).max()) > tolerance:
        return f"is not Hermitian: it differs from its conjugate transpose by {skew:.2g} of its largest entry"
    try:
        np.linalg.cholesky(unit + tolerance * np.eye(len(unit)))
    except np.linalg.LinAlgError:
        least, *_, most = np.linalg.eigvalsh(matrix).repeat(2)
        return f"is not positive semidefinite: its eigenvalues run from {least:.3g} to {most:.3g}"
    return None
