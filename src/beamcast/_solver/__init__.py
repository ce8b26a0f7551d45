"""The one search: its bounds, branching and primal heuristics, and its schedule over threads and clusters."""
