"""Estimating a tree's work from a random part of it, after Knuth and Chen.

Nodes are grouped by how near their bound is to the cutoff. An open node goes on with a chance that falls as its group
fills, and then stands for those that were dropped. That keeps the sum unbiased, and the sample small.
"""

import math

from ..._jit.compiler import kernel
from ..heuristics.multistart import uniform
from .incumbents import cutoff
from .ladder import own_bound
from .state import GROUPS, Dive


@kernel
def survives(dive: Dive, is_open: bool) -> bool:
    """Count the node in hand's work, and decide whether its children are searched."""
    sample, depth = dive.sample, dive.path.depth + 1
    weight = sample.weights[depth]
    sample.estimate += weight * (dive.tally.work - sample.counted)
    sample.counted = dive.tally.work
    if not is_open:
        return False
    room = 1 - own_bound(dive) / cutoff(dive)
    group = min(int(GROUPS * math.sqrt(min(room, 1.0))), GROUPS - 1) if room > 0 else 0
    sample.totals[group] += weight
    chance = min(sample.quota * weight / max(sample.totals[group], sample.expected[group]), 1.0)
    sample.weights[depth + 1] = weight / chance
    return abs(uniform(dive.multistart)) < chance
