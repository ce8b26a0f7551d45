"""Checks the other half of the proof: that the trees cover every beamformer, and each leaf proves the bound."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ...._errors import InputError
from . import phases
from .exact import CertificateError, ExactChannels
from .form.document import Certificate
from .form.nodes import Comparison, Leaf, LevelSplit, MomentLeaf, ProofNode, Reach, Split
from .leaves import check_leaf
from .region import Decision, Levels, NodeRegion, Sector, UserState, check_chain, check_cover, root_region

MAX_WAITING = 1 << 18  # ancestors of a node, plus their children that are still to come
MAX_COMPARISONS = 256

_KINDS = {Leaf: "a leaf", Reach: "a leaf", MomentLeaf: "a leaf", Comparison: "a comparison"}
_REAL_AXIS = (1.0, 0.0, 1.0, 0.0)


def check_trees(certificate: Certificate, channels: ExactChannels, progress: Callable[[int], None]) -> int:
    """Check that the leaves cover everything and that each proves its lower bound. Returns how many there are."""
    trees = len(certificate.parts) or len(certificate.anchors)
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
            kind = f"a split of user {node.user}" if isinstance(node, Split | LevelSplit) else _KINDS[type(node)]
            raise CertificateError(f"node {index}, {kind}: {error}") from None
        progress(index + 1)
    if next(turns, None):
        raise CertificateError("a leaf is missing: the tree ends early")
    return leaves


def _turns(certificate: Certificate, channels: ExactChannels) -> Iterator["_TreeWalk"]:
    """Yield, for each node that the splits so far call for, the walk of its tree."""
    whole = root_region(certificate, channels)
    for part in certificate.parts:
        if whole.spare or any(whole.states[each.user] for each in part.users):
            raise CertificateError("a part has a member who need not be served")
        own, targets = [each.channel for each in part.users], [Fraction(each.target) for each in part.users]
        region = NodeRegion(ExactChannels(own), targets, [None] * len(own))
        yield from _TreeWalk(region, [part.anchor], part.lower_bound).turns()
    if not certificate.parts:
        anchors = certificate.anchors
        if len(set(anchors)) != max(whole.spare + 1, 0) or len(anchors) > len(set(anchors)):
            raise CertificateError(f"it needs {max(whole.spare + 1, 0)} different anchors")
        if any(whole.states[anchor] for anchor in anchors):
            raise CertificateError("an anchor's channel is all zero")
        yield from _TreeWalk(whole, anchors, certificate.lower_bound).turns()


class _Pending(NamedTuple):
    """Gives a user a state. With a `spare`, that leads to a node; without, it only prepares for later ones."""

    user: int
    state: UserState
    spare: int | None = None
    anchor: int = 0
    comparisons: tuple[list[float], ...] = ()


class _TreeWalk:
    """Tracks the region of each node in turn, as they go by in preorder, and checks the node against it."""

    def __init__(self, region: NodeRegion, anchors: list[int], bound: float) -> None:
        self.region, self.bound = region, Fraction(bound)
        self._waiting: list[_Pending] = []
        self._may_turn = region.levels > 0  # the root of a discrete problem need cover only one level's turn
        if region.levels:
            self._waiting.append(_Pending(0, None, 0, -1))
        for index, anchor in reversed(list(enumerate([] if region.levels else anchors))):
            on_axis = Sector(_REAL_AXIS, region.targets[anchor])
            self._waiting.append(_Pending(anchor, Decision.LEFT_OUT))
            self._waiting.append(_Pending(anchor, on_axis, region.spare - index, anchor))

    def turns(self) -> Iterator["_TreeWalk"]:
        region = self.region
        while self._waiting:
            user, region.states[user], spare, anchor, comparisons = self._waiting.pop()
            if spare is not None:
                region.spare, region.anchor, region.comparisons = spare, anchor, comparisons
                yield self

    def check(self, node: ProofNode) -> bool:
        """Check the current node, and say whether it is a leaf."""
        if isinstance(node, Leaf):
            if max(node.users, default=0) >= len(self.region.states):
                raise CertificateError("it names a user beyond its part's members")
            if self.region.is_phase_only and not any(node.multipliers[::4]) and not node.receivers:
                phases.check_supports(node, self.region)
            elif self.region.is_phase_only and not any(node.discs[::3]):
                raise CertificateError("with a positive mu or with discs, it needs a positive nu")
            else:
                check_leaf(node, self.region, self.bound)
        elif isinstance(node, Reach):
            phases.check_reach(node.user, self.region)
        elif isinstance(node, LevelSplit):
            self._split_levels(node)
        elif isinstance(node, MomentLeaf):
            from .moments import check_moment_leaf

            if node.power < self.bound:
                raise CertificateError("its multipliers do not prove the lower bound: its power is less")
            check_moment_leaf(node, self.region.comparisons, self.region.channels, self.region.targets)
        elif isinstance(node, Split):
            self._split(node)
        else:
            self._compare(node.numbers)
        self._may_turn = False
        return isinstance(node, Leaf | MomentLeaf | Reach)

    def _compare(self, numbers: list[float]) -> None:
        region = self.region
        if len(numbers) != 4 * region.channels.antennas:
            raise CertificateError(f"its vectors must have {region.channels.antennas} entries")
        if len(region.comparisons) >= MAX_COMPARISONS:
            raise InputError(f"the tree is too deep to check: more than {MAX_COMPARISONS} comparisons are on one path")
        same = _Pending(region.anchor, region.states[region.anchor], region.spare, region.anchor)
        swapped = numbers[len(numbers) // 2 :] + numbers[: len(numbers) // 2]
        self._waiting += [same._replace(comparisons=(*region.comparisons, side)) for side in (swapped, numbers)]

    def _split_levels(self, node: LevelSplit) -> None:
        region, levels = self.region, node.levels
        if not region.levels or not region.channels.first_unit <= node.user < len(region.states):
            raise CertificateError("only an element of a discrete problem has levels")
        state = region.states[node.user]
        covers = (levels[0], levels[-1]) == (state or (0, region.levels)) or (self._may_turn and levels == [0, 1])
        if not covers or levels != sorted(set(levels)):
            raise CertificateError("its levels do not rise from one end of the element's to the other")
        self._wait_for(node.user, [(Levels(*ends), 0) for ends in pairwise(levels)])

    def _wait_for(self, user: int, children: list[tuple[UserState, int]]) -> None:
        region = self.region
        if len(self._waiting) + len(children) >= MAX_WAITING:
            raise InputError(f"the tree is too deep to check: more than {MAX_WAITING:,} sectors are open at once")
        self._waiting.append(_Pending(user, region.states[user]))
        self._waiting.extend(_Pending(user, *child, region.anchor, region.comparisons) for child in reversed(children))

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
        if node.left_out != (state is None and region.spare > 0):
            raise CertificateError(f"it must have {'no' if node.left_out else 'a'} child that leaves the user out")
        sectors = [Sector(numbers, region.targets[user]) for numbers in node.sectors]
        if self._may_turn:
            check_chain(sectors)
            phases.check_turn(sectors, region.levels)
        elif sectors:
            check_cover(sectors, state if isinstance(state, Sector) else None)
        served: list[UserState] = [*sectors] or [Decision.SERVED]
        left_out = [(Decision.LEFT_OUT, region.spare - 1)] * node.left_out
        self._wait_for(user, [*((each, region.spare) for each in served), *left_out])
