"""Runs Monte Carlo studies of methods against the proved optimum.

`api` turns the caller's arguments into a `run.Plan` of `draws` and `methods`. `run` makes a `task` of each method on
each draw, has `workers` perform them, and joins each draw's outcomes into `rows`, which `store` keeps in a CSV file.
`summary` and `report` turn rows into statistics and tables.
"""

from .api import study

__all__ = ["study"]
