"""Every constant of the schedule, with its reason. Work is an estimate of nanoseconds, the same on every run.

Workers always take the open node with the least bound. A dive searches it depth first, which is fast and needs no
memory, but raises the overall bound only if it ends. So a dive has a budget and hands back what it leaves, and each
dive that fails earns a growing number of single-node steps, which raise the bound and make the subtrees smaller.
"""

# The primal heuristic

FIRST_STARTS = 12
"""The most starts before the tree. They find the optimum of most problems that can be proved in under a second."""
SIZE_A_START = 100
"""Tiny problems get fewer, since a start costs as much as twenty of their nodes: one for so many unknowns^2 users."""
FIRST_STARTS_WORK = 50e6
"""Huge problems get fewer too, within this work, so that the root's bound comes early."""
STEP_HEURISTIC_SHARE = 0.25
"""The heuristic's share of a step's work. Steps prevail where a proof is unlikely, and there the beamformer counts."""
DIVE_HEURISTIC_SHARE = 0.04
"""Its share of a dive's work is small, since there good nodes find incumbents by themselves."""
HEURISTIC_HALF_LIFE, HEURISTIC_FADING = 2e8, 4
"""A dive's share halves after this much work, and falls to no less than a quarter: new incumbents grow rare."""
FINE_POLISH_RATIO, FINE_POLISH_STALL = 30, 1e-4
"""An incumbent that nearly closes the tree is polished for so many times the tree's work, or until a step gains only
this share of the gap."""

# Dives and steps

DIVE_WORK = 20e6
"""The first dives' budget. Most small problems close within it, and never pay for an open list."""
DIVE_WORK_A_SECOND, DIVE_WORK_A_NODE = 30e6, 30
"""A time limit or node limit shortens dives to about 3% of itself, since their bound counts only once they end."""
DIVE_GROWTH, LONGEST_DIVE = 1 / 64, 2e9
"""Later a dive may take this share of all work so far, so that the list stays short and checkpoints stay fresh."""
MOST_FAILURES, STEP_WORK_RATIO = 20, 8
"""The f-th failure in a row earns 2^(f + 1) steps, in at most min(f, 8) times the work of the dive that failed."""
ROOT_ACCURACY, STEP_ACCURACY = 5e-4, 1.5e-3
"""A step's bound is reported, so it is solved further than branching needs; the root's is the SDR's to three digits."""
FUTILE_SHARE = 0.02
"""A loose dive that closed less than this is undone, if a step for each of its leftovers would cost more than it did.
With thousands of users, they would otherwise hold the bound at the root's."""

# Choosing between two relaxations. Mixing them along one path is slower than the better of them alone.

NEARLY_TIGHT, FEW_ANTENNAS = 0.04, 4
"""With a smaller gap at the root, and more antennas, the tightest relaxation closes the tree in very few nodes."""
TRIAL_SHARE = 0.15
"""The share of all work for trying the challenger on a node just searched. It falls as the favourite's lead grows."""
SHORTEST_TRIAL = 5e6
"""Shorter dives say more about setting up than about the relaxation."""
TRIAL_HANDICAP = 0.9
"""The challenger gets a little less work, so that two equals do not take turns."""
DECISIVE_LEAD, MOST_TIES = 2, 4
"""It takes over once it leads by two. Trials that neither finishes say little, so they only halve the rate."""

# The fallback's tree. The two race, each with a bound of its own, and the first to close ends the search.

LEAST_FIRST_WORK, MOST_FIRST_WORK, FEW_UNKNOWNS = 60e6, 250e6, 12
"""The first tree has some work alone, so that short searches never pay for loading the fallback. It has the most with
few unknowns, where it may well close. With more, one that is not closed soon is mostly far from it."""
FALLBACK_PATIENCE = 0.15
"""The first tree gets this share of what the fallback's root would take, since real channels are often easy."""
MOST_PATIENCE, LONGEST_PATIENCE = 0.03, 1.5e9
"""But it gets no more than this share of the time that is left, or this work: by then, few searches close."""
FALLBACK_TRIAL = 10
"""Its root is tried, whatever its prospects, once the first tree has so many times that work left."""
FALLBACK_FAVOUR, GREAT_FAVOUR = 1.5, 10
"""The first tree leads only if it seems this much nearer its end, since samples mostly err low. The second is for a
fallback that is favoured from the start."""
REGRET = 1.5
"""The fallback leads no longer once it has had the work that the first tree has left: it may stall near its end."""
FOLLOWER_SHARE = 0.04
"""The tree that is behind gets this share of all work, in case the forecasts are wrong."""

# Searching a subset of the users
SUBSET_WORK, SUBSET_NODES = 30e6, 4
"""A search that is open after so much work and so many nodes repays looking for the users who matter."""
SUBSET_UNKNOWNS, SUBSET_RANK = 12, 0.92
"""It needs so many unknowns, and those users' channels must span at most this share of them."""

# The forecast

LEAST_WORK_BEFORE_SAMPLING, UNWATCHED_WORK = 60e6, 3e9
"""The work before the first sample. It is the second with no progress, time limit, node limit or second tree."""
SAMPLING_SHARE, LATE_SAMPLING_SHARE = 0.05, 0.025
"""Sampling gets these shares of the tree's work, before and after the samples can be trusted."""
TRUSTED_QUOTA = 12
"""Samples with quotas that add up to this are mostly right within a factor of 2."""
FIRST_QUOTA, MOST_QUOTA, SAMPLE_SIZE = 4.0, 64.0, 0.01
"""Samples start small, so that the first comes early. They grow while one takes less than this share of the work."""
NODES_A_GROUP = 8
"""A sample takes so many open nodes from each range of bounds."""
LEAST_SAMPLE_WEIGHT = 0.1
"""A new sample has at least this weight against the earlier ones, which an incumbent may have outdated."""
LEAST_LEFT = 0.1
"""The fallback's tree has at least this share of its work left, since its nodes' forecasts run out if it stalls."""
UNSAMPLED_RATIO = 3
"""Until its samples can be trusted, a tree is taken to need at least so many times the work that it has had."""

# Hopeless searches: those that will not close within their time limit, or within about an hour if there is none

HOPELESS_WORK = 3600e9
HOPELESS_RATIO, AT_RISK_RATIO, ROOT_AT_RISK_RATIO = 2, 1, 0.2
"""Ratios of forecast to time left. Above the second, the fallback's nodes prove bounds on the way, which about doubles
their work. Its root, whose bound counts most, does so above the third."""
LOCAL_EARLIEST, LOCAL_LATEST, LOCAL_TIME = 0.2, 0.4, 0.55
"""Shares of a time limit. The starts of `local` begin at the first if it is hopeless, and else at the second. They may
take the third, which is a little more than a `local` with half the limit would have."""
HOPELESS_SHARE, FRUITLESS_SHARE = 0.5, 0.1
"""Further starts get the first share of all work, or the second once the later half of them has found nothing."""

# Memory

OPEN_LIST_BYTES, NODE_BYTES = 100e6, 200
"""Past this the list stops growing. A node costs its sectors, and about 200 bytes of Python objects."""
LIFT = 1.02
"""Then each node is searched until its bound has risen by this factor, and goes back whole."""
HINT_BYTES = 200e6
"""Past this, nodes join the list without their parent's iterate, and take about twice as long."""
MOST_LOG_BYTES = 400e6
"""The most bytes of a certificate's records. More would make a file that takes too long to check."""
IDS_A_TASK = 2**24
"""Node ids that a task may hand out without asking. Ids stay below 2^53, so that a double holds them."""

# Threads

THREADLESS_WORK = 10e6
"""A one-thread search stays in the caller's thread for so long: starting another costs as much as a small solve."""
WORK_A_THREAD, THREAD_OVERHEAD = 4e5, 4
"""With more, they start once the work so far would have paid for starting them, and for four besides."""
WATCH_SECONDS = 0.05
"""How often the calling thread looks at progress, checkpoints and Ctrl-C."""


def head_start(unknowns: int) -> float:
    return min(max(MOST_FIRST_WORK * (FEW_UNKNOWNS / unknowns) ** 4, LEAST_FIRST_WORK), MOST_FIRST_WORK)


def first_starts(shape: tuple[int, ...]) -> int:
    users, unknowns = shape
    return min(FIRST_STARTS, 1 + unknowns * unknowns * users // SIZE_A_START)


def dive_heuristic_share(work_so_far: float) -> float:
    return DIVE_HEURISTIC_SHARE / min(1 + work_so_far / HEURISTIC_HALF_LIFE, HEURISTIC_FADING)


def first_heuristic_share(is_loose: bool) -> float:
    """Return the heuristic's share of an opener's dive. Loose nodes find incumbents; tight ones are too few to."""
    return 0.0 if is_loose else DIVE_HEURISTIC_SHARE


def first_dive_work(time_limit: float, node_limit: float) -> float:
    return min(DIVE_WORK, DIVE_WORK_A_SECOND * time_limit, DIVE_WORK_A_NODE * node_limit)


def work_before_threads(threads: int) -> float:
    return min(WORK_A_THREAD * (threads + THREAD_OVERHEAD), THREADLESS_WORK) if threads > 1 else THREADLESS_WORK
