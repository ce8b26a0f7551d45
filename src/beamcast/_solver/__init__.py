"""The one search: its bounds, branching and primal heuristics, and its schedule over threads and clusters.

No array's size may rest on exact arithmetic. Each holds by counting, or is checked as the kernel runs:

- The active set: a cut enters only while there are fewer than the unknowns; one more place holds the entering cut.
- A polish's entries: a user who has an entry gets no other, even if rounding has admitted its cut twice.
- A dive's entries and frames: a node has one decision a subject and one entry a depth, and `explore` returns at the
  last depth.
- Tangents: each depth's pool has one more place than an active set.
- Left-out users: a child leaves one out only if the spare weight covers it, and those sums are exact.
- The directions of antennas that are off: no node switches off more than the antennas less the active ones.
- The SDP's working set and slots: rows join only below `capacity`, and a node with more than `most_slots` sectors
  stays with the QP.
- The conic program: receivers join only below `capacity`, and only `most_confining` of them bring their decisions.
- The hull bound's working set: a user past its capacity gets no sector.
- A certificate's log: `explore` pauses unless the largest record still fits.
- A sample's groups, the nearby users: the group is clipped, whatever NaN does; each list has room for all users.
- A certificate's text: each number has room for 26 characters, and takes at most 25.
- The tree of `acr-bb`: the kernel returns before it is full, and Python doubles it.
"""
