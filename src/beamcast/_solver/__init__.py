"""The one search: its bounds, branching and primal heuristics, its schedule, and its spread over threads and clusters."""
