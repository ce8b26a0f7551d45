"""The constraints that a model may add to its targets. Each folder holds all of one: checks, reduction and kernels."""
