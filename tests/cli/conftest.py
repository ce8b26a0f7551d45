import numpy as np
import pytest
from scipy.io import savemat

import beamcast


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def H():
    """Weak channels, saved in h.mat with columns h_k."""
    channels = 1e-6 * beamcast.rayleigh(antennas=3, users=6, seed=1)
    savemat("h.mat", {"H": channels.conj().T})
    return channels


@pytest.fixture
def batch():
    """Three instances in batch.npy. User 2 of the middle one has a NaN."""
    channels = np.stack([beamcast.rayleigh(antennas=3, users=5, seed=seed) for seed in range(3)])
    channels[1, 2, 0] = np.nan
    np.save("batch.npy", channels)
    return channels


@pytest.fixture
def no_search(monkeypatch):
    """Fail the test if a search starts."""
    monkeypatch.setattr(
        "beamcast._frontends.cli.answers.solving.answer_call", lambda *_, **__: pytest.fail("the search started")
    )
