"""Which relaxation the dives use: the favourite, until the challenger has beaten it on the same nodes."""

from dataclasses import dataclass

from ..dive.interface import Lineup, Relaxation
from . import policy


@dataclass
class Portfolio:
    lineup: Lineup
    lead: int = 0  # trials won by the favourite, less those lost
    ties: int = 0  # trials in which neither finished
    trial_work: float = 0.0

    def see_root(self, gap: float, antennas: int) -> None:
        lineup = self.lineup
        if gap < policy.NEARLY_TIGHT and antennas > policy.FEW_ANTENNAS and lineup.challenger == lineup.tightest:
            self._swap()

    def challenger_for(self, relaxation: Relaxation, work: float, total_work: float) -> Relaxation | None:
        """Return the relaxation to try on a node that took `relaxation` this much work, if a trial is due."""
        lineup = self.lineup
        share = policy.TRIAL_SHARE / (1 + max(self.lead, 0) + min(self.ties, policy.MOST_TIES) / 2) ** 2
        if lineup.challenger is None or work < policy.SHORTEST_TRIAL or self.trial_work + work > share * total_work:
            return None
        self.trial_work += work
        return lineup.challenger if relaxation == lineup.favourite else lineup.favourite

    def score(self, challenger_finished: bool, favourite_finished: bool) -> None:
        if challenger_finished:
            self.lead = min(self.lead, policy.DECISIVE_LEAD) - (1 if favourite_finished else 2)
        elif favourite_finished:
            self.lead += 1
        else:
            self.ties += 1
        if self.lead <= -policy.DECISIVE_LEAD:
            self._swap()
            self.lead = 0

    def _swap(self) -> None:
        if (challenger := self.lineup.challenger) is not None:
            self.lineup = self.lineup._replace(favourite=challenger, challenger=self.lineup.favourite)
