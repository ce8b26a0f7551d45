"""Holds the problems that a command is to solve: channels, with each user's target and noise."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._formats.channels.selection.channels import Channels, reachable, why_unreachable
from ...._model.options import OPTIONS, Kind
from ...._support.wording import listed
from .value_flags import ValueFlag, usable


@dataclass(frozen=True)
class Instance:
    """Holds one problem, ready for `solve(H, snr, noise)` unless `error` says why it is not."""

    index: int  # along the file's batch axis, from 0; 0 without one
    H: Any  # (users, antennas), where user k receives (H @ w)[k]; or a matrix for each user
    snr: NDArray[np.float64]  # linear, one a row of H
    noise: NDArray[np.float64]  # linear, one a row of H
    users: tuple[int, ...]  # the original index of each row of H
    dropped: tuple[int, ...]  # the original indices of the users that were left out
    error: str | None = None
    options: dict[str, NDArray[Any]] = field(default_factory=dict)  # limits and the direct link, by keyword


def _for_each(values: NDArray[Any], users: int) -> NDArray[Any]:
    return np.broadcast_to(values, (users, *values.shape[1:]))


@dataclass(frozen=True)
class Source:
    """Lists one input's instances. A beamformer for their `H` holds as it is in the input's convention."""

    description: str
    channels: Channels
    snr: tuple[ValueFlag, NDArray[np.float64]]
    noise: tuple[ValueFlag, NDArray[np.float64]]
    drop_unreachable: bool
    keeps_zeros: bool = False  # for a problem that can do with all-zero channels
    options: dict[str, NDArray[Any]] = field(default_factory=dict)  # with a first axis of one entry, or one an instance
    notes: tuple[str, ...] = ()  # what the user should hear about how the file was read

    @property
    def is_batch(self) -> bool:
        return self.channels.is_batch

    @property
    def conjugated(self) -> bool:
        """Say whether the input holds vectors h_k and user k receives h_k^H w, rather than (H @ w)[k]."""
        return self.channels.conjugated

    @property
    def convention(self) -> str:
        if self.channels.kind == "covariances":
            return "w^H conj(R_k) w" if self.conjugated else "w^H R_k w"
        if self.channels.kind:
            return "H_k^H w" if self.conjugated else "H_k @ w"
        return "h_k^H w" if self.conjugated else "H @ w"

    @property
    def in_watts(self) -> bool:
        """Say whether the noise or a limit was given in dBm, which makes every power a number of watts."""
        return self.noise[0].name == "--noise-dbm" or any(OPTIONS[name].kind == Kind.POWERS for name in self.options)

    @cached_property
    def _numbers(self) -> dict[str, NDArray[np.int64]]:
        return {role: self.channels.selection.numbers(role) for role in ("batch", "user", "antenna")}

    def __len__(self) -> int:
        return len(self.channels.values)

    def __iter__(self) -> Iterator[Instance]:
        return (self[position] for position in range(len(self)))

    def __getitem__(self, position: int) -> Instance:
        H, users = self.channels.values[position], self._numbers["user"]
        options = {name: values[position % len(values)] for name, values in self.options.items()}
        whole = np.column_stack([H, _for_each(options["direct"], len(H))]) if "direct" in options else H
        kept, error = reachable(whole), None
        if self.keeps_zeros and not self.drop_unreachable:
            kept = np.asarray(np.isfinite(whole).all(axis=1))
        if not (kept.any() if self.drop_unreachable else kept.all()):
            error = self._why_not(H, whole, kept)
            kept[:] = True
        per_user = []
        for flag, values in (self.snr, self.noise):
            per_user.append(np.broadcast_to(values, self.channels.values.shape[:2])[position][kept])
            if error is None and (bad := users[kept][~usable(per_user[-1])].tolist()):
                error = f"{flag} must give {flag.requirement}, and does not for user {listed(bad)} (counting from 0)"
        options |= {
            name: _for_each(each, len(H))[kept] for name, each in options.items() if OPTIONS[name].per == "user"
        }
        index = int(self._numbers["batch"][position])
        (snr, noise), dropped = per_user, tuple(users[~kept].tolist())
        try:
            given = self.channels.as_users(H[kept])
        except InputError as fault:
            given, error = H[kept], error or re.sub(r"(?<=user )\d+", lambda k: str(users[kept][int(k[0])]), str(fault))
        return Instance(index, given, snr, noise, tuple(users[kept].tolist()), dropped, error, options)

    def _why_not(self, H: NDArray[Any], whole: NDArray[Any], kept: NDArray[np.bool_]) -> str:
        """Say why only the users `kept` can be served. `whole` is H with any direct link as a last column."""
        users, remedy = self._numbers["user"], "--drop-unreachable"
        if bad := users[np.isfinite(H).all(axis=1) & ~np.isfinite(whole).all(axis=1)].tolist():
            cause = f"--direct must give finite numbers, and does not for user {listed(bad)} (counting from 0)"
            return cause + f"; {remedy} leaves such users out" * bool(kept.any())
        return why_unreachable(np.where(kept[:, None], 1, H), users, self._numbers["antenna"], remedy)
