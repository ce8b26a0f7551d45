"""Reads the formats of MATLAB and Octave, but for those that are HDF5."""
