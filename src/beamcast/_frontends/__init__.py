"""Poses problems from Python's functions, batches, studies, the command line, MATLAB and the paper's tables."""
