import numpy as np
import pytest
from cli.running import SMALL, run
from scipy.io import loadmat

import beamcast

BATCH = ("batch.npy", "--axes", "batch,user,antenna")


@pytest.mark.parametrize("threads", [1, 2])
def test_a_batch_has_the_answers_of_solve_batch_in_order(threads, no_search):
    H = np.stack([beamcast.rayleigh(4, 9, seed) for seed in range(500)])
    H[300, 2] = 0
    np.save("batch.npy", H)
    done = run("solve", *BATCH, "--snr", "1,2,3,1,2,3,1,2,3", "--threads", threads, "--json", "--out", "r.npz")
    assert done.status == 2 and [record["index"] for record in done.records] == list(range(500))
    assert "--drop-unreachable" in done.records[300]["error"]
    assert np.array_equal(np.load("r.npz")["w"], beamcast.solve_batch(H, [1, 2, 3] * 3).w, equal_nan=True)
    best = run("solve", *BATCH, "--max-min", "--power-dbm", 40, "--threads", threads, "--json").records
    assert best[7]["min_snr"] == beamcast.max_min_batch(H, 10).min_snr[7]


def test_beams_in_the_summary_and_the_records():
    H = beamcast.rayleigh(4, 40, 0)
    done = run("solve", "--antennas", 4, "--users", 40, "--beams", "any", "--out", "r.mat")
    stored, result = loadmat("r.mat"), beamcast.multibeam(H, None)
    assert done.status == 0 and done.row("Beams").startswith(f"{result.w.shape[1]}, ")
    assert np.array_equal(stored["w"], result.w) and stored["version"] == 2
    record = run("solve", *SMALL, "--beams", 2, "--antenna-power-dbm", 25.9, "--json", "--plot", "p.png").record
    w = np.array(record["w"]) @ [1, 1j]
    assert (record["objective"], record["beams"], w.shape) == ("multibeam", 2, (3, 2))
    assert record["binding_antennas"] == np.flatnonzero((abs(w) ** 2).sum(axis=1) > 10**-0.41 * 0.9999).tolist() != []
    assert run("solve", *SMALL, "--beams", 2, "--antenna-power-dbm", 0).status == 4


def test_beams_in_a_batch(batch):
    assert run("solve", *BATCH, "--beams", 2, "--out", "r.mat").status == 2
    assert np.array_equal(loadmat("r.mat")["w"][:, :, 2], beamcast.multibeam(batch[2]).w)


@pytest.mark.parametrize(
    "flags",
    [("--max-min",), ("--serve", 2), ("--method", "global"), ("--threads", 2), ("--certificate", "c.json")],
)
def test_flags_that_beams_would_ignore_are_refused(flags):
    done = run("solve", *SMALL, "--beams", 2, *flags)
    assert done.status == 2 and flags[0] in done.err and "--beams" in done.err


@pytest.mark.parametrize("count", ["0", "two", "-1", "1.5"])
def test_bad_numbers_of_beams(count):
    assert "--beams must be" in run("solve", *SMALL, f"--beams={count}").err
