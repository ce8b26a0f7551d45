"""Holds services that know nothing of beamforming: checks of arguments, atomic files, signals and Dask."""
