"""Checks the form of a certificate (docs/certificates.md). Nothing here judges whether it is true."""

import hashlib
import re
import struct
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from .nodes import Outline, ProofNode, outline, read_nodes
from .stream import MAX_SIDE, Malformed, Stream, brief, index_below, items, number, opened, table, values_of

MAX_ENTRIES = 1 << 21  # users times antennas
MAX_BITS = 16
_LISTS = ("antenna_power", "interference", "direct", "weights", "protect_direct", "groups", "error")
_COUNTS = ("serve", "bits", "active_antennas", "multi_antenna", "covariances")


class PartUser(NamedTuple):
    user: int
    gain: float
    target: float
    channel: list[float]


class StatedPart(NamedTuple):
    users: list[PartUser]
    unknowns: int
    lower_bound: float
    anchor: int


@dataclass(frozen=True)
class Certificate:
    """Holds all of a certificate but its tree, which `nodes` reads. Complex vectors alternate their two parts."""

    path: Path
    objective: str
    channels: list[Sequence[float]]
    snr: list[float]
    noise: list[float]
    power: float
    lower_bound: float
    tree: Outline
    problem_sha256: str
    w: list[float] = field(default_factory=list)
    anchors: list[int] = field(default_factory=list)
    parts: list[StatedPart] = field(default_factory=list)
    map: list[list[float]] = field(default_factory=list)
    min_snr: float | None = None
    upper_bound: float | None = None
    serve: float | None = None  # a whole number, unless there are weights
    served: list[int] | None = None
    antenna_power: list[float] | None = None
    protect: list[Sequence[float]] | None = None
    interference: list[float] | None = None
    bits: int | None = None
    direct: list[float] | None = None
    weights: list[float] | None = None
    active_antennas: int | None = None
    protect_direct: list[float] | None = None
    groups: list[int] | None = None
    error: list[float] | None = None
    targets: list[float] = field(default_factory=list)
    tree_bound: float = 0.0
    multi_antenna: int | None = None  # the rows of each user's matrix, as is the next
    covariances: int | None = None
    factors: list[Sequence[float]] = field(default_factory=list)
    slacks: list[float] = field(default_factory=list)
    surface: list[Sequence[float]] | None = None
    beam: list[float] = field(default_factory=list)
    reference: int | None = None

    @property
    def has_source(self) -> bool:
        """Say whether its tree is a surface's, as that of phases with layers is too."""
        return self.surface is not None or (self.bits is not None and self.layers > 1)

    @property
    def rows(self) -> int:
        """Count the rows that each user has in `channels`."""
        return self.multi_antenna or self.covariances or 1

    @property
    def layers(self) -> int:
        """Count the rows that stand in for each user."""
        return len(self.factors[0]) // (2 * self.antennas) if self.factors else 1

    @property
    def has_forms(self) -> bool:
        """Say whether its tree is of the kind that bounds quadratic forms."""
        return bool(self.groups) or self.layers > 1 or self.has_source

    @property
    def users(self) -> int:
        return len(self.channels)

    @property
    def antennas(self) -> int:
        if self.objective == "infeasible" or self.groups:
            return len(self.channels[0]) // (2 * self.rows)
        return len(self.w) // 2

    @property
    def beams(self) -> int:
        return max(self.groups or [0]) + 1

    @property
    def levels(self) -> int:
        return 1 << self.bits if self.bits else 0

    @property
    def receivers(self) -> int:
        """Count all whom the tree may name: users, and with options also antennas and protected receivers."""
        others = self.antennas + len(self.protect or ()) + (self.bits is not None) + len(self.factors) * self.layers
        others += len(self.beam) // 2 - 1 + self.users if self.surface else 0
        return self.users + (others if self.options().keys() - {"serve", "weights"} or self.layers > 1 else 0)

    def limits(self) -> dict[int, Fraction]:
        """Return the most |c|^2 that each receiver with a limit may get."""
        first_protected = self.users + self.antennas + (self.bits is not None)
        named = [*enumerate(self.antenna_power or (), self.users), *enumerate(self.interference or (), first_protected)]
        return {receiver: Fraction(limit) for receiver, limit in named}

    def nodes(self) -> Iterator[ProofNode]:
        """Yield the tree in preorder."""
        with opened(self.path) as stream:
            for key in stream.keys():  # noqa: SIM118
                if key == "tree":
                    yield from read_nodes(stream, self.receivers)
                    return
                _value(stream, key)

    def digest(self) -> str:
        """Compute what `problem_sha256` should be."""
        state = hashlib.sha256(struct.pack("<QQ", self.users, self.antennas))
        for numbers in (*self.channels, self.snr, self.noise):
            state.update(struct.pack(f"<{len(numbers)}d", *numbers))
        for name, numbers in sorted(self.options().items()):
            state.update(name.encode() + struct.pack(f"<{len(numbers)}d", *numbers))
        return state.hexdigest()

    def options(self) -> dict[str, Sequence[float]]:
        """Return the options that its problem has beyond the plain one, each as one run of numbers."""
        options: dict[str, Any] = {name: getattr(self, name) for name in _LISTS}
        options |= {name: [count] for name in _COUNTS if (count := getattr(self, name)) is not None}
        for name, rows in (("protect", self.protect), ("surface", self.surface)):
            options[name] = rows and [part for row in rows for part in row]
        return {name: numbers for name, numbers in options.items() if numbers is not None}


def read(path: Path) -> Certificate:
    """Read the whole file and check its form, or raise `InputError`."""
    with opened(path) as stream:
        found = {key: _value(stream, key) for key in stream.keys()}  # noqa: SIM118
        _check_keys(found)
        if "parts" in found:
            found["parts"] = _parts(found["parts"], found.pop("members"), len(found["map"]))
        if "anchor" in found:
            found["anchors"] = [found.pop("anchor")]
        if "serve" in found and "weights" not in found:
            found["serve"] = index_below(found["serve"], MAX_SIDE + 2)
        del found["format"], found["version"]
        certificate = Certificate(path, **found)
        _check_sizes(certificate)
    return certificate


def _check_keys(found: dict[str, Any]) -> None:
    is_second, combines, objective = found.get("version") in (2, 3), found.get("version") == 3, found.get("objective")
    chooses = is_second and ("serve" in found or objective == "admit")
    may_fix = objective == "max-min" or (combines and objective == "infeasible")
    has_phases = is_second and (combines or not chooses) and "bits" in found and may_fix
    may_limit = combines or (is_second and not chooses and not has_phases)
    protects = may_limit and "protect" in found
    limits_antennas = may_limit and not has_phases and "antenna_power" in found
    has_groups = combines and not has_phases and "groups" in found
    kinds = [key for key in ("error", "multi_antenna", "covariances") if combines and not has_groups and key in found]
    has_errors, has_factors = kinds == ["error"], kinds in (["multi_antenna"], ["covariances"])
    is_layered = has_factors and _are_layered(found)
    has_surface = combines and has_phases and not kinds and objective == "max-min" and "surface" in found
    has_source = has_surface or (has_phases and is_layered)
    may_limit = may_limit and not has_source
    may_limit, chooses, has_phases = (each and not has_errors for each in (may_limit, chooses, has_phases))
    protects, limits_antennas, has_forms = (
        protects and may_limit,
        limits_antennas and may_limit,
        has_groups or is_layered or has_surface,
    )
    selects = not kinds and combines and not (has_phases or has_groups) and "active_antennas" in found
    has_parts = is_second and not (
        (combines and not (kinds and "parts" in found)) or has_forms or has_phases or protects or limits_antennas
    )
    has_parts = has_parts and ("parts" in found or not chooses)
    owners = {
        ("min_snr", "upper_bound"): (objective == "max-min", "max-min"),
        ("anchor",): (not is_second, "version 1"),
        ("parts", "map", "members"): (has_parts, "version 2"),
        ("serve",): (chooses, "version 2"),
        ("served",): (chooses and objective != "infeasible", "version 2"),
        ("weights",): (combines and objective == "admit" and "weights" in found, "admit in version 3"),
        ("active_antennas",): (selects, "version 3 without phases"),
        ("groups",): (has_groups, "version 3 without phases"),
        ("error", "targets", "tree_bound"): (has_errors, "channel errors in version 3"),
        ("multi_antenna",): (kinds == ["multi_antenna"], "version 3 without groups or errors"),
        ("covariances",): (kinds == ["covariances"], "version 3 without groups or errors"),
        ("factors", "slacks"): (has_factors, "users with several rows"),
        ("surface", "beam"): (has_surface, "a surface in version 3"),
        ("reference",): (has_source and "reference" in found, "a surface"),
        ("protect_direct",): (has_phases and protects and "protect_direct" in found, "phases with protected receivers"),
        ("anchors",): (is_second and not has_parts, "version 2 with no parts"),
        ("w",): (objective != "infeasible", "a feasible problem"),
        ("antenna_power",): (limits_antennas, "a problem with limits"),
        ("protect", "interference"): (protects, "a problem with protected receivers"),
        ("bits",): (has_phases, "phase-only weights"),
        ("direct",): (has_phases and "direct" in found, "phase-only weights"),
    }
    foreign = {key: owner for keys, (is_due, owner) in owners.items() for key in keys if not is_due}
    for key in _READERS:
        if (key in foreign) == (key in found):
            raise Malformed(f'"{key}" belongs to {foreign[key]} only' if key in foreign else f'"{key}" is missing')
    if found["tree"].has_moments and not (has_parts or (is_layered and not has_source)):
        raise Malformed("comparisons and moment leaves belong to version 2 only, with parts")
    if (found["tree"].has_switches and not selects) or (
        found["tree"].has_lists and not ((has_phases or has_forms) and chooses)
    ):
        raise Malformed('"antenna" belongs to active_antennas only, and a list for "reach" to phases with serve')
    if (found["tree"].has_groups and not has_forms) or (has_forms and found["anchors"]):
        raise Malformed('intervals and leaves with "corners" belong to groups and layers, which have no "anchors"')
    has_limits = protects or limits_antennas or selects or has_groups or has_errors
    if (found["tree"].has_phases and not (has_phases or has_forms)) or (objective == "infeasible" and not has_limits):
        raise Malformed("levels and reach belong to phase-only weights, and infeasible to a problem with limits")
    if (found["tree"].has_discs or objective == "admit") and not is_second:
        raise Malformed("admit, discs and children that leave a user out belong to version 2 only")


def _are_layered(found: dict[str, Any]) -> bool:
    """Say whether more than one row stands in for each user."""
    rows = found.get("multi_antenna") or found.get("covariances") or 0
    return any(
        len(F) * rows > len(H) for F, H in zip(found.get("factors", ()), found.get("channels", ()), strict=False)
    )


def _check_sizes(certificate: Certificate) -> None:
    if not (users := certificate.users) or not (antennas := certificate.antennas):
        raise Malformed('"channels" or "w" is empty')
    for user, row in enumerate(certificate.channels):
        if len(row) != 2 * antennas * certificate.rows:
            raise Malformed(f'the channel of user {user} has {len(row) // 2} entries, but "w" has {antennas}')
    for key, values in (("snr", certificate.snr), ("noise", certificate.noise)):
        if len(values) != users or min(values) <= 0:
            raise Malformed(f'"{key}" must hold one positive number for each of the {users} users')
    if certificate.objective == "max-min" and set(certificate.snr) != {1.0}:
        raise Malformed('"snr" must be all 1 for max-min')
    if any(len(row) != 2 * antennas for row in certificate.map):
        raise Malformed(f'each row of "map" must have {antennas} entries')
    named = [each.user for part in certificate.parts for each in part.users]
    if (certificate.serve is not None and certificate.serve <= 0) or len(set(served := certificate.served or [])) < len(
        served
    ):
        raise Malformed('"serve" must be positive, and "served" must list no user twice')
    last_user = max([*certificate.anchors, *named, *served, 0])
    for last, count in ((last_user, users), (certificate.tree.last_user, certificate.receivers)):
        if last >= count:
            raise Malformed(f"it names user {last}, but the users are 0 to {count - 1}")
    _check_options(certificate)


def _check_options(certificate: Certificate) -> None:
    users, antennas, protected = certificate.users, certificate.antennas, certificate.protect or []
    sizes = {"antenna_power": antennas, "interference": len(protected), "direct": 2 * users}
    sizes |= {"weights": users, "protect_direct": 2 * len(protected), "groups": users}
    sizes |= {"error": users, "direct": 2 * users * certificate.rows}
    if certificate.surface is not None:
        sizes["direct"] = users * len(certificate.beam)
        if len(certificate.surface) != antennas or {*map(len, certificate.surface)} != {len(certificate.beam) or 1}:
            raise Malformed('"surface" must have a row for each phase, with an entry for each of "beam"')
    if (certificate.reference or 0) >= antennas:
        raise Malformed('"reference" is no element')
    _check_stand_ins(certificate)
    if len(certificate.w) != 2 * antennas * certificate.beams * (certificate.objective != "infeasible"):
        raise Malformed('"w" must have an entry for each antenna of each group')
    for name, numbers in certificate.options().items():
        if len(numbers) != sizes.get(name, len(numbers)) or any(len(row) != 2 * antennas for row in protected):
            raise Malformed(f'"{name}" or "protect" does not fit the size of the problem')
    if min(certificate.limits().values(), default=0) < 0 or (certificate.options() and certificate.power <= 0):
        raise Malformed('a limit is negative, or "power" is not positive')
    if min(certificate.weights or [0]) < 0 or certificate.active_antennas == 0:
        raise Malformed('a weight is negative, or "active_antennas" is 0')
    if certificate.bits is not None and certificate.surface is None and certificate.power != 1:
        raise Malformed('"power" must be 1 for phase-only weights')


def _check_stand_ins(certificate: Certificate) -> None:
    users, antennas, factors = certificate.users, certificate.antennas, certificate.factors
    if certificate.error is not None and (len(certificate.targets) != users or min(certificate.error, default=0) < 0):
        raise Malformed('"error" and "targets" must hold one number of at least 0 for each user')
    if certificate.multi_antenna is not None or certificate.covariances is not None:
        fits = len(factors) == len(certificate.slacks) == users and certificate.covariances in (None, antennas)
        if (
            not fits
            or certificate.multi_antenna == 0
            or {*map(len, factors)} != {2 * antennas * certificate.layers or 1}
        ):
            raise Malformed('"factors" and "slacks" do not fit the size of the problem')
        if min(certificate.slacks) < 0:
            raise Malformed("a slack is negative")


def _value(stream: Stream, key: str) -> Any:
    if key not in _READERS:
        raise Malformed(f"it has the unknown key {brief(key)}")
    try:
        return _READERS[key](stream)
    except Malformed as error:
        raise Malformed(f'in "{key}", {error}') from None


def _choice(value: Any, *choices: str) -> str:
    if value not in choices:
        raise Malformed(f"expected {' or '.join(map(brief, choices))}, not {brief(value)}")
    return value


def _version(value: Any) -> float:
    if number(value) not in (1, 2, 3):
        raise Malformed(f"found {brief(value)}, but this release of beamcast reads versions 1 to 3 only")
    return value


def _sha256(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch("[0-9a-f]{64}", value):
        raise Malformed("expected 64 lower-case hexadecimal digits")
    return value


def _channels(stream: Stream) -> list[Sequence[float]]:
    rows: list[Sequence[float]] = []
    entries = 0
    for row in items(stream):
        rows.append(array("d", table(row, 2)))
        entries += len(row)
        if entries > MAX_ENTRIES:
            raise Malformed(f"there are more than {MAX_ENTRIES:,} entries")
    return rows


def _part_user(value: Any) -> PartUser:
    user, gain, target, channel = values_of(value, "user", "gain", "target", "channel")
    if number(target) < 0:
        raise Malformed("a target is negative")
    return PartUser(index_below(user), number(gain), target, table(channel, 2))


def _part(value: Any) -> tuple[int, int, float, int]:
    users, unknowns, bound, anchor = values_of(value, "users", "unknowns", "lower_bound", "anchor")
    return index_below(users, MAX_SIDE + 1), index_below(unknowns, MAX_SIDE + 1), number(bound), index_below(anchor)


def _parts(listed: list[tuple[int, int, float, int]], part_users: list[PartUser], rows: int) -> list[StatedPart]:
    """Build the parts, each of which takes the next entries of "members" and the next rows of the map."""
    rest = iter(part_users)
    parts = [StatedPart(list(islice(rest, users)), *others) for users, *others in listed]  # type: ignore[arg-type]
    if not parts or (sum(part[0] for part in listed), sum(part.unknowns for part in parts)) != (len(part_users), rows):
        raise Malformed('"parts" must share out all "members", and all rows of "map"')
    for part in parts:
        if part.anchor >= len(part.users) or {len(each.channel) for each in part.users} != {2 * part.unknowns or 1}:
            raise Malformed("a part's anchor must be one of its members, and their channels as long as its unknowns")
    return parts


_READERS: dict[str, Callable[[Stream], Any]] = {
    "format": lambda stream: _choice(stream.value(), "beamcast-certificate"),
    "version": lambda stream: _version(stream.value()),
    "objective": lambda stream: _choice(stream.value(), "min-power", "max-min", "admit", "infeasible"),
    "channels": _channels,
    "snr": lambda stream: [number(item) for item in items(stream)],
    "noise": lambda stream: [number(item) for item in items(stream)],
    "w": lambda stream: [part for item in items(stream) for part in table([item], 2)],
    "power": lambda stream: number(stream.value()),
    "lower_bound": lambda stream: number(stream.value()),
    "min_snr": lambda stream: number(stream.value()),
    "upper_bound": lambda stream: number(stream.value()),
    "anchor": lambda stream: index_below(stream.value()),
    "anchors": lambda stream: [index_below(item) for item in items(stream)],
    "serve": lambda stream: number(stream.value()),
    "served": lambda stream: [index_below(item) for item in items(stream)],
    "antenna_power": lambda stream: [number(item) for item in items(stream)],
    "protect": _channels,
    "interference": lambda stream: [number(item) for item in items(stream)],
    "bits": lambda stream: index_below(stream.value(), MAX_BITS + 1),
    "direct": lambda stream: [part for item in items(stream) for part in table([item], 2)],
    "weights": lambda stream: [number(item) for item in items(stream)],
    "active_antennas": lambda stream: index_below(stream.value()),
    "protect_direct": lambda stream: [part for item in items(stream) for part in table([item], 2)],
    "groups": lambda stream: [index_below(item) for item in items(stream)],
    "error": lambda stream: [number(item) for item in items(stream)],
    "targets": lambda stream: [number(item) for item in items(stream)],
    "tree_bound": lambda stream: number(stream.value()),
    "multi_antenna": lambda stream: index_below(stream.value()),
    "covariances": lambda stream: index_below(stream.value()),
    "factors": _channels,
    "surface": _channels,
    "beam": lambda stream: [part for item in items(stream) for part in table([item], 2)],
    "reference": lambda stream: index_below(stream.value()),
    "slacks": lambda stream: [number(item) for item in items(stream)],
    "parts": lambda stream: [_part(item) for item in items(stream)],
    "map": _channels,
    "members": lambda stream: [_part_user(item) for item in items(stream)],
    "tree": outline,
    "problem_sha256": lambda stream: _sha256(stream.value()),
}
