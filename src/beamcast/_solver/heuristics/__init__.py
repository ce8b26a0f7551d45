"""The primal heuristics, which find good beamformers without a proof."""
