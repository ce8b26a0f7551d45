"""The work that is left in a tree, from samples of it."""

from . import policy


class Forecast:
    def __init__(self) -> None:
        self._estimate, self._made_at = 0.0, 0
        self._quotas = self._under_way = 0.0

    @property
    def is_sampled(self) -> bool:
        """Well enough to be trusted."""
        return self._quotas >= policy.TRUSTED_QUOTA

    @property
    def has_begun(self) -> bool:
        return self._quotas + self._under_way > 0

    def see_part(self, estimate: float) -> None:
        """What a sample has come to so far. It can only rise."""
        self._under_way = estimate

    def see_sample(self, estimate: float, quota: float, work: int) -> None:
        """A whole sample of the tree as it was after this much work. It counts more if the earlier ones are stale."""
        self._quotas += quota
        since, left = work - self._made_at, self._carried_to(work)
        weight = max(quota / self._quotas, policy.LEAST_SAMPLE_WEIGHT, min(2 * since / (since + left + 1), 1))
        self._estimate, self._made_at, self._under_way = left + weight * (estimate - left), work, 0.0

    def work_left(self, work: int) -> float:
        """Once this much has been done."""
        left = self._carried_to(work)
        return left if self.is_sampled else max(left, self._under_way, policy.UNSAMPLED_RATIO * work)

    def _carried_to(self, work: int) -> float:
        since = work - self._made_at
        return max(self._estimate - since, since / 4)
