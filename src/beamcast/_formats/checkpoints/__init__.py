"""Saves a search as it goes, and resumes it. The file's format follows.

Version 1
---------
An uncompressed `.npz` archive with no pickles. Powers are in the caller's units.

- `header`: UTF-8 JSON: `format`, `version`, `problem_sha256` (as in certificates), `anchor`, `gap`, `lower_bound`,
  `floor` (the least bound of a closed region), `nodes`, `splits`, `seconds`, `next_id`, `records`.
- `w`: the best beamformer.
- `bounds`, `ids`, `sizes`: for each open node: its bound, its id and its number of sectors.
- `sectors`: all nodes' sectors in turn: user, ax, ay, bx, by.
- `node_log`, `term_log`: with `records`, each node's split and multipliers, in the solver's own scaling.

Version 2
---------
It is written only for a search with a second tree or with parts, and for the further problems.

- `comparison_floor` in the header; `comparison_bounds`, `comparison_ids`, `comparison_sizes`: as above, for the
  moment bound's tree.
- `comparisons`, `forecasts`: all its nodes' comparisons in turn, each as complex u and v; each node's expected work.
- `rows`: the reduced channels that u and v refer to. If a resuming machine finds others, it starts that tree afresh.
- `parts` in the header: for each part, the header's entries from `anchor` to `next_id`, or `null` if it is not begun.
- `K.users`, `K.basis`: part K's users, and orthonormal rows that span their channels. Its other arrays have the
  prefix `K.` too.
- `questions` in the header: as `parts`. For `admit`, K is a number of users. For `solve` within limits, 0 is the
  least power and 1 the question of feasibility.
- `sectors`: with `serve`, each node begins with its anchor, whose rays are both (1, 0); a zero ray b leaves a user
  out, and a zero ray a serves it at any phase. Phase-only elements are counted on from the users, the strongest
  first.
- `problem_sha256`: takes in the budget as one more term, named `admit` or `power`.

Version 3
---------
A decision has a tag, which earlier versions leave to be told from its rays. Version 3 is written only where version 2
would need over 262,144 records for users who are left out, or where it has no means to state what is below.

- `tags`: for each row of `sectors`: 0 a sector, 1 the anchor, 2 served at any phase, 3 left out, 4 so many of the
  weakest left out, 5 a range of levels, 7 an antenna that may send, 8 one that is off, 9 an interval, of a user's
  interference, a row's gain or an element's turns. Antennas are counted on from the reduced problem's receivers.
- `by_weakness`: all users, the weakest first.
- `log_tags`: for each row of `node_log`, its children's tags, in four bits each.
- one part alone: a subset of the users, which need not hold them all.
- `questions` as an object: for `admit` with weights, by the weight that is asked for, in whole units; with `error`,
  by the bits of the search's level.
- `layers`: the reduced rows, for users with a matrix each and for a surface. Where another machine finds other rows,
  only the beamformer is kept.
- no `w`: a search that has found no beamformer yet.
- `limit_rows`: beside `rows`, for a tree of comparisons with limits or phases.
"""
