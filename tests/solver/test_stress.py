"""The short form of the stress, and the cases that it or a user has found."""

import numpy as np
import pytest
from instances import assert_sound, steering
from stress import run_case

import beamcast


@pytest.mark.parametrize("first", range(0, 80, 10))
def test_no_problem_or_method_faults_on_ill_conditioned_channels(first):
    for seed in range(first, first + 10):
        run_case(seed, *((128, 500) if seed % 5 == 0 else (16, 60)), seconds=0.1)


@pytest.mark.parametrize("seed", range(850, 862))
def test_a_cut_that_rounding_admits_twice_takes_one_entry(seed):
    H = steering(96, np.linspace(-20, 20, 192))
    assert_sound(H, beamcast.solve(H, method="local", seed=seed, time_limit=None if seed == 858 else 0.05))
