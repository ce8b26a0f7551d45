"""Checks the other half of the proof: that the trees cover every beamformer, and each leaf proves the bound."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ...._errors import InputError
from . import phases
from .exact import CertificateError, ExactChannels
from .form.document import Certificate
from .form.nodes import Comparison, Interval, Leaf, LevelSplit, MomentLeaf, ProofNode, Reach, Split, Switch
from .groups import GroupWalk
from .leaves import check_leaf
from .region import Decision, Levels, NodeRegion, Sector, UserState, Weight, check_chain, check_cover, root_region
from .surface import SurfaceWalk

MAX_WAITING = 1 << 18  # ancestors of a node, plus their children that are still to come

_KINDS = {Comparison: "a comparison", Switch: "a switch"}
_REAL_AXIS = (1.0, 0.0, 1.0, 0.0)


def check_trees(certificate: Certificate, channels: ExactChannels, progress: Callable[[int], None]) -> int:
    """Check that the leaves cover everything and that each proves its lower bound. Returns how many there are."""
    trees = (
        len(certificate.parts)
        or len(certificate.anchors)
        or certificate.levels > 0
        or certificate.has_source
        or _has_group_tree(certificate, channels)
    )
    nodes, called_for = certificate.tree.nodes, certificate.tree.children + trees
    if nodes != called_for:
        fault = "a leaf is missing" if nodes < called_for else "the tree has nodes left over"
        raise CertificateError(f"{fault}: the splits call for {called_for:,} nodes, and there are {nodes:,}")
    turns, leaves = _turns(certificate, channels), 0
    for index, node in enumerate(certificate.nodes()):
        if (walk := next(turns, None)) is None:
            raise CertificateError(f"the tree has nodes left over: it is complete before node {index}")
        try:
            leaves += walk.check(node)
        except CertificateError as error:
            kind = (
                f"a split of user {node.user}"
                if isinstance(node, Split | LevelSplit | Interval)
                else _KINDS.get(type(node), "a leaf")
            )
            raise CertificateError(f"node {index}, {kind}: {error}") from None
        progress(index + 1)
    if next(turns, None):
        raise CertificateError("a leaf is missing: the tree ends early")
    return leaves


def _has_group_tree(certificate: Certificate, channels: ExactChannels) -> bool:
    """Say whether there are groups or layers, and enough users who can be reached for a proof to be needed."""
    return certificate.has_forms and root_region(certificate, channels).spare >= 0


def _turns(certificate: Certificate, channels: ExactChannels) -> Iterator["_TreeWalk | GroupWalk"]:
    """Yield, for each node that the splits so far call for, the walk of its tree."""
    if certificate.has_source:
        yield from SurfaceWalk(certificate).turns()
        return
    if certificate.has_forms:
        yield from GroupWalk(certificate, channels).turns() if _has_group_tree(certificate, channels) else ()
        return
    whole = root_region(certificate, channels)
    for part in certificate.parts:
        if whole.spare or any(whole.states[each.user] for each in part.users):
            raise CertificateError("a part has a member who need not be served")
        own, targets = [each.channel for each in part.users], [Fraction(each.target) for each in part.users]
        region = NodeRegion(ExactChannels(own), targets, [None] * len(own))
        yield from _TreeWalk(region, [part.anchor], part.lower_bound).turns()
    if not certificate.parts:
        anchors = certificate.anchors
        if len(anchors) > len(set(anchors)) or not _are_enough(whole, anchors):
            raise CertificateError(f"it needs {'more' if whole.weights else max(whole.spare + 1, 0)} different anchors")
        if any(whole.states[anchor] for anchor in anchors):
            raise CertificateError("an anchor's channel is all zero")
        yield from _TreeWalk(whole, anchors, certificate.lower_bound).turns()


def _are_enough(whole: NodeRegion, anchors: list[int]) -> bool:
    """Say whether one of the anchors must be served. A discrete problem may do without any."""
    if whole.weights is not None:
        return sum(map(whole.weight, anchors)) > whole.spare
    return len(anchors) == max(whole.spare + 1, 0) or (whole.levels > 0 and not anchors)


class _Pending(NamedTuple):
    """Gives a user a state. With a `spare`, that leads to a node; without, it only prepares for later ones."""

    user: int
    state: UserState
    spare: Weight | None = None
    anchor: int = 0
    comparisons: tuple[list[float], ...] = ()
    on: frozenset[int] = frozenset()
    off: frozenset[int] = frozenset()
    may_turn: bool = False  # the root of a discrete problem need cover only one level's turn


class _TreeWalk:
    """Tracks the region of each node in turn, as they go by in preorder, and checks the node against it."""

    def __init__(self, region: NodeRegion, anchors: list[int], bound: float) -> None:
        self.region, self.bound = region, Fraction(bound)
        self._waiting: list[_Pending] = []
        spare = region.spare
        if region.levels and not anchors:
            self._waiting.append(_Pending(0, region.states[0], spare, -1, may_turn=True))
        for anchor in anchors:
            first = _Pending(anchor, Sector(_REAL_AXIS, region.targets[anchor]), spare, anchor)
            first = first._replace(state=Decision.SERVED, anchor=-1, may_turn=True) if region.levels else first
            self._waiting += first, _Pending(anchor, Decision.LEFT_OUT)
            spare -= region.weight(anchor)
        self._waiting.reverse()

    def turns(self) -> Iterator["_TreeWalk"]:
        region = self.region
        while self._waiting:
            self._node = node = self._waiting.pop()
            region.states[node.user] = node.state
            if node.spare is not None:
                region.spare, region.anchor, region.comparisons = node.spare, node.anchor, node.comparisons
                region.on, region.off = node.on, node.off
                yield self

    def check(self, node: ProofNode) -> bool:
        """Check the current node, and say whether it is a leaf."""
        if isinstance(node, Leaf):
            if max(node.users, default=0) >= len(self.region.states):
                raise CertificateError("it names a user beyond its part's members")
            if self.region.is_phase_only and not any(node.multipliers[::4]) and not any(node.discs[::3]):
                phases.check_supports(node, self.region)
            elif self.region.is_phase_only and not any(node.discs[::3]):
                raise CertificateError("with a positive mu or with discs, it needs a positive nu")
            else:
                check_leaf(node, self.region, self.bound)
        elif isinstance(node, Reach):
            phases.check_reach(node.users, self.region)
        elif isinstance(node, LevelSplit):
            self._split_levels(node)
        elif isinstance(node, MomentLeaf):
            from .moments import check_moment_leaf

            check_moment_leaf(node, self.region.comparisons, self.region.channels, self.region.targets, self.bound)
        elif isinstance(node, Split):
            self._split(node)
        elif isinstance(node, Switch):
            self._switch(node.antenna)
        elif isinstance(node, Comparison):
            self._compare(node.numbers)
        return isinstance(node, Leaf | MomentLeaf | Reach)

    def _compare(self, numbers: list[float]) -> None:
        from .moments import sides_of

        earlier = self.region.comparisons
        sides = sides_of(numbers, self.region.channels, len(earlier))
        self._waiting += [self._node._replace(comparisons=(*earlier, side)) for side in reversed(sides)]

    def _switch(self, antenna: int) -> None:
        """Wait for a child in which the antenna may send, and one in which it does not."""
        region = self.region
        if antenna >= region.channels.antennas or antenna in region.on | region.off:
            raise CertificateError("there is no such antenna, or it is already on or off")
        if len(self._waiting) * region.channels.antennas >= 16 * MAX_WAITING:
            raise InputError("the tree is too deep to check: too many antennas are switched on one path")
        on = region.on | {antenna}
        off = frozenset(range(region.channels.antennas)) - on if len(on) == region.most_active else region.off
        self._waiting += self._node._replace(off=region.off | {antenna}), self._node._replace(on=on, off=off)

    def _split_levels(self, node: LevelSplit) -> None:
        region, levels = self.region, node.levels
        if not region.levels or not region.channels.first_unit <= node.user < len(region.states):
            raise CertificateError("only an element of a discrete problem has levels")
        state = region.states[node.user]
        covers = (levels[0], levels[-1]) == (state or (0, region.levels)) or (self._node.may_turn and levels == [0, 1])
        if not covers or levels != sorted(set(levels)):
            raise CertificateError("its levels do not rise from one end of the element's to the other")
        self._wait_for(node.user, [(Levels(*ends), region.spare) for ends in pairwise(levels)])

    def _wait_for(self, user: int, children: list[tuple[UserState, Weight]]) -> None:
        region = self.region
        if len(self._waiting) + len(children) >= MAX_WAITING:
            raise InputError(f"the tree is too deep to check: more than {MAX_WAITING:,} sectors are open at once")
        self._waiting.append(_Pending(user, region.states[user]))
        inherited = region.anchor, region.comparisons, region.on, region.off
        self._waiting.extend(_Pending(user, state, spare, *inherited) for state, spare in reversed(children))

    def _split(self, node: Split) -> None:
        """Check a split of the current node, and wait for its children."""
        region, user = self.region, node.user
        if user >= len(region.targets):
            raise CertificateError("that user is beyond its part's members")
        if user == region.anchor:
            raise CertificateError("the anchor may not be split")
        if region.levels and user >= region.channels.first_unit:
            raise CertificateError("an element of a discrete problem is split by its levels")
        if (state := region.states[user]) is Decision.LEFT_OUT:
            raise CertificateError("that user is left out there")
        is_optional = node.left_out and region.weights is not None and state is None
        if node.left_out != region.may_leave(user) and not is_optional:
            raise CertificateError(f"it must have {'no' if node.left_out else 'a'} child that leaves the user out")
        sectors = [Sector(numbers, region.targets[user]) for numbers in node.sectors]
        if self._node.may_turn and sectors:
            check_chain(sectors)
            phases.check_turn(sectors, region.levels)
        elif sectors:
            check_cover(sectors, state if isinstance(state, Sector) else None)
        served: list[UserState] = [*sectors] or [Decision.SERVED]
        left_out = [(Decision.LEFT_OUT, region.spare - region.weight(user))] if node.left_out else []
        self._wait_for(user, [*((each, region.spare) for each in served), *left_out])
