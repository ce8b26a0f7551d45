"""Checks the tree of a problem with several groups or layers, whose leaves bound each beam's quadratic form apart.

A region holds the beamformers that would beat the bound. For the least power those have |w|^2 below it. Otherwise they
reach a higher share of the targets, and are scaled up until the budget or a limit binds.

With layers, each row can be split like a user who has no noise, and whose interference is its own gain.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ...._errors import InputError
from .definite import Verdict
from .exact import CertificateError, ExactChannels, fraction_root, integers
from .form.document import Certificate
from .form.nodes import Comparison, GroupLeaf, Interval, MomentLeaf, ProofNode, Reach, Split
from .leaves import TOO_WEAK, Sums, decide_lagrangian, least_paid
from .region import Decision, Sector, Weight, check_cover, root_region

MAX_DEPTH = 2048
_ONE, _REAL_AXIS = Fraction(1), [1.0, 0.0, 1.0, 0.0]


@dataclass(frozen=True)
class Node:
    spare: Weight
    states: dict[int, Sector | Decision]
    intervals: dict[int, tuple[Fraction, Fraction | None]] = field(default_factory=dict)  # of the interference
    comparisons: tuple[list[float], ...] = ()
    depth: int = 0


class GroupWalk:
    """Tracks the region of each node in turn, as they go by in preorder, and checks the node against it."""

    def __init__(self, certificate: Certificate, channels: ExactChannels) -> None:
        whole, bound = root_region(certificate, channels), Fraction(certificate.lower_bound)
        self._whole, self._channels, self._limits = whole, channels, certificate.limits()
        self._users, self._first_row = (
            certificate.users,
            certificate.users + certificate.antennas + len(certificate.protect or ()),
        )
        self._group = dict(enumerate(certificate.groups or [0] * self._users))
        self._rows = {user: [user] for user in self._group}
        for row in range(self._first_row, self._first_row + len(certificate.factors) * certificate.layers):
            self._group[row], self._rows[row] = 0, [row]
            if row >= self._first_row + self._users and any(map(any, channels.parts(row))):
                self._rows[(row - self._first_row) % self._users].append(row)
        self._is_scaled = certificate.objective != "min-power" and bool(certificate.groups or self._limits)
        self._budget = Fraction(certificate.power) if self._is_scaled else bound
        if bound <= 0:
            raise CertificateError("lower_bound is not positive")
        self._noise = [*map(Fraction, certificate.noise)]
        self._sinr = [Fraction(snr) * self._budget / bound for snr in certificate.snr]
        silent = {user: state for user, state in enumerate(whole.states) if isinstance(state, Decision)}
        self._waiting = [Node(whole.spare, dict(silent))]

    def turns(self) -> Iterator["GroupWalk"]:
        while self._waiting:
            self._node = self._waiting.pop()
            if self._node.depth > MAX_DEPTH or len(self._waiting) > 8 * MAX_DEPTH:
                raise InputError(f"the tree is too deep to check: more than {MAX_DEPTH:,} splits are on one path")
            yield self

    def check(self, node: ProofNode) -> bool:
        """Check the current node, and say whether it is a leaf."""
        if isinstance(node, Comparison | MomentLeaf):
            return self._check_moments(node)
        named = (
            node.users
            if isinstance(node, GroupLeaf | Reach)
            else [node.user]
            if isinstance(node, Split | Interval)
            else None
        )
        if named is None or any(
            user not in (self._group if isinstance(node, Interval) else self._rows)
            or self._node.states.get(user) is Decision.LEFT_OUT
            for user in named
        ):
            raise CertificateError("it is of a kind that groups do not have, or names one who is no user there")
        if isinstance(node, GroupLeaf):
            self._check_leaf(node)
        elif isinstance(node, Reach):
            self._check_reach(set(node.users))
        else:
            children = self._split(node) if isinstance(node, Split) else self._split_interval(node)  # type: ignore[arg-type]
            self._waiting += [replace(child, depth=self._node.depth + 1) for child in reversed(children)]
        return isinstance(node, GroupLeaf | Reach)

    def _check_moments(self, node: Comparison | MomentLeaf) -> bool:
        from .moments import check_moment_leaf, sides_of

        if self._is_scaled or self._whole.spare or any(self._whole.states):
            raise CertificateError("moments do not go with limits or with choosing users")
        earlier = self._node.comparisons
        if isinstance(node, Comparison):
            sides = sides_of(node.numbers, self._channels, len(earlier))
            self._waiting += [replace(self._node, comparisons=(*earlier, side)) for side in reversed(sides)]
            return False
        rows = [self._rows[user] for user in range(self._users)]
        check_moment_leaf(node, earlier, self._channels, self._whole.targets, self._budget, rows)
        return True

    def _may_leave(self, user: int) -> bool:
        return user < self._users and user not in self._node.states and self._whole.weight(user) <= self._node.spare

    def _split(self, split: Split) -> list[Node]:
        node, user = self._node, split.user
        if self._may_leave(user) != split.left_out and not (split.left_out and user not in node.states):
            raise CertificateError(f"it must have {'no' if split.left_out else 'a'} child that leaves the user out")
        sectors, state = [Sector(numbers, _ONE) for numbers in split.sectors], node.states.get(user)
        if (sectors and len(self._rows[user]) > 1) or (user >= self._users and (split.left_out or not sectors)):
            raise CertificateError("only one row has a phase, and only a user can be chosen")
        if split.sectors == [_REAL_AXIS]:
            if any(isinstance(each, Sector) and self._group[k] == self._group[user] for k, each in node.states.items()):
                raise CertificateError("an anchor must be the first of its group to have a sector")
        elif sectors:
            if isinstance(state, Sector) and state.a == state.b:
                raise CertificateError("an anchor may not be split")
            check_cover(sectors, state if isinstance(state, Sector) else None)
        served: list[Sector | Decision] = [*sectors] or [Decision.SERVED]
        spare = node.spare - (self._whole.weight(user) if split.left_out else 0)
        left_out = replace(node, spare=spare, states=node.states | {user: Decision.LEFT_OUT})
        return [replace(node, states=node.states | {user: each}) for each in served] + [left_out] * split.left_out

    def _split_interval(self, split: Interval) -> list[Node]:
        node, middle = self._node, Fraction(split.middle)
        low, high = node.intervals.get(split.user, (Fraction(), None))
        if middle < 0:
            raise CertificateError("an interference is negative")
        return [
            replace(node, intervals=node.intervals | {split.user: ends}) for ends in ((low, middle), (middle, high))
        ]

    def _gain(self, receiver: int) -> Fraction:
        return Fraction(
            sum(self._channels.gram(row, row)[0] for row in self._rows.get(receiver, [receiver])),
            1 << 2 * self._channels.scale,
        )

    def _check_reach(self, users: set[int]) -> None:
        """Check that the budget gives none of these its target, even alone, and that one of them must be served."""
        if any(
            user >= self._users or self._gain(user) * self._budget >= self._sinr[user] * self._noise[user]
            for user in users
        ):
            raise CertificateError(TOO_WEAK)
        if all(map(self._may_leave, users)) and sum(map(self._whole.weight, users)) <= self._node.spare:
            raise CertificateError("all whom it lists may be left out")

    def _least_of_user(
        self, user: int, numbers: list[Fraction], pulls: list[Fraction]
    ) -> tuple[Fraction, Fraction, Fraction]:
        """Return the pull g on a served user's own c, and the least of mu |c|^2 - eta |d|^2 + g . c - pulls . d."""
        (mu, eta, y_a, y_b, y_cone, y_secant), sector = numbers, self._node.states.get(user)
        gx = gy = reach = Fraction()
        if isinstance(sector, Sector) and sector.chord is not None:
            (ax, ay), (bx, by), chord = map(Fraction, sector.a), map(Fraction, sector.b), y_cone + y_secant
            gx, gy = y_b * by - y_a * ay + chord * (ax + bx), y_a * ax - y_b * bx + chord * (ay + by)
            reach = Fraction(sector.chord, 1 << sector.chord_scale)
        elif any(numbers[2:]):
            raise CertificateError(f"it uses a cut of user {user}, who has no sector with a chord there")
        sinr, noise = (self._sinr[user], self._noise[user]) if user < self._users else (_ONE, Fraction())
        low, high = self._node.intervals.get(user, (Fraction(), None))
        if (room := (y_cone * reach) ** 2 * sinr - sum(part * part for part in pulls)) < 0 or (
            high is None and eta > mu * sinr
        ):
            raise CertificateError(f"it takes more from the interference at user {user} than the target allows")
        needs = [
            (end, sinr * (noise + end)) for end in (low, high) if end is not None
        ]  # a concave function is least at one
        least = min(mu * need + y_secant * reach * fraction_root(need) - eta * end for end, need in needs)
        return gx, gy, least + fraction_root(room * noise)

    def _most_of_limits(self, leaf: GroupLeaf) -> Fraction:
        """Return the most that the multipliers times the power and the limited gains can add up to."""
        if any(receiver not in self._limits for receiver in leaf.limits):
            raise CertificateError("it names a receiver that has no limit")
        terms = [leaf.budget * self._budget]
        terms += [Fraction(nu) * self._limits[receiver] for receiver, nu in leaf.limits.items()]
        most = sum(max(term, Fraction()) for term in terms)
        if not self._is_scaled or leaf.budget > 0:
            return Fraction(most)
        binding = [each for each, limit in self._limits.items() if 0 < limit < self._gain(each) * self._budget]
        terms[1:] = (Fraction(leaf.limits.get(each, 0)) * self._limits[each] for each in binding)
        return most + min(max(terms), Fraction())

    def _check_leaf(self, leaf: GroupLeaf) -> None:
        beams, rows = max(self._group.values()) + 1, [[*map(Fraction, row)] for row in leaf.multipliers]
        if len(leaf.corners) != beams or any(len(row) != 2 * beams for row in leaf.pulls):
            raise CertificateError(f"it needs a corner and a pull for each of the {beams} groups")
        paid, savings, own_pulls = Fraction(), [], []
        for user, numbers, pulls in zip(leaf.users, rows, leaf.pulls, strict=True):
            if (
                min(numbers[:1] + numbers[2:]) < 0
                or any(pulls[2 * self._group[user] :][:2])
                or (numbers[0] and user >= self._users)
            ):
                raise CertificateError(f"user {user} has a negative multiplier, or a pull on its own beam")
            gx, gy, least = self._least_of_user(user, numbers, [*map(Fraction, pulls)])
            own_pulls.append((gx, gy))
            if not self._may_leave(user):
                paid += least
            elif numbers[1] or user in self._node.intervals:
                raise CertificateError(f"it counts the interference at user {user}, who may be left out")
            else:
                savings.append((least, self._whole.weight(user)))
        if paid + least_paid(savings, self._node.spare) - self._most_of_limits(leaf) <= sum(
            map(Fraction, leaf.corners)
        ):
            raise CertificateError(TOO_WEAK)
        for beam, corner in enumerate(leaf.corners):
            self._check_beam(leaf, beam, own_pulls, Fraction(corner))

    def _decide(self, sums: Sums, leaf: GroupLeaf, corner: Fraction) -> Verdict:
        if leaf.elements:
            raise CertificateError("only a surface has elements")
        return decide_lagrangian(sums, self._whole, 4 * corner, True, leaf.budget)

    def _check_beam(
        self, leaf: GroupLeaf, beam: int, own_pulls: list[tuple[Fraction, Fraction]], corner: Fraction
    ) -> None:
        """Check that w^H Q w - Re(v^H w) >= -corner for this beam."""
        is_own = [self._group[user] == beam for user in leaf.users]
        weights = [
            row[0] if own and user < self._users else -row[1]
            for user, row, own in zip(leaf.users, leaf.multipliers, is_own, strict=True)
        ]
        others = [(receiver, -nu) for receiver, nu in leaf.limits.items()]
        others += [(row, mu) for user, mu in zip(leaf.users, weights, strict=True) for row in self._rows[user][1:]]
        mu, mu_scale = integers([*weights, *(mu for _, mu in others)])
        pulls = [
            part
            for row, own, g in zip(leaf.pulls, is_own, own_pulls, strict=True)
            for part in (g if own else (Fraction(-row[2 * beam]), Fraction(-row[2 * beam + 1])))
        ]
        g_scale = max([mu_scale, *(part.denominator.bit_length() - 1 for part in pulls)])
        g = [int(part * (1 << g_scale)) for part in pulls] + [0, 0] * len(others)
        sums = Sums([*leaf.users, *(row for row, _ in others)], mu, mu_scale, g, g_scale, 0, 0)
        verdict = self._decide(sums, leaf, corner)
        if verdict is not Verdict.HOLDS:
            raise CertificateError(
                TOO_WEAK
                if verdict is Verdict.CORNER_TOO_SMALL
                else f"the matrix of beam {beam} is not positive definite"
            )
