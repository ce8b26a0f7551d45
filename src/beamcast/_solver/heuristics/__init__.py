"""The primal heuristics, which find good beamformers without a proof.

For large plain problems, eight descents run in the lanes of a vector, in single precision. Their first start is the
first antenna alone: a beam without nulls, from which a sector's polish goes straight to an optimum. For chirps,
positions are the smoothest modes of the graph of correlations, so any array in any order will do.
"""
