"""Checks the form of a certificate's tree."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from .stream import MAX_SIDE, Malformed, Stream, index_below, indices_below, number, numbers_in, table, values_of


class Split(NamedTuple):
    user: int
    sectors: list[list[float]]
    left_out: bool = False


class Leaf(NamedTuple):
    users: list[int]
    multipliers: list[float]  # four a user, in a row: mu, y_a, y_b, y_chord
    receivers: list[int] = []  # noqa: RUF012
    discs: list[float] = []  # noqa: RUF012
    """Three a receiver: nu, gx, gy."""


class LevelSplit(NamedTuple):
    user: int
    levels: list[int]


class Reach(NamedTuple):
    users: list[int]


class Switch(NamedTuple):
    antenna: int


class Interval(NamedTuple):
    user: int
    middle: float


class GroupLeaf(NamedTuple):
    budget: int  # its multiplier, 1 or -1
    corners: list[float]
    users: list[int]
    multipliers: list[list[float]]  # mu, eta, y_a, y_b, y_cone, y_secant
    pulls: list[list[float]]
    limits: dict[int, float]
    elements: list[list[float]]  # of a surface: the receiver, nu, chi and the middle


class Comparison(NamedTuple):
    numbers: list[float]  # u and then v


class MomentLeaf(NamedTuple):
    power: float
    pairs: list[float]
    factors: list[list[float]]


ProofNode = Split | LevelSplit | Switch | Leaf | Reach | Comparison | MomentLeaf | Interval | GroupLeaf


class Outline(NamedTuple):
    """Holds what a first reading keeps of the tree."""

    nodes: int
    children: int
    last_user: int
    has_moments: bool
    has_discs: bool  # or children that leave a user out
    has_phases: bool
    has_switches: bool
    has_lists: bool  # of users who are out of reach
    has_groups: bool


def _comparison(pair: Any) -> Comparison:
    if type(pair) is not list or len(pair) != 2 or len(u := table(pair[0], 2)) != len(v := table(pair[1], 2)):
        raise Malformed('"compare" must hold two vectors of one length')
    return Comparison(u + v)


def _moment_leaf(node: Any, following: Iterator[Any]) -> MomentLeaf:
    """Read a moment leaf. Its factors are the next items, so that no one value grows too long."""
    count = len(node["pairs"]) if type(node["pairs"]) is list else 0
    power, pairs = number(node["power"]), table(node["pairs"], count)
    factors = [numbers_in(*values_of(item, "factor")) for item in islice(following, count)]
    if not 0 < count == len(factors) or power <= 0:
        raise Malformed('a moment leaf needs a positive "power", and a factor for each row of "pairs"')
    return MomentLeaf(power, pairs, factors)


def _group_leaf(node: Any, receivers: int) -> GroupLeaf:
    users, limited = (
        indices_below(numbers_in(node["users"]), receivers),
        indices_below(table(node["limits"], 2)[::2], receivers),
    )
    if node["budget"] not in (1, -1) or len({*users, *limited}) < len(users) + len(limited):
        raise Malformed('"budget" must be 1 or -1, and no receiver may be listed twice')
    if (
        len(table(node["multipliers"], 6)) != 6 * len(users)
        or type(node["pulls"]) is not list
        or len(node["pulls"]) != len(users)
    ):
        raise Malformed('"multipliers" and "pulls" must have a row for each of "users"')
    pulls, limits = [*map(numbers_in, node["pulls"])], dict(zip(limited, (nu for _, nu in node["limits"]), strict=True))
    indices_below(table(elements := node.get("elements", []), 5)[::5], receivers)
    corners = numbers_in(node["corners"])
    return GroupLeaf(int(node["budget"]), corners, users, node["multipliers"], pulls, limits, elements)


def _node(node: Any, users: int, following: Iterator[Any]) -> ProofNode:
    keys = node.keys() if type(node) is dict else None
    if keys == {"reach"}:
        return Reach(indices_below(node["reach"] if type(node["reach"]) is list else [node["reach"]], users))
    if keys == {"user", "interference"}:
        return Interval(index_below(node["user"], users), number(node["interference"]))
    if keys and keys - {"elements"} == {"budget", "corners", "users", "multipliers", "pulls", "limits"}:
        return _group_leaf(node, users)
    if keys == {"antenna"}:
        return Switch(index_below(node["antenna"]))
    if keys == {"user", "levels"}:
        if len(numbers_in(node["levels"])) < 2:
            raise Malformed("a split needs at least two levels")
        return LevelSplit(index_below(node["user"], users), indices_below(node["levels"], MAX_SIDE + 1))
    if keys == {"compare"}:
        return _comparison(node["compare"])
    if keys == {"power", "pairs"}:
        return _moment_leaf(node, following)
    if keys == {"user", "sectors"}:
        if not table(node["sectors"], 4):
            raise Malformed("a split has no sectors")
        return Split(index_below(node["user"], users), node["sectors"])
    if keys == {"user", "sectors", "left_out"} and node["left_out"] is True:
        table(node["sectors"], 4)
        return Split(index_below(node["user"], users), node["sectors"], True)
    if keys not in ({"users", "multipliers"}, {"users", "multipliers", "discs"}):
        raise Malformed('expected an object with just "user" and "sectors", or just "users" and "multipliers"')
    multipliers = table(node["multipliers"], 4)
    if type(node["users"]) is not list or 4 * len(node["users"]) != len(multipliers):
        raise Malformed('"users" must list one user for each row of "multipliers"')
    listed = indices_below(node["users"], users)
    if len(set(listed)) < len(listed):
        raise Malformed('"users" lists a user twice')
    if "discs" not in node:
        return Leaf(listed, multipliers)
    discs = table(node["discs"], 4)
    on_discs = [part for row in node["discs"] for part in row[1:]]
    return Leaf(listed, multipliers, indices_below(discs[::4], users), on_discs)


def read_nodes(stream: Stream, users: int) -> Iterator[ProofNode]:
    for index, node in enumerate(items := stream.items()):
        try:
            yield _node(node, users, items)
        except Malformed as error:
            raise Malformed(f"node {index}: {error}") from None


def outline(stream: Stream) -> Outline:
    nodes = children = last_user = 0
    has_moments = has_discs = has_phases = has_switches = has_lists = has_groups = False
    for node in read_nodes(stream, 3 * MAX_SIDE):
        nodes += 1
        if isinstance(node, Split):
            children, has_discs = children + max(len(node.sectors), 1) + node.left_out, has_discs or node.left_out
            last_user = max(last_user, node.user)
        elif isinstance(node, Leaf):
            last_user, has_discs = max([last_user, *node.users, *node.receivers]), has_discs or bool(node.receivers)
        elif isinstance(node, Reach):
            last_user, has_phases, has_lists = max([last_user, *node.users]), True, has_lists or len(node.users) != 1
        elif isinstance(node, LevelSplit):
            children, last_user, has_phases = children + len(node.levels) - 1, max(last_user, node.user), True
        elif isinstance(node, Interval | GroupLeaf):
            children, has_groups = children + 2 * isinstance(node, Interval), True
        elif isinstance(node, Switch):
            children, has_switches = children + 2, True
        else:
            children, has_moments = children + 2 * isinstance(node, Comparison), True
    return Outline(nodes, children, last_user, has_moments, has_discs, has_phases, has_switches, has_lists, has_groups)
