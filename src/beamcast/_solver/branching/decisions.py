"""Branching decisions. Each is a record of doubles: its tag, its subject, and the unit rays a and b.

A subject is a row of the layout, or one that a block counts on from those. A split is a subject, a tag for each child,
and a run of rays, of which child i takes the i-th and the next.
A node's later decision on a subject replaces the earlier one.
"""

import functools

from ..._jit.compiler import inline

SECTOR, ANCHOR, SERVED, LEFT_OUT, WEAKEST_LEFT_OUT, LEVELS, COMPARISON, ON, OFF, INTERVAL = range(10)
"""
SECTOR: the subject is served, and its phase lies between a and b, counter-clockwise.
ANCHOR: it is served, and its phase is zero. Both rays are (1, 0).
SERVED: it is served at any phase. Ray a is zero.
LEFT_OUT: it is not served. Ray b is zero.
WEAKEST_LEFT_OUT: nor are as many of the weakest users as the subject says.
LEVELS: the element has one of the discrete phases between a and b.
COMPARISON: |u x| >= |v x|. Only the moment bound's tree has these, and its records are just u and v.
ON, OFF: the antenna may send, or may not. Both rays are zero.
INTERVAL: a gain lies between the first numbers of a and b.
"""
DECISION = 6  # doubles a record
RAYS = 10  # doubles a split, which has up to four children
TAG_BITS = 4  # a split's tags are one integer, with the first child's in its lowest bits


@inline
def tag_of(tags: int, child: int) -> int:
    return tags >> TAG_BITS * child & (1 << TAG_BITS) - 1


@functools.cache
def tags_of(tags: int) -> list[int]:
    return [tags >> TAG_BITS * child & (1 << TAG_BITS) - 1 for child in range(4)]
